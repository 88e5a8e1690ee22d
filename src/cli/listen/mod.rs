//! `pagerd listen`.

mod device;
mod line;

use std::path::{Path, PathBuf};

use line::Line;

use super::{output, signal};
use crate::{
    config::Config,
    page::{Charset, Kind},
    pocsag::Baud,
    radio::source::{self, Block, FileOptions, InputFormat, Layout},
    receive::{Heard, Receiver},
};

#[derive(Debug, clap::Args)]
#[command(group = clap::ArgGroup::new("input").required(true).multiple(true).args(["file", "device", "audio", "config"]))]
pub(super) struct Args {
    /// IQ samples or discriminator audio; - is standard input
    #[arg(conflicts_with_all = ["device", "frequency", "gain", "antenna", "ppm"])]
    file: Option<PathBuf>,
    /// Take the [receiver], the frequency and the character sets from this file
    #[arg(short, long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// Print a JSON object for each page
    #[arg(long)]
    json: bool,
    /// Show every text as alpha or numeric [default: numeric for function 0, else alpha]
    #[arg(long = "type", value_name = "TYPE", value_parser = text_kind)]
    kind: Option<Kind>,
    /// ascii, german, swedish, or a set from the configuration
    #[arg(long)]
    charset: Option<String>,
    /// 512, 1200 or 2400 [default: all three]
    #[arg(long, help_heading = "Signal")]
    baud: Option<Baud>,
    /// Samples a second [default: 240000 for IQ files, 22050 for raw audio]
    #[arg(long, value_name = "RATE", value_parser = signal::sample_rate, help_heading = "Signal")]
    sample_rate: Option<u32>,
    /// The channel's distance from the centre of the samples [default: 0 for files]
    #[arg(
        long,
        value_name = "HZ",
        allow_hyphen_values = true,
        help_heading = "Signal"
    )]
    offset: Option<f64>,
    /// cs8, cu8, cs16 or cf32 (IQ), or raw, wav or flac (audio) [default: the file's ending]
    #[arg(long, requires = "file", help_heading = "Signal")]
    format: Option<InputFormat>,
    /// The two channels of a WAV or FLAC file are I and Q
    #[arg(long, requires = "file", help_heading = "Signal")]
    iq: bool,
    /// Not needed, since the deviation is measured; allowed so that encode's flags can be reused
    #[arg(long, value_name = "HZ", help_heading = "Signal")]
    deviation: Option<f64>,
    #[command(flatten)]
    radio: device::DeviceArgs,
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    let config = Config::load(args.config.as_deref(), output::remark)?;
    let charsets = config.charsets()?;
    let mut printer = Printer {
        args: &args,
        charset: charsets.get(args.charset.as_deref())?,
        printed: false,
        told_inverted: false,
    };
    let bauds = args.baud.map_or(Baud::ALL.to_vec(), |baud| vec![baud]);
    match &args.file {
        Some(path) => read_file(path, &bauds, &mut printer),
        None => device::listen(&args, &config, &bauds, |heard| printer.print(&heard)),
    }
}

fn read_file(path: &Path, bauds: &[Baud], printer: &mut Printer<'_>) -> anyhow::Result<()> {
    let args = printer.args;
    let options = FileOptions {
        format: args.format,
        sample_rate: args.sample_rate,
        offset_hz: args.offset.unwrap_or(0.0),
        iq: args.iq,
    };
    let mut source = source::open_file(path, options)?;
    let stream = source.stream();
    let mut receiver = Receiver::new(stream, bauds);
    let mut count = 0;
    let outcome = loop {
        match source.read() {
            Ok(Block::Samples(samples)) => {
                count += samples.len() as u64;
                (receiver.push(samples).iter()).try_for_each(|heard| printer.print(heard))?;
            }
            other => break other.map(drop),
        }
    };
    (receiver.interrupt().iter()).try_for_each(|heard| printer.print(heard))?;
    outcome?;
    if !printer.printed {
        let (what, hint) = match stream.layout {
            Layout::Iq => ("IQ", "; are --sample-rate and --offset right?"),
            Layout::Mono => ("audio", ""),
            Layout::Stereo => ("stereo audio", "; if its channels are I and Q, add --iq"),
        };
        let rate = stream.sample_rate;
        let seconds = count as f64 / rate;
        output::remark(format_args!(
            "no pages in {seconds:.1} s of {what} at {rate} samples a second{hint}"
        ));
    }
    Ok(())
}

struct Printer<'a> {
    args: &'a Args,
    charset: &'a Charset,
    printed: bool,
    told_inverted: bool,
}

impl Printer<'_> {
    fn print(&mut self, heard: &Heard) -> anyhow::Result<()> {
        self.printed = true;
        let line = Line::new(heard, self.args.kind, self.charset);
        if self.args.json {
            return output::json(&line);
        }
        if heard.signal.inverted && !std::mem::replace(&mut self.told_inverted, true) {
            output::remark("the polarity is inverted: a 1 is the higher tone");
        }
        output::line(line)
    }
}

fn text_kind(text: &str) -> Result<Kind, &'static str> {
    let kind = text.parse().ok().filter(|&kind| kind != Kind::Tone);
    kind.ok_or("use alpha or numeric")
}
