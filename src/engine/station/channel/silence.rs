//! Judges a channel by whether its due pages air, whatever faults are known.
//!
//! A chance is a tick and a time slot with room for any one due page, whichever's turn it is. A
//! silence counts from the first chance since a page aired. Until that chance comes, it follows the
//! pages and the slots. Once it has come it stands, whatever pages come or expire afterwards. An
//! inhibit or a pager's gap only stops the count for a while.

use std::{mem, time::Duration};

use super::Channel;
use crate::{
    air::page::Priority,
    engine::{
        schedule::{Job, Slots, Time},
        station::{
            ChannelMemory, Permit, State,
            context::{Context, RunState},
            pages::{CLOCK_SENDER, OWN_SENDER},
        },
    },
};

/// How long after a start the pages that an earlier run left waiting may take to air.
const START_GRACE: Duration = Duration::from_secs(3);

/// A radio that is still off so long after a chance, beyond its lead, has missed it.
const MAX_KEYING_DELAY: Duration = Duration::from_secs(1);

/// A stored time that is out by less is not worth a commit.
const MAX_STORED_ERROR: Duration = Duration::from_secs(1);

/// How long a channel has had due pages and aired nothing.
#[derive(Debug, Default)]
pub(super) struct SilenceWatch {
    wait: Option<Wait>,
    /// The wait's chance, as the next run will be told.
    stored: Option<Time>,
    /// What the last run left, in a run for a test signal. That queues no pages, and so cannot judge.
    left_alone: Option<ChannelMemory>,
    /// The time of the run's first event.
    started: Option<Time>,
    /// The time of the latest event, or at first the last that the run before is known to have had.
    watched: Option<Time>,
    /// A tick of the run before, whose ticks were at other times than this one's.
    earlier_tick: Option<Time>,
    /// Since when nothing has aired, and nothing has excused that. `None` while something does.
    quiet_since: Option<Time>,
    /// An earlier run has missed the chance too, so this start gets no time to air.
    has_no_grace: bool,
    /// No wait has ended in this run.
    is_first_wait: bool,
    /// When a sender's page last left whole.
    last_aired: Option<Time>,
    /// When a time page or an identification last did, unless a sender's page has since.
    own_aired: Option<Time>,
    /// For how long pages had waited in vain before inhibits and gaps.
    before_pauses: Duration,
    /// When the latest of those pauses began.
    paused_at: Time,
    /// Pages that are cut by an inhibit get another chance after it. These get none.
    has_missed_chance: bool,
    /// When an inhibit, which excuses any wait, last stood; or else the start.
    excused_until: Time,
}

/// A time for which some page has been due. It goes on while one page expires and the next waits.
#[derive(Debug, Clone, Copy)]
struct Wait {
    since: Time,
    /// Its first chance, past or to come. `None` if there are no time slots to give it one.
    chance: Option<Time>,
    /// That chance was missed before this run, so that frequent restarts cannot hide a silence.
    is_inherited: bool,
    has_lost_a_page: bool,
    /// It has been judged a silence, which no transmission can undo by merely beginning.
    is_silent: bool,
}

/// For how long a page that changes its channel has waited in vain.
#[derive(Debug, Clone, Copy)]
pub(in crate::engine::station) struct CarriedWait {
    length: Duration,
    has_missed_chance: bool,
}

impl Wait {
    fn new(since: Time) -> Self {
        Self {
            since,
            chance: None,
            is_inherited: false,
            has_lost_a_page: false,
            is_silent: false,
        }
    }
}

fn is_own(job: &Job) -> bool {
    [OWN_SENDER, CLOCK_SENDER].contains(&job.sender)
}

impl Channel {
    pub(super) fn inherit_silence(&mut self, context: &Context, memory: &ChannelMemory) {
        let now = context.now;
        self.silence.left_alone = context.is_test.then(|| memory.clone());
        let times = [
            memory.expected_at,
            memory.quiet_since,
            memory.watched_until,
            memory.tick,
        ];
        let [stored, quiet_since, watched, tick] = times.map(|at| Some(now.time(at?)));
        // One that is still to come is worked out again, as the slots may have changed.
        let chance = stored.filter(|&at| at <= now.steady);
        let is_missed = chance.is_some_and(|it| !self.may_be_taking(it, now.steady));
        let (watch, now) = (&mut self.silence, now.steady);
        (watch.watched, watch.earlier_tick) = (watched, self.scheduler.tick().and(tick));
        watch.quiet_since = quiet_since.into_iter().chain([now]).min();
        (watch.before_pauses, watch.paused_at) = (memory.waited, now);
        watch.has_missed_chance = is_missed || memory.has_missed_chance && !memory.waited.is_zero();
        watch.has_no_grace = memory.has_missed_chance;
        self.silence.wait = Some(Wait {
            chance,
            is_inherited: chance.is_some(),
            ..Wait::new(now)
        });
        (self.silence.stored, self.silence.is_first_wait) = (stored, true);
    }

    /// The silence's fields of the memory that is about to be stored.
    pub(super) fn silence_to_store(&mut self, context: &Context) -> ChannelMemory {
        let (watch, stamp) = (&mut self.silence, |time| context.now.timestamp(time));
        watch.stored = watch.wait.and_then(|wait| wait.chance);
        watch.left_alone.clone().unwrap_or(ChannelMemory {
            expected_at: watch.stored.map(stamp),
            waited: watch.before_pauses,
            has_missed_chance: watch.has_missed_chance,
            quiet_since: watch.quiet_since.map(stamp),
            watched_until: Some(context.now.wall),
            tick: self.scheduler.tick().map(stamp),
            ..ChannelMemory::default()
        })
    }

    /// Call it at a start, once the pages that ran out of time have gone, and before any is made.
    pub(super) fn drop_inherited_silence_if_over(&mut self) {
        if self.silence.started.is_none() && !self.scheduler.has_due_page() {
            self.silence.wait = None;
            self.silence.has_missed_chance &= !self.silence.before_pauses.is_zero();
        }
    }

    /// Moves the wait back to the chances that passed while the station was down or frozen, which
    /// was after `watched`.
    fn count_unseen(&self, wait: &mut Wait, watched: Time, now: Time) {
        let Some(quiet_since) = self.silence.quiet_since else {
            return;
        };
        let is_start = self.silence.started == Some(now);
        for job in self.scheduler.first_pages() {
            let due = self.scheduler.came_due(job).max(quiet_since);
            if (is_start || due > watched) && now > due + MAX_KEYING_DELAY {
                let chance = self.chance_for(self.scheduler.airtime_alone(job), due, watched);
                wait.chance = chance
                    .filter(|&it| it <= now)
                    .into_iter()
                    .chain(wait.chance)
                    .min();
                wait.since = wait.since.min(due);
            }
        }
        wait.is_inherited |= is_start && wait.chance.is_some();
    }

    /// For how long its pages have waited in vain.
    fn silence_so_far(&self, now: Time) -> Duration {
        let chance = self.silence.wait.and_then(|wait| wait.chance);
        self.silence.before_pauses + now.since(chance.unwrap_or(now))
    }

    /// Call it once a page has been withdrawn for another channel.
    pub(in crate::engine::station) fn note_departure(
        &mut self,
        context: &mut Context,
        job: &Job,
    ) -> CarriedWait {
        let (watch, now) = (&self.silence, context.now.steady);
        let counted_until = watch.wait.map_or(watch.paused_at, |_| now);
        let (of_channel, age) = (self.silence_so_far(now), counted_until.since(job.arrival));
        // A page that has only just come has missed nothing.
        let has_missed_chance = watch.has_missed_chance && age >= of_channel.min(START_GRACE);
        let is_in_vain = has_missed_chance || !self.may_be_on_the_air();
        self.note_cancellation(context, job);
        CarriedWait {
            length: of_channel.min(age) * u32::from(is_in_vain),
            has_missed_chance,
        }
    }

    /// A page that comes from another channel brings its wait along.
    pub(in crate::engine::station) fn take_over_silence(
        &mut self,
        context: &mut Context,
        wait: CarriedWait,
    ) {
        let now = context.now.steady;
        // A later start must not count this channel's chances from before the page was here.
        if self.silence.wait.is_none() && self.silence.quiet_since.is_some_and(|at| at < now) {
            self.silence.quiet_since = Some(now);
            self.remember(context);
        }
        if wait.length > self.silence_so_far(now) {
            self.silence.has_missed_chance |= wait.has_missed_chance;
            self.silence.paused_at = now;
            self.end_wait(context, wait.length);
        }
    }

    /// `page` is `None` for Morse.
    pub(super) fn note_airing(&mut self, context: &mut Context, page: Option<&Job>) {
        let (now, is_own) = (context.now.steady, page.is_none_or(is_own));
        // The station's own excuse a page once, and never after a start: each start may send them,
        // and then be cut before any sender's page has left.
        let is_inherited = self.silence.wait.is_some_and(|wait| wait.is_inherited);
        let ends_wait = !(is_own && (is_inherited || self.own_has_passed_a_page()));
        self.silence.own_aired = is_own.then_some(now);
        if !is_own {
            self.silence.last_aired = Some(now);
        }
        if ends_wait {
            let is_stale = (self.silence.quiet_since).is_some_and(|at| now > at + MAX_STORED_ERROR);
            self.end_wait(context, Duration::ZERO);
            if is_stale {
                self.silence.quiet_since = Some(now);
                self.remember(context);
            }
        }
    }

    /// Whether the last thing to air was the station's own, while a sender's page was due that still is.
    pub(super) fn own_has_passed_a_page(&self) -> bool {
        self.silence.own_aired.is_some_and(|aired| {
            let mut pages = self.scheduler.first_pages();
            pages.any(|job| !is_own(job) && self.scheduler.came_due(job) < aired)
        })
    }

    /// A page that its sender has withdrawn is not lost, so later ones do not take over its wait.
    pub(super) fn note_cancellation(&mut self, context: &mut Context, job: &Job) {
        let oldest = self.scheduler.oldest_arrival();
        let are_all_later = |time| job.arrival <= time && oldest > Some(time);
        match self.silence.wait {
            None if are_all_later(self.silence.paused_at) => self.end_wait(context, Duration::ZERO),
            Some(wait)
                if are_all_later(wait.since) && !(wait.has_lost_a_page || wait.is_silent) =>
            {
                let now = context.now.steady;
                let past = wait.chance.filter(|&it| it <= now);
                let chance = past.and_then(|it| self.chance_of_the_rest(it));
                self.silence.wait = Some(Wait {
                    chance,
                    ..Wait::new(oldest.unwrap_or(wait.since))
                });
                self.silence.before_pauses = Duration::ZERO;
                self.silence.has_missed_chance &=
                    chance.is_some_and(|it| !self.may_be_taking(it, now));
            }
            _ => {}
        }
        self.end_wait_of_last_page(context, job);
    }

    /// The first chance of the pages that came after a cancelled one, whose own was at `past`.
    fn chance_of_the_rest(&self, past: Time) -> Option<Time> {
        let chances = self.scheduler.first_pages().filter_map(|job| {
            let due = self.scheduler.came_due(job);
            // The slots may have changed since, so that it cannot be worked out again.
            let has_missed_it_too = self.silence.has_missed_chance && due <= past;
            (has_missed_it_too.then_some(past))
                .or_else(|| self.chance_for(self.scheduler.airtime_alone(job), due, due))
        });
        chances.min()
    }

    /// Pages that are still in their pager's gap do not take over the wait of one that has gone.
    fn end_wait_of_last_page(&mut self, context: &mut Context, job: &Job) {
        let has_none = !self.scheduler.has_due_page() && self.pages_in_flight().next().is_none();
        if has_none && self.silence.wait.is_some() && self.silence.started.is_some() {
            let was_of_others = job.arrival > self.silence.paused_at;
            self.end_wait(
                context,
                self.silence.before_pauses * u32::from(was_of_others),
            );
        }
    }

    /// A chance that a fault has cost is missed, unlike one that an inhibit has cut.
    pub(super) fn note_fault(&mut self, now: Time) {
        let chance = self.silence.wait.and_then(|wait| wait.chance);
        self.silence.has_missed_chance |= chance.is_some_and(|it| it <= now);
    }

    /// Pages with short time limits can all be lost before any has waited long enough for a silence.
    pub(super) fn note_lost_page(&mut self, context: &mut Context, job: &Job, state: State) {
        if let Some(wait) = &mut self.silence.wait {
            wait.has_lost_a_page = true;
        }
        let nothing_aired = self.silence.last_aired < Some(job.arrival);
        if job.priority == Priority::Urgent || nothing_aired {
            context.warn_of_lost_page(job.id, job.ric, job.priority, state);
        }
        if self.scheduler.has_queued() {
            self.end_wait_of_last_page(context, job);
        }
    }

    /// `waited` counts against the next wait.
    fn end_wait(&mut self, context: &mut Context, waited: Duration) {
        let watch = &mut self.silence;
        (watch.wait, watch.is_first_wait, watch.has_no_grace) = (None, false, false);
        watch.has_missed_chance &= !waited.is_zero();
        let has_changed = mem::replace(&mut watch.before_pauses, waited) != waited;
        if watch.stored.take().is_some() || has_changed {
            self.remember(context);
        }
    }

    /// Whether a chance has been missed, and that has not yet been judged a silence.
    pub(in crate::engine::station) fn is_nearing_silence(&self) -> bool {
        self.silence.has_missed_chance && self.silence.wait.is_some_and(|wait| !wait.is_silent)
    }

    /// Call it after each event.
    pub(in crate::engine::station) fn watch_silence(&mut self, context: &mut Context) {
        let now = context.now.steady;
        // A stopping station airs no more pages, and its last commit may have begun.
        if context.run != RunState::Serving {
            if self.silence.watched.take().is_some() {
                self.remember(context);
            }
            return;
        }
        let has_due_page = self.scheduler.has_due_page() || self.pages_in_flight().next().is_some();
        let is_start = self.silence.started.is_none();
        let started = *self.silence.started.get_or_insert(now);
        let unseen_since = (self.silence.watched.replace(now))
            .filter(|&at| is_start || now > at + MAX_KEYING_DELAY);
        // The active station judges the site. Each start is on standby at first, which excuses nothing.
        let is_standby = context.permit == Permit::Standby
            && !(self.silence.is_first_wait && now.since(started) < START_GRACE);
        let is_excused = self.is_inhibited() || is_standby;
        if is_excused {
            self.silence.excused_until = now;
        }
        if is_excused == self.silence.quiet_since.is_some() {
            self.silence.quiet_since = (!is_excused).then_some(now);
            self.remember(context);
        }
        let chance = self.silence.wait.and_then(|wait| wait.chance);
        if !self.silence.has_missed_chance && chance.is_some_and(|it| !self.may_be_taking(it, now))
        {
            self.silence.has_missed_chance = true;
            if self.silence.stored.is_some() {
                self.remember(context);
            }
        }
        if is_excused || !has_due_page {
            if chance.is_some() {
                self.silence.paused_at = now;
            }
            let waited = self.silence_so_far(now);
            let goes_on = (has_due_page || self.scheduler.has_queued()) && !is_standby;
            return self.end_wait(context, waited * u32::from(goes_on));
        }
        let mut wait = self.silence.wait.unwrap_or(Wait::new(now));
        if let Some(since) = unseen_since {
            self.count_unseen(&mut wait, since, now);
        }
        if self.silence.has_missed_chance {
            wait.chance.get_or_insert(now);
        }
        if wait.chance.is_none_or(|chance| chance > now) {
            wait.chance = self.first_chance(wait.since, now);
        }
        wait.is_silent = self.is_overdue(&wait, now, context.max_silence);
        self.silence.wait = Some(wait);
        // Most waits are over sooner, and need no commit.
        let has_lasted = now.since(wait.since) > context.max_silence.min(START_GRACE);
        if has_lasted || self.silence.is_first_wait || !self.silence.before_pauses.is_zero() {
            self.store_chance(context, wait.chance);
        }
    }

    fn store_chance(&mut self, context: &mut Context, chance: Option<Time>) {
        let is_stored = match (self.silence.stored, chance) {
            (Some(stored), Some(at)) => stored.since(at).max(at.since(stored)) < MAX_STORED_ERROR,
            (stored, chance) => stored == chance,
        };
        if !is_stored {
            self.remember(context);
        }
    }

    fn pages_in_flight(&self) -> impl Iterator<Item = &Job> {
        self.keying.iter().flat_map(|it| it.in_flight.pages())
    }

    /// The airtime that each page needs that is on the air, or could be next.
    fn needs(&self) -> impl Iterator<Item = Duration> {
        let pages = self.pages_in_flight().chain(self.scheduler.first_pages());
        pages.map(|job| self.scheduler.airtime_alone(job))
    }

    /// The first chance from `from` on, for pages that have waited for a tick since `since`.
    fn first_chance(&self, since: Time, from: Time) -> Option<Time> {
        self.chance_for(self.needs().min()?, since, from)
    }

    /// The same, for a page that needs so much airtime.
    fn chance_for(&self, needed: Duration, since: Time, from: Time) -> Option<Time> {
        let (scheduler, started) = (&self.scheduler, self.silence.started.unwrap_or(since));
        let tick = match self.silence.earlier_tick.filter(|_| since < started) {
            // A start is a tick.
            Some(earlier) => scheduler.tick_in_step_with(earlier, since).min(started),
            None => scheduler.next_tick(since),
        };
        let slot = scheduler.next_slot(tick.max(from), needed)?;
        // Steps of the clock, or new slots, could otherwise put it off for ever.
        Some(slot.min(tick + Slots::CYCLE))
    }

    /// Whether the radio is at work, or has not had the time to key since `chance`.
    fn may_be_taking(&self, chance: Time, now: Time) -> bool {
        self.may_be_on_the_air() || now <= chance + self.lead() + MAX_KEYING_DELAY
    }

    /// How long a transmission of `needed` may take to leave, if the radio is at work on one.
    fn time_on_air(&self, needed: Duration, is_at_work: bool) -> Duration {
        let morse = (self.identifier.as_ref()).and_then(|identifier| identifier.morse_length());
        self.lead() + needed.max(morse.unwrap_or_default()) * u32::from(is_at_work)
    }

    fn is_overdue(&self, wait: &Wait, now: Time, limit: Duration) -> bool {
        let is_late = |chance: Time| {
            let longest = || self.needs().max().unwrap_or_default();
            let waited = now.since(chance) + self.silence.before_pauses;
            let is_retry = !self.silence.has_missed_chance && !self.silence.before_pauses.is_zero();
            let is_at_work =
                self.may_be_on_the_air() || is_retry && self.may_be_taking(chance, now);
            now > chance
                && waited > limit
                && waited > limit + self.time_on_air(longest(), is_at_work)
        };
        let has_had_grace = self.silence.has_no_grace
            || (self.silence.started).is_some_and(|at| now > at + START_GRACE);
        wait.is_silent || (has_had_grace || !wait.is_inherited) && wait.chance.is_some_and(is_late)
    }

    /// Whether due pages have waited for `limit` beyond their first chance, and nothing aired.
    pub(in crate::engine::station) fn is_silent(&self, now: Time, limit: Duration) -> bool {
        (self.silence.wait).is_some_and(|wait| self.is_overdue(&wait, now, limit))
    }

    /// Whether the chance that was missed had room for some of the waiting pages only, and the
    /// slots have had none for the longest since.
    pub(in crate::engine::station) fn awaits_longer_slot(&self, now: Time) -> bool {
        let missed = self.silence.wait.and_then(|wait| wait.chance);
        let next_for = |needed: Option<_>| self.scheduler.next_slot(missed?, needed?);
        next_for(self.needs().min()) < Some(now) && next_for(self.needs().max()) > Some(now)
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
        let on_air = self.time_on_air(needed, self.may_be_on_the_air());
        let expected_by = self.scheduler.next_chance(since, needed) + on_air;
        (now > expected_by + limit).then_some(job)
    }
}
