//! Counts of pages by their ends.

use std::collections::BTreeMap;

use jiff::tz::TimeZone;
use serde::{Deserialize, Serialize};

use crate::engine::station::{PageRecord, State};

named_enum! {
    pub(crate) enum TotalBy as "total" {
        Sender = "sender",
        Group = "group",
        Day = "day",
    }
}

/// `pages` is the sum of the states. `unheard` ones are among the aired.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct Counts {
    pub(crate) pages: u64,
    pub(crate) queued: u64,
    pub(crate) aired: u64,
    pub(crate) expired: u64,
    pub(crate) cancelled: u64,
    pub(crate) displaced: u64,
    pub(crate) failed: u64,
    pub(crate) unheard: u64,
}

impl Counts {
    pub(crate) fn add(&mut self, page: &PageRecord) {
        self.pages += 1;
        self.unheard += u64::from(page.heard == Some(false));
        *match page.state {
            State::Queued => &mut self.queued,
            State::Aired => &mut self.aired,
            State::Expired => &mut self.expired,
            State::Cancelled => &mut self.cancelled,
            State::Displaced => &mut self.displaced,
            State::Failed => &mut self.failed,
        } += 1;
    }

    pub(crate) fn by_name(&self) -> [(&'static str, u64); 8] {
        [
            ("pages", self.pages),
            ("queued", self.queued),
            ("aired", self.aired),
            ("expired", self.expired),
            ("cancelled", self.cancelled),
            ("displaced", self.displaced),
            ("failed", self.failed),
            ("unheard", self.unheard),
        ]
    }
}

#[derive(Debug)]
pub(crate) struct Totals {
    by: TotalBy,
    zone: TimeZone,
    counts: BTreeMap<Option<String>, Counts>,
}

#[derive(Debug, Serialize)]
pub(crate) struct Total {
    /// `None` for pages with no sender, or no group.
    pub(crate) key: Option<String>,
    #[serde(flatten)]
    pub(crate) counts: Counts,
}

impl Totals {
    /// A page counts for the day in `zone` on which it arrived.
    pub(crate) fn new(by: TotalBy, zone: TimeZone) -> Self {
        let counts = BTreeMap::new();
        Self { by, zone, counts }
    }

    pub(crate) fn add(&mut self, page: &PageRecord) {
        let key = match self.by {
            TotalBy::Sender => page.sender.clone(),
            TotalBy::Group => page.addressee.group.clone(),
            TotalBy::Day => Some(self.zone.to_datetime(page.arrived_at).date().to_string()),
        };
        self.counts.entry(key).or_default().add(page);
    }

    pub(crate) fn rows(self) -> Vec<Total> {
        let each = self.counts.into_iter();
        each.map(|(key, counts)| Total { key, counts }).collect()
    }
}
