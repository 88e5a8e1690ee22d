//! A server that pagerd connects to, as the configuration names it.

use std::net::SocketAddr;

use serde::Deserialize;

/// A server's address, as `HOST:PORT`.
#[derive(Debug, Clone, Deserialize)]
#[serde(try_from = "String")]
pub(crate) struct Server<const USUAL_PORT: u16>(String);

impl<const USUAL_PORT: u16> Server<USUAL_PORT> {
    pub(crate) fn address(&self) -> &str {
        &self.0
    }
}

impl<const USUAL_PORT: u16> TryFrom<String> for Server<USUAL_PORT> {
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
                "{text:?} is not a host and port, such as \"server.example.org:{USUAL_PORT}\""
            )),
        }
    }
}

pub(crate) fn is_word(text: &str, longest: usize, punctuation: &str) -> bool {
    (1..=longest).contains(&text.len())
        && text
            .chars()
            .all(|c| c.is_ascii_alphanumeric() || punctuation.contains(c))
}
