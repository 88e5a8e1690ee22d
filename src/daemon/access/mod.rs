//! Who may send: the `[senders.NAME]` tables.

mod failed_logins;
mod format;
mod login;
mod origin;

use std::{
    collections::BTreeMap,
    fmt,
    net::IpAddr,
    num::NonZeroU32,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
};

use ipnet::IpNet;
use parking_lot::RwLock;
use serde::{Deserialize, Deserializer, de::Error as _};
use subtle::ConstantTimeEq;

use self::login::Logins;
pub(crate) use self::{
    format::{Format, SenderEncoding},
    origin::Origin,
};
use crate::{
    air::page::Priority,
    daemon::rejection::{Cause, Rejection},
    support::checksum::checksum_of_set,
};

/// A sender's secret. It is never printed, and is compared in a time that depends on neither its
/// content nor its length.
#[derive(Clone)]
pub(crate) struct Secret(String);

impl Secret {
    const MAX_BYTES: usize = 128;

    pub(crate) fn expose(&self) -> &str {
        &self.0
    }

    fn matches(&self, offered: &str) -> bool {
        let padded = |text: &str| {
            let mut bytes = [0; Self::MAX_BYTES];
            bytes
                .iter_mut()
                .zip(text.bytes())
                .for_each(|(slot, byte)| *slot = byte);
            bytes
        };
        (padded(&self.0).ct_eq(&padded(offered)) & self.0.len().ct_eq(&offered.len())).into()
    }
}

impl fmt::Debug for Secret {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Secret")
    }
}

impl<'de> Deserialize<'de> for Secret {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        // Serde's own error would quote the value.
        let text = String::deserialize(deserializer).ok();
        let usable = |text: &String| {
            (1..=Self::MAX_BYTES).contains(&text.len())
                && text.bytes().all(|byte| byte.is_ascii_graphic())
        };
        text.filter(usable).map(Self).ok_or_else(|| {
            D::Error::custom(format!(
                "must be 1 to {} ASCII characters in quotes, with no space",
                Self::MAX_BYTES
            ))
        })
    }
}

/// An address, or a range in CIDR notation.
#[derive(Debug, Clone, Deserialize)]
#[serde(try_from = "String")]
struct Network(IpNet);

impl TryFrom<String> for Network {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let network = text
            .parse()
            .or_else(|_| text.parse::<IpAddr>().map(IpNet::from));
        network.map(Self).map_err(|_| {
            format!("{text:?} is neither an address nor a network such as 10.0.0.0/24")
        })
    }
}

/// One `[senders.NAME]` table.
#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct SenderTable {
    secret: Option<Secret>,
    networks: Option<Vec<Network>>,
    max_priority: Option<Priority>,
    pages_per_minute: Option<NonZeroU32>,
    operator: bool,
    /// It may see and cancel every page.
    switchboard: bool,
    /// Whom it may page; everyone, if this is left out.
    to: Option<Vec<String>>,
    encoding: Option<SenderEncoding>,
    extended_ids: bool,
    /// It may page with a GET request.
    allow_get: bool,
}

impl SenderTable {
    /// Whether a connection can be this sender. If not, the table only holds the limits of a serial
    /// port or of the broker.
    fn admits_connections(&self) -> bool {
        self.secret.is_some() || self.networks.is_some()
    }
}

/// What a connection offers to prove who it is. Some protocols carry no name.
#[derive(Clone, Copy)]
pub(crate) struct Credentials<'a> {
    pub(crate) name: Option<&'a str>,
    pub(crate) secret: &'a str,
}

/// An identified sender, with its rights and limits.
#[derive(Debug)]
pub(crate) struct Sender {
    /// `None` when the station has no access rules.
    pub(crate) name: Option<Arc<str>>,
    table: SenderTable,
    /// The rules have been reloaded since this sender was identified.
    is_outdated: AtomicBool,
}

impl Sender {
    fn new(name: Option<&str>, table: SenderTable) -> Arc<Self> {
        Arc::new(Self {
            name: name.map(Arc::from),
            table,
            is_outdated: AtomicBool::new(false),
        })
    }

    pub(crate) fn is_outdated(&self) -> bool {
        self.is_outdated.load(Ordering::Relaxed)
    }

    /// A source that the operator chose to connect to, and which no rule restricts.
    pub(crate) fn trusted(name: &str) -> Arc<Self> {
        Self::new(Some(name), SenderTable::default())
    }

    /// Others see and cancel only their own.
    pub(crate) fn sees_all_pages(&self) -> bool {
        self.table.operator || self.table.switchboard
    }

    /// `None` if it may page everyone.
    pub(crate) fn addresses(&self) -> Option<&[String]> {
        self.table.to.as_deref()
    }

    /// Operators may inhibit the transmitter, divert pagers, and see all of the station.
    pub(crate) fn is_operator(&self) -> bool {
        self.table.operator
    }

    pub(crate) fn require_operator(&self) -> Result<(), Rejection> {
        let refusal = || {
            Rejection::new(
                Cause::Forbidden,
                "only a sender with operator = true may do this",
            )
        };
        self.is_operator().then_some(()).ok_or_else(refusal)
    }

    pub(crate) fn highest_priority(&self) -> Priority {
        self.table.max_priority.unwrap_or(Priority::Urgent)
    }

    /// Checks a secret at once, for a connection that has already proved to be this sender. Any
    /// other must use [`Access::log_in`].
    pub(crate) fn has_secret(&self, offered: &str) -> bool {
        let secret = self.table.secret.as_ref();
        !self.is_outdated() && secret.is_some_and(|secret| secret.matches(offered))
    }

    pub(crate) fn check_priority(&self, priority: Priority) -> Result<(), Rejection> {
        match self
            .table
            .max_priority
            .filter(|&highest| priority > highest)
        {
            Some(highest) => Err(Rejection::new(
                Cause::Forbidden,
                format_args!("the priority {priority} is above this sender's highest, {highest}"),
            )),
            None => Ok(()),
        }
    }

    pub(crate) fn format(&self) -> Format {
        Format {
            encoding: self.table.encoding.clone(),
            extended_ids: self.table.extended_ids,
        }
    }

    pub(crate) fn may_page_by_get(&self) -> bool {
        self.table.allow_get
    }

    pub(crate) fn pages_per_minute(&self) -> Option<NonZeroU32> {
        self.table.pages_per_minute
    }

    /// The prefix length of the narrowest of its networks that holds `peer`.
    fn closeness(&self, peer: IpAddr) -> Option<u8> {
        let Some(networks) = &self.table.networks else {
            return self.table.admits_connections().then_some(0);
        };
        let holding = networks
            .iter()
            .filter(|network| network.0.contains(&peer.to_canonical()));
        holding.map(|network| network.0.prefix_len()).max()
    }
}

/// The senders that the current rules define.
#[derive(Debug, Clone)]
struct Roster {
    senders: Vec<Arc<Sender>>,
    /// Stands for everyone when there are no rules.
    anyone: Option<Arc<Sender>>,
}

/// The access rules, which identify senders. Clones share the same rules.
#[derive(Debug, Clone)]
pub(crate) struct Access {
    roster: Arc<RwLock<Roster>>,
    logins: Arc<Logins>,
}

impl Access {
    const MAX_SENDERS: usize = 1000;

    /// `linked` names the senders that serial ports and the broker stand for.
    pub(crate) fn new(
        tables: &BTreeMap<String, SenderTable>,
        linked: &[&str],
    ) -> Result<Self, String> {
        if tables.len() > Self::MAX_SENDERS {
            return Err(format!(
                "there are {} senders, and the limit is {}",
                tables.len(),
                Self::MAX_SENDERS
            ));
        }
        let mut owners = BTreeMap::new();
        for (name, table) in tables {
            if !(1..=64).contains(&name.len())
                || name.contains(|c: char| c.is_whitespace() || c.is_control())
            {
                return Err(format!(
                    "the sender name {name:?} must have 1 to 64 characters and no space"
                ));
            }
            if name == "dapnet" {
                return Err(
                    "the sender name \"dapnet\" is kept for pages from the DAPNET server".into(),
                );
            }
            if !table.admits_connections() && !linked.contains(&name.as_str()) {
                return Err(format!("senders.{name} needs a secret, networks, or both"));
            }
            if table.allow_get && table.secret.is_none() {
                return Err(format!(
                    "senders.{name}.allow_get needs a secret, or any web page could send a page"
                ));
            }
            // TAP and HTTP give a secret without a name.
            if let Some(other) = table
                .secret
                .as_ref()
                .and_then(|secret| owners.insert(secret.expose(), name))
            {
                return Err(format!(
                    "senders.{other} and senders.{name} have the same secret"
                ));
            }
        }
        let everything = SenderTable {
            operator: true,
            ..SenderTable::default()
        };
        let has_rules = tables.values().any(SenderTable::admits_connections);
        let roster = Roster {
            senders: tables
                .iter()
                .map(|(name, table)| Sender::new(Some(name), table.clone()))
                .collect(),
            anyone: (!has_rules).then(|| Sender::new(None, everything)),
        };
        Ok(Self {
            roster: Arc::new(roster.into()),
            logins: Arc::default(),
        })
    }

    /// Of the senders that may connect. It leaves the secrets out, as it could be used to guess them.
    pub(crate) fn checksum(&self) -> u32 {
        let roster = self.roster.read();
        let connecting = (roster.senders.iter()).filter(|it| it.table.admits_connections());
        checksum_of_set(connecting.map(|sender| {
            let table = &sender.table;
            let networks: Vec<_> = table.networks.iter().flatten().map(|it| it.0).collect();
            let rights = (table.max_priority, table.pages_per_minute, table.operator);
            let scope = (table.switchboard, &table.to);
            (
                &sender.name,
                table.secret.is_some(),
                networks,
                rights,
                scope,
            )
        }))
    }

    /// Takes the other's rules. Wrong secrets are still remembered.
    pub(crate) fn replace(&self, other: &Self) {
        let new = other.roster.read().clone();
        let old = std::mem::replace(&mut *self.roster.write(), new);
        for sender in old.senders.iter().chain(&old.anyone) {
            sender.is_outdated.store(true, Ordering::Relaxed);
        }
    }

    /// Who an outdated sender is now, by what it had proved.
    pub(crate) fn renew(&self, sender: &Sender, peer: IpAddr) -> Result<Arc<Sender>, Rejection> {
        let credentials = sender.table.secret.as_ref().map(|secret| Credentials {
            name: None,
            secret: secret.expose(),
        });
        self.identify(peer, credentials)
    }

    /// The sender that a serial port or the broker stands for. With no table, nothing restricts it.
    pub(crate) fn linked(&self, name: &str) -> Arc<Sender> {
        let roster = self.roster.read();
        let mut senders = roster.senders.iter();
        let named = senders.find(|sender| sender.name.as_deref() == Some(name));
        named.cloned().unwrap_or_else(|| Sender::trusted(name))
    }

    /// With no rules, whoever can connect may do everything, so only loopback may be listened on.
    pub(crate) fn has_rules(&self) -> bool {
        self.roster.read().anyone.is_none()
    }

    pub(crate) fn senders(&self) -> Vec<Arc<Sender>> {
        self.roster.read().senders.clone()
    }

    pub(crate) fn lets_anyone_page_by_get(&self) -> bool {
        let roster = self.roster.read();
        roster.senders.iter().any(|sender| sender.may_page_by_get())
    }

    pub(crate) fn takes_a_secret_from(&self, peer: IpAddr) -> bool {
        let roster = self.roster.read();
        let mut senders = roster.senders.iter();
        senders.any(|sender| sender.table.secret.is_some() && sender.closeness(peer).is_some())
    }

    /// The sender whose secret this is or, with none, the one that needs none from this address.
    /// It does not slow guessing down, as [`Self::log_in`] does.
    pub(crate) fn identify(
        &self,
        peer: IpAddr,
        credentials: Option<Credentials<'_>>,
    ) -> Result<Arc<Sender>, Rejection> {
        let roster = self.roster.read();
        if let Some(anyone) = &roster.anyone {
            return Ok(anyone.clone());
        }
        let fits = |sender: &&Arc<Sender>| match (credentials, &sender.table.secret) {
            (None, None) => true,
            (
                Some(Credentials {
                    name,
                    secret: offered,
                }),
                Some(secret),
            ) => {
                secret.matches(offered)
                    && name.is_none_or(|name| sender.name.as_deref() == Some(name))
            }
            _ => false,
        };
        let candidates = roster
            .senders
            .iter()
            .filter(fits)
            .filter_map(|sender| Some((sender.closeness(peer)?, sender)));
        let closest = candidates.min_by_key(|&(closeness, _)| std::cmp::Reverse(closeness));
        closest.map(|(_, sender)| sender.clone()).ok_or_else(|| {
            // One message for a wrong secret and a barred address, so that such an address cannot
            // be used to try secrets.
            let message = match credentials {
                Some(_) => format!("the secret is wrong, or is not allowed from {peer}"),
                None => format!("no sender is allowed from {peer} without a secret: log in first"),
            };
            Rejection::new(Cause::Unauthenticated, message)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn access(source: &str) -> Result<Access, String> {
        Access::new(
            &toml::from_str(source).map_err(|error| error.message().to_owned())?,
            &["panel"],
        )
    }

    #[test]
    fn a_sender_is_known_by_its_secret_or_else_by_its_narrowest_network() {
        let access = access(
            r#"campus = { networks = ["10.0.0.0/8"] }
               ward = { networks = ["10.1.2.3"] }
               nagios = { secret = "s3cret", networks = ["10.9.0.0/16"] }"#,
        )
        .unwrap();
        for (peer, credentials, expected) in [
            ("10.1.2.3", None, Some("ward")),
            ("::ffff:10.1.2.3", None, Some("ward")),
            ("10.9.0.1", None, Some("campus")),
            ("127.0.0.1", None, None),
            ("10.9.0.1", Some((None, "s3cret")), Some("nagios")),
            ("10.9.0.1", Some((Some("nagios"), "s3cret")), Some("nagios")),
            ("10.9.0.1", Some((Some("ward"), "s3cret")), None),
            ("10.9.0.1", Some((None, "s3cret\0")), None),
            ("10.9.0.1", Some((None, "s3cre")), None),
            ("10.8.0.1", Some((None, "s3cret")), None),
        ] {
            let offered = credentials.map(|(name, secret)| Credentials { name, secret });
            let sender = access.identify(peer.parse().unwrap(), offered).ok();
            assert_eq!(
                sender.as_ref().and_then(|sender| sender.name.as_deref()),
                expected,
                "{peer} {credentials:?}"
            );
        }
    }

    #[test]
    fn a_table_for_a_serial_port_lets_no_connection_in_and_locks_none_out() {
        let (peer, limits) = ([127, 0, 0, 1].into(), "panel.max_priority = 'normal'");
        let alone = access(limits).unwrap();
        assert_eq!(alone.identify(peer, None).unwrap().name, None);
        assert_eq!(alone.linked("panel").highest_priority(), Priority::Normal);
        let guarded = access(&format!("{limits}\nward.secret = 's'")).unwrap();
        assert!(guarded.identify(peer, None).is_err());
    }

    #[test]
    fn a_rule_that_protects_nothing_is_refused_and_no_error_shows_a_secret() {
        for (source, cause) in [
            ("a = { operator = true }", "needs a secret"),
            ("a = { secret = \"\" }", "1 to 128"),
            (
                "a = { networks = ['::1'], allow_get = true }",
                "allow_get needs a secret",
            ),
            ("panel.encoding = 'utf-16'", "no protocol can be spoken"),
            ("panel.encoding = 'klingon'", "7-bit set such as german"),
            ("a = { secret = 4711 }", "in quotes"),
            (
                "a = { secret = \"4711\" }\nb = { secret = \"4711\" }",
                "same secret",
            ),
        ] {
            let error = access(source).unwrap_err();
            assert!(error.contains(cause) && !error.contains("4711"), "{error}");
        }
    }
}
