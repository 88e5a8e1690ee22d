//! Chosen situations, and planted faults that show the checks to work.

use std::time::Duration;

use super::{
    checks,
    etcd::Etcd,
    storm::live,
    world::{Plan, World},
};
use crate::{
    air::page,
    daemon::network::{NetworkStatus, Operation, Request, Transaction},
    engine::{
        schedule::Refusal,
        station::{Answer, RequestError, State},
    },
    testing::fault_simulator::radio::RadioTrouble,
};

const PAIR: &[(&str, usize)] = &[("north", 2)];

fn started(plan: Plan) -> World {
    let mut world = World::new(plan, 1);
    world.start();
    world
}

impl World {
    fn status(&self, machine: usize) -> NetworkStatus {
        self.machines[machine]
            .process
            .as_ref()
            .unwrap()
            .node
            .status()
    }

    /// The active and the standby station of the first site, which is a pair.
    fn active_and_standby(&self) -> (usize, usize) {
        assert_ne!(self.status(0).on_air, self.status(1).on_air);
        if self.status(0).on_air {
            (0, 1)
        } else {
            (1, 0)
        }
    }

    fn page_with(&mut self, machine: usize, request: page::Request) -> usize {
        let serial = self.write(request);
        self.submit(machine, serial);
        self.run_for(0.2);
        serial
    }

    fn page(&mut self, machine: usize) -> usize {
        self.page_with(machine, page::Request::default())
    }

    fn state(&self, machine: usize, serial: usize) -> State {
        self.record(machine, self.sent[serial].ids[0].0)
            .unwrap()
            .state
    }

    fn cut_off(&mut self, machine: usize, seconds: u64) {
        self.machines[machine].cut_off_until = self.now + Duration::from_secs(seconds);
    }

    fn write_to_etcd(&mut self, operation: Operation) {
        let operations = vec![operation];
        self.etcd.commit(Transaction {
            operations,
            ..Default::default()
        });
    }
}

#[test]
fn a_standby_takes_over_from_each_kind_of_failure_in_its_time() {
    type Fault = fn(&mut World, usize);
    let faults: [(Fault, f64); 4] = [
        (World::crash, 7.5),
        (World::stop, 0.5),
        (
            |world, active| {
                world.machines[active].frozen_until = world.now + Duration::from_secs(15)
            },
            7.5,
        ),
        (
            |world, active| {
                world.machines[active]
                    .radio
                    .set_trouble(world.now, Some(RadioTrouble::Unplugged))
            },
            4.0,
        ),
    ];
    for (fault, limit) in faults {
        let mut world = started(Plan::of(PAIR));
        let ((active, standby), since) = (world.active_and_standby(), world.now);
        fault(&mut world, active);
        let serial = world.page(standby);
        world.run_for(30.0);
        let [heard] = world.air_at("north")[..] else {
            panic!("{}", world.diary.join("\n"));
        };
        assert_eq!((heard.machine, &heard.pages), (standby, &vec![serial]));
        assert!(heard.start.since(since).as_secs_f64() < limit, "{heard:?}");
    }
}

#[test]
fn cut_off_with_a_standby_a_station_stops_and_says_why() {
    let mut world = started(Plan::of(PAIR));
    let (active, _) = world.active_and_standby();
    world.cut_off(active, 60);
    world.run_for(8.0);
    let serial = world.page(active);
    assert!(
        world.sent[serial].refusals[0]
            .to_string()
            .contains("cut off from etcd")
    );
    assert!(
        !world.status(active).on_air
            && world
                .status(active)
                .fault
                .unwrap()
                .contains("reserved_slots")
    );
}

#[test]
fn a_lost_quorum_leaves_the_site_with_its_active_station() {
    for seed in 0..5 {
        let mut world = World::new(Plan::of(PAIR), seed);
        world.start();
        let before = world.active_and_standby();
        world.no_quorum_until = world.now + Duration::from_secs(15 + seed);
        world.run_for(30.0);
        assert_eq!(world.active_and_standby(), before);
    }
}

#[test]
fn with_reserved_slots_both_stations_air_on_without_a_quorum() {
    let mut world = started(Plan {
        has_reserved_slots: true,
        ..Plan::of(PAIR)
    });
    world.no_quorum_until = world.now + Duration::from_secs(100);
    world.run_for(8.0);
    let serials = [world.page(0), world.page(1)];
    world.run_for(70.0);
    assert_eq!(
        serials.map(|serial| world.airings(serial, "north").len()),
        [1, 1]
    );
    world.run_for(60.0);
    assert_eq!(checks::all(&world), Ok(()));
    assert_eq!(world.air.len(), 2);
}

#[test]
fn an_only_station_airs_on_across_a_restart_and_reports_later() {
    let mut world = started(Plan::of(&[("north", 1), ("south", 1)]));
    let before = world.page(1);
    world.cut_off(0, 60);
    world.run_for(6.0);
    let during = world.page(0);
    world.crash(0);
    world.restart(0, Duration::from_secs(1));
    world.run_for(20.0);
    assert_eq!(
        (world.state(0, during), world.state(1, before)),
        (State::Aired, State::Queued)
    );
    world.run_for(60.0);
    assert_eq!(
        [world.state(1, during), world.state(1, before)],
        [State::Aired; 2]
    );
    assert_eq!(
        [before, during].map(|it| world.airings(it, "north").len()),
        [1, 1]
    );
}

#[test]
fn a_newcomer_leaves_the_site_to_an_only_station_that_is_cut_off() {
    let mut world = World::new(Plan::of(PAIR), 1);
    world.restart(0, Duration::ZERO);
    world.run_for(3.0);
    world.cut_off(0, 60);
    world.restart(1, Duration::ZERO);
    world.run_for(30.0);
    assert_eq!(world.active_and_standby(), (0, 1));
    assert!(
        world
            .status(1)
            .fault
            .unwrap()
            .contains("was the only station")
    );
    world.run_for(40.0);
    world.crash(0);
    world.run_for(8.0);
    assert!(world.status(1).on_air);
}

#[test]
fn a_dead_site_holds_up_no_other_and_its_pages_fail_and_leave_etcd() {
    let plan = Plan {
        give_up_after: Duration::from_secs(40),
        keep_for: Duration::from_secs(30),
        queue_limit: 3,
        erases_text: true,
        ..Plan::of(&[("north", 1), ("south", 1)])
    };
    let mut world = started(plan);
    world.crash(1);
    world.run_for(8.0);
    for _ in 0..6 {
        let serial = world.page(0);
        world.run_for(2.0);
        assert_eq!(
            (world.airings(serial, "north").len(), world.state(0, serial)),
            (1, State::Queued)
        );
    }
    let only_south = world.page_with(
        0,
        page::Request {
            sites: Some(vec!["south".into()]),
            ..Default::default()
        },
    );
    assert!(matches!(
        world.sent[only_south].refusals[..],
        [RequestError::Refused(Refusal::Full { .. })]
    ));
    world.run_for(45.0);
    let record = world.record(0, world.sent[5].ids[0].0).unwrap();
    assert_eq!((record.state, record.text), (State::Failed, None));
    assert!(
        record
            .reason
            .unwrap()
            .starts_with("aired at north; failed at south")
    );
    assert_eq!(
        world
            .diary
            .iter()
            .filter(|line| line.contains("is given up"))
            .count(),
        6
    );
    let in_etcd = |world: &World| {
        format!(
            "{:?}",
            Vec::from_iter(
                world
                    .etcd
                    .list()
                    .into_iter()
                    .map(|it| (it.key, String::from_utf8(it.value.unwrap())))
            )
        )
    };
    assert!(in_etcd(&world).contains("page/") && !in_etcd(&world).contains("ward"));
    world.run_for(40.0);
    assert!(!in_etcd(&world).contains("page/"));
}

#[test]
fn repeats_and_the_identification_carry_over() {
    let mut world = started(Plan {
        identifies: true,
        ..Plan::of(PAIR)
    });
    let (active, standby) = world.active_and_standby();
    let request = page::Request {
        repeats: Some(2),
        repeat_seconds: Some(20.0),
        ..Default::default()
    };
    let serial = world.page_with(active, request);
    world.run_for(30.0);
    world.crash(active);
    world.run_for(200.0);
    assert_eq!(world.airings(serial, "north").len(), 3);
    let identifications: Vec<_> = world.air.iter().filter(|heard| heard.identifies).collect();
    let [first, second] = identifications[..] else {
        panic!("{identifications:?}");
    };
    assert_eq!([first.machine, second.machine], [active, standby]);
    assert!((85.0..121.0).contains(&second.start.since(first.start).as_secs_f64()));
}

#[test]
fn an_inhibit_and_a_cancellation_from_a_standby_outlast_a_takeover() {
    let mut world = started(Plan::of(PAIR));
    let (active, standby) = world.active_and_standby();
    let inhibit = world.ask(standby, Request::Inhibit(true, None));
    let [kept, cancelled] = [world.page(active), world.page(active)];
    let cancel = world.ask(standby, Request::Cancel(world.sent[cancelled].ids[0].0));
    world.run_for(1.0);
    world.crash(active);
    world.run_for(20.0);
    assert!(world.air.is_empty());
    let resume = world.ask(standby, Request::Inhibit(false, None));
    world.run_for(5.0);
    assert!(
        [inhibit, cancel, resume]
            .iter()
            .all(|it| world.replies[it] == Ok(Answer::Done))
    );
    assert_eq!(
        (&world.air[0].pages, world.state(standby, cancelled)),
        (&vec![kept], State::Cancelled)
    );
}

#[test]
fn a_station_that_airs_cut_off_is_named_to_whoever_cancels_or_inhibits() {
    let mut world = started(Plan {
        has_reserved_slots: true,
        ..Plan::of(PAIR)
    });
    let (active, standby) = world.active_and_standby();
    let request = page::Request {
        repeats: Some(1),
        repeat_seconds: Some(100.0),
        ..Default::default()
    };
    let serial = world.page_with(standby, request);
    world.cut_off(active, 60);
    world.run_for(12.0);
    let cancel = world.ask(standby, Request::Cancel(world.sent[serial].ids[0].0));
    let inhibit = world.ask(standby, Request::Inhibit(true, None));
    world.run_for(7.0);
    for ticket in [cancel, inhibit] {
        let reply = world.replies[&ticket].clone().unwrap_err().to_string();
        assert!(reply.contains("is stored, but"), "{reply}");
    }
}

#[test]
fn an_inhibit_names_a_station_that_was_cut_off_a_moment_ago() {
    let mut world = started(Plan::of(&[("north", 1), ("south", 1)]));
    let heard = world.ask(0, Request::Inhibit(true, None));
    world.run_for(2.0);
    world.cut_off(1, 60);
    let unheard = world.ask(0, Request::Inhibit(true, None));
    world.run_for(7.0);
    assert!(world.replies[&heard].is_ok());
    let reply = world.replies[&unheard].clone().unwrap_err().to_string();
    assert!(reply.contains("has not reached south"), "{reply}");
}

fn held_page(world: &mut World, machine: usize, seconds: u64) -> (usize, u64) {
    let now = world.machines[machine].clocks(world.now).wall;
    let request = page::Request {
        not_before: Some(now + Duration::from_secs(seconds)),
        ..Default::default()
    };
    let serial = world.page_with(machine, request);
    (serial, world.sent[serial].ids[0].0)
}

#[test]
fn every_cancellation_at_the_new_active_station_names_the_old_one() {
    let mut world = started(Plan {
        has_reserved_slots: true,
        ..Plan::of(PAIR)
    });
    let (active, standby) = world.active_and_standby();
    let pages: Vec<_> = (0..10)
        .map(|_| held_page(&mut world, standby, 100))
        .collect();
    world.cut_off(active, 60);
    world.run_for(12.0);
    let tickets: Vec<_> = pages
        .iter()
        .map(|page| world.ask(standby, Request::Cancel(page.1)))
        .collect();
    world.run_for(7.0);
    assert!(tickets.iter().all(|ticket| world.replies[ticket].is_err()));
}

#[test]
fn a_station_that_restarts_cut_off_cancels_for_itself_and_says_so() {
    let mut world = started(Plan::of(&[("north", 1), ("south", 1)]));
    let (serial, id) = held_page(&mut world, 0, 40);
    world.run_for(1.0);
    world.cut_off(0, 100);
    world.crash(0);
    world.restart(0, Duration::from_secs(1));
    world.run_for(2.0);
    let cancel = world.ask(0, Request::Cancel(id));
    world.run_for(60.0);
    let reply = world.replies[&cancel].clone().unwrap_err().to_string();
    assert!(reply.contains("may still air"), "{reply}");
    assert_eq!(
        ["north", "south"].map(|site| world.airings(serial, site).len()),
        [0, 1]
    );
}

#[test]
fn a_page_that_was_cancelled_and_deleted_does_not_return_with_the_station_that_took_it() {
    let keep_for = Duration::from_secs(60);
    let mut world = started(Plan {
        has_reserved_slots: true,
        keep_for,
        ..Plan::of(PAIR)
    });
    world.cut_off(0, 10);
    world.run_for(7.0);
    let (serial, id) = held_page(&mut world, 0, 200);
    world.run_for(15.0);
    world.crash(0);
    world.run_for(10.0);
    world.ask(1, Request::Cancel(id));
    world.run_for(150.0);
    assert!(world.record(1, id).is_none());
    world.restart(0, Duration::ZERO);
    world.run_for(100.0);
    assert_eq!(world.airings(serial, "north"), []);
}

#[test]
fn a_site_with_a_backlog_refuses_no_page_that_another_can_air() {
    let mut world = started(Plan {
        queue_limit: 2,
        ..Plan::of(&[("north", 1), ("south", 1)])
    });
    let only_south = || page::Request {
        sites: Some(vec!["south".into()]),
        ..Default::default()
    };
    let serials = [(); 3].map(|()| world.page_with(0, only_south()));
    let for_both = world.page(0);
    assert!(!world.sent[serials[2]].refusals.is_empty());
    assert!(world.sent[for_both].refusals.is_empty());
}

#[test]
fn another_layout_and_an_unreadable_key_are_faults() {
    let mut world = started(Plan::of(PAIR));
    world.write_to_etcd(Operation::Put("page/0000001000000007".into(), b"{".into()));
    world.run_for(2.0);
    assert!(
        world
            .status(0)
            .fault
            .unwrap()
            .contains("page/0000001000000007")
    );
    world.write_to_etcd(Operation::Put("version".into(), b"2".into()));
    world.run_for(10.0);
    let serial = world.page(0);
    assert!(
        world.sent[serial].refusals[0]
            .to_string()
            .contains("layout 2")
    );
    assert!(!world.status(0).on_air && !world.status(1).on_air);
}

#[test]
fn a_standby_overlaps_only_if_its_clock_is_far_too_fast() {
    for (rate, is_safe) in [(1.05, true), (2.0, false)] {
        let mut world = World::new(Plan::of(PAIR), 1);
        world.machines[1].rate = rate;
        world.restart(0, Duration::ZERO);
        world.run_for(1.0);
        world.start();
        for _ in 0..100 {
            let serial = world.write(page::Request::default());
            world.submit(0, serial);
        }
        world.run_for(1.0);
        world.cut_off(0, 60);
        world.run_for(60.0);
        assert_eq!(
            (checks::handovers(&world), checks::overlap(&world).is_ok()),
            (1, is_safe)
        );
    }
}

#[test]
fn the_checks_catch_planted_faults() {
    let careless = |seed| {
        let mut etcd = Etcd::default();
        etcd.ignores_comparisons = true;
        live(seed, etcd)
    };
    for check in [checks::keys, checks::ends] {
        assert!((0..40).any(|seed| check(&careless(seed)).is_err()));
    }
    let mut world = live(0, Etcd::default());
    world.plan.duty_cycle = Some(0.01);
    assert!(checks::duty_cycle(&world).is_err());
    let last = world.sent.len() - 1;
    world.air.retain(|heard| !heard.pages.contains(&last));
    assert!(checks::ends(&world).is_err());
}
