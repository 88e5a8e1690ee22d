//! Pre-emption up to a threshold. Equation numbers are those of Zhou and Beard's paper.

mod chain;
mod settings;

use serde::Serialize;

pub use settings::Preemption;

use super::{Cell, Erlang, Error, Outcome, limits::within};

/// The channels' division when pre-emption has no limit.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct OccupancyBounds {
    /// The most that emergency calls hold at any threshold (equation 19).
    pub max_emergency_occupancy: f64,
    /// The share that emergency calls leave, which public calls hold only if there are enough to
    /// fill it (equation 20).
    pub min_public_occupancy: f64,
}

impl Preemption {
    /// Solves the Markov chain of `cell` under these settings.
    pub fn solve(&self, cell: &Cell) -> Result<Outcome, Error> {
        self.check(cell)?;
        chain::solve(cell, self)
    }

    /// These settings with the highest threshold that leaves public calls `public_share` of the
    /// channels (algorithm 1).
    ///
    /// Light public traffic cannot fill its share. The threshold is then the number of channels if
    /// emergency traffic leaves the share free anyway, and otherwise 0.
    pub fn tuned(self, cell: &Cell, public_share: f64) -> Result<Self, Error> {
        let at = |threshold| Self { threshold, ..self };
        at(0).check(cell)?;
        within("the public share (0.75 is 75%)", public_share, 0.0..=1.0)?;
        if cell.occupancy_bounds()?.min_public_occupancy >= public_share {
            return Ok(at(cell.channels));
        }
        let (mut low, mut high) = (0, cell.channels);
        while low < high {
            let middle = (low + high).div_ceil(2);
            if at(middle).solve(cell)?.public_occupancy >= public_share {
                low = middle;
            } else {
                high = middle - 1;
            }
        }
        Ok(at(low))
    }
}

impl Cell {
    /// What unlimited pre-emption would leave each class.
    pub fn occupancy_bounds(&self) -> Result<OccupancyBounds, Error> {
        self.check()?;
        // Emergency calls then meet only one another.
        let erlangs = self.erlangs(self.emergency);
        let carried = erlangs * (1.0 - Erlang::B.blocking(self.channels, erlangs));
        let occupancy = (carried / f64::from(self.channels)).min(1.0);
        Ok(OccupancyBounds {
            max_emergency_occupancy: occupancy,
            min_public_occupancy: 1.0 - occupancy,
        })
    }
}
