//! `pagerd replay`.

mod feed;

use std::path::PathBuf;

use anyhow::{bail, ensure};
use serde_json::json;

use super::traffic::{
    ChannelResult, LogArgs, Meter, OutputArgs, RunArgs, StationArgs, TargetArgs, check_size,
    combine, extend, number_in, only_channel,
};
use crate::{
    air::page::MAIN_CHANNEL,
    lab::{
        capacity::{Assessment, Experiment, PageLog, RunLength, StationModel, render::Report},
        traces::Trace,
    },
};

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
    /// Play the pages over and over until they fill an hour, as `capacity` does
    #[arg(long)]
    fill_hour: bool,
    #[command(flatten)]
    target: TargetArgs,
    /// Do not simulate, but send the pages in real time to this controller's line port, which will
    /// transmit them. A secret is read from PAGERD_SECRET
    #[arg(long, value_name = "HOST:PORT")]
    #[arg(conflicts_with_all = ["mode", "packer", "separator", "policy", "public_share", "packet_seconds", "max_page_seconds", "baud", "preamble", "flex_mode", "collapse", "resync"])]
    #[arg(conflicts_with_all = ["LimitArgs", "runs", "call_rate", "html", "plots", "csv", "show", "fill_hour", "merge", "percent", "within"])]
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
    let needs_texts = args.show || args.server.is_some() || args.run.csv.is_some();
    let mut loaded = args
        .log
        .read(&args.file, &args.station, None, needs_texts)?;
    loaded.announce(&args.station, args.server.is_none());
    let (seed, outputs) = (args.run.seed, &args.run.outputs);
    if let Some(server) = &args.server {
        let [(trace, _)] = &loaded.channels[..] else {
            let channels = loaded.trace.channel_list();
            bail!("it has pages for the channels {channels}: choose one with --channel");
        };
        return feed::run(trace, server, &args.tls, args.scale, seed, outputs.json);
    }
    let (trace, mut report) = (&loaded.trace, loaded.report("Replay of"));
    let mut about = json!({
        "scale": args.scale,
        "target": args.target.get(),
        "skipped": trace.summary.skipped.lines(),
        "log": trace.summary,
    });
    if args.show {
        let pages = trace.first_pages(SHOWN_PAGES, seed)?;
        report.first_pages(&pages, &trace.clock);
        about["first_pages"] = serde_json::to_value(pages)?;
    }
    if let Some(comparison) = &loaded.comparison {
        comparison.add_to(&mut report);
        extend(&mut about, serde_json::to_value(comparison)?);
    }
    let meter = Meter::new();
    let results = OutputArgs::with_page_log(args.run.csv.as_deref(), |log| {
        let replay = |(trace, station): &(Trace, StationModel)| {
            let name = only_channel(trace).filter(|name| name != MAIN_CHANNEL);
            let log = log.as_ref().map(|log| log.of_channel(name));
            replay_channel(&args, trace, station, log, &meter)
        };
        loaded.channels.iter().map(replay).collect()
    })?;
    let mut json = combine(&mut report, results);
    extend(&mut json, about);
    meter.clear();
    outputs.show(&report, &json)
}

fn replay_channel(
    args: &Args,
    trace: &Trace,
    station: &StationModel,
    log: Option<PageLog>,
    meter: &Meter,
) -> anyhow::Result<ChannelResult> {
    let (target, outputs) = (args.target.get(), &args.run.outputs);
    let mut experiment = Experiment {
        scale: args.scale,
        seed: args.run.seed,
        runs: args.run.runs,
        deadline: Some(target.deadline()),
        ..Experiment::replay(station.clone(), trace, meter)
    };
    if args.fill_hour {
        experiment.length = RunLength::FullHour;
    }
    check_size(&experiment)?;
    let mut report = Report::default();
    let mut assessment = Assessment::new(&experiment, target, args.run.call_rate)?;
    if let Some(assessment) = &mut assessment {
        if outputs.wants_report() {
            assessment.search_for_report(outputs.wants_plots(), meter)?;
        }
        report.busy_hour(assessment);
        if outputs.wants_plots() {
            report.limits_for_html(assessment, meter)?;
        }
    }
    let rate = experiment.per_hour();
    let load = rate.map_or("all at once".into(), |rate| {
        format!("{rate:.1} an hour on average")
    });
    let repeated = if args.fill_hour {
        ", repeated to fill an hour"
    } else {
        ""
    };
    report.heading("The whole replay");
    let traffic = format!("Recorded pages at scale {}{repeated}: {load}.", args.scale);
    report.setting(&experiment, &traffic);
    let mut json = args
        .run
        .run(&experiment, assessment.as_ref(), log, &mut report)?;
    json["rate"] = rate.into();
    Ok(ChannelResult::new(trace, assessment, report, json))
}
