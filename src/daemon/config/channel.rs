//! The `[channel]` table, and each `[channels.NAME]`.

use std::time::Duration;

use anyhow::{Context, Error, anyhow, ensure};
use jiff::tz::TimeZone;
use serde::Deserialize;

use crate::{
    air::{
        flex::{self, Collapse},
        keying::Modulation,
        limits::Expected,
        pocsag::{Baud, Codeword, PREAMBLE_BITS},
        protocol::{Protocol, Speed},
    },
    engine::{schedule, schedule::FlexSettings, station::Identification},
    radio,
    radio::{Channel, receive},
    support::{range::within, zone::time_zone},
};

const MAX_PREAMBLE_BITS: u32 = 8192;

#[derive(Debug, Clone, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct ChannelTable {
    pub(crate) frequency_hz: Option<u64>,
    pub(crate) baud: Option<Baud>,
    pub(crate) deviation_hz: Option<f64>,
    pub(crate) invert: bool,
    pub(crate) charset: String,
    pub(crate) preamble_bits: Option<PreambleBits>,
    pub(crate) protocol: Protocol,
    pub(crate) flex_mode: Option<flex::Mode>,
    pub(crate) collapse: Option<Collapse>,
    pub(crate) sync_seconds: Option<f64>,
    pub(crate) resync: Option<bool>,
    pub(crate) send_time: Option<bool>,
    pub(crate) zone: Option<String>,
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
            protocol: Protocol::default(),
            deviation_hz: None,
            invert: false,
            charset: "ascii".into(),
            baud: None,
            preamble_bits: None,
            flex_mode: None,
            collapse: None,
            sync_seconds: None,
            resync: None,
            send_time: None,
            zone: None,
            schedule: None,
            radio: None,
            receiver: None,
            identification: None,
        }
    }
}

impl ChannelTable {
    /// Of pages that name no baud.
    pub(crate) fn speed(&self) -> Speed {
        match self.protocol {
            Protocol::Pocsag => Speed::Pocsag(self.baud.unwrap_or_default()),
            Protocol::Flex => Speed::Flex(self.flex_mode.unwrap_or_default()),
        }
    }

    pub(crate) fn deviation_hz(&self) -> f64 {
        (self.deviation_hz).unwrap_or(self.protocol.usual_deviation_hz())
    }

    fn preamble_bits(&self) -> u32 {
        self.preamble_bits.map_or(PREAMBLE_BITS, |bits| bits.0)
    }

    /// Gives it another protocol, without the keys that were meant for the old one.
    pub(crate) fn switch_to(&mut self, protocol: Protocol) {
        if std::mem::replace(&mut self.protocol, protocol) != protocol {
            (self.baud, self.preamble_bits, self.deviation_hz) = (None, None, None);
            (self.flex_mode, self.collapse, self.sync_seconds) = (None, None, None);
            (self.resync, self.send_time, self.zone) = (None, None, None);
        }
    }

    /// Puts the keys that shape its transmissions into `schedule`.
    pub(crate) fn shape(&self, schedule: &mut schedule::Settings) -> anyhow::Result<()> {
        use Protocol::{Flex, Pocsag};
        for (key, is_set, protocol) in [
            ("baud", self.baud.is_some(), Pocsag),
            ("preamble_bits", self.preamble_bits.is_some(), Pocsag),
            ("flex_mode", self.flex_mode.is_some(), Flex),
            ("collapse", self.collapse.is_some(), Flex),
            ("sync_seconds", self.sync_seconds.is_some(), Flex),
            ("resync", self.resync.is_some(), Flex),
            ("send_time", self.send_time.is_some(), Flex),
            ("zone", self.zone.is_some(), Flex),
        ] {
            ensure!(
                !is_set || protocol == self.protocol,
                "channel.{key} is for {}, and the channel's protocol is \"{}\"",
                protocol.title(),
                self.protocol
            );
        }
        let sync = (self.sync_seconds).map(|it| within("channel.sync_seconds", it, 1.875..=3600.0));
        let zone = self.zone.as_deref().map(time_zone).transpose();
        let zone = zone.map_err(|error| anyhow!("channel.zone: {error}"))?;
        schedule.preamble_bits = self.preamble_bits();
        schedule.flex = FlexSettings {
            collapse: self.collapse.unwrap_or_default(),
            sync: (sync.transpose().map_err(Error::msg)?).map(Duration::from_secs_f64),
            resync: self.resync.unwrap_or(false),
            zone: (self.send_time.unwrap_or(self.protocol == Flex))
                .then(|| zone.unwrap_or_else(TimeZone::system)),
        };
        Ok(())
    }

    /// What a receiver should measure of this channel.
    pub(crate) fn expected(&self) -> Expected {
        Expected {
            frequency_hz: self.frequency_hz,
            baud: Some(self.speed()),
            deviation_hz: self.deviation_hz(),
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

    /// `usual` with this channel's keys.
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
        self.shape(&mut schedule)?;
        Ok(schedule)
    }

    pub(super) fn modulation(&self) -> Modulation {
        Modulation {
            speed: self.speed(),
            deviation_hz: self.deviation_hz(),
            invert: self.invert,
        }
    }

    pub(crate) fn signal(&self) -> Channel {
        Channel {
            frequency_hz: self.frequency_hz,
            speed: self.speed(),
            deviation_hz: self.deviation_hz(),
            invert: self.invert,
            preamble_bits: self.preamble_bits(),
        }
    }
}
