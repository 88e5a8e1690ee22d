//! The pages that etcd or another station has still to be told of, in the order of their need.

use std::{
    collections::{BTreeSet, HashMap},
    time::Duration,
};

use crate::engine::schedule::Time;

/// What has waited longer is a backlog, which holds up nothing newer.
const FRESH: Duration = Duration::from_secs(2);

#[derive(Debug, Default)]
pub(super) struct Outbox {
    places: HashMap<u64, (bool, Time)>,
    order: BTreeSet<(bool, Time, u64)>,
}

impl Outbox {
    /// The page is not sent before `due`.
    pub(super) fn add(&mut self, id: u64, is_urgent: bool, due: Time) {
        self.remove(id);
        self.places.insert(id, (is_urgent, due));
        self.order.insert((is_urgent, due, id));
    }

    pub(super) fn remove(&mut self, id: u64) {
        if let Some((is_urgent, due)) = self.places.remove(&id) {
            self.order.remove(&(is_urgent, due, id));
        }
    }

    pub(super) fn contains(&self, id: u64) -> bool {
        self.places.contains_key(&id)
    }

    /// Up to `limit` fresh pages or, if there are none, of the backlog. Urgent ones come first.
    pub(super) fn next(&self, now: Time, limit: usize) -> Vec<u64> {
        let between = |from: Time, to: Time| {
            let lane = |urgent| (self.order).range((urgent, from, 0)..=(urgent, to, u64::MAX));
            Vec::from_iter(lane(true).chain(lane(false)).take(limit).map(|it| it.2))
        };
        match between(now - FRESH, now) {
            fresh if fresh.is_empty() => between(now - Duration::MAX, now),
            fresh => fresh,
        }
    }
}
