//! Lets senders take turns at requests that make many pages, so that one's flood holds up no other's.

use std::{collections::HashMap, sync::Arc};

use tokio::sync::{Mutex, OwnedMutexGuard};

use crate::{daemon::access::Sender, engine::station::Airings};

/// What a request will make, as far as can be told before its groups are expanded.
#[derive(Debug)]
pub(crate) struct Workload {
    pub(super) sender: Arc<Sender>,
    /// The least that it makes, if it is valid.
    pub(super) airings: Airings,
    /// It is one page to one address, with no key, so it cannot turn out to be a resend.
    pub(super) is_surely_new: bool,
    /// It is too small to need a turn.
    pub(crate) is_small: bool,
}

/// Held from making a request's pages until the controller has taken them.
pub(crate) type Turn = Option<OwnedMutexGuard<()>>;

/// A sender's name, and whether the request holds an urgent page.
type Queue = (Option<Arc<str>>, bool);

/// Each sender has one routine and one urgent request under way at a time. That also bounds the
/// memory, as a group's pages can take megabytes.
#[derive(Debug, Default)]
pub(crate) struct Turns(parking_lot::Mutex<HashMap<Queue, Arc<Mutex<()>>>>);

impl Turns {
    pub(crate) async fn take(&self, workload: &Workload) -> Turn {
        if workload.is_small {
            return None;
        }
        let queue = (workload.sender.name.clone(), workload.airings.has_urgent());
        let lock = self.0.lock().entry(queue).or_default().clone();
        let turn = lock.lock_owned().await;
        // Or a worker could pass from one such request to the next, and read no socket between.
        tokio::task::yield_now().await;
        Some(turn)
    }
}
