//! The radio, the clock, the receiver or the master fails.

use jiff::SignedDuration;

use super::*;
use crate::{
    air::page::Priority::{Normal, Urgent},
    engine::schedule::Slots,
    testing::fault_simulator::{DAY, radio::RadioTrouble},
};

#[test]
fn a_page_that_the_radio_always_cuts_lets_others_pass_and_then_fails() {
    let mut world = world_scheduled(|_| {});
    world.inject(Fault::Radio(
        0,
        Some(RadioTrouble::FailsAfter(Duration::from_secs(3))),
    ));
    let long = world.send(WARD, page(8, Urgent, 700));
    let short = [(16, Urgent), (9, Normal)]
        .map(|(ric, priority)| world.send(WARD, held(1, page(ric, priority, 10))));
    world.wait(12.0);
    assert_eq!(
        short.map(|serial| world.states(serial)),
        [[State::Aired]; 2]
    );
    assert_eq!(world.states(long), [State::Queued]);
    world.wait(60.0);
    assert_eq!(
        (world.states(long), world.history.pages[long].cut_at.len()),
        (vec![State::Failed], 6)
    );
    assert!(
        !world.status(0).unwrap().healthy,
        "nothing shows that the radio has recovered"
    );
    world.finish();
}

#[test]
fn morse_that_the_radio_always_cuts_does_not_keep_pages_from_the_air() {
    let mut world = world_with(|scenario| scenario.settings.channels[0].identification = morse(20));
    world.inject(Fault::Radio(
        0,
        Some(RadioTrouble::FailsAfter(Duration::from_secs(3))),
    ));
    for ric in 8..20 {
        let serial = world.send(WARD, page(ric, Normal, 10));
        world.wait(15.0);
        assert_eq!(world.states(serial), [State::Aired]);
    }
}

#[test]
fn with_no_slots_or_none_long_enough_for_its_morse_the_station_says_why() {
    let mut world = world_with(|scenario| {
        let channel = &mut scenario.settings.channels[0];
        (channel.schedule.slots, channel.identification) = (Some(Slots::NONE), morse(12));
    });
    for (slots, cause) in [
        ("", Some("no time slots")),
        ("3", Some("raise identification.wpm")),
        ("34", None),
    ] {
        world.inject(Fault::Slots(0, slots.parse().unwrap()));
        let status = world.status(0).unwrap();
        assert_eq!(status.healthy, cause.is_none());
        assert!(
            status
                .schedule_fault
                .unwrap_or_default()
                .contains(cause.unwrap_or_default())
        );
    }
}

#[test]
fn a_step_of_the_clock_deletes_nothing_early_and_time_itself_still_does() {
    for while_stopped in [false, true] {
        let mut world = world_with(|scenario| scenario.settings.retention_days = 1);
        let serial = world.send(WARD, page(8, Normal, 10));
        world.wait(5.0);
        if while_stopped {
            world.inject(Fault::Stop);
            world.wait(0.05);
            assert!(world.process.is_none());
        }
        world.inject(Fault::ClockStep(SignedDuration::from_hours(24 * 200)));
        world.wait(300.0);
        world.inject(Fault::Crash(0));
        let is_kept = |world: &World| {
            world.history.rows[&world.history.pages[serial].rows[0]]
                .deleted
                .is_none()
        };
        world.run_for(DAY / 2);
        assert!(is_kept(&world));
        world.run_for(DAY * 6 / 10);
        assert!(!is_kept(&world));
    }
}

#[test]
fn a_page_is_not_heard_only_if_the_receiver_was_listening() {
    let mut world = world_with(|scenario| scenario.settings.channels[0].confirm = true);
    for works in [true, false] {
        world.inject(Fault::Receiver { works });
        world.send(WARD, page(8, Normal, 10));
        world.wait(3.0);
        world.inject(Fault::Receiver { works: true });
        world.wait(70.0);
    }
    assert!(
        world
            .history
            .rows
            .values()
            .map(|row| row.unheard)
            .eq([true, false])
    );
}

#[test]
fn a_repeat_that_expires_costs_only_itself() {
    let mut world = world_scheduled(|_| {});
    let serial = world.send(WARD, repeated(2, expiring(2.0, page(8, Normal, 10))));
    world.wait(2.0);
    world.inject(Fault::Inhibit);
    world.wait(3.5);
    world.inject(Fault::Resume);
    world.finish();
    assert_eq!(
        world.states(serial),
        [State::Aired, State::Expired, State::Aired]
    );
}

#[test]
fn a_cancellation_that_came_too_late_holds_if_the_page_is_then_cut() {
    for cut in [
        Fault::Inhibit,
        Fault::Crash(0),
        Fault::Pause(0, Duration::from_secs(1)),
    ] {
        let mut world = world_scheduled(|_| {});
        let serial = world.send(WARD, repeated(2, page(8, Normal, 700)));
        world.wait(2.0);
        world.cancel(serial);
        world.wait(0.5);
        assert!(matches!(
            world.history.pages[serial].cancellations[0].answered,
            Some((_, false))
        ));
        world.inject(cut);
        world.wait(2.0);
        world.inject(Fault::Resume);
        world.finish();
        assert_eq!(world.states(serial), [State::Cancelled], "{cut:?}");
        assert!(world.history.pages[serial].airings.is_empty());
    }
}
