//! The `[http]` table.

use std::time::Duration;

use axum::http::uri::Authority;
use serde::Deserialize;

#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Settings {
    /// The names under which the port is reached, beside `localhost` and plain addresses.
    pub(super) hosts: Vec<HostName>,
    timeout_seconds: Timeout,
}

impl Settings {
    /// How long a client may take over a head, a body or a reply, or stay idle.
    pub(super) fn timeout(&self) -> Duration {
        self.timeout_seconds.0
    }
}

#[derive(Debug, Clone, Deserialize)]
#[serde(try_from = "String")]
pub(super) struct HostName(pub(super) Authority);

impl TryFrom<String> for HostName {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let plain = !text.contains(['*', '@']);
        let name = text.trim().parse().ok().filter(|_| plain);
        name.map(Self)
            .ok_or_else(|| format!("{text:?} is not a host name, such as \"pager.example.org\""))
    }
}

#[derive(Debug, Clone, Copy, Deserialize)]
#[serde(try_from = "u64")]
struct Timeout(Duration);

impl Default for Timeout {
    fn default() -> Self {
        Self(Duration::from_secs(30))
    }
}

impl TryFrom<u64> for Timeout {
    type Error = &'static str;

    fn try_from(seconds: u64) -> Result<Self, Self::Error> {
        match seconds {
            2..=3600 => Ok(Self(Duration::from_secs(seconds))),
            _ => Err("must be from 2 to 3600"),
        }
    }
}
