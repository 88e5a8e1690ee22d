//! The flags for recorded traffic.

use std::{
    fs::File,
    io::{self, Cursor, Read},
    path::Path,
};

use anyhow::{Context, ensure};
use jiff::{Timestamp, tz::TimeZone};

use super::{
    Meter, RATES, StationArgs,
    air::{Comparison, Recording},
    number_in,
};
use crate::{
    cli::{output, test_set::signal},
    daemon::store::Reader,
    lab::{
        capacity::{StationModel, render::Report},
        traces::{
            ChannelLabel, DateOrder, NamedColumn, NumberUnit, Progress, Trace, TraceError,
            TraceFormat, TraceOptions,
        },
    },
    radio::{
        source,
        source::{FileOptions, InputFormat},
    },
    support::text::Encoding,
};

/// Enough to tell text from samples.
const HEAD_BYTES: u64 = 512;

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Reading the log")]
pub(in crate::cli::lab) struct LogArgs {
    /// Let the pages arrive at random, so many in an hour, in place of any times that the log has
    #[arg(long, value_name = "PER_HOUR", value_parser = number_in(RATES))]
    pub(in crate::cli::lab) rate: Option<f64>,
    /// pagerd, database, multimon-ng, pdw, pagermon, sdrangel, boswatch, dapnet-gateway or csv; for
    /// a recording, cs8, cu8, cs16, cf32, raw, wav or flac [default: detected]
    #[arg(long, value_parser = format)]
    format: Option<Format>,
    /// The file's code page, such as windows-1251 [default: UTF-8, UTF-16 or Windows-1252]
    #[arg(long, value_name = "NAME")]
    encoding: Option<Encoding>,
    /// A CSV's columns, by name or by number from 1, as in ric=Capcode,text=3,type=none. The fields
    /// are ric, capcode (for FLEX), time, date, text, numeric, type, function, priority, baud, channel and ttl_seconds
    #[arg(long, value_name = "FIELD=COLUMN,...", value_delimiter = ',')]
    columns: Vec<NamedColumn>,
    /// The number that a CSV gives to the first function [default: 0, or 1 for BOSWatch]
    #[arg(long, value_name = "0|1", value_parser = clap::value_parser!(u8).range(..=1))]
    first_function: Option<u8>,
    /// The last digit of each address is the function, as PagerMon can be set to write it
    #[arg(long, conflicts_with = "no_function_digit")]
    function_digit: bool,
    /// Each address is a plain RIC, though all end in 0 to 3
    #[arg(long)]
    no_function_digit: bool,
    /// Keep a last "- words -" on a PDW page's own line, which is otherwise taken for a label
    #[arg(long)]
    keep_labels: bool,
    /// Take only this channel's pages: its name, or its frequency, as in 439.9875 or -25kHz
    #[arg(long, value_name = "NAME", allow_hyphen_values = true)]
    channel: Option<String>,
    /// Run the pages of all channels on one, in place of reporting each channel
    #[arg(long, conflicts_with = "channel")]
    merge: bool,
    /// Only pages from then on, by the log's clock: 2026-01-30, 2026-01-30T14:00, or 14:00 in a log
    /// of one day. If it has no clock, seconds from its start
    #[arg(long, value_name = "TIME", conflicts_with = "rate")]
    since: Option<String>,
    /// Only pages before then
    #[arg(long, value_name = "TIME", conflicts_with = "rate")]
    until: Option<String>,
    /// Go on even if most lines are skipped
    #[arg(long)]
    allow_skipped: bool,
    /// Replace each text by filler of the same length, in all that is shown, written or sent
    #[arg(long)]
    redact: bool,
    /// dmy, mdy or ymd, for dates such as 01/02/26
    #[arg(long, value_name = "ORDER")]
    date_order: Option<DateOrder>,
    /// The first line's year, if dates have none
    #[arg(long, value_parser = clap::value_parser!(i16).range(1970..=2200))]
    year: Option<i16>,
    /// What a time that is a plain number counts: seconds, or a spreadsheet's days
    #[arg(long, value_name = "UNIT")]
    numbers: Option<NumberUnit>,
    /// That of the report, and of times which name none, such as Europe/Berlin [default: UTC]
    #[arg(long, value_name = "ZONE", value_parser = TimeZone::get)]
    time_zone: Option<TimeZone>,
    /// The clock at time 0, if the log counts seconds: for not_before and time slots
    #[arg(long, value_name = "TIME")]
    start: Option<Timestamp>,
    /// Samples a second [default: as the file says, or 240000 for IQ and 22050 for raw audio]
    #[arg(long, value_name = "RATE", value_parser = signal::sample_rate, help_heading = RECORDING)]
    sample_rate: Option<u32>,
    /// The channel's distance from the centre of the samples [default: 0]
    #[arg(long, value_name = "HZ", allow_hyphen_values = true, help_heading = RECORDING)]
    offset: Option<f64>,
    /// In place of that, the channel's frequency, if the recording gives its centre
    #[arg(long, value_name = "HZ", value_parser = number_in(1e6..=1e10), help_heading = RECORDING)]
    frequency: Option<f64>,
    /// The two channels of a WAV or FLAC file are I and Q
    #[arg(long, help_heading = RECORDING)]
    iq: bool,
    /// Read every channel in the IQ samples
    #[arg(long, help_heading = RECORDING)]
    all: bool,
}

const RECORDING: &str = "Reading a recording";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Format {
    Log(TraceFormat),
    Samples(InputFormat),
}

fn format(name: &str) -> Result<Format, String> {
    let samples = name.parse().map(Format::Samples);
    let either = samples.or_else(|_| name.parse().map(Format::Log));
    either.map_err(|unknown| format!("{unknown}; or cs8, cu8, cs16, cf32, raw, wav or flac"))
}

/// Recorded traffic, and the stations on which to run it.
pub(in crate::cli::lab) struct Loaded {
    /// What the file is called in a report.
    pub(in crate::cli::lab) name: String,
    /// All pages that the flags select.
    pub(in crate::cli::lab) trace: Trace,
    /// The same pages, channel by channel.
    pub(in crate::cli::lab) channels: Vec<(Trace, StationModel)>,
    /// `None` unless the traffic is from a recording of one channel.
    pub(in crate::cli::lab) comparison: Option<Comparison>,
}

impl LogArgs {
    /// Reads the file at `path`, where `-` is standard input. Pages keep their bauds, unless a flag names one.
    pub(in crate::cli::lab) fn read(
        &self,
        path: &Path,
        flags: &StationArgs,
        rate_if_untimed: Option<f64>,
        needs_texts: bool,
    ) -> anyhow::Result<Loaded> {
        let (station, charsets, asked) = flags.load_for_any(self.channel.as_deref())?;
        let options = TraceOptions {
            rate_if_untimed,
            charsets,
            protocol: station.speed.protocol(),
            drops_texts: !needs_texts,
            channel: self.channel.clone(),
            ..self.trace_options()
        };
        let name = match path == Path::new("-") {
            true => "standard input".into(),
            false => path.display().to_string(),
        };
        let (trace, comparison) = self.read_file(path, &station, &options)?;
        let mut trace = self
            .select(trace)
            .with_context(|| format!("cannot replay {name}"))?;
        if asked.is_none() && !self.merge {
            // --allow-skipped has always read the POCSAG of a log that is mostly FLEX.
            trace = trace.without_second_protocols(self.allow_skipped)?;
        }
        let traces = match self.merge {
            true => vec![trace.clone()],
            false => trace.by_channel()?,
        };
        let notes = &mut trace.summary.notes;
        let with_station = |trace: Trace| {
            // A configuration knows its channels by name only.
            let own = trace.channel_labels().find_map(|label| match label {
                ChannelLabel::Name(name) if !self.merge => Some(name.clone()),
                _ => None,
            });
            let (trace, station, changes) =
                flags.for_trace(trace, own.as_deref(), Default::default())?;
            notes.extend(changes);
            anyhow::Ok((trace, station))
        };
        let channels = traces
            .into_iter()
            .map(with_station)
            .collect::<Result<_, _>>()?;
        Ok(Loaded {
            name,
            channels,
            trace,
            comparison,
        })
    }

    fn select(&self, mut trace: Trace) -> Result<Trace, TraceError> {
        if let Some(wanted) = &self.channel {
            trace = trace.on_channel(wanted)?;
        }
        match (self.since.as_deref(), self.until.as_deref()) {
            (None, None) => Ok(trace),
            (since, until) => trace.between(since, until),
        }
    }

    fn trace_options(&self) -> TraceOptions {
        let is_said = self.function_digit || self.no_function_digit;
        TraceOptions {
            format: match self.format {
                Some(Format::Log(format)) => Some(format),
                _ => None,
            },
            encoding: self.encoding,
            columns: self.columns.clone(),
            function_digit: is_said.then_some(self.function_digit),
            first_function: self.first_function,
            keep_labels: self.keep_labels,
            allow_skipped: self.allow_skipped,
            redact: self.redact,
            year: self.year,
            date_order: self.date_order,
            numbers: self.numbers,
            time_zone: self.time_zone.clone(),
            start: self.start,
            rate: self.rate,
            ..TraceOptions::default()
        }
    }

    fn file_options(&self) -> FileOptions {
        FileOptions {
            format: match self.format {
                Some(Format::Samples(format)) => Some(format),
                _ => None,
            },
            sample_rate: self.sample_rate,
            offset_hz: self.offset,
            frequency_hz: self.frequency.map(|hertz| hertz.round() as u64),
            frequency_may_be_centre: self.all,
            iq: self.iq,
        }
    }

    fn read_file(
        &self,
        path: &Path,
        station: &StationModel,
        options: &TraceOptions,
    ) -> anyhow::Result<(Trace, Option<Comparison>)> {
        let cannot_read = || format!("cannot read {}", path.display());
        let meter = Meter::new();
        meter.begin("Reading", None);
        let (head, input) = peek(path).with_context(cannot_read)?;
        let is_file = path != Path::new("-") && path.is_file();
        let is_recording = match self.format {
            Some(Format::Samples(_) | Format::Log(TraceFormat::Recording)) => true,
            Some(Format::Log(_)) => false,
            None => source::is_recording(path, &head),
        };
        if is_recording {
            let recording = Recording {
                path,
                options: self.file_options(),
                is_band: self.all,
            };
            let pipe = (!is_file).then(|| Box::new(input) as Box<dyn Read + Send>);
            return recording.read(pipe, &station.settings, options, &meter);
        }
        ensure!(
            self.sample_rate.is_none()
                && self.offset.or(self.frequency).is_none()
                && !self.iq
                && !self.all,
            "--sample-rate, --offset, --frequency, --iq and --all are for a recording: if {} is one, \
             set --format to cs8, cu8, cs16, cf32 or raw",
            path.display()
        );
        let is_database =
            head.starts_with(Reader::MAGIC) || options.format == Some(TraceFormat::Database);
        let trace = match is_file && is_database {
            true => Trace::read_database(path, options, &meter),
            false => Trace::read(input, options, &meter),
        };
        Ok((trace.with_context(cannot_read)?, None))
    }
}

/// The first bytes, and a reader that still has them.
fn peek(path: &Path) -> io::Result<(Vec<u8>, impl Read + Send + use<>)> {
    let mut input: Box<dyn Read + Send> = match path == Path::new("-") {
        true => Box::new(io::stdin()),
        false => Box::new(File::open(path)?),
    };
    let mut head = Vec::new();
    (&mut input).take(HEAD_BYTES).read_to_end(&mut head)?;
    Ok((head.clone(), Cursor::new(head).chain(input)))
}

impl Loaded {
    /// Says what was found. `is_simulated` is false if the pages go to a station of another's.
    pub(in crate::cli::lab) fn announce(&mut self, flags: &StationArgs, is_simulated: bool) {
        let summary = &mut self.trace.summary;
        if let [(_, station)] = &self.channels[..]
            && is_simulated
            && flags.schedule.baud.is_some()
            && let Some(other) = summary
                .bauds
                .iter()
                .find(|&&own| own != station.speed.bit_rate())
        {
            let baud = station.speed.bit_rate();
            summary.notes.push(format!(
                "The log has pages at {other} baud, but all are run at {baud}: see --baud."
            ));
        }
        let weak = self.channels.iter().find_map(|(trace, _)| trace.weakness());
        let warning = weak.filter(|_| is_simulated).map(|weakness| {
            format!("Warning: {weakness}, so the load is too low, and any limit is an upper bound.")
        });
        summary.notes.extend(warning);
        summary.lines().into_iter().for_each(output::remark);
    }

    /// The start of a report, which says what was read.
    pub(in crate::cli::lab) fn report(&self, title: &str) -> Report {
        let mut report = Report::new(format!("{title} {}", self.name));
        report.source(&self.name, &self.trace);
        report.aside(self.trace.summary.lines().join(" "));
        if self.channels.len() > 1 {
            report
                .text("--channel chooses one channel, and --merge shows what all would do on one.");
        }
        report
    }
}
