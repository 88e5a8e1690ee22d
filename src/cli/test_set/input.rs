//! The flags that say where received samples come from: a file, an SDR or a sound card.

use std::path::PathBuf;

use anyhow::{Context, bail};

use super::signal;
use crate::{
    daemon::config::Config,
    radio::source::{FileOptions, InputFormat, Settings},
};

#[derive(Debug, clap::Args)]
#[command(group = clap::ArgGroup::new("input").required(true).multiple(true).args(["file", "device", "audio", "config"]))]
pub(super) struct InputArgs {
    /// IQ samples or discriminator audio; - is standard input
    #[arg(conflicts_with_all = ["device", "gain", "antenna", "ppm"])]
    pub(super) file: Option<PathBuf>,
    /// Take the [receiver] and the channel from this configuration
    #[arg(short, long, value_name = "FILE")]
    pub(super) config: Option<PathBuf>,
    /// Samples a second [default: as the file says, or 240000 for IQ files and 22050 for raw audio]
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
    /// A SoapySDR receiver, such as driver=rtlsdr
    #[arg(long, value_name = "ARGUMENTS", help_heading = "Radio")]
    device: Option<String>,
    /// A sound card on a receiver's discriminator output, by its ALSA name, such as plughw:1
    #[arg(long, value_name = "NAME", help_heading = "Radio", conflicts_with_all = ["file", "device", "frequency", "gain", "antenna", "offset"])]
    audio: Option<String>,
    /// The channel's frequency, such as 439987500 or 439.9875e6
    #[arg(long, value_name = "HZ", value_parser = frequency, help_heading = "Radio")]
    pub(super) frequency: Option<u64>,
    /// A gain by the driver's name, such as TUNER=30; may be repeated [default: automatic]
    #[arg(long, value_name = "NAME=DB", value_parser = gain, help_heading = "Radio")]
    gain: Vec<(String, f64)>,
    /// The input, by the driver's name
    #[arg(long, value_name = "NAME", help_heading = "Radio")]
    antenna: Option<String>,
    /// How fast the receiver's clock runs, in parts per million
    #[arg(long, allow_hyphen_values = true, help_heading = "Radio")]
    ppm: Option<f64>,
}

/// A live receiver, as the flags and the configuration give it.
pub(super) struct Device {
    pub(super) settings: Settings,
    pub(super) frequency_hz: Option<u64>,
    /// What follows "listening".
    pub(super) in_words: String,
}

impl InputArgs {
    pub(super) fn file_options(&self) -> FileOptions {
        FileOptions {
            format: self.format,
            sample_rate: self.sample_rate,
            offset_hz: self.offset,
            frequency_hz: self.frequency,
            frequency_may_be_centre: false,
            iq: self.iq,
        }
    }

    pub(super) fn device(&self, config: &Config) -> anyhow::Result<Device> {
        if self.device.is_none() && self.audio.is_none() && config.receiver.is_none() {
            bail!(
                "the configuration has no [receiver]: add one, or give a file, --device or --audio"
            );
        }
        // The table's other keys are no use for another kind of receiver than its own.
        let is_alike = |table: &Settings| match table.audio {
            Some(_) => self.device.is_none(),
            None => self.audio.is_none(),
        };
        let mut settings = config.receiver.clone().filter(is_alike).unwrap_or_default();
        settings.audio = self.audio.clone().or(settings.audio);
        settings.device = self.device.clone().unwrap_or(settings.device);
        settings.sample_rate = self.sample_rate.map(f64::from).or(settings.sample_rate);
        settings.offset_hz = self.offset.or(settings.offset_hz);
        settings.gains.extend(self.gain.iter().cloned());
        settings.antenna = self.antenna.clone().or(settings.antenna);
        settings.ppm = self.ppm.unwrap_or(settings.ppm);
        let frequency_hz = self.frequency.or(config.channel.frequency_hz);
        let in_words = match &settings.audio {
            Some(name) => format!("to the sound card {name:?}"),
            None => {
                let hertz = frequency_hz.context(
                    "a receiver needs --frequency, or channel.frequency_hz in the configuration",
                )?;
                format!("on {} MHz with {}", hertz as f64 / 1e6, settings.device)
            }
        };
        Ok(Device {
            settings,
            frequency_hz,
            in_words,
        })
    }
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
