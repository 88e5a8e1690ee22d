//! Pages and packets as senders and operators see them.

use std::{collections::BTreeMap, sync::Arc, time::Duration};

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::{Addressee, MAIN_CHANNEL};
use crate::air::{
    flex::Wake,
    measured::Measured,
    page::{Address, Function, Kind, Priority, as_field},
    pocsag::Baud,
    protocol::Speed,
};

named_enum! {
    /// Every accepted page goes from `queued` to exactly one of the others.
    pub(crate) enum State as "state" {
        Queued = "queued",
        Aired = "aired",
        Expired = "expired",
        Cancelled = "cancelled",
        Displaced = "displaced",
        Failed = "failed",
    }
}

impl State {
    /// The state of a whole that is made of several pages or sites, so `aired` means all of them.
    pub(crate) fn of_all(states: impl Iterator<Item = Self> + Clone) -> Self {
        use State::*;
        let occurs = |state: &Self| states.clone().any(|own| own == *state);
        let precedence = [Queued, Failed, Expired, Displaced, Cancelled, Aired];
        precedence.into_iter().find(occurs).unwrap_or(Queued)
    }
}

/// A page's entry in the log, as senders and operators see it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct PageRecord {
    pub(crate) id: u64,
    pub(crate) state: State,
    /// Why it did not air or was not heard, why it is withheld, or why its delay may be wrong.
    pub(crate) reason: Option<String>,
    /// How the page differs from what its sender asked for.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) warning: Option<String>,
    #[serde(flatten, serialize_with = "Addressee::serialize_names")]
    pub(crate) addressee: Addressee,
    #[serde(
        flatten,
        serialize_with = "as_field::with_protocol",
        deserialize_with = "as_field::deserialize"
    )]
    pub(crate) address: Address,
    /// `None` in FLEX.
    pub(crate) function: Option<Function>,
    #[serde(skip)]
    pub(crate) wake: Wake,
    #[serde(rename = "type")]
    pub(crate) kind: Kind,
    pub(crate) priority: Priority,
    #[serde(default = "main_channel")]
    pub(crate) channel: Arc<str>,
    /// `None` for a page that was accepted before bauds were recorded, and has not aired since.
    pub(crate) baud: Option<u32>,
    /// `None` once erased.
    pub(crate) text: Option<String>,
    /// While it waits: its text before it was first given to another pager.
    #[serde(skip)]
    pub(crate) sent_text: Option<String>,
    /// The page's length in codewords, including the address.
    pub(crate) codewords: u32,
    pub(crate) sender: Option<String>,
    pub(crate) via: String,
    pub(crate) arrived_at: Timestamp,
    pub(crate) not_before: Option<Timestamp>,
    pub(crate) ttl_seconds: Option<f64>,
    /// Airings still to follow this one.
    pub(crate) repeats: u32,
    pub(crate) repeat_of: Option<u64>,
    /// The first part of its text, if that was split.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) part_of: Option<u64>,
    pub(crate) resends: u32,
    pub(crate) ended_at: Option<Timestamp>,
    pub(crate) aired_at: Option<Timestamp>,
    /// The wait until the page aired, in seconds.
    pub(crate) delay: Option<f64>,
    pub(crate) packet: Option<u64>,
    pub(crate) slot: Option<u32>,
    /// Whether the station's own receiver heard it whole. `None` if it was not listening.
    pub(crate) heard: Option<bool>,
    /// What that receiver measured of its signal.
    #[serde(default)]
    pub(crate) measured: Option<Box<Measured>>,
    /// In a network, the sites that are to air the page.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) sites: Vec<Arc<str>>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) site_states: Vec<SiteState>,
}

impl PageRecord {
    /// The function under which it is keyed and addressed, even in FLEX.
    pub(crate) fn function(&self) -> Function {
        self.function.unwrap_or(self.kind.default_function())
    }

    /// Its baud, if that is one of POCSAG's.
    pub(crate) fn pocsag_baud(&self) -> Option<Baud> {
        self.baud?.try_into().ok()
    }

    /// It waits, or a repeat of it may.
    pub(crate) fn may_air_again(&self) -> bool {
        self.state == State::Queued || self.repeats > 0 && self.state != State::Cancelled
    }
}

/// A page at one site of a network.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct SiteState {
    pub(crate) site: Arc<str>,
    pub(crate) state: State,
    pub(crate) reason: Option<String>,
    /// The station that ended the page.
    pub(crate) station: Option<Arc<str>>,
    pub(crate) aired_at: Option<Timestamp>,
}

/// A packet's entry in the log.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct PacketRecord {
    pub(crate) id: u64,
    pub(crate) channel: Arc<str>,
    pub(crate) aired_at: Timestamp,
    /// The packet's length in seconds.
    pub(crate) airtime: f64,
    pub(crate) baud: u32,
    pub(crate) batches: u32,
    pub(crate) pages: u32,
    /// Address and message codewords.
    pub(crate) codewords: u32,
    /// False while on the air, and for good if it was cut short.
    pub(crate) complete: bool,
}

impl PacketRecord {
    pub(crate) fn speed(&self) -> Speed {
        Speed::with_bit_rate(self.baud).unwrap_or_default()
    }

    /// The words that its batches, or its FLEX frames, have room for.
    pub(crate) fn slots(&self) -> u32 {
        self.batches.saturating_mul(self.speed().batch_words())
    }
}

named_enum! {
    pub(crate) enum KeyingKind as "kind" {
        Pages = "pages",
        Morse = "morse",
        Test = "test",
    }
}

/// An entry in the station log: one transmission, from its carrier's start to its end.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct KeyingRecord {
    pub(crate) id: u64,
    pub(crate) channel: Arc<str>,
    pub(crate) kind: KeyingKind,
    pub(crate) started_at: Timestamp,
    /// `None` while it is on the air, and for good if pagerd crashed then.
    pub(crate) length: Option<Duration>,
    /// It was not cut short.
    pub(crate) complete: bool,
    pub(crate) frequency_hz: Option<u64>,
    pub(crate) deviation_hz: f64,
    pub(crate) radio: String,
    pub(crate) gains: Arc<BTreeMap<String, f64>>,
    pub(crate) packet: Option<u64>,
}

/// The channel of a record from a controller that knew no channels.
fn main_channel() -> Arc<str> {
    MAIN_CHANNEL.into()
}
