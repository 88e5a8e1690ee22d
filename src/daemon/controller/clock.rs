//! The two clocks that the station is told of.

use std::time::Instant;

use jiff::Timestamp;

use crate::engine::{schedule::Time, station::Now};

/// Reads the monotonic clock and the wall clock.
#[derive(Debug, Clone)]
pub(super) struct Clock {
    origin: Instant,
    pub(super) wall: fn() -> Timestamp,
}

impl Clock {
    pub(super) fn new() -> Self {
        Self {
            origin: Instant::now(),
            wall: Timestamp::now,
        }
    }

    pub(super) fn time(&self, instant: Instant) -> Time {
        Time::ZERO + instant.saturating_duration_since(self.origin)
    }

    pub(super) fn steady(&self) -> Time {
        self.time(Instant::now())
    }

    pub(super) fn now(&self) -> Now {
        Now {
            steady: self.steady(),
            wall: (self.wall)(),
        }
    }
}
