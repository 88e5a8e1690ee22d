//! Chosen situations, and planted faults that show the checks to work.

mod controls;
mod failsafe;
mod pages;
mod takeover;

use std::time::Duration;

use super::{
    checks,
    etcd::Etcd,
    storm::live,
    world::{Plan, World},
};
use crate::{
    air::page::{self, Priority},
    daemon::network::{NetworkStatus, Operation, Request, Transaction},
    engine::{
        schedule::{Refusal, Time},
        station::{RequestError, State, Status, Ticket, WarningKind},
    },
    testing::fault_simulator::radio::RadioTrouble,
};

const PAIR: &[(&str, usize)] = &[("north", 2)];
const TWO_SITES: &[(&str, usize)] = &[("north", 1), ("south", 1)];

fn linked_pair() -> Plan {
    Plan {
        has_peer_links: true,
        ..Plan::of(PAIR)
    }
}

fn urgent() -> page::Request {
    page::Request {
        priority: Some(Priority::Urgent),
        ..Default::default()
    }
}

fn held_page(world: &mut World, machine: usize, seconds: u64) -> (usize, u64) {
    let now = world.machines[machine].clocks(world.now).wall;
    let request = page::Request {
        not_before: Some(now + Duration::from_secs(seconds)),
        ..Default::default()
    };
    let serial = world.page_with(machine, request);
    world.run_for(1.0);
    (serial, world.sent[serial].ids[0].0)
}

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

    fn station_status(&self, machine: usize) -> Status {
        let machine = &self.machines[machine];
        let station = &machine.process.as_ref().unwrap().station;
        station.status(machine.clocks(self.now), Default::default())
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

    fn in_seconds(&self, seconds: u64) -> Time {
        self.now + Duration::from_secs(seconds)
    }

    /// From etcd alone.
    fn cut_off(&mut self, machine: usize, seconds: u64) {
        let (until, machine) = (self.in_seconds(seconds), &mut self.machines[machine]);
        (machine.to_etcd.cut_until, machine.from_etcd.cut_until) = (until, until);
    }

    fn isolate(&mut self, machine: usize, seconds: u64) {
        self.cut_off(machine, seconds);
        let (until, machine) = (self.in_seconds(seconds), &mut self.machines[machine]);
        (machine.to_peers.cut_until, machine.from_peers.cut_until) = (until, until);
    }

    /// What the reply to a request could not confirm.
    fn doubt(&self, ticket: Ticket) -> Option<String> {
        self.replies[&ticket].1.clone()
    }

    /// Sends an urgent page, and gives the seconds until it has begun to air at the first site.
    fn delay_of_urgent_page(&mut self, machine: usize) -> f64 {
        let (since, serial) = (self.now, self.page_with(machine, urgent()));
        self.run_for(15.0);
        let airings = self.airings(serial, "north");
        assert!(
            !airings.is_empty(),
            "{:?}\n{}",
            self.sent[serial],
            self.diary.join("\n")
        );
        airings[0].since(since).as_secs_f64()
    }

    fn write_to_etcd(&mut self, operation: Operation) {
        let operations = vec![operation];
        self.etcds[0].commit(Transaction {
            operations,
            ..Default::default()
        });
    }
}

#[test]
fn the_checks_catch_planted_faults() {
    let mut world = live(0);
    world.plan.duty_cycle = Some(0.01);
    assert!(checks::duty_cycle(&world).is_err());
    let last = world.sent.len() - 1;
    let store = &mut world.machines[1].process.as_mut().unwrap().store;
    let id = world.sent[last].ids[0].0.cast_signed();
    (store
        .connection()
        .execute("DELETE FROM pages WHERE id = ?", [id]))
    .unwrap();
    assert!(checks::history(&world).is_err());
    world.air.retain(|heard| !heard.pages.contains(&last));
    assert!(checks::ends(&world).is_err());
    world.sent[last].ids[1].0 += 1;
    assert!(checks::keys(&world).is_err());
}

#[test]
fn the_health_check_catches_a_silence_that_no_station_calls_a_fault() {
    let mut world = started(Plan::of(PAIR));
    // An inhibit is such a silence, on purpose.
    world.ask(0, Request::Inhibit(true, None));
    world.run_for(1.0);
    world.page(0);
    for _ in 0..30 {
        world.run_for(1.0);
        world.look_around();
    }
    assert!(checks::health(&world).is_err());
}
