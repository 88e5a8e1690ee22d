//! A limit on the share of time for which the carrier is on.

use std::{collections::VecDeque, time::Duration};

use super::Time;

const ROUNDING: Duration = Duration::from_micros(1);

/// A budget of carrier time in a sliding window. It holds in every window, because a transmission
/// counts in full until its end has left the window.
#[derive(Debug, Clone)]
pub(super) struct DutyCycle {
    window: Duration,
    budget: Duration,
    /// Each recent transmission's end and length, oldest first.
    recent: VecDeque<(Time, Duration)>,
    used: Duration,
    reserve: Reserve,
}

/// Airtime that is kept for a short transmission which recurs, however much else is sent.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Reserve {
    /// The length of one.
    pub(super) each: Duration,
    /// Their share of the time.
    pub(super) share: f64,
}

impl Reserve {
    /// The most that they take in `span`.
    fn within(self, span: Duration) -> Duration {
        self.each + span.mul_f64(self.share)
    }
}

impl DutyCycle {
    pub(super) fn new(share: f64, window: Duration) -> Self {
        Self {
            window,
            budget: window.mul_f64(share),
            recent: VecDeque::new(),
            used: Duration::ZERO,
            reserve: Reserve::default(),
        }
    }

    pub(super) fn set_reserve(&mut self, reserve: Reserve) {
        self.reserve = reserve;
    }

    /// The longest transmission that is sure of its turn. A window may catch a part of one more
    /// reserved transmission at each end.
    pub(super) fn budget(&self) -> Duration {
        (self.budget).saturating_sub(self.reserve.within(self.window) + 2 * self.reserve.each)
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

    /// Takes in another account of the same channel. Either may be the older, so what counts as
    /// spent after any moment is the more of the two. Gives what was new.
    pub(super) fn merge(
        &mut self,
        spent: impl Iterator<Item = (Time, Duration)>,
    ) -> Vec<(Time, Duration)> {
        let window = self.window;
        let own = self.recent.drain(..).map(|(end, length)| (end, length, 0));
        let other = spent.map(|(end, length)| (end, length.min(window), 1));
        let mut all: Vec<_> = own.chain(other).collect();
        all.sort_by_key(|&(end, ..)| end);
        let mut sums = [Duration::ZERO; 2];
        for (_, length, account) in all.iter_mut().rev() {
            let before = sums[0].max(sums[1]);
            sums[*account] += *length;
            *length = sums[0].max(sums[1]) - before;
        }
        self.used = Duration::ZERO;
        let mut new = Vec::new();
        for (end, length, account) in all.into_iter().filter(|it| !it.1.is_zero()) {
            self.record(end, length);
            new.extend((account == 1).then_some((end, length)));
        }
        new
    }

    /// The first time from `from` at which `needed` may be spent, and how much may be spent then.
    /// That leaves the reserve its airtime in every window to come.
    pub(super) fn next_opening(&self, from: Time, needed: Duration) -> (Time, Duration) {
        let Reserve { each, share } = self.reserve;
        if each.is_zero() {
            return self.next_opening_with_reserve(from, needed);
        }
        // The budget is tightest just before a transmission is forgotten.
        let left_until = self.recent.iter().scan(self.used, |used, &(end, length)| {
            *used -= length;
            Some((
                self.budget.saturating_sub(*used + length),
                end + self.window,
            ))
        });
        let soonest = left_until.clone().map(|(left, until)| {
            until - left.saturating_sub(needed + each + ROUNDING).div_f64(share)
        });
        let start = soonest.fold(from, Ord::max);
        let spare = (left_until.filter(|&(_, until)| until > start))
            .map(|(left, until)| left.saturating_sub(self.reserve.within(until.since(start))));
        (start, spare.fold(self.budget(), Ord::min))
    }

    /// As [`Self::next_opening`], for a transmission that may spend the reserve.
    pub(super) fn next_opening_with_reserve(
        &self,
        from: Time,
        needed: Duration,
    ) -> (Time, Duration) {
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_older_account_erases_no_airtime_and_counts_none_twice() {
        let spent = |(end, seconds)| (Time::from_seconds(end), Duration::from_secs(seconds));
        let mut duty = DutyCycle::new(0.5, Duration::from_secs(60));
        duty.merge([(20.0, 2), (30.0, 3)].map(spent).into_iter());
        duty.merge([(10.0, 4), (20.0, 2)].map(spent).into_iter());
        assert_eq!(duty.summary(), [(10.0, 1), (20.0, 2), (30.0, 3)].map(spent));
    }
}
