//! Rules that matter only while a commit is under way or fails, and that seeds seldom reach.

use super::*;
use crate::testing::fault_simulator::disk::DiskTrouble;

fn keyed(mut draft: Draft) -> Draft {
    draft.lifetime.key = Some("once".into());
    draft
}

impl World {
    fn resend(&mut self, serial: Serial) -> Result<Receipt, RequestError> {
        self.submit(PageGroup {
            serials: vec![serial],
            is_group: false,
        });
        self.reply(serial)
    }
}

#[test]
fn a_resend_is_no_duplicate_of_a_page_whose_expiry_is_not_stored_yet() {
    let mut world = world_with(|_| {});
    world.inject(Fault::Inhibit);
    let serial = world.send(WARD, keyed(expiring(2.0, page(8, Priority::Urgent, 20))));
    world.wait(1.0);
    world.inject(Fault::Disk(Some(DiskTrouble::Failing)));
    world.wait(2.0);
    assert!(matches!(world.resend(serial), Err(RequestError::Store(_))));
    world.inject(Fault::Disk(None));
    world.inject(Fault::Resume);
    assert!(!world.resend(serial).unwrap().duplicate);
    world.finish();
}

#[test]
fn a_resend_whose_key_cannot_be_looked_up_is_refused_and_not_taken_for_new() {
    let mut world = world_with(|_| {});
    let serial = world.send(WARD, keyed(page(8, Priority::Urgent, 20)));
    world.wait(1.0);
    world.inject(Fault::Disk(Some(DiskTrouble::Unreadable)));
    assert!(matches!(world.resend(serial), Err(RequestError::Store(_))));
    world.inject(Fault::Disk(None));
    assert!(world.resend(serial).unwrap().duplicate);
    world.finish();
}

#[test]
fn what_happens_during_a_failing_commit_is_stored_after_that_commits_changes() {
    let mut world = world_with(|_| {});
    let serial = world.send(WARD, repeated(12, page(8, Priority::Normal, 20)));
    world.wait(0.1);
    world.inject(Fault::Disk(Some(DiskTrouble::Locked)));
    world.wait(60.0);
    world.inject(Fault::Disk(None));
    world.wait(2.0);
    assert_eq!(world.states(serial), [State::Aired; 13]);
    world.finish();
}
