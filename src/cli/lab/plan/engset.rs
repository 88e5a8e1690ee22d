//! `plan engset`.

use serde_json::json;

use super::{
    figures::{Figures, Row, Unit},
    flags::CheckFlags,
};
use crate::{cli::output, lab::teletraffic::Groups};

const ROWS: &[Row] = &[
    ("/timeout", "Timeout", Unit::Seconds),
    ("/cut_off", "Calls cut off", Unit::Share),
    ("/blocking", "Blocking (time with no channel)", Unit::Share),
    ("/loss", "Loss (attempts with no channel)", Unit::Share),
];

#[derive(Debug, clap::Args)]
pub(super) struct Args {
    /// Talk groups
    #[arg(long, value_name = "N")]
    sources: u32,
    /// Channels that they share
    #[arg(long, value_name = "N")]
    channels: u32,
    /// The load that each group offers while idle
    #[arg(long, value_name = "ERLANGS")]
    load: f64,
    /// The share of blocked attempts that are made again, 1 if no value is given; adds a simulation
    #[arg(long, value_name = "SHARE", num_args = 0..=1, default_missing_value = "1")]
    recall: Option<f64>,
    /// The mean pause before a simulated group tries again [default: the hold time]
    #[arg(long, value_name = "SECONDS", requires = "recall")]
    retry_after: Option<f64>,
    /// Have the formula allow for retrials by raising the load to load / (1 - M × load) instead
    #[arg(long, value_name = "M")]
    correction: Option<f64>,
    /// The mean length of a call
    #[arg(long, value_name = "SECONDS", default_value_t = 30.0)]
    hold: f64,
    /// Cut calls off after this long
    #[arg(long, value_name = "SECONDS")]
    timeout: Option<f64>,
    /// Find the longest timeout that keeps blocking at or under this share
    #[arg(long, value_name = "SHARE", conflicts_with = "timeout")]
    grade: Option<f64>,
    #[command(flatten)]
    check: CheckFlags,
}

pub(super) fn figures(args: &Args) -> anyhow::Result<Figures> {
    let mut groups = Groups::new(args.sources, args.channels, args.load);
    groups.hold = args.hold;
    groups.recall = args.recall.unwrap_or(0.0);
    groups.retry_after = args.retry_after;
    groups.correction = args.correction;
    groups.timeout = args.timeout;
    if let Some(grade) = args.grade {
        groups.timeout = groups.longest_timeout(grade)?;
        if groups.timeout.is_none() {
            output::remark("note: that grade of service is met with no timeout");
        }
    }

    let formula = groups.solve()?;
    if formula.is_none() {
        output::remark(
            "warning: the retrial iteration runs away at this load, so the formula has no answer; \
             go by the simulation",
        );
    }
    let simulation = match args.check.run() {
        Some(run) => Some(groups.simulate(run)?),
        None if groups.recall == 0.0 => None,
        None => match groups.simulate(args.check.length.run()) {
            Err(error) if formula.is_some() => {
                output::remark(format_args!("note: not simulated, because {error}"));
                None
            }
            result => Some(result?),
        },
    };
    Figures::new(ROWS)
        .with(json!({
            "blocking": formula.map(|found| found.blocking),
            "loss": formula.map(|found| found.loss),
            "runaway": formula.is_none(),
            "timeout": groups.timeout,
            "cut_off": groups.timeout.map(|timeout| (-timeout / groups.hold).exp()),
        }))?
        .beside(simulation)
}
