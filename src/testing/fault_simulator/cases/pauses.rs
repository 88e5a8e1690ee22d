//! Restarts, inhibits and pagers' gaps neither hide a silence nor make one up.

use super::{outcomes::*, *};
use crate::engine::{schedule::Mode, station::RadioState};

#[test]
fn frequent_restarts_do_not_hide_a_silence() {
    let mut world = world_with_its_duty_cycle_spent();
    world.send(DOCTOR, page(6, Priority::Urgent, 20));
    let health = [(); 4].map(|()| {
        world.wait(5.0);
        world.inject(Fault::Stop);
        world.wait(7.0);
        world.is_healthy()
    });
    assert_eq!(health, [true, true, false, false]);
    world.finish();
}

#[test]
fn restarts_that_come_faster_than_a_long_page_airs_do_not_hide_a_silence() {
    let frequent_morse = morse(60).map(|it| Identification {
        every_seconds: 5,
        ..it
    });
    for (identification, fault) in [
        (None, Fault::Crash(0)),
        (frequent_morse, Fault::Crash(0)),
        (None, Fault::Halt),
    ] {
        let mut world = world_with(|it| it.settings.channels[0].identification = identification);
        let serial = world.send(DOCTOR, page(6, Priority::Urgent, 1000));
        let health = [(); 12].map(|()| {
            world.wait(6.0);
            let is_healthy = world.is_healthy();
            world.inject(fault);
            world.wait(2.0);
            is_healthy
        });
        assert_eq!(world.states(serial), [State::Queued]);
        assert_eq!((health[0], health[11]), (true, false), "{fault:?}");
    }
}

#[test]
fn crashes_with_the_clock_behind_do_not_hide_a_silence() {
    let mut world = world_with_its_duty_cycle_spent();
    world.send(DOCTOR, page(6, Priority::Urgent, 20));
    world.wait(25.0);
    world.crash();
    world.inject(Fault::ClockStep(-jiff::SignedDuration::from_hours(24)));
    world.wait(15.0);
    assert!(!world.is_healthy());
}

#[test]
fn a_gap_that_has_ended_does_not_let_restarts_hide_a_silence() {
    let mut world =
        world_scheduled(|it| (it.duty_cycle, it.duty_window_seconds) = (Some(0.01), 300.0));
    for _ in 0..2 {
        let gap = Duration::from_secs(1);
        world.send(
            WARD,
            Draft {
                gap,
                ..page(8, Priority::Normal, 150)
            },
        );
        world.wait(5.0);
    }
    for _ in 0..6 {
        world.inject(Fault::Stop);
        world.wait(7.0);
    }
    assert!(!world.is_healthy());
    world.finish();
}

#[test]
fn a_restart_with_other_slots_does_not_expect_a_page_in_the_old_ones() {
    let mut world = world_scheduled(|it| it.slots = "3".parse().ok());
    world.wait_for_slot(0);
    let serial = world.send(WARD, page(8, Priority::Normal, 20));
    world.wait(10.0);
    world.scenario.settings.channels[0].schedule.slots = "E".parse().ok();
    world.inject(Fault::Stop);
    for _ in 0..100 {
        world.wait(1.0);
        assert!(world.is_healthy());
    }
    assert_eq!(world.states(serial), [State::Aired]);
}

#[test]
fn a_slot_that_passes_while_the_station_is_down_was_missed() {
    let draft = || page(8, Priority::Normal, 20);
    for (sent_at, draft) in [(0.0, draft()), (13.0, draft()), (0.0, held(17, draft()))] {
        let mut world = world_scheduled(|it| it.slots = "3".parse().ok());
        world.wait_for_slot(0);
        world.wait(sent_at);
        world.send(WARD, draft);
        world.wait(15.0 - sent_at);
        world.faults.downtime = Some(Duration::from_secs(15));
        world.crash();
        world.wait(40.0);
        assert!(!world.is_healthy(), "sent at {sent_at}");
        world.finish();
    }
}

#[test]
fn a_slot_is_missed_by_the_pages_that_a_stop_or_a_gap_left_behind() {
    for (gap, fault) in [(0, Fault::Stop), (0, Fault::Crash(0)), (12, Fault::Stop)] {
        let mut world = world_scheduled(|it| it.slots = "03".parse().ok());
        world.wait_for_slot(15);
        let draft = |_| Draft {
            gap: Duration::from_secs(gap),
            ..page(8, Priority::Normal, 100)
        };
        world.offer(WARD, false, (0..14).map(draft)).unwrap();
        world.wait_for_slot(0);
        world.wait(4.0);
        world.faults.downtime = Some(Duration::from_secs(25));
        world.inject(fault);
        world.wait(50.0);
        assert!(!world.is_healthy(), "{gap} {fault:?}");
    }
}

#[test]
fn a_pager_is_not_excused_for_a_gap_that_it_is_not_in() {
    let mut world = world_scheduled(|it| it.slots = "03".parse().ok());
    world.wait_for_slot(15);
    world.send(WARD, page(8, Priority::Normal, 20));
    world.wait_for_slot(2);
    let gap = Duration::from_secs(60);
    world.send(
        DOCTOR,
        Draft {
            gap,
            ..page(6, Priority::Urgent, 20)
        },
    );
    world.wait(1.0);
    world.faults.downtime = Some(Duration::from_secs(15));
    world.inject(Fault::Stop);
    world.wait(45.0);
    assert!(!world.is_healthy());
}

#[test]
fn a_quick_restart_blames_no_page_for_a_tick_or_a_slot_that_it_never_had() {
    for (mode, later_slots) in [(Mode::Interval, "3"), (Mode::Continuous, "13")] {
        let mut world = world_scheduled(|it| {
            (it.mode, it.packet_seconds) = (mode, 60.0);
            it.slots = ["3", "F"][usize::from(mode == Mode::Continuous)]
                .parse()
                .ok();
        });
        world.wait_for_slot(0);
        for ric in [8, 17] {
            world.send(WARD, page(ric, Priority::Normal, 20));
            world.wait(2.0);
        }
        world.wait(45.0);
        world.scenario.settings.channels[0].schedule.slots = later_slots.parse().ok();
        world.faults.downtime = Some(Duration::from_millis(100));
        world.inject(Fault::Stop);
        for _ in 0..80 {
            world.wait(1.0);
            assert!(world.is_healthy(), "{mode:?}");
        }
    }
}

#[test]
fn a_crash_soon_after_a_page_came_does_not_forgive_its_slot() {
    let mut world = world_scheduled(|it| (it.slots, it.duty_cycle) = ("3".parse().ok(), Some(0.5)));
    world.wait_for_slot(2);
    world.wait(5.7);
    world.send(DOCTOR, page(6, Priority::Urgent, 400));
    world.wait(2.4);
    world.faults.downtime = Some(Duration::from_secs(5));
    world.crash();
    world.wait(40.0);
    assert!(!world.is_healthy());
}

#[test]
fn restarts_with_ever_later_slots_do_not_hide_a_silence() {
    let mut world = world_scheduled(|it| it.slots = "9".parse().ok());
    world.wait_for_slot(0);
    world.send(WARD, page(8, Priority::Normal, 20));
    for slots in ["E", "3", "8", "D"] {
        world.wait(32.0);
        world.scenario.settings.channels[0].schedule.slots = slots.parse().ok();
        world.inject(Fault::Stop);
    }
    world.wait(15.0);
    assert!(!world.is_healthy());
}

#[test]
fn runs_that_are_shorter_than_a_starts_grace_do_not_hide_a_silence() {
    let mut world = world_with_its_duty_cycle_spent();
    world.send(DOCTOR, page(6, Priority::Urgent, 20));
    world.wait(1.0);
    for _ in 0..10 {
        world.faults.downtime = Some(Duration::from_secs(2));
        world.crash();
        world.wait(4.5);
    }
    assert!(!world.is_healthy());
}

#[test]
fn an_inhibit_and_a_restart_do_not_forgive_a_missed_slot() {
    let mut world = world_with_short_slots_to_come();
    world.send(DOCTOR, page(6, Priority::Urgent, 150));
    world.wait_for_slot(3);
    world.wait(5.0);
    for fault in [Fault::Inhibit, Fault::Stop] {
        world.inject(fault);
        world.wait(7.0);
    }
    world.inject(Fault::Resume);
    world.wait(28.0);
    assert!(!world.is_healthy());
}

#[test]
fn an_inhibit_over_each_tick_does_not_hide_a_silence() {
    let mut world = world_scheduled(|it| {
        (it.mode, it.packet_seconds) = (Mode::Interval, 20.0);
        (it.duty_cycle, it.duty_window_seconds) = (Some(0.005), 600.0);
    });
    world.send(WARD, page(8, Priority::Normal, 150));
    world.wait(25.0);
    world.send(DOCTOR, page(6, Priority::Urgent, 20));
    world.wait(14.0);
    for _ in 0..3 {
        world.inject(Fault::Inhibit);
        world.wait(2.0);
        world.inject(Fault::Resume);
        world.wait(18.0);
    }
    assert!(!world.is_healthy());
}

#[test]
fn a_missed_chance_stands_until_no_page_waits() {
    for leaves_a_page in [true, false] {
        let mut world = world_with_its_duty_cycle_spent();
        let old = world.send(DOCTOR, page(6, Priority::Urgent, 20));
        world.wait(40.0);
        world.inject(Fault::Inhibit);
        if leaves_a_page {
            world.send(WARD, page(8, Priority::Normal, 20));
        }
        world.wait(1.0);
        world.cancel(old);
        world.wait(1.0);
        world.send(WARD, page(16, Priority::Normal, 20));
        world.inject(Fault::Resume);
        world.wait(20.0);
        assert_eq!(world.is_healthy(), !leaves_a_page);
    }
}

#[test]
fn a_boot_loop_that_sets_the_clock_back_each_time_does_not_hide_a_silence() {
    for (slots, gap, fault) in [
        ("F", 0, Fault::Crash(0)),
        ("F", 0, Fault::Stop),
        ("0123456789ABCDEF", 60, Fault::Stop),
    ] {
        let mut world = world_scheduled(|it| it.slots = slots.parse().ok());
        world.wait_for_slot(0);
        let draft = || Draft {
            gap: Duration::from_secs(gap),
            ..page(8, Priority::Normal, 20)
        };
        let serial = [(); 2].map(|()| world.send(WARD, draft()))[1];
        world.wait(4.0);
        for _ in 0..3 {
            world.wait(10.0);
            world.reboot(fault, 1.0, 11.0);
        }
        world.wait(5.0);
        assert_eq!(world.states(serial), [State::Queued]);
        assert!(!world.is_healthy(), "{slots} {fault:?}");
    }
}

#[test]
fn a_start_does_not_revive_a_gap_from_before_the_clock_was_set_back() {
    for (step, repeats) in [(3600, 0), (3600, 1), (40, 0)] {
        let mut world = world_with(|_| {});
        let draft = || Draft {
            gap: Duration::from_secs(30),
            ..page(8, Priority::Urgent, 20)
        };
        world.send(DOCTOR, repeated(repeats, draft()));
        world.wait(5.0 + 31.0 * f64::from(repeats));
        world.inject(Fault::ClockStep(-jiff::SignedDuration::from_secs(step)));
        world.wait(40.0);
        world.reboot(Fault::Stop, 0.1, 0.0);
        let serial = world.send(DOCTOR, draft());
        world.finish();
        assert!(world.delay(serial) < 3.0, "{step} {repeats}");
    }
}

#[test]
fn a_restart_does_not_excuse_another_tick() {
    let mut world = world_scheduled(|it| {
        (it.duty_cycle, it.duty_window_seconds, it.mode) = (Some(0.01), 300.0, Mode::Interval);
    });
    for wait in [40.0, 70.0] {
        world.send(WARD, page(8, Priority::Normal, 150));
        world.wait(wait);
    }
    assert!(!world.is_healthy());
    world.inject(Fault::Stop);
    world.wait(5.0);
    assert!(!world.is_healthy());
    world.finish();
}

#[test]
fn a_restart_keeps_the_tick_at_which_a_page_was_expected() {
    let mut world = world_scheduled(|it| {
        (it.mode, it.packet_seconds) = (Mode::Interval, 120.0);
        (it.duty_cycle, it.duty_window_seconds) = (Some(0.005), 600.0);
    });
    world.send(WARD, page(8, Priority::Normal, 150));
    world.wait(230.0);
    world.send(DOCTOR, page(6, Priority::Urgent, 20));
    world.wait(5.0);
    world.inject(Fault::Stop);
    world.wait(30.0);
    assert!(world.is_healthy());
    world.wait(10.0);
    assert!(!world.is_healthy(), "its tick was 35 s ago");
    world.finish();
}

#[test]
fn a_restart_does_not_count_the_time_under_an_earlier_inhibit() {
    let mut world = world_with_its_duty_cycle_spent();
    world.inject(Fault::Inhibit);
    world.send(DOCTOR, page(6, Priority::Urgent, 20));
    world.wait(100.0);
    world.inject(Fault::Resume);
    world.wait(6.0);
    world.inject(Fault::Stop);
    world.wait(15.0);
    assert!(world.is_healthy());
    world.wait(12.0);
    assert!(!world.is_healthy());
    world.finish();
}

#[test]
fn a_restart_of_a_busy_station_that_has_just_aired_is_no_silence() {
    let mut world =
        world_scheduled(|it| (it.duty_cycle, it.duty_window_seconds) = (Some(0.2), 20.0));
    world
        .offer(
            WARD,
            true,
            (0..40).map(|index| page(8 + index, Priority::Normal, 80)),
        )
        .unwrap();
    for _ in 0..20 {
        world.inject(Fault::Stop);
        world.wait(7.0);
        assert!(world.is_healthy());
    }
    world.finish();
}

#[test]
fn brief_inhibits_do_not_hide_a_silence() {
    for restarts in [false, true] {
        let mut world = world_with_its_duty_cycle_spent();
        world.send(DOCTOR, page(6, Priority::Urgent, 20));
        let health = [(); 3].map(|()| {
            world.wait(12.0);
            let is_healthy = world.is_healthy();
            world.inject(Fault::Inhibit);
            world.wait(1.0);
            if restarts {
                world.inject(Fault::Stop);
                world.wait(10.0);
            }
            world.inject(Fault::Resume);
            is_healthy
        });
        assert_eq!(health, [true, true, false]);
        world.finish();
    }
}

impl World {
    /// It is down for `downtime` seconds, in which its clock loses `clock_loss`.
    pub(super) fn reboot(&mut self, fault: Fault, downtime: f64, clock_loss: f64) {
        self.faults.downtime = Some(Duration::from_secs_f64(downtime));
        match fault {
            Fault::Crash(_) => self.crash(),
            _ => self.inject(fault),
        }
        while self.process.is_some() {
            self.wait(0.01);
        }
        self.unix_offset -= (clock_loss * 1e9) as i128;
        while self.process.is_none() {
            self.wait(0.01);
        }
    }

    pub(super) fn inhibit_briefly(&mut self) {
        self.inject(Fault::Inhibit);
        self.wait(0.1);
        self.inject(Fault::Resume);
    }
}

#[test]
fn inhibits_that_cut_each_try_of_a_pager_with_a_gap_do_not_hide_a_silence() {
    let mut world = world_with(|_| {});
    let gap = Duration::from_secs(3);
    world.send(
        WARD,
        Draft {
            gap,
            ..page(8, Priority::Normal, 1000)
        },
    );
    world.wait(3.0);
    let mut health = (0..12).map(|_| {
        world.inhibit_briefly();
        // The gap counts from where the page would have ended.
        while world.status(0).unwrap().state != RadioState::Transmitting {
            world.wait(0.1);
        }
        world.wait(5.0);
        world.is_healthy()
    });
    assert!(
        health
            .position(|is_healthy| !is_healthy)
            .is_some_and(|cuts| cuts >= 4)
    );
    world.finish();
}

#[test]
fn frequent_inhibits_give_no_new_chance_to_a_page_that_missed_its_slot() {
    let mut world = world_with_short_slots_to_come();
    world.send(DOCTOR, page(6, Priority::Urgent, 150));
    world.wait_for_slot(3);
    for _ in 0..8 {
        world.wait(4.0);
        world.inhibit_briefly();
    }
    world.wait(1.0);
    assert!(!world.is_healthy());
    world.finish();
}

#[test]
fn a_long_page_that_an_inhibit_cuts_gets_its_next_slot() {
    let mut world = world_scheduled(|it| it.slots = "01".parse().ok());
    world.wait_for_slot(15);
    let serial = world.send(WARD, page(8, Priority::Normal, 1000));
    world.wait_for_slot(1);
    world.wait(1.0);
    world.inhibit_briefly();
    for _ in 0..120 {
        world.wait(1.0);
        assert!(world.is_healthy());
    }
    assert!(world.delay(serial) > 100.0);
    world.finish();
}
