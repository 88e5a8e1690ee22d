//! When waiting pages can be expected to air.
//!
//! This is worked out from the settings alone, and not from the scheduler's own plan, so that a
//! plan that never sends anything cannot excuse itself.

use std::time::Duration;

use super::{Job, Mode, Packer, Scheduler, Time};
use crate::air::{
    page::{Priority, Ric},
    pocsag::{BATCH_BITS, BATCH_SLOTS, Baud},
};

/// A shorter wait for the duty cycle is within a page's usual delay.
const MIN_DUTY_WAIT: Duration = Duration::from_secs(1);

/// A page that comes this close to the last start that its slot allows can miss it, while the radio
/// is keyed or the packet before it ends.
const LAST_MOMENT: Duration = Duration::from_secs(3);

impl Scheduler {
    /// The first due page that `counts` in each queue, at every baud, priority and frame.
    pub(crate) fn first_pages(&self, counts: impl Fn(&Job) -> bool) -> impl Iterator<Item = &Job> {
        let levels = self.backlog.baud_queues.all().iter().flat_map(|queues| {
            let waiting = (Priority::ALL.into_iter()).filter(|&priority| queues.len(priority) > 0);
            waiting.map(|priority| queues.level(priority))
        });
        // They were taken out from the back.
        let set_aside = self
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
        self.backlog.queued()
    }

    /// Whether the next transmission that has room for `job` has `extra` to spare, or another can
    /// follow at once.
    pub(crate) fn has_room_beside(&self, job: &Job, extra: Duration) -> bool {
        if self.settings.mode == Mode::Continuous && self.airtime_limits.is_always_open() {
            return true;
        }
        let needed = self.airtime_alone(job);
        (self.airtime_limits.next_opening(self.now, needed))
            .is_none_or(|opening| opening.airtime.min(self.settings.packet()) >= needed + extra)
    }

    /// When a page that is outside its pager's gap could first have aired.
    pub(crate) fn came_due(&self, job: &Job) -> Time {
        let gap_ended = self.backlog.gaps.ended.get(&job.ric);
        gap_ended.map_or(job.arrival, |&end| end.max(job.arrival))
    }

    pub(crate) fn is_in_gap(&self, ric: Ric) -> bool {
        self.backlog.gaps.is_in_gap(ric)
    }

    /// For a gap that ended before this scheduler began.
    pub(crate) fn note_past_gap(&mut self, ric: Ric, ended: Time) {
        self.backlog.gaps.ended.insert(ric, ended);
    }

    /// The urgent page that has waited longest, beyond one gap of its pager.
    pub(crate) fn oldest_urgent(&self) -> Option<&Job> {
        (self.backlog.queued_at(Priority::Urgent)).min_by_key(|job| job.arrival + job.gap())
    }

    /// The first tick and time slot from `from` on that have room for `needed`. With no slots it is
    /// `from`, as none is to be waited for.
    pub(crate) fn next_chance(&self, from: Time, needed: Duration) -> Time {
        self.next_slot(self.next_tick(from), needed).unwrap_or(from)
    }

    /// In continuous mode, any time is a tick.
    pub(crate) fn next_tick(&self, from: Time) -> Time {
        match self.settings.mode {
            Mode::Continuous => from,
            // A tick that passed while pages waited is kept for them.
            Mode::Interval if self.tick < from.min(self.now) => from,
            Mode::Interval => self.tick_in_step_with(self.tick, from),
        }
    }

    /// The first tick from `from` on, in the series that has one at `tick`.
    pub(crate) fn tick_in_step_with(&self, tick: Time, from: Time) -> Time {
        let period = self.settings.packet().as_nanos() as i128;
        Time::from_nanos(from.nanos() + (tick.nanos() - from.nanos()).rem_euclid(period))
    }

    /// One of its ticks, in interval mode.
    pub(crate) fn tick(&self) -> Option<Time> {
        (self.settings.mode == Mode::Interval).then_some(self.tick)
    }

    /// The first time from `from` on at which the time slots surely have room for `needed`.
    pub(crate) fn next_slot(&self, from: Time, needed: Duration) -> Option<Time> {
        let slot = |from| self.airtime_limits.next_slot(from, needed);
        match (slot(from), slot(from + LAST_MOMENT)) {
            (Some(first), Some(later)) if first == from && later > from + LAST_MOMENT => {
                Some(later)
            }
            (first, _) => first,
        }
    }

    /// How long the duty cycle holds up the last of some new pages of `words` in all, which go
    /// behind the pages of `priority` and above. `None` if they can air at their next chance.
    pub(crate) fn duty_wait(
        &self,
        now: Time,
        priority: Priority,
        baud: Baud,
        words: u64,
    ) -> Option<Duration> {
        self.settings.duty_cycle?;
        let is_ahead =
            |&other: &Priority| other >= priority || self.settings.packer == Packer::Fifo;
        let airtime = |own: Baud| {
            let queues = self.backlog.baud_queues.at(own);
            let ahead = Priority::ALL.into_iter().filter(is_ahead);
            let ahead: u64 = ahead.map(|other| queues.words(other)).sum();
            let batches = (ahead + words * u64::from(own == baud)).div_ceil(BATCH_SLOTS.into());
            let has_preamble = batches > 0 && self.packet.is_none();
            own.airtime(self.settings.preamble_bits) * u32::from(has_preamble)
                + own.airtime(BATCH_BITS) * u32::try_from(batches).unwrap_or(u32::MAX)
        };
        // The duty cycle counts a packet only once it has ended.
        let open = self.packet.as_ref().map(|packet| packet.figures().airtime);
        let waiting = Some(Baud::ALL.into_iter().map(airtime).sum::<Duration>())
            .filter(|it| !it.is_zero())?;
        let allowed_at =
            (self.airtime_limits).duty_allows_at(now, waiting + open.unwrap_or_default())?;
        let chance = self.next_chance(now, Duration::ZERO);
        (allowed_at > chance + MIN_DUTY_WAIT).then(|| allowed_at.since(now))
    }
}
