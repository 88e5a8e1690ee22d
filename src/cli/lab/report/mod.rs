//! `pagerd report`.

use std::path::PathBuf;

use anyhow::{Context, ensure};
use jiff::{Timestamp, civil::DateTime, tz::TimeZone};

use super::traffic::{Meter, OutputArgs, StationArgs};
use crate::{
    air::pocsag::Baud,
    lab::{
        capacity::{Experiment, Outcomes, RunLength, Traffic, record_real_run, render::Report},
        traces::{Database, Trace, TraceError, TraceOptions},
    },
};

#[derive(Debug, clap::Args)]
#[command(
    after_help = "The schedule flags apply only to the plots that simulate other packers and loads."
)]
pub(crate) struct Args {
    /// The controller's database, which may be in use
    database: PathBuf,
    /// Only pages that arrived from then on, such as 2026-01-30 or 2026-01-30T14:00+01:00 (else UTC)
    #[arg(long, value_name = "TIME", value_parser = time)]
    since: Option<Timestamp>,
    /// Only pages that arrived before then
    #[arg(long, value_name = "TIME", value_parser = time)]
    until: Option<Timestamp>,
    /// Only this channel [default: all together]
    #[arg(long, value_name = "NAME")]
    channel: Option<String>,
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

fn time(text: &str) -> Result<Timestamp, jiff::Error> {
    text.parse()
        .or_else(|_| TimeZone::UTC.to_timestamp(text.parse::<DateTime>()?))
}

pub(crate) fn run(args: Args) -> anyhow::Result<()> {
    let path = &args.database;
    args.outputs.check(args.csv.as_deref(), Some(path))?;
    let period = args.since.unwrap_or(Timestamp::MIN)..args.until.unwrap_or(Timestamp::MAX);
    ensure!(!period.is_empty(), "--since must come before --until");
    let cannot_read = || format!("cannot read {}", path.display());
    let mut database = Database::open(path, period).with_context(cannot_read)?;
    (database.redact, database.channel) = (args.redact, args.channel.clone());
    let meter = Meter::new();
    let record = |recorder: &mut _| record_real_run(&database, recorder, &meter);
    let (recorder, extent) = args.outputs.record(args.csv.as_deref(), record)?;
    let baud = extent.baud.and_then(|baud| Baud::try_from(baud).ok());
    let (mut station, _) = args
        .station
        .load_at(args.channel.as_deref(), baud.unwrap_or_default())?;

    let outcomes = Outcomes(vec![recorder.outcome()]);
    let mut json = outcomes.json()?;
    let (first, last) = extent.arrivals.unzip();
    json["first_arrival"] = serde_json::to_value(first)?;
    json["last_arrival"] = serde_json::to_value(last)?;
    let mut report = Report::new(format!("Paging traffic in {}", path.display()));
    report.text(match extent.arrivals {
        Some((first, last)) => format!(
            "What the controller did with the pages that it accepted from {first:.0} to {last:.0}. \
             Refused pages are not stored."
        ),
        None => match &args.channel {
            Some(name) => {
                format!("The database holds no page from this period for the channel {name:?}.")
            }
            None => "The database holds no page from this period.".into(),
        },
    });
    report.figures(&outcomes);
    if args.outputs.wants_plots() && first.is_some() {
        report.history(&recorder, 1);
        let options = TraceOptions {
            usual_baud: station.baud,
            ignore_bauds: args.station.schedule.baud.is_some(),
            ..TraceOptions::default()
        };
        match Trace::from_database(&database, &options, &meter) {
            Err(TraceError::SeveralChannels(..)) => {
                report
                    .text("Other packers and loads are shown for one channel only: see --channel.");
            }
            trace => {
                let trace = trace.with_context(cannot_read)?;
                station.set_bauds(trace.words_by_baud.map(|words| words as f64))?;
                report.alternatives(&Experiment {
                    station,
                    traffic: Traffic::Recorded(&trace),
                    scale: 1.0,
                    length: RunLength::Pages(u64::MAX),
                    seed: 0,
                    runs: 1,
                    progress: &meter,
                })?;
            }
        }
    }
    meter.clear();
    args.outputs.show(&report, &json)
}
