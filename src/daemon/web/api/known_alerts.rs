//! Tells a group of alerts that has changed from a reminder.
//!
//! Alertmanager sends a whole group again whenever an alert joins it or resolves, and only the new
//! ones should page then. This memory ends with the process, so at worst an alert pages again.

use std::{
    collections::{HashMap, HashSet},
    time::{Duration, Instant},
};

/// Past this many, all are forgotten. Forgetting only some would make a reminder look like news.
const MAX_ALERTS: usize = 100_000;

#[derive(Debug, Clone, Copy)]
struct Known {
    first_seen: Instant,
    /// `None` for an alert that could not be paged.
    last_paged: Option<Instant>,
}

/// The alerts of earlier calls, by a hash of their sender, address and identity.
#[derive(Debug, Default)]
pub(in crate::daemon::web) struct KnownAlerts(HashMap<u64, Known>);

impl KnownAlerts {
    /// The alerts that are in this call only because their group has changed. One that was first
    /// seen within `retry` is still news, and one that has not paged for `repeat` is due again.
    pub(super) fn bystanders(
        &self,
        call: &[u64],
        retry: Duration,
        repeat: Duration,
        now: Instant,
    ) -> HashSet<u64> {
        let is_news = |alert: &u64| {
            self.0
                .get(alert)
                .is_none_or(|it| now - it.first_seen < retry)
        };
        if !call.iter().any(is_news) {
            return HashSet::new();
        }
        let has_paged = |alert: &u64| {
            (self.0.get(alert).and_then(|it| it.last_paged)).is_some_and(|at| now - at < repeat)
        };
        call.iter()
            .copied()
            .filter(|alert| !is_news(alert) && has_paged(alert))
            .collect()
    }

    /// Notes an alert whose fate is settled. One that is to be retried stays news until then.
    pub(super) fn note(&mut self, alert: u64, has_paged: bool, now: Instant) {
        if self.0.len() == MAX_ALERTS {
            self.0.clear();
        }
        let known = self.0.entry(alert).or_insert(Known {
            first_seen: now,
            last_paged: None,
        });
        known.last_paged = has_paged.then_some(now);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn old_alerts_sit_out_a_change_and_its_retry_but_no_reminder() {
        let (mut known, start) = (KnownAlerts::default(), Instant::now());
        let mut call = |seconds, alerts: &[u64]| {
            let now = start + Duration::from_secs(seconds);
            let idle = known.bystanders(
                alerts,
                Duration::from_secs(120),
                Duration::from_secs(3600),
                now,
            );
            let paged: Vec<_> = alerts
                .iter()
                .copied()
                .filter(|it| !idle.contains(it))
                .collect();
            // Alert 9 can never be paged.
            paged
                .iter()
                .for_each(|&alert| known.note(alert, alert != 9, now));
            paged
        };
        assert_eq!(call(0, &[1, 9]), [1, 9]);
        assert_eq!(call(300, &[1, 9, 2]), [9, 2]);
        assert_eq!(call(310, &[1, 9, 2]), [9, 2]);
        assert_eq!(call(900, &[1, 9, 2]), [1, 9, 2]);
        assert_eq!(call(4400, &[1, 2, 3]), [3]);
        assert_eq!(call(4700, &[1, 2, 3, 4]), [1, 2, 4]);
    }
}
