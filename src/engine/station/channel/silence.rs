//! Judges a channel by whether its due pages air, whatever faults are known.

use std::time::Duration;

use super::Channel;
use crate::{
    air::page::Priority,
    engine::{
        schedule::{Job, Time},
        station::{State, WarningKind, context::Context},
    },
};

/// How long after a start the pages that an earlier run left waiting may take to air.
const START_GRACE: Duration = Duration::from_secs(3);

/// How long a channel has had due pages and aired nothing.
#[derive(Debug, Default)]
pub(super) struct SilenceWatch {
    /// Since when some page has been due. It stands while one page expires and the next waits.
    waiting_since: Option<Time>,
    /// Since when the restored pages had waited, so that frequent restarts cannot hide a silence.
    inherited_since: Option<Time>,
    /// The longest transmission that those pages have needed, which may fit only a later slot.
    needed: Duration,
    /// When a page or a Morse identification last left whole.
    last_aired: Option<Time>,
    /// When an inhibit, which excuses any wait, last stood; or else the start.
    excused_until: Time,
}

impl SilenceWatch {
    pub(super) fn note_airing(&mut self, now: Time) {
        self.end_wait();
        self.last_aired = Some(now);
    }

    fn end_wait(&mut self) {
        (self.waiting_since, self.inherited_since, self.needed) = (None, None, Duration::ZERO);
    }
}

impl Channel {
    /// Call it once the waiting pages have been restored.
    pub(super) fn inherit_silence(&mut self) {
        self.silence.inherited_since = self.scheduler.oldest_arrival();
    }

    /// Call it after each event.
    pub(in crate::engine::station) fn watch_silence(&mut self, context: &Context) {
        let now = context.now.steady;
        let is_excused = self.is_inhibited();
        let has_due_page = self.scheduler.has_due_page() || self.pages_in_flight().next().is_some();
        let watch = &mut self.silence;
        if is_excused {
            watch.excused_until = now;
        }
        if is_excused || !has_due_page {
            return watch.end_wait();
        }
        watch.waiting_since.get_or_insert(now);
        if self.keying.is_none() {
            watch.needed = (watch.needed).max(self.scheduler.airtime_needed().unwrap_or_default());
        }
    }

    fn pages_in_flight(&self) -> impl Iterator<Item = &Job> {
        self.keying.iter().flat_map(|it| it.in_flight.pages())
    }

    /// When a transmission of `needed`, wanted since `since`, should have left at the latest.
    fn expected_by(&self, since: Time, needed: Duration) -> Time {
        let morse = (self.identifier.as_ref().filter(|_| self.is_keyed()))
            .and_then(|identifier| identifier.morse_length());
        let length = needed.max(morse.unwrap_or_default());
        self.scheduler.next_chance(since, needed) + self.lead() + length
    }

    /// Whether due pages have waited for `limit` beyond their next tick or slot, and nothing aired.
    pub(in crate::engine::station) fn is_silent(&self, now: Time, limit: Duration) -> bool {
        let on_the_air = (self.pages_in_flight()).map(|job| self.scheduler.airtime_alone(job));
        let needed =
            (on_the_air.chain(self.scheduler.airtime_needed())).fold(self.silence.needed, Ord::max);
        let is_past = |since: Option<Time>, limit| {
            since.is_some_and(|since| now > self.expected_by(since, needed) + limit)
        };
        let watch = &self.silence;
        is_past(watch.waiting_since, limit)
            || is_past(watch.inherited_since, limit) && is_past(watch.waiting_since, START_GRACE)
    }

    /// The urgent page that has waited as long as would be a silence, whether or not others aired.
    pub(in crate::engine::station) fn late_urgent_page(
        &self,
        now: Time,
        limit: Duration,
    ) -> Option<&Job> {
        let job = self
            .scheduler
            .oldest_urgent()
            .filter(|_| !self.is_inhibited())?;
        let due = job.arrival + job.gap();
        let since = due.max(self.silence.excused_until);
        (now > self.expected_by(since, self.scheduler.airtime_alone(job)) + limit).then_some(job)
    }

    /// Pages with short time limits can all be lost before any has waited long enough for a silence.
    pub(super) fn warn_of_loss(&self, context: &mut Context, job: &Job, state: State) {
        let kind = match job.priority {
            _ if state == State::Cancelled => None,
            Priority::Urgent => Some(WarningKind::LostUrgentPage),
            _ => (self.silence.last_aired < Some(job.arrival)).then_some(WarningKind::LostPage),
        };
        if let Some(kind) = kind {
            let Job {
                id, ric, priority, ..
            } = job;
            let detail =
                format!("page {id} to {ric} ({priority}) did not air: it ended as {state}");
            context.set_warning(kind, Some(detail));
        }
    }
}
