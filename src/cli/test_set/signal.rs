//! The flags that describe a signal in a file.

use std::path::Path;

use crate::{
    air::{pocsag::PREAMBLE_BITS, protocol::Speed},
    daemon::config::ChannelTable,
    radio,
    radio::{Channel, Format},
};

#[derive(Debug, Clone, clap::Args)]
#[command(next_help_heading = "Signal")]
pub(crate) struct SignalArgs {
    /// The outer tones' distance from the channel's centre [default: 4500, or 4800 for FLEX]
    #[arg(long, value_name = "HZ")]
    pub(crate) deviation: Option<f64>,
    /// Samples a second [default: 240000 for IQ, 22050 for audio]
    #[arg(long, value_name = "RATE", value_parser = sample_rate)]
    pub(crate) sample_rate: Option<u32>,
    /// The channel's distance from the centre of the samples [default: 0]
    #[arg(long, value_name = "HZ", allow_hyphen_values = true)]
    pub(crate) offset: Option<f64>,
    /// cs8, cs16 or cf32 (IQ), or raw or wav (audio) [default: the file's ending]
    #[arg(long)]
    pub(crate) format: Option<Format>,
    /// Swap the tones, which in POCSAG makes a 1 the higher
    #[arg(long)]
    pub(crate) invert: bool,
}

impl SignalArgs {
    pub(crate) fn channel(&self, speed: impl Into<Speed>) -> Channel {
        let speed = speed.into();
        Channel {
            frequency_hz: None,
            speed,
            deviation_hz: self
                .deviation
                .unwrap_or(speed.protocol().usual_deviation_hz()),
            invert: self.invert,
            preamble_bits: PREAMBLE_BITS,
        }
    }

    /// The signal of a configured channel, as these flags change it.
    pub(crate) fn over(&self, table: &ChannelTable) -> Channel {
        Channel {
            deviation_hz: self.deviation.unwrap_or(table.deviation_hz()),
            invert: self.invert || table.invert,
            ..self.channel(table.speed())
        }
    }

    /// A file radio on `path`. The format is fixed here, so `file` may be changed to a draft.
    pub(crate) fn settings(&self, path: &Path) -> radio::Settings {
        radio::Settings {
            file: Some(path.to_owned()),
            format: self.format.or_else(|| Format::of(path)),
            sample_rate: self.sample_rate,
            offset_hz: self.offset,
            from_flags: true,
            ..radio::Settings::default()
        }
    }
}

pub(crate) fn sample_rate(text: &str) -> Result<u32, String> {
    let rate = text.trim().parse();
    radio::sample_rate(rate.map_err(|_| "give a number, such as 240000 or 8e6")?)
}
