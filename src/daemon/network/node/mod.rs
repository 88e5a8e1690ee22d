//! Every decision of one station about its network, with no clock, thread or I/O.
//!
//! [`Node::handle`] takes what has happened, and [`Node::poll`] gives what is to be done. Each
//! transaction compares what the mirror showed, so one that is late or repeated does no harm. What
//! became of it is read from etcd's watch, so a lost reply does none either.

mod cleanup;
mod copies;
mod diversions;
mod pages;
mod peers;
mod requests;
mod roster;
mod token;
mod view;

use std::{
    collections::{BTreeMap, BTreeSet},
    mem,
    net::SocketAddr,
    sync::Arc,
    time::Duration,
};

pub(crate) use self::{
    peers::Letter,
    requests::{Reply, Request},
};
use self::{peers::Peer, requests::Waiter, roster::Member, roster::Reach, token::Claim};
use super::{
    layout::{ChannelUse, Checksums, Name, PeerAddress, Switches, VERSION},
    ledger::Ledger,
    memory::Memory,
    mirror::Mirror,
    outbox::Outbox,
    transaction::{Committed, Entry, Transaction},
};
use crate::engine::{
    schedule::{Slots, Time},
    station::{
        ChannelCondition, Condition, Diversions, Event, NewPage, Notice, Now, Order, SharedState,
        Ticket,
    },
};

/// How often the token and each station's presence are written.
const BEAT: Duration = Duration::from_secs(1);
/// A station that has not been heard for so long is silent. An election in etcd takes less.
const SILENCE: Duration = Duration::from_secs(5);
const RETRY: Duration = Duration::from_millis(100);

/// What a node is started with.
#[derive(Debug, Clone)]
pub(crate) struct Profile {
    pub(crate) site: Name,
    pub(crate) station: Name,
    /// In the station's order.
    pub(crate) channels: Vec<ChannelUse>,
    pub(crate) reserved_slots: Option<Slots>,
    pub(crate) peer: Option<SocketAddr>,
    pub(crate) checksums: Checksums,
    pub(crate) etcd_members: usize,
    pub(crate) give_up_after: Duration,
    pub(crate) keep_for: Duration,
    pub(crate) erase_text: bool,
}

/// What a transaction is for. Each kind has at most one under way, so that none holds up the token.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum TxnKind {
    Token,
    Presence,
    Pages,
    /// Inhibits and diversions.
    Inhibit,
    Cleanup,
}

/// Whether a transaction of one kind is under way, and when the next may be sent.
#[derive(Debug, Clone, Copy, Default)]
struct TxnState {
    is_busy: bool,
    /// `None` if etcd has been listed since, as its revisions may have begun again.
    sent_at_revision: Option<u64>,
    /// Until the mirror has this revision, the next transaction would compare stale ones.
    awaited_revision: u64,
    retry_at: Time,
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
    /// What each member that answered has under the probe's keys, with its URL.
    Probed(Vec<(String, Vec<Entry>)>),
    /// A station's answer to a letter.
    Answered(Name, Result<Box<Letter>, String>),
    /// What the disk has of the pages that were looked up.
    Recalled(Vec<u64>, Vec<(NewPage, SharedState)>),
    Remembered(Result<Box<Memory>, String>),
    Request(Ticket, Request),
    RenewKeys(Vec<u64>),
    Checksums(Checksums),
    Stopping,
    /// The station is off the air for good.
    Stopped,
}

/// Something for the driver to do, from [`Node::poll`].
#[derive(Debug)]
pub(crate) enum Output {
    Commit(TxnKind, Transaction),
    /// Read these keys from every member of etcd.
    Probe([String; 2]),
    Send(Name, PeerAddress, Box<Letter>),
    LookUp(Vec<u64>),
    /// Put this on disk, for the next start.
    Remember(Box<Memory>),
    /// An event for the station, to be given in order. The station's replies are not wanted.
    Station(Event),
    Reply(Ticket, Reply),
    /// This page's record may have changed.
    Changed(u64),
    Log(Notice),
}

/// One station's state machine for the network.
#[derive(Debug)]
pub(crate) struct Node {
    profile: Profile,
    run: u64,
    now: Now,
    started: Time,
    /// The station's channels at the last poll.
    channels: Vec<ChannelCondition>,
    memory: Memory,
    /// What the disk has of `memory`.
    saved: Memory,
    /// When `memory` may next be written. `None` while it is being.
    next_saving: Option<Time>,
    saving_fault: Option<String>,
    mirror: Mirror,
    txns: [TxnState; 5],
    reach: Reach,
    /// Every station, this one included, by site and name.
    members: BTreeMap<(Name, Name), Member>,
    /// The site's other stations that have a peer link, if this one has.
    peers: BTreeMap<Name, Peer>,
    claim: Claim,
    ledger: Ledger,
    /// The pages of which etcd may lack something.
    for_etcd: Outbox,
    /// The pages of which the station may lack something, by their place in the order of arrival.
    for_station: BTreeSet<(u64, u64)>,
    /// The latest place of a page from elsewhere, until the station has been told of it.
    latest_place: Option<u64>,
    /// Old pages that are new here. They may have ended long ago, which the disk would know.
    unchecked: BTreeMap<u64, bool>,
    /// Waiting pages from a time without the network. No other station can air them.
    private: BTreeSet<u64>,
    /// Since when each channel of each site has had pages, and no station to air them.
    down_since: BTreeMap<(Name, Name), Time>,
    next_sweep: Time,
    /// The inhibits and resumes that the station has carried out.
    switched: Switches,
    /// What it was last told to carry out, and when.
    told: (Switches, Time),
    /// The station's, at the last poll.
    diversions: Arc<Diversions>,
    waiters: Vec<Waiter>,
    is_stopping: bool,
    outputs: Vec<Output>,
}

impl Node {
    /// `run` must differ from that of every other start of every station.
    pub(crate) fn new(
        profile: Profile,
        run: u64,
        now: Now,
        memory: Memory,
        recalled: Vec<(NewPage, SharedState)>,
    ) -> Self {
        let mut node = Self {
            run,
            now,
            started: now.steady,
            channels: vec![ChannelCondition::default(); profile.channels.len()],
            saved: memory.clone(),
            next_saving: Some(now.steady),
            saving_fault: None,
            mirror: Mirror::default(),
            txns: Default::default(),
            reach: Reach::new(now.steady),
            members: Member::remembered(&memory, now.steady),
            peers: BTreeMap::new(),
            claim: Claim::new(now.steady, &memory),
            ledger: Ledger::default(),
            for_etcd: Outbox::default(),
            for_station: BTreeSet::new(),
            latest_place: None,
            unchecked: BTreeMap::new(),
            private: BTreeSet::new(),
            down_since: BTreeMap::new(),
            next_sweep: now.steady,
            switched: Switches::default(),
            told: (memory.switches.clone(), now.steady),
            diversions: Arc::default(),
            waiters: Vec::new(),
            is_stopping: false,
            outputs: Vec::new(),
            memory,
            profile,
        };
        node.recall(recalled);
        node.follow_roster();
        node
    }

    pub(crate) fn handle(&mut self, now: Now, input: Input) {
        self.now = now;
        match input {
            Input::Listed(revision, entries) => self.follow_listing(revision, &entries),
            Input::Changed(entries) => self.follow_changes(&entries),
            Input::Done(txn_kind, result) => self.conclude(txn_kind, result),
            Input::Trouble(error) => self.reach.trouble = Some(error),
            Input::Probed(answers) => self.judge_probe(&answers),
            Input::Answered(name, answer) => self.take_answer(&name, answer),
            Input::Recalled(ids, found) => self.take_recalled(&ids, found),
            Input::Remembered(result) => self.note_saving(result),
            Input::Request(ticket, request) => self.take_request(ticket, request),
            Input::RenewKeys(ids) => self.renew_keys(ids),
            Input::Checksums(checksums) => self.profile.checksums.extend(checksums),
            Input::Stopping => self.is_stopping = true,
            Input::Stopped => (self.is_stopping, self.claim.has_stopped) = (true, true),
        }
    }

    /// Call it after each input, when the station reports, and ten or more times a second.
    pub(crate) fn poll(&mut self, mut condition: Condition) -> Vec<Output> {
        (self.now, self.channels) = (condition.now, mem::take(&mut condition.channels));
        (mem::take(&mut condition.reports).into_iter()).for_each(|it| self.take_report(it));
        let was_cut_off = self.reach.was_cut_off;
        self.note_reach();
        // A permit follows all that the station must not air, and is cut before the token says so.
        self.pass_on_switches();
        self.pass_on_pages();
        self.follow_token(&mut condition);
        self.give_permit();
        if self.reach.was_cut_off && !was_cut_off {
            self.log(Notice::Error(self.why_cut_off()));
        }
        self.note_uncopied_pages();
        self.save_memory();
        self.write_token(&condition);
        self.write_switches();
        self.share_diversions(&condition.diversions);
        self.write_presence();
        self.write_pages();
        self.write_to_peers(&condition);
        self.answer_waiters();
        self.sweep();
        mem::take(&mut self.outputs)
    }

    fn save_memory(&mut self) {
        if self.memory != self.saved
            && (self.next_saving.take_if(|at| *at <= self.now.steady)).is_some()
        {
            (self.outputs).push(Output::Remember(self.memory.clone().into()));
        }
    }

    fn note_saving(&mut self, result: Result<Box<Memory>, String>) {
        self.next_saving = Some(self.now.steady + BEAT * u32::from(result.is_err()));
        self.saving_fault = result.map(|memory| self.saved = *memory).err();
    }

    fn conclude(&mut self, txn_kind: TxnKind, result: Result<Committed, String>) {
        let state = &mut self.txns[txn_kind as usize];
        state.is_busy = false;
        match (result, state.sent_at_revision) {
            (Ok(_), None) => {}
            (Ok(done), _) if done.succeeded => state.awaited_revision = done.revision,
            (Ok(_), Some(sent_at)) => state.awaited_revision = sent_at + 1,
            (Err(error), _) => {
                (state.retry_at, self.reach.trouble) = (self.now.steady + RETRY, Some(error))
            }
        }
    }

    fn is_free(&self, txn_kind: TxnKind) -> bool {
        let state = self.txns[txn_kind as usize];
        let is_in_reach = match txn_kind {
            TxnKind::Token => self.can_change_token(),
            _ => !self.is_cut_off(),
        };
        let is_current = self.mirror.revision >= state.awaited_revision && is_in_reach;
        !state.is_busy
            && self.now.steady >= state.retry_at
            && self.mirror.is_loaded()
            && self.mirror.version.is_none_or(|version| version == VERSION)
            && (txn_kind == TxnKind::Presence || is_current)
    }

    fn commit(&mut self, txn_kind: TxnKind, transaction: Transaction) {
        if !transaction.is_empty() {
            let state = &mut self.txns[txn_kind as usize];
            (state.is_busy, state.sent_at_revision) = (true, Some(self.mirror.revision));
            self.outputs.push(Output::Commit(txn_kind, transaction));
        }
    }

    /// Has the others told of this station's state without waiting for the next beat.
    fn announce_soon(&mut self) {
        self.reach.write_presence_soon();
        self.peers.values_mut().for_each(|peer| peer.write_soon());
    }

    fn order(&mut self, order: Order) {
        self.outputs.push(Output::Station(Event::Network(order)));
    }

    fn log(&mut self, notice: Notice) {
        self.outputs.push(Output::Log(notice));
    }

    fn age(&self, since: Time) -> Duration {
        self.now.steady.since(since)
    }
}
