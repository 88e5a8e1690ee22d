//! The time, as the station is told it.

use jiff::Timestamp;

use crate::engine::schedule::Time;

/// One moment on both the steady clock and the wall clock. Delays and limits run on the steady
/// clock, which a step of the wall clock cannot disturb. Records, holds and time slots use the wall
/// clock.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Now {
    pub(crate) steady: Time,
    pub(crate) wall: Timestamp,
}

impl Now {
    /// Unix time less steady time, in nanoseconds.
    pub(super) fn unix_offset(self) -> i128 {
        self.wall.as_nanosecond() - self.steady.nanos()
    }

    pub(super) fn timestamp(self, time: Time) -> Timestamp {
        // The store keeps microseconds.
        let microseconds = (time.nanos() + self.unix_offset()) / 1000;
        Timestamp::from_microsecond(microseconds as i64).unwrap_or(Timestamp::MAX)
    }

    pub(crate) fn time(self, timestamp: Timestamp) -> Time {
        Time::from_nanos(timestamp.as_nanosecond() - self.unix_offset())
    }
}
