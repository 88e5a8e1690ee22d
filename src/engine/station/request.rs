//! What a sender asks of the station, and the answers.

use std::{num::NonZeroU32, sync::Arc, time::Duration};

use super::Addressee;
use crate::{
    air::{
        page::{Address, Validated},
        pocsag::Baud,
        protocol::{Encoded, Protocol},
    },
    engine::schedule::Refusal,
};

/// Pages that are accepted together or not at all.
#[derive(Debug, Clone)]
pub(crate) struct Submission {
    pub(crate) pages: Vec<Validated>,
    /// For each page, which of the sender's requests made it. A group's members share one.
    pub(crate) requests: Vec<usize>,
    /// For each page, what its sender is warned of. It may be left empty.
    pub(crate) warnings: Vec<Option<String>>,
    /// For each page, whom it is for. It may be left empty.
    pub(crate) addressees: Vec<Addressee>,
    pub(crate) sender: Option<Arc<str>>,
    pub(crate) pages_per_minute: Option<NonZeroU32>,
    /// The protocol by which the pages came.
    pub(crate) via: &'static str,
    pub(crate) keys: Keys,
}

impl Submission {
    pub(crate) fn new(pages: Vec<Validated>, via: &'static str) -> Self {
        Self {
            requests: (0..pages.len()).collect(),
            pages,
            warnings: Vec::new(),
            addressees: Vec::new(),
            sender: None,
            pages_per_minute: None,
            via,
            keys: Keys::default(),
        }
    }

    pub(super) fn warning_of(&self, index: usize) -> Option<String> {
        self.warnings.get(index)?.clone()
    }

    pub(super) fn addressee_of(&self, index: usize, receipts: &[Receipt]) -> Addressee {
        let mut addressee = self.addressees.get(index).cloned().unwrap_or_default();
        if addressee.group.is_some() && addressee.group_send.is_none() {
            let first = (self.requests).partition_point(|&request| request < self.requests[index]);
            addressee.group_send = Some(receipts[first].id);
        }
        addressee
    }
}

/// How the pages' keys mark a resend.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Keys {
    pub(crate) memory: Duration,
    /// The key stands for an event, so a page that tells it in other words is a resend too.
    pub(crate) name_events: bool,
}

impl Default for Keys {
    fn default() -> Self {
        Self {
            memory: Duration::from_secs(86_400),
            name_events: false,
        }
    }
}

/// A submission with its pages encoded, which is too slow to do while a radio waits.
#[derive(Debug, Clone)]
pub(crate) struct EncodedSubmission {
    pub(super) submission: Submission,
    pub(super) encoded: Vec<Encoded>,
}

impl From<Submission> for EncodedSubmission {
    fn from(submission: Submission) -> Self {
        let encode = |valid: &Validated| Encoded::of(&valid.page);
        Self {
            encoded: submission.pages.iter().map(encode).collect(),
            submission,
        }
    }
}

/// The reply to a request that succeeded. Whatever was asked for is on disk.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Answer {
    Accepted(Vec<Receipt>),
    /// This page's record tells whether the cancellation came in time.
    CancelAsked(u64),
    Done,
}

/// The id under which a submitted page was accepted.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Receipt {
    pub(crate) id: u64,
    /// The page was there already, under its key.
    pub(crate) duplicate: bool,
}

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub(crate) enum RequestError {
    #[error(transparent)]
    Refused(#[from] Refusal),
    #[error(
        "the request makes {pages} pages, which schedule.{key} = {limit} can never hold at once"
    )]
    NeverFits {
        pages: usize,
        key: &'static str,
        limit: usize,
    },
    #[error("this sender is over its rate limit: retry in {} s", .0.as_secs())]
    RateLimited(Duration),
    #[error(
        "the request makes {airings} pages, repeats included, \
         and this sender's pages_per_minute allows {allowed} at once"
    )]
    OverAllowance { airings: u32, allowed: u32 },
    #[error("this key was used for page {0}, which is not the same page")]
    KeyReused(u64),
    #[error("not_before is more than a year away")]
    TooFarAhead,
    #[error("there is no channel {0:?}")]
    NoSuchChannel(Arc<str>),
    #[error("{0}")]
    NoSuchSite(String),
    #[error("{0}")]
    Network(String),
    #[error("the page is for {asked} baud, and its channel's modem sends only {sent}")]
    OtherBaud { asked: Baud, sent: u32 },
    #[error(
        "the page is for {}, but the channel {channel} is {}, whose pages have a \"{}\"",
        .address.in_words(), .protocol.title(), .protocol.address_field()
    )]
    OtherProtocol {
        channel: Arc<str>,
        protocol: Protocol,
        address: Address,
    },
    #[error("{0}")]
    SignalRefused(String),
    #[error("the transmission was cut short")]
    SignalCut,
    #[error("pages are still withheld ({0}): release or cancel them")]
    Withheld(usize),
    #[error("{0}")]
    BadDiversion(String),
    #[error("there is no page {0}")]
    NoSuchPage(u64),
    #[error("{0}")]
    Store(String),
    #[error("the controller is stopping")]
    Stopping,
}
