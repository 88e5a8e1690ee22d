//! Every decision of one station about its network, with no clock, thread or I/O.
//!
//! [`Node::handle`] takes what has happened, and [`Node::poll`] gives what is to be done. Each
//! transaction compares what the mirror showed, so one that is late or repeated does no harm. What
//! became of it is read from the mirror, so a lost reply does none either.

mod cleanup;
mod controls;
mod intake;
mod local_pages;
mod token;
mod view;

use std::{collections::BTreeMap, mem, time::Duration};

use jiff::Timestamp;

use self::{controls::PendingControls, intake::Intake, local_pages::LocalPages, token::Claim};
use super::{
    layout::{ChannelUse, Key, Name, Presence, SHARED_IDS, VERSION},
    mirror::Mirror,
    transaction::{Committed, Entry, Transaction},
};
use crate::{
    daemon::store::{Recalled, Store, StoreError},
    engine::{
        schedule::{Slots, Time},
        station::{
            Answer, ChannelId, Condition, Event, NewPage, Notice, Now, RequestError, Submission,
            Ticket,
        },
    },
};

/// How often the token and each station's presence are written.
const BEAT: Duration = Duration::from_secs(1);
/// A station whose presence has not come back for so long is cut off. An election takes less.
const SILENCE: Duration = Duration::from_secs(5);
const RETRY: Duration = Duration::from_millis(100);
/// How long a sender waits for a network that is in reach, but does not take its request.
const TIMEOUT: Duration = Duration::from_secs(8);

/// What a node is started with.
#[derive(Debug, Clone)]
pub(crate) struct Profile {
    pub(crate) site: Name,
    pub(crate) station: Name,
    /// In the station's order.
    pub(crate) channels: Vec<ChannelUse>,
    pub(crate) reserved_slots: Option<Slots>,
    pub(crate) give_up_after: Duration,
    pub(crate) keep_for: Duration,
    pub(crate) queue_limit: usize,
    pub(crate) hold_limit: usize,
    pub(crate) erase_text: bool,
}

/// What a transaction is for. Each kind has at most one under way, so that none holds up the token.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum TxnKind {
    Token,
    Presence,
    Intake,
    Controls,
    Cleanup,
}

/// Whether a transaction of one kind is under way, and when the next may be sent.
#[derive(Debug, Clone, Copy, Default)]
struct TxnState {
    is_busy: bool,
    sent_at_revision: u64,
    /// Until the mirror has this revision, the next transaction would compare stale ones.
    awaited_revision: u64,
    retry_at: Time,
}

/// What a sender or an operator asks of the network.
#[derive(Debug)]
pub(crate) enum Request {
    /// A submission, with the station's drafts of its pages.
    Submit(Submission, Vec<NewPage>),
    Cancel(u64),
    Inhibit(bool, Option<ChannelId>),
}

/// Something that has happened, for [`Node::handle`].
#[derive(Debug)]
pub(crate) enum Input {
    /// All that etcd holds at this revision.
    Listed(u64, Vec<Entry>),
    /// Whole transactions, in order, with none left out since the listing.
    Changed(Vec<Entry>),
    /// An error leaves it unknown whether the transaction has happened, or yet will.
    Done(TxnKind, Result<Committed, String>),
    /// Why the watch broke.
    Trouble(String),
    /// A request, which gets one reply or is diverted.
    Request(Ticket, Request),
    RenewKeys(Vec<u64>),
    /// The disk now says whether the station may air without etcd.
    MarkedAlone(bool),
    Stopping,
    /// The station is off the air for good.
    Stopped,
}

/// Something for the driver to do, from [`Node::poll`].
#[derive(Debug)]
pub(crate) enum Output {
    Commit(TxnKind, Transaction),
    /// An event for the station, to be given in order. The station's replies are not wanted.
    Station(Event),
    Reply(Ticket, Result<Answer, RequestError>),
    /// The station is to answer this by itself.
    Divert(Ticket, Request),
    /// Note on disk whether the station may air without etcd, for its next start.
    MarkAlone(bool),
    /// This page's record may have changed.
    Changed(u64),
    Log(Notice),
}

impl Request {
    /// Pages are encoded now, and not under the lock that gives out the ticket.
    pub(crate) fn for_station(self) -> Box<dyn FnOnce(Ticket) -> Event + Send> {
        match self {
            Self::Submit(submission, _) => {
                let offer = submission.into();
                Box::new(|ticket| Event::Submit(ticket, offer))
            }
            Self::Cancel(page) => Box::new(move |ticket| Event::Cancel {
                ticket,
                page,
                series: page,
            }),
            Self::Inhibit(true, channel) => Box::new(move |ticket| Event::Inhibit(ticket, channel)),
            Self::Inhibit(false, channel) => Box::new(move |ticket| Event::Resume(ticket, channel)),
        }
    }
}

/// One station's state machine for the network.
#[derive(Debug)]
pub(crate) struct Node {
    profile: Profile,
    run: u64,
    now: Now,
    mirror: Mirror,
    txns: [TxnState; 5],
    /// When its own presence last came back, or else the start.
    heard_at: Time,
    has_been_heard: bool,
    /// When another process last wrote this station's presence.
    namesake_at: Option<Time>,
    was_cut_off: bool,
    /// When this station last ceased to be cut off.
    reached_at: Option<Time>,
    /// The last error from etcd.
    trouble: Option<String>,
    next_presence: Time,
    /// When each site was last on the air, or could not be judged.
    up_at: BTreeMap<Name, Time>,
    next_sweep: Time,
    is_stopping: bool,
    claim: Claim,
    local_pages: LocalPages,
    intake: Intake,
    controls: PendingControls,
    outputs: Vec<Output>,
}

/// What a node reads from its station's disk at the start.
#[derive(Debug, Default)]
pub(crate) struct Memory {
    was_alone: bool,
    last_shared_id: u64,
    pages: Vec<Recalled>,
}

impl Memory {
    pub(crate) fn read(
        store: &Store,
        profile: &Profile,
        now: Timestamp,
        was_alone: bool,
    ) -> Result<Self, StoreError> {
        let since = now.checked_sub(profile.keep_for).unwrap_or_default();
        Ok(Self {
            was_alone,
            last_shared_id: store.last_id_in(&SHARED_IDS)?,
            pages: store.recall(since)?,
        })
    }
}

impl Node {
    /// `run` must differ from that of every other start of every station.
    pub(crate) fn new(profile: Profile, run: u64, now: Now, memory: Memory) -> Self {
        Self {
            run,
            now,
            mirror: Mirror::default(),
            txns: Default::default(),
            heard_at: now.steady,
            has_been_heard: false,
            namesake_at: None,
            was_cut_off: false,
            reached_at: None,
            trouble: None,
            next_presence: now.steady,
            up_at: BTreeMap::new(),
            next_sweep: now.steady,
            is_stopping: false,
            claim: Claim::new(memory.was_alone),
            local_pages: LocalPages::new(memory.pages, &profile, now.wall),
            intake: Intake::new(memory.last_shared_id),
            controls: PendingControls::default(),
            outputs: Vec::new(),
            profile,
        }
    }

    pub(crate) fn handle(&mut self, now: Now, input: Input) {
        self.now = now;
        match input {
            Input::Listed(revision, entries) => {
                self.mirror = Mirror::default();
                self.follow(&entries);
                self.mirror.revision = revision.max(1);
                self.txns
                    .iter_mut()
                    .for_each(|txn_kind| txn_kind.awaited_revision = 0);
                self.local_pages.review_all();
            }
            Input::Changed(entries) => {
                self.follow(&entries);
                entries.iter().for_each(|entry| self.log_if_given_up(entry));
            }
            Input::Done(txn_kind, result) => self.conclude(txn_kind, result),
            Input::Trouble(error) => self.trouble = Some(error),
            Input::Request(ticket, Request::Submit(submission, drafts)) => {
                self.intake.offer(ticket, submission, drafts, now.steady);
            }
            Input::Request(ticket, Request::Cancel(id)) => self.request_cancel(ticket, id),
            Input::Request(ticket, Request::Inhibit(inhibited, channel)) => {
                self.request_inhibit(ticket, inhibited, channel);
            }
            Input::RenewKeys(ids) => self.request_renewal(ids),
            Input::MarkedAlone(alone) => self.claim.is_marked_alone = alone,
            Input::Stopping => self.is_stopping = true,
            Input::Stopped => (self.is_stopping, self.claim.has_stopped) = (true, true),
        }
    }

    /// Call it after each input, when the station reports, and ten or more times a second.
    pub(crate) fn poll(&mut self, mut condition: Condition) -> Vec<Output> {
        self.now = condition.now;
        self.note_reports(mem::take(&mut condition.reports));
        self.note_reach();
        self.write_presence(&condition);
        // A permit follows all that the station must not air, and is cut before the token says so.
        self.serve_controls();
        self.follow_token(&mut condition);
        self.review_pages();
        self.give_permit();
        self.write_token(&condition);
        self.serve_intake();
        self.sweep();
        mem::take(&mut self.outputs)
    }

    fn follow(&mut self, entries: &[Entry]) {
        let (own, was_readable) = (
            self.presence_key().to_string(),
            self.mirror.unreadable.is_empty(),
        );
        for entry in entries {
            for id in self.mirror.apply(entry, self.now.steady) {
                self.local_pages.review(id);
                self.outputs.push(Output::Changed(id));
            }
            match self
                .own_presence()
                .filter(|_| entry.key == own)
                .map(|it| it.run == self.run)
            {
                Some(true) => {
                    self.heard_at = self.now.steady;
                    self.has_been_heard = true;
                }
                Some(false) if self.has_been_heard => self.namesake_at = Some(self.now.steady),
                _ => {}
            }
            self.intake.min_id = self.intake.min_id.max(self.mirror.counter.value);
        }
        if let Some(fault) = self
            .layout_fault()
            .filter(|_| was_readable && !self.mirror.unreadable.is_empty())
        {
            self.log(Notice::Error(fault));
        }
    }

    fn conclude(&mut self, txn_kind: TxnKind, result: Result<Committed, String>) {
        let state = &mut self.txns[txn_kind as usize];
        state.is_busy = false;
        match result {
            Ok(Committed {
                succeeded: true,
                revision,
            }) => {
                state.awaited_revision = revision;
                if txn_kind == TxnKind::Token {
                    self.token_written();
                }
            }
            Ok(_) => state.awaited_revision = state.sent_at_revision + 1,
            Err(error) => (state.retry_at, self.trouble) = (self.now.steady + RETRY, Some(error)),
        }
    }

    fn is_free(&self, txn_kind: TxnKind) -> bool {
        let state = self.txns[txn_kind as usize];
        !state.is_busy
            && self.now.steady >= state.retry_at
            && self.mirror.is_loaded()
            && self.mirror.version.is_none_or(|version| version == VERSION)
            && (txn_kind == TxnKind::Presence || self.mirror.revision >= state.awaited_revision)
    }

    fn commit(&mut self, txn_kind: TxnKind, transaction: Transaction) {
        let state = &mut self.txns[txn_kind as usize];
        (state.is_busy, state.sent_at_revision) = (true, self.mirror.revision);
        self.outputs.push(Output::Commit(txn_kind, transaction));
    }

    fn tell(&mut self, event: Event) {
        self.outputs.push(Output::Station(event));
    }

    /// Passes a request to the station, under a ticket that no sender has.
    fn pass_on(&mut self, request: Request) {
        self.tell(request.for_station()(Ticket(0)));
    }

    fn reply(&mut self, ticket: Ticket, reply: Result<Answer, RequestError>) {
        self.outputs.push(Output::Reply(ticket, reply));
    }

    fn log(&mut self, notice: Notice) {
        self.outputs.push(Output::Log(notice));
    }

    fn age(&self, since: Time) -> Duration {
        self.now.steady.since(since)
    }

    fn is_cut_off(&self) -> bool {
        self.age(self.heard_at) >= SILENCE
    }

    /// Whether this station goes on airing when it is cut off.
    fn can_air_unaided(&self) -> bool {
        self.claim.is_marked_alone || self.profile.reserved_slots.is_some()
    }

    fn note_reach(&mut self) {
        let is_cut_off = self.is_cut_off();
        match (mem::replace(&mut self.was_cut_off, is_cut_off), is_cut_off) {
            (false, true) => self.log(Notice::Error(self.why_cut_off())),
            (true, false) => {
                (self.trouble, self.reached_at) = (None, Some(self.now.steady));
                self.controls.forget_what_the_station_was_told();
                self.log(Notice::Info("etcd is in reach again".into()));
            }
            _ => {}
        }
        let sites = self.mirror.sites();
        self.up_at.retain(|site, _| sites.contains(site));
        for site in sites {
            if is_cut_off || self.on_air_at(&site).is_some() || !self.up_at.contains_key(&site) {
                self.up_at.insert(site, self.now.steady);
            }
        }
    }

    fn presence_key(&self) -> Key {
        Key::Station(self.profile.site.clone(), self.profile.station.clone())
    }

    fn own_presence(&self) -> Option<&Presence> {
        let key = (self.profile.site.clone(), self.profile.station.clone());
        Some(&self.mirror.stations.get(&key)?.value)
    }

    fn write_presence(&mut self, condition: &Condition) {
        if self.now.steady < self.next_presence || !self.is_free(TxnKind::Presence) {
            return;
        }
        self.next_presence = self.now.steady + BEAT;
        let mut transaction = Transaction::default();
        let stopping = self.is_stopping.then(|| "it is stopping".into());
        let presence = Presence {
            fault: stopping.or_else(|| condition.fault.clone()),
            inhibit_revision: self.mirror.inhibit.revision,
            ..self.profile.presence(self.now.wall, self.run)
        };
        transaction.put(self.presence_key().into(), &presence);
        if self.mirror.version.is_none() {
            transaction.expect(Key::Version.into(), 0);
            transaction.put(Key::Version.into(), &VERSION);
        }
        self.commit(TxnKind::Presence, transaction);
    }
}

impl Profile {
    pub(super) fn presence(&self, at: Timestamp, run: u64) -> Presence {
        Presence {
            at,
            run,
            fault: None,
            inhibit_revision: 0,
            channels: self.channels.clone(),
            reserved_slots: self.reserved_slots,
        }
    }
}
