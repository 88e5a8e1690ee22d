//! What a seed draws: a network, and minutes of pages and faults, and then calm.

use std::time::Duration;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::{
    etcd::Etcd,
    world::{Plan, World},
};
use crate::{
    air::{page, page::Priority},
    daemon::network::Request,
    testing::fault_simulator::{radio::RadioTrouble, scenario::seconds},
};

const STORM_SECONDS: u32 = 200;

pub(super) fn live(seed: u64) -> World {
    let mut rng = ChaCha8Rng::seed_from_u64(!seed);
    let layouts: [&[_]; 3] = [
        &[("north", 2), ("south", 2)],
        &[("north", 2), ("south", 1)],
        &[("north", 3)],
    ];
    let mut plan = Plan::of(layouts[rng.random_range(0..layouts.len())]);
    (plan.identifies, plan.erases_text) = (rng.random(), rng.random());
    plan.has_peer_links = rng.random_bool(0.7);
    match rng.random_range(0..4) {
        0 if plan.sites.len() > 1 => plan.has_reserved_slots = true,
        1 => plan.duty_cycle = Some(0.3),
        _ => {}
    }
    let mut world = World::new(plan, seed);
    for machine in &mut world.machines {
        machine.rate = rng.random_range(0.98..1.02);
        machine.wall_error = seconds(&mut rng, 0.0..0.03).try_into().unwrap();
    }
    world.start();
    world.loss = [0.0, 0.03, 0.2][rng.random_range(0..3)];
    let mut snapshot = world.etcds[0].clone();
    for _ in 0..4 * STORM_SECONDS {
        match world.rng.random_range(0..2000) {
            0 => world.put_back(Etcd::default(), "is wiped"),
            1 => world.put_back(snapshot.clone(), "is restored"),
            2..10 => snapshot = world.etcds[0].clone(),
            _ => {}
        }
        if world.rng.random_bool(0.15) {
            world.bustle();
        }
        if world.rng.random_bool(0.04) {
            world.inject();
        }
        world.run_for(0.25);
        world.look_around();
    }
    world.calm_down();
    world
}

impl World {
    fn any_machine(&mut self) -> usize {
        self.rng.random_range(0..self.machines.len())
    }

    fn bustle(&mut self) {
        let (machine, count) = (self.any_machine(), self.sent.len());
        let recent = count.saturating_sub(self.rng.random_range(1..=5));
        match (self.rng.random_range(0..10), self.sent.get(recent)) {
            (0 | 1, Some(sent)) if sent.request.key.is_some() => self.submit(machine, recent),
            (2, Some(sent)) if !sent.ids.is_empty() => {
                self.ask(machine, Request::Cancel(sent.ids[0].0));
                self.sent[recent].cancel_asked = true;
            }
            _ => {
                let site = self.plan.sites[self.rng.random_range(0..self.plan.sites.len())].0;
                let request = page::Request {
                    key: self.rng.random_bool(0.5).then(|| format!("key {count}")),
                    sites: self.rng.random_bool(0.3).then(|| vec![site.into()]),
                    priority: self.rng.random_bool(0.2).then_some(Priority::Urgent),
                    repeats: self.rng.random_bool(0.15).then_some(2),
                    repeat_seconds: Some(5.0),
                    ..Default::default()
                };
                let serial = self.write(request);
                self.submit(machine, serial);
            }
        }
    }

    fn put_back(&mut self, etcd: Etcd, what: &str) {
        self.faults += 1;
        self.note(0, format_args!("sees that etcd {what}"));
        self.replace_etcd(etcd);
    }

    fn inject(&mut self) {
        let (index, span) = (self.any_machine(), seconds(&mut self.rng, 0.5..20.0));
        // A silence must last long for the health check to see it.
        let span = span * if self.rng.random_bool(0.1) { 3 } else { 1 };
        let (until, kind) = (self.now + span, self.rng.random_range(0..14));
        let (lag, cuts) = (
            seconds(&mut self.rng, 0.05..3.5),
            self.rng.random_range(1..16),
        );
        self.faults += 1;
        let machine = &mut self.machines[index];
        let (crystal, is_frozen) = (machine.crystal(self.now), self.now < machine.frozen_until);
        let what = match kind {
            _ if machine.process.is_none() => return self.restart(index, Duration::ZERO),
            0 => {
                self.crash(index);
                return self.restart(index, span);
            }
            1 => {
                self.stop(index);
                return self.restart(index, span);
            }
            2 if !is_frozen => {
                machine.frozen_until = until;
                "is frozen"
            }
            3 if !is_frozen => {
                machine.frozen_until = until;
                machine.origin = machine.origin + machine.crystal(until).since(crystal);
                "is suspended"
            }
            4 => {
                self.no_quorum_until = self.no_quorum_until.max(self.now + span / 2);
                "sees etcd lose its quorum"
            }
            5 if machine.radio.trouble().is_none() => {
                (machine.radio).set_trouble(crystal, Some(RadioTrouble::Unplugged));
                "loses its radio"
            }
            5 | 6 => {
                for machine in &mut self.machines {
                    machine.radio.set_trouble(machine.crystal(self.now), None);
                }
                "sees every radio mended"
            }
            7 => {
                self.etcd_lag = (lag, until);
                "sees etcd's disk slow down"
            }
            8 => {
                machine.slow_disk_until = until;
                "has a slow disk"
            }
            _ => {
                let wires = [
                    &mut machine.to_etcd,
                    &mut machine.from_etcd,
                    &mut machine.to_peers,
                    &mut machine.from_peers,
                ];
                // Bit by bit, the wires that are hit.
                let cuts = if kind == 9 { 15 } else { cuts };
                for (_, wire) in wires
                    .into_iter()
                    .enumerate()
                    .filter(|(bit, _)| cuts >> bit & 1 == 1)
                {
                    match kind {
                        10 | 11 => wire.lag = (lag / 2, until),
                        _ => wire.cut_until = wire.cut_until.max(until),
                    }
                }
                let what = if matches!(kind, 10 | 11) {
                    format!("lag by {:.2?}", lag / 2)
                } else {
                    "are cut".into()
                };
                return self.note(
                    index,
                    format_args!("its wires {cuts:04b} {what} ({span:.1?})"),
                );
            }
        };
        self.note(index, format_args!("{what} ({span:.1?})"));
    }

    /// The faults end, each station takes one more page, and the queues drain.
    fn calm_down(&mut self) {
        self.loss = 0.0;
        for machine in &mut self.machines {
            machine.radio.set_trouble(machine.crystal(self.now), None);
        }
        self.run_for(70.0);
        (0..self.machines.len()).for_each(|machine| self.restart(machine, Duration::ZERO));
        self.run_for(15.0);
        for machine in 0..self.machines.len() {
            let key = Some(format!("calm {machine}"));
            let serial = self.write(page::Request {
                key,
                ..Default::default()
            });
            self.sent[serial].in_calm = true;
            self.submit(machine, serial);
            self.run_for(1.0);
            self.submit((machine + 1) % self.machines.len(), serial);
        }
        for _ in 0..100 {
            self.run_for(10.0);
            let process = self.machines[0].process.as_ref().unwrap();
            if process.node.waiting_pages(|_| true).is_empty() {
                break;
            }
        }
        self.run_for(10.0);
    }
}
