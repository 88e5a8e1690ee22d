//! A sender's rate limit.

use std::{collections::HashMap, hash::Hash, time::Duration};

use crate::engine::schedule::Time;

/// A bucket that holds one minute's pages.
#[derive(Debug)]
pub(crate) struct RateLimit {
    per_minute: f64,
    pages: f64,
    filled_at: Option<Time>,
}

impl RateLimit {
    fn new(per_minute: u32) -> Self {
        Self {
            per_minute: per_minute.into(),
            pages: per_minute.into(),
            filled_at: None,
        }
    }

    /// The sender's bucket among `rates`. It starts afresh if a reload has changed its limit.
    pub(crate) fn of<K: Eq + Hash>(
        rates: &mut HashMap<K, Self>,
        sender: K,
        per_minute: u32,
    ) -> &mut Self {
        let rate = rates.entry(sender).or_insert(Self::new(per_minute));
        if rate.per_minute != f64::from(per_minute) {
            *rate = Self::new(per_minute);
        }
        rate
    }

    /// Takes `pages`, or says how long to wait. A group larger than the bucket needs a full one,
    /// and leaves a debt.
    pub(crate) fn take(&mut self, now: Time, pages: u32) -> Result<(), Duration> {
        let elapsed = self
            .filled_at
            .replace(now)
            .map_or(Duration::ZERO, |last| now.since(last));
        self.pages =
            (self.pages + elapsed.as_secs_f64() * self.per_minute / 60.0).min(self.per_minute);
        let missing = f64::from(pages).min(self.per_minute) - self.pages;
        if missing > 0.0 {
            return Err(Duration::from_secs(
                (missing * 60.0 / self.per_minute).ceil() as u64,
            ));
        }
        self.pages -= f64::from(pages);
        Ok(())
    }

    /// Returns pages that did not join a queue after all.
    pub(crate) fn refund(&mut self, pages: u32) {
        self.pages = (self.pages + f64::from(pages)).min(self.per_minute);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_changed_limit_holds_at_once() {
        let mut rates = HashMap::new();
        let mut take = |limit, pages| {
            RateLimit::of(&mut rates, 1, limit)
                .take(Time::ZERO, pages)
                .is_ok()
        };
        assert!(take(1000, 1) && take(2, 2) && !take(2, 1) && take(1000, 20));
    }

    #[test]
    fn the_wait_that_it_names_is_enough() {
        let (mut limit, start) = (RateLimit::new(6), Time::ZERO);
        let at = |seconds| start + Duration::from_secs(seconds);
        assert_eq!(limit.take(at(0), 6), Ok(()));
        assert_eq!(limit.take(at(0), 1), Err(Duration::from_secs(10)));
        assert_eq!(limit.take(at(10), 1), Ok(()));
        assert_eq!(limit.take(at(1000), 12), Ok(()));
        assert_eq!(limit.take(at(1000), 1), Err(Duration::from_secs(70)));
    }
}
