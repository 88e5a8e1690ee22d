//! The queues of each baud, and whose turn it is.
//!
//! A change of baud costs a preamble and the rest of a batch, so a transmission goes on with its
//! own baud's pages until another baud has the better right. A higher priority has that at once if
//! it is urgent, and otherwise after a short wait. At one priority the bauds share the airtime
//! equally, in long turns, so that none is starved by another's backlog.

use std::{cmp::Reverse, time::Duration};

use super::{Job, Packer, Time, policy::Preference, queues::Queues};
use crate::air::{
    page::{Baud, Priority},
    protocol::Speed,
};

/// How long a page that is not urgent lets lower ones go on at another baud.
const MAX_WAIT_FOR_BAUD: Duration = Duration::from_secs(6);
const URGENT_TURN: Duration = Duration::from_secs(2);
const PRIORITY_TURN: Duration = Duration::from_secs(6);

/// One set of queues for each baud, with the airtime balance that decides which goes next.
#[derive(Debug)]
pub(super) struct BaudQueues {
    /// The speed of jobs that name no baud. A FLEX channel has no other, and uses one set of queues.
    usual: Speed,
    queues: [Queues; Baud::ALL.len()],
    /// By priority, the airtime that each baud has had beyond the mean of those that wait.
    ahead: [[i64; Baud::ALL.len()]; Priority::ALL.len()],
}

/// A transmission that may have to make way.
#[derive(Debug, Clone, Copy)]
pub(super) struct CurrentTransmission {
    pub(super) baud: Baud,
    pub(super) begun: Time,
    pub(super) has_a_page: bool,
    /// It was begun for one overdue page, and has no turn of its own.
    pub(super) is_out_of_turn: bool,
    /// The length of a turn for normal pages.
    pub(super) longest: Duration,
}

/// A baud's right to go next. The least is the best.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct BaudRank {
    /// The place of its best pages among those that the policy favours.
    standing: usize,
    ahead: i64,
    order: u64,
    priority: Reverse<Priority>,
    since: Time,
}

impl BaudQueues {
    pub(super) fn new(usual: Speed) -> Self {
        Self {
            usual,
            queues: Default::default(),
            ahead: Default::default(),
        }
    }

    pub(super) fn baud_of(&self, job: &Job) -> Baud {
        job.baud.unwrap_or(self.usual_baud())
    }

    fn usual_baud(&self) -> Baud {
        self.usual.baud().unwrap_or_default()
    }

    /// The speed at which the jobs in the queues of `baud` air.
    pub(super) fn speed_of(&self, baud: Baud) -> Speed {
        self.usual
            .unless_named(Some(baud).filter(|&baud| baud != self.usual_baud()))
    }

    /// The queues of jobs that name no baud.
    pub(super) fn usual(&self) -> &Queues {
        self.at(self.usual_baud())
    }

    pub(super) fn at(&self, baud: Baud) -> &Queues {
        &self.queues[baud.index()]
    }

    pub(super) fn at_mut(&mut self, baud: Baud) -> &mut Queues {
        &mut self.queues[baud.index()]
    }

    pub(super) fn of(&mut self, job: &Job) -> &mut Queues {
        self.at_mut(self.baud_of(job))
    }

    pub(super) fn all(&self) -> &[Queues] {
        &self.queues
    }

    pub(super) fn len(&self, priority: Priority) -> usize {
        self.queues.iter().map(|queues| queues.len(priority)).sum()
    }

    pub(super) fn is_empty(&self) -> bool {
        self.queues.iter().all(Queues::is_empty)
    }

    /// The bauds for which pages wait.
    pub(super) fn waiting(&self) -> impl Iterator<Item = Baud> + Clone {
        (Baud::ALL.into_iter()).filter(|&baud| !self.at(baud).is_empty())
    }

    pub(super) fn has_rival(&self, baud: Baud) -> bool {
        self.waiting().any(|other| other != baud)
    }

    /// The one of `bauds`, which all wait, that goes next.
    pub(super) fn best(
        &self,
        mut bauds: impl Iterator<Item = Baud> + Clone,
        preference: Preference,
        packer: Packer,
    ) -> Option<Baud> {
        if bauds.clone().nth(1).is_none() {
            return bauds.next();
        }
        bauds.min_by_key(|&baud| self.claim(baud, preference, packer))
    }

    fn claim(&self, baud: Baud, preference: Preference, packer: Packer) -> Option<BaudRank> {
        let oldest = |priority: &Priority| {
            let heads = self.at(baud).level(*priority).iter();
            heads
                .filter_map(|queue| queue.front())
                .min_by_key(|job| job.order)
        };
        let tiers = preference.tiers().iter();
        let (standing, job, ahead) = if packer == Packer::Fifo {
            let first =
                |tier: &&[Priority]| tier.iter().filter_map(oldest).min_by_key(|job| job.order);
            let (standing, job) = (0..)
                .zip(tiers)
                .find_map(|(at, tier)| Some((at, first(tier)?)))?;
            (standing, job, 0)
        } else {
            let mut priorities = (0..).zip(tiers.copied().flatten());
            let (standing, job) =
                priorities.find_map(|(at, priority)| Some((at, oldest(priority)?)))?;
            (
                standing,
                job,
                self.ahead[job.priority.index()][baud.index()],
            )
        };
        Some(BaudRank {
            standing,
            ahead,
            order: job.order,
            priority: Reverse(job.priority),
            since: job.arrival,
        })
    }

    /// Whether the transmission should end with its current batch, for another baud's sake.
    pub(super) fn must_make_way(
        &self,
        current: CurrentTransmission,
        now: Time,
        preference: Preference,
        packer: Packer,
    ) -> bool {
        let rivals = self.waiting().filter(|&baud| baud != current.baud);
        let Some(rival) = rivals
            .filter_map(|baud| self.claim(baud, preference, packer))
            .min()
        else {
            return false;
        };
        let Some(own) = self.claim(current.baud, preference, packer) else {
            return true;
        };
        let Reverse(priority) = rival.priority;
        if packer == Packer::Fifo {
            return current.has_a_page && rival < own;
        }
        if rival.standing < own.standing {
            let waited = now.since(rival.since.max(current.begun));
            return priority == Priority::Urgent
                || current.is_out_of_turn
                || waited >= MAX_WAIT_FOR_BAUD;
        }
        let turn = match priority {
            Priority::Urgent => URGENT_TURN,
            Priority::Priority => PRIORITY_TURN,
            Priority::Normal => current.longest,
        };
        rival.standing == own.standing
            && current.has_a_page
            && own.ahead - rival.ahead >= turn.as_micros() as i64
    }

    /// Books the airtime of a job that has just been taken out.
    pub(super) fn charge(&mut self, job: &Job, airtime: Duration) {
        let waits = Baud::ALL.map(|baud| self.at(baud).len(job.priority) > 0);
        let own = self.baud_of(job).index();
        let ahead = &mut self.ahead[job.priority.index()];
        ahead[own] += airtime.as_micros() as i64;
        let waiting = ahead.iter().zip(waits).filter(|&(_, waits)| waits);
        let (sum, count) = waiting.fold((0, 0), |(sum, count), (own, _)| (sum + own, count + 1));
        for (ahead, waits) in ahead.iter_mut().zip(waits) {
            *ahead = if waits { *ahead - sum / count } else { 0 };
        }
    }
}
