//! Flags that several models share.

use std::{fmt::Display, str::FromStr};

use crate::lab::teletraffic::{Cell, Run};

#[derive(Debug, clap::Args)]
pub(super) struct CellFlags {
    /// Channels in the cell
    #[arg(long, value_name = "N")]
    channels: u32,
    /// Emergency calls a minute
    #[arg(long, value_name = "PER_MINUTE")]
    emergency: f64,
    /// Public calls a minute that come from a neighbouring cell
    #[arg(long, value_name = "PER_MINUTE", default_value_t = 0.0)]
    handoff: f64,
    /// Public calls a minute that start in the cell
    #[arg(long, value_name = "PER_MINUTE")]
    originating: f64,
    /// The mean length of a call
    #[arg(long, value_name = "SECONDS")]
    hold: f64,
}

impl CellFlags {
    pub(super) fn cell(&self) -> Cell {
        let mut cell = Cell::new(self.channels, self.hold);
        cell.emergency = self.emergency;
        cell.handoff = self.handoff;
        cell.originating = self.originating;
        cell
    }
}

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Simulation")]
pub(super) struct RunFlags {
    /// Calls in each simulation
    #[arg(long, value_name = "N", default_value_t = 2_000_000)]
    calls: u32,
    /// The same seed gives the same figures
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
}

impl RunFlags {
    pub(super) fn run(&self) -> Run {
        Run::new(self.calls, self.seed)
    }
}

/// For a model that has a formula.
#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Simulation")]
pub(super) struct CheckFlags {
    /// Show a simulation beside the formula
    #[arg(long)]
    simulate: bool,
    #[command(flatten)]
    pub(super) length: RunFlags,
}

impl CheckFlags {
    pub(super) fn run(&self) -> Option<Run> {
        self.simulate.then(|| self.length.run())
    }
}

/// Parses exactly `N` values with commas between them.
pub(super) fn list<T: FromStr<Err: Display>, const N: usize>(text: &str) -> Result<[T; N], String> {
    let values: Result<Vec<T>, T::Err> = text.split(',').map(|part| part.trim().parse()).collect();
    let values = values.map_err(|error| error.to_string())?;
    values
        .try_into()
        .map_err(|_| format!("give {N} values with commas between them"))
}
