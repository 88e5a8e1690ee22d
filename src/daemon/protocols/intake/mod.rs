//! What a sender may ask of the controller, whatever the protocol.

pub(crate) mod json;
mod refusal;
pub(crate) mod reply;
pub(super) mod rules;
pub(super) mod throttle;
pub(crate) mod wording;

use futures_util::future::try_join_all;
use parking_lot::Mutex;
use serde::{Deserialize, Serialize};

use self::rules::Prepared;
pub(crate) use self::rules::{ChannelRules, Rules};
use super::{
    dapnet,
    links::{LinkStatus, Links},
};
use crate::{
    daemon::{
        access::Sender,
        network::{NetworkStatus, RequestRouter, Submitted},
        rejection::{Cause, Rejection},
    },
    engine::station::{PageRecord, Receipt, RequestError, State, Status},
};

/// The entry point through which every protocol submits, queries and cancels pages.
pub(crate) struct Intake {
    pub(crate) rules: Rules,
    pub(crate) controller: RequestRouter,
    /// `None` when no DAPNET server is configured.
    pub(super) dapnet: Mutex<Option<dapnet::LinkStatus>>,
    pub(crate) links: Links,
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
        for next in warnings.into_iter().flatten() {
            if warning.len() > Self::MAX_WARNING_BYTES {
                warning += "; and more";
                break;
            } else if !warning.contains(&next) {
                warning = if warning.is_empty() {
                    next
                } else {
                    format!("{warning}; {next}")
                };
            }
        }
        let ids: Vec<u64> = receipts.iter().map(|receipt| receipt.id).collect();
        Self {
            id: ids.first().copied().unwrap_or_default(),
            ids: if ids.len() > 1 { ids } else { Vec::new() },
            duplicate: receipts.iter().all(|receipt| receipt.duplicate),
            warning: Some(warning).filter(|warning| !warning.is_empty()),
        }
    }
}

/// Pages on their way to the disk. They get there whether or not anyone waits for the outcome.
pub(crate) struct Pending {
    stored: Result<(Submitted, Vec<Option<String>>), Rejection>,
    controller: RequestRouter,
}

impl Pending {
    pub(crate) async fn outcome(self) -> Result<Accepted, Rejection> {
        let outcome = match self.stored {
            Ok((storing, mut warnings)) => match storing.receipts().await {
                Ok((receipts, warning)) => {
                    warnings.insert(0, warning);
                    Ok(Accepted::new(&receipts, warnings))
                }
                Err(error) => Err(error.into()),
            },
            Err(rejection) => Err(rejection),
        };
        outcome.inspect_err(|rejection| {
            tracing::debug!(cause = %rejection.cause, "page refused");
            self.controller.count_refusal(rejection.cause.name());
        })
    }
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct StationStatus {
    #[serde(flatten)]
    pub(crate) controller: Status,
    /// What is wrong and does not stop paging.
    #[serde(default)]
    pub(crate) warnings: Vec<String>,
    pub(crate) dapnet: Option<dapnet::LinkStatus>,
    /// A fault of any link makes the station unhealthy.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) links: Vec<LinkStatus>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) network: Option<NetworkStatus>,
}

impl Intake {
    pub(crate) fn new(rules: Rules, controller: impl Into<RequestRouter>, links: Links) -> Self {
        Self {
            rules,
            controller: controller.into(),
            dapnet: Mutex::default(),
            links,
        }
    }

    /// Hands the pages over, which fixes their order. Pass a rejection too, so that it is counted.
    pub(crate) async fn hand_over(&self, prepared: Result<Prepared, Rejection>) -> Pending {
        let stored = match prepared {
            Ok(Prepared {
                submission,
                warnings,
            }) => Ok((self.controller.submit(submission).await, warnings)),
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

    /// Another sender's page is not shown to exist, except to an operator.
    pub(crate) async fn page(&self, sender: &Sender, id: u64) -> Result<PageRecord, Rejection> {
        let page = self.controller.page(id).await?;
        let visible = sender.is_operator() || page.sender.as_deref() == sender.name.as_deref();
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

    /// The page, or its next repeat, as cancelled. Cancelling twice is harmless.
    pub(crate) async fn cancel(&self, sender: &Sender, id: u64) -> Result<PageRecord, Rejection> {
        let named = self.page(sender, id).await?;
        // The rest of a text could mislead, so its parts go together.
        let parts = self.controller.waiting_parts(&named).await?;
        let others = parts.iter().filter(|part| part.id != id);
        let all = [&named].into_iter().chain(others);
        let page = try_join_all(all.map(|page| self.controller.cancel(page)))
            .await?
            .remove(0);
        let further = if named.part_of.is_some() {
            "repeat or further part"
        } else {
            "repeat"
        };
        let fate = match page.state {
            State::Cancelled => return Ok(page),
            State::Queued => "is on the air, and is not sent again if it is cut".to_owned(),
            state => format!("has ended as {state}"),
        };
        Err(Rejection::new(
            Cause::TooLate,
            format_args!("too late to cancel: page {id} {fate}, and no {further} will follow"),
        ))
    }

    pub(crate) async fn set_inhibited(
        &self,
        sender: &Sender,
        inhibited: bool,
        channel: Option<&str>,
    ) -> Result<(), Rejection> {
        sender.require_operator()?;
        // Its error lists the channels.
        self.rules.channel(channel)?;
        Ok(self.controller.set_inhibited(inhibited, channel).await?)
    }

    /// The station's status. It names the RICs on the air, so it is for operators.
    pub(crate) fn status(&self) -> StationStatus {
        let (mut controller, links) = (self.controller.status(), self.links.status());
        controller.healthy &= links.iter().all(|link| link.fault.is_none());
        let network = self.controller.network_status();
        controller.healthy &= network.iter().all(|network| network.fault.is_none());
        StationStatus {
            warnings: controller
                .warnings
                .iter()
                .map(|it| it.detail.clone())
                .collect(),
            controller,
            network,
            links,
            dapnet: self.dapnet.lock().clone(),
        }
    }
}
