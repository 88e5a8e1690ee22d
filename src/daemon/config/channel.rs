//! The `[channel]` table, and each `[channels.NAME]`.

use anyhow::{Context, anyhow, ensure};
use serde::Deserialize;

use crate::{
    air::{
        keying::Modulation,
        limits::Expected,
        pocsag::{Baud, Codeword, PREAMBLE_BITS},
    },
    engine::{schedule, station::Identification},
    radio,
    radio::{Channel, receive},
};

const MAX_PREAMBLE_BITS: u32 = 8192;

#[derive(Debug, Clone, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct ChannelTable {
    pub(crate) frequency_hz: Option<u64>,
    pub(crate) baud: Baud,
    pub(crate) deviation_hz: f64,
    pub(crate) invert: bool,
    pub(crate) charset: String,
    pub(crate) preamble_bits: PreambleBits,
    /// This key and those below are for further channels. The main channel has top-level tables for
    /// them.
    pub(super) schedule: Option<toml::Table>,
    pub(super) radio: Option<radio::Settings>,
    pub(super) receiver: Option<receive::Settings>,
    pub(super) identification: Option<Identification>,
}

/// The preamble's length in bits, rounded up to whole codewords.
#[derive(Debug, Clone, Copy, Deserialize)]
#[serde(try_from = "u32")]
pub(crate) struct PreambleBits(pub(crate) u32);

impl TryFrom<u32> for PreambleBits {
    type Error = String;

    fn try_from(bits: u32) -> Result<Self, String> {
        if !(PREAMBLE_BITS..=MAX_PREAMBLE_BITS).contains(&bits) {
            return Err(format!(
                "the preamble must have from {PREAMBLE_BITS} to {MAX_PREAMBLE_BITS} bits, not {bits}"
            ));
        }
        Ok(Self(bits.next_multiple_of(Codeword::BITS)))
    }
}

impl std::str::FromStr for PreambleBits {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let bits: u32 = text
            .trim()
            .parse()
            .map_err(|_| "give a number of bits, such as 576")?;
        bits.try_into()
    }
}

impl Default for ChannelTable {
    fn default() -> Self {
        Self {
            frequency_hz: None,
            baud: Baud::default(),
            deviation_hz: 4500.0,
            invert: false,
            charset: "ascii".into(),
            preamble_bits: PreambleBits(PREAMBLE_BITS),
            schedule: None,
            radio: None,
            receiver: None,
            identification: None,
        }
    }
}

impl ChannelTable {
    /// What a receiver should measure of this channel.
    pub(crate) fn expected(&self) -> Expected {
        Expected {
            frequency_hz: self.frequency_hz,
            baud: Some(self.baud),
            deviation_hz: self.deviation_hz,
            invert: self.invert,
        }
    }

    pub(super) fn check_as_main(&self) -> anyhow::Result<()> {
        for (key, is_set) in [
            ("schedule", self.schedule.is_some()),
            ("radio", self.radio.is_some()),
            ("receiver", self.receiver.is_some()),
            ("identification", self.identification.is_some()),
        ] {
            ensure!(
                !is_set,
                "channel.{key}: the main channel's is the table [{key}]"
            );
        }
        Ok(())
    }

    /// `usual` with this channel's keys and preamble.
    pub(super) fn schedule(
        &self,
        usual: &schedule::Settings,
    ) -> anyhow::Result<schedule::Settings> {
        let mut schedule = usual.clone();
        if let Some(own) = &self.schedule {
            let mut keys = toml::Table::try_from(usual).context("schedule")?;
            keys.extend(own.clone());
            schedule = serde_path_to_error::deserialize(keys).map_err(|error| {
                let message = super::in_plain_words(error.inner().message().trim_end().into());
                anyhow!(crate::support::text::printable(&format!(
                    "schedule.{}: {message}",
                    error.path()
                )))
            })?;
        }
        schedule.preamble_bits = self.preamble_bits.0;
        Ok(schedule)
    }

    pub(super) fn modulation(&self) -> Modulation {
        Modulation {
            baud: self.baud,
            deviation_hz: self.deviation_hz,
            invert: self.invert,
        }
    }

    pub(crate) fn signal(&self) -> Channel {
        Channel {
            frequency_hz: self.frequency_hz,
            baud: self.baud.get(),
            deviation_hz: self.deviation_hz,
            invert: self.invert,
            preamble_bits: self.preamble_bits.0,
        }
    }
}
