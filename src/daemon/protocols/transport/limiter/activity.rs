//! How idle a connection is.

use std::sync::{
    Arc,
    atomic::{AtomicU64, Ordering::Relaxed},
};

/// Only the order of uses matters, so a counter stands in for a clock.
static USES: AtomicU64 = AtomicU64::new(0);

/// What a connection notes as it works. It takes no lock.
#[derive(Debug, Default)]
pub(crate) struct Activity {
    requests: AtomicU64,
    last_use: AtomicU64,
}

/// Marks its connection as having a request under way, until it is dropped.
#[derive(Debug)]
pub(crate) struct RequestGuard(Arc<Activity>);

impl Activity {
    pub(crate) fn note_use(&self) {
        self.last_use.store(USES.fetch_add(1, Relaxed) + 1, Relaxed);
    }

    pub(crate) fn begin_request(self: &Arc<Self>) -> RequestGuard {
        self.requests.fetch_add(1, Relaxed);
        RequestGuard(self.clone())
    }

    /// The most idle connection has the lowest rank.
    pub(super) fn rank(&self) -> (bool, u64) {
        (self.requests.load(Relaxed) > 0, self.last_use.load(Relaxed))
    }
}

impl Drop for RequestGuard {
    fn drop(&mut self) {
        self.0.note_use();
        self.0.requests.fetch_sub(1, Relaxed);
    }
}
