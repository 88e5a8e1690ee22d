//! What every part of the station works on.

use std::{
    collections::{BTreeMap, HashMap},
    sync::Arc,
    time::Duration,
};

use super::{
    Change, Diversions, Effect, End, LicenceTerm, Membership, Notice, Now, Permit, Report,
    SavedState, Settings, State, WaitingPage, WarningKind, counters::Counters, pages::Pages,
    parked::Parked, readdress::Readdressing, unsaved::Unsaved, wall_clock::ClockDoubts,
    warnings::Warnings,
};
use crate::{
    air::page::{Address, Priority},
    engine::schedule::{SenderId, Time},
};

/// A sender's history is cut to its limit each time that so many more of its pages did not air.
const UNAIRED_BETWEEN_CUTS: u32 = 2000;

/// How far the station is from having stopped.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum RunState {
    Serving,
    /// The page on the air is the last.
    Finishing,
    Halted,
}

/// The state that all channels share, with the changes and effects that they produce.
#[derive(Debug)]
pub(super) struct Context {
    pub(super) now: Now,
    pub(super) clock: ClockDoubts,
    pub(super) run: RunState,
    pub(super) pages: Pages,
    pub(super) last_packet: u64,
    pub(super) last_keying: u64,
    pub(super) licence: Option<LicenceTerm>,
    pub(super) counters: Counters,
    pub(super) warnings: Warnings,
    /// While the disk fails no page is accepted, so this grows only with what the waiting pages
    /// and the operator do.
    pub(super) unsaved: Unsaved,
    /// How many changes have been recorded since the start, and how many of the first are all on disk.
    pub(super) recorded: u64,
    pub(super) stored: u64,
    pub(super) effects: Vec<Effect>,
    /// How often a page that is cut on the air is sent again.
    pub(super) resends: u8,
    pub(super) max_silence: Duration,
    /// The run is for a test signal, and queues no pages.
    pub(super) is_test: bool,
    pub(super) long_inhibit: Duration,
    pub(super) unaired_limit_bytes: Option<u64>,
    /// Each sender's pages that did not air, since the start.
    pub(super) unaired: HashMap<SenderId, u32>,
    pub(super) permit: Permit,
    pub(super) network: Option<Membership>,
    pub(super) reports: Vec<Report>,
    pub(super) parked: Parked,
    pub(super) diversions: Arc<Diversions>,
    /// The new addresses of pages that are on the air, by the first page of their series.
    pub(super) to_readdress: BTreeMap<u64, Box<Readdressing>>,
    /// Another station may have aired the pages that were due by then, and not have told of it.
    pub(super) taken_over_at: Option<Time>,
}

impl Context {
    pub(super) fn new(settings: &Settings, now: Now, saved: &SavedState) -> Self {
        Self {
            now,
            clock: ClockDoubts::default(),
            run: RunState::Serving,
            pages: Pages::new(saved.last_page),
            last_packet: saved.last_packet,
            last_keying: saved.last_keying,
            licence: settings.licence,
            counters: Counters::default(),
            warnings: Warnings::default(),
            unsaved: Unsaved::default(),
            recorded: 0,
            stored: 0,
            effects: Vec::new(),
            resends: settings.station.resends,
            max_silence: Duration::from_secs_f64(settings.station.silence_seconds),
            is_test: settings.is_test,
            long_inhibit: Duration::from_secs_f64(settings.station.long_inhibit_seconds),
            unaired_limit_bytes: settings.unaired_limit_bytes,
            unaired: HashMap::new(),
            permit: (settings.network.as_ref()).map_or(Permit::Unlimited, |_| Permit::Standby),
            network: settings.network.clone(),
            reports: Vec::new(),
            parked: Parked::default(),
            diversions: saved.diversions.clone(),
            to_readdress: BTreeMap::new(),
            taken_over_at: None,
        }
    }

    #[cfg(test)]
    pub(super) fn at_zero() -> Self {
        let now = Now {
            steady: Default::default(),
            wall: jiff::Timestamp::UNIX_EPOCH,
        };
        Self::new(&Settings::default(), now, &SavedState::default())
    }

    pub(super) fn record(&mut self, change: Change) {
        self.recorded += 1;
        self.unsaved.push(change);
    }

    /// Ends a page that an earlier run left, and warns of that.
    pub(super) fn end_restored(&mut self, stored: &WaitingPage, state: State, reason: String) {
        self.warn_of_lost_page(stored.id, stored.page.address, stored.page.priority, state);
        self.end_unqueued(stored.id, stored.repeat_of, state, reason);
    }

    /// Ends a stored page that no channel has taken.
    pub(super) fn end_unqueued(
        &mut self,
        id: u64,
        repeat_of: Option<u64>,
        state: State,
        reason: String,
    ) {
        let (reason, at) = (Some(reason), self.now.wall);
        self.report_end(id, repeat_of, End::unaired(state, reason.clone(), at), None);
        self.record(Change::End {
            id,
            state,
            reason,
            at,
        });
    }

    /// Raises a warning, or with `None` clears it.
    pub(super) fn set_warning(&mut self, kind: WarningKind, detail: Option<String>) {
        self.warnings.set(kind, detail, self.now.steady);
    }

    /// Warns that a page has ended in `state` without airing, unless it was cancelled.
    pub(super) fn warn_of_lost_page(
        &mut self,
        id: u64,
        address: Address,
        priority: Priority,
        state: State,
    ) {
        let kind = match priority {
            _ if state == State::Cancelled => return,
            Priority::Urgent => WarningKind::LostUrgentPage,
            _ => WarningKind::LostPage,
        };
        let detail =
            format!("page {id} to {address} ({priority}) did not air: it ended as {state}");
        self.set_warning(kind, Some(detail));
    }

    pub(super) fn notify(&mut self, notice: Notice) {
        self.effects.push(Effect::Log(notice));
    }

    /// The air bounds how fast aired pages can fill the disk. Only this bounds the others.
    pub(super) fn count_unaired(&mut self, sender: SenderId) {
        let count = self.unaired.entry(sender).or_default();
        let is_due = *count == 0;
        *count = (*count + 1) % UNAIRED_BETWEEN_CUTS;
        if let Some(keep_bytes) = self.unaired_limit_bytes.filter(|_| is_due) {
            let sender = self.pages.sender_name(sender);
            self.record(Change::ForgetUnaired { sender, keep_bytes });
        }
    }
}
