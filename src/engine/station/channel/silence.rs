//! Judges a channel by whether its due pages air, whatever faults are known.

use std::time::Duration;

use super::Channel;
use crate::{
    air::page::Priority,
    engine::{
        schedule::{Job, Slots, Time},
        station::{
            State,
            context::{Context, RunState},
            pages::{CLOCK_SENDER, OWN_SENDER},
        },
    },
};

/// How long after a start the pages that an earlier run left waiting may take to air.
const START_GRACE: Duration = Duration::from_secs(3);

/// A stored time that is out by less is not worth a commit.
const MAX_STORED_ERROR: Duration = Duration::from_secs(1);

/// How long a channel has had due pages and aired nothing.
#[derive(Debug, Default)]
pub(super) struct SilenceWatch {
    wait: Option<Wait>,
    /// When an earlier run expected its pages to air, so that frequent restarts cannot hide a silence.
    inherited: Option<Time>,
    /// When the pages are expected to air, as the next run will be told.
    pub(super) stored: Option<Time>,
    /// The time of the run's first event.
    started: Option<Time>,
    /// No wait has ended in this run.
    is_first_wait: bool,
    /// When a page or a Morse identification last left whole.
    last_aired: Option<Time>,
    /// When an inhibit, which excuses any wait, last stood; or else the start.
    excused_until: Time,
}

/// A time for which some page has been due. It goes on while one page expires and the next waits.
#[derive(Debug, Clone, Copy)]
struct Wait {
    since: Time,
    /// The longest transmission that its pages have needed, which may fit only a later slot.
    longest_needed: Duration,
    /// What they need now, and since when. A long page that has gone excuses no later slot.
    needed: (Duration, Time),
    /// It has been judged a silence, which no later page can undo by needing more time.
    is_silent: bool,
}

impl Channel {
    pub(super) fn inherit_silence(&mut self, expected_at: Option<Time>) {
        let watch = &mut self.silence;
        (watch.inherited, watch.stored, watch.is_first_wait) = (expected_at, expected_at, true);
    }

    /// Call it at a start, once the pages that ran out of time have gone, and before any is made.
    pub(super) fn drop_inherited_silence_if_over(&mut self) {
        if self.silence.started.is_none() && !self.scheduler.has_due_page() {
            self.silence.inherited = None;
        }
    }

    /// `page` is `None` for Morse.
    pub(super) fn note_airing(&mut self, context: &mut Context, page: Option<&Job>) {
        self.silence.last_aired = Some(context.now.steady);
        match page.map(|job| job.sender) {
            // Each start may send these, and then be cut before any sender's page has left.
            None | Some(OWN_SENDER | CLOCK_SENDER) if self.silence.inherited.is_some() => {
                self.silence.wait = None
            }
            _ => self.end_wait(context),
        }
    }

    /// A page that its sender has withdrawn is not lost, so later ones do not take over its wait.
    pub(super) fn note_cancellation(&mut self, job: &Job) {
        if let Some(wait) = self.silence.wait
            && job.arrival <= wait.since
            && let Some(oldest) = self
                .scheduler
                .oldest_arrival()
                .filter(|&at| at > wait.since)
        {
            self.restart_wait(oldest);
            self.silence.inherited = None;
        }
    }

    /// Call it before other slots are in force, which cannot have been missed yet.
    pub(super) fn note_new_slots(&mut self, now: Time) {
        let had_no_chance =
            |wait: Wait| self.scheduler.slots() == Slots::NONE || self.next_chance(&wait).0 > now;
        if self.silence.wait.is_some_and(had_no_chance) {
            self.restart_wait(now);
        }
    }

    fn restart_wait(&mut self, since: Time) {
        if let Some(wait) = &mut self.silence.wait {
            (wait.since, wait.needed.1) = (since, wait.needed.1.max(since));
        }
    }

    fn end_wait(&mut self, context: &mut Context) {
        let watch = &mut self.silence;
        (watch.wait, watch.inherited, watch.is_first_wait) = (None, None, false);
        if watch.stored.take().is_some() {
            self.remember(context);
        }
    }

    /// Call it after each event.
    pub(in crate::engine::station) fn watch_silence(&mut self, context: &mut Context) {
        let now = context.now.steady;
        // A stopping station airs no more pages, and its last commit may have begun.
        if context.run != RunState::Serving {
            return;
        }
        self.silence.started.get_or_insert(now);
        let has_due_page = self.scheduler.has_due_page() || self.pages_in_flight().next().is_some();
        if self.is_inhibited() {
            self.silence.excused_until = now;
        }
        if self.is_inhibited() || !has_due_page {
            return self.end_wait(context);
        }
        let wait = self.silence.wait.get_or_insert(Wait {
            since: now,
            longest_needed: Duration::ZERO,
            needed: (Duration::ZERO, now),
            is_silent: false,
        });
        if self.keying.is_none() {
            let needed = self.scheduler.airtime_needed().unwrap_or_default();
            wait.longest_needed = wait.longest_needed.max(needed);
            if needed != wait.needed.0 {
                wait.needed = (needed, now);
            }
        }
        // Most waits are over sooner, and need neither a verdict nor a commit.
        let has_lasted = now.since(wait.since) > context.max_silence.min(START_GRACE);
        if !wait.is_silent && (has_lasted || self.silence.is_first_wait) {
            let wait = *wait;
            self.store_expectation(context, &wait);
            let is_silent = self.is_silent(now, context.max_silence);
            self.silence.wait = Some(Wait { is_silent, ..wait });
        }
    }

    fn store_expectation(&mut self, context: &mut Context, wait: &Wait) {
        let (own, _) = self.next_chance(wait);
        let at = self.silence.inherited.map_or(own, |it| it.min(own));
        let is_stored = |stored: Time| stored.since(at).max(at.since(stored)) < MAX_STORED_ERROR;
        if !self.silence.stored.is_some_and(is_stored) {
            self.silence.stored = Some(at);
            self.remember(context);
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

    /// The tick or slot at which the waiting pages should air, and the airtime that they need.
    fn next_chance(&self, wait: &Wait) -> (Time, Duration) {
        let on_the_air = (self.pages_in_flight()).map(|job| self.scheduler.airtime_alone(job));
        let (needed, needed_since) = wait.needed;
        let needed = (on_the_air.chain(self.scheduler.airtime_needed())).fold(needed, Ord::max);
        let from_start = (self.scheduler).next_chance(wait.since, needed.max(wait.longest_needed));
        let from_change = self.scheduler.next_chance(needed_since, needed);
        (from_start.min(from_change), needed)
    }

    /// Whether due pages have waited for `limit` beyond their next tick or slot, and nothing aired.
    pub(in crate::engine::station) fn is_silent(&self, now: Time, limit: Duration) -> bool {
        let watch = &self.silence;
        let Some(wait) = &watch.wait else {
            return false;
        };
        let (chance, needed) = self.next_chance(wait);
        let on_air = self.time_on_air(needed);
        let is_overdue = |chance: Time| now > chance + on_air + limit;
        // Restarts may come faster than a long page airs, so its airtime is no further excuse.
        let has_had_grace = watch.started.is_some_and(|at| now > at + START_GRACE);
        wait.is_silent
            || is_overdue(chance)
            || has_had_grace && watch.inherited.is_some_and(is_overdue)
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
        let needed = self.scheduler.airtime_alone(job);
        let expected_by = self.scheduler.next_chance(since, needed) + self.time_on_air(needed);
        (now > expected_by + limit).then_some(job)
    }

    /// Pages with short time limits can all be lost before any has waited long enough for a silence.
    pub(super) fn warn_of_lost_page(&self, context: &mut Context, job: &Job, state: State) {
        let nothing_aired = self.silence.last_aired < Some(job.arrival);
        if job.priority == Priority::Urgent || nothing_aired {
            context.warn_of_lost_page(job.id, job.ric, job.priority, state);
        }
    }
}
