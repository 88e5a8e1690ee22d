//! `pagerd listen`.

mod device;
mod line;

use std::path::Path;

use anyhow::{bail, ensure};
use jiff::Timestamp;
use line::{Line, TextKind};

use super::input::InputArgs;
use crate::{
    air::{
        flex::Mode,
        page::Charset,
        pocsag::Baud,
        protocol::{Protocol, Speed},
    },
    cli::output,
    daemon::config::Config,
    radio::{
        receive::{Heard, Playback, Reach},
        source,
        source::{FileOptions, Layout, Source},
    },
};

/// In a narrower band, one signal is within reach of receivers at both of its edges.
pub(in crate::cli) const MIN_BAND_RATE: f64 = 24_000.0;

named_enum! {
    /// The protocols to read.
    enum Protocols as "protocol" {
        Pocsag = "pocsag",
        Flex = "flex",
        All = "all",
    }
}

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// Print a JSON object for each page
    #[arg(long)]
    json: bool,
    /// Show every POCSAG text as alpha or numeric, or with auto as whichever makes more sense [default:
    /// numeric for function 0, else alpha]
    #[arg(long = "type", value_name = "TYPE")]
    kind: Option<TextKind>,
    /// Replace each text by filler of the same length
    #[arg(long)]
    redact: bool,
    /// Start each line with the time. A file that gives none starts now, and a pipe's pages get the
    /// time at which they are printed
    #[arg(long)]
    timestamp: bool,
    /// A built-in set, such as ascii or german, or one in the configuration
    #[arg(long)]
    charset: Option<String>,
    /// Read every channel in the IQ samples, and give each page's frequency
    #[arg(long, conflicts_with = "audio", help_heading = "Signal")]
    all: bool,
    /// pocsag, flex or all
    #[arg(long, default_value = "pocsag", help_heading = "Signal")]
    protocol: Protocols,
    /// For POCSAG: 512, 1200 or 2400 [default: all three]
    #[arg(long, help_heading = "Signal")]
    baud: Option<Baud>,
    /// For FLEX: 1600/2, 3200/2, 3200/4 or 6400/4 [default: all four]
    #[arg(long, value_name = "MODE", help_heading = "Signal")]
    flex_mode: Option<Mode>,
    /// Not needed, since the deviation is measured; allowed so that encode's flags can be reused
    #[arg(long, value_name = "HZ", help_heading = "Signal")]
    deviation: Option<f64>,
    #[command(flatten)]
    input: InputArgs,
}

impl Args {
    fn reach(&self) -> Reach {
        if self.all { Reach::ALL } else { Reach::Channel }
    }

    fn speeds(&self) -> anyhow::Result<Vec<Speed>> {
        let mut speeds = Vec::new();
        for (protocol, left_out_by, flag, only) in [
            (
                Protocol::Pocsag,
                Protocols::Flex,
                "--baud",
                self.baud.map(Speed::Pocsag),
            ),
            (
                Protocol::Flex,
                Protocols::Pocsag,
                "--flex-mode",
                self.flex_mode.map(Speed::Flex),
            ),
        ] {
            if self.protocol != left_out_by {
                speeds.extend(only.map_or(protocol.speeds(), |speed| vec![speed]));
            } else if only.is_some() {
                bail!(
                    "{flag} is for {}: give --protocol {protocol} or all",
                    protocol.title()
                );
            }
        }
        Ok(speeds)
    }

    /// What to do when FLEX is first heard, if it is not being read.
    fn flex_hint(&self) -> Option<fn()> {
        let tell =
            || output::remark("there is FLEX here: --protocol flex or --protocol all reads it");
        (self.protocol == Protocols::Pocsag).then_some(tell)
    }
}

pub(crate) fn run(args: Args) -> anyhow::Result<()> {
    let config = Config::load(args.input.config.as_deref(), output::remark)?;
    let charsets = config.charsets()?;
    let tuned_hz = config
        .channel
        .frequency_hz
        .filter(|_| args.input.file.is_none());
    let mut printer = Printer {
        channel_hz: args.input.frequency.or(tuned_hz),
        args: &args,
        charset: charsets.get(args.charset.as_deref())?,
        told: Vec::new(),
        start: args
            .input
            .file
            .as_deref()
            .is_some_and(is_regular)
            .then(Timestamp::now),
    };
    let speeds = args.speeds()?;
    match &args.input.file {
        Some(path) => read_file(path, &speeds, &mut printer),
        None => device::listen(&args, &config, &speeds, |heard| printer.print(&heard)),
    }
}

/// Such a file is decoded faster than it aired, so the time of printing would shrink its gaps.
fn is_regular(path: &Path) -> bool {
    match path.as_os_str() == "-" {
        true => Path::new("/dev/stdin").is_file(),
        false => path.is_file(),
    }
}

fn read_file(path: &Path, speeds: &[Speed], printer: &mut Printer<'_>) -> anyhow::Result<()> {
    let args = printer.args;
    let options = FileOptions {
        frequency_may_be_centre: args.all,
        ..args.input.file_options()
    };
    let source = source::open_file(path, options)?;
    ensure!(
        !args.all || source.stream().layout == Layout::Iq,
        "--all needs IQ samples, since audio holds one channel: if the file's two sides are I and Q, add --iq"
    );
    ensure!(
        !args.all || source.stream().sample_rate >= MIN_BAND_RATE,
        "--all needs {MIN_BAND_RATE} samples a second or more, since fewer hold one channel"
    );
    printer.channel_hz = printer.channel_hz.or(source.channel_hz());
    let mut playback = Playback::reaching(args.reach(), source, speeds);
    if let Some(tell) = args.flex_hint() {
        playback.on_flex(tell);
    }
    playback.try_for_each(|heard| printer.print(&heard?))?;
    if let Some(warning) = playback.warning() {
        output::remark(format_args!("warning: {warning}"));
    }
    playback.why_no_pages().into_iter().for_each(output::remark);
    Ok(())
}

struct Printer<'a> {
    args: &'a Args,
    charset: &'a Charset,
    /// The frequency that the samples were tuned for.
    channel_hz: Option<u64>,
    /// The remarks that have been made.
    told: Vec<&'static str>,
    /// The time of the first sample, for a file that has no clock of its own.
    start: Option<Timestamp>,
}

impl Printer<'_> {
    fn tell_once(&mut self, remark: &'static str) {
        if !self.told.contains(&remark) {
            self.told.push(remark);
            output::remark(remark);
        }
    }

    fn print(&mut self, heard: &Heard) -> anyhow::Result<()> {
        let mut line = Line::new(heard, self.args.kind, self.charset);
        if self.args.all {
            line.locate(&heard.signal, self.channel_hz);
        }
        if self.args.redact {
            line.redact();
        }
        if self.args.timestamp {
            line.stamp(self.start);
        }
        if self.args.json {
            return output::json(&line);
        }
        if heard.signal.inverted {
            self.tell_once(match heard.signal.speed.protocol() {
                Protocol::Pocsag => "the polarity is inverted: a 1 is the higher tone",
                Protocol::Flex => "the polarity is inverted: a 1 of FLEX is the lower tone",
            });
        }
        if heard.page.flex().is_some_and(|page| page.wrong_signature) {
            self.tell_once("a FLEX page has a wrong signature, which pagers may refuse");
        }
        // A FLEX line has a place for the time in any case.
        line.stamp(self.start);
        match line.time.filter(|_| self.args.timestamp) {
            Some(time) => output::line(format_args!("{time:.3}: {line}")),
            None => output::line(line),
        }
    }
}
