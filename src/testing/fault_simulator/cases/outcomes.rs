//! A station that does not air says so.

use super::*;
use crate::{
    air::page::Baud, engine::schedule::Mode, testing::fault_simulator::radio::RadioTrouble,
};

/// It may air for 3 s in each 5 minutes, and has just done so.
pub(super) fn world_with_its_duty_cycle_spent() -> World {
    let mut world =
        world_scheduled(|it| (it.duty_cycle, it.duty_window_seconds) = (Some(0.01), 300.0));
    world.wait(1.0);
    assert_eq!(world.obstacles(), None);
    world.send(WARD, page(8, Priority::Normal, 150));
    world.wait(5.0);
    world
}

#[test]
fn a_spent_duty_cycle_is_told_at_once_and_is_a_fault_once_a_page_has_waited() {
    let mut world = world_with_its_duty_cycle_spent();
    assert_eq!(
        world.obstacles().unwrap(),
        "the duty cycle is spent for another 297 s"
    );
    world.wait(60.0);
    assert!(world.is_healthy(), "no page waits");
    world.send(DOCTOR, page(6, Priority::Urgent, 20));
    world.wait(29.0);
    assert!(world.is_healthy());
    world.wait(4.0);
    let status = world.status(0).unwrap();
    assert!(!status.healthy);
    assert!(
        status
            .silence_fault
            .unwrap()
            .ends_with("the duty cycle is spent")
    );
    world.wait(210.0);
    assert!(world.is_healthy());
    world.finish();
}

#[test]
fn pages_that_expire_one_after_another_do_not_hide_a_silence() {
    let mut world = world_with_its_duty_cycle_spent();
    for _ in 0..8 {
        world.send(WARD, expiring(8.0, page(8, Priority::Normal, 20)));
        world.wait(5.0);
    }
    assert!(!world.is_healthy());
    world.wait(10.0);
    assert_eq!(world.warnings(), [WarningKind::LostPage]);
    world.wait(900.0);
    assert_eq!((world.is_healthy(), world.warnings()), (true, vec![]));
    world.finish();
}

#[test]
fn cancelling_other_pages_does_not_hide_a_silence() {
    let mut world = world_with_its_duty_cycle_spent();
    for _ in 0..8 {
        world.send(WARD, expiring(8.0, page(8, Priority::Normal, 20)));
        world.wait(4.0);
        let other = world.send(OTHER_WARD, held(1000, page(16, Priority::Normal, 20)));
        world.wait(1.0);
        world.cancel(other);
    }
    assert!(!world.is_healthy());
    world.finish();
}

/// A page that fits only the run of slots 0 and 1.
pub(super) fn long_slow_page() -> Draft {
    Draft {
        baud: Some(Baud::B512),
        ..page(8, Priority::Normal, 190)
    }
}

/// It is in slot 2, and has just spent its duty cycle.
pub(super) fn world_with_short_slots_to_come() -> World {
    let mut world = world_scheduled(|it| {
        (it.duty_cycle, it.duty_window_seconds) = (Some(0.014), 500.0);
        it.slots = "01357".parse().ok();
    });
    world.wait_for_slot(15);
    world.send(WARD, long_slow_page());
    world.wait_for_slot(2);
    world
}

#[test]
fn a_long_page_excuses_no_slot_that_has_room_for_another_page() {
    for priority in Priority::ALL {
        let mut world = world_with_short_slots_to_come();
        world.send(WARD, long_slow_page());
        let short = world.send(DOCTOR, page(6, priority, 80));
        world.wait(45.0);
        assert_eq!(world.states(short), [State::Queued]);
        assert!(!world.is_healthy(), "{priority:?}");
    }
}

#[test]
fn pages_that_come_and_expire_do_not_bring_back_a_missed_slot() {
    let mut world = world_with_short_slots_to_come();
    world.send(WARD, expiring(2.0, long_slow_page()));
    world.wait(0.1);
    world.send(OTHER_WARD, page(16, Priority::Normal, 80));
    for _ in 0..11 {
        world.send(DOCTOR, expiring(2.0, page(24, Priority::Urgent, 160)));
        world.wait(4.0);
    }
    assert!(!world.is_healthy());
}

#[test]
fn a_long_page_that_keeps_another_from_its_slots_is_named() {
    let mut world = world_scheduled(|it| it.slots = "01357".parse().ok());
    world.wait_for_slot(2);
    world.send(WARD, long_slow_page());
    world.wait(0.1);
    world.send(OTHER_WARD, page(16, Priority::Normal, 80));
    world.wait(45.0);
    let fault = world.status(0).unwrap().silence_fault.unwrap();
    assert!(fault.contains("a longer page goes first"), "{fault}");
    world.finish();
}

#[test]
fn a_page_that_comes_just_before_its_slot_is_expected_in_that_slot() {
    let mut world = world_scheduled(|it| {
        (it.duty_cycle, it.duty_window_seconds) = (Some(0.005), 1000.0);
        it.slots = "3".parse().ok();
    });
    world.send(WARD, page(8, Priority::Normal, 300));
    world.wait(110.0);
    world.wait_for_slot(2);
    world.wait(5.3);
    world.send(WARD, page(8, Priority::Normal, 300));
    world.wait(33.0);
    assert!(!world.is_healthy());
    world.finish();
}

#[test]
fn a_page_does_not_take_over_the_wait_of_one_that_was_cancelled() {
    let mut world = world_scheduled(|it| (it.mode, it.packet_seconds) = (Mode::Interval, 120.0));
    world.wait(1.0);
    let first = world.send(WARD, page(8, Priority::Normal, 20));
    world.wait(119.05);
    let second = world.send(WARD, page(8, Priority::Normal, 20));
    world.cancel(first);
    world.wait(100.0);
    assert_eq!(
        [first, second].map(|it| world.states(it)[0]),
        [State::Cancelled, State::Queued]
    );
    assert!(world.is_healthy());
    world.finish();
}

#[test]
fn a_slot_that_is_assigned_after_it_has_passed_was_not_missed() {
    let mut world = world_scheduled(|it| it.slots = "F".parse().ok());
    world.wait_for_slot(0);
    world.send(WARD, page(8, Priority::Normal, 20));
    world.wait_for_slot(12);
    world.inject(Fault::Slots(0, "2F".parse().unwrap()));
    world.wait(5.0);
    assert!(world.is_healthy());
    world.finish();
}

#[test]
fn a_long_page_that_has_gone_excuses_no_later_slot() {
    let mut world = world_scheduled(|it| {
        (it.duty_cycle, it.duty_window_seconds) = (Some(0.01), 1600.0);
        it.slots = "2468ABC".parse().ok();
    });
    // It spends the duty cycle in the one run of slots, which next comes 102 s later.
    let long = || page(8, Priority::Urgent, 1400);
    let first = world.send(WARD, long());
    let has_aired = |_| {
        world.wait(1.0);
        world.states(first) == [State::Aired]
    };
    assert!((0..130).any(has_aired));
    world.wait(10.0);
    world.send(WARD, expiring(2.0, long()));
    world.send(OTHER_WARD, page(16, Priority::Normal, 150));
    world.wait(75.0);
    assert!(!world.is_healthy());
    world.finish();
}

#[test]
fn a_page_that_needs_a_long_transmission_does_not_undo_a_silence() {
    let mut world =
        world_scheduled(|it| (it.duty_cycle, it.duty_window_seconds) = (Some(0.01), 2000.0));
    let pages = [
        (Priority::Normal, 1800, 40.0),
        (Priority::Normal, 150, 32.0),
        (Priority::Priority, 1800, 0.1),
    ];
    for (priority, characters, wait) in pages {
        world.send(WARD, page(8, priority, characters));
        world.wait(wait);
    }
    assert!(!world.is_healthy());
    world.finish();
}

#[test]
fn a_page_whose_channel_was_removed_is_warned_of() {
    let mut world = world_with(|scenario| {
        let mut ward = scenario.settings.channels[0].clone();
        ward.name = "ward".into();
        scenario.settings.channels.push(ward);
    });
    world.send(
        DOCTOR,
        held(
            1000,
            Draft {
                channel: 1,
                ..page(6, Priority::Urgent, 20)
            },
        ),
    );
    world.wait(1.0);
    world.scenario.settings.channels[1].name = "other".into();
    world.restart();
    assert_eq!(world.warnings(), [WarningKind::LostUrgentPage]);
}

#[test]
fn a_late_morse_identification_that_waits_for_the_duty_cycle_is_named() {
    let mut world = world_with(|scenario| {
        let channel = &mut scenario.settings.channels[0];
        (
            channel.schedule.duty_cycle,
            channel.schedule.duty_window_seconds,
        ) = (Some(0.01), 900.0);
        channel.identification = morse(20).map(|it| Identification {
            every_seconds: 20,
            ..it
        });
    });
    for _ in 0..2 {
        world.send(WARD, page(8, Priority::Normal, 20));
        world.wait(20.0);
    }
    assert!(
        world
            .obstacles()
            .unwrap()
            .starts_with("a late identification must go first")
    );
    world.finish();
}

#[test]
fn a_radio_that_let_a_page_expire_stays_at_fault() {
    let mut world = world_with(|_| {});
    world.inject(Fault::Radio(
        0,
        Some(RadioTrouble::FailsAfter(Duration::from_millis(100))),
    ));
    world.send(DOCTOR, expiring(3.0, page(6, Priority::Urgent, 20)));
    world.wait(60.0);
    assert_eq!(
        (world.is_healthy(), world.warnings()),
        (false, vec![WarningKind::LostUrgentPage])
    );
}

#[test]
fn waiting_for_a_slot_a_tick_a_gap_or_a_long_page_is_no_silence() {
    let changes: [fn(&mut schedule::Settings); 3] = [
        |it| it.slots = "3".parse().ok(),
        |it| (it.mode, it.packet_seconds) = (Mode::Interval, 120.0),
        |_| {},
    ];
    for (change, characters) in changes.into_iter().zip([20, 20, 2000]) {
        let mut world = world_with(|scenario| {
            change(&mut scenario.settings.channels[0].schedule);
            scenario.settings.station.silence_seconds = 1.0;
        });
        world.wait(1.0);
        let draft = Draft {
            gap: Duration::from_secs(20),
            ..page(8, Priority::Urgent, characters)
        };
        let routine = Draft {
            priority: Priority::Normal,
            ..draft.clone()
        };
        world.offer(WARD, false, [draft, routine]).unwrap();
        for _ in 0..1000 {
            world.wait(0.3);
            assert_eq!((world.is_healthy(), world.warnings()), (true, vec![]));
        }
        assert_eq!(world.states(1), [State::Aired]);
    }
}

#[test]
fn an_inhibit_is_no_fault_and_a_long_one_is_a_warning_also_after_a_restart() {
    let mut world = world_with(|_| {});
    world.inject(Fault::Inhibit);
    world.send(DOCTOR, page(6, Priority::Urgent, 20));
    world.wait(599.0);
    assert_eq!(world.obstacles().unwrap(), "the transmitter is inhibited");
    assert_eq!((world.is_healthy(), world.warnings()), (true, vec![]));
    world.wait(2.0);
    assert_eq!(world.warnings(), [WarningKind::LongInhibit]);
    world.restart();
    assert_eq!(world.warnings(), [WarningKind::LongInhibit]);
    world.inject(Fault::Resume);
    world.wait(0.1);
    assert_eq!((world.is_healthy(), world.warnings()), (true, vec![]));
    world.finish();
}

#[test]
fn an_urgent_page_that_waits_while_others_air_is_a_warning() {
    let mut world = world_scheduled(|it| it.packer = schedule::Packer::Fifo);
    let backlog = (0..100).map(|index| page(8 + index, Priority::Normal, 80));
    world.offer(WARD, true, backlog).unwrap();
    let gap = Duration::from_secs(1);
    world.send(
        DOCTOR,
        Draft {
            gap,
            ..page(6, Priority::Urgent, 20)
        },
    );
    world.wait(40.0);
    assert_eq!(
        (world.is_healthy(), world.warnings()),
        (true, vec![WarningKind::LateUrgentPage])
    );
    world.finish();
    assert_eq!(world.warnings(), []);
}

#[test]
fn steps_of_the_clock_over_each_slot_do_not_hide_a_silence() {
    let mut world = world_scheduled(|it| it.slots = "3".parse().ok());
    world.wait_for_slot(4);
    let serial = world.send(WARD, page(8, Priority::Normal, 20));
    for _ in 0..2 {
        world.wait_for_slot(2);
        world.inject(Fault::ClockStep(jiff::SignedDuration::from_secs(14)));
    }
    world.wait(1.0);
    assert_eq!(world.states(serial), [State::Queued]);
    assert!(!world.is_healthy());
}
