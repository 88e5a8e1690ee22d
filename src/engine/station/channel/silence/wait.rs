//! The count of a silence: for how long a channel's pages have waited beyond their chances.

use std::time::Duration;

use crate::engine::schedule::Time;

/// It belongs to the channel, so it goes on while one page expires and the next waits.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(super) struct Wait {
    /// The tick or slot from which the count runs, or will. `None` while it stands still.
    pub(super) chance: Option<Time>,
    /// What was counted before that.
    pub(super) earlier: Duration,
    /// The radio let a chance go by, so the pages are not given another.
    pub(super) is_missed: bool,
}

impl Wait {
    pub(super) fn passed_chance(&self, now: Time) -> Option<Time> {
        self.chance.filter(|&chance| chance <= now)
    }

    pub(super) fn length(&self, now: Time) -> Duration {
        self.earlier + now.since(self.chance.unwrap_or(now))
    }

    pub(super) fn pause(&mut self, now: Time) {
        (self.earlier, self.chance) = (self.length(now), None);
    }

    /// Counts time that no clock has measured. Once that makes up `limit`, a chance is taken to be missed.
    pub(super) fn assume(&mut self, unknown: Duration, limit: Duration) {
        self.earlier += unknown;
        self.is_missed |= self.earlier >= limit;
    }

    /// Keeps the worse of the two.
    pub(super) fn merge(&mut self, other: Self, now: Time) {
        self.earlier += other.length(now).saturating_sub(self.length(now));
        self.is_missed |= other.is_missed;
    }

    pub(super) fn is_close_to(&self, other: &Self, tolerance: Duration) -> bool {
        let chances_agree = match (self.chance, other.chance) {
            (Some(own), Some(other)) => own.since(other).max(other.since(own)) < tolerance,
            (own, other) => own == other,
        };
        chances_agree && (self.earlier, self.is_missed) == (other.earlier, other.is_missed)
    }
}
