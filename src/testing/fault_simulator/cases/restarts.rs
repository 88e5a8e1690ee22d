//! What must outlast a stop or a crash.

use super::*;
use crate::{
    air::page::Priority::Normal, engine::station::Event,
    testing::fault_simulator::disk::DiskTrouble,
};

const ENDS: [Fault; 3] = [Fault::Stop, Fault::Halt, Fault::Crash(0)];

#[test]
fn the_duty_cycle_holds_across_restarts_even_if_the_disk_recorded_nothing() {
    for end in ENDS {
        for trouble in [None, Some(DiskTrouble::Failing)] {
            let mut world = world_scheduled(|schedule| schedule.duty_cycle = Some(0.1));
            world
                .offer(WARD, false, (8..48).map(|ric| page(ric, Normal, 80)))
                .unwrap();
            world.inject(Fault::Disk(trouble));
            for _ in 0..40 {
                world.wait(7.0);
                world.inject(end);
            }
            world.inject(Fault::Disk(None));
            assert!(!world.history.air[0].is_empty());
            world.finish();
        }
    }
}

#[test]
fn a_restart_with_the_duty_cycle_to_spare_does_not_hold_a_page_back() {
    for end in ENDS {
        let mut world = world_scheduled(|schedule| schedule.duty_cycle = Some(0.2));
        world.wait(500.0);
        let serial = world.send(WARD, page(8, Normal, 10));
        world.wait(0.1);
        world.inject(end);
        world.finish();
        assert!(
            world.delay(serial) < 3.0,
            "{end:?}: {}",
            world.delay(serial)
        );
    }
}

#[test]
fn identification_that_is_owed_outlasts_a_crash_and_its_interval_does_too() {
    let mut world = world_with(|scenario| scenario.settings.channels[0].identification = morse(20));
    for _ in 0..3 {
        world.send(WARD, page(8, Normal, 10));
        world.wait(20.0);
        world.inject(Fault::Crash(0));
        world.wait(20.0);
    }
    world.finish();
    let sent: Vec<_> = world.history.air[0]
        .iter()
        .filter_map(|sent| sent.identification)
        .collect();
    assert!(
        matches!(sent[..], [first, second] if (570..=600).contains(&second.since(first).as_secs())),
        "{sent:?}"
    );
}

#[test]
fn a_held_page_and_a_later_one_for_now_keep_their_order_across_a_restart() {
    for end in ENDS {
        let mut world = world_scheduled(|_| {});
        world.inject(Fault::Inhibit);
        let second = world.send(WARD, held(2, page(8, Normal, 10)));
        let first = world.send(WARD, page(8, Normal, 10));
        world.wait(3.0);
        let third = world.send(WARD, page(8, Normal, 10));
        world.wait(1.0);
        world.inject(end);
        world.wait(10.0);
        world.inject(Fault::Resume);
        world.finish();
        assert!(
            [first, second, third]
                .is_sorted_by_key(|&serial| world.history.pages[serial].airings[0].start)
        );
    }
}

#[test]
fn repeats_go_on_under_a_locked_database_and_a_clean_stop_keeps_their_results() {
    let mut world = world_scheduled(|_| {});
    let serial = world.send(WARD, repeated(2, expiring(5.0, page(8, Normal, 10))));
    world.wait(0.1);
    world.inject(Fault::Disk(Some(DiskTrouble::Locked)));
    world.wait(15.0);
    assert_eq!(world.history.pages[serial].airings.len(), 3);
    world.inject(Fault::Stop);
    world.wait(10.0);
    world.inject(Fault::Disk(None));
    world.finish();
    assert_eq!(
        (
            world.states(serial),
            world.history.pages[serial].airings.len()
        ),
        (vec![State::Aired; 3], 3)
    );
}

#[test]
fn a_restored_repeat_keeps_its_spacing_when_the_clock_is_set_back() {
    let mut world = world_scheduled(|_| {});
    let serial = world.send(WARD, repeated(1, page(8, Normal, 10)));
    world.wait(1.5);
    world.inject(Fault::Stop);
    world.wait(0.5);
    world.inject(Fault::ClockStep(jiff::SignedDuration::from_hours(-5)));
    world.wait(5.0);
    assert_eq!(world.states(serial), [State::Aired; 2]);
}

#[test]
fn a_crash_books_no_more_of_the_duty_cycle_than_its_pages_could_have_used() {
    let mut world = world_scheduled(|schedule| {
        (schedule.duty_cycle, schedule.duty_window_seconds) = (Some(0.01), 3600.0)
    });
    world.faults.downtime = Some(Duration::from_secs(100));
    world.send(WARD, page(8, Normal, 10));
    world.wait(0.5);
    world.crash();
    world.wait(101.0);
    let serial = world.send(DOCTOR, page(9, Priority::Urgent, 80));
    world.finish();
    assert!(world.delay(serial) < 3.0, "{}", world.delay(serial));
}

#[test]
fn a_hold_that_ends_during_another_pages_commit_keeps_its_place_across_a_restart() {
    let mut world = world_scheduled(|_| {});
    world.inject(Fault::Inhibit);
    let first = world.send(WARD, held(2, page(8, Normal, 10)));
    world.wait(1.9);
    world.inject(Fault::Disk(Some(DiskTrouble::Slow)));
    let second = world.send(WARD, page(8, Normal, 10));
    world.wait(10.0);
    world.inject(Fault::Disk(None));
    world.restart();
    world.inject(Fault::Resume);
    world.finish();
    assert!(
        [first, second].is_sorted_by_key(|&serial| world.history.pages[serial].airings[0].start)
    );
}

#[test]
fn renewed_keys_outlast_a_disk_that_fails_for_longer_than_their_memory() {
    let mut world = world_scheduled(|_| {});
    let lifetime = Lifetime {
        key: Some("alert".into()),
        ..Lifetime::default()
    };
    let serial = world.send(
        WARD,
        Draft {
            lifetime,
            ..page(8, Normal, 10)
        },
    );
    let id = world.reply(serial).unwrap().id;
    world.inject(Fault::Disk(Some(DiskTrouble::Failing)));
    for _ in 0..2 {
        world.tell(Event::RenewKeys(vec![id]));
        world.inject(Fault::ClockStep(jiff::SignedDuration::from_hours(20)));
        world.wait(5.0);
        world.submit(PageGroup {
            serials: vec![serial],
            is_group: false,
        });
        assert_eq!(
            world.reply(serial),
            Ok(Receipt {
                id,
                duplicate: true
            })
        );
    }
}
