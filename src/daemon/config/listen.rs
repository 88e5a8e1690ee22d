//! The `[listen]` table.

use std::net::{Ipv4Addr, SocketAddr};

use anyhow::{Error, ensure};
use serde::Deserialize;

use crate::{daemon::protocols::transport::Limits, support::range::within};

named_enum! {
    /// A protocol that has a TCP port. Its name is also the port's key.
    pub(crate) enum Protocol as "protocol" {
        Line = "line",
        Snpp = "snpp",
        Tap = "tap",
        Http = "http",
        Espa = "espa",
        Smtp = "smtp",
    }
}

/// The `[listen]` table. Only the ports that it names open.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct ListenTable {
    pub(crate) line: Option<Address>,
    pub(crate) snpp: Option<Address>,
    pub(crate) tap: Option<Address>,
    pub(crate) http: Option<Address>,
    pub(crate) espa: Option<Address>,
    pub(crate) smtp: Option<Address>,
    /// In a network, where the site's other stations reach this one.
    pub(crate) peer: Option<Address>,
    /// The limit on each port.
    #[serde(default = "max_connections")]
    pub(crate) max_connections: usize,
    max_connections_per_address: Option<usize>,
    max_connections_per_sender: Option<usize>,
    max_connections_before_login: Option<usize>,
}

fn max_connections() -> usize {
    2000
}

/// The IP address and port to listen on.
#[derive(Debug, Clone, Copy, Deserialize)]
#[serde(try_from = "String")]
pub(crate) struct Address(pub(crate) SocketAddr);

impl TryFrom<String> for Address {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let address = text.trim().replacen("localhost:", "127.0.0.1:", 1).parse();
        address
            .map(Self)
            .map_err(|_| format!("{text:?} is not an address and port, such as \"127.0.0.1:8440\""))
    }
}

/// Without the table, these four open on loopback.
impl Default for ListenTable {
    fn default() -> Self {
        let loopback = |port| Some(Address((Ipv4Addr::LOCALHOST, port).into()));
        Self {
            line: loopback(8440),
            snpp: loopback(8444),
            tap: loopback(8441),
            http: loopback(8480),
            espa: None,
            smtp: None,
            peer: None,
            max_connections: max_connections(),
            max_connections_per_address: None,
            max_connections_per_sender: None,
            max_connections_before_login: None,
        }
    }
}

impl ListenTable {
    /// The ports that open.
    pub(crate) fn ports(&self) -> impl Iterator<Item = (Protocol, SocketAddr)> {
        let named = [
            (Protocol::Line, self.line),
            (Protocol::Snpp, self.snpp),
            (Protocol::Tap, self.tap),
            (Protocol::Http, self.http),
            (Protocol::Espa, self.espa),
            (Protocol::Smtp, self.smtp),
        ];
        named
            .into_iter()
            .filter_map(|(protocol, address)| Some((protocol, address?.0)))
    }

    /// The connection limits. Each defaults to the port's total: behind a proxy, all clients share
    /// one address.
    pub(crate) fn limits(&self) -> Limits {
        let total = self.max_connections;
        Limits {
            total,
            per_address: self.max_connections_per_address.unwrap_or(total),
            per_sender: self.max_connections_per_sender.unwrap_or(total),
            before_login: self.max_connections_before_login.unwrap_or(total),
        }
    }

    pub(super) fn check(&self, has_access_rules: bool) -> anyhow::Result<()> {
        let limits = self.limits();
        for (key, limit, most) in [
            ("max_connections", limits.total, 100_000),
            (
                "max_connections_per_address",
                limits.per_address,
                limits.total,
            ),
            (
                "max_connections_per_sender",
                limits.per_sender,
                limits.total,
            ),
            (
                "max_connections_before_login",
                limits.before_login,
                limits.total,
            ),
        ] {
            within(format_args!("listen.{key}"), limit, 1..=most).map_err(Error::msg)?;
        }
        if let Some(Address(peer)) = self.peer {
            ensure!(
                !peer.ip().is_unspecified(),
                "listen.peer is {peer}, and must be an address at which the site's other stations reach this one"
            );
        }
        for (protocol, address) in self.ports() {
            ensure!(
                has_access_rules || address.ip().to_canonical().is_loopback(),
                "listen.{protocol} is {address}, beyond loopback, so anyone could send a page: \
                 add an access rule, which is a [senders.NAME] table with a secret or networks"
            );
            let first = self.ports().find(|(_, other)| *other == address);
            if let Some((other, _)) =
                first.filter(|(other, _)| *other != protocol && address.port() != 0)
            {
                anyhow::bail!(
                    "listen.{protocol} and listen.{other} are both {address}: give each its own port"
                );
            }
        }
        Ok(())
    }
}
