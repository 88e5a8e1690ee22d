//! A limit on the share of time for which the carrier is on.

use std::{collections::VecDeque, time::Duration};

use super::Time;

/// A budget of carrier time in a sliding window. It holds in every window, because a transmission
/// counts in full until its end has left the window.
#[derive(Debug, Clone)]
pub(super) struct DutyCycle {
    window: Duration,
    budget: Duration,
    /// Each recent transmission's end and length, oldest first.
    recent: VecDeque<(Time, Duration)>,
    used: Duration,
}

impl DutyCycle {
    pub(super) fn new(share: f64, window: Duration) -> Self {
        Self {
            window,
            budget: window.mul_f64(share),
            recent: VecDeque::new(),
            used: Duration::ZERO,
        }
    }

    pub(super) fn budget(&self) -> Duration {
        self.budget
    }

    pub(super) fn window(&self) -> Duration {
        self.window
    }

    pub(super) fn record(&mut self, end: Time, length: Duration) {
        while let Some(&(old_end, old)) = self.recent.front()
            && old_end + self.window <= end
        {
            self.recent.pop_front();
            self.used -= old;
        }
        self.recent.push_back((end, length));
        self.used += length;
    }

    /// What `record` was told, with neighbours merged into the later one until few enough are left.
    pub(super) fn summary(&self) -> Vec<(Time, Duration)> {
        const MAX_PARTS: u32 = 32;
        let mut parts: Vec<(Time, Duration)> = Vec::new();
        let mut part_ends = None;
        for &(end, length) in &self.recent {
            match parts.last_mut().filter(|_| Some(end) < part_ends) {
                Some(part) => *part = (end, part.1 + length),
                None => {
                    parts.push((end, length));
                    part_ends = Some(end + self.window / MAX_PARTS);
                }
            }
        }
        parts
    }

    /// Replaces the record of recent transmissions with `spent`.
    pub(super) fn replace(&mut self, spent: impl Iterator<Item = (Time, Duration)>) {
        self.recent.clear();
        self.used = Duration::ZERO;
        spent.for_each(|(end, length)| self.record(end, length.min(self.window)));
    }

    /// The first time from `from` at which `needed` may be spent, and how much may be spent then.
    pub(super) fn next_opening(&self, from: Time, needed: Duration) -> (Time, Duration) {
        let (mut start, mut used) = (from, self.used);
        for &(end, length) in &self.recent {
            let forgotten = end + self.window;
            if forgotten > start && used + needed <= self.budget {
                break;
            }
            start = start.max(forgotten);
            used -= length;
        }
        (start, self.budget.saturating_sub(used))
    }
}
