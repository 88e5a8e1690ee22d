//! Pagers that need a gap between their pages.
//!
//! Such a pager has at most one job in the queues, and none during its gap. The others wait here,
//! where no packer sees them, so they hold nobody up.

use std::{
    cmp::Reverse,
    collections::{BTreeMap, BTreeSet},
};

use super::{Job, Time};
use crate::air::page::{Address, Priority};

/// The sort key of a job that is kept out. The least goes first.
type Key = (Reverse<Priority>, u64);

fn key(job: &Job) -> Key {
    (Reverse(job.priority), job.order)
}

/// One pager's current gap and waiting jobs.
#[derive(Debug, Default)]
struct Pager {
    gap_ends: Option<Time>,
    in_queues: Option<Job>,
    kept_out: BTreeMap<Key, Job>,
}

/// The pagers that need a gap, and the jobs that are kept out of the queues for them.
#[derive(Debug, Default)]
pub(super) struct Gaps {
    pagers: BTreeMap<Address, Pager>,
    ends: BTreeSet<(Time, Address)>,
    /// When each pager's last gap ended.
    pub(super) ended: BTreeMap<Address, Time>,
    /// How many jobs are kept out, by priority.
    kept_out: [usize; Priority::ALL.len()],
}

/// What the queues must do for a pager.
#[derive(Debug)]
pub(super) enum QueueMove {
    TakeOut(Job),
    LetIn(Job),
}

impl Gaps {
    pub(super) fn governs(&self, job: &Job) -> bool {
        !job.gap().is_zero() || self.pagers.contains_key(&job.address)
    }

    pub(super) fn is_in_gap(&self, address: Address) -> bool {
        (self.pagers.get(&address)).is_some_and(|pager| pager.gap_ends.is_some())
    }

    pub(super) fn keep_out(&mut self, job: Job) {
        let pager = self.pagers.entry(job.address).or_default();
        pager.kept_out.insert(key(&job), job);
        self.kept_out[job.priority.index()] += 1;
    }

    /// Forgets a job, and says whether it was being kept out.
    pub(super) fn forget(&mut self, job: &Job) -> bool {
        let Some(pager) = self.pagers.get_mut(&job.address) else {
            return false;
        };
        pager.in_queues.take_if(|own| own.order == job.order);
        let was_kept_out = pager.kept_out.remove(&key(job)).is_some();
        self.kept_out[job.priority.index()] -= usize::from(was_kept_out);
        was_kept_out
    }

    pub(super) fn begin(&mut self, address: Address, ends: Time) {
        self.withdraw(address);
        self.pagers.entry(address).or_default().gap_ends = Some(ends);
        self.ends.insert((ends, address));
    }

    pub(super) fn withdraw(&mut self, address: Address) {
        if let Some(ends) = (self.pagers.get_mut(&address)).and_then(|pager| pager.gap_ends.take())
        {
            self.ends.remove(&(ends, address));
        }
    }

    pub(super) fn next_end(&self) -> Option<Time> {
        self.ends.first().map(|&(time, _)| time)
    }

    /// Ends one gap that is over.
    pub(super) fn end_one(&mut self, now: Time) -> Option<Address> {
        self.next_end().filter(|&end| end <= now)?;
        let (end, address) = self.ends.pop_first()?;
        self.ended.insert(address, end);
        self.pagers.get_mut(&address)?.gap_ends = None;
        Some(address)
    }

    /// After any change to a pager, call this until it gives nothing.
    pub(super) fn next_move(&mut self, address: Address) -> Option<QueueMove> {
        let pager = self.pagers.get_mut(&address)?;
        let is_free = pager.gap_ends.is_none();
        let best = pager.kept_out.first_key_value().map(|(&key, _)| key);
        match pager.in_queues {
            Some(job) if is_free && best.is_none_or(|best| key(&job) < best) => None,
            Some(job) => {
                pager.in_queues = None;
                self.keep_out(job);
                Some(QueueMove::TakeOut(job))
            }
            None if !is_free => None,
            None => {
                let Some((_, job)) = pager.kept_out.pop_first() else {
                    self.pagers.remove(&address);
                    return None;
                };
                pager.in_queues = Some(job);
                self.kept_out[job.priority.index()] -= 1;
                Some(QueueMove::LetIn(job))
            }
        }
    }

    pub(super) fn len(&self, priority: Priority) -> usize {
        self.kept_out[priority.index()]
    }

    pub(super) fn jobs(&self) -> impl Iterator<Item = &Job> {
        (self.pagers.values()).flat_map(|pager| pager.kept_out.values())
    }
}
