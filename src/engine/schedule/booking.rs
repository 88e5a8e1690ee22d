//! Books the channel for what is not a packet: Morse, test signals, and what earlier runs may have sent.

use std::{ops::Range, time::Duration};

use super::{Job, Scheduler, Time};

impl Scheduler {
    /// When a transmission of `length` that is not a packet could be begun, from `now`.
    pub(crate) fn next_reservation(&self, now: Time, length: Duration) -> Option<Time> {
        let opening = self
            .shared
            .airtime_limits
            .next_opening(now, length)
            .filter(|_| !self.is_mid_packet());
        opening.map(|opening| opening.at)
    }

    /// The longest transmission of any kind that the slots and the duty cycle allow.
    pub(crate) fn longest_reservation(&self) -> Duration {
        self.shared.airtime_limits.longest_opening().0
    }

    /// The shortest transmission that carries `job`.
    pub(crate) fn airtime_alone(&self, job: &Job) -> Duration {
        self.planner.airtime_alone(&self.shared.settings, job)
    }

    /// Books all that the duty cycle can have allowed from `since` to `until`, as late as it can
    /// have been, and says how much that is. `lengths` runs from the shortest transmission to the
    /// sum of all that there were to send.
    pub(crate) fn reserve_unknown(
        &mut self,
        since: Time,
        until: Time,
        lengths: Range<Duration>,
    ) -> Duration {
        let length = self
            .shared
            .airtime_limits
            .max_spent(since, until, lengths.start)
            .min(lengths.end);
        if !length.is_zero() {
            self.reserve(until - length, length);
        }
        length
    }

    /// The ends and lengths of the transmissions that the duty cycle counts, in brief.
    pub(crate) fn spent(&self) -> Vec<(Time, Duration)> {
        (self.shared.airtime_limits.duty.as_ref()).map_or_else(Vec::new, |duty| duty.summary())
    }

    /// Gives the ends and lengths of what it had not counted yet.
    pub(crate) fn merge_spent(
        &mut self,
        spent: impl Iterator<Item = (Time, Duration)>,
    ) -> Vec<(Time, Duration)> {
        (self.shared.airtime_limits.duty.as_mut()).map_or_else(Vec::new, |duty| duty.merge(spent))
    }

    /// Books the channel for `length` from `on_air`.
    pub(crate) fn reserve(&mut self, on_air: Time, length: Duration) {
        self.shared.airtime_limits.occupy(on_air, length);
    }
}
