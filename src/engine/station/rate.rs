//! Senders' rate limits.

use std::{collections::HashMap, hash::Hash, time::Duration};

use crate::{air::page::Priority, engine::schedule::Time};

/// A number of airings: the routine ones, and the urgent ones.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Airings([u32; 2]);

impl Airings {
    pub(crate) fn total(self) -> u32 {
        self.0[0].saturating_add(self.0[1])
    }

    pub(crate) fn has_urgent(self) -> bool {
        self.0[1] > 0
    }
}

impl FromIterator<(Priority, u32)> for Airings {
    fn from_iter<I: IntoIterator<Item = (Priority, u32)>>(each: I) -> Self {
        let mut airings = [0u32; 2];
        for (priority, count) in each {
            let sum = &mut airings[usize::from(priority == Priority::Urgent)];
            *sum = sum.saturating_add(count);
        }
        Self(airings)
    }
}

/// Two buckets that each hold one minute's pages, so that routine pages cannot use up urgent ones'.
#[derive(Debug, Clone, Copy)]
struct Buckets {
    per_minute: f64,
    pages: [f64; 2],
    filled_at: Time,
}

/// What each sender has left of its `pages_per_minute`.
#[derive(Debug)]
pub(crate) struct RateLimits<Sender>(HashMap<Sender, Buckets>);

impl<Sender> Default for RateLimits<Sender> {
    fn default() -> Self {
        Self(HashMap::new())
    }
}

impl<Sender: Eq + Hash> RateLimits<Sender> {
    /// They start full, also when a reload has changed the limit.
    fn buckets(&self, sender: &Sender, per_minute: u32, now: Time) -> Buckets {
        let per_minute = f64::from(per_minute);
        let last = self.0.get(sender).filter(|it| it.per_minute == per_minute);
        let pages = last.map_or([per_minute; 2], |last| {
            let gained = now.since(last.filled_at).as_secs_f64() * per_minute / 60.0;
            last.pages.map(|pages| (pages + gained).min(per_minute))
        });
        Buckets {
            per_minute,
            pages,
            filled_at: now,
        }
    }

    /// Says how long to wait, unless `airings` may be taken now. A group larger than a bucket
    /// needs a full one.
    pub(crate) fn check(
        &self,
        sender: &Sender,
        per_minute: u32,
        now: Time,
        airings: Airings,
    ) -> Result<(), Duration> {
        let Buckets {
            per_minute, pages, ..
        } = self.buckets(sender, per_minute, now);
        let missing = (airings.0.into_iter().zip(pages))
            .filter(|&(wanted, _)| wanted > 0)
            .map(|(wanted, left)| f64::from(wanted).min(per_minute) - left)
            .fold(0.0, f64::max);
        if missing > 0.0 {
            return Err(Duration::from_secs(
                (missing * 60.0 / per_minute).ceil() as u64
            ));
        }
        Ok(())
    }

    /// Takes `airings` if `check` allows them. A group larger than a bucket leaves a debt.
    pub(crate) fn take(
        &mut self,
        sender: Sender,
        per_minute: u32,
        now: Time,
        airings: Airings,
    ) -> Result<(), Duration> {
        self.check(&sender, per_minute, now, airings)?;
        let mut buckets = self.buckets(&sender, per_minute, now);
        for (left, taken) in buckets.pages.iter_mut().zip(airings.0) {
            *left -= f64::from(taken);
        }
        self.0.insert(sender, buckets);
        Ok(())
    }

    /// Returns airings that did not join a queue after all.
    pub(crate) fn refund(&mut self, sender: &Sender, airings: Airings) {
        if let Some(buckets) = self.0.get_mut(sender) {
            for (left, returned) in buckets.pages.iter_mut().zip(airings.0) {
                *left = (*left + f64::from(returned)).min(buckets.per_minute);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn take(
        rates: &mut RateLimits<()>,
        limit: u32,
        seconds: f64,
        airings: [u32; 2],
    ) -> Option<u64> {
        let taken = rates.take((), limit, Time::from_seconds(seconds), Airings(airings));
        taken.err().map(|wait| wait.as_secs())
    }

    #[test]
    fn a_changed_limit_holds_at_once() {
        let rates = &mut RateLimits::default();
        let waits = [(1000, 1), (2, 2), (2, 1), (1000, 20)]
            .map(|(limit, pages)| take(rates, limit, 0.0, [pages, 0]));
        assert_eq!(waits, [None, None, Some(30), None]);
    }

    #[test]
    fn the_wait_that_a_refusal_names_is_enough() {
        let rates = &mut RateLimits::default();
        let waits = [(0.0, 6), (0.0, 1), (10.0, 1), (1000.0, 12), (1000.0, 1)]
            .map(|(at, pages)| take(rates, 6, at, [pages, 0]));
        assert_eq!(waits, [None, Some(10), None, None, Some(70)]);
    }

    #[test]
    fn a_debt_of_routine_pages_leaves_urgent_ones_their_own_allowance() {
        let rates = &mut RateLimits::default();
        let waits = [[100, 0], [1, 1], [0, 6], [0, 1]].map(|airings| take(rates, 6, 0.0, airings));
        assert_eq!(waits, [None, Some(950), None, Some(10)]);
    }
}
