//! Every waiting job: queued or held, with the limits on their number and their wait.

use std::{
    collections::{BTreeMap, VecDeque},
    time::Duration,
};

use super::{
    Job, Mode, Refusal, Room, SenderId, Settings, Time,
    queues::{Place, Queues},
    room::Usage,
};
use crate::{
    page::Priority,
    pocsag::{BATCH_BITS, BATCH_SLOTS, Baud, Codeword},
};

/// Why a job left without airing.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Dropped {
    Expired,
    Displaced,
    /// The time slots changed, and no longer have room for it.
    Refused(Refusal),
}

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct QueueDepth {
    pub(crate) pages: usize,
    pub(crate) oldest: Option<Time>,
}

#[derive(Debug)]
pub(super) struct Backlog {
    pub(super) queues: Queues,
    settings: Settings,
    word_seconds: f64,
    /// From choosing a page until its address airs: the lead, and perhaps a sync word.
    latest_choice: Duration,
    /// Jobs whose arrival is still to come, by that time and their id.
    held: BTreeMap<(Time, u64), Job>,
    /// By sender.
    usage: Vec<Usage>,
    /// One pager's jobs of one priority, which the packers do not see for now.
    set_aside: Vec<Job>,
    /// Queued jobs that can expire, by the last moment at which they can be chosen, and their order.
    deadlines: BTreeMap<(Time, u64), Job>,
    dropped: VecDeque<(Job, Dropped)>,
}

impl Backlog {
    pub(super) fn new(settings: &Settings, baud: Baud) -> Self {
        Self {
            queues: Queues::default(),
            settings: settings.clone(),
            word_seconds: baud.airtime(BATCH_BITS).as_secs_f64() / f64::from(BATCH_SLOTS),
            latest_choice: settings.lead() + baud.airtime(Codeword::BITS),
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

    /// Quicker than `room`, since it does not work out when to retry.
    pub(super) fn bare_room(&self, sender: SenderId) -> Room {
        let usage = self.usage.get(usize::from(sender.0));
        Room::new(&self.settings, usage.copied().unwrap_or_default())
    }

    pub(super) fn set_lead(&mut self, lead: Duration, baud: Baud) {
        self.latest_choice = lead + baud.airtime(Codeword::BITS);
    }

    pub(super) fn room(&self, sender: SenderId) -> Room {
        let mut room = self.bare_room(sender);
        room.retry_after = Priority::ALL.map(|priority| self.retry_after(priority));
        room
    }

    /// The time for higher priorities and a hundredth of this one to air, up to ten minutes.
    fn retry_after(&self, priority: Priority) -> Duration {
        let higher = Priority::ALL.into_iter().filter(|&other| other > priority);
        let words = higher.map(|other| self.queues.words(other)).sum::<u64>()
            + self.queues.words(priority) / 100;
        let least = if self.settings.mode == Mode::Interval {
            self.settings.packet_seconds
        } else {
            1.0
        };
        Duration::from_secs(
            (words as f64 * self.word_seconds)
                .clamp(least, 600.0)
                .ceil() as u64,
        )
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
        if !self.bare_room(job.sender).displaces(job.priority) {
            return;
        }
        self.end_setting_aside();
        let queues = self.queues.level(Priority::Priority).iter();
        let latest = queues
            .filter_map(|queue| queue.iter().rfind(|other| other.sender == job.sender))
            .max_by_key(|other| other.order);
        if let Some(&victim) = latest {
            self.drop_queued(&victim, Dropped::Displaced);
        }
    }

    fn join_queue(&mut self, job: Job) {
        self.bring_back_pager_of(&job);
        let job = self.queues.push(job);
        self.count_queued(job);
    }

    pub(super) fn put_back(&mut self, job: Job) {
        self.queues.put_back(job);
        self.count_queued(job);
    }

    fn count_queued(&mut self, job: Job) {
        self.usage(&job).add(&job, false);
        self.deadlines
            .extend(self.deadline(&job).map(|key| (key, job)));
    }

    /// Hides `job` from the packers, with its pager's other jobs so that they keep their order.
    pub(super) fn set_aside(&mut self, job: &Job) {
        let (frame, priority) = (job.ric.frame(), job.priority);
        for depth in (0..self.queues.whole(frame, priority).len()).rev() {
            if self.queues.whole(frame, priority)[depth].ric == job.ric {
                let place = Place {
                    frame,
                    priority,
                    depth,
                };
                self.set_aside.extend(self.queues.remove(place));
            }
        }
    }

    /// Says whether anything was set aside.
    pub(super) fn end_setting_aside(&mut self) -> bool {
        let any = !self.set_aside.is_empty();
        while let Some(job) = self.set_aside.pop() {
            self.queues.put_back(job);
        }
        any
    }

    fn bring_back_pager_of(&mut self, job: &Job) {
        if self
            .set_aside
            .first()
            .is_some_and(|aside| aside.ric == job.ric)
        {
            self.end_setting_aside();
        }
    }

    fn deadline(&self, job: &Job) -> Option<(Time, u64)> {
        Some((job.expires? - self.latest_choice, job.order))
    }

    pub(super) fn take(&mut self, place: Place) -> Option<Job> {
        let job = self.queues.remove(place)?;
        self.usage(&job).remove(&job, false);
        if let Some(key) = self.deadline(&job) {
            self.deadlines.remove(&key);
        }
        Some(job)
    }

    fn drop_queued(&mut self, job: &Job, reason: Dropped) {
        self.bring_back_pager_of(job);
        let taken = self.queues.place_of(job).and_then(|place| self.take(place));
        self.dropped.extend(taken.map(|job| (job, reason)));
    }

    fn take_held(&mut self, key: (Time, u64)) -> Option<Job> {
        let job = self.held.remove(&key)?;
        self.usage(&job).remove(&job, true);
        Some(job)
    }

    fn queued(&self) -> impl Iterator<Item = &Job> {
        Priority::ALL
            .into_iter()
            .flat_map(|priority| self.queues.level(priority))
            .flatten()
    }

    pub(super) fn withdraw(&mut self, id: u64) -> Option<Job> {
        self.end_setting_aside();
        let queued = self.queued().find(|job| job.id == id);
        match queued.and_then(|job| self.queues.place_of(job)) {
            Some(place) => self.take(place),
            None => self.take_held(*self.held.keys().find(|(_, own)| *own == id)?),
        }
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
