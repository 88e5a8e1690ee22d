//! Totals of pages and faults.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::{Change, State};

/// Totals of pages and faults since the start. `restored + accepted` is `queued` plus the five
/// final states, and any repeats that another station of the site dealt with.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct Counters {
    pub(crate) restored: u64,
    pub(crate) accepted: u64,
    /// Pages that wait, are held or are on the air.
    pub(crate) queued: u64,
    pub(crate) aired: u64,
    pub(crate) expired: u64,
    pub(crate) cancelled: u64,
    pub(crate) displaced: u64,
    pub(crate) failed: u64,
    /// Refused requests, by cause.
    pub(crate) refused: BTreeMap<String, u64>,
    pub(crate) resent: u64,
    pub(crate) unheard: u64,
    pub(crate) underflows: u64,
    pub(crate) radio_faults: u64,
    pub(crate) keyed_seconds: f64,
}

impl Counters {
    /// Counts a change that is on disk.
    pub(super) fn count(&mut self, change: &Change) {
        match change {
            Change::Accept(_) | Change::Adopt { .. } | Change::Repeat { .. } => {
                self.count_state(State::Queued)
            }
            Change::Release {
                was_waiting: true, ..
            } => self.queued = self.queued.saturating_sub(1),
            Change::Follow {
                end: Some(end),
                was_waiting: true,
                ..
            } => self.count_state(end.state),
            Change::Air { .. } => self.count_state(State::Aired),
            Change::End { state, .. } => self.count_state(*state),
            Change::Resend { .. } => self.resent += 1,
            Change::Hear { heard: false, .. } => self.unheard += 1,
            _ => {}
        }
    }

    fn count_state(&mut self, state: State) {
        *match state {
            State::Queued => &mut self.accepted,
            State::Aired => &mut self.aired,
            State::Expired => &mut self.expired,
            State::Cancelled => &mut self.cancelled,
            State::Displaced => &mut self.displaced,
            State::Failed => &mut self.failed,
        } += 1;
        self.queued = if state == State::Queued {
            self.queued + 1
        } else {
            self.queued.saturating_sub(1)
        };
    }
}
