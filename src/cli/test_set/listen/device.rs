//! Listening with a radio.

use std::sync::mpsc;

use anyhow::{Context, bail};

use super::Args;
use crate::{
    air::pocsag::Baud,
    cli::output,
    daemon::{config::Config, logging::Log},
    radio::receive::{Heard, Monitor, MonitorReport, Settings},
};

/// Pages that may wait for a slow reader of standard output.
const BACKLOG: usize = 4_096;

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Radio")]
pub(super) struct DeviceArgs {
    /// A SoapySDR receiver, such as driver=rtlsdr
    #[arg(long, value_name = "ARGUMENTS")]
    device: Option<String>,
    /// A sound card on a receiver's discriminator output, by its ALSA name, such as plughw:1
    #[arg(long, value_name = "NAME", conflicts_with_all = ["file", "device", "frequency", "gain", "antenna", "offset"])]
    audio: Option<String>,
    /// The channel's frequency, such as 439987500 or 439.9875e6
    #[arg(long, value_name = "HZ", value_parser = frequency)]
    pub(super) frequency: Option<u64>,
    /// A gain by the driver's name, such as TUNER=30; may be repeated [default: automatic]
    #[arg(long, value_name = "NAME=DB", value_parser = gain)]
    gain: Vec<(String, f64)>,
    /// The input, by the driver's name
    #[arg(long, value_name = "NAME")]
    antenna: Option<String>,
    /// How fast the receiver's clock runs, in parts per million
    #[arg(long, allow_hyphen_values = true)]
    ppm: Option<f64>,
}

/// Runs until `print` fails. A device that is lost on the way is waited for.
pub(super) fn listen(
    args: &Args,
    config: &Config,
    bauds: &[Baud],
    print: impl FnMut(Heard) -> anyhow::Result<()>,
) -> anyhow::Result<()> {
    let flags = &args.radio;
    if flags.device.is_none() && flags.audio.is_none() && config.receiver.is_none() {
        bail!("the configuration has no [receiver]: add one, or give a file, --device or --audio");
    }
    // The table's other keys are no use for another kind of receiver than its own.
    let is_alike = |table: &Settings| match table.audio {
        Some(_) => flags.device.is_none(),
        None => flags.audio.is_none(),
    };
    let mut settings = config.receiver.clone().filter(is_alike).unwrap_or_default();
    settings.audio = flags.audio.clone().or(settings.audio);
    settings.device = flags.device.clone().unwrap_or(settings.device);
    settings.sample_rate = args.sample_rate.map(f64::from).or(settings.sample_rate);
    settings.offset_hz = args.offset.or(settings.offset_hz);
    settings.gains.extend(flags.gain.iter().cloned());
    settings.antenna = flags.antenna.clone().or(settings.antenna);
    settings.ppm = flags.ppm.unwrap_or(settings.ppm);
    let frequency = flags.frequency.or(config.channel.frequency_hz);
    let source = match &settings.audio {
        Some(_) if args.all => {
            bail!("--all needs IQ samples, and receiver.audio gives one channel")
        }
        Some(name) => format!("to the sound card {name:?}"),
        None => {
            let hertz = frequency.context(
                "a receiver needs --frequency, or channel.frequency_hz in the configuration",
            )?;
            format!("on {} MHz with {}", hertz as f64 / 1e6, settings.device)
        }
    };

    let _log = Log::start(&config.log);
    let (sender, pages) = mpsc::sync_channel(BACKLOG);
    let monitor = Monitor::reaching(args.reach(), &settings, frequency, bauds, move |report| {
        if let MonitorReport::Page(heard) = report {
            // This fails only once printing has.
            let _ = sender.send(heard);
        }
    })?;
    if let Some(fault) = monitor.fault() {
        bail!(fault);
    }
    output::remark(format_args!("listening {source}"));
    pages.into_iter().try_for_each(print)?;
    bail!("the receiver stopped")
}

fn frequency(text: &str) -> Result<u64, &'static str> {
    let hertz = text.trim().parse::<f64>().ok();
    hertz
        .filter(|hertz| (1e6..=1e10).contains(hertz))
        .map(|hertz| hertz.round() as u64)
        .ok_or("give hertz from 1e6 to 1e10, such as 439987500 or 439.9875e6")
}

fn gain(text: &str) -> Result<(String, f64), &'static str> {
    text.split_once('=')
        .and_then(|(name, gain)| Some((name.trim().to_owned(), gain.trim().parse().ok()?)))
        .ok_or("give a name and decibels, such as TUNER=30")
}
