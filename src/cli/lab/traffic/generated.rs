//! The flags for generated traffic.

use anyhow::ensure;

use crate::{
    air::flex::Message,
    lab::capacity::{Experiment, PageMix, StationModel, TextLengths, Weights},
};

/// Some minutes of work with the quickest packer.
const MAX_PAGES: u64 = 1_000_000_000;

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Generated pages")]
pub(in crate::cli::lab) struct MixArgs {
    /// The shares of the three types [default: 10,20,70]
    #[arg(long, value_name = "TONE,NUMERIC,ALPHA")]
    mix: Option<Weights<3>>,
    /// The shares of the three priorities [default: 85,10,5]
    #[arg(long, value_name = "NORMAL,PRIORITY,URGENT")]
    priorities: Option<Weights<3>>,
    /// Digits in a numeric page, or a range such as 4-12 [default: 10]
    #[arg(long, value_name = "LENGTH")]
    numeric_length: Option<TextLengths>,
    /// Characters in an alpha page, or a range such as 20-80 [default: 80]
    #[arg(long, value_name = "LENGTH")]
    alpha_length: Option<TextLengths>,
    /// The shares of the eight frames, such as 3,3,1,1,1,1,1,1 [default: all equal]
    #[arg(long, value_name = "SHARES")]
    frames: Option<Weights<8>>,
    /// The shares of the three bauds, such as 1,1,1 [default: all at --baud]
    #[arg(long, value_name = "512,1200,2400", conflicts_with = "baud")]
    bauds: Option<Weights<3>>,
}

impl MixArgs {
    pub(in crate::cli::lab) fn mix(&self) -> PageMix {
        let usual = PageMix::default();
        PageMix {
            kinds: self.mix.unwrap_or(usual.kinds),
            priorities: self.priorities.unwrap_or(usual.priorities),
            numeric: self.numeric_length.unwrap_or(usual.numeric),
            alpha: self.alpha_length.unwrap_or(usual.alpha),
            frames: self.frames.unwrap_or(usual.frames),
            bauds: self.bauds,
        }
    }

    /// The station, told of the mix of bauds.
    pub(in crate::cli::lab) fn mixed(
        &self,
        mut station: StationModel,
    ) -> anyhow::Result<StationModel> {
        if station.is_flex() {
            ensure!(
                self.bauds.is_none() && self.frames.is_none(),
                "--bauds and --frames are for POCSAG: a FLEX channel has one mode, and its pagers are spread evenly"
            );
            ensure!(
                self.mix().numeric.most() <= Message::MAX_DIGITS,
                "--numeric-length is too long: a numeric FLEX page has at most {} digits",
                Message::MAX_DIGITS
            );
        }
        station.set_bauds(self.bauds.map(|bauds| bauds.shares()).unwrap_or_default())?;
        Ok(station)
    }
}

pub(in crate::cli::lab) fn check_size(experiment: &Experiment) -> anyhow::Result<()> {
    let pages = experiment.pages();
    ensure!(
        pages <= MAX_PAGES,
        "that is {pages} pages, and the limit is {MAX_PAGES}: lower the load, --hours or --runs"
    );
    Ok(())
}
