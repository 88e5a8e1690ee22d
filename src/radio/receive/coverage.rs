//! Which stretch of time a live receiver has read without a gap.
//!
//! Samples carry no time, but each block stands for its length of it. A receiver that is starved
//! reads less than passes, and so falls behind the clock by just that much.

use std::{
    ops::Range,
    time::{Duration, Instant},
};

/// A device's clock may run slow, which must not add up to a lag.
const ALLOWANCE: f64 = 1.01;
const REPORT_EVERY: Duration = Duration::from_millis(250);

/// The latest stretch of time that a live receiver has read without a gap.
#[derive(Debug)]
pub(super) struct Coverage {
    /// `None` after a gap, whose length is unknown.
    since: Option<Instant>,
    until: Instant,
    reported: Instant,
}

impl Coverage {
    pub(super) fn new(now: Instant) -> Self {
        Self {
            since: Some(now),
            until: now,
            reported: now,
        }
    }

    pub(super) fn read(&mut self, now: Instant, length: Duration) {
        match self.since {
            Some(_) => self.until = (self.until + length.mul_f64(ALLOWANCE)).min(now),
            None => self.caught_up(now),
        }
    }

    pub(super) fn caught_up(&mut self, now: Instant) {
        self.since.get_or_insert(now);
        self.until = now;
    }

    pub(super) fn lag(&self, now: Instant) -> Duration {
        now.saturating_duration_since(self.until)
    }

    pub(super) fn interrupt(&mut self) {
        self.since = None;
    }

    /// The stretch, if it has grown by enough since it was last given.
    pub(super) fn news(&mut self) -> Option<Range<Instant>> {
        let since = self
            .since
            .filter(|_| self.until >= self.reported + REPORT_EVERY)?;
        self.reported = self.until;
        Some(since..self.until)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_starved_receiver_covers_only_what_it_has_read_and_a_gap_starts_afresh() {
        let start = Instant::now();
        let at = |seconds| start + Duration::from_secs(seconds);
        let mut coverage = Coverage::new(start);
        coverage.read(at(1), Duration::from_secs(1));
        assert_eq!(coverage.news(), Some(start..at(1)));
        coverage.read(at(30), Duration::from_secs(1));
        assert!(coverage.news().unwrap().end < at(3));
        coverage.interrupt();
        assert_eq!(coverage.news(), None);
        coverage.read(at(31), Duration::from_secs(1));
        coverage.read(at(32), Duration::from_secs(1));
        assert_eq!(coverage.news(), Some(at(31)..at(32)));
    }
}
