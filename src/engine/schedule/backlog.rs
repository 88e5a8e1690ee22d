//! Every waiting job: queued or held, with the limits on their number and their wait.

use std::{
    collections::{BTreeMap, VecDeque},
    time::Duration,
};

use super::{
    Job, Mode, QueueQuota, Refusal, SenderId, Settings, Time,
    baud_queues::BaudQueues,
    gaps::{Gaps, QueueMove},
    queues::QueuePosition,
    quota::Usage,
};
use crate::air::{
    page::{Address, Priority},
    pocsag::{Baud, Codeword, FRAMES},
    protocol::Speed,
};

/// Why a job left without airing.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Dropped {
    Expired,
    Displaced,
    /// The time slots changed, and no longer have room for it.
    Refused(Refusal),
}

/// How many pages wait in one queue, and since when.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct QueueDepth {
    pub(crate) pages: usize,
    pub(crate) oldest: Option<Time>,
}

/// All the jobs that wait on one channel, queued or held.
#[derive(Debug)]
pub(super) struct Backlog {
    pub(super) baud_queues: BaudQueues,
    pub(super) gaps: Gaps,
    settings: Settings,
    lead: Duration,
    /// How many jobs have ever come due.
    joined: u64,
    /// How many jobs have ever been put ahead of all others.
    promoted: u64,
    /// Jobs whose arrival is still to come, by that time and their id.
    held: BTreeMap<(Time, u64), Job>,
    /// What each sender has waiting, indexed by its id.
    usage: Vec<Usage>,
    /// One pager's jobs of one priority, which the packers do not see for now.
    set_aside: Vec<Job>,
    /// Queued jobs that can expire, by the last moment at which they can be chosen, and their
    /// order.
    deadlines: BTreeMap<(Time, u64), Job>,
    dropped: VecDeque<(Job, Dropped)>,
}

impl Backlog {
    pub(super) fn new(settings: &Settings, speed: Speed) -> Self {
        Self {
            baud_queues: BaudQueues::new(speed),
            gaps: Gaps::default(),
            settings: settings.clone(),
            lead: settings.lead(),
            joined: 0,
            promoted: 0,
            held: BTreeMap::new(),
            usage: Vec::new(),
            set_aside: Vec::new(),
            deadlines: BTreeMap::new(),
            dropped: VecDeque::new(),
        }
    }

    fn usage(&mut self, job: &Job) -> &mut Usage {
        let sender = usize::from(job.sender.0);
        if self.usage.len() <= sender {
            self.usage.resize(sender + 1, Usage::default());
        }
        &mut self.usage[sender]
    }

    /// A sender's quota with no time to retry, which makes it quicker than `quota`.
    pub(super) fn quota_without_retry(&self, sender: SenderId) -> QueueQuota {
        let usage = self.usage.get(usize::from(sender.0));
        QueueQuota::new(&self.settings, usage.copied().unwrap_or_default())
    }

    pub(super) fn set_lead(&mut self, lead: Duration) {
        self.lead = lead;
    }

    pub(super) fn quota(&self, sender: SenderId) -> QueueQuota {
        let mut quota = self.quota_without_retry(sender);
        quota.retry_after = Priority::ALL.map(|priority| self.retry_after(priority));
        quota
    }

    /// The time for higher priorities and a hundredth of this one to air, up to ten minutes.
    fn retry_after(&self, priority: Priority) -> Duration {
        let seconds = Baud::ALL.map(|baud| {
            let queues = self.baud_queues.at(baud);
            let higher = Priority::ALL.into_iter().filter(|&other| other > priority);
            let words =
                higher.map(|other| queues.words(other)).sum::<u64>() + queues.words(priority) / 100;
            let speed = self.baud_queues.speed_of(baud);
            let batch = self.settings.spans(speed).batch.as_secs_f64();
            words as f64 * (batch / f64::from(speed.batch_words()))
        });
        let least = if self.settings.mode == Mode::Interval {
            self.settings.packet_seconds
        } else {
            1.0
        };
        Duration::from_secs((seconds.iter().sum::<f64>()).clamp(least, 600.0).ceil() as u64)
    }

    pub(super) fn held(&self) -> usize {
        self.held.len()
    }

    /// Adds a new job, whatever the limit.
    pub(super) fn add(&mut self, now: Time, mut job: Job) {
        if let Some(wait) = self.settings.longest_wait(job.priority) {
            let limit = job.arrival + wait;
            job.expires = Some(job.expires.map_or(limit, |own| own.min(limit)));
        }
        if job.arrival > now {
            self.usage(&job).add(&job, true);
            self.held.insert((job.arrival, job.id), job);
        } else {
            self.join_queue(job);
        }
    }

    /// Drops the sender's latest `priority` job, if the policy gives its place to `job`.
    pub(super) fn make_way_for(&mut self, job: &Job) {
        if !self.quota_without_retry(job.sender).displaces(job.priority) {
            return;
        }
        self.end_setting_aside();
        let is_its =
            |other: &&Job| (other.sender, other.priority) == (job.sender, Priority::Priority);
        let latest = (self.baud_queues.all().iter())
            .flat_map(|queues| queues.level(Priority::Priority))
            .filter_map(|queue| queue.iter().rfind(is_its))
            .chain(self.gaps.jobs().filter(is_its))
            .max_by_key(|other| other.order);
        if let Some(&victim) = latest {
            self.drop_queued(&victim, Dropped::Displaced);
        }
    }

    fn join_queue(&mut self, mut job: Job) {
        self.bring_back_pager(job.address);
        job.order = Job::FIRST_ORDER + self.joined;
        self.joined += 1;
        if self.gaps.governs(&job) {
            return self.put_back(job);
        }
        let job = self.baud_queues.of(&job).push(job);
        self.count_queued(job);
    }

    pub(super) fn put_back(&mut self, job: Job) {
        if self.gaps.governs(&job) {
            self.gaps.keep_out(job);
            self.settle(job.address);
        } else {
            self.baud_queues.of(&job).put_back(job);
        }
        self.count_queued(job);
    }

    /// Queues a job that was withdrawn at the place of its order, whatever its pager now is.
    pub(super) fn readmit(&mut self, job: Job) {
        if self.gaps.governs(&job) {
            return self.put_back(job);
        }
        self.bring_back_pager(job.address);
        let job = self.baud_queues.of(&job).let_in(job);
        self.count_queued(job);
    }

    /// Lets no job to this pager air before `ends`.
    pub(super) fn begin_gap(&mut self, address: Address, ends: Time) {
        self.gaps.begin(address, ends);
        self.settle(address);
    }

    pub(super) fn withdraw_gap(&mut self, job: &Job) {
        self.gaps.withdraw(job.address);
        self.settle(job.address);
    }

    /// Leaves in the queues the one job, if any, that a pager with a gap may get next.
    fn settle(&mut self, address: Address) {
        while let Some(next) = self.gaps.next_move(address) {
            self.bring_back_pager(address);
            match next {
                QueueMove::LetIn(job) => drop(self.baud_queues.of(&job).let_in(job)),
                QueueMove::TakeOut(job) => drop(self.unqueue(&job)),
            }
        }
    }

    fn unqueue(&mut self, job: &Job) -> Option<Job> {
        let queues = self.baud_queues.of(job);
        queues.remove(queues.place_of(job)?)
    }

    fn count_queued(&mut self, job: Job) {
        self.usage(&job).add(&job, false);
        self.deadlines
            .extend(self.deadline(&job).map(|key| (key, job)));
    }

    /// Hides `job` from the packers, with its pager's other jobs so that they keep their order.
    pub(super) fn set_aside(&mut self, job: &Job) {
        let (frame, priority) = (job.address.queue(), job.priority);
        let queues = self.baud_queues.of(job);
        for depth in (0..queues.whole(frame, priority).len()).rev() {
            if queues.whole(frame, priority)[depth].address == job.address {
                let place = QueuePosition {
                    frame,
                    priority,
                    depth,
                };
                self.set_aside.extend(queues.remove(place));
            }
        }
    }

    /// The jobs that are due and in no queue for now, as they let others pass.
    pub(super) fn jobs_set_aside(&self) -> &[Job] {
        &self.set_aside
    }

    /// Says whether anything was set aside.
    pub(super) fn end_setting_aside(&mut self) -> bool {
        let any = !self.set_aside.is_empty();
        while let Some(job) = self.set_aside.pop() {
            self.baud_queues.of(&job).put_back(job);
        }
        any
    }

    fn bring_back_pager(&mut self, address: Address) {
        if self
            .set_aside
            .first()
            .is_some_and(|aside| aside.address == address)
        {
            self.end_setting_aside();
        }
    }

    fn deadline(&self, job: &Job) -> Option<(Time, u64)> {
        // From choosing a page until its address airs: the lead, and perhaps a sync word.
        let latest =
            job.expires? - self.lead - self.baud_queues.baud_of(job).airtime(Codeword::BITS);
        Some((latest, job.order))
    }

    /// Takes the job that airs next, and whose end is then at `end`.
    pub(super) fn take(
        &mut self,
        baud: Baud,
        place: QueuePosition,
        end: impl FnOnce(&Job) -> Time,
    ) -> Option<Job> {
        let job = self.baud_queues.at_mut(baud).remove(place)?;
        if self.gaps.governs(&job) {
            self.gaps.forget(&job);
            self.begin_gap(job.address, end(&job) + job.gap());
        }
        Some(self.count_gone(job))
    }

    fn count_gone(&mut self, job: Job) -> Job {
        self.usage(&job).remove(&job, false);
        if let Some(key) = self.deadline(&job) {
            self.deadlines.remove(&key);
        }
        job
    }

    fn remove(&mut self, job: &Job) -> Option<Job> {
        self.bring_back_pager(job.address);
        let job = if self.gaps.forget(job) {
            *job
        } else {
            self.unqueue(job)?
        };
        self.settle(job.address);
        Some(self.count_gone(job))
    }

    fn drop_queued(&mut self, job: &Job, reason: Dropped) {
        let removed = self.remove(job);
        self.dropped.extend(removed.map(|job| (job, reason)));
    }

    fn take_held(&mut self, key: (Time, u64)) -> Option<Job> {
        let job = self.held.remove(&key)?;
        self.usage(&job).remove(&job, true);
        Some(job)
    }

    /// The due jobs that the packers cannot see: in their pager's gap, or set aside.
    fn kept_out(&self) -> impl Iterator<Item = &Job> {
        self.gaps.jobs().chain(&self.set_aside)
    }

    /// Every job that is not held.
    pub(super) fn queued(&self) -> impl Iterator<Item = &Job> {
        let levels = (self.baud_queues.all().iter())
            .flat_map(|queues| Priority::ALL.map(|priority| queues.level(priority)));
        levels.flatten().flatten().chain(self.kept_out())
    }

    /// The jobs of one priority that are not held.
    pub(super) fn queued_at(&self, priority: Priority) -> impl Iterator<Item = &Job> {
        let levels = (self.baud_queues.all().iter()).flat_map(move |queues| queues.level(priority));
        let kept_out = self.kept_out().filter(move |job| job.priority == priority);
        levels.flatten().chain(kept_out)
    }

    /// How many jobs of one priority are not held.
    pub(super) fn len(&self, priority: Priority) -> usize {
        let aside = (self.set_aside.first()).is_some_and(|job| job.priority == priority);
        self.baud_queues.len(priority)
            + self.gaps.len(priority)
            + self.set_aside.len() * usize::from(aside)
    }

    /// The depth of each queue by priority and frame, over all bauds.
    pub(super) fn depths(&self) -> [[QueueDepth; FRAMES]; Priority::ALL.len()] {
        let mut depths = [[QueueDepth::default(); FRAMES]; Priority::ALL.len()];
        let queues = (self.baud_queues.all().iter())
            .flat_map(|queues| Priority::ALL.map(|priority| queues.level(priority)));
        let heads = (queues.flatten()).filter_map(|queue| Some((queue.front()?, queue.len())));
        for (first, pages) in heads.chain(self.kept_out().map(|job| (job, 1))) {
            let depth = &mut depths[first.priority.index()][first.address.queue()];
            depth.pages += pages;
            depth.oldest = depth.oldest.into_iter().chain([first.arrival]).min();
        }
        depths
    }

    pub(super) fn withdraw(&mut self, id: u64) -> Option<Job> {
        self.end_setting_aside();
        let queued = self.queued().find(|job| job.id == id).copied();
        match queued {
            Some(job) => self.remove(&job),
            None => self.take_held(*self.held.keys().find(|(_, own)| *own == id)?),
        }
    }

    /// Makes a waiting job the oldest urgent one, and says whether it was found.
    pub(super) fn promote(&mut self, id: u64) -> bool {
        let Some(mut job) = self.withdraw(id) else {
            return false;
        };
        (job.priority, job.order) = (Priority::Urgent, self.promoted);
        self.promoted += 1;
        self.put_back(job);
        true
    }

    pub(super) fn retime_held(&mut self, arrival: impl Fn(&Job) -> Option<Time>) {
        for mut job in std::mem::take(&mut self.held).into_values() {
            if let Some(arrival) = arrival(&job) {
                job.expires = job
                    .expires
                    .map(|expires| arrival + expires.since(job.arrival));
                job.arrival = arrival;
            }
            self.held.insert((job.arrival, job.id), job);
        }
    }

    /// Drops every job that `check` refuses.
    pub(super) fn retain(&mut self, check: impl Fn(&Job) -> Result<(), Refusal>) {
        self.end_setting_aside();
        let refused = |job: &Job| Some((*job, Dropped::Refused(check(job).err()?)));
        for (job, reason) in self.queued().filter_map(refused).collect::<Vec<_>>() {
            self.drop_queued(&job, reason);
        }
        for (job, reason) in self.held.values().filter_map(refused).collect::<Vec<_>>() {
            self.take_held((job.arrival, job.id));
            self.dropped.push_back((job, reason));
        }
    }

    /// When `advance` next has work, given that it was last called at `now`.
    pub(super) fn due(&self, now: Time) -> Option<Time> {
        if !self.dropped.is_empty() {
            return Some(now);
        }
        let first = |times: &BTreeMap<(Time, u64), Job>| {
            times.first_key_value().map(|((time, _), _)| *time)
        };
        first(&self.held)
            .into_iter()
            .chain(first(&self.deadlines))
            .chain(self.gaps.next_end())
            .min()
    }

    /// Queues the first held job, if its time has come.
    pub(super) fn release_next(&mut self, now: Time) -> Option<Job> {
        let (&key, _) = self
            .held
            .first_key_value()
            .filter(|(key, _)| key.0 <= now)?;
        let job = self.take_held(key)?;
        self.join_queue(job);
        Some(job)
    }

    /// Queues the held jobs whose time has come, and drops those whose time has passed.
    pub(super) fn advance(&mut self, now: Time) {
        while self.release_next(now).is_some() {}
        while let Some(address) = self.gaps.end_one(now) {
            self.settle(address);
        }
        while let Some(first) = self
            .deadlines
            .first_entry()
            .filter(|first| first.key().0 <= now)
        {
            let job = first.remove();
            self.drop_queued(&job, Dropped::Expired);
        }
    }

    pub(super) fn next_dropped(&mut self) -> Option<(Job, Dropped)> {
        self.dropped.pop_front()
    }
}
