//! Takes the place of each station's controller and network driver.

mod senders;
mod wires;

use std::{collections::BTreeMap, ops::Range, time::Duration};

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

pub(super) use self::senders::Sent;
use super::{
    checks::Watch,
    etcd::Etcd,
    machine::{Heard, Machine, Process},
};
use crate::{
    daemon::network::{Input, Letter, Memory, Output, Reply, Transaction, TxnKind},
    daemon::store::Reader,
    engine::{
        schedule::Time,
        station::{
            ChannelId, Effect, Event, PageRecord, RadioCommand, StoreCommand, StoreReport, Ticket,
        },
    },
    testing::fault_simulator::scenario::seconds,
};

const TICK: Duration = Duration::from_millis(100);

/// The sites and settings of a simulated network.
#[derive(Debug, Clone)]
pub(super) struct Plan {
    /// Each site's name and number of stations.
    pub(super) sites: Vec<(&'static str, usize)>,
    pub(super) has_peer_links: bool,
    pub(super) has_reserved_slots: bool,
    pub(super) duty_cycle: Option<f64>,
    pub(super) identifies: bool,
    pub(super) erases_text: bool,
    pub(super) give_up_after: Duration,
    pub(super) keep_for: Duration,
    pub(super) queue_limit: usize,
}

impl Plan {
    pub(super) fn of(sites: &[(&'static str, usize)]) -> Self {
        Self {
            sites: sites.to_vec(),
            has_peer_links: false,
            has_reserved_slots: false,
            duty_cycle: None,
            identifies: false,
            erases_text: false,
            give_up_after: Duration::from_secs(600),
            keep_for: Duration::from_secs(86_400),
            queue_limit: 1000,
        }
    }
}

/// Something that is scheduled to happen to one machine.
#[derive(Debug)]
enum SimEvent {
    Start,
    Tick,
    Tell(Event),
    Hand(Input),
    RadioDone(RadioCommand),
    RadioWakes(u64),
    StoreActs(StoreCommand),
    StoreWakes(u64),
    /// A transaction reaches etcd. The flag says whether the reply gets back in time.
    ReachesEtcd(TxnKind, Transaction, bool),
    WatchGives(u64),
    /// A letter arrives from this machine, and from this run on it.
    LetterComes((usize, u64), Box<Letter>),
    Saves(Box<Memory>),
}

/// The whole simulated network: machines, etcd, senders and the air.
pub(super) struct World {
    pub(super) plan: Plan,
    pub(super) rng: ChaCha8Rng,
    pub(super) now: Time,
    pub(super) machines: Vec<Machine>,
    /// One cluster, unless the members were set up wrongly.
    pub(super) etcds: Vec<Etcd>,
    pub(super) no_quorum_until: Time,
    /// When each machine had written no token since etcd lost its data, and held no permit by an earlier one.
    pub(super) unknown_to_etcd: Vec<(usize, Range<Time>)>,
    /// How long etcd's disk takes to sync, and until when.
    pub(super) etcd_lag: (Duration, Time),
    pub(super) watch: Watch,
    /// The share of messages that are lost, and as many are late.
    pub(super) loss: f64,
    pub(super) sent: Vec<Sent>,
    pub(super) air: Vec<Heard>,
    pub(super) faults: usize,
    pub(super) diary: Vec<String>,
    pub(super) replies: BTreeMap<Ticket, Reply>,
    serials: BTreeMap<Ticket, usize>,
    /// The events to come, each for a machine and for one run on it.
    agenda: BTreeMap<(Time, u64), (usize, u64, SimEvent)>,
    /// Numbers events, runs, waits and tickets.
    counter: u64,
}

impl World {
    /// Nothing runs until `start`.
    pub(super) fn new(plan: Plan, seed: u64) -> Self {
        let each = (plan.sites.iter())
            .flat_map(|&(site, count)| (0..count).map(move |number| (site, number)));
        Self {
            machines: each
                .map(|(site, number)| Machine::new(&plan, site, number))
                .collect(),
            plan,
            rng: ChaCha8Rng::seed_from_u64(seed),
            now: Time::ZERO,
            etcds: vec![Etcd::default()],
            etcd_lag: Default::default(),
            watch: Watch::default(),
            no_quorum_until: Time::ZERO,
            unknown_to_etcd: Vec::new(),
            loss: 0.0,
            sent: Vec::new(),
            air: Vec::new(),
            faults: 0,
            diary: Vec::new(),
            replies: BTreeMap::new(),
            serials: BTreeMap::new(),
            agenda: BTreeMap::new(),
            counter: 0,
        }
    }

    /// Returns once every site has settled on a station.
    pub(super) fn start(&mut self) {
        (0..self.machines.len()).for_each(|machine| self.restart(machine, Duration::ZERO));
        self.run_for(3.0);
    }

    pub(super) fn restart(&mut self, machine: usize, delay: Duration) {
        self.after(delay, machine, SimEvent::Start);
    }

    pub(super) fn note(&mut self, machine: usize, what: impl std::fmt::Display) {
        let name = &self.machines[machine].profile.station;
        self.diary
            .push(format!("{:8.3} {name}: {what}", self.now.seconds()));
    }

    fn next_number(&mut self) -> u64 {
        self.counter += 1;
        self.counter
    }

    fn after(&mut self, delay: Duration, machine: usize, sim_event: SimEvent) {
        let run = self.machines[machine]
            .process
            .as_ref()
            .map_or(0, |it| it.run);
        let number = self.next_number();
        self.agenda
            .insert((self.now + delay, number), (machine, run, sim_event));
    }

    fn soon(&mut self, range: Range<f64>, machine: usize, sim_event: SimEvent) {
        let delay = seconds(&mut self.rng, range);
        self.after(delay, machine, sim_event);
    }

    pub(super) fn run_for(&mut self, seconds: f64) {
        let until = self.now + Duration::from_secs_f64(seconds);
        while let Some(next) = self
            .agenda
            .first_entry()
            .filter(|next| next.key().0 <= until)
        {
            let ((at, number), (machine, run, sim_event)) = next.remove_entry();
            self.now = at;
            let Machine {
                process,
                frozen_until,
                ..
            } = &self.machines[machine];
            let is_current = process.as_ref().is_some_and(|it| it.run == run);
            match sim_event {
                SimEvent::Start if process.is_none() => self.boot(machine),
                // What is on the wire arrives whatever has become of its sender.
                SimEvent::ReachesEtcd(txn_kind, transaction, is_answered) => {
                    self.commit(machine, txn_kind, transaction, is_answered && is_current);
                }
                SimEvent::LetterComes(from, letter) if is_current && at >= *frozen_until => {
                    self.answer_letter(machine, from, *letter);
                }
                SimEvent::LetterComes((sender, run), _) => self.lose_letter((sender, run), machine),
                _ if !is_current => {}
                _ if at < *frozen_until => {
                    _ = self
                        .agenda
                        .insert((*frozen_until, number), (machine, run, sim_event))
                }
                _ => self.happen(machine, sim_event),
            }
        }
        self.now = until;
    }

    fn process(&mut self, machine: usize) -> &mut Process {
        self.machines[machine].process.as_mut().unwrap()
    }

    fn boot(&mut self, machine: usize) {
        let run = self.next_number();
        self.note(machine, "starts");
        self.machines[machine].frozen_until = self.now;
        self.machines[machine].start(self.now, run);
        for sim_event in [
            SimEvent::Tell(Event::Store(StoreReport::Ready)),
            SimEvent::RadioDone(RadioCommand::Wait(Time::ZERO)),
            SimEvent::Tick,
        ] {
            self.soon(0.0..0.01, machine, sim_event);
        }
    }

    fn happen(&mut self, machine: usize, sim_event: SimEvent) {
        match sim_event {
            SimEvent::Tick => {
                self.after(TICK, machine, SimEvent::Tick);
                self.list_if_needed(machine);
                self.poll(machine);
                let process = self.process(machine);
                if process.has_stopped && process.node.has_left() {
                    self.end_run(machine, "has stopped");
                }
            }
            SimEvent::Tell(event) => self.tell(machine, event),
            SimEvent::Hand(input) => {
                if let Input::Listed(revision, _) = input {
                    let process = self.process(machine);
                    if !std::mem::take(&mut process.is_listing) {
                        return;
                    }
                    process.known = Some(revision);
                }
                self.hand(machine, input)
            }
            SimEvent::Saves(memory) => {
                self.machines[machine].memory = (*memory).clone();
                self.hand(machine, Input::Remembered(Ok(memory)));
            }
            SimEvent::RadioDone(command) => self.radio_done(machine, command),
            SimEvent::RadioWakes(wait) if self.process(machine).radio_wait == Some(wait) => {
                self.process(machine).radio_wait = None;
                self.radio_done(machine, RadioCommand::Wait(Time::ZERO));
            }
            SimEvent::StoreWakes(wait) if self.process(machine).store_wait == Some(wait) => {
                self.process(machine).store_wait = None;
                self.tell(machine, Event::Store(StoreReport::Ready));
            }
            SimEvent::StoreActs(command) => self.store_acts(machine, command),
            SimEvent::WatchGives(revision) => self.pass_on_changes(machine, revision),
            _ => {}
        }
    }

    pub(super) fn crash(&mut self, machine: usize) {
        self.end_run(machine, "crashes");
    }

    fn end_run(&mut self, machine: usize, how: &str) {
        self.unkey(machine);
        self.note(machine, how);
        self.machines[machine].process = None;
    }

    pub(super) fn stop(&mut self, machine: usize) {
        self.note(machine, "is told to stop");
        self.after(Duration::ZERO, machine, SimEvent::Hand(Input::Stopping));
        self.after(Duration::ZERO, machine, SimEvent::Tell(Event::Stop));
    }

    fn unkey(&mut self, machine: usize) {
        for heard in self.machines[machine].unkey(machine, self.now) {
            let (start, end) = (heard.start.seconds(), heard.end.seconds());
            self.note(
                machine,
                format_args!("sent {:?} from {start:.3} to {end:.3}", heard.pages),
            );
            self.air.push(heard);
        }
    }

    fn radio_done(&mut self, index: usize, command: RadioCommand) {
        let (was_probed, crystal) = (
            command == RadioCommand::Probe,
            self.machines[index].crystal(self.now),
        );
        match command {
            RadioCommand::Key => self.machines[index].radio.key(crystal),
            RadioCommand::Send(segment) => self.machines[index].radio.send(segment, 0),
            RadioCommand::Unkey => self.unkey(index),
            _ => {}
        }
        let report = self.machines[index].radio.report(crystal, was_probed);
        self.tell(index, Event::Radio(ChannelId::MAIN, report));
    }

    fn store_acts(&mut self, machine: usize, command: StoreCommand) {
        let process = self.process(machine);
        let report = match command {
            StoreCommand::FindKeys(queries) => {
                StoreReport::FoundKeys(Ok(process.store.find_keys(&queries).unwrap()))
            }
            StoreCommand::Commit(commit) => {
                StoreReport::Committed(Ok(process.store.commit(&commit).unwrap().more_to_purge))
            }
            StoreCommand::Close { unsaved } => {
                process.store.end_run(&unsaved).unwrap();
                process.has_stopped = true;
                return self.hand(machine, Input::Stopped);
            }
            StoreCommand::Wait(_) => unreachable!(),
        };
        self.soon(0.0..0.01, machine, SimEvent::Tell(Event::Store(report)));
    }

    fn tell(&mut self, machine: usize, event: Event) {
        let now = self.machines[machine].clocks(self.now);
        let effects: Vec<_> = self.process(machine).station.handle(now, event).collect();
        for effect in effects {
            let number = self.next_number();
            match effect {
                Effect::Reply(ticket, reply) => self.take_admission(machine, ticket, reply),
                Effect::Radio(_, RadioCommand::Close) => {}
                Effect::Radio(_, RadioCommand::Wait(until)) => {
                    self.process(machine).radio_wait = Some(number);
                    let delay = self.machines[machine].time_until(self.now, until);
                    self.after(delay, machine, SimEvent::RadioWakes(number));
                }
                Effect::Radio(_, command) => {
                    self.after(Duration::ZERO, machine, SimEvent::RadioDone(command))
                }
                Effect::Store(StoreCommand::Wait(until)) => {
                    self.process(machine).store_wait = Some(number);
                    let delay = self.machines[machine].time_until(self.now, until);
                    self.after(delay, machine, SimEvent::StoreWakes(number));
                }
                Effect::Store(command) => self.on_disk(machine, SimEvent::StoreActs(command)),
                Effect::WakeRadio(_) => {
                    if let Some(wait) = self.process(machine).radio_wait {
                        self.after(Duration::ZERO, machine, SimEvent::RadioWakes(wait));
                    }
                }
                Effect::WakeStore => {
                    if let Some(wait) = self.process(machine).store_wait {
                        self.after(Duration::ZERO, machine, SimEvent::StoreWakes(wait));
                    }
                }
                // The next tick does, which leaves more room for a fault to come between.
                Effect::WakeNetwork => {}
                Effect::Log(notice) => self.note(machine, format_args!("{notice:?}")),
            }
        }
    }

    fn on_disk(&mut self, machine: usize, sim_event: SimEvent) {
        let is_slow = self.now < self.machines[machine].slow_disk_until;
        self.soon(
            if is_slow { 0.5..1.5 } else { 0.0..0.02 },
            machine,
            sim_event,
        );
    }

    /// A second connection to the machine's database.
    pub(super) fn reader(&self, machine: usize) -> Reader {
        Reader::open(
            self.machines[machine]
                .process
                .as_ref()
                .unwrap()
                .store
                .path(),
        )
        .unwrap()
    }

    fn hand(&mut self, machine: usize, input: Input) {
        let now = self.machines[machine].clocks(self.now);
        self.process(machine).node.handle(now, input);
        self.poll(machine);
    }

    fn poll(&mut self, machine: usize) {
        let now = self.machines[machine].clocks(self.now);
        let Process { node, station, .. } = self.process(machine);
        for output in node.poll(station.condition(now)) {
            match output {
                Output::Commit(txn_kind, transaction) => {
                    self.send_to_etcd(machine, txn_kind, transaction)
                }
                Output::Station(event) => self.tell(machine, event),
                Output::Probe(keys) => self.probe(machine, &keys),
                Output::Send(name, _, letter) => self.send_letter(machine, &name, letter),
                Output::LookUp(ids) => {
                    let found = self
                        .reader(machine)
                        .recall(self.machines[machine].names(), &ids);
                    self.on_disk(
                        machine,
                        SimEvent::Hand(Input::Recalled(ids, found.unwrap())),
                    );
                }
                Output::Remember(memory) => self.on_disk(machine, SimEvent::Saves(memory)),
                Output::Reply(ticket, reply) => self.take_reply(machine, ticket, reply),
                Output::Changed(_) => {}
                Output::Log(notice) => self.note(machine, format_args!("{notice:?}")),
            }
        }
    }

    /// A page's record, as this machine shows it.
    pub(super) fn record(&self, machine: usize, id: u64) -> Option<PageRecord> {
        self.machines[machine].process.as_ref()?.node.page(id)
    }

    /// When each whole airing of the page at this site began.
    pub(super) fn airings(&self, serial: usize, site: &str) -> Vec<Time> {
        let each = self.air_at(site).into_iter().flat_map(|heard| {
            (heard.pages.iter().filter(|&&page| page == serial)).map(|_| heard.start)
        });
        each.collect()
    }

    /// The site's transmissions, in order.
    pub(super) fn air_at(&self, site: &str) -> Vec<&Heard> {
        let is_here = |heard: &&Heard| &*self.machines[heard.machine].profile.site == site;
        let mut air: Vec<_> = self.air.iter().filter(is_here).collect();
        air.sort_by_key(|heard| heard.start);
        air
    }
}
