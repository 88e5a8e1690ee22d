//! `pagerd replay`.

mod feed;

use std::path::PathBuf;

use anyhow::ensure;
use serde_json::json;

use super::traffic::{Loaded, LogArgs, Meter, RunArgs, StationArgs, number_in};
use crate::lab::capacity::{Experiment, RunLength, Traffic, render::Report};

const SHOWN_PAGES: usize = 10;

#[derive(Debug, clap::Args)]
#[command(allow_negative_numbers = true)]
pub(crate) struct Args {
    /// pagerd's JSON Lines or database; a log of multimon-ng, PDW, PagerMon, SDRangel, BOSWatch or
    /// DAPNETGateway; CSV; or a recording that `listen` reads. `-` is standard input
    file: PathBuf,
    /// Also show the first ten pages as they were understood
    #[arg(long)]
    show: bool,
    /// Multiply the load: with 2, the same pages arrive in half the time
    #[arg(long, value_name = "FACTOR", default_value_t = 1.0, value_parser = number_in(1e-6..=1e6))]
    scale: f64,
    /// Do not simulate, but send the pages in real time to this controller's line port, which will
    /// transmit them. A secret is read from PAGERD_SECRET
    #[arg(long, value_name = "HOST:PORT")]
    #[arg(conflicts_with_all = ["ScheduleArgs", "LimitArgs", "runs", "call_rate", "html", "plots", "csv", "show"])]
    server: Option<String>,
    #[command(flatten)]
    tls: crate::cli::client::TlsArgs,
    #[command(flatten)]
    run: RunArgs,
    #[command(flatten)]
    log: Box<LogArgs>,
    #[command(flatten)]
    station: StationArgs,
}

pub(crate) fn run(args: Args) -> anyhow::Result<()> {
    args.run.check(Some(&args.file))?;
    ensure!(
        args.run.runs == 1 || args.log.rate.is_some(),
        "recorded times give the same result in every run: --runs needs --rate"
    );
    let mut loaded = args.log.read(&args.file, &args.station, None)?;
    loaded.announce(args.server.is_none());
    let Loaded {
        trace,
        station,
        comparison,
    } = loaded;
    if let Some(server) = &args.server {
        return feed::run(
            &trace,
            server,
            &args.tls,
            args.scale,
            args.run.seed,
            args.run.outputs.json,
        );
    }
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
    let mut about = match &comparison {
        Some(comparison) => serde_json::to_value(comparison)?,
        None => json!({}),
    };
    about["rate"] = rate.into();
    about["scale"] = args.scale.into();
    about["skipped"] = trace.summary.skipped.lines().into();
    about["log"] = serde_json::to_value(&trace.summary)?;
    report.aside(trace.summary.lines().join(" "));
    if args.show {
        let pages = trace.first_pages(SHOWN_PAGES, args.run.seed)?;
        report.first_pages(&pages);
        about["first_pages"] = serde_json::to_value(pages)?;
    }
    if let Some(comparison) = &comparison {
        comparison.add_to(&mut report);
    }
    report.setting(
        &experiment,
        &format!("Recorded pages at scale {}: {load}.", args.scale),
    );
    args.run.run(&experiment, &meter, report, about)
}
