//! The threshold and the queues.

use crate::lab::teletraffic::{
    Cell, Error, limits,
    limits::{SECONDS, within},
    threshold::ThresholdScheme,
};

/// The settings of threshold pre-emption.
///
/// Each pair is for the queue of handoff and pre-empted calls, then for that of originating calls.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Preemption {
    /// An emergency call may pre-empt while emergency calls hold fewer channels than this.
    pub threshold: u32,
    /// The mean time until a waiting caller gives up, which is exponentially distributed.
    pub patience: [f64; 2],
    /// How many calls may wait.
    pub queues: [u32; 2],
}

impl Preemption {
    /// Settings with a threshold of 0, which never pre-empts.
    pub fn new(patience: [f64; 2], queues: [u32; 2]) -> Self {
        Self {
            threshold: 0,
            patience,
            queues,
        }
    }

    pub(in crate::lab::teletraffic) fn scheme(
        &self,
        cell: &Cell,
    ) -> Result<ThresholdScheme, Error> {
        self.check(cell)?;
        Ok(ThresholdScheme {
            threshold: self.threshold,
            patience: self.patience,
            queues: self.queues,
        })
    }

    pub(super) fn check(&self, cell: &Cell) -> Result<(), Error> {
        cell.check()?;
        within("the threshold", self.threshold, 0.0..=cell.channels.into())?;
        for patience in self.patience {
            within("the patience in seconds", patience, SECONDS)?;
        }
        self.queues.into_iter().try_for_each(limits::queue)
    }
}
