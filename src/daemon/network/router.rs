//! Where senders' requests go: to the network if the station is in one, and otherwise to its controller.

use std::{ops::Deref, sync::Arc, time::Duration};

use tokio::{
    sync::oneshot,
    time::{Instant, timeout},
};

use super::{
    Network, NetworkStatus,
    driver::{Reply, Shared},
    layout::SHARED_IDS,
    node::{Input, Node, Request},
};
use crate::{
    daemon::controller::{Handle, Storing},
    engine::station::{Answer, Demand, PageRecord, Receipt, RequestError, State, Submission},
};

/// How long a page that another station has just accepted may take to be known here.
const LAG: Duration = Duration::from_secs(2);
/// How often a waiter polls, since no wakeup comes for a page that only the station's own log has.
const POLL_INTERVAL: Duration = Duration::from_secs(1);

/// Sends each request to the network or to the controller. What concerns this station alone, such
/// as its status and its log, always goes to the controller's handle.
#[derive(Clone)]
pub(crate) struct RequestRouter {
    station: Handle,
    network: Option<Arc<Shared>>,
}

impl Deref for RequestRouter {
    type Target = Handle;

    fn deref(&self) -> &Handle {
        &self.station
    }
}

impl From<Handle> for RequestRouter {
    fn from(station: Handle) -> Self {
        Self::new(station, None)
    }
}

/// Pages on their way to being stored.
pub(crate) enum Submitted {
    ToStation(Storing),
    ToNetwork(oneshot::Receiver<Reply>),
    Refused(RequestError),
}

impl Submitted {
    /// The receipts, with a warning if the pages are new and did not reach the network.
    pub(crate) async fn receipts(self) -> Result<(Vec<Receipt>, Option<String>), RequestError> {
        let receipts = match self {
            Self::ToStation(storing) => return Ok((storing.receipts().await?, None)),
            Self::Refused(error) => return Err(error),
            Self::ToNetwork(reply) => match answer(reply).await? {
                Answer::Accepted(receipts) => receipts,
                other => unreachable!("a submission was answered with {other:?}"),
            },
        };
        let is_unshared = receipts.iter().any(|it| it.id >= SHARED_IDS.end);
        let warning =
            "it was taken while the station was cut off from etcd, so it airs at that site only";
        Ok((receipts, is_unshared.then(|| warning.into())))
    }
}

async fn answer(reply: oneshot::Receiver<Reply>) -> Reply {
    reply.await.unwrap_or(Err(RequestError::Stopping))
}

impl RequestRouter {
    pub(crate) fn new(station: Handle, network: Option<&Network>) -> Self {
        let network = network.map(|network| network.shared.clone());
        Self { station, network }
    }

    pub(crate) fn is_in_a_network(&self) -> bool {
        self.network.is_some()
    }

    pub(crate) fn network_status(&self) -> Option<NetworkStatus> {
        Some(self.network.as_ref()?.look(Node::status))
    }

    /// Hands the pages over, which fixes their order.
    pub(crate) async fn submit(&self, submission: Submission) -> Submitted {
        let Some(network) = &self.network else {
            if submission
                .pages
                .iter()
                .any(|valid| !valid.route.sites.is_empty())
            {
                let message = "the page names sites, and this station is in no network";
                return Submitted::Refused(RequestError::NoSuchSite(message.into()));
            }
            return Submitted::ToStation(self.station.submit(submission).await);
        };
        let permit = self.station.room_for(&submission).await;
        match self.station.draft(&submission) {
            Ok(drafts) => {
                Submitted::ToNetwork(network.ask(Request::Submit(submission, drafts), permit))
            }
            Err(error) => Submitted::Refused(error),
        }
    }

    pub(crate) async fn page(&self, id: u64) -> Result<PageRecord, RequestError> {
        let Some(network) = &self.network else {
            return self.station.page(id).await;
        };
        let deadline = Instant::now() + LAG;
        loop {
            let changed = network.wakeup_for(id).notified();
            let (page, may_come, unsure) =
                network.look(|node| (node.page(id), node.may_yet_learn_of(id), node.why_unsure()));
            if let Some(page) = page {
                return Ok(page);
            } else if may_come && Instant::now() < deadline {
                let _ = timeout(LAG / 10, changed).await;
                continue;
            }
            return match (self.station.page(id).await, unsure) {
                (Err(RequestError::NoSuchPage(_)), Some(why)) => Err(RequestError::Network(
                    format!("page {id} is not known here: {why}"),
                )),
                (page, _) => page,
            };
        }
    }

    /// The page, once it has ended at each of its sites.
    pub(crate) async fn wait(&self, id: u64) -> Result<PageRecord, RequestError> {
        let Some(network) = &self.network else {
            return self.station.wait(id).await;
        };
        loop {
            // Listen first, or an end between the two steps would be missed.
            let changed = network.wakeup_for(id).notified();
            let page = self.page(id).await?;
            if page.state != State::Queued {
                return Ok(page);
            }
            tokio::select! {
                biased;
                _ = timeout(POLL_INTERVAL, changed) => {}
                () = self.station.ended() => return Err(RequestError::Stopping),
            }
        }
    }

    /// The waiting parts of the page's text, if the text was split.
    pub(crate) async fn waiting_parts(
        &self,
        page: &PageRecord,
    ) -> Result<Vec<PageRecord>, RequestError> {
        match self
            .network
            .as_ref()
            .zip(page.part_of.filter(|first| SHARED_IDS.contains(first)))
        {
            Some((network, first)) => {
                Ok(network.look(|node| node.waiting_pages(|it| it.part_of == Some(first))))
            }
            None => self.station.waiting_parts(page).await,
        }
    }

    /// The waiting pages that one sender sent in one protocol. In a network, an
    /// aired page stands for its repeats.
    pub(crate) async fn waiting_from(
        &self,
        sender: Option<Arc<str>>,
        via: &'static str,
    ) -> Result<Vec<PageRecord>, RequestError> {
        while (self.network.as_ref()).is_some_and(|network| network.look(Node::is_starting)) {
            tokio::time::sleep(LAG / 100).await;
        }
        let name = sender.clone();
        let own = (self.station).search(sender.clone(), move |log| {
            log.waiting_from(name.as_deref(), via)
        });
        let mut pages = own.await?;
        if let Some(network) = &self.network {
            let shared =
                network.look(|node| node.waiting_pages(|it| it.sender == sender && it.via == via));
            pages.extend(shared);
            pages.sort_by_key(|page| page.id);
            pages.dedup_by_key(|page| page.id);
        }
        Ok(pages)
    }

    /// As [`Handle::cancel`], at every site. The page counts as cancelled only if it aired at none.
    pub(crate) async fn cancel(&self, page: &PageRecord) -> Result<PageRecord, RequestError> {
        let Some(network) = &self.network else {
            return self.station.cancel(page).await;
        };
        let series = page.repeat_of.unwrap_or(page.id);
        if let Answer::CancelAsked(id) = answer(network.ask(Request::Cancel(series), None)).await? {
            return self.station.page(id).await;
        }
        let mut page = self.page(series).await?;
        if network.look(|node| node.were_repeats_cancelled(series)) {
            (page.state, page.repeat_of) = (State::Cancelled, Some(series));
        } else if page
            .site_states
            .iter()
            .any(|site| site.state == State::Aired)
        {
            page.state = State::Aired;
        }
        Ok(page)
    }

    /// Inhibits or resumes transmission at every site.
    pub(crate) async fn set_inhibited(
        &self,
        inhibited: bool,
        channel: Option<&str>,
    ) -> Result<(), RequestError> {
        let Some(network) = &self.network else {
            return self.station.set_inhibited(inhibited, channel).await;
        };
        let channel = channel.map(|name| self.station.channel(name)).transpose()?;
        answer(network.ask(Request::Inhibit(inhibited, channel), None))
            .await
            .map(drop)
    }

    /// The warning for a sender whose pages cannot air now, or with `None` for one that only asks.
    pub(crate) fn why_pages_wait(&self, demands: Option<&[Demand]>) -> Option<String> {
        let of_network = self.network.as_ref().and_then(|it| it.look(Node::obstacle));
        let cause = self.station.obstacles(demands).or(of_network)?;
        Some(format!("pages must wait, as {cause}"))
    }

    pub(crate) fn renew_keys(&self, ids: &[u64]) {
        self.station.renew_keys(ids);
        if let Some(network) = &self.network {
            network.give(Input::RenewKeys(ids.to_vec()));
        }
    }
}
