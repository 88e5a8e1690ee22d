//! Plays senders and transmitter to the scheduler, on virtual time.

use std::{
    collections::{BTreeMap, HashMap, HashSet},
    ops::Range,
    time::Duration,
};

use super::{
    Recorder, StationModel,
    fate::{Fate, Placement},
};
use crate::{
    air::{
        page::Priority,
        pocsag::{Codeword, Framer},
        protocol::Speed,
    },
    daemon::store::StoreError,
    engine::schedule::{Dropped, Job, Refusal, Scheduler, SettingsError, Step, Time},
    lab::traces::{OfferedPage, TraceError},
};

/// So many waiting pages take over a gigabyte.
const MAX_BACKLOG: u64 = 20_000_000;
/// So many FLEX frames take about a minute to simulate.
const MAX_SYNC_FRAMES: f64 = 2e7;
/// No limit on airtime holds a page back for so long.
const STUCK_AFTER: Duration = Duration::from_secs(2 * 86_400);

#[derive(Debug, thiserror::Error)]
pub(crate) enum RunError {
    #[error(transparent)]
    Settings(#[from] SettingsError),
    #[error(transparent)]
    Trace(#[from] TraceError),
    #[error(transparent)]
    Store(#[from] StoreError),
    #[error(
        "more than {MAX_BACKLOG} pages wait, far beyond what the channel carries: \
         lower the load, shorten the run or set --queue-limit"
    )]
    Backlog,
    #[error(
        "sync_seconds would send more than {MAX_SYNC_FRAMES} frames in this run: \
         shorten the run, or take that key out of the configuration"
    )]
    SyncFrames,
    #[error("cannot write the CSV of pages: {0}")]
    PageLog(#[from] csv::Error),
}

/// Drives the scheduler through one run on virtual time.
pub(super) struct Engine<'a> {
    station: &'a StationModel,
    scheduler: Scheduler,
    recorder: &'a mut Recorder,
    /// A page whose address airs from this time on is not sent.
    end: Time,
    /// The end of the time for which pages may arrive.
    watched_until: Time,
    /// When a page last arrived or stopped waiting.
    last_change: Time,
    next_id: u64,
    /// Queued pages of which more must be known than their job holds. Most runs need none.
    remembered: HashMap<u64, OfferedPage>,
    /// The ids of the queued pages that are repeats.
    repeats: HashSet<u64>,
    /// Refused pages and their tries so far, by the time of the next.
    retrying: BTreeMap<(Time, u64), (OfferedPage, u32)>,
    late: u64,
}

impl<'a> Engine<'a> {
    /// `unix_start` is the clock at time zero, by which time slots and frames are counted. Pages
    /// may arrive in the seconds that are `watched`.
    pub(super) fn new(
        station: &'a StationModel,
        unix_start: Time,
        watched: Range<f64>,
        end: Time,
        recorder: &'a mut Recorder,
    ) -> Result<Self, RunError> {
        let mut start = Time::ZERO;
        if let Some(every) = station.settings.flex.sync {
            if (watched.end - watched.start) / every.as_secs_f64() > MAX_SYNC_FRAMES {
                return Err(RunError::SyncFrames);
            }
            start = Time::from_seconds(watched.start);
        }
        let mut scheduler = Scheduler::new(&station.settings, station.speed, start)?;
        scheduler.set_unix_offset(unix_start.nanos());
        Ok(Self {
            station,
            scheduler,
            recorder,
            end,
            watched_until: Time::from_seconds(watched.end),
            last_change: start,
            next_id: 0,
            remembered: HashMap::new(),
            repeats: HashSet::new(),
            retrying: BTreeMap::new(),
            late: 0,
        })
    }

    /// Offers must come in order of time. One that arrives just as a packet is sealed is in time for it.
    pub(super) fn offer(&mut self, offer: OfferedPage) -> Result<(), RunError> {
        self.run_until(offer.at)?;
        if self.waiting() >= MAX_BACKLOG {
            return Err(RunError::Backlog);
        }
        self.recorder.offered(offer.ready());
        self.submit(offer.at, offer, 0)
    }

    /// Runs to the end, or until nothing more can air.
    pub(super) fn finish(mut self) -> Result<(), RunError> {
        if self.station.settings.flex.sync.is_none() {
            self.run_until(self.end)?;
        }
        self.run_until(self.watched_until.min(self.end))?;
        // Frames for sync never stop coming due.
        while let Some(due) = self
            .scheduler
            .due()
            .filter(|&due| due < self.end && self.has_work(due))
        {
            self.run_until(due + Duration::from_nanos(1))?;
        }
        // The packet on the air counts towards utilisation, as far as its current batch.
        self.scheduler.close_packet();
        while let Some(due) = self
            .scheduler
            .air_due()
            .filter(|_| self.scheduler.is_mid_packet())
        {
            self.step(due)?;
        }
        self.recorder.still_queued(self.waiting() + self.late);
        let retrying = self.retrying.into_iter();
        let retrying = retrying.map(|((_, id), (offer, _))| (id, offer));
        let left: BTreeMap<_, _> = self.remembered.into_iter().chain(retrying).collect();
        for offer in left.values() {
            self.recorder.log(offer, Fate::Queued)?;
        }
        Ok(())
    }

    /// Whether a page may yet air or be dropped from `now` on.
    fn has_work(&self, now: Time) -> bool {
        self.scheduler.backlog_due().is_some()
            || self.waiting() > 0 && now.since(self.last_change) < STUCK_AFTER
    }

    fn waiting(&self) -> u64 {
        let queued: usize = Priority::ALL.map(|p| self.scheduler.queued(p)).iter().sum();
        (queued + self.scheduler.held() + self.retrying.len()) as u64
    }

    fn run_until(&mut self, limit: Time) -> Result<(), RunError> {
        loop {
            let due = self.scheduler.due().filter(|&due| due < limit);
            let comes_first = |at: Time| at < limit && due.is_none_or(|due| at <= due);
            let retry = self.retrying.first_entry();
            if let Some(retry) = retry.filter(|retry| comes_first(retry.key().0)) {
                let ((at, _), (offer, tries)) = retry.remove_entry();
                self.recorder.retried();
                self.submit(at, offer, tries)?;
            } else if let Some(due) = due {
                self.step(due)?;
            } else {
                return Ok(());
            }
        }
    }

    fn job(&mut self, offer: &OfferedPage, arrival: Time) -> Job {
        self.next_id += 1;
        let words = offer.message_words;
        let mut job = Job::new(self.next_id, offer.address, offer.priority, words, arrival);
        job.expires = offer.life.ttl.map(|ttl| arrival + ttl);
        job.baud = offer.baud;
        job.has_repeats = offer.life.repeats > 0;
        job
    }

    fn submit(&mut self, now: Time, offer: OfferedPage, tries: u32) -> Result<(), RunError> {
        let job = self.job(&offer, offer.ready().max(now));
        self.last_change = self.last_change.max(job.arrival);
        match self.scheduler.offer(now, job) {
            Ok(()) if tries > 0 || offer.life.repeats > 0 || self.recorder.logs_pages() => {
                self.remembered.insert(job.id, offer);
            }
            Ok(()) => {}
            Err(Refusal::Full { retry_after, .. }) if tries < self.station.retries => {
                self.retrying
                    .insert((now + retry_after, job.id), (offer, tries + 1));
            }
            Err(refusal) => {
                let fate = Fate::refused(&refusal);
                self.recorder.left(job.priority, job.arrival, fate);
                self.recorder.log(&offer, fate)?;
            }
        }
        Ok(())
    }

    fn step(&mut self, now: Time) -> Result<(), RunError> {
        match self.scheduler.poll(now) {
            Some(Step::Page { on_air, .. }) if on_air >= self.end => self.late += 1,
            Some(Step::Dropped(..)) if now >= self.end => self.late += 1,
            Some(Step::Page {
                job, slot, on_air, ..
            }) => self.air(now, &job, slot, on_air)?,
            Some(Step::Dropped(job, reason)) => {
                let fate = match reason {
                    Dropped::Expired => Fate::Expired,
                    Dropped::Displaced => Fate::Displaced,
                    Dropped::Refused(refusal) => Fate::refused(&refusal),
                };
                self.recorder.left(job.priority, now, fate);
                if let Some(offer) = self.remembered.remove(&job.id) {
                    self.recorder.log(&offer, fate)?;
                    // As in the station, a repeat that misses its time costs only itself.
                    if self.repeats.remove(&job.id) {
                        self.repeat(now, now, offer)?;
                    }
                }
            }
            Some(Step::End(packet)) => self.recorder.packet(&packet),
            Some(_) | None => {}
        }
        Ok(())
    }

    fn air(&mut self, now: Time, job: &Job, slot: u32, on_air: Time) -> Result<(), RunError> {
        self.last_change = self.last_change.max(on_air);
        let offer = self.remembered.remove(&job.id);
        // A sender who had to retry has waited since the first try.
        let arrival = offer.as_ref().map_or(job.arrival, OfferedPage::ready);
        let placement = Placement {
            packet: self.recorder.next_packet(),
            slot,
            batch_words: self.scheduler.speed_of(job).batch_words(),
            words: job.words(),
            on_air,
            delay: on_air.since(arrival),
        };
        let fate = Fate::Aired(placement);
        self.recorder.placed(job.priority, &placement);
        self.recorder.left(job.priority, on_air, fate);
        let Some(offer) = offer else {
            return Ok(());
        };
        self.recorder.log(&offer, fate)?;
        self.repeats.remove(&job.id);
        self.repeat(now, on_air + self.length(job, slot), offer)
    }

    /// The time from the start of a page that airs in `slot` until its end.
    fn length(&self, job: &Job, slot: u32) -> Duration {
        match self.scheduler.speed_of(job) {
            Speed::Pocsag(baud) => {
                let last = slot + job.message_words;
                baud.airtime(Framer::bits_before(last) + Codeword::BITS - Framer::bits_before(slot))
            }
            flex @ Speed::Flex(_) => {
                self.scheduler.airtime_alone(job) - self.scheduler.spans(flex).lead_in
            }
        }
    }

    /// Queues the next repeat, if there is one, of a page that `ended` then. It was accepted with
    /// its page, so a full queue does not refuse it.
    fn repeat(&mut self, now: Time, ended: Time, mut offer: OfferedPage) -> Result<(), RunError> {
        if offer.life.repeats == 0 {
            return Ok(());
        }
        offer.at = ended + offer.life.spacing;
        offer.life.hold = Duration::ZERO;
        offer.life.repeats -= 1;
        self.recorder.offered(offer.at);
        self.recorder.repeated();
        let job = self.job(&offer, offer.at);
        self.last_change = self.last_change.max(job.arrival);
        if let Err(refusal) = self.scheduler.enqueue(now, job) {
            let fate = Fate::refused(&refusal);
            self.recorder.left(job.priority, offer.at, fate);
            return Ok(self.recorder.log(&offer, fate)?);
        }
        self.repeats.insert(job.id);
        self.remembered.insert(job.id, offer);
        Ok(())
    }
}
