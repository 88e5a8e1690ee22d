//! What pagerd keeps in etcd: the keys, their JSON values, and the ranges of page ids.
//!
//! Fields may be added freely. Any other change needs a new [`VERSION`].

use std::{
    collections::{BTreeMap, BTreeSet},
    fmt,
    net::SocketAddr,
    sync::Arc,
    time::Duration,
};

use crc::{CRC_32_ISCSI, Crc};
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::{
    air::{page::Route, protocol::Protocol},
    engine::{
        schedule::Slots,
        station::{AirMemory, ID_BLOCK, NETWORK_IDS, NewPage},
    },
};

pub(super) const VERSION: u32 = 1;

/// As many blocks of ids as leave every id exact in JavaScript. Release 0.2 counts in the one before.
const BLOCKS: u64 = 900_000;
const _: () = assert!((1 + BLOCKS) * ID_BLOCK <= NETWORK_IDS.end);

pub(super) type Name = Arc<str>;
/// Of the parts of a configuration that a site's stations should have alike, by the part's name.
pub(crate) type Checksums = BTreeMap<String, u32>;

/// The start of a station's block of page ids. It follows from the name, so it needs no etcd.
pub(crate) fn first_id(site: &str, station: &str) -> u64 {
    let hash = Crc::<u32>::new(&CRC_32_ISCSI).checksum(format!("{site}/{station}").as_bytes());
    (1 + u64::from(hash) % BLOCKS) * ID_BLOCK
}

/// A key in etcd, without the network's prefix.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) enum Key {
    Version,
    Inhibit,
    Diversions,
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
            Self::Inhibit => write!(f, "inhibit"),
            Self::Diversions => write!(f, "diversions"),
            Self::Token(site) => write!(f, "token/{site}"),
            Self::Station(site, name) => write!(f, "station/{site}/{name}"),
            Self::PageGroup(id) => write!(f, "page/{id:016}"),
            Self::Outcome(id, site) => write!(f, "page/{id:016}/end/{site}"),
            Self::Cancel(id) => write!(f, "page/{id:016}/cancel"),
            Self::Renewal(id) => write!(f, "page/{id:016}/renewed"),
        }
    }
}

impl Key {
    pub(super) fn parse(key: &str) -> Option<Self> {
        let name = |text: &str| Route::network_name(text).ok();
        let id = |text: &str| text.parse::<u64>().ok().filter(|id| id >> 53 == 0);
        Some(match key.split('/').collect::<Vec<_>>()[..] {
            ["version"] => Self::Version,
            ["inhibit"] => Self::Inhibit,
            ["diversions"] => Self::Diversions,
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

/// The right to key at a site. Release 0.2 writes none of the fields that have defaults.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Token {
    pub(super) station: Name,
    /// Drawn anew at each start.
    pub(super) run: u64,
    pub(super) at: Timestamp,
    /// Its holder is off the air, and will not key again under it.
    pub(super) released: bool,
    /// It has no voters.
    pub(super) alone: bool,
    /// Why none of the holder's channels can air.
    pub(super) fault: Option<String>,
    pub(super) air: Vec<AirMemory>,
    /// When it was written, on its holder's steady clock.
    #[serde(default)]
    pub(super) sent: Duration,
    /// Tells its holder from another machine of the same name.
    #[serde(default)]
    pub(super) disk: u64,
    /// Counts the times that it has been taken.
    #[serde(default)]
    pub(super) term: u64,
    /// The stations that may take it. Without etcd, its holder keys only while all of them agree.
    pub(super) voters: Option<BTreeSet<Name>>,
}

/// A station's heartbeat, which it rewrites each second.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Presence {
    pub(super) at: Timestamp,
    pub(super) run: u64,
    /// When it was written, on its station's steady clock.
    pub(super) sent: Duration,
    /// Why the station could not take its site over.
    pub(super) fault: Option<String>,
    pub(super) channels: Vec<ChannelUse>,
    pub(super) reserved_slots: Option<Slots>,
    /// The revision of the last inhibit or resume that the station has heard of.
    pub(super) inhibit_revision: u64,
    /// The inhibits and resumes that it has carried out.
    pub(super) switches: Option<Switches>,
    /// The checksum of its diversions.
    pub(super) diversions: u32,
    pub(super) peer: Option<PeerAddress>,
    pub(super) is_cut_off: bool,
    /// The station of its site that may key, if that is itself or one that it hears directly.
    pub(super) on_air: Option<Name>,
    pub(super) checksums: Checksums,
}

impl Presence {
    /// It runs release 0.2, which cannot read a FLEX page, let alone air it.
    pub(super) fn predates_flex(&self) -> bool {
        self.channels.iter().any(|it| it.protocol.is_none())
    }
}

/// Where a station's peer link listens, and the secret that it asks for.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct PeerAddress {
    pub(crate) address: SocketAddr,
    pub(super) secret: [u8; 32],
}

impl fmt::Debug for PeerAddress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.address.fmt(f)
    }
}

/// A station's channel, with the frequency and the slots that it uses.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct ChannelUse {
    pub(crate) name: Name,
    /// Release 0.2 leaves it out.
    pub(crate) protocol: Option<Protocol>,
    pub(crate) frequency_hz: Option<u64>,
    pub(crate) slots: Slots,
    pub(crate) fault: Option<String>,
    /// Why a new page would wait, for the senders of the site's other stations.
    pub(crate) obstacle: Option<String>,
    /// Why due pages do not air, for the health of the site's other stations.
    pub(crate) silence: Option<String>,
}

/// Pages with ids in a row. Only release 0.2 writes more than one.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct PageGroup {
    /// Release 0.2 needs this field, to know its own writes.
    pub(super) writer: (u64, u64),
    /// The texts are still to be erased, once the pages have ended.
    pub(super) erase_text: bool,
    pub(super) pages: Vec<Addressed>,
    /// How long ago the pages came, when this was written. It needs no clocks to agree.
    pub(super) age: Option<Duration>,
}

/// A page, and the sites that are to air it.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Addressed {
    pub(super) page: NewPage,
    pub(super) sites: Vec<Name>,
}

impl From<NewPage> for Addressed {
    fn from(mut page: NewPage) -> Self {
        let sites = std::mem::take(&mut page.sites);
        Self { page, sites }
    }
}

/// Whether a page is valid. Anyone who can write to etcd can write anything.
pub(super) fn is_sound(page: &NewPage) -> bool {
    const MAX_SPAN: Duration = Duration::from_secs(400 * 86_400);
    let fingerprint = &page.fingerprint;
    NETWORK_IDS.contains(&page.id)
        && !page.sites.is_empty()
        && fingerprint.repeats <= u16::MAX.into()
        && fingerprint.spacing.max(fingerprint.ttl.unwrap_or_default()) <= MAX_SPAN
        && page.gap <= Route::MAX_GAP
}

/// The last inhibit (`true`) or resume of each channel, and under `""` of all, with its number.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Switches(BTreeMap<Name, (u64, bool)>);

impl Switches {
    /// The number follows the clock too, which orders two stations that cannot hear each other.
    pub(super) fn set(&mut self, channel: Option<Name>, inhibited: bool, now: Timestamp) {
        let last = self.0.values().map(|it| it.0.saturating_add(1)).max();
        let number = (now.as_millisecond().max(0).cast_unsigned()).max(last.unwrap_or(0));
        (self.0).insert(channel.unwrap_or_default(), (number, inhibited));
    }

    pub(super) fn merge(&mut self, other: &Self) {
        for (name, &theirs) in &other.0 {
            let own = self.0.entry(name.clone()).or_insert(theirs);
            *own = theirs.max(*own);
        }
    }

    pub(super) fn includes(&self, other: &Self) -> bool {
        (other.0.iter()).all(|(name, theirs)| self.0.get(name) >= Some(theirs))
    }

    /// `None` if nobody has ever said.
    pub(super) fn inhibits(&self, channel: &str) -> Option<bool> {
        Some(self.0.get("").max(self.0.get(channel))?.1)
    }
}

/// Which channels are inhibited across the network.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Inhibit {
    pub(super) all: bool,
    /// The channels for which the opposite of `all` holds.
    pub(super) but: BTreeSet<Name>,
    /// What the other fields follow from. Release 0.2 leaves it out.
    pub(super) switches: Option<Switches>,
}

impl From<&Switches> for Inhibit {
    fn from(switches: &Switches) -> Self {
        let all = switches.inhibits("") == Some(true);
        let names = switches.0.keys().cloned();
        Self {
            all,
            but: (names.filter(|name| switches.inhibits(name) != Some(all))).collect(),
            switches: Some(switches.clone()),
        }
    }
}
