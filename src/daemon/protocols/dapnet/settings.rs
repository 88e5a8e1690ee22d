//! The `[dapnet]` table.

use std::fmt;

use serde::Deserialize;

use crate::daemon::{
    access::Secret,
    protocols::transport::server::{Server, is_word},
};

const USUAL_PORT: u16 = 43434;

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Settings {
    pub(super) server: Server<USUAL_PORT>,
    pub(super) callsign: Callsign,
    pub(super) key: Secret,
    /// The channel that airs DAPNET's pages and keeps its slots, if not the main one.
    pub(crate) channel: Option<String>,
}

#[derive(Debug, Clone, Deserialize)]
#[serde(try_from = "String")]
pub(super) struct Callsign(String);

impl TryFrom<String> for Callsign {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        if is_word(text.trim(), 32, "-_") {
            Ok(Self(text.trim().to_owned()))
        } else {
            Err(format!(
                "{text:?} is not a transmitter's name: use 1 to 32 letters, digits, - and _"
            ))
        }
    }
}

impl fmt::Display for Callsign {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
