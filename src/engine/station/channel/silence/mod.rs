//! Judges a channel by whether its due pages air, whatever faults are known.
//!
//! A chance is a tick and a time slot with room for any one due page, whichever's turn it is. The
//! count runs from the first chance since a sender's page aired, and there are two cases:
//!
//! - Until a chance is missed, pages get another after an inhibit, a gap or a move. What has been
//!   counted is kept.
//! - Once one is missed, only an inhibit stops the count. Only a sender's page that airs, or empty
//!   queues, end it. So nothing else that happens to the pages needs a rule of its own.

mod carry;
mod chance;
mod wait;

use std::time::Duration;

use self::wait::Wait;
use super::Channel;
use crate::{
    air::page::Priority,
    engine::{
        schedule::{Job, Time},
        station::{
            ChannelMemory, Permit, State,
            context::{Context, RunState},
            pages::is_own,
        },
    },
};

/// How long after a start or a takeover the pages that were left waiting may take to begin.
const START_GRACE: Duration = Duration::from_secs(3);

/// By then a station knows whether another is active, or says that its site is off the air.
const MAX_NETWORK_START: Duration = Duration::from_secs(10);

/// A stored time that is out by less is not worth a commit.
const MAX_STORED_ERROR: Duration = Duration::from_secs(1);

/// How long a channel has had due pages and aired nothing.
#[derive(Debug, Default)]
pub(super) struct SilenceWatch {
    wait: Wait,
    /// A sender's page has had a part in it, so the station's own cannot end it.
    is_of_a_sender: bool,
    /// The wait, as the next run will be told.
    stored: Wait,
    /// It has been judged a silence, which no transmission can undo by merely beginning.
    is_silent: bool,
    /// No chance before this counts. `None` under an inhibit.
    quiet_since: Option<Time>,
    /// The time of the run's first event.
    started: Option<Time>,
    /// The time of the latest event, or at first the last that the run before is known to have had.
    watched: Option<Time>,
    /// A tick of the run before, whose ticks were at other times than this one's.
    earlier_tick: Option<Time>,
    /// The start, or when the station was last on standby.
    in_charge_since: Time,
    /// The chance was missed by an earlier run or another channel, so this start gets no time to air.
    has_no_grace: bool,
    /// When an inhibit or a standby, which excuse a late urgent page, last stood.
    excused_until: Time,
    /// When a sender's page last left whole.
    last_aired: Option<Time>,
    /// What the last run left, in a run for a test signal. That queues no pages, and so cannot judge.
    left_alone: Option<ChannelMemory>,
}

impl SilenceWatch {
    fn end_wait(&mut self) {
        self.wait = Wait::default();
        (self.is_of_a_sender, self.is_silent, self.has_no_grace) = (false, false, false);
    }
}

impl Channel {
    /// Every page that has not ended and is not held.
    fn waiting_pages(&self) -> impl Iterator<Item = &Job> {
        let queued = self.scheduler.queued_pages();
        (self.pages_in_flight().chain(queued)).chain(self.time_pages_out_of_the_queues())
    }

    fn has_page_of_a_sender(&self) -> bool {
        self.waiting_pages().any(|job| !is_own(job))
    }

    /// A sender's page has left whole, from this station or the site's active one.
    pub(in crate::engine::station) fn note_airing(&mut self, context: &mut Context) {
        self.silence.last_aired = Some(context.now.steady);
        self.silence.end_wait();
        self.count_chances_from_now(context);
    }

    /// A time page or an identification has left whole. That excuses only a sender's page's first
    /// chance, or each start could send them and be cut before any other page has left. `is_followed`
    /// says that a sender's page is in flight behind it.
    pub(super) fn note_own_airing(&mut self, context: &mut Context, is_followed: bool) {
        let now = context.now.steady;
        if !is_followed {
            self.note_withdrawal(now);
        }
        let wait = self.silence.wait;
        let is_first_chance = !wait.is_missed && wait.earlier.is_zero();
        if !self.silence.is_of_a_sender || !is_followed && !self.has_page_of_a_sender() {
            self.silence.end_wait();
        } else if is_first_chance && wait.passed_chance(now).is_some() {
            self.silence.wait.pause(now);
        } else {
            return;
        }
        self.count_chances_from_now(context);
    }

    fn count_chances_from_now(&mut self, context: &mut Context) {
        let now = context.now.steady;
        if (self.silence.quiet_since).is_some_and(|at| now > at + MAX_STORED_ERROR) {
            self.silence.quiet_since = Some(now);
            self.remember(context);
        }
    }

    /// A page has left the queues, and was not lost. Pages that came after its chance get their own.
    pub(in crate::engine::station) fn note_withdrawal(&mut self, now: Time) {
        let (wait, scheduler) = (self.silence.wait, &self.scheduler);
        if let Some(chance) = wait.passed_chance(now).filter(|_| !wait.is_missed)
            && (self.waiting_pages())
                .filter(|job| !is_own(job) && !scheduler.is_in_gap(job.address))
                .chain(self.pages_in_flight().filter(|job| !is_own(job)))
                .all(|job| scheduler.came_due(job) > chance)
        {
            self.silence.wait.chance = None;
            self.silence.watched = self.silence.watched.map(|at| at.min(chance));
        }
    }

    /// A chance that a fault has cost is missed, unlike one that an inhibit has cut.
    pub(super) fn note_fault(&mut self, now: Time) {
        self.silence.wait.is_missed |= self.silence.wait.passed_chance(now).is_some();
    }

    /// Pages with short time limits can all be lost before any has waited long enough for a silence.
    pub(super) fn note_lost_page(&mut self, context: &mut Context, job: &Job, state: State) {
        let nothing_aired = self.silence.last_aired < Some(job.arrival);
        if job.priority == Priority::Urgent || nothing_aired {
            context.warn_of_lost_page(job.id, job.address, job.priority, state);
        }
    }

    /// Call it before any page is added, or a new page would take over a wait that has ended.
    pub(super) fn end_wait_if_queues_are_empty(&mut self) {
        if self.waiting_pages().next().is_none() {
            self.silence.end_wait();
        }
    }

    /// Call it after each event.
    pub(in crate::engine::station) fn watch_silence(&mut self, context: &mut Context) {
        let (now, is_inhibited) = (context.now.steady, self.is_inhibited());
        let watch = &mut self.silence;
        // A stopping station airs no more pages, and its last commit may have begun.
        if context.run != RunState::Serving {
            if watch.started.is_some() && watch.watched.take().is_some() {
                self.remember(context);
            }
            return;
        }
        let (is_start, is_standby) = (watch.started.is_none(), context.permit == Permit::Standby);
        watch.started.get_or_insert(now);
        let watched = watch.watched.replace(now).unwrap_or(now);
        if is_start || is_standby {
            watch.in_charge_since = now;
        }
        if is_inhibited || is_standby {
            watch.excused_until = now;
        }
        let inhibit_has_changed = is_inhibited == watch.quiet_since.is_some();
        if inhibit_has_changed {
            watch.quiet_since = (!is_inhibited).then_some(now);
        }
        self.count_wait(context, watched);
        self.end_wait_if_queues_are_empty();
        if is_start || inhibit_has_changed || self.is_wait_worth_storing(now) {
            self.remember(context);
        }
    }

    fn count_wait(&mut self, context: &Context, watched: Time) {
        let (mut wait, now) = (self.silence.wait, context.now.steady);
        let passed = wait.passed_chance(now);
        wait.is_missed |= passed.is_some_and(|it| !self.may_be_taking(context, it, now));
        let has_due_page = self.judged_pages().next().is_some();
        let is_a_senders_due = self.next_pages_of_senders().next().is_some();
        self.silence.is_of_a_sender |= is_a_senders_due;
        if !has_due_page {
            // A page that is released or moved here may be old, but has had no chance before now.
            self.silence.quiet_since = self.silence.quiet_since.map(|_| now);
        }
        if self.is_inhibited() || !has_due_page && !wait.is_missed {
            wait.pause(now);
        } else if passed.is_none() {
            let chances = self.first_chance(watched, now).into_iter();
            wait.chance = chances.chain(wait.is_missed.then_some(now)).min();
        }
        self.silence.wait = wait;
        self.silence.is_silent = self.is_silent(context, now);
        self.silence.wait.is_missed |= self.silence.is_silent;
    }

    /// A start works out a chance that was not stored, so most waits need no commit.
    fn is_wait_worth_storing(&self, now: Time) -> bool {
        let SilenceWatch { wait, stored, .. } = &self.silence;
        let is_news = *stored != Wait::default() || wait.is_missed || !wait.earlier.is_zero();
        (is_news || wait.length(now) > START_GRACE) && !wait.is_close_to(stored, MAX_STORED_ERROR)
    }

    /// Whether due pages have waited for too long beyond their first chance, and nothing aired.
    pub(in crate::engine::station) fn is_silent(&self, context: &Context, now: Time) -> bool {
        let SilenceWatch { wait, .. } = &self.silence;
        let (Some(chance), limit) = (wait.passed_chance(now), context.max_silence) else {
            return false;
        };
        // The active station judges the site, as only it knows of the gaps. But every run begins
        // on standby, and may end before it has heard from any other station.
        let is_new = self
            .silence
            .started
            .is_none_or(|at| now < at + MAX_NETWORK_START);
        let is_standby =
            context.permit == Permit::Standby && !(is_new && self.silence.has_no_grace);
        if is_standby || wait.length(now) <= limit {
            return false;
        }
        let is_at_work =
            self.may_be_on_the_air() || !wait.is_missed && self.may_be_taking(context, chance, now);
        let on_air = self.time_on_air(is_at_work);
        let has_had_grace =
            self.silence.has_no_grace || now > self.silence.in_charge_since + START_GRACE + on_air;
        self.silence.is_silent || has_had_grace && wait.length(now) > limit + on_air
    }
}
