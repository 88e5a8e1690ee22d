//! The pages that wait or are on the air: what the scheduler does not know of them.

use std::{collections::HashMap, sync::Arc, time::Duration};

use jiff::{SignedDuration, Timestamp};

use super::{ChannelId, Now};
use crate::{
    air::{
        page::{AnyPage, Lifetime, Route},
        protocol::Encoded,
    },
    engine::schedule::{Job, SenderId, Time},
};

/// The sender of the station's identification pages.
pub(super) const OWN_SENDER: SenderId = SenderId(1);

/// The sender of the station's time pages.
pub(super) const CLOCK_SENDER: SenderId = SenderId(2);

/// Whether the station made the page itself.
pub(super) fn is_own(job: &Job) -> bool {
    [OWN_SENDER, CLOCK_SENDER].contains(&job.sender)
}

/// The codewords and state of a page that waits or is on the air.
#[derive(Debug, Clone)]
pub(super) struct LivePage {
    pub(super) encoded: Encoded,
    pub(super) resends: u16,
    channel: u16,
    /// It was too late to cancel, so it is cancelled if it is cut.
    pub(super) cancel_asked: bool,
    /// A pager may have received it, though it is not known to have aired.
    pub(super) in_doubt: bool,
    /// Boxed, as most pages have neither a hold nor repeats.
    pub(super) timing: Option<Box<Timing>>,
}

/// A live page's hold, time limit and repeats.
#[derive(Debug, Clone)]
pub(super) struct Timing {
    /// The wall time for which it is held, which stays put when the clock steps.
    pub(super) not_before: Option<Timestamp>,
    pub(super) ttl: Option<Duration>,
    pub(super) repeats: u32,
    pub(super) spacing: Duration,
    pub(super) repeat_of: Option<u64>,
}

/// A page on its way into a channel.
#[derive(Debug)]
pub(super) struct Entry {
    pub(super) job: Job,
    pub(super) live: LivePage,
    /// Its place in the queue is recorded already.
    pub(super) joined: bool,
}

impl Entry {
    /// The job is due at `arrival`, until [`Entry::apply_hold`] says otherwise.
    pub(super) fn new(
        mut job: Job,
        channel: ChannelId,
        encoded: Encoded,
        lifetime: &Lifetime,
        repeat_of: Option<u64>,
    ) -> Self {
        let Lifetime {
            not_before,
            ttl,
            repeats,
            spacing,
            ..
        } = *lifetime;
        job.expires = ttl.map(|ttl| job.arrival + ttl);
        job.has_repeats = repeats > 0;
        let is_plain = not_before.is_none() && repeats == 0 && repeat_of.is_none();
        let timing = Timing {
            not_before,
            ttl,
            repeats,
            spacing,
            repeat_of,
        };
        let live = LivePage {
            encoded,
            resends: 0,
            channel: channel.0 as u16,
            cancel_asked: false,
            in_doubt: false,
            timing: (!is_plain).then(|| timing.into()),
        };
        Self {
            job,
            live,
            joined: false,
        }
    }

    /// The first page of its series.
    pub(super) fn series(&self) -> u64 {
        self.live.repeat_of().unwrap_or(self.job.id)
    }

    /// Makes the job due when its hold ends, by the wall clock as it stands.
    pub(super) fn apply_hold(&mut self, now: Now) {
        if let Some(Timing {
            not_before: Some(time),
            ttl,
            ..
        }) = self.live.timing.as_deref()
        {
            self.job.arrival = self.job.arrival.max(now.time(*time));
            self.job.expires = ttl.map(|ttl| self.job.arrival + ttl);
        }
    }
}

impl LivePage {
    pub(super) fn channel(&self) -> ChannelId {
        ChannelId(self.channel.into())
    }

    pub(super) fn set_channel(&mut self, channel: ChannelId) {
        self.channel = channel.0 as u16;
    }

    /// This airing, and its repeats.
    pub(super) fn airings_left(&self) -> u32 {
        1 + self.timing.as_ref().map_or(0, |timing| timing.repeats)
    }

    pub(super) fn repeat_of(&self) -> Option<u64> {
        self.timing.as_ref()?.repeat_of
    }
}

pub(super) fn job_for(
    id: u64,
    page: &AnyPage,
    route: &Route,
    sender: SenderId,
    arrival: Time,
) -> Job {
    let mut job = Job::for_page(id, page, arrival);
    (job.sender, job.baud, job.wake) = (sender, route.baud, route.wake);
    job.set_gap(route.gap);
    job
}

/// The table of live pages, which also gives out page ids and sender ids.
#[derive(Debug)]
pub(super) struct Pages {
    live: HashMap<u64, LivePage>,
    /// The live repeat of each series, by the series' first page.
    repeats: HashMap<u64, u64>,
    pub(super) last_id: u64,
    pub(super) last_queued_at: Option<Timestamp>,
    senders: HashMap<Arc<str>, SenderId>,
}

impl Pages {
    pub(super) fn new(last_id: u64) -> Self {
        Self {
            live: HashMap::new(),
            repeats: HashMap::new(),
            last_id,
            last_queued_at: None,
            senders: HashMap::new(),
        }
    }

    pub(super) fn next_id(&mut self) -> u64 {
        self.last_id += 1;
        self.last_id
    }

    /// The time to record for a page that joins a queue at `at`: later than that of any before it.
    pub(super) fn queue_time(&mut self, at: Timestamp) -> Timestamp {
        let after = |last: Timestamp| last.checked_add(Duration::from_micros(1)).ok();
        let at = self
            .last_queued_at
            .and_then(after)
            .map_or(at, |least| at.max(least));
        *self.last_queued_at.insert(at)
    }

    pub(super) fn follow_clock_step(&mut self, step: SignedDuration) {
        self.last_queued_at = self.last_queued_at.and_then(|at| at.checked_add(step).ok());
    }

    pub(super) fn sender(&mut self, name: Option<&Arc<str>>) -> SenderId {
        let Some(name) = name else {
            return SenderId::default();
        };
        // The configuration allows far fewer names than there are numbers.
        let next = u16::try_from(self.senders.len() + 3).unwrap_or(u16::MAX);
        *self.senders.entry(name.clone()).or_insert(SenderId(next))
    }

    /// `None` for a sender that has submitted nothing in this run.
    pub(super) fn known_sender(&self, name: Option<&str>) -> Option<SenderId> {
        name.map_or(Some(SenderId::default()), |name| {
            self.senders.get(name).copied()
        })
    }

    pub(super) fn sender_name(&self, sender: SenderId) -> Option<Arc<str>> {
        let named = self.senders.iter().find(|&(_, &id)| id == sender);
        named.map(|(name, _)| name.clone())
    }

    pub(super) fn insert(&mut self, id: u64, page: LivePage) {
        self.repeats
            .extend(page.repeat_of().map(|first| (first, id)));
        self.live.insert(id, page);
    }

    pub(super) fn remove(&mut self, id: u64) -> Option<LivePage> {
        let page = self.live.remove(&id)?;
        if let Some(first) = page.repeat_of() {
            self.repeats.remove(&first);
        }
        Some(page)
    }

    pub(super) fn get(&self, id: u64) -> Option<&LivePage> {
        self.live.get(&id)
    }

    pub(super) fn get_mut(&mut self, id: u64) -> Option<&mut LivePage> {
        self.live.get_mut(&id)
    }

    pub(super) fn live_in_series(&self, first: u64) -> Option<(u64, ChannelId)> {
        let id = self.repeats.get(&first).copied().unwrap_or(first);
        Some((id, self.get(id)?.channel()))
    }
}
