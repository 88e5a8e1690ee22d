//! Starts on a database or a clock that cannot be believed.

use jiff::SignedDuration;

use super::*;
use crate::{
    air::page::Priority::Normal,
    engine::station::{Decision, Event, WarningKind},
    testing::fault_simulator::{
        disk::DiskTrouble,
        history::never,
        scenario::time_page,
        senders::{Awaited, PageGroup},
    },
};

const DAY: SignedDuration = SignedDuration::from_hours(24);

impl World {
    /// Stops the station, does `meanwhile`, and starts it again.
    fn while_stopped(&mut self, meanwhile: impl FnOnce(&mut Self)) {
        self.faults.downtime = Some(Duration::from_secs(10));
        self.inject(Fault::Stop);
        self.wait(5.0);
        assert!(self.process.is_none());
        meanwhile(self);
        self.wait(10.0);
    }

    fn start_on_older_database(&mut self) {
        self.while_stopped(|world| {
            world.disk.make_older();
            world.history.reviews.push(world.now..never());
        });
    }

    fn decide(&mut self, decision: Decision) {
        if let (Decision::Release, Some(review)) = (decision, self.history.reviews.last_mut()) {
            review.end = self.now;
        }
        self.ask(Awaited::Nothing, |ticket| Event::Decide(ticket, decision));
        self.wait(0.1);
    }

    fn warns_of(&self, kind: WarningKind) -> bool {
        let warnings = self.status(0).unwrap().warnings;
        warnings.iter().any(|warning| warning.kind == kind)
    }

    fn reason(&self, serial: Serial) -> &str {
        &self.history.rows[&self.history.pages[serial].rows[0]].ends[0].reason
    }
}

#[test]
fn an_older_databases_pages_wait_for_the_operator_through_restarts_and_new_ones_do_not() {
    for (decision, end) in [
        (Decision::Release, State::Aired),
        (Decision::Cancel, State::Cancelled),
    ] {
        let mut world = world_scheduled(|_| {});
        world.inject(Fault::Inhibit);
        let [kept, cancelled] = [8, 9].map(|ric| world.send(WARD, page(ric, Normal, 10)));
        let limited = world.send(WARD, expiring(40.0, page(10, Normal, 10)));
        world.wait(1.0);
        world.start_on_older_database();
        world.inject(Fault::Resume);
        let new = world.send(WARD, page(11, Normal, 10));
        world.cancel(cancelled);
        world.decide(Decision::Dismiss);
        world.wait(30.0);
        assert!(world.delay(new) < 3.0);
        assert_eq!(world.states(cancelled), [State::Cancelled]);
        assert_eq!(world.states(limited), [State::Expired]);
        world.restart();
        assert!(world.warns_of(WarningKind::Database));
        world.decide(decision);
        assert!(!world.warns_of(WarningKind::Database));
        world.restart();
        assert!(!world.warns_of(WarningKind::Database));
        world.finish();
        assert_eq!(world.states(kept), [end]);
    }
}

#[test]
#[should_panic(expected = "it aired while it was withheld")]
fn the_check_finds_a_page_that_airs_before_its_review() {
    let mut world = world_scheduled(|_| {});
    world.send(WARD, held(30, page(8, Normal, 10)));
    world.wait(1.0);
    world.while_stopped(|world| world.history.reviews.push(world.now..never()));
    world.finish();
}

#[test]
fn an_inhibit_and_a_cancellation_outlast_a_crash_while_the_database_takes_nothing() {
    let mut world = world_scheduled(|_| {});
    let [kept, cancelled] = [8, 9].map(|ric| world.send(WARD, held(5, page(ric, Normal, 10))));
    world.wait(1.0);
    world.inject(Fault::Disk(Some(DiskTrouble::Failing)));
    world.inject(Fault::Inhibit);
    world.cancel(cancelled);
    world.wait(1.0);
    world.crash();
    world.wait(20.0);
    assert!(world.history.air[0].is_empty());
    world.inject(Fault::Disk(None));
    world.inject(Fault::Resume);
    world.finish();
    assert_eq!(world.states(kept), [State::Aired]);
    assert_eq!(world.states(cancelled), [State::Cancelled]);
}

#[test]
fn a_clock_that_is_behind_at_the_start_expires_pages_with_a_limit_and_marks_the_others() {
    let mut world = world_scheduled(|_| {});
    world.inject(Fault::Inhibit);
    let limited = world.send(WARD, expiring(600.0, page(8, Normal, 10)));
    let unlimited = world.send(WARD, page(9, Normal, 10));
    world.wait(1.0);
    world.while_stopped(|world| world.inject(Fault::ClockStep(-DAY)));
    world.inject(Fault::Resume);
    let new = world.send(WARD, expiring(600.0, page(10, Normal, 10)));
    world.finish();
    for (serial, state, names_clock) in [
        (limited, State::Expired, true),
        (unlimited, State::Aired, true),
        (new, State::Aired, false),
    ] {
        assert_eq!(world.states(serial), [state]);
        assert_eq!(world.reason(serial).contains("clock"), names_clock);
    }
}

#[test]
fn no_time_page_is_made_until_a_clock_that_was_behind_is_set_or_trusted() {
    let ways_out: [fn(&mut World); 2] = [
        |world| world.inject(Fault::ClockStep(DAY)),
        |world| world.decide(Decision::TrustClock),
    ];
    for way_out in ways_out {
        let mut world =
            world_with(|scenario| scenario.settings.channels[0].time_pages = vec![time_page(60)]);
        world.wait(10.0);
        world.while_stopped(|world| world.inject(Fault::ClockStep(-DAY)));
        world.restart();
        world.wait(200.0);
        let since_start = |world: &World| {
            let aired = world.history.time_pages.iter();
            aired
                .filter(|(at, ..)| *at > world.history.starts[1])
                .count()
        };
        assert_eq!(since_start(&world), 0);
        assert!(world.warns_of(WarningKind::Clock));
        way_out(&mut world);
        world.wait(5.0);
        assert!(since_start(&world) > 0);
        world.restart();
        assert!(!world.warns_of(WarningKind::Clock));
        world.finish();
    }
}

#[test]
fn an_unsynchronised_clock_is_a_warning_only_with_time_pages_or_slots() {
    let worlds = [
        (world_scheduled(|_| {}), false),
        (
            world_scheduled(|schedule| schedule.slots = "0123".parse().ok()),
            true,
        ),
        (
            world_with(|it| it.settings.channels[0].time_pages = vec![time_page(60)]),
            true,
        ),
    ];
    for (mut world, matters) in worlds {
        world.wait(1.0);
        world.tell(Event::ClockSynchronised(false));
        assert_eq!(world.warns_of(WarningKind::Clock), matters);
        world.tell(Event::ClockSynchronised(true));
        assert!(!world.warns_of(WarningKind::Clock));
    }
}

#[test]
fn a_page_of_unknown_age_expires_and_is_not_withheld() {
    let mut world = world_scheduled(|_| {});
    world.inject(Fault::Inhibit);
    let limited = world.send(WARD, expiring(600.0, page(8, Normal, 10)));
    world.wait(1.0);
    world.while_stopped(|world| {
        world.disk.make_older();
        world.inject(Fault::ClockStep(-DAY));
    });
    world.inject(Fault::Resume);
    world.decide(Decision::Release);
    world.finish();
    assert_eq!(world.states(limited), [State::Expired]);
}

#[test]
fn a_withheld_urgent_page_that_expires_is_warned_of() {
    let mut world = world_scheduled(|_| {});
    world.inject(Fault::Inhibit);
    let serial = world.send(DOCTOR, expiring(20.0, page(6, Priority::Urgent, 10)));
    world.wait(1.0);
    world.start_on_older_database();
    world.wait(30.0);
    assert_eq!(world.states(serial), [State::Expired]);
    assert!(world.warnings().contains(&WarningKind::LostUrgentPage));
}

#[test]
fn a_resend_under_its_key_releases_a_withheld_page() {
    let mut world = world_scheduled(|_| {});
    world.inject(Fault::Inhibit);
    let mut draft = page(8, Normal, 10);
    draft.lifetime.key = Some("k".into());
    let serial = world.send(WARD, draft);
    world.wait(1.0);
    world.start_on_older_database();
    world.inject(Fault::Resume);
    world.wait(10.0);
    world.history.reviews[0].end = world.now;
    world.submit(PageGroup {
        serials: vec![serial],
        is_group: false,
    });
    world.wait(10.0);
    assert_eq!(world.states(serial), [State::Aired]);
}

#[test]
fn cancellations_behind_a_backlog_outlast_a_crash_while_the_database_takes_nothing() {
    let mut world = world_with(|it| it.settings.max_results_per_commit = Some(2));
    let pages = [8, 9, 10, 11, 12, 13].map(|ric| world.send(WARD, held(60, page(ric, Normal, 10))));
    world.wait(1.0);
    world.inject(Fault::Disk(Some(DiskTrouble::Failing)));
    for serial in pages {
        world.cancel(serial);
        world.wait(1.0);
    }
    world.crash();
    world.wait(20.0);
    world.inject(Fault::Disk(None));
    world.finish();
    for serial in pages {
        assert_eq!(world.states(serial), [State::Cancelled]);
    }
}
