//! The limits on what one sender may have waiting. No sender's pages count against another.

use std::time::Duration;

use super::{Job, Policy, Refusal, Settings};
use crate::air::page::Priority;

/// What one sender has waiting, by priority.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Usage {
    queued: [usize; 3],
    /// Held pages, and queued ones with repeats to come.
    holds: [usize; 3],
}

impl Usage {
    pub(super) fn add(&mut self, job: &Job, held: bool) {
        self.queued[job.priority.index()] += usize::from(!held);
        self.holds[job.priority.index()] += usize::from(held || job.has_repeats);
    }

    pub(super) fn remove(&mut self, job: &Job, held: bool) {
        self.queued[job.priority.index()] -= usize::from(!held);
        self.holds[job.priority.index()] -= usize::from(held || job.has_repeats);
    }
}

/// One sender's free places at one moment, so that several pages can reserve theirs before
/// any is stored.
#[derive(Debug, Clone, Copy)]
pub(crate) struct QueueQuota {
    usage: Usage,
    queue_limit: usize,
    hold_limit: usize,
    purq_ac: bool,
    pub(super) retry_after: [Duration; 3],
}

impl QueueQuota {
    pub(super) fn new(settings: &Settings, usage: Usage) -> Self {
        Self {
            usage,
            queue_limit: settings.queue_limit,
            hold_limit: settings.hold_limit(),
            purq_ac: settings.policy == Policy::PurqAc,
            retry_after: [Duration::ZERO; 3],
        }
    }

    pub(crate) fn take(&mut self, job: &Job, held: bool) -> Result<(), Refusal> {
        let priority = job.priority;
        // A hold that comes due joins even a full queue, and must not free its place by that.
        let overflow = self.usage.queued[priority.index()].saturating_sub(self.queue_limit);
        let holds = self.usage.holds[priority.index()] + overflow;
        if (held || job.has_repeats) && holds >= self.hold_limit {
            let limit = self.hold_limit;
            return Err(Refusal::TooManyHeld { priority, limit });
        }
        if !held && self.is_full(priority) {
            if !self.displaces(priority) {
                return Err(Refusal::Full {
                    priority,
                    limit: self.queue_limit,
                    retry_after: self.retry_after[priority.index()],
                });
            }
            self.usage.queued[Priority::Priority.index()] -= 1;
        }
        self.usage.add(job, held);
        Ok(())
    }

    /// PURQ-AC has one limit for both emergency priorities.
    fn is_full(&self, priority: Priority) -> bool {
        let [_, important, urgent] = self.usage.queued;
        let taken = if self.purq_ac && priority.is_emergency() {
            important + urgent
        } else {
            self.usage.queued[priority.index()]
        };
        taken >= self.queue_limit
    }

    /// Whether a page that is due now takes the place of a `priority` page.
    pub(super) fn displaces(&self, priority: Priority) -> bool {
        let [_, important, urgent] = self.usage.queued;
        self.purq_ac
            && priority == Priority::Urgent
            && self.is_full(priority)
            && important > 0
            // Holds join a full queue, and displacing each in turn would let it grow for ever.
            && urgent < self.queue_limit
    }
}
