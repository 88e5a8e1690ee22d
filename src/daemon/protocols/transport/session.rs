//! What a protocol's state machine gives to the connection that drives it.

use std::{
    borrow::Cow,
    net::{IpAddr, Ipv4Addr},
    sync::Arc,
    time::{Duration, Instant},
};

use crate::{
    daemon::{
        access::{Credentials, Format, Sender},
        protocols::intake::{Accepted, Rules, Workload, diversions::Divert, rules::Prepared},
        rejection::Rejection,
    },
    engine::station::Decision,
};

/// A sender that has failed to log in so often is disconnected.
const MAX_FAILED_LOGINS: u32 = 3;
/// A sender that has not logged in after this long is disconnected, whatever else it has sent.
const LOGIN_TIMEOUT: Duration = Duration::from_secs(60);
/// Old clients read a reply into a small buffer.
const MAX_REPLY_CHARACTERS: usize = 400;

pub(crate) type Prepare = Box<dyn FnOnce(&Rules) -> Result<Prepared, Rejection> + Send>;

/// Turns an outcome into the bytes of its reply.
pub(crate) type Render<T> = Box<dyn FnOnce(Result<T, Rejection>) -> Vec<u8> + Send>;

/// What a session asks its connection to do. Replies are sent in the order of their actions, each
/// in one write.
pub(crate) enum Action {
    Reply(Vec<u8>),
    /// Store the pages, or count their rejection, and then reply.
    Submit(Result<Prepared, Rejection>, Render<Accepted>),
    /// As `Submit`, but the pages are made only in their sender's turn.
    SubmitInTurn(Workload, Prepare, Render<Accepted>),
    /// Carried out after all that came before it, and before anything more is read.
    Query(Arc<Sender>, Query, Render<serde_json::Value>),
    /// Check the secret, if there is one, and give the outcome to [`Session::answer_login`].
    LogIn(Option<Login>),
    /// Reply, and hang up.
    Close(Vec<u8>),
}

/// The credentials that a sender offers.
pub(crate) struct Login {
    pub(crate) name: Option<String>,
    pub(crate) secret: String,
}

impl Login {
    pub(crate) fn credentials(&self) -> Credentials<'_> {
        Credentials {
            name: self.name.as_deref(),
            secret: &self.secret,
        }
    }
}

/// A request other than a submission or a login.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Query {
    Page(u64),
    Wait(u64),
    Cancel(u64),
    /// The outcome of all that was sent to a group with this page.
    Group(u64),
    CancelGroup(u64),
    Diversions,
    Divert(Divert),
    Lift(String),
    Station,
    /// Whether a page would have to wait, which any sender may ask.
    Check,
    /// Inhibits or resumes one channel, or all.
    Inhibit(bool, Option<String>),
    /// The withheld pages after this id.
    Withheld(u64),
    Decide(Decision),
}

/// One connection's protocol. It is fed a byte at a time, so how reads split them cannot matter.
pub(crate) trait Session: Send + 'static {
    /// The protocol's name, in logs and as each page's `via`.
    const NAME: &str;
    /// Requests that may wait for their reply. Past this the connection is not read.
    const PIPELINE: usize = 32;
    /// Making a request's pages can take so long that it must not be done on a worker.
    const IS_SLOW_TO_PREPARE: bool = false;

    /// What the connections of one port share.
    type Shared: Default + Send + Sync + 'static;

    fn new(peer: Peer, shared: &Self::Shared) -> Self;

    fn peer(&mut self) -> &mut Peer;

    /// What a connection is told before it is closed for the given reason.
    fn farewell(reason: &str) -> Vec<u8>;

    /// As `farewell`, when the sender has been too slow.
    fn time_out(reason: &str) -> Vec<u8> {
        Self::farewell(reason)
    }

    fn greeting(&self) -> Vec<u8> {
        Vec::new()
    }

    /// When the bytes that follow arrived.
    fn set_time(&mut self, _now: Instant) {}

    fn push(&mut self, byte: u8, rules: &Rules) -> Option<Action>;

    /// The reply to a login, once the peer has its outcome.
    fn answer_login(&mut self) -> Action;

    /// The sender has closed its side.
    fn finish(&mut self, _rules: &Rules) -> Option<Action> {
        None
    }

    /// How long the sender may take, from the last action or from the first byte after it, to
    /// bring about the next. `None` lets an idle link stay for ever.
    fn timeout(&self) -> Option<Duration>;

    /// Whether the sender has yet to log in before it may send.
    fn awaits_login(&self) -> bool {
        false
    }
}

/// Says when to give up on a session.
#[derive(Debug)]
pub(crate) struct Timer {
    timeout: Option<Duration>,
    since: Instant,
    just_acted: bool,
    stranger_since: Option<Instant>,
}

impl Timer {
    pub(crate) fn new(session: &impl Session, now: Instant) -> Self {
        Self {
            timeout: session.timeout(),
            since: now,
            just_acted: true,
            stranger_since: session.awaits_login().then_some(now),
        }
    }

    /// Called after each byte, with whether it brought about an action.
    pub(crate) fn note(&mut self, session: &impl Session, acted: bool, now: Instant) {
        let timeout = session.timeout();
        if acted || self.just_acted || timeout != self.timeout {
            self.since = now;
        }
        (self.timeout, self.just_acted) = (timeout, acted);
        let stranger_since = self.stranger_since.unwrap_or(now);
        self.stranger_since = session.awaits_login().then_some(stranger_since);
    }

    /// When the session times out, and what the sender is told then.
    pub(crate) fn deadline(&self) -> Option<(Instant, &'static str)> {
        let login = self
            .stranger_since
            .map(|since| (since + LOGIN_TIMEOUT, "timed out waiting for a login"));
        let request = self.timeout.map(|timeout| {
            (
                self.since + timeout,
                "timed out waiting for a complete request",
            )
        });
        login.into_iter().chain(request).min_by_key(|&(at, _)| at)
    }
}

/// Decodes as UTF-8, or else as Windows-1252, which holds Latin-1.
pub(crate) fn decode(bytes: &[u8]) -> Cow<'_, str> {
    str::from_utf8(bytes).map_or_else(
        |_| {
            encoding_rs::WINDOWS_1252
                .decode_without_bom_handling(bytes)
                .0
        },
        Cow::Borrowed,
    )
}

/// An outcome as the text of a one-line reply.
pub(crate) fn describe(outcome: &Result<Accepted, Rejection>) -> String {
    let mut text = match outcome {
        Ok(Accepted {
            id, ids, warning, ..
        }) => {
            let pages = match ids.last() {
                Some(last) => format!("pages {id} to {last}"),
                None => format!("page {id}"),
            };
            match warning {
                Some(warning) => format!("{pages} queued; warning: {warning}"),
                None => format!("{pages} queued"),
            }
        }
        Err(rejection) => rejection.to_string(),
    };
    if let Some((end, _)) = text.char_indices().nth(MAX_REPLY_CHARACTERS) {
        text.replace_range(end.., "...");
    }
    text
}

/// A reply's text in printable ASCII. A quoted character is named by its code, as its spelling would
/// read "transliterated 'u' to "u"".
pub(crate) fn in_ascii(text: &str) -> String {
    let spelt = text.split('\'').map(|part| match part.parse::<char>() {
        Ok(alone) if !alone.is_ascii() => format!("U+{:04X}", u32::from(alone)),
        _ => part.to_owned(),
    });
    crate::support::text::printable(&deunicode::deunicode(&spelt.collect::<Vec<_>>().join("'")))
}

/// The other end of a connection, and who it has proved to be.
#[derive(Debug)]
pub(crate) struct Peer {
    pub(crate) address: IpAddr,
    /// The sender that a serial port stands for, whatever login comes over it.
    wired_as: Option<Arc<str>>,
    /// A serial port's own settings.
    link_format: Format,
    sender: Result<Arc<Sender>, Rejection>,
    failed_logins: u32,
}

impl Peer {
    pub(crate) fn new(address: IpAddr, rules: &Rules) -> Self {
        Self {
            address,
            wired_as: None,
            link_format: Format::default(),
            sender: rules.access.identify(address, None),
            failed_logins: 0,
        }
    }

    pub(crate) fn wired(name: &str, link_format: Format, rules: &Rules) -> Self {
        Self {
            address: Ipv4Addr::UNSPECIFIED.into(),
            wired_as: Some(name.into()),
            link_format,
            sender: Ok(rules.access.linked(name)),
            failed_logins: 0,
        }
    }

    pub(crate) fn is_wired(&self) -> bool {
        self.wired_as.is_some()
    }

    pub(crate) fn format(&self) -> Format {
        let of_sender = self.sender.as_ref().map(|sender| sender.format());
        self.link_format.or(of_sender.unwrap_or_default())
    }

    /// Follows a reload of the rules, so that a withdrawn secret stops working on open connections too.
    pub(crate) fn refresh(&mut self, rules: &Rules) {
        self.sender = match (&self.wired_as, &self.sender) {
            (Some(name), _) => Ok(rules.access.linked(name)),
            (None, Ok(sender)) if sender.is_outdated() => rules.access.renew(sender, self.address),
            _ => return,
        };
    }

    pub(crate) fn sender(&self) -> Result<&Arc<Sender>, Rejection> {
        self.sender.as_ref().map_err(Clone::clone)
    }

    /// After a failure the peer is nobody, even if its address alone would let it send.
    pub(crate) fn note_login(&mut self, outcome: Result<Arc<Sender>, Rejection>) {
        self.sender = outcome;
        if self.sender.is_err() {
            tracing::warn!(peer = %self.address, "login failed");
            self.failed_logins += 1;
        }
    }

    /// Whether this is a sender's secret here. Nothing slows it, so it is only for a fixed one.
    pub(crate) fn could_log_in(&self, secret: &'static str, rules: &Rules) -> bool {
        let credentials = Credentials { name: None, secret };
        rules
            .access
            .identify(self.address, Some(credentials))
            .is_ok()
    }

    pub(crate) fn may_try_again(&self) -> bool {
        self.failed_logins < MAX_FAILED_LOGINS
    }

    /// The action that carries `reply` to a failed login.
    pub(crate) fn deny(&self, reply: Vec<u8>) -> Action {
        if self.may_try_again() {
            Action::Reply(reply)
        } else {
            Action::Close(reply)
        }
    }
}
