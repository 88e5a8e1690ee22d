//! The pages that etcd or another station has still to be told of, in the order of their need.

use std::{
    collections::{BTreeSet, HashMap},
    time::Duration,
};

use crate::engine::schedule::Time;

/// What has waited longer is a backlog.
const FRESH: Duration = Duration::from_secs(2);

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Need {
    UrgentPage,
    /// An end or a cancellation keeps a page from airing again.
    Update,
    Page,
}

#[derive(Debug, Default)]
pub(super) struct Outbox {
    places: HashMap<u64, (Need, Time)>,
    order: BTreeSet<(Need, Time, u64)>,
    /// Fresh pages and the backlog take turns, so that neither holds up the other for long.
    is_backlogs_turn: bool,
}

impl Outbox {
    /// The page is not sent before `due`.
    pub(super) fn add(&mut self, id: u64, need: Need, due: Time) {
        self.remove(id);
        self.places.insert(id, (need, due));
        self.order.insert((need, due, id));
    }

    pub(super) fn remove(&mut self, id: u64) {
        if let Some((need, due)) = self.places.remove(&id) {
            self.order.remove(&(need, due, id));
        }
    }

    pub(super) fn contains(&self, id: u64) -> bool {
        self.places.contains_key(&id)
    }

    /// Up to `limit` pages that are due, all fresh or all of the backlog.
    pub(super) fn next(&self, now: Time, limit: usize) -> Vec<u64> {
        let between = |(from, to): (Time, Time)| {
            let lane = |need| self.order.range((need, from, 0)..=(need, to, u64::MAX));
            let lanes = [Need::UrgentPage, Need::Update, Need::Page].into_iter();
            Vec::from_iter(lanes.flat_map(lane).take(limit).map(|it| it.2))
        };
        let mut spans = [(now - FRESH, now), (now - Duration::MAX, now - FRESH)];
        spans.rotate_left(self.is_backlogs_turn.into());
        (spans.into_iter().map(between).find(|it| !it.is_empty())).unwrap_or_default()
    }

    /// Call it when a piece that has this page has been sent.
    pub(super) fn pass_turn(&mut self, id: u64, now: Time) {
        self.is_backlogs_turn = (self.places.get(&id)).is_some_and(|it| now.since(it.1) < FRESH);
    }
}
