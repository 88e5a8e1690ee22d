//! Carries a wait to the next run, to the station that takes over, and to the channel that a page moves to.

use std::time::Duration;

use super::{Channel, START_GRACE, Wait};
use crate::engine::{
    schedule::{Job, Time},
    station::{ChannelMemory, channel::memory::MAX_CLOCK_ERROR, context::Context},
};

/// What a page that changes its channel takes along.
#[derive(Debug, Clone, Copy)]
pub(in crate::engine::station) struct CarriedWait {
    wait: Wait,
    /// Since when it has been due, with no airing, inhibit or gap on its way.
    due_since: Time,
}

impl Channel {
    pub(in crate::engine::station::channel) fn inherit_silence(
        &mut self,
        context: &Context,
        memory: &ChannelMemory,
        has_crashed: bool,
    ) {
        let time = |stamp: Option<_>| stamp.map(|stamp| context.now.time(stamp));
        let (now, limit) = (context.now.steady, context.max_silence);
        let watched = time(memory.watched_until);
        let stored = Wait {
            chance: time(memory.expected_at),
            earlier: memory.waited,
            is_missed: memory.has_missed_chance,
        };
        // A chance that is still to come is worked out again, as the slots may have changed.
        let chance = stored.passed_chance(now);
        let mut wait = Wait { chance, ..stored };
        self.silence.is_of_a_sender = self.has_page_of_a_sender();
        if self.silence.is_of_a_sender && !self.is_inhibited() {
            if context.clock.behind.is_some() || watched > Some(now + MAX_CLOCK_ERROR) {
                wait.assume(limit, limit);
            } else if has_crashed {
                // A clock with no battery can start from the same time at each boot, unnoticed.
                wait.assume(limit / 2, limit);
            }
        }
        wait.is_missed |= chance.is_some_and(|it| !self.may_be_taking(context, it, now));
        let watch = &mut self.silence;
        (watch.wait, watch.watched) = (wait, watched.min(Some(now)));
        watch.earlier_tick = self.scheduler.tick().and(time(memory.tick));
        watch.quiet_since = time(memory.quiet_since).into_iter().chain([now]).min();
        // In a network, a run may end while it is still on standby, and so miss no chance.
        watch.has_no_grace =
            stored.is_missed || watched.is_some_and(|at| stored.length(at) > limit);
        watch.left_alone = context.is_test.then(|| memory.clone());
    }

    /// The silence's fields of the memory that is about to be stored.
    pub(in crate::engine::station::channel) fn silence_to_store(
        &mut self,
        context: &Context,
    ) -> ChannelMemory {
        let (watch, stamp) = (&mut self.silence, |time| context.now.timestamp(time));
        watch.stored = watch.wait;
        // Before the first event, the chances that passed while it was down have not been counted.
        let unseen_since = watch.watched.filter(|_| watch.started.is_none());
        watch.left_alone.clone().unwrap_or(ChannelMemory {
            expected_at: watch.wait.chance.map(stamp),
            waited: watch.wait.earlier,
            has_missed_chance: watch.wait.is_missed,
            quiet_since: watch.quiet_since.map(stamp),
            watched_until: Some(unseen_since.map_or(context.now.wall, stamp)),
            tick: self.scheduler.tick().map(stamp),
            ..ChannelMemory::default()
        })
    }

    /// For how long its pages have waited since they missed a chance, for the site's next station.
    pub(in crate::engine::station::channel) fn missed_for(&self, now: Time) -> Option<Duration> {
        let wait = self.silence.wait;
        wait.is_missed.then(|| wait.length(now))
    }

    /// A station that joined late has not seen the whole wait.
    pub(in crate::engine::station::channel) fn inherit_missed_chance(
        &mut self,
        context: &Context,
        earlier: Duration,
    ) {
        let wait = Wait {
            chance: None,
            earlier,
            is_missed: true,
        };
        self.silence.wait.merge(wait, context.now.steady);
    }

    /// A page has been withdrawn for another channel. Gives its share of the wait.
    pub(in crate::engine::station) fn note_departure(
        &mut self,
        context: &Context,
        job: &Job,
    ) -> CarriedWait {
        let (wait, now) = (self.silence.wait, context.now.steady);
        let limit = context.max_silence;
        // A channel that airs the page at once is not blamed. Only one move gets that favour.
        let length = match wait.earlier < limit {
            true => wait.length(now).min(limit),
            false => wait.length(now),
        };
        // Only this run's clock is sure to give a page's true age.
        let is_restored = Some(job.arrival) <= self.silence.started;
        let age = if is_restored {
            length
        } else {
            now.since(job.arrival)
        };
        // Moves can come faster than any radio could be said to have missed its chance.
        let is_missed = wait.is_missed || length >= limit && !self.may_be_on_the_air();
        self.note_withdrawal(now);
        let quiet_since =
            (self.silence.quiet_since).filter(|_| !self.scheduler.is_in_gap(job.address));
        CarriedWait {
            wait: Wait {
                chance: None,
                earlier: length.min(age),
                // A page that has only just come has missed nothing.
                is_missed: is_missed && age >= length.min(START_GRACE),
            },
            due_since: quiet_since.map_or(now, |at| at.max(self.scheduler.came_due(job))),
        }
    }

    pub(in crate::engine::station) fn take_over_wait(
        &mut self,
        context: &mut Context,
        CarriedWait { wait, due_since }: CarriedWait,
    ) {
        let watch = &mut self.silence;
        watch.wait.merge(wait, context.now.steady);
        watch.quiet_since = watch.quiet_since.min(Some(due_since));
        watch.has_no_grace |= wait.is_missed;
        watch.is_of_a_sender = true;
        // A later start must not count this channel's chances from before the page was here.
        self.remember(context);
    }
}
