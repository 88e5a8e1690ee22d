//! `plan erlang-b` and `plan erlang-c`.

use anyhow::{bail, ensure};
use serde_json::json;

use super::{
    figures::{Figures, Row, Unit},
    flags::CheckFlags,
};
use crate::lab::teletraffic::{Congestion, Erlang};

const ROWS: &[Row] = &[
    ("/channels", "Channels", Unit::Count),
    ("/erlangs", "Offered load (erlangs)", Unit::Number),
    ("/blocking", "Calls that find no channel", Unit::Share),
    ("/completion", "Calls completed", Unit::Share),
    ("/utilisation", "Channels in use", Unit::Share),
    ("/wait_in_holds", "Mean wait (hold times)", Unit::Number),
    ("/mean_wait", "Mean wait", Unit::Seconds),
];

#[derive(Debug, clap::Args)]
#[group(skip)]
pub(super) struct Args {
    /// Channels; leave out to find the fewest that meet --grade
    #[arg(long, value_name = "N")]
    channels: Option<u32>,
    /// The offered load; leave out to find the highest that meets --grade
    #[arg(long)]
    erlangs: Option<f64>,
    /// The share of calls that may find no channel, such as 0.02
    #[arg(long, value_name = "SHARE", visible_alias = "blocking")]
    grade: Option<f64>,
    #[command(flatten)]
    check: CheckFlags,
}

#[derive(Debug, clap::Args)]
pub(super) struct QueueArgs {
    /// The mean length of a call, to give the wait in seconds
    #[arg(long, value_name = "SECONDS", display_order = 3)]
    pub(super) hold: Option<f64>,
    #[command(flatten)]
    pub(super) common: Args,
}

pub(super) fn figures(model: Erlang, args: &Args, hold: Option<f64>) -> anyhow::Result<Figures> {
    ensure!(
        hold.is_none_or(|hold| hold > 0.0 && hold.is_finite()),
        "the hold time must be a positive number of seconds"
    );
    let (channels, erlangs) = match (args.channels, args.erlangs, args.grade) {
        (Some(channels), Some(erlangs), None) => (channels, erlangs),
        (None, Some(erlangs), Some(grade)) => (model.channels_for(erlangs, grade)?, erlangs),
        (Some(channels), None, Some(grade)) => (channels, model.erlangs_for(channels, grade)?),
        _ => bail!("give two of --channels, --erlangs and --grade, and the third is worked out"),
    };
    let fields = |found: Congestion| {
        let mut fields = json!({"blocking": found.blocking, "utilisation": found.utilisation});
        if model == Erlang::B {
            fields["completion"] = json!(1.0 - found.blocking);
        } else {
            fields["wait_in_holds"] = json!(found.wait_in_holds);
            fields["mean_wait"] = json!(hold.map(|hold| hold * found.wait_in_holds));
        }
        fields
    };
    let formula = model.solve(channels, erlangs)?;
    let simulate = |run| model.simulate(channels, erlangs, run);
    Figures::new(ROWS)
        .with(json!({"channels": channels, "erlangs": erlangs}))?
        .with(fields(formula))?
        .beside(args.check.run().map(simulate).transpose()?.map(fields))
}
