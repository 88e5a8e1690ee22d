//! Looks at the station from outside, as a monitor and a receiver would.

use std::time::Duration;

use super::{
    disk::DiskTrouble,
    faults::Fault,
    history::{HealthPoll, HealthSample},
    radio::RadioTrouble,
    world::{SimEvent, World},
};
use crate::engine::{
    schedule::{Slots, Time},
    station::{ChannelId, Event, ReceiverReport},
};

/// A stall shows only after this.
const WATCHDOG: Duration = Duration::from_secs(3);
const POLL_EVERY: Duration = Duration::from_secs(4);

impl World {
    pub(super) fn poll_health(&mut self) {
        for channel in 0..self.radios.len() {
            let poll = self.status(channel).map(|status| HealthPoll {
                at: self.now,
                channel,
                said_healthy: status.healthy,
                said_inhibited: status.inhibited,
                said_silent: status.silence_fault.is_some(),
            });
            self.history.polls.extend(poll);
        }
        if self.is_busy {
            self.after(POLL_EVERY, SimEvent::Fault(Fault::Poll));
        }
    }

    /// The receiver has no aerial, so each page that it listened for is "not heard".
    pub(super) fn inspect(&mut self, channel: usize) {
        let Some(origin) = self.process.as_ref().map(|process| process.origin) else {
            return;
        };
        let (now, status) = (self.now, self.status(channel).unwrap());
        let slots = self.history.slots_at(channel, now);
        let has_lasted =
            |since: Time, seconds| now.since(since.max(origin)) > Duration::from_secs(seconds);
        let radio_since =
            self.faults.radios[channel].map_or(now, |index| self.history.disturbances[index].start);
        let has_failed =
            self.faults.failed_keying[channel].is_some_and(|at| at > radio_since + WATCHDOG);
        let pages_wait = status
            .queues
            .normal
            .iter()
            .any(|queue| queue.oldest_wait > Some(now.since(radio_since).as_secs_f64()));
        let longest = self.scenario.longest_opening(channel, slots);
        let cannot_air = match (self.radios[channel].trouble(), self.disk.trouble()) {
            _ if slots == Slots::NONE => Some("it has no slots"),
            _ if self.scenario.morse_length(channel) > Some(longest) => {
                Some("its Morse fits no slot")
            }
            (Some(RadioTrouble::Unplugged), _) if has_lasted(radio_since, 9) => {
                Some("its radio is unplugged")
            }
            (Some(RadioTrouble::Stalled), _) if has_failed && pages_wait => {
                Some("its radio sends nothing")
            }
            (_, Some(DiskTrouble::Locked)) if has_lasted(self.faults.disk_since, 62) => {
                Some("its database is locked")
            }
            _ => None,
        };
        let last_trouble = self
            .history
            .disturbances
            .iter()
            .map(|span| span.end)
            .max()
            .unwrap_or_default();
        let has_aired_since = self.history.air[channel]
            .last()
            .is_some_and(|last| last.start > last_trouble);
        let is_well = cannot_air.is_none()
            && has_aired_since
            && self.disk.trouble().is_none()
            && has_lasted(self.faults.disk_since, 5);
        self.history.health.push(HealthSample {
            at: now,
            // Polls judge a silence, which a duty cycle causes on a well station too.
            said_healthy: status.healthy || is_well && status.silence_fault.is_some(),
            cannot_air,
            is_well,
        });

        if let Some(since) = self.faults.listening_since {
            let [since, until] = [since, now].map(|time| Time::ZERO + time.since(origin));
            self.tell(Event::Receiver(
                ChannelId(channel),
                ReceiverReport::Listened { since, until },
            ));
        }
    }
}
