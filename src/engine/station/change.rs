//! What the station has the store write.
//!
//! A stop that cannot reach the database leaves these as JSON for the next start, perhaps of a
//! later release. So add variants and optional fields freely, but rename and remove none.

use std::{sync::Arc, time::Duration};

use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};

use super::{
    Addressee, Carrier, ChannelMemory, ClockMemory, Diversions, End, EventRecord, KeyingRecord,
    NewAddress, PacketRecord, PageFingerprint, SharedState, State,
};
use crate::air::{
    flex::Wake,
    measured::Measured,
    page::{Address, Function, Priority},
};

/// Changes that become durable together, or not at all.
#[derive(Debug, Clone, Default)]
pub(crate) struct Commit {
    pub(crate) changes: Vec<Change>,
    pub(crate) purge: Option<PurgeCutoffs>,
    /// How many changes have happened and are left for later commits.
    pub(crate) backlog: usize,
    /// While commits fail, the cancellations in that backlog and the repeats that they may name.
    /// They are not written, but must outlast a crash.
    pub(crate) later_cancellations: Vec<Change>,
    /// A sender or an operator waits for it.
    pub(crate) is_awaited: bool,
}

/// The times before which records are old enough to delete.
#[derive(Debug, Clone, Copy)]
pub(crate) struct PurgeCutoffs {
    /// The cutoff for ended pages, packets, keyings and events.
    pub(crate) history_before: Option<Timestamp>,
    pub(crate) texts_before: Option<Timestamp>,
    pub(crate) carriers_before: Timestamp,
}

/// One write to the store.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Change {
    Accept(Box<NewPage>),
    /// A page from another station of the network, in place of any with its id that did not air.
    Adopt {
        page: Box<NewPage>,
        repeat_of: Option<u64>,
    },
    /// What the network knows of a page. `end` replaces an end that ranks lower.
    Follow {
        id: u64,
        state: Box<SharedState>,
        end: Option<Box<End>>,
        /// No site needs its text any more.
        is_finished: bool,
        was_waiting: bool,
    },
    /// Another station has dealt with a page, so what did not air of it here is deleted.
    Release {
        series: u64,
        was_waiting: bool,
    },
    /// Adds the page that follows `after` in its series. It comes before the end of that one,
    /// which may erase the text.
    Repeat {
        id: u64,
        after: u64,
        at: Timestamp,
        not_before: Timestamp,
    },
    /// A held page has joined its queue.
    Join {
        id: u64,
        at: Timestamp,
    },
    Resend {
        id: u64,
    },
    /// The page is on the air. It has no more repeats, and is cancelled if it is cut.
    AskCancel {
        id: u64,
    },
    Air {
        id: u64,
        airing: Airing,
        at: Timestamp,
    },
    /// A page has ended in any way but airing.
    End {
        id: u64,
        state: State,
        reason: Option<String>,
        at: Timestamp,
    },
    Hear {
        id: u64,
        heard: bool,
        #[serde(default)]
        measured: Option<Box<Measured>>,
        /// Why a page that was read does not count as heard.
        #[serde(default)]
        reason: Option<String>,
    },
    RenewKey {
        id: u64,
        at: Timestamp,
    },
    /// Deletes this sender's oldest pages that did not air, down to so many bytes.
    ForgetUnaired {
        sender: Option<Arc<str>>,
        keep_bytes: u64,
    },
    /// Waiting pages up to this id may have aired before a crash.
    Doubt {
        up_to: u64,
    },
    Packet(PacketRecord),
    /// A transmission has begun or ended.
    Keying(Box<KeyingRecord>),
    Carrier(Carrier),
    Channel(ChannelMemory),
    /// Sets or lifts the inhibit of every channel, whatever is said of each.
    Inhibit(bool),
    InhibitChannel(Arc<str>, bool),
    /// A time page's text, which is written as it airs.
    Text {
        id: u64,
        text: String,
        symbols: Vec<u8>,
    },
    /// Moves the times that stand for "so long ago", so that they still do.
    ClockStep(SignedDuration),
    Clock(ClockMemory),
    /// The clock is behind this stored time, so the waiting pages' ages are unknown. `None` once it
    /// is trusted again.
    ClockBehind(Option<Timestamp>),
    /// The database's loss has been reviewed, and no page is withheld any more.
    Reviewed,
    /// The waiting page with this id goes to another pager.
    Readdress(u64, Box<NewAddress>),
    /// Adds to the warning of the waiting page with this id.
    Warn(u64, String),
    Diversions(Arc<Diversions>),
    Event(Box<EventRecord>),
}

/// An accepted page, as it is first stored.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct NewPage {
    pub(crate) id: u64,
    #[serde(rename = "ric")]
    pub(crate) address: Address,
    pub(crate) function: Function,
    pub(crate) priority: Priority,
    #[serde(default)]
    pub(crate) addressee: Addressee,
    pub(crate) text: String,
    /// The codes to air, so that a changed character set cannot alter them.
    pub(crate) symbols: Vec<u8>,
    /// The page's length in codewords, including the address.
    pub(crate) words: u32,
    /// The bit rate that the page names, or else its channel's.
    pub(crate) baud: u32,
    #[serde(default, skip_serializing_if = "Wake::is_usual")]
    pub(crate) wake: Wake,
    #[serde(default)]
    pub(crate) gap: Duration,
    #[serde(default)]
    pub(crate) part_of: Option<u64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) warning: Option<String>,
    /// In a network, the sites that are to air it.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) sites: Vec<Arc<str>>,
    #[serde(rename = "likeness")]
    pub(crate) fingerprint: PageFingerprint,
    pub(crate) sender: Option<Arc<str>>,
    pub(crate) via: String,
    pub(crate) key: Option<String>,
    pub(crate) arrived_at: Timestamp,
    /// When the page joined its queue; `None` while it is held. No two pages have the same time, so
    /// it gives their order.
    pub(crate) queued_at: Option<Timestamp>,
}

/// Where and when a page aired.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) struct Airing {
    pub(crate) at: Timestamp,
    pub(crate) delay: Duration,
    pub(crate) baud: u32,
    pub(crate) packet: u64,
    pub(crate) slot: u32,
}
