//! What every request can reach.

use std::sync::Arc;

use parking_lot::Mutex;
use tokio::sync::Semaphore;
use tokio_util::sync::CancellationToken;

use super::{api::known_alerts::KnownAlerts, budget::Budget, settings::Settings};
use crate::daemon::protocols::intake::Intake;

/// Bytes of unfinished bodies and unread replies, over all connections.
const BUDGET_BYTES: usize = 5 << 20;
/// Bodies that are being parsed or handed over, which takes several times their size.
const BODIES_AT_ONCE: usize = 2;
pub(super) const MAX_STREAMS: usize = 64;

/// The state that all HTTP handlers share.
pub(super) struct App {
    pub(super) intake: Arc<Intake>,
    pub(super) settings: Settings,
    pub(super) stop: CancellationToken,
    pub(super) budget: Arc<Budget>,
    pub(super) turns: Arc<Semaphore>,
    pub(super) streams: Arc<Semaphore>,
    pub(super) known_alerts: Mutex<KnownAlerts>,
}

impl App {
    pub(super) fn new(intake: Arc<Intake>, settings: Settings, stop: CancellationToken) -> Self {
        Self {
            intake,
            settings,
            stop,
            budget: Budget::new(BUDGET_BYTES),
            turns: Arc::new(Semaphore::new(BODIES_AT_ONCE)),
            streams: Arc::new(Semaphore::new(MAX_STREAMS)),
            known_alerts: Mutex::default(),
        }
    }
}
