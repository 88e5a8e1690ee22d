//! The flags for recorded traffic.

use std::{fs::File, io, os::unix::fs::FileExt, path::Path};

use anyhow::Context;
use jiff::{Timestamp, tz::TimeZone};

use super::{Meter, RATES, number_in};
use crate::{
    cli::output,
    page::Charsets,
    pocsag::Baud,
    store::Reader,
    traces::{Database, DateOrder, NumberUnit, Progress, Trace, TraceFormat, TraceOptions},
};

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Reading the log")]
pub(in crate::cli) struct LogArgs {
    /// Let the pages arrive at random, so many in an hour, in place of any times that the log has
    #[arg(long, value_name = "PER_HOUR", value_parser = number_in(RATES))]
    pub(in crate::cli) rate: Option<f64>,
    /// pagerd, database, multimon-ng, pdw, pagermon, dapnet-gateway or csv [default: detected]
    #[arg(long)]
    format: Option<TraceFormat>,
    /// dmy, mdy or ymd, for dates such as 01/02/26
    #[arg(long, value_name = "ORDER")]
    date_order: Option<DateOrder>,
    /// What a time that is a plain number counts: seconds, or a spreadsheet's days
    #[arg(long, value_name = "UNIT")]
    numbers: Option<NumberUnit>,
    /// That of times which name none, such as Europe/Berlin [default: UTC]
    #[arg(long, value_name = "ZONE", value_parser = TimeZone::get)]
    time_zone: Option<TimeZone>,
    /// The clock at time 0, if the log counts seconds: for not_before and time slots
    #[arg(long, value_name = "TIME")]
    start: Option<Timestamp>,
}

impl LogArgs {
    /// Reads the log at `path`, and says what was found. `-` is standard input.
    pub(in crate::cli) fn read(
        &self,
        path: &Path,
        baud: Option<Baud>,
        charsets: Charsets,
        rate_if_untimed: Option<f64>,
    ) -> anyhow::Result<Trace> {
        let options = TraceOptions {
            format: self.format,
            date_order: self.date_order,
            numbers: self.numbers,
            time_zone: self.time_zone.clone(),
            start: self.start,
            rate: self.rate,
            rate_if_untimed,
            charsets,
        };
        let trace = read(path, &options).with_context(|| format!("cannot read {}", path.display()));
        let mut trace = trace?;
        let summary = &mut trace.summary;
        let others = baud
            .and_then(|baud| Some((baud, summary.bauds.iter().find(|&&own| own != baud.get())?)));
        if let Some((baud, other)) = others {
            let note = format!(
                "The log has pages at {other} baud, but all are run at {baud}: see --baud."
            );
            summary.notes.push(note);
        }
        summary.lines().into_iter().for_each(output::remark);
        Ok(trace)
    }
}

fn read(path: &Path, options: &TraceOptions) -> anyhow::Result<Trace> {
    let meter = Meter::new();
    meter.begin("Reading", None);
    if path == Path::new("-") {
        return Ok(Trace::read(io::stdin().lock(), options, &meter)?);
    }
    let file = File::open(path)?;
    let mut start = [0; Reader::MAGIC.len()];
    // A pipe cannot be read at an offset, so it loses nothing to this look.
    let is_database = file.read_exact_at(&mut start, 0).is_ok() && start == Reader::MAGIC;
    if is_database || options.format == Some(TraceFormat::Database) {
        let database = Database::open(path, Timestamp::MIN..Timestamp::MAX)?;
        return Ok(Trace::from_database(&database, options, &meter)?);
    }
    Ok(Trace::read(file, options, &meter)?)
}
