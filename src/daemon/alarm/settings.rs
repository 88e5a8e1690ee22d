//! The `[alarm]` table.

use std::{fmt, path::PathBuf};

use anyhow::{Error, ensure};
use hyper::{Uri, header::HeaderValue};
use serde::{Deserialize, Deserializer, de};

use crate::{daemon::password::Password, support::range::within};

const MAX_URL_BYTES: usize = 2048;

#[derive(Debug, Clone, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Settings {
    /// The program and its arguments.
    #[serde(deserialize_with = "list_of_words")]
    pub(super) command: Option<Vec<String>>,
    pub(super) url: Option<Url>,
    /// The `Authorization` header for `url`.
    pub(super) authorization: Option<Password>,
    pub(super) heartbeat_url: Option<Url>,
    pub(super) heartbeat_seconds: u32,
    /// The certificates to trust, in place of the system's.
    pub(super) ca: Option<PathBuf>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            command: None,
            url: None,
            authorization: None,
            heartbeat_url: None,
            heartbeat_seconds: 60,
            ca: None,
        }
    }
}

impl Settings {
    pub(crate) fn check(&self) -> anyhow::Result<()> {
        if let Some(value) = &self.authorization {
            ensure!(self.url.is_some(), "alarm.authorization needs alarm.url");
            ensure!(
                HeaderValue::from_str(value.expose()).is_ok(),
                "alarm.authorization must be one line, such as \"Bearer TOKEN\""
            );
        }
        within(
            "alarm.heartbeat_seconds",
            self.heartbeat_seconds,
            1..=86_400,
        )
        .map_err(Error::msg)?;
        Ok(())
    }
}

/// Serde's own error would quote the value, which may hold a secret.
fn list_of_words<'de, D: Deserializer<'de>>(value: D) -> Result<Option<Vec<String>>, D::Error> {
    let names_a_program = |words: &Vec<String>| words.first().is_some_and(|it| !it.is_empty());
    let words = Vec::deserialize(value).ok().filter(names_a_program);
    let advice = "write the program and its arguments as a list, such as [\"/usr/local/bin/tell-us\", \"-v\"]";
    words.map(Some).ok_or_else(|| de::Error::custom(advice))
}

/// An address to post to. Its path is often a secret, so only its server is ever shown.
#[derive(Clone, Deserialize)]
#[serde(try_from = "String")]
pub(super) struct Url {
    pub(super) is_secure: bool,
    /// `HOST:PORT`.
    pub(super) server: String,
    /// The `Host` header, which has a port only if the URL does.
    pub(super) host: String,
    pub(super) path: String,
}

impl TryFrom<String> for Url {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        const ADVICE: &str =
            "write a URL of at most 2048 bytes, such as \"https://ntfy.example.org/paging\"";
        let uri: Uri = text.trim().parse().map_err(|_| ADVICE)?;
        let (is_secure, usual_port) = match uri.scheme_str() {
            Some("http") => (false, 80),
            Some("https") => (true, 443),
            _ => return Err(ADVICE),
        };
        let authority = uri
            .authority()
            .filter(|_| text.len() <= MAX_URL_BYTES)
            .ok_or(ADVICE)?;
        if authority.as_str().contains('@') {
            return Err("a URL cannot hold a user or a password: set alarm.authorization");
        }
        let port = match authority.port_u16() {
            _ if authority.host().is_empty() => return Err(ADVICE),
            None if authority.as_str() != authority.host() => return Err(ADVICE),
            port => port.unwrap_or(usual_port),
        };
        let query = uri.query().map(|query| format!("?{query}"));
        Ok(Self {
            is_secure,
            server: format!("{}:{port}", authority.host()),
            host: authority.to_string(),
            path: format!("{}{}", uri.path(), query.unwrap_or_default()),
        })
    }
}

impl fmt::Debug for Url {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.server)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_url_gives_its_server_and_path_or_is_refused() {
        let read = |text: &str| Url::try_from(text.to_owned()).map(|url| url.server + &url.path);
        assert_eq!(
            read("https://a.example/b?c=d").unwrap(),
            "a.example:443/b?c=d"
        );
        assert_eq!(read("http://[::1]:81").unwrap(), "[::1]:81/");
        for wrong in [
            "a.example/b",
            "ftp://a/b",
            "http://u:p@a/",
            "http://a:99999/",
            "http://:80/",
        ] {
            assert!(read(wrong).is_err(), "{wrong}");
        }
    }
}
