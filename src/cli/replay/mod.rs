//! `pagerd replay`.

mod feed;

use std::path::PathBuf;

use anyhow::ensure;
use serde_json::json;

use super::traffic::{LogArgs, Meter, RunArgs, StationArgs, number_in};
use crate::capacity::{Experiment, RunLength, Traffic, render::Report};

#[derive(Debug, clap::Args)]
#[command(allow_negative_numbers = true)]
pub(super) struct Args {
    /// pagerd's JSON Lines or database, a log of multimon-ng, PDW, PagerMon or DAPNETGateway, or
    /// CSV. `-` is standard input
    file: PathBuf,
    /// Multiply the load: with 2, the same pages arrive in half the time
    #[arg(long, value_name = "FACTOR", default_value_t = 1.0, value_parser = number_in(1e-6..=1e6))]
    scale: f64,
    /// Do not simulate, but send the pages in real time to this controller's line port, which will
    /// transmit them. A secret is read from PAGERD_SECRET
    #[arg(long, value_name = "HOST:PORT")]
    #[arg(conflicts_with_all = ["ScheduleArgs", "LimitArgs", "runs", "call_rate", "html", "plots", "csv"])]
    server: Option<String>,
    #[command(flatten)]
    run: RunArgs,
    #[command(flatten)]
    log: LogArgs,
    #[command(flatten)]
    station: StationArgs,
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    args.run.check(Some(&args.file))?;
    ensure!(
        args.run.runs == 1 || args.log.rate.is_some(),
        "recorded times give the same result in every run: --runs needs --rate"
    );
    let (station, charsets) = args.station.load()?;
    if let Some(server) = &args.server {
        let trace = args.log.read(&args.file, None, charsets, None)?;
        return feed::run(
            &trace,
            server,
            args.scale,
            args.run.seed,
            args.run.outputs.json,
        );
    }
    let trace = args
        .log
        .read(&args.file, Some(station.baud), charsets, None)?;
    let meter = Meter::new();
    let experiment = Experiment {
        station,
        traffic: Traffic::Recorded(&trace),
        scale: args.scale,
        length: RunLength::Pages(u64::MAX),
        seed: args.run.seed,
        runs: args.run.runs,
        progress: &meter,
    };
    let rate = experiment.per_hour();
    let load = rate.map_or("all at once".into(), |rate| {
        format!("{rate:.1} an hour on average")
    });
    let mut report = Report::new(format!("Replay of {}", args.file.display()));
    report.setting(
        &experiment,
        &format!("Recorded pages at scale {}: {load}.", args.scale),
    );
    report.aside(trace.summary.lines().join(" "));
    let about = json!({
        "rate": rate,
        "scale": args.scale,
        "skipped": trace.summary.skipped.lines(),
        "log": trace.summary,
    });
    args.run.run(&experiment, &meter, report, about)
}
