//! What pagerd keeps in etcd: the keys, their JSON values, and the ranges of page ids.
//!
//! Fields may be added freely. Any other change needs a new [`VERSION`].

use std::{collections::BTreeSet, fmt, ops::Range, sync::Arc, time::Duration};

use crc::{CRC_32_ISCSI, Crc};
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::{
    air::page::Route,
    engine::{
        schedule::Slots,
        station::{AirMemory, NETWORK_IDS, NewPage, Progress},
    },
};

pub(super) const VERSION: u32 = 1;

/// The page ids that the counter gives out. They lie above those that a station gives out with no
/// network.
pub(super) const SHARED_IDS: Range<u64> = NETWORK_IDS.start..10_000_000_000;
/// As many further ranges as leave every id exact in JavaScript.
const OWN_RANGES: u64 = 900_000;
const _: () = assert!((1 + OWN_RANGES) * SHARED_IDS.end <= NETWORK_IDS.end);

pub(super) type Name = Arc<str>;

/// A station's own page ids, for repeats and for pages taken while cut off. They follow from its
/// name, so they need no etcd.
pub(crate) fn own_ids(site: &str, station: &str) -> Range<u64> {
    let hash = Crc::<u32>::new(&CRC_32_ISCSI).checksum(format!("{site}/{station}").as_bytes());
    let start = (1 + u64::from(hash) % OWN_RANGES) * SHARED_IDS.end;
    start..start + SHARED_IDS.end
}

/// A key in etcd, without the network's prefix.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) enum Key {
    Version,
    /// The last shared id. Every new page rewrites it, so whoever has seen it has seen them all.
    Counter,
    Inhibit,
    Token(Name),
    Station(Name, Name),
    /// A group of pages, under its first page's id.
    PageGroup(u64),
    Outcome(u64, Name),
    Cancel(u64),
    Renewal(u64),
}

impl fmt::Display for Key {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // Padded, so that all about one group's pages is one range of keys.
        match self {
            Self::Version => write!(f, "version"),
            Self::Counter => write!(f, "counter"),
            Self::Inhibit => write!(f, "inhibit"),
            Self::Token(site) => write!(f, "token/{site}"),
            Self::Station(site, name) => write!(f, "station/{site}/{name}"),
            Self::PageGroup(id) => write!(f, "page/{id:016}"),
            Self::Outcome(id, site) => write!(f, "page/{id:016}/end/{site}"),
            Self::Cancel(id) => write!(f, "page/{id:016}/cancel"),
            Self::Renewal(id) => write!(f, "page/{id:016}/renewed"),
        }
    }
}

impl From<Key> for String {
    fn from(key: Key) -> Self {
        key.to_string()
    }
}

impl Key {
    pub(super) fn parse(key: &str) -> Option<Self> {
        let name = |text: &str| Route::network_name(text).ok();
        let id = |text: &str| text.parse::<u64>().ok().filter(|id| id >> 53 == 0);
        Some(match key.split('/').collect::<Vec<_>>()[..] {
            ["version"] => Self::Version,
            ["counter"] => Self::Counter,
            ["inhibit"] => Self::Inhibit,
            ["token", site] => Self::Token(name(site)?),
            ["station", site, station] => Self::Station(name(site)?, name(station)?),
            ["page", first] => Self::PageGroup(id(first)?),
            ["page", page, "end", site] => Self::Outcome(id(page)?, name(site)?),
            ["page", page, "cancel"] => Self::Cancel(id(page)?),
            ["page", page, "renewed"] => Self::Renewal(id(page)?),
            _ => return None,
        })
    }
}

/// The right to key at a site.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Token {
    pub(super) station: Name,
    /// Drawn anew at each start.
    pub(super) run: u64,
    pub(super) at: Timestamp,
    /// Its holder is off the air, and will not key again under it.
    pub(super) released: bool,
    /// Its holder knows of no standby, and airs on when cut off. No other station may take it.
    pub(super) alone: bool,
    pub(super) fault: Option<String>,
    pub(super) air: Vec<AirMemory>,
}

/// A station's heartbeat, which it rewrites each second.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Presence {
    pub(super) at: Timestamp,
    pub(super) run: u64,
    pub(super) fault: Option<String>,
    pub(super) channels: Vec<ChannelUse>,
    pub(super) reserved_slots: Option<Slots>,
    /// The revision of the last inhibit or resume that the station has heard of. It may write
    /// without hearing.
    #[serde(default)]
    pub(super) inhibit_revision: u64,
}

/// A station's channel, with the frequency and the slots that it uses.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct ChannelUse {
    pub(crate) name: Name,
    pub(crate) frequency_hz: Option<u64>,
    pub(crate) slots: Slots,
}

/// Pages that were accepted together, with ids in a row.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct PageGroup {
    /// The run and the attempt that wrote it, which settles a lost reply.
    pub(super) writer: (u64, u64),
    /// The texts are still to be erased, once the pages have ended.
    pub(super) erase_text: bool,
    pub(super) pages: Vec<Addressed>,
}

/// A page, and the sites that are to air it.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Addressed {
    pub(super) page: NewPage,
    pub(super) sites: Vec<Name>,
}

impl PageGroup {
    /// Whether the group is valid. Anyone who can write to etcd can write anything.
    pub(super) fn is_sound(&self, first: u64) -> bool {
        const MAX_SPAN: Duration = Duration::from_secs(400 * 86_400);
        let is_sound = |(Addressed { page, sites }, id): (&Addressed, u64)| {
            let fingerprint = &page.fingerprint;
            page.id == id
                && !sites.is_empty()
                && fingerprint.repeats <= u16::MAX.into()
                && fingerprint.spacing.max(fingerprint.ttl.unwrap_or_default()) <= MAX_SPAN
                && page.gap <= Route::MAX_GAP
        };
        !self.pages.is_empty() && self.pages.iter().zip(first..).all(is_sound)
    }
}

/// How far a page has come at one site.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Outcome {
    pub(super) progress: Progress,
    /// `None` if the site was given up.
    pub(super) station: Option<Name>,
    pub(super) at: Timestamp,
}

/// Which channels are inhibited across the network.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Inhibit {
    all: bool,
    /// The channels for which the opposite of `all` holds.
    but: BTreeSet<Name>,
}

impl Inhibit {
    pub(super) fn covers(&self, channel: &str) -> bool {
        self.all != self.but.contains(channel)
    }

    pub(super) fn set(&mut self, inhibited: bool, channel: Option<&Name>) {
        match channel {
            None => (self.all, self.but) = (inhibited, BTreeSet::new()),
            Some(name) if inhibited == self.all => _ = self.but.remove(name),
            Some(name) => _ = self.but.insert(name.clone()),
        }
    }
}
