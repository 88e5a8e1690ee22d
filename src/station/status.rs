//! The station at one moment, for the console, the metrics and the log.

use std::{collections::BTreeMap, time::Duration};

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::{Change, ChannelId, Now, State, Station};
use crate::{
    page::{Priority, Ric},
    pocsag::{Baud, FRAMES},
    schedule::{self, ByPriority, Figures, Slots, Time},
};

/// Opening a device can take seconds; a thread that is silent for longer has hung.
const HUNG: Duration = Duration::from_secs(15);

named_enum! {
    pub(crate) enum RadioState as "radio state" {
        Idle = "idle",
        Transmitting = "transmitting",
        Inhibited = "inhibited",
        Fault = "fault",
    }
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Status {
    pub(crate) time: Timestamp,
    pub(crate) uptime: f64,
    /// None of the three faults below stands.
    pub(crate) healthy: bool,
    /// The radio and the store both answer. If not, only a restart helps.
    pub(crate) responsive: bool,
    pub(crate) radio: String,
    pub(crate) state: RadioState,
    pub(crate) inhibited: bool,
    pub(crate) radio_fault: Option<String>,
    /// The transmitter could not be unkeyed.
    #[serde(default)]
    pub(crate) may_be_keyed: bool,
    pub(crate) store_fault: Option<String>,
    /// Why the time slots let nothing air, or not the identification.
    pub(crate) schedule_fault: Option<String>,
    pub(crate) baud: Baud,
    pub(crate) schedule: schedule::Settings,
    /// The slot that is running, and those in which the station may transmit.
    pub(crate) slot: u32,
    pub(crate) slots: Slots,
    /// By frame.
    pub(crate) queues: ByPriority<[Queue; FRAMES]>,
    /// Pages whose time has not come.
    pub(crate) held: usize,
    pub(crate) packet: Option<PacketMap>,
    pub(crate) counters: Counters,
    /// Since the start.
    pub(crate) figures: Figures,
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Queue {
    pub(crate) pages: usize,
    /// Seconds.
    pub(crate) oldest_wait: Option<f64>,
}

/// A packet as far as it has been chosen. Slots that no page holds are idle.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct PacketMap {
    pub(crate) id: u64,
    pub(crate) aired_at: Timestamp,
    pub(crate) slots: u32,
    pub(crate) pages: Vec<MappedPage>,
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(crate) struct MappedPage {
    pub(crate) id: u64,
    pub(crate) ric: Ric,
    pub(crate) priority: Priority,
    pub(crate) slot: u32,
    pub(crate) codewords: u32,
}

/// Since the start. `restored + accepted` is `queued` plus the five final states.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct Counters {
    pub(crate) restored: u64,
    pub(crate) accepted: u64,
    /// Waiting, held or on the air.
    pub(crate) queued: u64,
    pub(crate) aired: u64,
    pub(crate) expired: u64,
    pub(crate) cancelled: u64,
    pub(crate) displaced: u64,
    pub(crate) failed: u64,
    /// By cause.
    pub(crate) refused: BTreeMap<String, u64>,
    pub(crate) resent: u64,
    pub(crate) unheard: u64,
    pub(crate) underflows: u64,
    pub(crate) radio_faults: u64,
    pub(crate) keyed_seconds: f64,
}

impl Counters {
    /// Counts a change that is on disk.
    pub(super) fn count(&mut self, change: &Change) {
        match change {
            Change::Accept(_) | Change::Repeat { .. } => self.count_state(State::Queued),
            Change::Air { .. } => self.count_state(State::Aired),
            Change::End { state, .. } => self.count_state(*state),
            Change::Resend { .. } => self.resent += 1,
            Change::Hear { heard: false, .. } => self.unheard += 1,
            _ => {}
        }
    }

    fn count_state(&mut self, state: State) {
        *match state {
            State::Queued => &mut self.accepted,
            State::Aired => &mut self.aired,
            State::Expired => &mut self.expired,
            State::Cancelled => &mut self.cancelled,
            State::Displaced => &mut self.displaced,
            State::Failed => &mut self.failed,
        } += 1;
        self.queued = if state == State::Queued {
            self.queued + 1
        } else {
            self.queued.saturating_sub(1)
        };
    }
}

impl Station {
    /// Pages that wait, are held or are on the air, as far as the disk knows.
    pub(crate) fn queued(&self) -> u64 {
        self.context.counters.queued
    }

    /// One channel, with the station's counters. `figures` are those of its records so far.
    pub(crate) fn status(&self, now: Now, channel: ChannelId, figures: Figures) -> Status {
        let channel = &self.channels[channel.0];
        let hung = |busy_since: Option<Time>, fault: &str| {
            busy_since
                .filter(|&since| now.steady.since(since) > HUNG)
                .map(|_| fault.to_owned())
        };
        let radio_hung = hung(channel.busy_since, "the radio's driver does not answer");
        let store_hung = hung(self.rounds.busy_since, "the disk does not answer");
        let responsive = radio_hung.is_none() && store_hung.is_none();
        let radio_fault = radio_hung.or_else(|| channel.health.fault.clone());
        let store_fault = store_hung.or_else(|| self.rounds.fault.clone());
        let schedule_fault = channel.schedule_fault.clone();
        let queue = |frame, priority| {
            let depth = channel.scheduler.depth(frame, priority);
            let wait = |arrival| now.steady.since(arrival).as_secs_f64();
            Queue {
                pages: depth.pages,
                oldest_wait: depth.oldest.map(wait),
            }
        };
        let inhibited = self.context.inhibited;
        Status {
            time: now.timestamp(now.steady),
            uptime: now.steady.seconds(),
            healthy: radio_fault.is_none() && store_fault.is_none() && schedule_fault.is_none(),
            responsive,
            radio: channel.settings.radio.name.clone(),
            state: match () {
                () if radio_fault.is_some() => RadioState::Fault,
                () if channel.is_keyed() => RadioState::Transmitting,
                () if inhibited => RadioState::Inhibited,
                () => RadioState::Idle,
            },
            inhibited,
            radio_fault,
            may_be_keyed: channel.health.may_be_keyed(),
            store_fault,
            schedule_fault,
            baud: channel.baud(),
            schedule: channel.settings.schedule.clone(),
            slot: Slots::number_at(Time::from_nanos(now.wall.as_nanosecond())),
            slots: channel.scheduler.slots(),
            queues: ByPriority::from_fn(|priority| {
                std::array::from_fn(|frame| queue(frame, priority))
            }),
            held: channel.scheduler.held(),
            packet: channel.packet.clone(),
            counters: self.context.counters.clone(),
            figures,
        }
    }
}
