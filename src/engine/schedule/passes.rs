//! How far a sender's later urgent pages may pass its earlier ones, to save idles.
//!
//! A page's limit is fixed when it arrives, so no later page can raise it. Whatever passes a page
//! passes the oldest too. So it is enough to hold the oldest to the lowest limit of all.

use std::collections::{BTreeMap, VecDeque};

/// With half of this, a group of 20 pages can take 6% more airtime.
const BASE_PASSES: u64 = 16;

/// How many later pages may pass one that arrives behind `earlier` pages of its sender.
pub(super) fn max_passes(earlier: u64) -> u64 {
    match earlier {
        0 => 0,
        _ => BASE_PASSES + earlier,
    }
}

/// Counts the passes among one sender's waiting urgent pages.
#[derive(Debug, Default)]
pub(super) struct Passes {
    /// How many pages have left.
    left: u64,
    /// By each page's order, how many would leave before it if none passed it.
    places: BTreeMap<u64, Option<u64>>,
    /// The order and limit of each page whose limit is lower than that of all later ones.
    limits: VecDeque<(u64, u64)>,
}

impl Passes {
    pub(super) fn add(&mut self, order: u64) {
        let earlier = self.places.len() as u64;
        if self.places.range(order..).next().is_some() {
            // It returns from a cut or a gap, and goes as soon as it is the oldest.
            self.places.insert(order, None);
            return;
        }
        let limit = max_passes(earlier);
        while (self.limits.back()).is_some_and(|&(last, other)| other >= limit || last >= order) {
            self.limits.pop_back();
        }
        self.limits.push_back((order, limit));
        self.places.insert(order, Some(self.left + earlier));
    }

    pub(super) fn remove(&mut self, order: u64) {
        self.left += u64::from(self.places.remove(&order).is_some());
        let oldest = self.places.keys().next().copied().unwrap_or(u64::MAX);
        while (self.limits.front()).is_some_and(|&(order, _)| order < oldest) {
            self.limits.pop_front();
        }
    }

    /// Whether the oldest page may be passed no more.
    pub(super) fn is_used_up(&self) -> bool {
        let limit = self.limits.front().map_or(0, |&(_, limit)| limit);
        let passed = |place: u64| self.left.saturating_sub(place);
        (self.places.values().next())
            .is_some_and(|place| place.is_none_or(|it| passed(it) >= limit))
    }
}
