//! The `[radio]` table.

use std::{
    collections::BTreeMap,
    fmt::Display,
    ops::RangeInclusive,
    path::{Path, PathBuf},
};

use serde::{Deserialize, Deserializer, de::Error};

use super::{Channel, Family, Format, VIRTUAL_RATE, audio, mmdvm, ptt};
use crate::air::{
    dsp::{Fsk, FskError},
    keying::RadioError,
};

const FREQUENCIES: RangeInclusive<u64> = 1_000_000..=10_000_000_000;
const SAMPLE_RATES: RangeInclusive<u32> = 8_000..=125_000_000;
const SOUND_CARD_RATES: RangeInclusive<u32> = 16_000..=384_000;
const MAX_PPM: f64 = 200.0;
/// Far enough to keep the carrier leak and the mirror image out of the channel.
const DEVICE_OFFSET_HZ: f64 = 100_000.0;

#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Settings {
    /// SoapySDR's device arguments.
    pub(crate) device: Option<String>,
    pub(crate) file: Option<PathBuf>,
    /// A modem's serial port.
    pub(crate) mmdvm: Option<PathBuf>,
    /// An ALSA name.
    pub(crate) audio: Option<String>,
    /// `serve` starts even if the device is missing.
    pub(crate) wait_for_device: bool,
    pub(crate) format: Option<Format>,
    #[serde(deserialize_with = "whole_rate")]
    pub(crate) sample_rate: Option<u32>,
    pub(crate) offset_hz: Option<f64>,
    /// In dB, by the driver's names.
    pub(crate) gains: BTreeMap<String, f64>,
    pub(crate) antenna: Option<String>,
    /// How fast the radio's clock runs.
    pub(crate) ppm: f64,
    pub(crate) ptt: Option<ptt::Method>,
    /// The audio's share of full scale.
    pub(crate) level: Option<f64>,
    /// The transceiver makes the lower tone of a positive voltage.
    pub(crate) invert: bool,
    pub(crate) key_up_seconds: Option<f64>,
    pub(crate) tail_seconds: Option<f64>,
    /// The corner of the high-pass between the sound card and the transceiver.
    pub(crate) coupling_hz: Option<f64>,
    pub(crate) serial_baud: Option<u32>,
    /// A hotspot's share of its full power.
    pub(crate) power: Option<f64>,
    pub(crate) invert_ptt: bool,
    /// Set by a command's flags: errors name those, and a pipe's reader may take its time.
    #[serde(skip)]
    pub(crate) from_flags: bool,
}

/// Where the samples go.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Target<'a> {
    Device(&'a str),
    File(&'a Path, Format),
    Mmdvm(&'a Path),
    Audio(&'a str),
    Virtual,
}

impl Target<'_> {
    /// It takes what a discriminator would give, and has no carrier of its own.
    pub(crate) fn is_audio(self) -> bool {
        match self {
            Self::File(_, format) => format.is_audio(),
            other => matches!(other, Self::Audio(_)),
        }
    }
}

/// Settings that passed every check that needs no device, with the defaults filled in.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Plan<'a> {
    pub(crate) target: Target<'a>,
    pub(crate) sample_rate: u32,
    /// What to tune the radio to; 0 if the channel has no frequency.
    pub(crate) tuned_hz: f64,
    pub(crate) fsk: Fsk,
    /// The furthest that a channel on this radio lies from the tuned centre.
    pub(crate) reach_hz: f64,
}

impl Settings {
    pub(crate) fn is_virtual(&self) -> bool {
        !self.is_real() && self.file.is_none()
    }

    /// It puts a signal on the air.
    pub(crate) fn is_real(&self) -> bool {
        self.device.is_some() || self.mmdvm.is_some() || self.audio.is_some()
    }

    /// The keys that are set and decide how strong the signal is.
    pub(crate) fn power_settings(&self) -> BTreeMap<String, f64> {
        let shares = [("level", self.level), ("power", self.power)].into_iter();
        let shares = shares.filter_map(|(key, share)| Some((key.into(), share?)));
        self.gains.clone().into_iter().chain(shares).collect()
    }

    pub(crate) fn offset_hz_or_usual(&self) -> f64 {
        let usual = if self.device.is_some() {
            DEVICE_OFFSET_HZ
        } else {
            0.0
        };
        self.offset_hz.unwrap_or(usual)
    }

    /// Every check that needs no device.
    pub(crate) fn check(&self, channel: &Channel) -> Result<(), RadioError> {
        self.plan(channel).map(drop)
    }

    pub(crate) fn plan(&self, channel: &Channel) -> Result<Plan<'_>, RadioError> {
        let target = self.target()?;
        self.check_numbers(channel)?;
        self.check_keys_of(target)?;
        let frequency = channel.frequency_hz.map(|hertz| hertz as f64);
        let named_frequency = |key: &str| {
            frequency.ok_or_else(|| {
                wrong(format!("radio.{key} needs channel.frequency_hz: set it to a frequency that you may transmit on"))
            })
        };
        let (sample_rate, offset, tuned_hz) = match target {
            Target::Device(arguments) => {
                let frequency = named_frequency("device")?;
                let wanted = frequency - self.offset_hz_or_usual();
                let tuned = (wanted / (1.0 + self.ppm * 1e-6)).round();
                let rate = self
                    .sample_rate
                    .unwrap_or(Family::of(arguments).default_rate());
                (rate, frequency - tuned, tuned)
            }
            Target::File(_, format) => {
                let offset = self.offset_hz_or_usual();
                if format.is_audio() && offset != 0.0 {
                    let key = self.name("radio.offset_hz", "--offset");
                    return Err(wrong(format!(
                        "{key} must be 0 for {format} audio, which has no carrier"
                    )));
                }
                if !format.is_audio() && self.ppm != 0.0 && frequency.is_none() {
                    return Err(wrong(
                        "radio.ppm needs channel.frequency_hz, to correct the carrier",
                    ));
                }
                let rate = self.sample_rate.unwrap_or(format.default_rate());
                (rate, offset, frequency.map_or(0.0, |hertz| hertz - offset))
            }
            Target::Mmdvm(_) => {
                named_frequency("mmdvm")?;
                let Some(baud) = channel.speed.baud() else {
                    return Err(wrong(
                        "an MMDVM modem cannot send FLEX: use an SDR or a sound card",
                    ));
                };
                if baud.get() != mmdvm::BAUD {
                    return Err(wrong(format!(
                        "channel.baud is {baud}, but an MMDVM modem sends only 1200 baud"
                    )));
                }
                within("radio.key_up_seconds", self.key_up_seconds, 0.0..=0.5)?;
                let preamble = "on a modem, channel.preamble_bits";
                within(preamble, Some(channel.preamble_bits), 576..=1152)?;
                (audio::USUAL_RATE, 0.0, 0.0)
            }
            Target::Audio(_) => {
                named_frequency("audio")?;
                within("radio.sample_rate", self.sample_rate, SOUND_CARD_RATES)?;
                (self.sample_rate.unwrap_or(audio::USUAL_RATE), 0.0, 0.0)
            }
            Target::Virtual => (VIRTUAL_RATE, 0.0, 0.0),
        };
        let mut fsk = Fsk::new(sample_rate.into(), channel.speed.symbol_rate());
        (fsk.deviation_hz, fsk.offset_hz, fsk.invert) =
            (channel.deviation_hz, offset, channel.invert);
        let fsk = match target {
            Target::Virtual => fsk,
            _ => fsk.corrected(self.ppm, tuned_hz),
        };
        match target {
            Target::File(_, format) if format.is_audio() => fsk.check_ranges(),
            Target::Mmdvm(_) | Target::Audio(_) => fsk.check_ranges(),
            _ => fsk.check(),
        }
        .map_err(|error| self.explain(error, target))?;
        Ok(Plan {
            target,
            sample_rate,
            tuned_hz,
            fsk,
            reach_hz: fsk.offset_hz.abs(),
        })
    }

    fn target(&self) -> Result<Target<'_>, RadioError> {
        let kinds = [
            ("device", self.device.is_some()),
            ("file", self.file.is_some()),
            ("mmdvm", self.mmdvm.is_some()),
            ("audio", self.audio.is_some()),
        ];
        let mut named = kinds.iter().filter(|(_, is_set)| *is_set);
        if let (Some((first, _)), Some((second, _))) = (named.next(), named.next()) {
            return Err(wrong(format!(
                "radio.{first} and radio.{second} are both set: keep one"
            )));
        }
        match (&self.device, &self.file) {
            (_, None) if self.format.is_some() => Err(wrong("radio.format needs radio.file")),
            (Some(arguments), _) => {
                super::check_arguments(arguments)
                    .map_err(|why| wrong(format!("radio.device {why}")))?;
                Ok(Target::Device(arguments))
            }
            (None, Some(path)) => match self.format.or_else(|| Format::of(path)) {
                Some(format) => Ok(Target::File(path, format)),
                None => Err(wrong(format!(
                    "cannot tell the format of {path:?}: end it in .cs8, .cs16, .cf32, .raw or .wav, or set {}",
                    self.name("radio.format", "--format")
                ))),
            },
            (None, None) => match (&self.mmdvm, &self.audio) {
                (Some(path), _) => Ok(Target::Mmdvm(path)),
                (_, Some(name)) if name.is_empty() || name.contains(char::is_control) => {
                    Err(wrong(format!(
                        "radio.audio must be an ALSA name, such as \"plughw:1\", not {name:?}"
                    )))
                }
                (_, Some(name)) => Ok(Target::Audio(name)),
                (None, None) => Ok(Target::Virtual),
            },
        }
    }

    /// Refuses a key that this kind of radio would ignore.
    fn check_keys_of(&self, target: Target<'_>) -> Result<(), RadioError> {
        let is_modem = matches!(target, Target::Mmdvm(_));
        let is_audio = matches!(target, Target::Audio(_));
        let modem = (is_modem, "needs radio.mmdvm");
        let audio = (is_audio, "needs radio.audio");
        let either = (is_modem || is_audio, "needs radio.mmdvm or radio.audio");
        let neither = (!either.0, "is not for a modem or a sound card");
        let keys = [
            ("ptt", self.ptt.is_some(), audio),
            ("tail_seconds", self.tail_seconds.is_some(), audio),
            ("coupling_hz", self.coupling_hz.is_some(), audio),
            ("serial_baud", self.serial_baud.is_some(), modem),
            ("power", self.power.is_some(), modem),
            ("invert_ptt", self.invert_ptt, modem),
            ("level", self.level.is_some(), either),
            ("invert", self.invert, either),
            ("key_up_seconds", self.key_up_seconds.is_some(), either),
            ("offset_hz", self.offset_hz.is_some(), neither),
            ("gains", !self.gains.is_empty(), neither),
            ("antenna", self.antenna.is_some(), neither),
            (
                "sample_rate",
                self.sample_rate.is_some(),
                (!is_modem, "is not for a modem"),
            ),
        ];
        match keys.iter().find(|(_, is_set, (fits, _))| *is_set && !fits) {
            Some((key, _, (_, why))) => Err(wrong(format!("radio.{key} {why}"))),
            None => Ok(()),
        }
    }

    fn check_numbers(&self, channel: &Channel) -> Result<(), RadioError> {
        within("channel.frequency_hz", channel.frequency_hz, FREQUENCIES)?;
        within(
            self.name("radio.sample_rate", "--sample-rate"),
            self.sample_rate,
            SAMPLE_RATES,
        )?;
        let half = f64::from(*SAMPLE_RATES.end()) / 2.0;
        within(
            self.name("radio.offset_hz", "--offset"),
            self.offset_hz,
            -half..=half,
        )?;
        within("radio.ppm", Some(self.ppm), -MAX_PPM..=MAX_PPM)?;
        within("radio.level", self.level, 0.01..=1.0)?;
        within("radio.power", self.power, 0.0..=1.0)?;
        within("radio.key_up_seconds", self.key_up_seconds, 0.0..=5.0)?;
        within("radio.tail_seconds", self.tail_seconds, 0.0..=1.0)?;
        within("radio.coupling_hz", self.coupling_hz, 0.0..=50.0)?;
        within("radio.serial_baud", self.serial_baud, 9_600..=4_000_000)?;
        self.gains.iter().try_for_each(|(name, gain)| {
            within(
                &format!("radio.gains.{}", name.escape_debug()),
                Some(*gain),
                -200.0..=200.0,
            )
        })
    }

    fn explain(&self, error: FskError, target: Target<'_>) -> RadioError {
        let deviation = self.name("channel.deviation_hz", "--deviation");
        match (error, target) {
            (FskError::Aliased(_), Target::Virtual) => wrong(format!(
                "{deviation} is too wide for the virtual radio: use 20000 or less"
            )),
            (FskError::Deviation(_), _) => wrong(format!("{deviation}: {error}")),
            (FskError::Baud(_), _) => {
                wrong(format!("{}: {error}", self.name("channel.baud", "--baud")))
            }
            _ => {
                let keys = self.name(
                    "radio.sample_rate and radio.offset_hz",
                    "--sample-rate and --offset",
                );
                wrong(format!("{keys}: {error}"))
            }
        }
    }

    fn name(&self, key: &'static str, flag: &'static str) -> &'static str {
        if self.from_flags { flag } else { key }
    }
}

fn wrong(message: impl Into<String>) -> RadioError {
    RadioError::Settings(message.into())
}

fn within<T: PartialOrd + Display>(
    key: &str,
    value: Option<T>,
    allowed: RangeInclusive<T>,
) -> Result<(), RadioError> {
    match value {
        Some(value) if !allowed.contains(&value) => Err(wrong(format!(
            "{key} must be from {} to {}, not {value}",
            allowed.start(),
            allowed.end()
        ))),
        _ => Ok(()),
    }
}

/// Accepts `8e6` as well as `8000000`.
pub(crate) fn sample_rate(rate: f64) -> Result<u32, String> {
    if f64::from(rate as u32) == rate {
        return Ok(rate as u32);
    }
    let (least, most) = SAMPLE_RATES.into_inner();
    Err(format!(
        "the sample rate must be a whole number from {least} to {most}, not {rate}"
    ))
}

fn whole_rate<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<u32>, D::Error> {
    sample_rate(f64::deserialize(deserializer)?)
        .map(Some)
        .map_err(D::Error::custom)
}
