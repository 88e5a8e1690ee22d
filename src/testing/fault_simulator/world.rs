//! The station among its radios, its disk and its senders, all on one virtual clock. This takes
//! the controller's place: it feeds the station events, and carries out its effects.

use std::{collections::BTreeMap, mem, time::Duration};

use jiff::Timestamp;
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::{
    disk::{Disk, DiskTrouble},
    faults::{ActiveFaults, Fault},
    history::{Crash, History, Serial},
    radio::Radio,
    scenario::{Scenario, seconds},
    senders::{Awaited, SenderAction},
};
use crate::{
    daemon::store::Store,
    engine::{
        schedule::{Tally, Time},
        station::{
            ChannelId, Effect, Event, Now, RadioCommand, Station, Status, StoreCommand,
            StoreReport, Ticket,
        },
    },
};

/// The wall clock at the start: December 2026.
const EPOCH_NANOS: i128 = 1_797_000_000_000_000_000;

/// Something that is scheduled to happen. An event of a run carries the run's number, and a wait's
/// end the number of that wait.
#[derive(Debug)]
pub(super) enum SimEvent {
    /// The radio has done what it was told, and reports.
    RadioDone {
        run: u64,
        channel: usize,
        command: RadioCommand,
    },
    RadioWakes {
        channel: usize,
        wait: u64,
    },
    StoreActs {
        run: u64,
        command: StoreCommand,
        given: Time,
    },
    StoreReports {
        run: u64,
        report: StoreReport,
    },
    StoreWakes {
        wait: u64,
    },
    Start,
    Fault(Fault),
    SenderAction(SenderAction),
}

/// One run of pagerd.
pub(super) struct Process {
    station: Station,
    pub(super) store: Store,
    pub(super) origin: Time,
    pub(super) awaited: BTreeMap<Ticket, Awaited>,
    /// The number of the wait that each radio is in, if it is in one.
    radio_waits: Vec<Option<u64>>,
    store_wait: Option<u64>,
}

/// The whole simulation: one station, its radios, disk and senders, and the events to come.
pub(super) struct World {
    pub(super) scenario: Scenario,
    pub(super) rng: ChaCha8Rng,
    pub(super) now: Time,
    /// What the wall clock is ahead of true time, in nanoseconds.
    pub(super) unix_offset: i128,
    pub(super) history: History,
    pub(super) process: Option<Process>,
    pub(super) radios: Vec<Radio>,
    pub(super) disk: Disk,
    pub(super) faults: ActiveFaults,
    pub(super) doctors_calls: Vec<Serial>,
    /// Senders go on while `is_busy` is set, and faults while `is_stormy` is.
    pub(super) is_busy: bool,
    pub(super) is_stormy: bool,
    /// What the station knew before this is on disk.
    pub(super) saved_until: Time,
    /// When the latest commit was begun. A stopping station sees nothing after its last.
    pub(super) last_commit_at: Time,
    last_commit_failed: bool,
    agenda: BTreeMap<(Time, u64), SimEvent>,
    run: u64,
    /// Numbers events, waits and tickets.
    counter: u64,
}

impl World {
    pub(super) fn new(scenario: Scenario, seed: u64) -> Self {
        let channels = &scenario.settings.channels;
        let mut history = History::default();
        history.air.resize_with(channels.len(), Vec::new);
        let mut world = Self {
            rng: ChaCha8Rng::seed_from_u64(!seed),
            now: Time::ZERO,
            unix_offset: EPOCH_NANOS,
            history,
            process: None,
            radios: channels
                .iter()
                .map(|channel| Radio::new(&channel.radio))
                .collect(),
            disk: Disk::new(scenario.erase_text),
            faults: ActiveFaults::new(channels.len()),
            doctors_calls: Vec::new(),
            is_busy: false,
            is_stormy: false,
            saved_until: Time::ZERO,
            last_commit_at: Time::ZERO,
            last_commit_failed: false,
            agenda: BTreeMap::new(),
            run: 0,
            counter: 0,
            scenario,
        };
        world.start();
        world
    }

    pub(super) fn wall(&self) -> Timestamp {
        Timestamp::from_nanosecond(self.now.nanos() + self.unix_offset).unwrap()
    }

    fn now_since(&self, origin: Time) -> Now {
        Now {
            steady: Time::ZERO + self.now.since(origin),
            wall: self.wall(),
        }
    }

    /// The station's status, with the health, the queues and the inhibit of this channel.
    pub(super) fn status(&self, channel: usize) -> Option<Status> {
        let process = self.process.as_ref()?;
        let figures = Tally::default().figures();
        let mut status = (process.station).status(self.now_since(process.origin), figures);
        let own = status.channels[channel].clone();
        // The receiver has no aerial, and the fault that this causes must not hide the others.
        let others = [
            &own.radio_fault,
            &own.schedule_fault,
            &own.silence_fault,
            &status.store_fault,
        ];
        status.healthy = own.healthy || own.unheard_fault.is_some() && others == [&None; 4];
        status.silence_fault = own.silence_fault;
        (status.queues, status.inhibited) = (own.queues, own.inhibited);
        Some(status)
    }

    /// What a sender that asks without sending is told.
    pub(super) fn obstacles(&self) -> Option<String> {
        let process = self.process.as_ref()?;
        process
            .station
            .obstacles(self.now_since(process.origin), None)
    }

    /// Notes the station's count of waiting pages, unless a commit is under way.
    pub(super) fn count_at_rest(&mut self) {
        if let Some(process) = self.process.as_ref().filter(|it| it.store_wait.is_some()) {
            self.history.queued_at_rest = Some((self.now, process.station.queued()));
        }
    }

    pub(super) fn next_number(&mut self) -> u64 {
        self.counter += 1;
        self.counter
    }

    pub(super) fn after(&mut self, delay: Duration, sim_event: SimEvent) {
        let number = self.next_number();
        self.agenda.insert((self.now + delay, number), sim_event);
    }

    pub(super) fn run_for(&mut self, span: Duration) {
        let (until, mut in_this_instant) = (self.now + span, 0);
        while let Some(next) = self
            .agenda
            .first_entry()
            .filter(|next| next.key().0 <= until)
        {
            let ((at, _), sim_event) = next.remove_entry();
            in_this_instant = if at == self.now {
                in_this_instant + 1
            } else {
                0
            };
            assert!(
                in_this_instant < 100_000,
                "time stands still at {sim_event:?}"
            );
            self.now = at;
            self.happen(sim_event);
        }
        self.now = until;
    }

    fn happen(&mut self, sim_event: SimEvent) {
        match (sim_event, &mut self.process) {
            (SimEvent::Start, _) => self.start(),
            (SimEvent::Fault(fault), _) => self.inject(fault),
            (SimEvent::SenderAction(action), _) => self.run_action(action),
            (
                SimEvent::RadioDone {
                    run,
                    channel,
                    command,
                },
                Some(_),
            ) if run == self.run => self.radio_done(channel, command),
            (SimEvent::RadioWakes { channel, wait }, Some(process))
                if process.radio_waits[channel] == Some(wait) =>
            {
                process.radio_waits[channel] = None;
                let (run, command) = (self.run, RadioCommand::Wait(Time::ZERO));
                match self.faults.pauses[channel].take() {
                    Some(pause) => {
                        self.history.pauses.push(self.now..self.now + pause);
                        self.after(
                            pause,
                            SimEvent::RadioDone {
                                run,
                                channel,
                                command,
                            },
                        );
                    }
                    None => self.radio_done(channel, command),
                }
            }
            (
                SimEvent::StoreActs {
                    run,
                    command,
                    given,
                },
                Some(_),
            ) if run == self.run => self.store_acts(command, given),
            (SimEvent::StoreReports { run, report }, Some(_)) if run == self.run => {
                self.tell(Event::Store(report))
            }
            (SimEvent::StoreWakes { wait }, Some(process)) if process.store_wait == Some(wait) => {
                process.store_wait = None;
                self.tell(Event::Store(StoreReport::Ready));
            }
            _ => {}
        }
    }

    fn start(&mut self) {
        let Some(mut store) = self.disk.open() else {
            return self.after(Duration::from_secs(2), SimEvent::Start);
        };
        self.disk
            .audit(&mut store, self.now, &mut self.history)
            .unwrap();
        let (settings, now, saved) = (
            &self.scenario.settings,
            self.now_since(self.now),
            store.saved().unwrap(),
        );
        let station = store.with_waiting(|waiting| Station::restore(settings, now, saved, waiting));
        store.begin_run().unwrap();
        self.process = Some(Process {
            station: station.unwrap().unwrap(),
            store,
            origin: self.now,
            awaited: BTreeMap::new(),
            radio_waits: vec![None; self.radios.len()],
            store_wait: None,
        });
        self.run += 1;
        let run = self.run;
        self.after(
            Duration::ZERO,
            SimEvent::StoreReports {
                run,
                report: StoreReport::Ready,
            },
        );
        for channel in 0..self.radios.len() {
            let command = RadioCommand::Wait(Time::ZERO);
            self.after(
                Duration::ZERO,
                SimEvent::RadioDone {
                    run,
                    channel,
                    command,
                },
            );
        }
        self.started();
    }

    /// Gives the station an event. A crash may come between any two of its effects.
    pub(super) fn tell(&mut self, event: Event) {
        let Some(now) = self
            .process
            .as_ref()
            .map(|process| self.now_since(process.origin))
        else {
            return;
        };
        let effects: Vec<_> = self
            .process
            .as_mut()
            .unwrap()
            .station
            .handle(now, event)
            .collect();
        for effect in effects {
            if self.faults.crashes_before(&effect) {
                return self.crash();
            }
            self.carry_out(effect);
        }
    }

    fn carry_out(&mut self, effect: Effect) {
        let (run, now) = (self.run, self.now);
        let number = self.next_number();
        let process = self
            .process
            .as_mut()
            .expect("an effect after the store was closed");
        let wait_until = |time: Time| time.since(Time::ZERO + now.since(process.origin));
        match effect {
            Effect::Reply(ticket, reply) => {
                let awaited = process.awaited.remove(&ticket).expect("a second reply");
                self.take_reply(awaited, reply);
            }
            Effect::Radio(_, RadioCommand::Close) => {}
            Effect::Radio(ChannelId(channel), RadioCommand::Wait(until)) => {
                let delay = wait_until(until);
                process.radio_waits[channel] = Some(number);
                self.after(
                    delay,
                    SimEvent::RadioWakes {
                        channel,
                        wait: number,
                    },
                );
            }
            Effect::Radio(ChannelId(channel), command) => {
                let delay = match command {
                    RadioCommand::Key | RadioCommand::Probe => seconds(&mut self.rng, 0.0..0.05),
                    _ => Duration::ZERO,
                };
                self.after(
                    delay,
                    SimEvent::RadioDone {
                        run,
                        channel,
                        command,
                    },
                );
            }
            Effect::WakeRadio(ChannelId(channel)) => self.wake_radio(channel, Duration::ZERO),
            Effect::Store(StoreCommand::Wait(until)) => {
                let delay = wait_until(until);
                process.store_wait = Some(number);
                self.after(delay, SimEvent::StoreWakes { wait: number });
            }
            Effect::Store(command) => {
                let delay = self.disk_delay();
                self.after(
                    delay,
                    SimEvent::StoreActs {
                        run,
                        command,
                        given: now,
                    },
                );
            }
            Effect::WakeStore => {
                if let Some(wait) = process.store_wait {
                    self.after(Duration::ZERO, SimEvent::StoreWakes { wait });
                }
            }
            Effect::WakeNetwork => unreachable!("this station is in no network"),
            Effect::Log(notice) => self.history.note(now, None, format!("log: {notice:?}")),
        }
    }

    pub(super) fn wake_radio(&mut self, channel: usize, delay: Duration) {
        if let Some(wait) = self
            .process
            .as_ref()
            .and_then(|process| process.radio_waits[channel])
        {
            self.after(delay, SimEvent::RadioWakes { channel, wait });
        }
    }

    fn radio_done(&mut self, channel: usize, command: RadioCommand) {
        let was_probed = command == RadioCommand::Probe;
        match command {
            RadioCommand::Key => self.radios[channel].key(self.now),
            RadioCommand::Send(segment) => self.radios[channel].send(segment, self.unix_offset),
            RadioCommand::Unkey => self.take_off_the_air(channel),
            _ => {}
        }
        let report = self.radios[channel].report(self.now, was_probed);
        self.tell(Event::Radio(ChannelId(channel), report));
    }

    pub(super) fn take_off_the_air(&mut self, channel: usize) {
        if let Some((signals, off, by_fault)) = self.radios[channel].unkey(self.now) {
            let morse = self.scenario.morse_length(channel);
            self.history.listen(channel, &signals, off, by_fault, morse);
            self.went_off_the_air(channel, by_fault, !signals.is_empty());
        }
    }

    fn disk_delay(&mut self) -> Duration {
        let range = match self.disk.trouble() {
            Some(DiskTrouble::Slow) => 0.2..2.0,
            Some(DiskTrouble::Locked) => 0.49..0.5,
            _ => 0.0001..0.01,
        };
        seconds(&mut self.rng, range)
    }

    fn store_acts(&mut self, command: StoreCommand, given: Time) {
        let process = self.process.as_mut().unwrap();
        let report = match command {
            StoreCommand::FindKeys(_) if self.disk.trouble() == Some(DiskTrouble::Unreadable) => {
                StoreReport::FoundKeys(Err("the disk cannot be read".into()))
            }
            StoreCommand::FindKeys(queries) => {
                StoreReport::FoundKeys(Ok(process.store.find_keys(&queries).unwrap()))
            }
            StoreCommand::Commit(commit) => {
                let result = self.disk.commit(&mut process.store, &commit);
                self.disk
                    .audit(&mut process.store, self.now, &mut self.history)
                    .unwrap();
                self.history.note_commit(&commit.changes);
                (self.last_commit_at, self.last_commit_failed) = (given, result.is_err());
                if result.is_ok() && commit.backlog == 0 {
                    self.saved_until = given;
                }
                self.cancel_an_unanswered_page();
                StoreReport::Committed(result.map_err(|error| error.to_string()))
            }
            StoreCommand::Close { unsaved } => {
                let file = process.store.end_run(&unsaved).unwrap();
                assert!(
                    file.is_none() || self.last_commit_failed,
                    "results were left beside a working database"
                );
                self.history
                    .unanswered
                    .extend(process.awaited.values().map(|_| self.now));
                self.saved_until = given;
                return self.end_run("pagerd has stopped");
            }
            StoreCommand::Wait(_) => unreachable!(),
        };
        let delay = self.disk_delay();
        self.after(
            delay,
            SimEvent::StoreReports {
                run: self.run,
                report,
            },
        );
    }

    pub(super) fn crash(&mut self) {
        if self.process.is_some() {
            self.history.crashes.push(Crash {
                at: self.now,
                saved_until: self.saved_until,
            });
            self.history.cuts.push(self.now);
            self.end_run("pagerd crashes");
        }
    }

    fn end_run(&mut self, how: &str) {
        (0..self.radios.len()).for_each(|channel| self.take_off_the_air(channel));
        self.history.note(self.now, None, how);
        let mut process = self.process.take().unwrap();
        for awaited in mem::take(&mut process.awaited).into_values() {
            self.lose_reply(awaited);
        }
        self.stopped();
    }
}
