//! The three bit rates.

use std::{fmt, str::FromStr, time::Duration};

use serde::{Deserialize, Deserializer, Serialize, de::Error as _};

use super::address::{from_value, whole_number};

/// A POCSAG bit rate.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash, Serialize)]
#[serde(into = "u32")]
#[non_exhaustive]
pub enum Baud {
    /// 512 bit/s.
    B512 = 512,
    /// 1200 bit/s.
    #[default]
    B1200 = 1200,
    /// 2400 bit/s.
    B2400 = 2400,
}

/// A bit rate that POCSAG does not have.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("the baud must be 512, 1200 or 2400, not {0}")]
pub struct UnknownBaud(String);

impl Baud {
    pub(crate) const ALL: [Self; 3] = [Self::B512, Self::B1200, Self::B2400];

    /// Bits a second.
    pub fn get(self) -> u32 {
        self as u32
    }

    /// The place in [`Baud::ALL`].
    pub(crate) fn index(self) -> usize {
        match self {
            Self::B512 => 0,
            Self::B1200 => 1,
            Self::B2400 => 2,
        }
    }

    /// How long `bits` take on the air.
    pub(crate) fn airtime(self, bits: u32) -> Duration {
        Duration::from_nanos(u64::from(bits) * 1_000_000_000 / u64::from(self.get()))
    }
}

impl TryFrom<u32> for Baud {
    type Error = UnknownBaud;

    fn try_from(rate: u32) -> Result<Self, UnknownBaud> {
        let known = Self::ALL.into_iter().find(|baud| baud.get() == rate);
        known.ok_or_else(|| UnknownBaud(rate.to_string()))
    }
}

impl From<Baud> for u32 {
    fn from(baud: Baud) -> Self {
        baud.get()
    }
}

impl FromStr for Baud {
    type Err = UnknownBaud;

    fn from_str(text: &str) -> Result<Self, UnknownBaud> {
        let rate: u32 = whole_number(text)
            .parse()
            .map_err(|_| UnknownBaud(format!("{text:?}")))?;
        rate.try_into()
    }
}

impl<'de> Deserialize<'de> for Baud {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        from_value(&serde_json::Value::deserialize(deserializer)?).map_err(D::Error::custom)
    }
}

impl fmt::Display for Baud {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.get().fmt(f)
    }
}
