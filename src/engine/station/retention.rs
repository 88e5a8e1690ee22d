//! When history is old enough to delete.
//!
//! A wrong wall clock must not cost the log. So time that the station did not see pass, in a step
//! forward or a long stop, counts only once a whole retention period has passed after it. By then
//! all that was recorded before it is old enough anyway.

use std::time::Duration;

use jiff::{SignedDuration, Timestamp};

use super::{ClockJump, ClockMemory, Now, PurgeCutoffs, Settings};
use crate::engine::schedule::Time;

const DAY: SignedDuration = SignedDuration::from_hours(24);
const PURGE_EVERY: Duration = Duration::from_secs(60);
/// The pause between the parts of a long deletion, which leaves the disk to pages.
const PURGE_PAUSE: Duration = Duration::from_millis(500);
/// After a crash, up to this much more than the real stop is taken for one.
const REMEMBER_EVERY: SignedDuration = SignedDuration::from_hours(1);
const MAX_JUMPS: usize = 16;

/// Decides when to purge history, and up to which time.
#[derive(Debug)]
pub(super) struct Retention {
    /// `None` keeps history for ever.
    period: Option<SignedDuration>,
    text_period: Option<SignedDuration>,
    jumps: Vec<ClockJump>,
    remembered_at: Option<Timestamp>,
    next_purge: Time,
}

impl Retention {
    pub(super) fn new(settings: &Settings, now: Now, memory: Option<ClockMemory>) -> Self {
        let [period, text_period] = [settings.retention_days, settings.text_days]
            .map(|days| (days > 0).then(|| DAY * i32::from(days)));
        let mut retention = Self {
            period,
            text_period,
            jumps: Vec::new(),
            remembered_at: None,
            next_purge: now.steady,
        };
        if let Some(ClockMemory { seen_at, jumps }) = memory {
            retention.jumps = jumps;
            // Or a station that runs for an hour a day would keep its history for years.
            let believed = period.unwrap_or(DAY) / 10;
            let doubted = now.wall.duration_since(seen_at) - believed;
            if doubted.is_positive() {
                retention.follow_clock_step(now.wall, doubted);
            }
        }
        retention
    }

    pub(super) fn follow_clock_step(&mut self, at: Timestamp, size: SignedDuration) {
        for jump in &mut self.jumps {
            jump.at = jump.at.checked_add(size).unwrap_or(at);
        }
        if size.is_positive() {
            self.jumps.push(ClockJump { at, size });
        }
        if self.jumps.len() > MAX_JUMPS {
            let oldest = self.jumps.remove(0);
            self.jumps[0].size = self.jumps[0].size.saturating_add(oldest.size);
        }
    }

    pub(super) fn is_memory_stale(&self, wall: Timestamp) -> bool {
        self.remembered_at
            .is_none_or(|at| wall.duration_since(at) >= REMEMBER_EVERY)
    }

    pub(super) fn remember(&mut self, seen_at: Timestamp) -> ClockMemory {
        self.remembered_at = Some(seen_at);
        ClockMemory {
            seen_at,
            jumps: self.jumps.clone(),
        }
    }

    pub(super) fn next_purge(&self) -> Time {
        self.next_purge
    }

    pub(super) fn purge_again_soon(&mut self, now: Time) {
        self.next_purge = now + PURGE_PAUSE;
    }

    pub(super) fn purge_if_due(&mut self, now: Now) -> Option<PurgeCutoffs> {
        if now.steady < self.next_purge {
            return None;
        }
        self.next_purge = now.steady + PURGE_EVERY;
        let is_within = |jump: &ClockJump, period| now.wall.duration_since(jump.at) < period;
        if let Some(longest) = self.period.max(self.text_period) {
            self.jumps.retain(|jump| is_within(jump, longest));
        }
        let [history_before, texts_before] = [self.period, self.text_period].map(|period| {
            let (period, jumps) = (period?, self.jumps.iter());
            let doubted = jumps.filter(|jump| is_within(jump, period));
            let age = doubted.fold(period, |age, jump| age.saturating_add(jump.size));
            now.wall.checked_sub(age).ok()
        });
        // The longest window of a duty cycle is a day.
        let carriers_before = now.wall.checked_sub(DAY).unwrap_or(Timestamp::MIN);
        Some(PurgeCutoffs {
            history_before,
            texts_before,
            carriers_before,
        })
    }
}
