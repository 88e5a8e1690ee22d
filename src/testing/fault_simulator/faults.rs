//! What goes wrong, when, and how it ends.

use std::{ops::Range, time::Duration};

use jiff::SignedDuration;
use rand::RngExt;

use super::{
    disk::DiskTrouble,
    history::{any_within, never},
    radio::RadioTrouble,
    scenario::{SLOT_PLANS, pick, seconds},
    senders::Awaited,
    world::{SimEvent, World},
};
use crate::engine::{
    schedule::{Slots, Time},
    station::{ChannelId, Effect, Event, RadioCommand},
};

/// The longest pause before a failed radio is tried again, and a moment for that.
const RECOVERY: Duration = Duration::from_secs(9);

/// A fault or an operator's act that the simulator injects.
#[derive(Debug, Clone, Copy)]
pub(super) enum Fault {
    /// Draws the next fault, and goes on doing so while the storm lasts.
    Any,
    /// A crash after so many more effects.
    Crash(u32),
    Stop,
    Halt,
    Disk(Option<DiskTrouble>),
    Radio(usize, Option<RadioTrouble>),
    /// The radio's thread is held up once, for so long.
    Pause(usize, Duration),
    ClockStep(SignedDuration),
    Inhibit,
    Resume,
    /// A DAPNET master assigns a channel's slots, or withdraws them.
    Slots(usize, Slots),
    Receiver {
        works: bool,
    },
    /// Not a fault: the receiver and the health check are looked at.
    Inspection,
    /// Not a fault: a monitor asks for the health, and goes on while there is traffic.
    Poll,
}

/// The faults that stand. An index is that of a disturbance which has not ended.
#[derive(Debug)]
pub(super) struct ActiveFaults {
    crash_after: Option<u32>,
    pub(super) pauses: Vec<Option<Duration>>,
    pub(super) radios: Vec<Option<usize>>,
    /// Since when each radio has failed in every keying.
    pub(super) failed_keying: Vec<Option<Time>>,
    no_slots: Vec<Option<usize>>,
    down: Option<usize>,
    inhibit: Option<usize>,
    /// The inhibit that stands was acknowledged, so it must outlast a crash.
    pub(super) inhibit_is_stored: bool,
    pub(super) disk_since: Time,
    /// Since when the receiver has listened; `None` while it is unplugged.
    pub(super) listening_since: Option<Time>,
    /// How long the station stays down. It is drawn at random if this is `None`.
    pub(super) downtime: Option<Duration>,
}

impl ActiveFaults {
    pub(super) fn new(channels: usize) -> Self {
        Self {
            crash_after: None,
            pauses: vec![None; channels],
            radios: vec![None; channels],
            failed_keying: vec![None; channels],
            no_slots: vec![None; channels],
            down: None,
            inhibit: None,
            inhibit_is_stored: false,
            disk_since: Time::ZERO,
            listening_since: Some(Time::ZERO),
            downtime: None,
        }
    }

    pub(super) fn crashes_before(&mut self, effect: &Effect) -> bool {
        // Waits are most of all effects, and crashes among them are all alike.
        let counts = !matches!(effect, Effect::Radio(_, RadioCommand::Wait(_)));
        let crashes = self.crash_after == Some(0);
        if counts || crashes {
            self.crash_after = self.crash_after.and_then(|left| left.checked_sub(1));
        }
        crashes
    }
}

impl World {
    /// A few minutes of traffic and faults. The faults end, and the traffic goes on.
    pub(super) fn storm(&mut self) {
        (self.is_busy, self.is_stormy) = (true, true);
        self.start_senders();
        self.inject(Fault::Any);
        self.inject(Fault::Poll);
        let length = seconds(&mut self.rng, 120.0..300.0);
        self.run_for(length);
        self.is_stormy = false;
        // Each fault's end is on the agenda already.
        self.run_for(Duration::from_secs(45));
        self.faults.crash_after = None;
        while self.process.is_none() || self.faults.down.is_some() || self.faults.inhibit.is_some()
        {
            self.inject(Fault::Resume);
            self.run_for(Duration::from_secs(5));
        }
    }

    pub(super) fn restart(&mut self) {
        if self.rng.random() {
            self.crash();
        } else {
            self.inject(Fault::Stop);
        }
        self.run_for(Duration::from_secs(60));
    }

    pub(super) fn quiet_spell(&mut self) {
        let length = seconds(&mut self.rng, 600.0..30_000.0);
        self.run_for(length);
    }

    fn later(&mut self, delay: Range<f64>, fault: Fault) {
        let delay = seconds(&mut self.rng, delay);
        self.after(delay, SimEvent::Fault(fault));
    }

    fn for_a_while(&mut self, fault: Fault, end: Fault) {
        self.inject(fault);
        self.later(0.1..40.0, end);
    }

    fn draw_fault(&mut self) {
        let rng = &mut self.rng;
        let channel = rng.random_range(0..self.radios.len());
        match rng.random_range(0..20) {
            0..6 => {
                let effects = pick(rng, &[0, 1, 2, 3, 5, 8, 40]);
                self.inject(Fault::Crash(effects));
            }
            6 | 7 => self.inject(Fault::Stop),
            8 => self.inject(Fault::Halt),
            9..12 => {
                let trouble = pick(
                    rng,
                    &[
                        DiskTrouble::Failing,
                        DiskTrouble::Locked,
                        DiskTrouble::Slow,
                        DiskTrouble::Unreadable,
                    ],
                );
                self.for_a_while(Fault::Disk(Some(trouble)), Fault::Disk(None));
            }
            12..15 => {
                let overheats = RadioTrouble::FailsAfter(seconds(rng, 0.1..4.0));
                let trouble = pick(
                    rng,
                    &[
                        RadioTrouble::Unplugged,
                        RadioTrouble::Stalled,
                        overheats,
                        overheats,
                    ],
                );
                self.for_a_while(
                    Fault::Radio(channel, Some(trouble)),
                    Fault::Radio(channel, None),
                );
            }
            15 => {
                let pause = seconds(rng, 0.01..2.0);
                self.inject(Fault::Pause(channel, pause));
            }
            16 => {
                let size = pick(rng, &[3, 40, 5 * 3600, 200 * 86_400]) * pick(rng, &[1, 1, -1]);
                let step = SignedDuration::from_secs(size);
                self.inject(Fault::ClockStep(step));
                if size.abs() > 86_400 || self.rng.random() {
                    self.later(1.0..44.0, Fault::ClockStep(-step));
                }
            }
            17 => self.for_a_while(Fault::Inhibit, Fault::Resume),
            18 if self.has_master(channel) => {
                let plan = pick(&mut self.rng, &SLOT_PLANS).parse().unwrap();
                self.for_a_while(
                    Fault::Slots(channel, Slots::NONE),
                    Fault::Slots(channel, plan),
                );
            }
            _ => self.for_a_while(
                Fault::Receiver { works: false },
                Fault::Receiver { works: true },
            ),
        }
    }

    fn has_master(&self, channel: usize) -> bool {
        self.scenario.settings.channels[channel].schedule.slots == Some(Slots::NONE)
    }

    pub(super) fn disturb(&mut self, end: Time) -> usize {
        self.history.disturbances.push(self.now..end);
        self.history.disturbances.len() - 1
    }

    /// Begins or ends the disturbance whose index is `standing`.
    fn keep_disturbing(&mut self, standing: Option<usize>, stands: bool) -> Option<usize> {
        match (standing, stands) {
            (None, true) => Some(self.disturb(never())),
            (Some(index), false) => {
                self.history.disturbances[index].end = self.now + RECOVERY;
                None
            }
            _ => standing,
        }
    }

    pub(super) fn inject(&mut self, fault: Fault) {
        let now = self.now;
        if !matches!(fault, Fault::Any | Fault::Inspection | Fault::Poll) {
            self.history.note(now, None, format!("{fault:?}"));
        }
        match fault {
            Fault::Any if self.is_stormy => {
                self.draw_fault();
                self.later(0.0..5.0, Fault::Inspection);
                self.later(10.0..12.0, Fault::Inspection);
                // Faults cluster, so that one often comes while another is being dealt with.
                let longest = pick(&mut self.rng, &[0.5, 5.0, 30.0, 40.0]);
                self.later(0.0..longest, Fault::Any);
            }
            Fault::Any => {}
            Fault::Crash(effects) => self.faults.crash_after = Some(effects),
            Fault::Stop | Fault::Halt => {
                self.faults.down = self.keep_disturbing(self.faults.down, true);
                if matches!(fault, Fault::Halt) {
                    self.history.cuts.push(now);
                    self.tell(Event::Halt);
                }
                self.tell(Event::Stop);
            }
            Fault::Disk(trouble) => {
                self.disk.set_trouble(trouble);
                self.faults.disk_since = now;
            }
            Fault::Radio(channel, trouble) => {
                self.radios[channel].set_trouble(now, trouble);
                self.faults.failed_keying[channel] = None;
                self.keep_disturbing(self.faults.radios[channel], false);
                self.faults.radios[channel] = self.keep_disturbing(None, trouble.is_some());
            }
            Fault::Pause(channel, pause) => {
                self.faults.pauses[channel] = Some(pause);
                self.disturb(now + pause);
                self.wake_radio(channel, Duration::ZERO);
            }
            Fault::ClockStep(step) => {
                self.unix_offset += step.as_nanos();
                self.history.clock_steps.push(now);
                self.disturb(now + Duration::from_secs(1));
                // The controller's threads never sleep for longer.
                self.wake_radio(0, Duration::from_millis(500));
            }
            Fault::Inhibit if self.process.is_some() => {
                self.faults.inhibit = self.keep_disturbing(self.faults.inhibit, true);
                if self
                    .history
                    .inhibits
                    .last()
                    .is_none_or(|last| last.end != never())
                {
                    self.history.inhibits.push(now..never());
                    self.faults.inhibit_is_stored = false;
                }
                self.history.cuts.push(now);
                self.ask(Awaited::Inhibit(now), |ticket| Event::Inhibit(ticket, None));
            }
            Fault::Resume if self.process.is_some() => {
                let is_only =
                    !self.awaits_resume() && self.status(0).is_some_and(|it| it.inhibited);
                self.end_inhibit();
                self.ask(Awaited::Resume(now, is_only), |ticket| {
                    Event::Resume(ticket, None)
                });
                if self.is_stormy && self.rng.random_bool(0.2) {
                    // An inhibit that shares the resume's commit, or comes during it.
                    self.later(0.0..0.005, Fault::Inhibit);
                    self.later(0.1..30.0, Fault::Resume);
                }
            }
            Fault::Inhibit | Fault::Resume => {}
            Fault::Slots(channel, slots) => {
                if self.process.is_some() {
                    self.history.slot_plans.push((now, channel, slots));
                    self.faults.no_slots[channel] =
                        self.keep_disturbing(self.faults.no_slots[channel], slots == Slots::NONE);
                    self.disturb(now);
                    self.tell(Event::Slots(ChannelId(channel), slots));
                }
            }
            Fault::Receiver { works } => match (self.faults.listening_since, works) {
                (Some(_), false) => {
                    self.faults.listening_since = None;
                    self.history.receiver_outages.push(now..never());
                }
                (None, true) => {
                    self.faults.listening_since = Some(now);
                    self.history.receiver_outages.last_mut().unwrap().end = now;
                }
                _ => {}
            },
            Fault::Poll => self.poll_health(),
            Fault::Inspection => (0..self.radios.len()).for_each(|channel| self.inspect(channel)),
        }
    }

    fn end_inhibit(&mut self) {
        if let Some(last) = self.history.inhibits.last_mut() {
            last.end = last.end.min(self.now);
        }
    }

    /// A resume that was asked for at `asked` has been stored.
    pub(super) fn resumed(&mut self, asked: Time) {
        if self
            .history
            .inhibits
            .last()
            .is_none_or(|last| last.end <= asked)
        {
            self.faults.inhibit = self.keep_disturbing(self.faults.inhibit, false);
        }
    }

    fn awaits_resume(&self) -> bool {
        let mut awaited = self.process.iter().flat_map(|it| it.awaited.values());
        awaited.any(|awaited| matches!(awaited, Awaited::Resume(..)))
    }

    /// The resume that was asked for at `asked` could not be stored, so the inhibit has stood all along.
    pub(super) fn failed_to_resume(&mut self, asked: Time) {
        let is_last_word = !self.awaits_resume();
        let last = self.history.inhibits.last_mut();
        if let Some(inhibit) = last.filter(|it| it.end == asked && is_last_word) {
            inhibit.end = never();
        }
    }

    pub(super) fn is_inhibited_on_disk(&mut self) -> bool {
        let sql = "SELECT inhibited OR EXISTS (SELECT * FROM inhibited_channels) FROM station";
        let store = &mut self.process.as_mut().unwrap().store;
        store
            .connection()
            .query_row(sql, [], |row| row.get(0))
            .unwrap()
    }

    pub(super) fn went_off_the_air(&mut self, channel: usize, by_fault: bool, had_signal: bool) {
        if by_fault {
            self.history.cuts.push(self.now);
            self.disturb(self.now + RECOVERY);
        }
        // Or it went off for another reason, before the station could notice the fault.
        if by_fault && had_signal && self.faults.inhibit.is_none() && self.faults.down.is_none() {
            self.faults.failed_keying[channel].get_or_insert(self.now);
        }
        if self.scenario.settings.channels[channel].confirm || by_fault {
            self.later(5.5..6.0, Fault::Inspection);
        }
    }

    pub(super) fn stopped(&mut self) {
        self.faults.down = self.keep_disturbing(self.faults.down, true);
        self.faults.failed_keying.fill(None);
        if !self.faults.inhibit_is_stored {
            self.end_inhibit();
        }
        let longest = pick(&mut self.rng, &[0.3, 3.0, 3.0, 20.0]);
        let downtime = self
            .faults
            .downtime
            .unwrap_or(seconds(&mut self.rng, 0.05..longest));
        self.after(downtime, SimEvent::Start);
    }

    pub(super) fn started(&mut self) {
        let now = self.now;
        self.history.note(now, None, "pagerd starts");
        self.history.starts.push(now);
        self.faults.down = self.keep_disturbing(self.faults.down, false);
        // The station sees a step within half a second, and must then have time to store it.
        if any_within(
            &self.history.clock_steps,
            self.saved_until.min(self.last_commit_at) - Duration::from_secs(1)..now,
        ) {
            self.history.blind_starts.push(now);
        }
        for channel in 0..self.radios.len() {
            let configured = self.scenario.settings.channels[channel].schedule.slots;
            self.history
                .slot_plans
                .extend(configured.map(|slots| (now, channel, slots)));
            if self.has_master(channel) {
                self.faults.no_slots[channel] =
                    self.keep_disturbing(self.faults.no_slots[channel], true);
                if self.faults.downtime.is_none() {
                    let plan = pick(&mut self.rng, &SLOT_PLANS).parse().unwrap();
                    self.later(0.1..8.0, Fault::Slots(channel, plan));
                }
            }
        }
    }
}
