//! `pagerd spectrum`.

pub(super) mod plot;
mod summary;

use std::{
    fs,
    path::{Path, PathBuf},
};

use anyhow::{Context, bail, ensure};
use summary::Summary;

use super::signal;
use crate::{
    air::{
        dsp::{Fsk, spectrum::Mask},
        flex,
        pocsag::Baud,
        protocol::{Protocol, Speed},
    },
    cli::output,
    daemon::config::Config,
    radio::{
        Family, Format, Target, source,
        source::{FileOptions, InputFormat, Layout, Source},
    },
    test_set::spectrum::{Analysers, Emissions, TestBurst},
};

/// A narrower view would miss most of every mask.
const MIN_SPAN_HZ: f64 = 15_000.0;
/// The widest deviation that is taken to mean a 12.5 kHz channel.
const NARROW_DEVIATION_HZ: f64 = 3_000.0;

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// Captured IQ samples; - is standard input [default: pagerd's own signal]
    file: Option<PathBuf>,
    /// Take the signal from this file: the sum of all the channels that use its [radio]
    #[arg(short, long, value_name = "FILE", conflicts_with_all = ["baud", "protocol", "flex_mode", "deviation", "sample_rate", "offset"])]
    config: Option<PathBuf>,
    /// The mask that must be met: C, G or D [default: D up to 3000 Hz of deviation, else G]
    #[arg(long)]
    mask: Option<Mask>,
    /// The transmitter's power, which sets the masks' outer limits
    #[arg(long, value_name = "WATTS", default_value_t = 100.0)]
    power: f64,
    /// Judge only this far each side of the channel [default: all that the samples cover]
    #[arg(long, value_name = "HZ")]
    span: Option<f64>,
    /// Draw the spectrum and the masks in this SVG file
    #[arg(long, short = 'o', value_name = "FILE")]
    plot: Option<PathBuf>,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    /// pocsag or flex
    #[arg(long, default_value_t, help_heading = "Signal")]
    protocol: Protocol,
    /// 512, 1200 or 2400 [default: 1200]
    #[arg(long, help_heading = "Signal")]
    baud: Option<Baud>,
    /// 1600/2, 3200/2, 3200/4 or 6400/4 [default: 1600/2]
    #[arg(long, value_name = "MODE", help_heading = "Signal")]
    flex_mode: Option<flex::Mode>,
    /// The outer tones' distance from the channel's centre [default: 4500, or 4800 for FLEX]
    #[arg(long, value_name = "HZ", help_heading = "Signal")]
    deviation: Option<f64>,
    /// Samples a second [default: 240000]
    #[arg(long, value_name = "RATE", value_parser = signal::sample_rate, help_heading = "Signal")]
    sample_rate: Option<u32>,
    /// The channel's distance from the centre of the samples
    #[arg(
        long,
        value_name = "HZ",
        default_value_t = 0.0,
        allow_hyphen_values = true,
        help_heading = "Signal"
    )]
    offset: f64,
    /// cs8, cs16 or cf32, and for a file also cu8, or wav or flac that holds IQ [default: the file's ending, or cf32]
    #[arg(long, help_heading = "Signal")]
    format: Option<InputFormat>,
    /// The two channels of a WAV or FLAC file are I and Q
    #[arg(long, requires = "file", help_heading = "Signal")]
    iq: bool,
}

pub(crate) fn run(mut args: Args) -> anyhow::Result<()> {
    check(&args)?;
    let channels = channels(&mut args)?;
    let (analysers, offset_hz) = match &args.file {
        Some(path) => capture(path, &args)?,
        None => (generate(&channels, &args)?, args.offset),
    };
    let offsets: Vec<_> = channels
        .iter()
        .map(|(fsk, _)| fsk.offset_hz - args.offset + offset_hz)
        .collect();
    let spectra = analysers
        .finish(&offsets, args.span)
        .context("there is no signal to measure: the samples are silent, or last under 20 ms")?;
    let narrow = channels[0].0.deviation_hz <= NARROW_DEVIATION_HZ;
    let mask = args.mask.unwrap_or(if narrow { Mask::D } else { Mask::G });
    let summary = Summary(Emissions::new(
        &spectra,
        mask,
        args.power,
        args.file.is_some(),
    )?);
    if let Some(path) = &args.plot {
        let svg = plot::chart(&spectra, mask, args.power).svg();
        output::write_whole(path, |draft| {
            fs::write(draft, svg).with_context(|| format!("cannot write {}", path.display()))
        })?;
    }
    if args.json {
        output::json(&summary)?;
    } else {
        output::line(&summary)?;
    }
    summary.verdict()
}

fn check(args: &Args) -> anyhow::Result<()> {
    ensure!(
        (1e-3..=1e4).contains(&args.power),
        "--power must be from 0.001 to 10000 watts, not {}",
        args.power
    );
    ensure!(
        args.span.is_none_or(|span| span >= MIN_SPAN_HZ),
        "--span must be {MIN_SPAN_HZ} Hz or more"
    );
    let ending = args.plot.as_deref().and_then(Path::extension);
    ensure!(
        ending.is_none_or(|ending| ending.eq_ignore_ascii_case("svg")),
        "--plot writes SVG: end the file's name in .svg"
    );
    Ok(())
}

fn check_view(sample_rate: f64, offset_hz: f64) -> anyhow::Result<()> {
    ensure!(
        sample_rate / 2.0 - offset_hz.abs() >= MIN_SPAN_HZ,
        "the samples must cover {MIN_SPAN_HZ} Hz each side of the channel: raise --sample-rate, or lessen --offset"
    );
    Ok(())
}

/// Analyses a recording, and also gives the channel's offset, which its metadata may hold.
fn capture(path: &Path, args: &Args) -> anyhow::Result<(Analysers, f64)> {
    let options = FileOptions {
        format: args.format,
        sample_rate: args.sample_rate,
        offset_hz: Some(args.offset).filter(|&offset| offset != 0.0),
        iq: args.iq,
        ..FileOptions::default()
    };
    let mut source = source::open_file(path, options)?;
    let stream = source.stream();
    ensure!(
        stream.layout == Layout::Iq,
        "a spectrum needs IQ samples, and these are audio; if two channels hold I and Q, add --iq"
    );
    check_view(stream.sample_rate, stream.offset_hz)?;
    Ok((Analysers::capture(source.as_mut())?, stream.offset_hz))
}

/// A configuration's first channel takes the place of the flags.
fn channels(args: &mut Args) -> anyhow::Result<Vec<(Fsk, Speed)>> {
    let Some(path) = &args.config else {
        let rate = f64::from(args.sample_rate.unwrap_or(Format::Cf32.default_rate()));
        let speed = match (args.protocol, args.baud, args.flex_mode) {
            (Protocol::Pocsag, baud, None) => Speed::Pocsag(baud.unwrap_or_default()),
            (Protocol::Flex, None, mode) => Speed::Flex(mode.unwrap_or_default()),
            (Protocol::Pocsag, ..) => bail!("--flex-mode needs --protocol flex"),
            (Protocol::Flex, ..) => bail!("--baud needs --protocol pocsag"),
        };
        let mut fsk = Fsk::new(rate, speed.symbol_rate());
        fsk.deviation_hz = args.deviation.unwrap_or(args.protocol.usual_deviation_hz());
        fsk.offset_hz = args.offset;
        return Ok(vec![(fsk, speed)]);
    };
    let config = Config::load(Some(path), output::remark)?;
    let all = config.channels()?;
    let sharing_channels = all[..1]
        .iter()
        .chain(all[1..].iter().filter(|channel| channel.shares));
    let signals: Vec<_> = sharing_channels.map(|channel| channel.signal).collect();
    let plan = config.radio.plan(&signals[0])?;
    let written = match plan.target {
        Target::Device(arguments) if Family::of(arguments) == Family::HackRf => InputFormat::Cs8,
        Target::File(_, Format::Cs8) => InputFormat::Cs8,
        Target::Device(_) | Target::File(_, Format::Cs16) => InputFormat::Cs16,
        Target::File(_, Format::Cf32) => InputFormat::Cf32,
        _ => bail!("--config must name an SDR or an IQ file as its [radio]"),
    };
    args.format = args.format.or(args.file.is_none().then_some(written));
    (args.sample_rate, args.offset) = (Some(plan.sample_rate), plan.fsk.offset_hz);
    let placed = match signals.len() {
        1 => vec![plan.fsk],
        _ => config.radio.plan_shared(&signals)?.1,
    };
    Ok(placed
        .into_iter()
        .zip(signals.iter().map(|it| it.speed))
        .collect())
}

fn generate(channels: &[(Fsk, Speed)], args: &Args) -> anyhow::Result<Analysers> {
    let burst = TestBurst::new(channels)?;
    check_view(channels[0].0.sample_rate, args.offset)?;
    Ok(match args.format.unwrap_or(InputFormat::Cf32) {
        InputFormat::Cs8 => burst.analyse::<i8>(),
        InputFormat::Cs16 => burst.analyse::<i16>(),
        InputFormat::Cf32 => burst.analyse::<f32>(),
        other => bail!("--format must be cs8, cs16 or cf32 for pagerd's own signal, not {other}"),
    })
}
