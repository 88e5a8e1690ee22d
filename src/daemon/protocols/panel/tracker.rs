//! Finds out how a panel's calls end.

use std::{collections::VecDeque, future::pending, sync::Arc, time::Duration};

use futures_util::{FutureExt, StreamExt, future::BoxFuture, stream::FuturesUnordered};
use tokio::time::{Instant, sleep_until};

use super::{CallStatus, Report};
use crate::{
    daemon::protocols::intake::Intake,
    engine::station::{RequestError, State},
};

/// Calls whose end is awaited, and addresses whose last call is remembered.
const MAX_CALLS: usize = 1000;
const LOOK_AT_RADIO_EVERY: Duration = Duration::from_secs(2);

pub(super) struct CallTracker {
    intake: Arc<Intake>,
    reports_unasked: bool,
    last_calls: VecDeque<(String, Vec<u64>)>,
    endings: FuturesUnordered<BoxFuture<'static, Option<Report>>>,
    next_look: Instant,
    radio_has_fault: bool,
}

impl CallTracker {
    pub(super) fn new(intake: Arc<Intake>, reports_unasked: bool) -> Self {
        Self {
            intake,
            reports_unasked,
            last_calls: VecDeque::new(),
            endings: FuturesUnordered::new(),
            next_look: Instant::now(),
            radio_has_fault: false,
        }
    }

    /// Gives the call's first report, if reports are wanted.
    pub(super) fn follow(&mut self, address: String, ids: Vec<u64>) -> Option<Report> {
        self.last_calls.retain(|(other, _)| *other != address);
        self.last_calls.truncate(MAX_CALLS - 1);
        self.last_calls.push_front((address.clone(), ids.clone()));
        if !self.reports_unasked {
            return None;
        }
        let (controller, called) = (self.intake.controller.clone(), address.clone());
        let ending = async move {
            let mut states = Vec::new();
            for id in ids {
                states.push(match controller.wait(id).await {
                    Err(RequestError::NoSuchPage(_)) => State::Failed,
                    page => page.ok()?.state,
                });
            }
            Some(Report::Call(called, status_of(&states)))
        };
        if self.endings.len() < MAX_CALLS {
            self.endings.push(ending.boxed());
        } else {
            tracing::warn!(
                "over {MAX_CALLS} of a panel's calls wait, so it is not told how this one ends"
            );
        }
        Some(Report::Call(address, CallStatus::Queued))
    }

    pub(super) async fn enquire(&mut self, address: String) -> Report {
        let call = self.last_calls.iter().find(|(other, _)| *other == address);
        let mut states = Vec::new();
        for &id in call.iter().flat_map(|(_, ids)| ids) {
            let page = self.intake.controller.page(id).await;
            states.push(page.map_or(State::Failed, |page| page.state));
        }
        Report::Call(address, status_of(&states))
    }

    /// The next report for the panel. Dropping the future loses nothing.
    pub(super) async fn next(&mut self) -> Report {
        while self.reports_unasked {
            tokio::select! {
                Some(ending) = self.endings.next() => if let Some(report) = ending {
                    return report;
                },
                () = sleep_until(self.next_look) => {
                    self.next_look = Instant::now() + LOOK_AT_RADIO_EVERY;
                    let has_fault = self.intake.controller.status().radio_fault.is_some();
                    if !std::mem::replace(&mut self.radio_has_fault, has_fault) && has_fault {
                        return Report::RadioFault;
                    }
                }
            }
        }
        pending().await
    }
}

/// A call to a group has aired only if all of its pages have. One that is not known has ended.
fn status_of(states: &[State]) -> CallStatus {
    let is_lost = |state: &State| !matches!(state, State::Queued | State::Aired | State::Cancelled);
    if states.iter().any(is_lost) {
        CallStatus::Failed
    } else if states.contains(&State::Queued) {
        CallStatus::Queued
    } else if states.is_empty() || states.contains(&State::Cancelled) {
        CallStatus::Cancelled
    } else {
        CallStatus::Aired
    }
}
