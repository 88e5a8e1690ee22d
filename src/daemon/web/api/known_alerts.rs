//! Tells a group of alerts that has changed from a reminder.
//!
//! Alertmanager sends a whole group again whenever an alert joins it or resolves, and only the new
//! ones should page then. Such a call also restarts Alertmanager's `repeat_interval`, and does not
//! say whether a reminder was due. So an old alert stays quiet only for as long as the URL allows, and
//! for less if reminders are seen to come sooner. This memory ends with the process, so at worst an
//! alert pages again.

use std::{
    collections::{HashMap, HashSet},
    time::{Duration, Instant},
};

/// Past this many, all are forgotten. Forgetting only some would make a reminder look like news.
const MAX_ALERTS: usize = 100_000;

#[derive(Debug, Clone, Copy)]
struct Known {
    first_seen: Instant,
    last_seen: Instant,
    /// The shortest time after which its group was sent again unchanged.
    reminded_after: Option<Duration>,
    /// `None` for an alert that could not be paged.
    last_paged: Option<Instant>,
}

/// The alerts of earlier calls, by a hash of their sender, address and identity.
#[derive(Debug, Default)]
pub(in crate::daemon::web) struct KnownAlerts(HashMap<u64, Known>);

impl KnownAlerts {
    /// The alerts that are in this call only because their group has changed. One that was first
    /// seen within `retry` is still news, and one that has not paged for `repeat`, or for as long as
    /// its group's reminders take, is due again.
    pub(super) fn bystanders(
        &mut self,
        call: &[u64],
        retry: Duration,
        repeat: Duration,
        now: Instant,
    ) -> HashSet<u64> {
        let is_news = |known: Option<&Known>| known.is_none_or(|it| now - it.first_seen < retry);
        let has_changed = call.iter().any(|alert| is_news(self.0.get(alert)));
        let mut due_after = repeat;
        for alert in call {
            let Some(known) = self.0.get_mut(alert) else {
                continue;
            };
            let pause = now - std::mem::replace(&mut known.last_seen, now);
            if !has_changed && pause >= retry {
                known.reminded_after = Some(known.reminded_after.map_or(pause, |it| it.min(pause)));
            }
            due_after = known
                .reminded_after
                .map_or(due_after, |it| due_after.min(it));
        }
        // A tenth less, as the calls do not come to the second.
        let due_after = due_after * 9 / 10;
        let sits_out = |alert: &u64| {
            let known = self.0.get(alert);
            let last_paged = known.and_then(|it| it.last_paged);
            has_changed && !is_news(known) && last_paged.is_some_and(|at| now - at < due_after)
        };
        call.iter().copied().filter(sits_out).collect()
    }

    /// Notes an alert whose fate is settled. One that is to be retried stays news until then.
    pub(super) fn note(&mut self, alert: u64, has_paged: bool, now: Instant) {
        if self.0.len() == MAX_ALERTS {
            self.0.clear();
        }
        let known = self.0.entry(alert).or_insert(Known {
            first_seen: now,
            last_seen: now,
            reminded_after: None,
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
        assert_eq!(call(1200, &[1, 2, 3]), [3]);
        // The last reminder took 590 s, so the next is due in this call.
        assert_eq!(call(1490, &[1, 2, 3, 4]), [1, 2, 4]);
        // A group that never rests shows no reminder.
        assert_eq!(call(2000, &[5]), [5]);
        assert_eq!(call(5000, &[5, 6]), [6]);
        assert_eq!(call(5599, &[5, 6, 7]), [5, 7]);
    }
}
