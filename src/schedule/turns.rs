//! Whose turn it is, when several senders wait at one priority.
//!
//! This is start-time fair queueing, with a page as the unit. Each sender holds the number of the
//! round in which it goes next, and the lowest goes first. A sender that was away starts in the
//! current round, so it neither waits behind a backlog nor saves turns up.
//!
//! Pages to one pager keep their order whoever sent them, so a sender whose page stands behind
//! another's spends its turn on that one.

use std::collections::{BTreeMap, BTreeSet};

use super::{Job, SenderId};
use crate::page::Ric;

/// A sender's oldest page goes next once so many of its turns have gone to others.
const PATIENCE: u32 = 32;

#[derive(Debug, Default)]
struct Lane {
    turn: u64,
    /// By order.
    pages: BTreeMap<u64, Ric>,
    turns_since_oldest_left: u32,
}

#[derive(Debug, Default)]
pub(super) struct Turns {
    lanes: BTreeMap<SenderId, Lane>,
    /// Each page's sender, by its RIC and order.
    by_pager: BTreeMap<(u32, u64), SenderId>,
    round: u64,
}

impl Turns {
    pub(super) fn add(&mut self, job: &Job) {
        let lane = self.lanes.entry(job.sender).or_default();
        if lane.pages.is_empty() {
            lane.turn = lane.turn.max(self.round);
        }
        lane.pages.insert(job.order, job.ric);
        self.by_pager.insert((job.ric.get(), job.order), job.sender);
    }

    pub(super) fn remove(&mut self, job: &Job) {
        self.by_pager.remove(&(job.ric.get(), job.order));
        if let Some(lane) = self.lanes.get_mut(&job.sender) {
            if lane.pages.keys().next() == Some(&job.order) {
                lane.turns_since_oldest_left = 0;
            }
            lane.pages.remove(&job.order);
        }
    }

    /// Spends a turn on `job`, which is about to leave.
    pub(super) fn charge(&mut self, job: &Job) {
        let payer = self
            .pages_to(job.ric)
            .map(|(_, sender)| sender)
            .min_by_key(|sender| self.lanes[sender].turn);
        if let Some(lane) = payer.and_then(|sender| self.lanes.get_mut(&sender)) {
            self.round = self.round.max(lane.turn);
            lane.turn = self.round + 1;
            lane.turns_since_oldest_left += 1;
        }
    }

    fn pages_to(&self, ric: Ric) -> impl Iterator<Item = (u64, SenderId)> {
        let pages = self.by_pager.range((ric.get(), 0)..=(ric.get(), u64::MAX));
        pages.map(|(&(_, order), &sender)| (order, sender))
    }

    fn first_page_to(&self, ric: Ric) -> Option<(u64, Ric)> {
        self.pages_to(ric).next().map(|(order, _)| (order, ric))
    }

    fn waiting(&self) -> impl Iterator<Item = &Lane> {
        self.lanes.values().filter(|lane| !lane.pages.is_empty())
    }

    pub(super) fn is_contested(&self) -> bool {
        self.waiting().nth(1).is_some()
    }

    /// The rounds in which some sender goes next, in order.
    pub(super) fn rounds(&self) -> BTreeSet<u64> {
        self.waiting().map(|lane| lane.turn).collect()
    }

    /// The order and RIC of at most `most` pages that may go in `round`, shared among its senders.
    pub(super) fn candidates(&self, round: u64, most: usize) -> BTreeMap<u64, Ric> {
        let mut lanes: Vec<_> = self.waiting().filter(|lane| lane.turn == round).collect();
        lanes.sort_unstable_by_key(|lane| lane.pages.keys().next());
        lanes.truncate(most);
        let offered = lanes.iter().flat_map(|lane| {
            let overdue = lane.turns_since_oldest_left >= PATIENCE;
            let share = if overdue { 1 } else { most / lanes.len() };
            lane.pages.values().take(share)
        });
        offered.filter_map(|&ric| self.first_page_to(ric)).collect()
    }

    /// The order and RIC of the page with the best right to go next.
    pub(super) fn leader(&self) -> Option<(u64, Ric)> {
        let lane = self
            .waiting()
            .min_by_key(|lane| (lane.turn, lane.pages.keys().next()))?;
        self.first_page_to(*lane.pages.values().next()?)
    }
}
