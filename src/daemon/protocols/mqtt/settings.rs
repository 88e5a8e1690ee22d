//! The `[mqtt]` table.

use std::{path::PathBuf, sync::Arc, time::Duration};

use anyhow::Context;
use serde::Deserialize;
use tokio_rustls::rustls::ClientConfig;

use crate::daemon::{
    access::{Format, SenderEncoding},
    password::Password,
    protocols::{
        links::{Silence, Supervision},
        transport::server::Server,
    },
    tls,
};
use crate::support::text::Encoding;

const USUAL_SILENCE: Duration = Duration::from_secs(60);
const MAX_NAME_BYTES: usize = 200;

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Settings {
    pub(super) server: Server<1883>,
    tls: Option<bool>,
    /// The certificates to trust in place of the system's.
    ca: Option<PathBuf>,
    username: Option<String>,
    password: Option<Password>,
    /// The broker keeps messages under this id while pagerd is away.
    #[serde(default = "pagerd")]
    pub(super) client_id: String,
    #[serde(default = "pagerd")]
    pub(super) prefix: String,
    /// The `[senders]` table whose limits apply, if not `mqtt`.
    pub(crate) sender: Option<String>,
    #[serde(default = "yes")]
    pub(super) discovery: bool,
    #[serde(default = "homeassistant")]
    pub(super) discovery_prefix: String,
    encoding: Option<Encoding>,
    /// Whether to find out that the broker's access list keeps pages from pagerd.
    #[serde(default = "yes")]
    pub(super) check_access: bool,
    silence_seconds: Option<Silence>,
    alert: Option<String>,
}

fn pagerd() -> String {
    "pagerd".into()
}

fn homeassistant() -> String {
    "homeassistant".into()
}

fn yes() -> bool {
    true
}

impl Settings {
    /// The error begins with the key.
    pub(crate) fn check(&self) -> Result<(), String> {
        for (key, name) in [
            ("client_id", &self.client_id),
            ("prefix", &self.prefix),
            ("discovery_prefix", &self.discovery_prefix),
        ] {
            let is_barred = |c: char| c.is_control() || c == '+' || c == '#';
            if !(1..=MAX_NAME_BYTES).contains(&name.len())
                || name.contains(is_barred)
                || name.ends_with('/')
            {
                return Err(format!(
                    "{key} must have 1 to {MAX_NAME_BYTES} bytes, no + or #, and no / at its end"
                ));
            }
        }
        match (&self.username, &self.password) {
            (None, Some(_)) => Err("password needs a username".into()),
            (Some(name), _) if name.len() > Password::MAX_BYTES => {
                Err("username is too long".into())
            }
            _ if self.tls == Some(false) && self.ca.is_some() => {
                Err("ca is set, but tls is false".into())
            }
            _ => Ok(()),
        }
    }

    /// Reads the certificates to trust, if the broker speaks TLS.
    pub(crate) fn tls(&self) -> anyhow::Result<Option<Arc<ClientConfig>>> {
        let uses_tls = self.tls.unwrap_or(self.ca.is_some());
        let config = uses_tls.then(|| tls::client_config(self.ca.as_deref()).context("mqtt.ca"));
        config.transpose()
    }

    pub(super) fn login(&self) -> Option<(&str, &str)> {
        let password = self.password.as_ref().map_or("", |it| it.expose());
        Some((self.username.as_deref()?, password))
    }

    pub(super) fn format(&self) -> Format {
        Format {
            encoding: self.encoding.map(SenderEncoding::CodePage),
            ..Format::default()
        }
    }

    pub(super) fn silence(&self) -> Silence {
        self.silence_seconds.unwrap_or(Silence(USUAL_SILENCE))
    }

    pub(crate) fn supervision(&self) -> Supervision {
        Supervision {
            silence: Some(self.silence()),
            alert: self.alert.clone(),
        }
    }

    pub(super) fn topic(&self, name: &str) -> String {
        format!("{}/{name}", self.prefix)
    }
}
