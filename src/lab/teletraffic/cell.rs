//! Channels that emergency and public callers share.

use super::limits::{self, Error, within};

/// The number of emergency priorities.
pub(super) const LEVELS: usize = 5;

/// Channels and the Poisson traffic offered to them.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Cell {
    /// How many calls fit at once.
    pub channels: u32,
    /// The mean length of a call, which is exponentially distributed.
    pub hold: f64,
    /// Emergency calls a minute.
    pub emergency: f64,
    /// Public calls a minute that come from a neighbouring cell.
    pub handoff: f64,
    /// Public calls a minute that start here.
    pub originating: f64,
    /// The proportions of the emergency priorities, highest first.
    pub priorities: [f64; LEVELS],
}

impl Cell {
    /// A cell with no traffic yet, in which each priority is twice as common as the one above.
    pub fn new(channels: u32, hold: f64) -> Self {
        Self {
            channels,
            hold,
            emergency: 0.0,
            handoff: 0.0,
            originating: 0.0,
            priorities: [1.0, 2.0, 4.0, 8.0, 16.0],
        }
    }

    pub(super) fn erlangs(&self, calls_a_minute: f64) -> f64 {
        calls_a_minute * self.hold / 60.0
    }

    pub(super) fn check(&self) -> Result<(), Error> {
        limits::channels(self.channels)?;
        limits::hold(self.hold)?;
        for (what, rate) in [
            ("the emergency rate in calls a minute", self.emergency),
            ("the handoff rate in calls a minute", self.handoff),
            ("the originating rate in calls a minute", self.originating),
        ] {
            within(what, rate, 0.0..=1e6)?;
        }
        for part in self.priorities {
            within("a priority's proportion", part, 0.0..=1e6)?;
        }
        let whole: f64 = self.priorities.iter().sum();
        within("the sum of the priorities' proportions", whole, 1e-6..=5e6)
    }
}
