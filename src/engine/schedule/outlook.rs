//! When waiting pages can be expected to air.
//!
//! This is worked out from the settings alone, and not from the scheduler's own plan, so that a
//! plan that never sends anything cannot excuse itself.

use std::time::Duration;

use super::{Job, Mode, Packer, Scheduler, Spans, Time};
use crate::air::page::{Address, Baud, Priority};

/// A shorter wait for the duty cycle is within a page's usual delay.
const MIN_DUTY_WAIT: Duration = Duration::from_secs(1);

impl Scheduler {
    /// The first due page that `counts` in each queue, at every baud, priority and frame.
    pub(crate) fn first_pages(&self, counts: impl Fn(&Job) -> bool) -> impl Iterator<Item = &Job> {
        let levels = self
            .shared
            .backlog
            .baud_queues
            .all()
            .iter()
            .flat_map(|queues| {
                let waiting =
                    (Priority::ALL.into_iter()).filter(|&priority| queues.len(priority) > 0);
                waiting.map(|priority| queues.level(priority))
            });
        // They were taken out from the back.
        let set_aside = self
            .shared
            .backlog
            .jobs_set_aside()
            .iter()
            .rfind(|job| counts(job));
        let firsts =
            (levels.flatten()).filter_map(move |queue| queue.iter().find(|job| counts(job)));
        firsts.chain(set_aside)
    }

    /// Every page that is not held, with those in their pager's gap.
    pub(crate) fn queued_pages(&self) -> impl Iterator<Item = &Job> {
        self.shared.backlog.queued()
    }

    /// Whether the next transmission that has room for `job` has `extra` to spare, or another can
    /// follow at once.
    pub(crate) fn has_room_beside(&self, job: &Job, extra: Duration) -> bool {
        if self.shared.settings.mode == Mode::Continuous
            && self.shared.airtime_limits.is_always_open()
        {
            return true;
        }
        let needed = self.airtime_alone(job);
        (self
            .shared
            .airtime_limits
            .next_opening(self.shared.now, needed))
        .is_none_or(|opening| opening.airtime.min(self.shared.settings.packet()) >= needed + extra)
    }

    /// When a page that is outside its pager's gap could first have aired.
    pub(crate) fn came_due(&self, job: &Job) -> Time {
        let gap_ended = self.shared.backlog.gaps.ended.get(&job.address);
        gap_ended.map_or(job.arrival, |&end| end.max(job.arrival))
    }

    pub(crate) fn is_in_gap(&self, address: Address) -> bool {
        self.shared.backlog.gaps.is_in_gap(address)
    }

    /// For a gap that ended before this scheduler began.
    pub(crate) fn note_past_gap(&mut self, address: Address, ended: Time) {
        self.shared.backlog.gaps.ended.insert(address, ended);
    }

    /// The urgent page that has waited longest, beyond one gap of its pager.
    pub(crate) fn oldest_urgent(&self) -> Option<&Job> {
        (self.shared.backlog.queued_at(Priority::Urgent)).min_by_key(|job| job.arrival + job.gap())
    }

    /// The first tick and time slot from `from` on that have room for `needed`. With no slots it is
    /// `from`, as none is to be waited for.
    pub(crate) fn next_chance(&self, from: Time, needed: Duration) -> Time {
        self.next_slot(self.next_tick(from), needed).unwrap_or(from)
    }

    /// In continuous mode, any time is a tick.
    pub(crate) fn next_tick(&self, from: Time) -> Time {
        match self.shared.settings.mode {
            Mode::Continuous => from,
            // A tick that passed while pages waited is kept for them.
            Mode::Interval if self.shared.tick < from.min(self.shared.now) => from,
            Mode::Interval => self.tick_in_step_with(self.shared.tick, from),
        }
    }

    /// The first tick from `from` on, in the series that has one at `tick`.
    pub(crate) fn tick_in_step_with(&self, tick: Time, from: Time) -> Time {
        let period = self.shared.settings.packet().as_nanos() as i128;
        Time::from_nanos(from.nanos() + (tick.nanos() - from.nanos()).rem_euclid(period))
    }

    /// One of its ticks, in interval mode.
    pub(crate) fn tick(&self) -> Option<Time> {
        (self.shared.settings.mode == Mode::Interval).then_some(self.shared.tick)
    }

    /// The first time from `from` on at which the time slots surely have room for `needed`.
    pub(crate) fn next_slot(&self, from: Time, needed: Duration) -> Option<Time> {
        self.shared.airtime_limits.next_sure_slot(from, needed)
    }

    /// The first time from `from` on at which the time slots have room for `job`, and its pager
    /// will be awake.
    pub(crate) fn next_slot_for(&self, from: Time, job: &Job) -> Option<Time> {
        self.planner.first_chance(&self.shared, from, job)
    }

    /// As [`Self::next_chance`], for a page whose pager may be asleep.
    pub(crate) fn next_chance_for(&self, from: Time, job: &Job) -> Time {
        self.next_slot_for(self.next_tick(from), job)
            .unwrap_or(from)
    }

    /// How long the duty cycle holds up the last of some new pages of `words` in all, which go
    /// behind the pages of `priority` and above. `None` if they can air at their next chance.
    pub(crate) fn duty_wait(
        &self,
        now: Time,
        priority: Priority,
        baud: Option<Baud>,
        words: u64,
    ) -> Option<Duration> {
        self.shared.settings.duty_cycle?;
        let is_ahead =
            |&other: &Priority| other >= priority || self.shared.settings.packer == Packer::Fifo;
        let baud_queues = &self.shared.backlog.baud_queues;
        let airtime = |own: Baud| {
            let (queues, speed) = (baud_queues.at(own), baud_queues.speed_of(own));
            let ahead = Priority::ALL.into_iter().filter(is_ahead);
            let ahead: u64 = ahead.map(|other| queues.words(other)).sum();
            let is_theirs = speed == self.speed.unless_named(baud);
            let batches =
                (ahead + words * u64::from(is_theirs)).div_ceil(speed.batch_words().into());
            let Spans { lead_in, batch, .. } = self.spans(speed);
            lead_in * u32::from(batches > 0 && !self.is_mid_packet())
                + batch * u32::try_from(batches).unwrap_or(u32::MAX)
        };
        // The duty cycle counts a packet only once it has ended.
        let open = self.planner.open().map(|figures| figures.airtime);
        let waiting = Some(Baud::ALL.into_iter().map(airtime).sum::<Duration>())
            .filter(|it| !it.is_zero())?;
        let allowed_at =
            (self.shared.airtime_limits).duty_allows_at(now, waiting + open.unwrap_or_default())?;
        let chance = self.next_chance(now, Duration::ZERO);
        (allowed_at > chance + MIN_DUTY_WAIT).then(|| allowed_at.since(now))
    }
}
