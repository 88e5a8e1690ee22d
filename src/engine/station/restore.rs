//! Starts a station from what the last run left.

use jiff::{SignedDuration, Timestamp};

use super::{
    Change, ChannelId, Notice, Now, SavedState, Settings, State, Station, WaitingPage,
    channel::{Channel, IDENTIFICATION, PossiblyAired, TIME_PAGE},
    context::Context,
    group_commit::GroupCommit,
    pages::{Entry, OWN_SENDER, job_for},
    parked::Parking,
    rate::RateLimits,
    retention::Retention,
    review::Review,
};
use crate::{air::protocol::Encoded, engine::schedule::SettingsError};

/// A clock that is behind the last stored time by less was only corrected.
const MIN_CLOCK_BEHIND: SignedDuration = SignedDuration::from_secs(1);
const AGE_UNKNOWN: &str =
    "the clock was behind when pagerd started, so its time limit may have run out";

impl Station {
    /// `waiting` comes in the order in which the pages joined their queues, or will.
    /// The effects of the start come with those of the first event.
    pub(crate) fn restore(
        settings: &Settings,
        now: Now,
        saved: SavedState,
        waiting: impl Iterator<Item = WaitingPage>,
    ) -> Result<Self, SettingsError> {
        let channels = (settings.channels.iter().enumerate())
            .map(|(index, channel)| Channel::new(ChannelId(index), channel, now.steady))
            .collect::<Result<Vec<_>, _>>()?;
        // If the clock has been set back since, start by the old one, and then follow the step.
        let wall = latest_time(&saved, &channels).map_or(now.wall, |latest| latest.max(now.wall));
        let then = Now { wall, ..now };
        let mut station = Self {
            context: Context::new(settings, then, &saved),
            channels,
            commits: GroupCommit::new(settings),
            rates: RateLimits::default(),
            refusals: Default::default(),
            retention: Retention::new(settings, then, saved.clock.clone()),
            review: Review::default(),
        };
        (station.context).count_ids_from(now.wall.as_second().try_into().unwrap_or(0));
        let is_ahead = |stored: &Timestamp| stored.duration_since(now.wall) > MIN_CLOCK_BEHIND;
        match saved
            .clock_behind
            .into_iter()
            .chain([wall])
            .max()
            .filter(is_ahead)
        {
            Some(stored) => station.doubt_clock(stored),
            None if saved.clock_behind.is_some() => {
                station.context.record(Change::ClockBehind(None))
            }
            None => {}
        }
        // In a network, the other stations know which pages still wait.
        let decides_alone = settings.network.is_none();
        let expires_limited_pages = decides_alone && is_ahead(&wall);
        if !decides_alone && saved.withheld_up_to > 0 {
            station.context.record(Change::Reviewed);
        }

        let mut doubted_up_to = saved.doubted_up_to;
        if !saved.stopped_cleanly {
            doubted_up_to = station.context.pages.last_id;
            station.context.record(Change::Doubt {
                up_to: doubted_up_to,
            });
        }
        let mut work = vec![PossiblyAired::default(); station.channels.len()];
        for page in waiting {
            if settings.is_test {
                station.count_if_due(&page, &mut work);
                continue;
            }
            station.context.counters.restored += 1;
            station.context.counters.queued += 1;
            let is_own = [IDENTIFICATION, TIME_PAGE].contains(&page.via.as_str());
            let is_stale =
                expires_limited_pages && page.lifetime.ttl.is_some() && page.due_at() <= wall;
            let is_older = decides_alone && page.id <= saved.withheld_up_to;
            if is_older && !is_own && !page.cancel_asked && !is_stale {
                station.withhold(page);
                continue;
            }
            station.restore_page(&page, page.id <= doubted_up_to, &mut work);
            if is_stale {
                station.expire_of_unknown_age(page.id);
            }
        }
        station.begin_review(saved.loss);
        for (index, work) in work.into_iter().enumerate() {
            let earlier_effects = station.context.effects.len();
            station.channels[index].restore(&mut station.context, &saved, work);
            station.name_channel_in_log(ChannelId(index), earlier_effects);
        }
        let pages = station.context.counters.restored;
        if pages > 0 {
            station.context.notify(Notice::Restored { pages });
        }
        station.advance(now);
        Ok(station)
    }

    /// A page that is not queued again may still have spent the duty cycle before a crash.
    fn count_if_due(&self, stored: &WaitingPage, work: &mut [PossiblyAired]) {
        let now = self.context.now;
        let due = now.time(stored.due_at());
        if let Ok(ChannelId(index)) = self.channel_for(&stored.page, &stored.route)
            && due <= now.steady
        {
            let job = job_for(stored.id, &stored.page, &stored.route, OWN_SENDER, due);
            let airtime = self.channels[index].scheduler.airtime_alone(&job);
            work[index].add(due, stored.lifetime.repeats + 1, airtime);
        }
    }

    fn expire_of_unknown_age(&mut self, id: u64) {
        if let Some(ChannelId(index)) = self.context.pages.get(id).map(|page| page.channel()) {
            self.channels[index].expire(&mut self.context, id, AGE_UNKNOWN);
        }
    }

    /// `work` has an item for each channel, or none if the page cannot have aired in the last run.
    pub(super) fn restore_page(
        &mut self,
        stored: &WaitingPage,
        is_doubted: bool,
        work: &mut [PossiblyAired],
    ) {
        if stored.via == TIME_PAGE {
            self.count_if_due(stored, work);
        }
        let channel = self.channel_for(&stored.page, &stored.route);
        let (context, id) = (&mut self.context, stored.id);
        let now = context.now;
        let is_shared = context.network.is_some() && !stored.route.sites.is_empty();
        let why_parked = match &channel {
            _ if !context.is_for_here(&stored.route.sites) => {
                let sender = context.pages.sender(stored.sender.as_ref());
                Some(Parking::Remote(sender, stored.page.priority))
            }
            Err(error) if is_shared => Some(Parking::Unfit(
                error.to_string(),
                stored.page.address,
                stored.page.priority,
            )),
            _ => None,
        };
        if let Some(why) = why_parked {
            let (series, left) = (stored.repeat_of.unwrap_or(id), stored.lifetime.repeats + 1);
            return context.parked.insert(series, id, left, why);
        }
        let channel = match channel {
            _ if stored.via == TIME_PAGE => Err((State::Cancelled, "pagerd was restarted".into())),
            channel => channel.map_err(|error| (State::Failed, error.to_string())),
        };
        let channel = match channel {
            Ok(channel) => channel,
            Err((state, reason)) => return context.end_restored(stored, state, reason),
        };
        let sender = match stored.via.as_str() {
            IDENTIFICATION => OWN_SENDER,
            _ => context.pages.sender(stored.sender.as_ref()),
        };
        let since = stored.queued_at.unwrap_or(stored.arrived_at);
        let job = job_for(
            id,
            &stored.page,
            &stored.route,
            sender,
            now.time(since).min(now.steady),
        );
        let encoded = Encoded::of(&stored.page);
        let mut entry = Entry::new(job, channel, encoded, &stored.lifetime, stored.repeat_of);
        match stored.queued_at {
            Some(at) => {
                context.pages.queue_time(at);
                entry.joined = true;
            }
            None => entry.apply_hold(now),
        }
        if let Some(timing) = entry
            .live
            .timing
            .as_mut()
            .filter(|timing| timing.repeat_of.is_some())
        {
            // A repeat is held for a span, which a step of the clock must not change.
            timing.not_before = None;
        }
        let due = entry.job.arrival;
        entry.live.resends = stored.resends.try_into().unwrap_or(u16::MAX);
        entry.live.cancel_asked = stored.cancel_asked;
        entry.live.in_doubt = stored.resends > 0 || is_doubted && due <= now.steady;
        if let Some(work) = work.get_mut(channel.0).filter(|_| due <= now.steady) {
            let airtime = self.channels[channel.0].scheduler.airtime_alone(&entry.job);
            work.add(due, stored.lifetime.repeats + 1, airtime);
        }
        self.channels[channel.0].requeue(context, entry);
    }
}

/// The latest time that the last run's clock is known to have shown.
fn latest_time(saved: &SavedState, channels: &[Channel]) -> Option<Timestamp> {
    // A radio with no clock reports a transmission as sent up to a lead before it ends.
    let lead = channels.iter().map(Channel::lead).max().unwrap_or_default();
    let carrier = saved
        .carriers
        .last()
        .and_then(|last| last.ended_at.checked_sub(lead).ok());
    let seen = saved.clock.as_ref().map(|clock| clock.seen_at);
    [carrier, seen, saved.last_queued_at].into_iter().max()?
}
