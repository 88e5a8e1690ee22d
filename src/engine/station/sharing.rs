//! The station's part in a network: it keys only with a permit, and tells how far its pages have come.

use std::{mem, ops::Range, sync::Arc, time::Duration};

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::{
    ChannelId, Diversions, Effect, End, Hearing, NewAddress, NewPage, Now, Progress, Replica,
    State, Station, channel::Channel, context::Context, pages::Entry,
};
use crate::{
    air::page::{Address, Priority},
    engine::schedule::Slots,
};

/// All the page ids that a network may give out. A station that has left one goes on above them.
pub(crate) const NETWORK_IDS: Range<u64> = 1_000_000_000..9_001_000_000_000_000;
/// Each station of a network has a block of so many ids.
pub(crate) const ID_BLOCK: u64 = 10_000_000_000;

/// A page's place in the order of arrival. Each station counts within its own block of ids, and
/// keeps that count level with the clock and with the other stations' counts.
pub(crate) fn place_of(id: u64) -> u64 {
    match id < NETWORK_IDS.end {
        true => id % ID_BLOCK,
        false => id,
    }
}

/// Sorts ids in the order of arrival.
pub(crate) fn arrival_order(id: u64) -> (u64, u64) {
    (place_of(id), id)
}

/// A station's site in its network, and the first of its own ids.
#[derive(Debug, Clone)]
pub(crate) struct Membership {
    pub(crate) site: Arc<str>,
    pub(crate) first_id: u64,
}

/// Whether the station may key.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Permit {
    /// Another station may be airing the site's pages, so this one ends none of them.
    Standby,
    Withheld,
    /// The carrier must be off when either clock gets there. Only the wall clock counts a
    /// suspension.
    Until(Now),
    /// The station may key in these slots, in place of the schedule's.
    Reserved(Slots),
    Unlimited,
}

impl Permit {
    /// A station stops at least this long before its permit ends, for a thread that wakes late.
    pub(crate) const MIN_MARGIN: Duration = Duration::from_millis(1500);
}

/// What the network tells the station.
#[derive(Debug)]
pub(crate) enum Order {
    Permit(Permit),
    Follow(Box<Replica>),
    /// New ids are to come after this place in the order of arrival.
    CountFrom(u64),
    /// The network no longer has this page, so nobody can say whether it is still wanted.
    Abandon(u64),
    /// This page was abandoned, or given up at a site that is off the air.
    WarnOfLoss(u64, Address, Priority),
    /// The site is taken over from another station.
    Inherit(Vec<AirMemory>),
    /// Another station's list, or etcd's.
    Diversions(Arc<Diversions>),
}

/// What the station tells the network.
#[derive(Debug)]
pub(crate) enum Report {
    /// A page that is on this station's disk, and nowhere else yet.
    Accepted(Box<NewPage>),
    /// `end` is set only when the page itself has just ended.
    Progress(u64, Progress),
    Heard(u64, Hearing),
    /// A page of this series was taken off the air, and may have ended elsewhere meanwhile.
    Cut(u64),
    /// What is left of this series goes to another pager.
    Readdressed(u64, Box<NewAddress>),
}

/// A channel's duty cycle, identification and silence, for the station that takes it over.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct AirMemory {
    pub(crate) channel: Arc<str>,
    /// Each transmission's end and length, oldest first.
    pub(crate) spent: Vec<(Timestamp, Duration)>,
    /// The start of a transmission that `spent` lacks.
    pub(crate) keyed_at: Option<Timestamp>,
    pub(crate) identified_at: Option<Timestamp>,
    pub(crate) unidentified_since: Option<Timestamp>,
    /// For how long its pages have waited in vain.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) missed_for: Option<Duration>,
}

/// The station at one moment, as far as the network cares.
#[derive(Debug)]
pub(crate) struct Condition {
    pub(crate) now: Now,
    /// The reports since the last condition.
    pub(crate) reports: Vec<Report>,
    pub(crate) channels: Vec<ChannelCondition>,
    /// A transmitter could not be unkeyed.
    pub(crate) is_stuck: bool,
    pub(crate) air: Vec<AirMemory>,
    pub(crate) diversions: Arc<Diversions>,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct ChannelCondition {
    /// Why the channel could not air even with a permit.
    pub(crate) fault: Option<String>,
    /// Why a new page would wait, in words that any sender may be told.
    pub(crate) obstacle: Option<String>,
    /// Set while due pages have waited too long. Another station would be no better off.
    pub(crate) silence: Option<String>,
    pub(crate) is_inhibited: bool,
    pub(crate) is_keyed: bool,
}

impl Context {
    pub(super) fn report(&mut self, report: Report) {
        if self.network.is_some() {
            if self.reports.is_empty() {
                self.effects.push(Effect::WakeNetwork);
            }
            self.reports.push(report);
        }
    }

    /// Page `id` has ended, and `next` repeats it.
    pub(super) fn report_end(
        &mut self,
        id: u64,
        repeat_of: Option<u64>,
        end: End,
        next: Option<&Entry>,
    ) {
        let progress = Progress {
            left: next.map_or(0, |next| next.live.airings_left()),
            due: next.map(|next| self.now.timestamp(next.job.arrival)),
            repeats_cancelled: repeat_of.is_some() && end.state == State::Cancelled,
            end: repeat_of.is_none().then_some(end),
        };
        self.report(Report::Progress(repeat_of.unwrap_or(id), progress));
    }

    /// Whether a page for these sites is to air here. One that names none is from outside a network.
    pub(super) fn is_for_here(&self, sites: &[Arc<str>]) -> bool {
        sites.is_empty() || (self.network.as_ref()).is_none_or(|own| sites.contains(&own.site))
    }

    /// Makes the next id come after a page at `place`.
    pub(super) fn count_ids_from(&mut self, place: u64) {
        // Whatever another station writes, this one's block must not run out.
        const MAX_PLACE: u64 = ID_BLOCK / 2;
        if let Some(own) = &self.network {
            self.pages.last_id = (self.pages.last_id).max(own.first_id + place.min(MAX_PLACE));
        }
    }
}

impl Station {
    pub(crate) fn condition(&mut self, now: Now) -> Condition {
        let (channels, reports) = (&self.channels, mem::take(&mut self.context.reports));
        let describe = |channel: &Channel| ChannelCondition {
            fault: (channel.radio_fault(now))
                .or_else(|| channel.schedule_fault.clone())
                .or_else(|| self.context.licence_fault(now.wall)),
            obstacle: self.obstacle_on(channel, now),
            silence: channel.silence_fault(&self.context, now),
            is_inhibited: channel.is_inhibited(),
            is_keyed: channel.may_be_on_the_air(),
        };
        Condition {
            now,
            reports,
            channels: channels.iter().map(describe).collect(),
            is_stuck: channels.iter().any(|channel| channel.health.may_be_keyed()),
            air: channels.iter().map(|it| it.air_memory(now)).collect(),
            diversions: self.diversions(),
        }
    }

    pub(super) fn follow_network(&mut self, order: Order) {
        let now = self.context.now.steady;
        match order {
            Order::Permit(permit) => {
                let before = mem::replace(&mut self.context.permit, permit);
                if matches!(permit, Permit::Reserved(_)) {
                    self.context.taken_over_at = Some(now);
                }
                for channel in &mut self.channels {
                    channel.follow_permit(&mut self.context, before);
                }
                if matches!(before, Permit::Standby | Permit::Reserved(_)) {
                    self.take_up_parked_pages();
                }
            }
            Order::Follow(replica) => self.follow_replica(*replica),
            Order::CountFrom(place) => self.context.count_ids_from(place),
            Order::Abandon(series) => self.abandon(series),
            Order::WarnOfLoss(id, address, priority) => {
                (self.context).warn_of_lost_page(id, address, priority, State::Failed)
            }
            Order::Diversions(other) => self.merge_diversions(&other),
            Order::Inherit(memories) => {
                self.context.taken_over_at = Some(now);
                for memory in memories {
                    if let Ok(ChannelId(index)) = self.channel_named(&memory.channel) {
                        self.channels[index].inherit(&mut self.context, &memory);
                    }
                }
            }
        }
    }
}
