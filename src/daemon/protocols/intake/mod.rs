//! What a sender may ask of the controller, whatever the protocol.

mod actions;
mod adapt;
pub(crate) mod decoder;
mod destination;
pub(crate) mod diversions;
pub(crate) mod extended_id;
pub(crate) mod follow;
pub(crate) mod group_send;
pub(crate) mod html;
pub(crate) mod json;
mod recipients;
mod refusal;
pub(crate) mod reply;
mod review;
pub(super) mod rules;
pub(super) mod throttle;
mod turns;
pub(crate) mod wording;

use std::sync::Arc;

use parking_lot::Mutex;
use serde::{Deserialize, Serialize};

use self::{rules::Prepared, turns::Turns};
pub(crate) use self::{
    rules::{ChannelRules, Rules},
    turns::Workload,
};
use super::{dapnet, links::Links};
use crate::{
    air::page::{Priority, Request},
    daemon::{
        access::Sender,
        directory::NO_SUCH_NAME,
        health::StationStatus,
        network::{RequestRouter, Submitted},
        rejection::{Cause, Rejection},
    },
    engine::station::{Demand, PageRecord, Receipt, Refused, RequestError, WarningKind},
};

/// The entry point through which every protocol submits, queries and cancels pages.
pub(crate) struct Intake {
    pub(crate) rules: Rules,
    pub(crate) controller: RequestRouter,
    /// `None` when no DAPNET server is configured.
    pub(super) dapnet: Mutex<Option<dapnet::LinkStatus>>,
    pub(crate) links: Links,
    pub(crate) turns: Turns,
    /// Held while waiting pages are readdressed, or a decision from older facts could come last.
    following: tokio::sync::Mutex<()>,
}

/// Pages that are on disk. It serialises to the fields of a reply.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Accepted {
    /// The first page's id.
    pub(crate) id: u64,
    /// Every page's id, when there are several.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) ids: Vec<u64>,
    /// Every page had been accepted before, under its key.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) duplicate: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) warning: Option<String>,
    /// The part of `warning` that says why the pages must wait. It never quotes their text.
    #[serde(skip)]
    pub(crate) why_waiting: Option<String>,
}

impl Accepted {
    /// A longer warning would make a group's reply longer than some clients can take.
    const MAX_WARNING_BYTES: usize = 2000;

    pub(crate) fn all_ids(&self) -> Vec<u64> {
        match self.ids[..] {
            [] => vec![self.id],
            _ => self.ids.clone(),
        }
    }

    pub(super) fn new(receipts: &[Receipt], warnings: Vec<Option<String>>) -> Self {
        let mut warning = String::new();
        for next in warnings.iter().flatten().flat_map(|it| it.split("; ")) {
            if warning.len() > Self::MAX_WARNING_BYTES {
                warning += "; and more";
                break;
            } else if !warning.contains(next) {
                warning.extend([if warning.is_empty() { "" } else { "; " }, next]);
            }
        }
        let ids: Vec<u64> = receipts.iter().map(|receipt| receipt.id).collect();
        Self {
            id: ids.first().copied().unwrap_or_default(),
            ids: if ids.len() > 1 { ids } else { Vec::new() },
            duplicate: receipts.iter().all(|receipt| receipt.duplicate),
            warning: Some(warning).filter(|warning| !warning.is_empty()),
            why_waiting: None,
        }
    }
}

/// Pages on their way to the disk. They get there whether or not anyone waits for the outcome.
pub(crate) struct Pending {
    stored: Result<HandedOver, Rejection>,
    controller: RequestRouter,
}

/// Pages that the controller has taken, and what their reply needs.
struct HandedOver {
    storing: Submitted,
    warnings: Vec<Option<String>>,
    lowered_from: Option<Priority>,
    is_adapted: bool,
    why_waiting: Option<String>,
    demands: Vec<Demand>,
    sender: Option<Arc<str>>,
    is_urgent: bool,
}

impl HandedOver {
    async fn accepted(mut self, controller: &RequestRouter) -> Result<Accepted, Rejection> {
        let refused = |error| {
            Rejection::from(error)
                .of_urgent_page(self.is_urgent)
                .sent_by(self.sender.clone())
        };
        let (receipts, of_network) = self.storing.receipts().await.map_err(refused)?;
        if let Some(id) = (receipts.iter().find(|it| !it.duplicate)).map(|it| it.id) {
            let sender = self.sender.as_deref();
            if let Some(wanted) = self.lowered_from {
                tracing::warn!(
                    id,
                    sender,
                    "the priority was lowered from {wanted} to the sender's max_priority"
                );
            }
            if self.is_adapted {
                tracing::warn!(id, sender, "a text was cut or left out to fit its pager");
            }
        }
        // Pages that shared a commit could not be counted against each other before it.
        if self.why_waiting.is_none() && controller.has_duty_cycle() {
            let queued: Vec<_> = self.demands.into_iter().map(Demand::queued).collect();
            self.why_waiting = controller.why_pages_wait(Some(&queued));
        }
        // First, as some protocols cut a long reply.
        self.warnings
            .splice(..0, [self.why_waiting.clone(), of_network]);
        Ok(Accepted {
            why_waiting: self.why_waiting,
            ..Accepted::new(&receipts, self.warnings)
        })
    }
}

impl Pending {
    pub(crate) async fn outcome(self) -> Result<Accepted, Rejection> {
        let controller = self.controller.clone();
        let outcome = self.outcome_of_retry().await;
        outcome.inspect_err(|rejection| note_refusal(&controller, rejection))
    }

    /// For pages whose first refusal has been counted, so that no further one is.
    pub(super) async fn outcome_of_retry(self) -> Result<Accepted, Rejection> {
        self.stored?.accepted(&self.controller).await
    }
}

/// Counts a refusal, and warns of one of an urgent page.
pub(crate) fn note_refusal(controller: &RequestRouter, rejection: &Rejection) {
    tracing::debug!(cause = %rejection.cause, "page refused");
    controller.log_refusal(Refused {
        cause: rejection.cause.name(),
        is_page: true,
        by: rejection.sender.clone(),
        detail: match rejection.cause {
            // These messages may quote the text.
            Cause::Invalid => "a page: it was invalid".into(),
            // What stands before a colon may be the start of a text, sent with no address.
            Cause::UnknownPager if rejection.to_string().contains(NO_SUCH_NAME) => {
                format!("a page: its address {NO_SUCH_NAME}")
            }
            _ => format!("a page: {rejection}"),
        },
    });
    if rejection.is_urgent {
        // The message may quote the text, which is kept out of logs and alarms.
        let from =
            (rejection.sender.as_ref()).map_or(String::new(), |name| format!(" from {name}"));
        let detail = format!("an urgent page{from} was refused: {}", rejection.cause);
        controller.set_warning(WarningKind::RefusedUrgentPage, Some(detail));
    }
}

impl Intake {
    pub(crate) fn new(
        mut rules: Rules,
        controller: impl Into<RequestRouter>,
        links: Links,
    ) -> Self {
        let controller: RequestRouter = controller.into();
        rules.station = Some((*controller).clone());
        controller.set_checksums(|| rules.checksums());
        Self {
            rules,
            controller,
            dapnet: Mutex::default(),
            turns: Turns::default(),
            following: Default::default(),
            links,
        }
    }

    /// Makes the requests' pages, in their sender's turn if they are many.
    pub(crate) async fn prepare(
        &self,
        sender: &Arc<Sender>,
        via: &'static str,
        requests: &[Request],
    ) -> Result<Prepared, Rejection> {
        let workload = self.rules.workload(sender, requests);
        let prepare = async { self.rules.prepare(sender, via, requests) };
        self.prepare_in_turn(&workload, prepare).await
    }

    /// Runs `prepare` in the sender's turn, unless its rate limit is sure to refuse the pages.
    pub(crate) async fn prepare_in_turn(
        &self,
        workload: &Workload,
        prepare: impl Future<Output = Result<Prepared, Rejection>>,
    ) -> Result<Prepared, Rejection> {
        let (turn, sender) = (self.turns.take(workload).await, &workload.sender);
        let is_worth_a_check = workload.is_surely_new && !workload.is_small;
        if let Some(limit) = sender.pages_per_minute().filter(|_| is_worth_a_check) {
            let airings = workload.airings;
            (self
                .controller
                .check_rate(sender.name.as_deref(), limit.get(), airings))
            .map_err(|error| {
                Rejection::from(error)
                    .of_urgent_page(airings.has_urgent())
                    .sent_by(sender.name.clone())
            })?;
        }
        Ok(Prepared {
            turn,
            ..prepare.await?
        })
    }

    /// Hands the pages over, which fixes their order. Pass a rejection too, so that it is counted.
    pub(crate) async fn hand_over(&self, prepared: Result<Prepared, Rejection>) -> Pending {
        let stored = match prepared {
            Ok(Prepared {
                submission,
                lowered_from,
                is_adapted,
                turn: _turn,
            }) => {
                let demands = Demand::of(&submission, self.controller.now());
                Ok(HandedOver {
                    warnings: submission.warnings.clone(),
                    lowered_from,
                    is_adapted,
                    why_waiting: self.controller.why_pages_wait(Some(&demands)),
                    demands,
                    sender: submission.sender.clone(),
                    is_urgent: lowered_from == Some(Priority::Urgent)
                        || (submission.pages.iter()).any(|it| it.page.priority == Priority::Urgent),
                    storing: self.controller.submit(submission).await,
                })
            }
            Err(rejection) => Err(rejection),
        };
        Pending {
            stored,
            controller: self.controller.clone(),
        }
    }

    /// Returns once the pages are on disk.
    pub(crate) async fn submit(
        &self,
        prepared: Result<Prepared, Rejection>,
    ) -> Result<Accepted, Rejection> {
        self.hand_over(prepared).await.outcome().await
    }

    /// Another sender's page is not shown to exist, except to an operator or a switchboard.
    pub(crate) async fn page(&self, sender: &Sender, id: u64) -> Result<PageRecord, Rejection> {
        let page = self.controller.page(id).await?;
        let visible = sender.sees_all_pages() || page.sender.as_deref() == sender.name.as_deref();
        visible
            .then_some(page)
            .ok_or_else(|| RequestError::NoSuchPage(id).into())
    }

    /// The page, once it has aired or otherwise ended.
    pub(crate) async fn wait(&self, sender: &Sender, id: u64) -> Result<PageRecord, Rejection> {
        self.page(sender, id).await?;
        Ok(self.controller.wait(id).await?)
    }

    pub(super) async fn waiting_from(
        &self,
        sender: &Sender,
        via: &'static str,
    ) -> Result<Vec<PageRecord>, Rejection> {
        Ok(self
            .controller
            .waiting_from(sender.name.clone(), via)
            .await?)
    }

    /// The station's status. It names the RICs on the air, so it is for operators.
    pub(crate) fn status(&self) -> StationStatus {
        let dapnet = self.dapnet.lock().clone();
        let (links, network) = (self.links.status(), self.controller.network_status());
        StationStatus::new(self.controller.status(), dapnet, links, network)
    }

    /// Why a page that was sent now might have to wait. Any sender may be told.
    pub(crate) fn why_pages_wait(&self) -> Option<String> {
        self.controller.why_pages_wait(None)
    }
}
