//! The log of who did what, and of what the station refused or suffered.

use std::{collections::BTreeMap, sync::Arc, time::Duration};

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::{
    Change, Station,
    context::{Context, RunState},
};
use crate::engine::schedule::Time;

/// So many of a sender's refusals for one cause get an event each, in each period. The rest share one.
const REFUSALS_LISTED: u64 = 10;
const PERIOD: Duration = Duration::from_secs(60);
/// While the disk fails, no event is kept beyond so many changes, so that memory stays bounded.
const MAX_UNSAVED: usize = 10_000;

named_enum! {
    pub(crate) enum EventKind as "kind" {
        Started = "started",
        Stopped = "stopped",
        Cancelled = "cancelled",
        Inhibited = "inhibited",
        Resumed = "resumed",
        Diverted = "diverted",
        Lifted = "lifted",
        Reviewed = "reviewed",
        Reloaded = "reloaded",
        Refused = "refused",
        Unhealthy = "unhealthy",
        Warning = "warning",
        Recovered = "recovered",
    }
}

/// An entry in the event log. It never quotes a page's text.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct EventRecord {
    /// 0 until it is stored.
    pub(crate) id: u64,
    pub(crate) at: Timestamp,
    pub(crate) kind: EventKind,
    /// The sender that caused it, if one did and has a name.
    pub(crate) by: Option<Arc<str>>,
    pub(crate) page: Option<u64>,
    pub(crate) detail: String,
}

impl EventRecord {
    pub(crate) fn new(
        kind: EventKind,
        by: Option<Arc<str>>,
        detail: impl Into<String>,
        at: Timestamp,
    ) -> Self {
        Self {
            id: 0,
            at,
            kind,
            by,
            page: None,
            detail: detail.into(),
        }
    }
}

/// A request that was not met.
#[derive(Debug)]
pub(crate) struct Refused {
    /// One of a few fixed words.
    pub(crate) cause: &'static str,
    /// It asked for pages, and so is counted in the status.
    pub(crate) is_page: bool,
    pub(crate) by: Option<Arc<str>>,
    pub(crate) detail: String,
}

/// The refusals of the current period, by sender and cause.
#[derive(Debug, Default)]
pub(super) struct RefusalCounts {
    counts: BTreeMap<(Option<Arc<str>>, &'static str), u64>,
    since: Time,
}

impl Station {
    pub(super) fn log_event(&mut self, event: EventRecord) {
        if self.commits.fault.is_none() || self.context.unsaved.len() < MAX_UNSAVED {
            self.context.record(Change::Event(event.into()));
        }
    }

    pub(super) fn log_refusal(&mut self, refused: Refused) {
        let Refused {
            cause,
            is_page,
            by,
            detail,
        } = refused;
        let Context { counters, now, .. } = &mut self.context;
        if is_page {
            *counters.refused.entry(cause.into()).or_default() += 1;
        }
        if self.refusals.counts.is_empty() {
            self.refusals.since = now.steady;
        }
        let count = self.refusals.counts.entry((by.clone(), cause)).or_default();
        *count += 1;
        if *count <= REFUSALS_LISTED {
            let event = EventRecord::new(EventKind::Refused, by, detail, now.wall);
            self.log_event(event);
        }
    }

    /// Call it after each event.
    pub(super) fn sum_up_refusals(&mut self) {
        let now = self.context.now;
        if now.steady < self.refusals.since + PERIOD && self.context.run == RunState::Serving {
            return;
        }
        for ((by, cause), count) in std::mem::take(&mut self.refusals.counts) {
            if count > REFUSALS_LISTED {
                let more = count - REFUSALS_LISTED;
                let detail = format!("{cause}: {more} more requests in the last minute");
                self.log_event(EventRecord::new(EventKind::Refused, by, detail, now.wall));
            }
        }
    }
}
