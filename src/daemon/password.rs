//! A password that pagerd gives to another server.

use std::fmt;

use serde::{Deserialize, Deserializer, de::Error};

/// A password that is never printed, not even in the parser's errors.
#[derive(Clone)]
pub(crate) struct Password(String);

impl Password {
    pub(crate) const MAX_BYTES: usize = 4096;

    pub(crate) fn expose(&self) -> &str {
        &self.0
    }
}

impl fmt::Debug for Password {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Password")
    }
}

impl<'de> Deserialize<'de> for Password {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        // Serde's own error would quote the value.
        let text = String::deserialize(deserializer).ok();
        (text.filter(|text| text.len() <= Self::MAX_BYTES).map(Self)).ok_or_else(|| {
            D::Error::custom(format!(
                "must be at most {} bytes in quotes",
                Self::MAX_BYTES
            ))
        })
    }
}
