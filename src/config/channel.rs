//! The `[channel]` table.

use serde::Deserialize;

use crate::{pocsag::Baud, radio::Channel, station::Modulation};

#[derive(Debug, Clone, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct ChannelTable {
    pub(crate) frequency_hz: Option<u64>,
    pub(crate) baud: Baud,
    pub(crate) deviation_hz: f64,
    pub(crate) invert: bool,
    pub(crate) charset: String,
}

impl Default for ChannelTable {
    fn default() -> Self {
        Self {
            frequency_hz: None,
            baud: Baud::default(),
            deviation_hz: 4500.0,
            invert: false,
            charset: "ascii".into(),
        }
    }
}

impl ChannelTable {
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
        }
    }
}
