//! The 24 FIFO queues, one for each frame and priority, of one baud.

use std::collections::VecDeque;

use super::{Job, SenderId, turns::SenderTurns};
use crate::air::{
    page::{Address, Priority},
    pocsag::FRAMES,
};

/// Where a job stands.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct QueuePosition {
    pub(super) frame: usize,
    pub(super) priority: Priority,
    /// Jobs ahead of it in its queue.
    pub(super) depth: usize,
}

/// The queues of one priority, one for each frame.
#[derive(Debug, Default)]
struct PriorityQueues {
    queues: [VecDeque<Job>; FRAMES],
    len: usize,
    words: u64,
    joined: u64,
    /// Jobs of this order and later wait for the next packet.
    sealed_at: Option<u64>,
    /// Whose jobs these all are, unless there are `turns`.
    sender: SenderId,
    /// Kept from a second sender's arrival until the level empties, so that one alone costs
    /// nothing. Urgent pages always have them, to count their passes.
    turns: Option<Box<SenderTurns>>,
}

/// One baud's queues, by priority and frame. Packers see only the jobs that may join the current
/// packet.
#[derive(Debug, Default)]
pub(super) struct Queues {
    levels: [PriorityQueues; Priority::ALL.len()],
    joined: u64,
    version: u64,
}

impl Queues {
    /// Adds a job that has the highest order so far, and returns it with its rank.
    pub(super) fn push(&mut self, mut job: Job) -> Job {
        let level = &mut self.levels[job.priority.index()];
        (job.rank, self.joined) = (level.joined, job.order + 1);
        level.joined += 1;
        self.put_back(job);
        job
    }

    /// Adds a job that has been kept out, at the place of its order. None has overtaken it yet.
    pub(super) fn let_in(&mut self, mut job: Job) -> Job {
        let level = &mut self.levels[job.priority.index()];
        job.rank = level.joined.saturating_sub(level.len as u64);
        level.joined += 1;
        self.joined = self.joined.max(job.order + 1);
        self.put_back(job);
        job
    }

    /// Returns a job that was taken to the place that it had.
    pub(super) fn put_back(&mut self, job: Job) {
        let level = &mut self.levels[job.priority.index()];
        if level.len == 0 {
            level.sender = job.sender;
        }
        if level.turns.is_none() && (level.sender != job.sender || job.priority == Priority::Urgent)
        {
            let turns = level.turns.insert(Box::default());
            level.queues.iter().flatten().for_each(|job| turns.add(job));
        }
        if let Some(turns) = &mut level.turns {
            turns.add(&job);
        }
        let queue = &mut level.queues[job.address.queue()];
        match queue.back() {
            Some(last) if last.order > job.order => {
                queue.insert(queue.partition_point(|other| other.order < job.order), job);
            }
            _ => queue.push_back(job),
        }
        level.len += 1;
        level.words += u64::from(job.words());
        self.version += u64::from(level.sealed_at.is_none_or(|sealed| job.order < sealed));
    }

    pub(super) fn remove(&mut self, place: QueuePosition) -> Option<Job> {
        let level = &mut self.levels[place.priority.index()];
        let job = level.queues[place.frame].remove(place.depth)?;
        level.len -= 1;
        level.words -= u64::from(job.words());
        if level.len == 0 {
            level.turns = None;
        } else if let Some(turns) = &mut level.turns {
            turns.remove(&job);
        }
        self.version += 1;
        Some(job)
    }

    /// Spends a sender's turn on the job at `place`, which is about to be taken for the air.
    pub(super) fn charge_turn(&mut self, place: QueuePosition) {
        let level = &mut self.levels[place.priority.index()];
        if let Some(turns) = &mut level.turns
            && let Some(job) = level.queues[place.frame].get(place.depth)
        {
            turns.charge(job);
        }
    }

    /// The senders' turns, if several wait at `priority`.
    pub(super) fn turns(&self, priority: Priority) -> Option<&SenderTurns> {
        let turns = self.levels[priority.index()].turns.as_deref();
        turns.filter(|turns| turns.is_contested())
    }

    /// Whether some sender's oldest urgent job may be passed no more.
    pub(super) fn has_overdue_urgent(&self) -> bool {
        let turns = self.levels[Priority::Urgent.index()].turns.as_deref();
        turns.is_some_and(SenderTurns::has_overdue)
    }

    /// The job with the best right to go next, whether or not it may join the packet.
    pub(super) fn leader(&self, in_turns: bool) -> Option<&Job> {
        let priority = Priority::ALL
            .into_iter()
            .rfind(|&priority| self.len(priority) > 0)?;
        match self.turns(priority).filter(|_| in_turns) {
            Some(turns) => {
                let (order, address) = turns.leader()?;
                let place = self.find(priority, address, order)?;
                self.whole(place.frame, priority).get(place.depth)
            }
            None => {
                let heads = self.level(priority).iter().filter_map(VecDeque::front);
                heads.min_by_key(|job| job.order)
            }
        }
    }

    pub(super) fn place_of(&self, job: &Job) -> Option<QueuePosition> {
        self.find(job.priority, job.address, job.order)
    }

    pub(super) fn find(
        &self,
        priority: Priority,
        address: Address,
        order: u64,
    ) -> Option<QueuePosition> {
        let frame = address.queue();
        let depth = self
            .whole(frame, priority)
            .binary_search_by_key(&order, |other| other.order);
        Some(QueuePosition {
            frame,
            priority,
            depth: depth.ok()?,
        })
    }

    /// Lets the jobs of `priority` that wait now, and no later ones, join the packet.
    pub(super) fn seal(&mut self, priority: Priority) {
        let sealed_at = &mut self.levels[priority.index()].sealed_at;
        self.version += u64::from(sealed_at.replace(self.joined) != Some(self.joined));
    }

    /// Lets the jobs of `priority` that came after the seal join the packet after all.
    pub(super) fn admit_latecomers(&mut self, priority: Priority) {
        if self.levels[priority.index()].sealed_at.is_some() {
            self.seal(priority);
        }
    }

    /// Changes when a new job joins.
    pub(super) fn joined(&self) -> u64 {
        self.joined
    }

    /// Changes whenever what the packers see does.
    pub(super) fn version(&self) -> u64 {
        self.version
    }

    /// One queue, with the jobs that must wait for the next packet.
    pub(super) fn whole(&self, frame: usize, priority: Priority) -> &VecDeque<Job> {
        &self.levels[priority.index()].queues[frame]
    }

    /// Every queue of one priority, with the jobs that must wait for the next packet.
    pub(super) fn level(&self, priority: Priority) -> &[VecDeque<Job>; FRAMES] {
        &self.levels[priority.index()].queues
    }

    pub(super) fn len(&self, priority: Priority) -> usize {
        self.levels[priority.index()].len
    }

    pub(super) fn words(&self, priority: Priority) -> u64 {
        self.levels[priority.index()].words
    }

    pub(super) fn is_empty(&self) -> bool {
        self.levels.iter().all(|level| level.len == 0)
    }

    /// The job at `place`, if it may join the packet.
    pub(super) fn get(&self, place: QueuePosition) -> Option<&Job> {
        let level = &self.levels[place.priority.index()];
        let job = level.queues[place.frame].get(place.depth)?;
        level
            .sealed_at
            .is_none_or(|sealed| job.order < sealed)
            .then_some(job)
    }

    /// The first job in each queue of `priority`.
    pub(super) fn heads(&self, priority: Priority) -> impl Iterator<Item = (QueuePosition, &Job)> {
        (0..FRAMES).filter_map(move |frame| {
            let place = QueuePosition {
                frame,
                priority,
                depth: 0,
            };
            Some((place, self.get(place)?))
        })
    }

    pub(super) fn oldest(&self, priority: Priority) -> Option<(QueuePosition, &Job)> {
        self.heads(priority).min_by_key(|(_, job)| job.order)
    }

    /// The job that was put ahead of all others, if there is one.
    pub(super) fn promoted(&self) -> Option<(QueuePosition, &Job)> {
        (self.oldest(Priority::Urgent)).filter(|(_, job)| job.is_promoted())
    }

    /// How many later jobs of its priority have left before `oldest`.
    pub(super) fn overtakers(&self, oldest: &Job) -> u64 {
        let level = &self.levels[oldest.priority.index()];
        (level.joined - level.len as u64).saturating_sub(oldest.rank)
    }
}
