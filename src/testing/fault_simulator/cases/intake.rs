//! Urgent pages, and new pages, come first on their way in.

use std::num::NonZeroU32;

use super::*;
use crate::testing::fault_simulator::disk::DiskTrouble;

#[test]
fn routine_pages_do_not_use_up_a_senders_urgent_ones() {
    let mut world = world_with(|it| it.senders[WARD].pages_per_minute = NonZeroU32::new(2));
    let mut is_taken = |priority| world.offer(WARD, false, [page(8, priority, 20)]).is_ok();
    let [routine, urgent] =
        [Priority::Priority, Priority::Urgent].map(|it| [it; 3].map(&mut is_taken));
    assert_eq!(
        (routine, urgent),
        ([true, true, false], [true, true, false])
    );
    world.finish();
}

/// Its 300 pages have just expired together, and it stores 10 results at a time on a slow disk.
fn world_with_a_backlog_of_results() -> World {
    let mut world = world_with(|it| it.settings.max_results_per_commit = Some(10));
    world.inject(Fault::Inhibit);
    let doomed = (0..300).map(|index| {
        let mut draft = expiring(5.0, page(8 + index, Priority::Normal, 20));
        draft.lifetime.key = Some("doomed".into());
        draft
    });
    world.offer(WARD, true, doomed).unwrap();
    world.inject(Fault::Disk(Some(DiskTrouble::Slow)));
    world.history.most_ends_in_a_commit = 0;
    world.wait(5.0);
    world
}

#[test]
fn a_new_page_and_a_resume_pass_a_backlog_of_results() {
    let mut world = world_with_a_backlog_of_results();
    world.inject(Fault::Resume);
    let serial = world.send(DOCTOR, page(6, Priority::Urgent, 20));
    world.wait(12.0);
    assert_eq!(world.history.pages[serial].airings.len(), 1);
    assert_eq!(world.states(299), [State::Queued]);
    assert_eq!(world.history.most_ends_in_a_commit, 10);
    world.inject(Fault::Disk(None));
    world.finish();
    assert_eq!(world.states(299), [State::Expired]);
}

#[test]
fn a_resend_that_passes_a_backlog_takes_the_end_of_its_first_try_along() {
    let mut world = world_with_a_backlog_of_results();
    world.submit(PageGroup {
        serials: vec![299],
        is_group: false,
    });
    while world.history.pages[299].rows.len() < 2 {
        world.wait(0.1);
    }
    assert_eq!(world.states(298), [State::Queued]);
    assert_eq!(world.states(299), [State::Expired, State::Queued]);
}

#[test]
fn a_new_page_waits_for_a_step_of_the_clock_that_is_in_the_backlog() {
    let mut world = world_with_a_backlog_of_results();
    world.inject(Fault::ClockStep(jiff::SignedDuration::from_hours(1)));
    world.wait(1.0);
    let serial = world.send(DOCTOR, page(6, Priority::Urgent, 20));
    world.inject(Fault::Disk(None));
    world.wait(10.0);
    // Had it been stored first, the step would have moved it an hour ahead.
    let (id, store) = (
        world.history.pages[serial].rows[0],
        &mut world.process.as_mut().unwrap().store,
    );
    let sql = "SELECT queued_at - arrived_at FROM pages WHERE id = ?";
    let moved: i64 = (store
        .connection()
        .query_row(sql, [id as i64], |row| row.get(0)))
    .unwrap();
    assert!(moved < 1000, "{moved}");
}

#[test]
fn a_backlog_of_results_shrinks_however_many_pages_pass_it() {
    let mut world = world_with_a_backlog_of_results();
    for index in 0..1500 {
        world.send(OTHER_WARD, page(8 + index, Priority::Normal, 20));
        world.wait(0.1);
    }
    assert_eq!(world.states(299), [State::Expired]);
}
