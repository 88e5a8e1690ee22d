//! The `[dapnet]` table.

use std::{fmt, net::SocketAddr};

use serde::Deserialize;

use crate::access::Secret;

const USUAL_PORT: u16 = 43434;

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Settings {
    pub(super) server: Server,
    pub(super) callsign: Callsign,
    pub(super) key: Secret,
    /// The one that airs its pages and keeps its slots, if not the main one.
    pub(crate) channel: Option<String>,
}

/// `HOST:PORT`.
#[derive(Debug, Clone, Deserialize)]
#[serde(try_from = "String")]
pub(super) struct Server(pub(super) String);

impl TryFrom<String> for Server {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let mut server = text.trim().to_owned();
        if !server.contains(':') {
            server = format!("{server}:{USUAL_PORT}");
        }
        let port = match server.parse::<SocketAddr>() {
            Ok(address) => Some(address.port()),
            Err(_) => server
                .split_once(':')
                .filter(|(host, _)| is_word(host, 253, "-_."))
                .and_then(|(_, port)| port.parse().ok()),
        };
        match port {
            Some(1..) => Ok(Self(server)),
            _ => Err(format!(
                "{text:?} is not a host and port, such as \"master.example.org:{USUAL_PORT}\""
            )),
        }
    }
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

fn is_word(text: &str, longest: usize, punctuation: &str) -> bool {
    (1..=longest).contains(&text.len())
        && text
            .chars()
            .all(|c| c.is_ascii_alphanumeric() || punctuation.contains(c))
}
