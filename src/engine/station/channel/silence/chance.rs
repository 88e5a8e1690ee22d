//! When a channel's waiting pages should air, and how long that may take.

use std::time::Duration;

use super::Channel;
use crate::engine::{
    schedule::{Job, Slots, Time},
    station::{Permit, context::Context, pages::is_own},
};

/// A radio that is still off so long after a chance, beyond its lead, has missed it.
const MAX_KEYING_DELAY: Duration = Duration::from_secs(1);

impl Channel {
    /// The senders' pages that are on the air or could be next.
    pub(super) fn next_pages_of_senders(&self) -> impl Iterator<Item = &Job> {
        let in_flight = self.pages_in_flight().filter(|job| !is_own(job));
        in_flight.chain(self.scheduler.first_pages(|job| !is_own(job)))
    }

    /// The pages by which the channel is judged. The station's own count only while no other is due.
    pub(super) fn judged_pages(&self) -> impl Iterator<Item = &Job> {
        let are_own = self.next_pages_of_senders().next().is_none();
        let is_judged = move |job: &Job| is_own(job) == are_own;
        let in_flight = self.pages_in_flight().filter(move |job| is_judged(job));
        in_flight.chain(self.scheduler.first_pages(is_judged))
    }

    /// The airtime that each judged page needs.
    fn needs(&self) -> impl Iterator<Item = Duration> {
        (self.judged_pages()).map(|job| self.scheduler.airtime_alone(job))
    }

    /// The first chance that any page has. It is in the past if it came after `watched`, while the
    /// station was down or frozen. `None` if no page is due.
    pub(super) fn first_chance(&self, watched: Time, now: Time) -> Option<Time> {
        let (scheduler, watch) = (&self.scheduler, &self.silence);
        let is_start = watch.started == Some(now);
        let max_sleep = scheduler.spans(self.speed()).max_sleep;
        let chance_of = |job: &Job| {
            let due = scheduler.came_due(job).max(watch.quiet_since?);
            let from = if is_start || due > watched {
                watched
            } else {
                now
            };
            let first_tick = self.first_tick(due);
            let tick = match is_start {
                true => first_tick.max(from),
                false => scheduler.next_tick(due.max(from)),
            };
            // Steps of the clock, new slots or moves could otherwise put it off for ever.
            let latest = from.max(first_tick + Slots::CYCLE + max_sleep);
            let slot = scheduler.next_slot_for(tick, job);
            Some(slot.map_or(latest, |slot| slot.min(latest)))
        };
        self.judged_pages().filter_map(chance_of).min()
    }

    fn first_tick(&self, due: Time) -> Time {
        let started = self.silence.started.unwrap_or(due);
        match self.silence.earlier_tick.filter(|_| due < started) {
            // A start is a tick.
            Some(earlier) => (self.scheduler.tick_in_step_with(earlier, due)).min(started),
            None => self.scheduler.next_tick(due),
        }
    }

    /// Whether a radio may be at work on `chance`, or has not had the time to key.
    pub(super) fn may_be_taking(&self, context: &Context, chance: Time, now: Time) -> bool {
        self.may_be_on_the_air()
            || context.permit == Permit::Standby
            || now <= chance + self.lead() + MAX_KEYING_DELAY
    }

    /// How long the next page may take to leave, if the radio is at work.
    pub(super) fn time_on_air(&self, is_at_work: bool) -> Duration {
        self.time_on_air_of(self.needs().max().unwrap_or_default(), is_at_work)
    }

    fn time_on_air_of(&self, needed: Duration, is_at_work: bool) -> Duration {
        let morse = (self.identifier.as_ref()).and_then(|identifier| identifier.morse_length());
        let airtime = needed.max(morse.unwrap_or_default()) + self.settings.schedule.tail;
        self.lead() + self.scheduler.spans(self.speed()).run_up + airtime * u32::from(is_at_work)
    }

    /// Whether the chance that was missed had room for some of the waiting pages only, and the
    /// slots have had none for the longest since.
    pub(in crate::engine::station) fn awaits_longer_slot(&self, now: Time) -> bool {
        let missed = self.silence.wait.chance;
        let next_for = |needed: Option<_>| self.scheduler.next_slot(missed?, needed?);
        next_for(self.needs().min()) < Some(now) && next_for(self.needs().max()) > Some(now)
    }

    /// Whether every waiting page must now wait for a tick, a time slot, its frame or its pager's gap.
    pub(in crate::engine::station) fn awaits_next_chance(&self, now: Time) -> bool {
        (self.judged_pages()).all(|job| self.scheduler.next_chance_for(now, job) > now)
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
        let on_air = self.time_on_air_of(needed, self.may_be_on_the_air());
        let expected_by = self.scheduler.next_chance_for(since, job) + on_air;
        (now > expected_by + limit).then_some(job)
    }
}
