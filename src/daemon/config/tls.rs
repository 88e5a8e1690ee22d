//! The `[tls]` table.

use std::path::PathBuf;

use anyhow::ensure;
use serde::Deserialize;

use super::{Protocol, listen::ListenTable};
use crate::daemon::tls::Credentials;

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct TlsTable {
    pub(crate) certificate: PathBuf,
    key: PathBuf,
    /// The ports that use TLS. By default, all do.
    ports: Option<Vec<Protocol>>,
}

impl TlsTable {
    pub(crate) fn covers(&self, port: Protocol) -> bool {
        self.ports
            .as_ref()
            .is_none_or(|ports| ports.contains(&port))
    }

    pub(crate) fn load(&self) -> anyhow::Result<Credentials> {
        Credentials::load(&self.certificate, &self.key)
    }

    pub(super) fn check(&self, listen: &ListenTable) -> anyhow::Result<()> {
        for &port in self.ports.iter().flatten() {
            ensure!(
                listen.ports().any(|(open, _)| open == port),
                "tls.ports has \"{port}\", but listen.{port} is not set"
            );
        }
        Ok(())
    }
}
