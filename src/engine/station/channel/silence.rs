//! Judges a channel by whether its due pages air, whatever faults are known.

use std::time::Duration;

use super::Channel;
use crate::{
    air::page::Priority,
    engine::{
        schedule::{Job, Time},
        station::{State, context::Context},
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
    /// Crashes may come faster than a long page airs, so after one its airtime is no excuse.
    follows_crash: bool,
    /// The longest transmission that those pages have needed, which may fit only a later slot.
    needed: Duration,
    /// It has been judged silent, which no later page can undo by needing more time.
    is_silent: bool,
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
        self.is_silent = false;
    }
}

impl Channel {
    /// Call it once the waiting pages have been restored, with the end of the last recorded carrier.
    pub(super) fn inherit_silence(&mut self, aired_until: Option<Time>, follows_crash: bool) {
        self.silence.follows_crash = follows_crash;
        let oldest = self.scheduler.oldest_arrival();
        self.silence.inherited_since = oldest.and(oldest.max(aired_until));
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
        let since = *watch.waiting_since.get_or_insert(now);
        if self.keying.is_none() {
            watch.needed = (watch.needed).max(self.scheduler.airtime_needed().unwrap_or_default());
        }
        if now.since(since) > context.max_silence.min(START_GRACE) {
            self.silence.is_silent = self.is_silent(now, context.max_silence);
        }
    }

    fn pages_in_flight(&self) -> impl Iterator<Item = &Job> {
        self.keying.iter().flat_map(|it| it.in_flight.pages())
    }

    /// How long a transmission of `needed` may take to leave, if the radio is at work on one.
    fn time_on_air(&self, needed: Duration) -> Duration {
        let morse = (self.identifier.as_ref()).and_then(|identifier| identifier.morse_length());
        self.lead() + needed.max(morse.unwrap_or_default()) * u32::from(self.may_be_on_the_air())
    }

    /// When a transmission of `needed`, wanted since `since`, should have left at the latest.
    fn expected_by(&self, since: Time, needed: Duration) -> Time {
        self.scheduler.next_chance(since, needed) + self.time_on_air(needed)
    }

    /// Whether due pages have waited for `limit` beyond their next tick or slot, and nothing aired.
    pub(in crate::engine::station) fn is_silent(&self, now: Time, limit: Duration) -> bool {
        let on_the_air = (self.pages_in_flight()).map(|job| self.scheduler.airtime_alone(job));
        let needed =
            (on_the_air.chain(self.scheduler.airtime_needed())).fold(self.silence.needed, Ord::max);
        let watch = &self.silence;
        let Some(since) = watch.waiting_since else {
            return false;
        };
        let is_overdue = |since| now > self.expected_by(since, needed) + limit;
        let has_had_grace =
            now > since + START_GRACE + self.time_on_air(needed) * u32::from(!watch.follows_crash);
        watch.is_silent
            || is_overdue(since)
            || has_had_grace && watch.inherited_since.is_some_and(is_overdue)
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
        let nothing_aired = self.silence.last_aired < Some(job.arrival);
        if job.priority == Priority::Urgent || nothing_aired {
            context.warn_of_loss(job.id, job.ric, job.priority, state);
        }
    }
}
