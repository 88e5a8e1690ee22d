//! The flags that set the delay target.

use super::number_in;
use crate::lab::capacity::search::DelayTarget;

#[derive(Debug, clap::Args)]
pub(in crate::cli::lab) struct TargetArgs {
    /// So many in a hundred of the pages offered must air in time
    #[arg(long, default_value_t = 100.0 * DelayTarget::USUAL.share, value_parser = number_in(1.0..=100.0))]
    percent: f64,
    /// The longest delay that is in time
    #[arg(long, value_name = "SECONDS", default_value_t = DelayTarget::USUAL.within)]
    #[arg(value_parser = number_in(0.001..=86_400.0))]
    within: f64,
}

impl TargetArgs {
    pub(in crate::cli::lab) fn get(&self) -> DelayTarget {
        DelayTarget {
            share: self.percent / 100.0,
            within: self.within,
        }
    }
}
