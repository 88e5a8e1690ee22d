//! The frames' places in time: 128 make a cycle, and 15 cycles an hour of UTC.

use std::{ops::Add, time::Duration};

pub(crate) const FRAME: Duration = Duration::from_millis(1875);

/// A frame, counted from the Unix epoch.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct FrameIndex(pub(crate) i64);

impl FrameIndex {
    pub(crate) const IN_CYCLE: u32 = 128;
    const CYCLES: i64 = 15;

    /// The first frame that starts at or after this time.
    pub(crate) fn first_from(unix_nanos: i128) -> Self {
        Self(-(-unix_nanos).div_euclid(FRAME.as_nanos() as i128) as i64)
    }

    pub(crate) fn unix_nanos(self) -> i128 {
        i128::from(self.0) * FRAME.as_nanos() as i128
    }

    /// Its cycle's number in the hour.
    pub(crate) fn cycle(self) -> u32 {
        (self.0.div_euclid(Self::IN_CYCLE.into())).rem_euclid(Self::CYCLES) as u32
    }

    /// Its number in the cycle.
    pub(crate) fn number(self) -> u32 {
        self.0.rem_euclid(Self::IN_CYCLE.into()) as u32
    }

    /// Zero if `earlier` is in fact later.
    pub(crate) fn since(self, earlier: Self) -> u32 {
        (self.0 - earlier.0).clamp(0, u32::MAX.into()) as u32
    }
}

impl Add<u32> for FrameIndex {
    type Output = Self;

    fn add(self, frames: u32) -> Self {
        Self(self.0 + i64::from(frames))
    }
}
