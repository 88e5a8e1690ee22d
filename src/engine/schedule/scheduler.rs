//! The one scheduler that `serve`, `encode`, `simulate` and `replay` all pull from.

use std::time::Duration;

use super::{
    Dropped, Job, Mode, PacketFigures, QueueDepth, QueueQuota, Refusal, SenderId, Settings,
    SettingsError, Slots, Spans, Step, Time, UrgentProgress,
    airtime_limits::AirtimeLimits,
    backlog::Backlog,
    planner::{Planner, Shared, planner},
    policy::AirtimeShares,
    quota::Usage,
};
use crate::air::{
    page::{Address, Priority},
    pocsag::FRAMES,
    protocol::Speed,
};

/// Chooses one channel's next page, and when its transmissions begin and end. Offer pages as they
/// arrive, and call `poll` whenever `due` says. Time must not run backwards.
#[derive(Debug)]
pub(crate) struct Scheduler {
    pub(super) shared: Shared,
    pub(super) planner: Box<dyn Planner>,
    /// Of the pages that name no baud.
    pub(super) speed: Speed,
}

impl Scheduler {
    /// A scheduler whose first tick is at `start`.
    pub(crate) fn new(
        settings: &Settings,
        speed: impl Into<Speed>,
        start: Time,
    ) -> Result<Self, SettingsError> {
        let speed = speed.into();
        settings.check(speed)?;
        let shared = Shared {
            settings: settings.clone(),
            backlog: Backlog::new(settings, speed),
            airtime_limits: AirtimeLimits::new(settings),
            shares: AirtimeShares::new(settings.policy, settings.public_share),
            now: start,
            tick: start,
        };
        Ok(Self {
            shared,
            planner: planner(settings, speed, start),
            speed,
        })
    }

    /// Queues `job` if it is short enough and has room.
    pub(crate) fn offer(&mut self, now: Time, job: Job) -> Result<(), Refusal> {
        self.check_length(&job)?;
        let held = job.arrival > now;
        // Only a refusal needs the time to retry, which is slow to work out.
        if self
            .shared
            .backlog
            .quota_without_retry(job.sender)
            .take(&job, held)
            .is_err()
        {
            self.quota(job.sender).take(&job, held)?;
        }
        self.admit(now, job)
    }

    pub(crate) fn check_length(&self, job: &Job) -> Result<(), Refusal> {
        let Shared {
            settings,
            airtime_limits,
            ..
        } = &self.shared;
        self.planner.check_length(settings, airtime_limits, job)
    }

    /// As [`Self::check_length`], for other slots than those in force.
    pub(crate) fn check_length_in(&self, slots: Slots, job: &Job) -> Result<(), Refusal> {
        let mut limits = self.shared.airtime_limits.clone();
        limits.set_slots(slots);
        self.planner
            .check_length(&self.shared.settings, &limits, job)
    }

    pub(crate) fn quota(&self, sender: SenderId) -> QueueQuota {
        self.shared.backlog.quota(sender)
    }

    /// The quota of a sender that has nothing waiting.
    pub(crate) fn empty_quota(&self) -> QueueQuota {
        QueueQuota::new(&self.shared.settings, Usage::default())
    }

    /// Queues a new job whose place was reserved, and may be that of a lower one.
    pub(crate) fn admit(&mut self, now: Time, job: Job) -> Result<(), Refusal> {
        self.check_length(&job)?;
        self.advance(now);
        if job.arrival <= self.shared.now {
            self.shared.backlog.make_way_for(&job);
        }
        self.shared.backlog.add(self.shared.now, job);
        Ok(())
    }

    /// Queues a job whatever the limits, and at no other's cost.
    pub(crate) fn enqueue(&mut self, now: Time, job: Job) -> Result<(), Refusal> {
        self.check_length(&job)?;
        self.advance(now);
        self.shared.backlog.add(self.shared.now, job);
        Ok(())
    }

    /// Returns a job that was pulled but did not air to its old place.
    pub(crate) fn put_back(&mut self, job: Job) -> Result<(), Refusal> {
        self.check_length(&job)?;
        self.shared.backlog.put_back(job);
        Ok(())
    }

    /// Takes back a job that was withdrawn, and may now be for another pager. It keeps its place.
    pub(crate) fn readmit(&mut self, now: Time, job: Job) -> Result<(), Refusal> {
        if job.arrival > self.shared.now {
            return self.enqueue(now, job);
        }
        self.check_length(&job)?;
        self.shared.backlog.readmit(job);
        Ok(())
    }

    /// Lets other pagers' pages open the next packet, for as long as `job` would have taken.
    pub(crate) fn let_others_pass(&mut self, job: Job) {
        self.planner.let_others_pass(job);
    }

    /// Takes out a job that has not been pulled.
    pub(crate) fn withdraw(&mut self, now: Time, id: u64) -> Option<Job> {
        self.advance(now);
        self.shared.backlog.withdraw(id)
    }

    /// Makes a job that has not been pulled the oldest urgent one, and says whether it was found.
    pub(crate) fn promote(&mut self, id: u64) -> bool {
        self.shared.backlog.promote(id)
    }

    /// Moves each held job for which `arrival` gives a new time.
    pub(crate) fn retime_held(&mut self, arrival: impl Fn(&Job) -> Option<Time>) {
        self.shared.backlog.retime_held(arrival);
    }

    /// Sets the time slots, which apply from the next packet.
    pub(crate) fn set_slots(&mut self, slots: Slots) {
        let Shared {
            settings,
            airtime_limits,
            backlog,
            ..
        } = &mut self.shared;
        airtime_limits.set_slots(slots);
        backlog.retain(|job| self.planner.check_length(settings, airtime_limits, job));
    }

    /// Takes over settings that differ in what the radio needs. No packet may be open.
    pub(crate) fn set_margins(&mut self, settings: &Settings) {
        self.shared.settings = settings.clone();
        self.shared.backlog.set_lead(settings.lead());
        self.shared.airtime_limits.set_margins(settings);
        self.set_slots(self.slots());
    }

    pub(crate) fn slots(&self) -> Slots {
        self.shared.airtime_limits.slots()
    }

    /// Says what to add to this scheduler's time to get Unix time, by which slots are counted.
    pub(crate) fn set_unix_offset(&mut self, nanos: i128) {
        self.shared.airtime_limits.set_unix_offset(nanos);
    }

    pub(crate) fn unix_time(&self, time: Time) -> Time {
        self.shared.airtime_limits.unix_time(time)
    }

    /// When `poll` next has a step, unless a page arrives first.
    pub(crate) fn due(&self) -> Option<Time> {
        let due = self.air_due().into_iter().chain(self.backlog_due()).min();
        due.map(|due| due.max(self.shared.now))
    }

    /// When a page next comes due or expires.
    pub(crate) fn backlog_due(&self) -> Option<Time> {
        self.shared.backlog.due(self.shared.now)
    }

    /// When the next step of a transmission is due.
    pub(crate) fn air_due(&self) -> Option<Time> {
        self.planner.due(&self.shared)
    }

    /// The next step that is due at `now`.
    pub(crate) fn poll(&mut self, now: Time) -> Option<Step> {
        if let Some((job, reason)) = self.next_dropped(now) {
            return Some(Step::Dropped(job, reason));
        }
        let step = self.planner.step(&mut self.shared)?;
        if let Step::End(figures) = &step {
            (self.shared.airtime_limits).occupy(figures.on_air, figures.airtime);
        }
        Some(step)
    }

    /// The part of `poll` that needs no radio.
    pub(crate) fn next_dropped(&mut self, now: Time) -> Option<(Job, Dropped)> {
        self.advance(now);
        self.shared.backlog.next_dropped()
    }

    /// Queues one held job whose time has come. Every other call that is given the time queues
    /// them all, unseen.
    pub(crate) fn next_released(&mut self, now: Time) -> Option<Job> {
        self.set_time(now);
        self.shared.backlog.release_next(self.shared.now)
    }

    fn advance(&mut self, now: Time) {
        self.set_time(now);
        self.shared.backlog.advance(self.shared.now);
    }

    fn set_time(&mut self, now: Time) {
        self.shared.now = self.shared.now.max(now);
        if self.shared.settings.mode == Mode::Interval && self.shared.backlog.baud_queues.is_empty()
        {
            self.planner.end_tick();
            self.shared.skip_ticks_before(self.shared.now);
        }
    }

    /// `None` if no urgent page waits.
    pub(crate) fn urgent_progress(&self) -> Option<UrgentProgress> {
        self.planner.urgent_progress(&self.shared)
    }

    pub(crate) fn speed_of(&self, job: &Job) -> Speed {
        self.speed.unless_named(job.baud)
    }

    pub(crate) fn spans(&self, speed: Speed) -> Spans {
        self.shared.settings.spans(speed)
    }

    /// Whether transmissions have fixed times on the wall clock, whatever the time slots.
    pub(crate) fn keeps_to_clock(&self) -> bool {
        self.planner.keeps_to_clock()
    }

    /// Lets no page to this pager air before `ends`.
    pub(crate) fn begin_gap(&mut self, address: Address, ends: Time) {
        self.shared.backlog.begin_gap(address, ends);
    }

    /// Ends the gap that was begun for `job`, which was pulled and never reached the air.
    pub(crate) fn withdraw_gap(&mut self, job: &Job) {
        self.shared.backlog.withdraw_gap(job);
    }

    pub(crate) fn is_mid_packet(&self) -> bool {
        self.planner.open().is_some()
    }

    /// Lets no more pages join the open packet, so that it ends with the current batch.
    pub(crate) fn close_packet(&mut self) {
        self.planner.close();
    }

    /// Notes that the open packet airs `by` later than planned.
    pub(crate) fn slip(&mut self, by: Duration) {
        self.planner.slip(by);
    }

    /// Abandons the open packet, because the carrier went off at `now`.
    pub(crate) fn abort_packet(&mut self, now: Time) -> Option<PacketFigures> {
        let mut figures = self.planner.open()?;
        self.planner.abort();
        self.shared.backlog.end_setting_aside();
        figures.airtime = now.since(figures.on_air);
        self.shared
            .airtime_limits
            .occupy(figures.on_air.min(now), figures.airtime);
        Some(figures)
    }

    /// Queued pages of `priority`, without held ones.
    pub(crate) fn queued(&self, priority: Priority) -> usize {
        self.shared.backlog.len(priority)
    }

    pub(crate) fn has_queued(&self) -> bool {
        Priority::ALL
            .into_iter()
            .any(|priority| self.queued(priority) > 0)
    }

    /// Pages whose time has not come.
    pub(crate) fn held(&self) -> usize {
        self.shared.backlog.held()
    }

    /// The depth of each queue, by priority and frame.
    pub(crate) fn depths(&self) -> [[QueueDepth; FRAMES]; Priority::ALL.len()] {
        self.shared.backlog.depths()
    }
}
