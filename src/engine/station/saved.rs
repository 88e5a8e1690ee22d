//! What one run of the station leaves for the next.

use std::{sync::Arc, time::Duration};

use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};

use super::{Diversions, Loss};
use crate::air::page::{Address, AnyPage, Lifetime, Route};

/// What a start reads from the store, apart from the waiting pages.
#[derive(Debug, Clone, Default)]
pub(crate) struct SavedState {
    pub(crate) last_page: u64,
    pub(crate) last_packet: u64,
    pub(crate) last_keying: u64,
    /// Every channel is inhibited.
    pub(crate) inhibited: bool,
    pub(crate) inhibited_channels: Vec<Arc<str>>,
    /// An inhibit never reached the database, so neither may what aired before it.
    pub(crate) has_unstored_inhibit: bool,
    /// Nothing happened that is not recorded.
    pub(crate) stopped_cleanly: bool,
    /// Waiting pages up to this id may have aired before an earlier crash.
    pub(crate) doubted_up_to: u64,
    /// What became of the database, until an operator has reviewed that.
    pub(crate) loss: Option<Loss>,
    /// Senders' waiting pages up to this id must not air before that review.
    pub(crate) withheld_up_to: u64,
    /// A stored time that the last run's clock never reached.
    pub(crate) clock_behind: Option<Timestamp>,
    /// When the last of the waiting pages joined its queue.
    pub(crate) last_queued_at: Option<Timestamp>,
    pub(crate) clock: Option<ClockMemory>,
    pub(crate) channels: Vec<ChannelMemory>,
    /// Recent transmissions, oldest first.
    pub(crate) carriers: Vec<Carrier>,
    /// Recent pages' gaps, oldest first.
    pub(crate) gaps: Vec<PagerGap>,
    pub(crate) diversions: Arc<Diversions>,
}

/// The time after a recent page for which its pager must be left alone.
#[derive(Debug, Clone)]
pub(crate) struct PagerGap {
    pub(crate) channel: Arc<str>,
    pub(crate) address: Address,
    pub(crate) began: Timestamp,
    pub(crate) length: Duration,
}

/// A page that was accepted and has not ended.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct WaitingPage {
    pub(crate) id: u64,
    pub(crate) page: AnyPage,
    pub(crate) lifetime: Lifetime,
    pub(crate) route: Route,
    pub(crate) sender: Option<Arc<str>>,
    pub(crate) via: String,
    pub(crate) arrived_at: Timestamp,
    pub(crate) queued_at: Option<Timestamp>,
    pub(crate) repeat_of: Option<u64>,
    pub(crate) resends: u32,
    pub(crate) cancel_asked: bool,
}

impl WaitingPage {
    /// When it joined its queue, or will.
    pub(super) fn due_at(&self) -> Timestamp {
        let held_until = self.lifetime.not_before.unwrap_or(self.arrived_at);
        self.queued_at.unwrap_or(held_until.max(self.arrived_at))
    }
}

/// A transmission of any kind, for the duty cycle.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Carrier {
    pub(crate) channel: Arc<str>,
    pub(crate) ended_at: Timestamp,
    pub(crate) length: Duration,
}

/// A channel's identification times, unrecorded carrier and silence, kept across restarts.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct ChannelMemory {
    pub(crate) name: Arc<str>,
    pub(crate) identified_at: Option<Timestamp>,
    /// When a page first went out after the last identification.
    pub(crate) unidentified_since: Option<Timestamp>,
    /// A transmission that no [`Carrier`] records yet: its start, and the latest that it can end
    /// but for the pages that are still waiting.
    pub(crate) keyed: Option<(Timestamp, Timestamp)>,
    /// While pages wait and nothing airs, the tick or slot at which they should have.
    #[serde(default)]
    pub(crate) expected_at: Option<Timestamp>,
    /// For how long they had waited beyond that before inhibits and pagers' gaps.
    #[serde(default)]
    pub(crate) waited: Duration,
    /// The radio did not key at that tick or slot, where otherwise a cut may have cost it.
    #[serde(default)]
    pub(crate) has_missed_chance: bool,
    /// The last airing or resume. `None` under an inhibit.
    #[serde(default)]
    pub(crate) quiet_since: Option<Timestamp>,
    /// When this was written. No chance had passed by then, but for `expected_at`.
    #[serde(default)]
    pub(crate) watched_until: Option<Timestamp>,
    /// One of the ticks, in interval mode.
    #[serde(default)]
    pub(crate) tick: Option<Timestamp>,
}

impl ChannelMemory {
    /// A page that came at `arrived_at` has moved here from `old` while the station was stopped.
    pub(crate) fn take_over_silence(&mut self, old: &Self, arrived_at: Timestamp, now: Timestamp) {
        // Or each move would put its chance off by another cycle of slots.
        self.quiet_since = self.quiet_since.into_iter().chain(old.quiet_since).min();
        let missed_at = (old.expected_at.filter(|&at| at <= now)).map(|at| at.max(arrived_at));
        if missed_at.is_some() || old.expected_at.is_none() && old.has_missed_chance {
            self.expected_at = self.expected_at.into_iter().chain(missed_at).min();
            self.waited = self.waited.max(old.waited);
            self.has_missed_chance |= old.has_missed_chance;
        }
    }
}

/// What the retention period needs to know of the wall clock.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct ClockMemory {
    pub(crate) seen_at: Timestamp,
    /// The jumps of the wall clock, oldest first.
    pub(crate) jumps: Vec<ClockJump>,
}

/// Time that the wall clock says has passed, and that the station did not see pass.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) struct ClockJump {
    pub(crate) at: Timestamp,
    pub(crate) size: SignedDuration,
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_page_that_moves_before_its_chance_still_counts_from_when_it_came_due() {
        let at = |second| Timestamp::from_second(second).unwrap();
        let memory = |quiet_since, expected_at| ChannelMemory {
            quiet_since: Some(at(quiet_since)),
            expected_at,
            ..ChannelMemory::default()
        };
        let mut heir = memory(50, None);
        heir.take_over_silence(&memory(10, Some(at(60))), at(10), at(55));
        assert_eq!(heir, memory(10, None));
    }
}
