//! Whose turn it is, when several senders wait at one priority.
//!
//! This is start-time fair queueing, with a page as the unit. Each sender holds the number of the
//! round in which it goes next, and the lowest goes first. A sender that was away starts in the
//! current round, so it neither waits behind a backlog nor saves turns up.
//!
//! Pages to one pager keep their order whoever sent them, so a sender whose page stands behind
//! another's spends its turn on that one. If it has other pages, they get every second turn.

use std::collections::{BTreeMap, BTreeSet};

use super::{Job, SenderId, passes::Passes};
use crate::air::page::{Address, Priority};

/// Unless it is urgent, a sender's oldest page goes next once so many of its later ones have passed it.
const MAX_PASSES: u32 = 32;
/// How far to look among a sender's pages for one that stands behind no other sender's.
const LOOK_AHEAD: usize = 64;

/// One sender's waiting pages at one priority, and its next turn.
#[derive(Debug, Default)]
struct SenderQueue {
    turn: u64,
    /// Each waiting page's address, keyed by the job's `order`.
    pages: BTreeMap<u64, Address>,
    /// How often its oldest page has been passed.
    passed: u32,
    /// Its last turn went to another sender's page.
    lent: bool,
    /// Kept for urgent pages only.
    passes: Option<Passes>,
    /// Its first urgent page came after its turn in the round, so it opens the next round.
    opens_round: bool,
}

impl SenderQueue {
    /// Whether its next turn is for its oldest page.
    fn is_overdue(&self) -> bool {
        match &self.passes {
            Some(passes) => passes.is_used_up() || self.lent,
            None => self.passed >= MAX_PASSES,
        }
    }
}

/// The fair-queueing state of the senders that wait at one priority.
#[derive(Debug, Default)]
pub(super) struct SenderTurns {
    senders: BTreeMap<SenderId, SenderQueue>,
    /// Each page's sender, by its address and order.
    by_pager: BTreeMap<(Address, u64), SenderId>,
    round: u64,
}

impl SenderTurns {
    pub(super) fn add(&mut self, job: &Job) {
        let queue = self.senders.entry(job.sender).or_default();
        let is_urgent = job.priority == Priority::Urgent;
        if queue.pages.is_empty() {
            queue.opens_round = is_urgent && queue.turn > self.round;
            queue.turn = queue.turn.max(self.round);
        }
        if is_urgent {
            queue.passes.get_or_insert_default().add(job.order);
        }
        queue.pages.insert(job.order, job.address);
        self.by_pager.insert((job.address, job.order), job.sender);
    }

    pub(super) fn remove(&mut self, job: &Job) {
        self.by_pager.remove(&(job.address, job.order));
        if let Some(queue) = self.senders.get_mut(&job.sender) {
            if queue.pages.keys().next() == Some(&job.order) {
                queue.passed = 0;
            }
            queue.pages.remove(&job.order);
            if let Some(passes) = &mut queue.passes {
                passes.remove(job.order);
            }
        }
    }

    /// Spends a turn on `job`, which is about to leave.
    pub(super) fn charge(&mut self, job: &Job) {
        let gains = |&sender: &SenderId| {
            // A page that only fills idles must not cost an overdue urgent page its turn.
            if job.priority == Priority::Urgent && self.senders[&sender].is_overdue() {
                return self.wanted_pages(sender, 1) == [(job.order, job.address)];
            }
            sender == job.sender || self.owed_page(sender).is_none()
        };
        // A lone sender's backlog for one pager need not be walked at each page.
        let most = if self.is_contested() { usize::MAX } else { 1 };
        let pages = self.pages_to(job.address).take(most);
        let waiting: BTreeSet<_> = pages.map(|(_, sender)| sender).collect();
        let payer = waiting
            .into_iter()
            .filter(gains)
            .min_by_key(|sender| (self.senders[sender].turn, *sender != job.sender));
        let Some((payer, queue)) =
            payer.and_then(|payer| Some((payer, self.senders.get_mut(&payer)?)))
        else {
            return;
        };
        self.round = self.round.max(queue.turn);
        queue.turn = self.round + 1;
        (queue.lent, queue.opens_round) = (payer != job.sender, false);
        let helps_oldest = queue.pages.values().next() == Some(&job.address);
        queue.passed = if helps_oldest { 0 } else { queue.passed + 1 };
    }

    /// The page of its own that a sender gets next, because its last turn went to another's.
    fn owed_page(&self, sender: SenderId) -> Option<(u64, Address)> {
        let queue = self.senders.get(&sender).filter(|queue| queue.lent)?;
        let mut pages = queue
            .pages
            .iter()
            .take(LOOK_AHEAD)
            .map(|(&order, &address)| (order, address));
        pages.find(|&page| self.first_page_to(page.1) == Some(page))
    }

    /// At most `share` pages on which the sender would spend its turn, the most wanted first.
    fn wanted_pages(&self, sender: SenderId, share: usize) -> Vec<(u64, Address)> {
        if let Some(page) = self.owed_page(sender) {
            return vec![page];
        }
        let queue = &self.senders[&sender];
        let pages = queue
            .pages
            .values()
            .take(if queue.is_overdue() { 1 } else { share });
        pages
            .filter_map(|&address| self.first_page_to(address))
            .collect()
    }

    fn pages_to(&self, address: Address) -> impl Iterator<Item = (u64, SenderId)> {
        let pages = self.by_pager.range((address, 0)..=(address, u64::MAX));
        pages.map(|(&(_, order), &sender)| (order, sender))
    }

    fn first_page_to(&self, address: Address) -> Option<(u64, Address)> {
        self.pages_to(address)
            .next()
            .map(|(order, _)| (order, address))
    }

    /// Each sender that has a page, with its turn and the order of its oldest.
    fn waiting(&self) -> impl Iterator<Item = (u64, u64, SenderId)> {
        let place = |(&sender, queue): (&SenderId, &SenderQueue)| {
            Some((queue.turn, *queue.pages.keys().next()?, sender))
        };
        self.senders.iter().filter_map(place)
    }

    /// The round in which a sender that waits goes next.
    pub(super) fn turn_of(&self, sender: SenderId) -> u64 {
        self.senders.get(&sender).map_or(0, |queue| queue.turn)
    }

    pub(super) fn is_contested(&self) -> bool {
        self.waiting().nth(1).is_some()
    }

    /// Whether some sender's next turn is for its oldest page.
    pub(super) fn has_overdue(&self) -> bool {
        (self.waiting()).any(|(.., sender)| self.senders[&sender].is_overdue())
    }

    /// The order and address of the page that goes first in the current round, if one must. Otherwise
    /// each other sender could go twice before it: at the end of one round and the start of the
    /// next.
    pub(super) fn round_opener(&self) -> Option<(u64, Address)> {
        let sender = self.next_sender()?;
        self.leader().filter(|_| self.senders[&sender].opens_round)
    }

    fn next_sender(&self) -> Option<SenderId> {
        let rank = |&(turn, order, sender): &(u64, u64, SenderId)| {
            (turn, !self.senders[&sender].opens_round, order)
        };
        self.waiting().min_by_key(rank).map(|(.., sender)| sender)
    }

    /// The rounds in which some sender goes next, in order.
    pub(super) fn rounds(&self) -> BTreeSet<u64> {
        self.waiting().map(|(turn, ..)| turn).collect()
    }

    /// The order and address of at most `most` pages that may go in `round`, shared among its senders.
    pub(super) fn candidates(&self, round: u64, most: usize) -> BTreeMap<u64, Address> {
        let mut senders: Vec<_> = self.waiting().filter(|&(turn, ..)| turn == round).collect();
        senders.sort_unstable();
        senders.truncate(most);
        let wanted_pages =
            |&(.., sender): &(u64, u64, SenderId)| self.wanted_pages(sender, most / senders.len());
        senders.iter().flat_map(wanted_pages).collect()
    }

    /// The order and address of the page with the best right to go next.
    pub(super) fn leader(&self) -> Option<(u64, Address)> {
        self.wanted_pages(self.next_sender()?, 1).pop()
    }
}
