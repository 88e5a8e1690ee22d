//! What goes into the station, and what comes out.

use std::{sync::Arc, time::Duration};

use jiff::SignedDuration;

use super::{
    Amendment, Answer, Change, Commit, Decision, Diversion, EncodedSubmission, EventRecord,
    KeyQuery, KeyedPage, Order, Refused, RequestError, TestSignal, WarningKind,
};
use crate::{
    air::{
        keying::{RadioError, RadioNeeds, Segment},
        measured::Measured,
        page::Address,
        protocol::Encoded,
    },
    engine::schedule::{Slots, Time},
};

/// A channel's place in the settings.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct ChannelId(pub(crate) usize);

impl ChannelId {
    pub(crate) const MAIN: Self = Self(0);
}

/// Pairs a request with its one reply.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Ticket(pub(crate) u64);

/// An input to the station: a request, or a report from a radio, the store or the network.
#[derive(Debug)]
pub(crate) enum Event {
    Submit(Ticket, EncodedSubmission),
    /// Cancels a page and its repeats. `series` is the page that it repeats, or else itself.
    Cancel {
        ticket: Ticket,
        page: u64,
        series: u64,
    },
    /// Sends a test signal on the main channel. The reply comes once it has left the radio.
    Signal(Ticket, TestSignal),
    /// The test is over, so the main channel identifies now, if it owes that.
    SignOff,
    /// Inhibits one channel, or all.
    Inhibit(Ticket, Option<ChannelId>),
    Resume(Ticket, Option<ChannelId>),
    Decide(Ticket, Decision),
    /// Whether the system says that something keeps the wall clock right.
    ClockSynchronised(bool),
    /// These pages' sender will send them again, so their keys count from now.
    RenewKeys(Vec<u64>),
    Divert(Ticket, Diversion),
    Amend(Ticket, Vec<Amendment>),
    Refused(Refused),
    /// Adds to the event log.
    Record(EventRecord),
    /// Raises a warning from outside the station, or with `None` clears it.
    Warning(WarningKind, Option<String>),
    /// New time slots, which apply from the next packet.
    Slots(ChannelId, Slots),
    Receiver(ChannelId, ReceiverReport),
    /// The last command is done. The first report of a run follows no command.
    Radio(ChannelId, RadioReport),
    /// A probe has found a device with another name or other needs. Its report follows.
    RadioChanged(ChannelId, String, RadioNeeds),
    /// The radio is off, and will report no more.
    RadioLost(ChannelId),
    Store(StoreReport),
    Network(Order),
    /// Finish the page on the air, close the batch, unkey, and store the last results.
    Stop,
    /// As `Stop`, but unkey at once.
    Halt,
}

/// An output of the station, for its driver to carry out.
#[derive(Debug)]
pub(crate) enum Effect {
    Reply(Ticket, Result<Answer, RequestError>),
    Radio(ChannelId, RadioCommand),
    /// Ends the radio's `Wait` early.
    WakeRadio(ChannelId),
    Store(StoreCommand),
    /// Ends the store's `Wait` early.
    WakeStore,
    /// The station's condition holds new reports.
    WakeNetwork,
    Log(Notice),
}

/// What the station tells a radio to do next.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum RadioCommand {
    /// Do nothing until this time at the latest.
    Wait(Time),
    /// Check, without transmitting, that the radio is there.
    Probe,
    Key,
    Send(Segment),
    /// Take the carrier off at once, and discard what has not left.
    Unkey,
    /// No further report is wanted.
    Close,
}

/// How much of this keying is sure to have left the radio unharmed. Zero while it is not keyed.
pub(crate) type RadioReport = Result<Duration, RadioError>;

/// What the station's own receiver reports.
#[derive(Debug, Clone)]
pub(crate) enum ReceiverReport {
    Heard(HeardPage, Measured),
    /// Why the receiver is not working, or `None` once it is again.
    Fault(Option<String>),
    /// The receiver has read all that was on the air in this time, with no gap.
    Listened {
        since: Time,
        until: Time,
    },
}

/// A page that the station's receiver read whole.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct HeardPage {
    pub(crate) address: Address,
    pub(crate) encoded: Encoded,
}

/// What the station tells the store to do next.
#[derive(Debug, Clone)]
pub(crate) enum StoreCommand {
    /// Do nothing until this time at the latest.
    Wait(Time),
    FindKeys(Vec<KeyQuery>),
    Commit(Arc<Commit>),
    /// The station has stopped. Keep what the database would not take for the next start.
    Close {
        unsaved: Vec<Change>,
    },
}

/// The store's answer to a [`StoreCommand`].
#[derive(Debug, Clone)]
pub(crate) enum StoreReport {
    /// Sent at the start, and after a wait.
    Ready,
    /// The pages that match each query.
    FoundKeys(Result<Vec<Vec<KeyedPage>>, String>),
    /// All of the commit is on disk, or else none. `true` if its purge has more to do.
    Committed(Result<bool, String>),
}

/// A line for the log.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Notice {
    Restored {
        pages: u64,
    },
    ClockStepped(SignedDuration),
    /// The receiver was not listening when this page aired.
    Unconfirmed {
        id: u64,
    },
    Info(String),
    Warning(String),
    Error(String),
}
