//! The search for the highest load that meets a target.

use std::path::PathBuf;

use anyhow::ensure;
use serde_json::json;

use crate::{
    cli::lab::traffic::{
        CALL_RATES, HOURS, LogArgs, Meter, MixArgs, OutputArgs, RUNS, StationArgs, check_size,
        number_in,
    },
    engine::schedule::Packer,
    lab::capacity::{
        ArrivalLaw, Experiment, Generator, RunLength, Traffic, render::Report, search,
        search::DelayTarget,
    },
};

/// Stands in until the search sets the load, and gives the size of the work.
const SOME_RATE: f64 = 6000.0;
const RANDOM_RUNS: u32 = 10;

#[derive(Debug, clap::Args)]
#[command(mut_arg("packer", |packer| packer.help("Try only tight, a1, a2 or fifo [default: each]")))]
#[command(mut_group("LogArgs", |log| log.requires("file")))]
pub(super) struct SearchArgs {
    /// A log or recording of any kind that `replay` reads [default: generated traffic]
    #[arg(conflicts_with_all = ["MixArgs", "hours"])]
    file: Option<PathBuf>,
    /// So many in a hundred of the pages offered must air in time
    #[arg(long, default_value_t = 95.0, value_parser = number_in(1.0..=100.0))]
    percent: f64,
    /// The longest delay that is in time
    #[arg(long, value_name = "SECONDS", default_value_t = 60.0)]
    #[arg(value_parser = number_in(0.001..=86_400.0))]
    within: f64,
    /// How long the generated load lasts
    #[arg(long, default_value_t = 1.0, value_parser = number_in(HOURS))]
    hours: f64,
    /// That of the first run
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    /// Runs at each load, taken together [default: 10, or 1 for recorded times]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(RUNS))]
    runs: Option<u32>,
    /// Pages for each subscriber in the busy hour, to give the number of subscribers
    #[arg(long, value_name = "PER_HOUR", value_parser = number_in(CALL_RATES))]
    call_rate: Option<f64>,
    #[command(flatten)]
    outputs: OutputArgs,
    #[command(flatten)]
    mix: MixArgs,
    #[command(flatten)]
    log: Box<LogArgs>,
    #[command(flatten)]
    station: StationArgs,
}

pub(super) fn run(args: SearchArgs) -> anyhow::Result<()> {
    args.outputs.check(None, args.file.as_deref())?;
    let (station, trace) = match &args.file {
        Some(path) => {
            let mut loaded = args.log.read(path, &args.station, Some(SOME_RATE))?;
            loaded.announce(true);
            (loaded.station, Some(loaded.trace))
        }
        None => (args.station.load()?.0, None),
    };
    let recorded = trace.as_ref().and_then(|trace| trace.recorded_per_hour());
    let (traffic, length, about) = match &trace {
        Some(trace) => (
            Traffic::Recorded(trace),
            RunLength::Pages(u64::MAX),
            match recorded {
                Some(rate) => format!("The log's pages, recorded at {rate:.1} an hour on average."),
                None => "The log's pages, arriving at random.".into(),
            },
        ),
        None => {
            let (law, mix) = (
                ArrivalLaw::Poisson {
                    per_hour: SOME_RATE,
                },
                args.mix.mix(),
            );
            let about = format!("Poisson arrivals for {} h.", args.hours);
            (
                Traffic::Generated(Generator { law, mix }),
                RunLength::Hours(args.hours),
                about,
            )
        }
    };
    ensure!(
        traffic.per_hour().is_some(),
        "all pages arrive at the same time, so there is no load to scale: spread them with --rate"
    );
    let meter = Meter::new();
    let experiment = Experiment {
        station: args.mix.mixed(station)?,
        traffic,
        scale: 1.0,
        length,
        seed: args.seed,
        runs: args
            .runs
            .unwrap_or(if recorded.is_some() { 1 } else { RANDOM_RUNS }),
        progress: &meter,
    };
    check_size(&experiment)?;
    let target = DelayTarget {
        share: args.percent / 100.0,
        within: args.within,
    };
    let packers = args
        .station
        .schedule
        .packer
        .map_or(Packer::ALL.to_vec(), |one| vec![one]);
    let search = |packer| search::capacity(&experiment, packer, target, args.call_rate);
    let found: Vec<_> = packers.into_iter().map(search).collect::<Result<_, _>>()?;

    let mut report = Report::new("Channel capacity");
    report.capacities(&experiment, &about, target, &found);
    if args.outputs.wants_plots() {
        report.capacity_plot(&experiment, target, &found)?;
    }
    meter.clear();
    let log = trace.as_ref().map(|trace| &trace.summary);
    let json = json!({"target": target, "runs": experiment.runs, "packers": found, "log": log});
    args.outputs.show(&report, &json)
}
