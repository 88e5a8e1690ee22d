//! Bounds the memory that slow clients hold, without making quick ones wait.
//!
//! Refusing newcomers would let a few stalled uploads shut every sender out. So a newcomer is always
//! let in, and the oldest of the larger claims are evicted to make room.

use std::{collections::BTreeMap, sync::Arc};

use parking_lot::Mutex;
use tokio_util::sync::CancellationToken;

/// A claim this small is part of a connection's fixed cost, and is never evicted.
const FREE_BYTES: usize = 1024;

/// A memory limit that all HTTP connections share.
pub(super) struct Budget {
    limit: usize,
    ledger: Mutex<Ledger>,
}

/// The open claims on a budget, and their total in bytes.
#[derive(Default)]
struct Ledger {
    next_id: u64,
    total: usize,
    /// Each claim's size and eviction token, oldest first.
    held: BTreeMap<u64, (usize, CancellationToken)>,
}

/// A share of the budget, which is freed when dropped.
pub(super) struct Claim {
    budget: Arc<Budget>,
    id: u64,
    evicted: CancellationToken,
}

impl Budget {
    pub(super) fn new(limit: usize) -> Arc<Self> {
        Arc::new(Self {
            limit,
            ledger: Mutex::default(),
        })
    }

    /// An empty claim. Its holder must let go of the memory once `evicted` is cancelled.
    pub(super) fn claim(self: &Arc<Self>, evicted: CancellationToken) -> Claim {
        let mut ledger = self.ledger.lock();
        ledger.next_id += 1;
        Claim {
            budget: self.clone(),
            id: ledger.next_id,
            evicted,
        }
    }
}

impl Ledger {
    /// Claims below the mean are spared, so that large uploads cannot push out ordinary pages.
    fn oldest_large(&self) -> Option<(u64, CancellationToken)> {
        let mean = self.total.checked_div(self.held.len())?;
        let (id, (_, evicted)) = self.held.iter().find(|(_, (bytes, _))| *bytes >= mean)?;
        Some((*id, evicted.clone()))
    }

    fn release(&mut self, id: u64) {
        self.total -= self.held.remove(&id).map_or(0, |(bytes, _)| bytes);
    }
}

impl Claim {
    pub(super) fn resize(&self, bytes: usize) {
        let mut ledger = self.budget.ledger.lock();
        ledger.release(self.id);
        if bytes <= FREE_BYTES {
            return;
        }
        while ledger.total + bytes > self.budget.limit
            && !self.evicted.is_cancelled()
            && let Some((id, evicted)) = ledger.oldest_large()
        {
            ledger.release(id);
            evicted.cancel();
        }
        if !self.evicted.is_cancelled() {
            ledger.total += bytes;
            ledger.held.insert(self.id, (bytes, self.evicted.clone()));
        }
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        self.budget.ledger.lock().release(self.id);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_oldest_large_claims_make_room_and_a_dropped_one_frees_it() {
        let budget = Budget::new(10_000);
        let take = |bytes| {
            let claim = budget.claim(CancellationToken::new());
            claim.resize(bytes);
            claim
        };
        let claims = [1500, 4000, 4000, 4000].map(take);
        let evicted = claims.each_ref().map(|claim| claim.evicted.is_cancelled());
        assert_eq!(evicted, [false, true, false, false]);
        drop(claims);
        assert_eq!(budget.ledger.lock().total, 0);
    }
}
