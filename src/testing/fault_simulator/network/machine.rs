//! One station's machine: its clocks, its disk and its radio, and the pagerd that runs on it.

use std::time::Duration;

use jiff::Timestamp;

use super::world::Plan;
use crate::{
    air::{keying::Modulation, page::Ric, pocsag::Baud},
    daemon::{
        network::{ChannelUse, Memory, Node, Profile, own_ids},
        store::Store,
    },
    engine::{
        schedule,
        schedule::{Slots, Time},
        station::{ChannelSettings, Identification, Now, Settings, Station},
    },
    testing::fault_simulator::{air::messages, disk::Disk, radio::Radio, scenario::CALLSIGN_RIC},
};

/// The wall clock at the start: December 2026.
const EPOCH_NANOS: i128 = 1_797_000_000_000_000_000;

/// One transmission, in true time.
#[derive(Debug, Clone)]
pub(super) struct Heard {
    pub(super) machine: usize,
    pub(super) start: Time,
    pub(super) end: Time,
    /// The serial numbers of the pages that it held whole.
    pub(super) pages: Vec<usize>,
    pub(super) identifies: bool,
}

/// One run of pagerd on a [`Machine`].
pub(super) struct Process {
    pub(super) run: u64,
    pub(super) station: Station,
    pub(super) store: Store,
    pub(super) node: Node,
    /// The last revision that its watch gave it.
    pub(super) known: Option<u64>,
    /// The number of the wait that the radio or the store is in, if it is in one.
    pub(super) radio_wait: Option<u64>,
    pub(super) store_wait: Option<u64>,
    pub(super) has_stopped: bool,
}

/// A simulated host, which outlasts the runs of pagerd on it.
pub(super) struct Machine {
    pub(super) profile: Profile,
    settings: Settings,
    pub(super) disk: Disk,
    is_marked_alone: bool,
    pub(super) radio: Radio,
    pub(super) process: Option<Process>,
    /// The rate of its crystal, which drives the steady clock and the radio.
    pub(super) rate: f64,
    /// On the crystal, the steady clock's zero. A suspension moves it.
    pub(super) origin: Time,
    pub(super) wall_error: Duration,
    pub(super) frozen_until: Time,
    pub(super) cut_off_until: Time,
}

impl Machine {
    /// The `number`th machine of its site.
    pub(super) fn new(plan: &Plan, site: &str, number: usize) -> Self {
        let slots = |digits: &str| {
            plan.has_reserved_slots
                .then(|| digits.parse::<Slots>().unwrap())
        };
        let schedule = schedule::Settings {
            slots: slots("01245689ACDE"),
            duty_cycle: plan.duty_cycle,
            duty_window_seconds: 60.0,
            ..Default::default()
        };
        let modulation = Modulation {
            baud: Baud::ALL[2],
            deviation_hz: 4500.0,
            invert: false,
        };
        let mut channel = ChannelSettings::main(modulation, schedule.clone());
        channel.identification = plan.identifies.then(|| Identification {
            callsign: "N0CALL".into(),
            ric: Ric::new(CALLSIGN_RIC).ok(),
            every_seconds: 120,
            wpm: 20,
        });
        let station = format!("{site}-{}", number + 1);
        Self {
            radio: Radio::new(&channel.radio),
            profile: Profile {
                site: site.into(),
                station: station.as_str().into(),
                channels: vec![ChannelUse {
                    name: channel.name.clone(),
                    frequency_hz: None,
                    slots: schedule.slots.unwrap_or(Slots::ALL),
                }],
                reserved_slots: slots(["3B", "7F"][number % 2]),
                give_up_after: plan.give_up_after,
                keep_for: plan.keep_for,
                queue_limit: plan.queue_limit,
                hold_limit: plan.queue_limit,
                erase_text: plan.erases_text,
            },
            settings: Settings {
                channels: vec![channel],
                own_ids: Some(own_ids(site, &station)),
                ..Settings::default()
            },
            disk: Disk::new(plan.erases_text),
            is_marked_alone: false,
            process: None,
            rate: 1.0,
            origin: Time::ZERO,
            wall_error: Duration::ZERO,
            frozen_until: Time::ZERO,
            cut_off_until: Time::ZERO,
        }
    }

    pub(super) fn crystal(&self, now: Time) -> Time {
        Time::from_seconds(now.seconds() * self.rate)
    }

    pub(super) fn clocks(&self, now: Time) -> Now {
        Now {
            steady: Time::ZERO + self.crystal(now).since(self.origin),
            wall: Timestamp::from_nanosecond(EPOCH_NANOS + (now + self.wall_error).nanos())
                .unwrap(),
        }
    }

    /// How long it truly takes until the steady clock shows `until`.
    pub(super) fn time_until(&self, now: Time, until: Time) -> Duration {
        until.since(self.clocks(now).steady).div_f64(self.rate) + Duration::from_micros(1)
    }

    pub(super) fn mark_alone(&mut self, alone: bool) {
        self.is_marked_alone = alone;
    }

    pub(super) fn start(&mut self, now: Time, run: u64) {
        self.origin = self.crystal(now);
        let (mut store, now) = (self.disk.open().unwrap(), self.clocks(now));
        let memory = Memory::read(&store, &self.profile, now.wall, self.is_marked_alone).unwrap();
        let saved = store.saved_for(&self.settings).unwrap();
        let station =
            store.with_waiting(|waiting| Station::restore(&self.settings, now, saved, waiting));
        store.begin_run().unwrap();
        self.process = Some(Process {
            run,
            station: station.unwrap().unwrap(),
            store,
            node: Node::new(self.profile.clone(), run, now, memory),
            known: None,
            radio_wait: None,
            store_wait: None,
            has_stopped: false,
        });
    }

    /// What its radio sent in this keying, as a pager reads it.
    pub(super) fn unkey(&mut self, machine: usize, now: Time) -> Vec<Heard> {
        let Some((signals, off, _)) = self.radio.unkey(self.crystal(now)) else {
            return Vec::new();
        };
        let truly = |time: Time| Time::from_seconds(time.seconds() / self.rate);
        let sent = signals
            .iter()
            .filter(|it| it.start < off && !it.length.is_zero());
        let hear = |signal| {
            let whole = messages(signal, off)
                .into_iter()
                .filter(|it| it.closed.is_some());
            let (callsigns, pages): (Vec<_>, Vec<_>) = whole.partition(|it| it.ric == CALLSIGN_RIC);
            Heard {
                machine,
                start: truly(signal.start),
                end: truly(off.min(signal.start + signal.length)),
                pages: pages
                    .iter()
                    .map(|it| it.serial().expect("a page that nobody sent"))
                    .collect(),
                identifies: !callsigns.is_empty(),
            }
        };
        sent.map(hear).collect()
    }
}
