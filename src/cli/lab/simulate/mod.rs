//! `pagerd simulate`.

use anyhow::Context;
use serde_json::json;

use super::traffic::{
    HOURS, Meter, MixArgs, OutputArgs, RATES, RunArgs, StationArgs, extend, number_in,
};
use crate::lab::capacity::{ArrivalLaw, Experiment, Generator, RunLength, Traffic, render::Report};

#[derive(Debug, clap::Args)]
#[command(allow_negative_numbers = true)]
pub(crate) struct Args {
    /// Pages in an hour, arriving at random (Poisson)
    #[arg(long, value_name = "PER_HOUR", value_parser = number_in(RATES))]
    #[arg(required_unless_present = "paper_law")]
    rate: Option<f64>,
    /// Draw the gaps by the capacity paper's equation 4 instead, with this a, such as 0.00175
    #[arg(long, value_name = "A", value_parser = number_in(1e-6..=1.0), conflicts_with = "rate")]
    paper_law: Option<f64>,
    /// The run stops then, whatever still waits
    #[arg(long, default_value_t = 1.0, value_parser = number_in(HOURS))]
    hours: f64,
    #[command(flatten)]
    run: RunArgs,
    #[command(flatten)]
    mix: MixArgs,
    #[command(flatten)]
    station: StationArgs,
}

pub(crate) fn run(args: Args) -> anyhow::Result<()> {
    args.run.check(None)?;
    let poisson = args.rate.map(|per_hour| ArrivalLaw::Poisson { per_hour });
    let law = poisson.or(args.paper_law.map(|a| ArrivalLaw::Paper { a }));
    let law = law.context("give --rate or --paper-law")?;
    let mix = args.mix.mix();
    let meter = Meter::new();
    let experiment = Experiment {
        station: args.mix.mixed(args.station.load()?.0)?,
        traffic: Traffic::Generated(Generator { law, mix }),
        scale: 1.0,
        length: RunLength::Hours(args.hours),
        seed: args.run.seed,
        runs: args.run.runs,
        deadline: None,
        progress: &meter,
    };
    let arrivals = match law {
        ArrivalLaw::Poisson { per_hour } => format!("Poisson arrivals, {per_hour} an hour"),
        ArrivalLaw::Paper { a } => format!("Equation 4 with a = {a} and two fitted constants"),
    };
    let (hours, seed) = (args.hours, args.run.seed);
    let mut report = Report::new("Simulated paging traffic");
    report.setting(
        &experiment,
        &format!("{arrivals}, for {hours} h, seed {seed}."),
    );
    let run = |log| args.run.run(&experiment, None, log, &mut report);
    let mut json = OutputArgs::with_page_log(args.run.csv.as_deref(), run)?;
    extend(
        &mut json,
        json!({"rate": law.per_hour(), "hours": hours, "seed": seed}),
    );
    meter.clear();
    args.run.outputs.show(&report, &json)
}
