//! One station's machine: its clocks, its disk and its radio, and the pagerd that runs on it.

use std::{sync::Arc, time::Duration};

use jiff::{SignedDuration, Timestamp};

use super::world::Plan;
use crate::{
    air::{keying::Modulation, page::Ric, pocsag::Baud},
    daemon::{
        network::{ChannelUse, Memory, Node, Profile, first_id},
        store::Store,
    },
    engine::{
        schedule,
        schedule::{Slots, Time},
        station::{ChannelSettings, Identification, Membership, Now, Settings, Station},
    },
    testing::fault_simulator::{air::messages, disk::Disk, radio::Radio, scenario::CALLSIGN_RIC},
};

/// The wall clock at the start: December 2026.
const EPOCH_NANOS: i128 = 1_797_000_000_000_000_000;

pub(super) const SILENCE_SECONDS: f64 = 5.0;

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
    pub(super) is_listing: bool,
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
    pub(super) memory: Memory,
    pub(super) radio: Radio,
    pub(super) process: Option<Process>,
    /// The rate of its crystal, which drives the steady clock and the radio.
    pub(super) rate: f64,
    /// On the crystal, the steady clock's zero. A suspension moves it.
    pub(super) origin: Time,
    pub(super) wall_error: SignedDuration,
    pub(super) frozen_until: Time,
    pub(super) slow_disk_until: Time,
    pub(super) to_etcd: Wire,
    pub(super) from_etcd: Wire,
    pub(super) to_peers: Wire,
    pub(super) from_peers: Wire,
    /// As on a path that drops large packets.
    pub(super) loses_letters_with_pages: bool,
    /// The etcd cluster that its client is using.
    pub(super) cluster: usize,
}

/// One direction of one of a machine's connections.
#[derive(Debug, Default)]
pub(super) struct Wire {
    pub(super) cut_until: Time,
    /// A further delay, and until when it lasts.
    pub(super) lag: (Duration, Time),
    pub(super) bits_per_second: Option<f64>,
    busy_until: Time,
}

impl Wire {
    pub(super) fn lag_at(&self, now: Time) -> Duration {
        self.lag.0 * u32::from(now < self.lag.1)
    }

    /// How long so many bytes take to arrive. `None` if they never do.
    pub(super) fn carry(&mut self, now: Time, bytes: usize) -> Option<Duration> {
        if now < self.cut_until {
            return None;
        }
        let seconds = (self.bits_per_second).map_or(0.0, |rate| 8.0 * bytes as f64 / rate);
        self.busy_until = self.busy_until.max(now) + Duration::from_secs_f64(seconds);
        Some(self.busy_until.since(now) + self.lag_at(now))
    }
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
            queue_limit: plan.queue_limit,
            ..Default::default()
        };
        let modulation = Modulation {
            speed: Baud::ALL[2].into(),
            deviation_hz: 4500.0,
            invert: false,
        };
        let mut channel = ChannelSettings::main(modulation, schedule.clone());
        channel.identification = plan.identifies.then(|| Identification {
            callsign: "N0CALL".into(),
            capcode: None,
            ric: Ric::new(CALLSIGN_RIC).ok(),
            every_seconds: 120,
            wpm: 20,
        });
        let station = format!("{site}-{}", number + 1);
        let profile = Profile {
            site: site.into(),
            station: station.as_str().into(),
            channels: vec![ChannelUse {
                protocol: Some(Default::default()),
                name: channel.name.clone(),
                frequency_hz: None,
                slots: schedule.slots.unwrap_or(Slots::ALL),
                fault: None,
                obstacle: None,
                silence: None,
            }],
            reserved_slots: slots(["3B", "7F"][number % 2]),
            peer: plan.has_peer_links.then(|| ([127, 0, 0, 1], 8445).into()),
            checksums: Default::default(),
            etcd_members: 3,
            give_up_after: plan.give_up_after,
            keep_for: plan.keep_for,
            erase_text: plan.erases_text,
        };
        let (radio, first_id) = (Radio::new(&channel.radio), first_id(site, &station));
        let site = site.into();
        let mut settings = Settings {
            channels: vec![channel],
            network: Some(Membership { site, first_id }),
            ..Settings::default()
        };
        settings.station.silence_seconds = SILENCE_SECONDS;
        Self {
            radio,
            memory: Memory::blank(&profile, first_id, [0; 32]),
            profile,
            settings,
            disk: Disk::new(plan.erases_text),
            process: None,
            rate: 1.0,
            origin: Time::ZERO,
            wall_error: SignedDuration::ZERO,
            frozen_until: Time::ZERO,
            slow_disk_until: Time::ZERO,
            to_etcd: Wire::default(),
            from_etcd: Wire::default(),
            to_peers: Wire::default(),
            from_peers: Wire::default(),
            loses_letters_with_pages: false,
            cluster: 0,
        }
    }

    pub(super) fn crystal(&self, now: Time) -> Time {
        Time::from_seconds(now.seconds() * self.rate)
    }

    pub(super) fn clocks(&self, now: Time) -> Now {
        Now {
            steady: Time::ZERO + self.crystal(now).since(self.origin),
            wall: Timestamp::from_nanosecond(
                EPOCH_NANOS + now.nanos() + self.wall_error.as_nanos(),
            )
            .unwrap(),
        }
    }

    /// How long it truly takes until the steady clock shows `until`.
    pub(super) fn time_until(&self, now: Time, until: Time) -> Duration {
        until.since(self.clocks(now).steady).div_f64(self.rate) + Duration::from_micros(1)
    }

    /// Its pagerd must be down.
    pub(super) fn replace_disk(&mut self) {
        self.disk = Disk::new(self.profile.erase_text);
        self.memory = Memory::blank(&self.profile, 1, [0; 32]);
    }

    pub(super) fn names(&self) -> (&Arc<str>, &Arc<str>) {
        (&self.profile.site, &self.profile.station)
    }

    /// Its pagerd, unless that is down or frozen.
    pub(super) fn running(&self, now: Time) -> Option<&Process> {
        self.process.as_ref().filter(|_| now >= self.frozen_until)
    }

    pub(super) fn is_healthy(&self, now: Time) -> bool {
        self.running(now)
            .is_some_and(|Process { station, node, .. }| {
                station.status(self.clocks(now), Default::default()).healthy
                    && node.status().fault.is_none()
            })
    }

    pub(super) fn start(&mut self, now: Time, run: u64) {
        self.origin = self.crystal(now);
        let (mut store, now) = (self.disk.open().unwrap(), self.clocks(now));
        let recalled =
            (store.recall(self.names(), now.wall - self.profile.keep_for, 100_000)).unwrap();
        let saved = store.saved_for(&self.settings).unwrap();
        let station =
            store.with_waiting(|waiting| Station::restore(&self.settings, now, saved, waiting));
        store.begin_run().unwrap();
        self.process = Some(Process {
            run,
            station: station.unwrap().unwrap(),
            store,
            node: Node::new(
                self.profile.clone(),
                run,
                now,
                self.memory.clone(),
                recalled,
            ),
            known: None,
            is_listing: false,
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
