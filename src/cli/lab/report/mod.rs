//! `pagerd report`.

use std::path::PathBuf;

use anyhow::{Context, ensure};
use jiff::{Timestamp, tz::TimeZone};
use serde_json::{Value, json};

use super::traffic::{
    ChannelResult, Meter, OutputArgs, StationArgs, TargetArgs, combine, extend, only_channel,
};
use crate::{
    cli::time::parse_time_in,
    lab::{
        capacity::{
            Assessment, Experiment, Extent, Outcomes, PageLog, Recorder, record_real_run,
            render::{Report, conclusion},
        },
        traces::{Clock, Database, HOUR_SECONDS, Trace, TraceOptions},
    },
};

#[derive(Debug, clap::Args)]
#[command(
    after_help = "The schedule flags apply only to what is simulated: the limit, and other packers and loads."
)]
pub(crate) struct Args {
    /// The controller's database, which may be in use
    database: PathBuf,
    /// Only pages that arrived from then on, such as 2026-01-30 or 2026-01-30T14:00+01:00
    #[arg(long, value_name = "TIME")]
    since: Option<String>,
    /// Only pages that arrived before then
    #[arg(long, value_name = "TIME")]
    until: Option<String>,
    /// That of the report, and of times which name none, such as Europe/Berlin
    #[arg(long, value_name = "ZONE", value_parser = TimeZone::get, default_value = "UTC")]
    time_zone: TimeZone,
    /// Only this channel [default: each]
    #[arg(long, value_name = "NAME")]
    channel: Option<String>,
    #[command(flatten)]
    target: TargetArgs,
    #[command(flatten)]
    outputs: OutputArgs,
    /// Write a row for each page
    #[arg(long, value_name = "FILE")]
    csv: Option<PathBuf>,
    /// Replace each text in that file by filler of the same length
    #[arg(long)]
    redact: bool,
    #[command(flatten)]
    station: StationArgs,
}

pub(crate) fn run(args: Args) -> anyhow::Result<()> {
    let path = &args.database;
    args.outputs.check(args.csv.as_deref(), Some(path))?;
    let since = args.time("--since", args.since.as_deref())?;
    let until = args.time("--until", args.until.as_deref())?;
    let period = since.unwrap_or(Timestamp::MIN)..until.unwrap_or(Timestamp::MAX);
    ensure!(!period.is_empty(), "--since must come before --until");
    let cannot_read = || format!("cannot read {}", path.display());
    let mut database = Database::open(path, period).with_context(cannot_read)?;
    (database.redact, database.channel) = (args.redact, args.channel.clone());
    args.station.load_for_any(args.channel.as_deref())?;
    let meter = Meter::new();
    let record = |log| args.record(&database, None, log, &meter);
    let whole = OutputArgs::with_page_log(args.csv.as_deref(), record)?;
    let (mut json, has_pages) = (whole.json()?, whole.extent.arrivals.is_some());

    let mut report = Report::new(format!("Paging traffic in {}", path.display()));
    if !has_pages {
        report.text(match &args.channel {
            Some(name) => {
                format!("The database holds no page from this period for the channel {name:?}.")
            }
            None => "The database holds no page from this period.".into(),
        });
        json["busy_hour"] = Value::Null;
        meter.clear();
        return args.outputs.show(&report, &json);
    }
    let options = TraceOptions {
        time_zone: Some(args.time_zone.clone()),
        drops_texts: true,
        ..TraceOptions::default()
    };
    let trace = Trace::from_database(&database, &options, &meter).with_context(cannot_read)?;
    report.source(&path.display().to_string(), &trace);
    report.text("It shows what the controller did with the pages that it accepted. Refused pages are not stored.");
    let traces = trace.by_channel()?;
    let is_one = traces.len() == 1;
    let (mut whole, mut results) = (Some(whole).filter(|_| is_one), Vec::new());
    for trace in traces {
        database.channel = only_channel(&trace);
        let own = whole
            .take()
            .map_or_else(|| args.record(&database, None, None, &meter), Ok)?;
        results.push(args.of_channel(&mut database, trace, &own, &meter)?);
    }
    // With several channels, the counts and delays stay those of all together.
    let busiest = combine(&mut report, results);
    let occupancy = busiest["occupancy"].clone();
    let mut all = busiest;
    extend(&mut all, json);
    all["occupancy"] = occupancy;
    meter.clear();
    args.outputs.show(&report, &all)
}

/// What a controller did on some channels in some period.
struct RealRun {
    recorder: Recorder,
    extent: Extent,
}

impl RealRun {
    fn outcomes(&self) -> Outcomes {
        Outcomes(vec![self.recorder.outcome()])
    }

    fn json(&self) -> serde_json::Result<Value> {
        let mut json = self.outcomes().json()?;
        let (first, last) = self.extent.arrivals.unzip();
        extend(
            &mut json,
            json!({"first_arrival": first, "last_arrival": last, "unheard": self.extent.unheard}),
        );
        Ok(json)
    }
}

impl Args {
    fn time(&self, flag: &str, text: Option<&str>) -> anyhow::Result<Option<Timestamp>> {
        let parse = |text: &str| {
            let advice = || format!("{flag} {text:?} is not a time such as 2026-01-30T14:00");
            parse_time_in(text, &self.time_zone).with_context(advice)
        };
        text.map(parse).transpose()
    }

    fn record(
        &self,
        database: &Database,
        seconds: Option<f64>,
        log: Option<PageLog>,
        meter: &Meter,
    ) -> anyhow::Result<RealRun> {
        let mut recorder = Recorder::new(self.outputs.wants_plots(), log);
        recorder.deadline = Some(self.target.get().deadline());
        let extent = record_real_run(database, seconds, &mut recorder, meter)?;
        Ok(RealRun { recorder, extent })
    }

    fn of_channel(
        &self,
        database: &mut Database,
        trace: Trace,
        real: &RealRun,
        meter: &Meter,
    ) -> anyhow::Result<ChannelResult> {
        let speed = real.extent.speed.unwrap_or_default();
        let channel = database.channel.as_deref();
        let (trace, station, changes) = (self.station).for_trace(trace, channel, speed)?;
        let (experiment, target) = (
            Experiment::replay(station, &trace, meter),
            self.target.get(),
        );
        let mut report = Report::default();
        changes.into_iter().for_each(|change| report.text(change));
        report.hearing(&real.extent);
        let mut assessment = Assessment::new(&experiment, target, None)?;
        if let Some(assessment) = &mut assessment {
            let outcome = match assessment.timestamps() {
                Some(hour) => {
                    let hour = hour.start..hour.end.min(database.period.end);
                    let whole = std::mem::replace(&mut database.period, hour);
                    let run = self.record(database, Some(HOUR_SECONDS), None, meter)?;
                    database.period = whole;
                    run.recorder.outcome()
                }
                None => real.recorder.outcome(),
            };
            assessment.set_real(outcome);
            if self.outputs.wants_report() && assessment.has_enough_pages() {
                assessment.search_for_report(self.outputs.wants_plots(), meter)?;
                report.setting(
                    &experiment,
                    "The limit is simulated; --config gives your schedule.",
                );
            }
            report.busy_hour(assessment);
            if self.outputs.wants_plots() {
                report.limits_for_html(assessment, meter)?;
            }
        }
        report.conclusion = Some(conclusion::of_run(&real.outcomes()));
        report.heading("The whole period");
        report.figures(&real.outcomes(), Some(target.deadline()));
        if self.outputs.wants_plots() {
            let zone = Some(self.time_zone.clone());
            let clock = (real.extent.arrivals).map(|(first, _)| Clock::starting(first, zone));
            report.history(&real.recorder, 1, clock.as_ref(), 1.0);
            report.packers_side_by_side(&experiment)?;
        }
        Ok(ChannelResult::new(&trace, assessment, report, real.json()?))
    }
}
