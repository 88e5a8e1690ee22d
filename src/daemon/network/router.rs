//! Gives senders' requests to the station, and adds what its network has to say, if it is in one.

use std::{ops::Deref, sync::Arc, time::Duration};

use tokio::time::{Instant, sleep, timeout};

use super::{
    Checksums, Network, NetworkStatus,
    driver::Shared,
    node::{Input, Node, Request},
};
use crate::{
    air::protocol::Protocol,
    daemon::controller::{Handle, Storing},
    engine::station::{Demand, NETWORK_IDS, PageRecord, Receipt, RequestError, State, Submission},
    support::named::UnknownName,
};

/// How long a page that another station has just accepted may take to be known here.
const LAG: Duration = Duration::from_secs(2);
/// How often a waiter polls, since no wakeup comes for a page that only the station's own log has.
const POLL_INTERVAL: Duration = Duration::from_secs(1);

/// What concerns this station alone, such as its status and its log, goes to the controller's handle.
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
pub(crate) struct Submitted(Result<Storing, RequestError>, Option<Arc<Shared>>);

impl Submitted {
    /// The receipts, with a warning if the pages are on this station's disk alone.
    pub(crate) async fn receipts(self) -> Result<(Vec<Receipt>, Option<String>), RequestError> {
        let receipts = self.0?.receipts().await?;
        match self.1 {
            Some(network) => {
                (network.ask(Request::Copy(receipts)).await).ok_or(RequestError::Stopping)
            }
            None => Ok((receipts, None)),
        }
    }
}

async fn confirmed(network: &Shared, request: Request) -> Result<(), RequestError> {
    let (_, doubt) = network.ask(request).await.ok_or(RequestError::Stopping)?;
    doubt.map(RequestError::Network).map_or(Ok(()), Err)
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

    pub(crate) fn set_checksums(&self, checksums: impl FnOnce() -> Checksums) {
        (self.network.as_ref()).inspect(|network| network.give(Input::Checksums(checksums())));
    }

    /// The network, once its node has had the time to catch up after a start.
    async fn ready_network(&self) -> Option<&Arc<Shared>> {
        let network = self.network.as_ref()?;
        while !network.look(Node::is_ready) {
            sleep(LAG / 100).await;
        }
        Some(network)
    }

    /// Hands the pages over, which fixes their order.
    pub(crate) async fn submit(&self, mut submission: Submission) -> Submitted {
        let storing = match self.name_sites(&mut submission).await {
            Ok(()) => Ok(self.station.submit(submission).await),
            Err(refusal) => Err(refusal),
        };
        Submitted(storing, self.network.clone())
    }

    /// A page that names no site is for all that there are, and that can read it.
    async fn name_sites(&self, submission: &mut Submission) -> Result<(), RequestError> {
        let network = self.ready_network().await;
        let (all, without_flex, refusal) = network
            .map(|it| it.look(|node| (node.sites(), node.sites_without_flex(), node.refusal())))
            .unwrap_or_default();
        for valid in &mut submission.pages {
            let (sites, is_flex) = (
                &mut valid.route.sites,
                valid.page.address.protocol() == Protocol::Flex,
            );
            let is_unable = |site: &&Arc<str>| is_flex && without_flex.contains(*site);
            if let Some(unknown) = sites.iter().find(|site| !all.contains(*site)) {
                let known: Vec<&str> = all.iter().map(|site| &**site).collect();
                return Err(RequestError::NoSuchSite(match network {
                    Some(_) => UnknownName::new("site", unknown, &known).to_string(),
                    None => "the page names sites, and this station is in no network".into(),
                }));
            } else if let Some(site) = sites.iter().find(is_unable) {
                return Err(RequestError::NoSuchSite(format!(
                    "the site {site} runs release 0.2, which cannot air FLEX"
                )));
            } else if sites.is_empty() {
                sites.extend(all.iter().filter(|site| !is_unable(site)).cloned());
            }
        }
        refusal.map_or(Ok(()), |why| {
            Err(RequestError::Network(format!(
                "the page was not accepted: {why}"
            )))
        })
    }

    pub(crate) async fn page(&self, id: u64) -> Result<PageRecord, RequestError> {
        let Some(network) = &self.network else {
            return self.station.page(id).await;
        };
        let deadline = Instant::now() + LAG;
        loop {
            let changed = network.wakeup_for(id).notified();
            match network.look(|node| (node.page(id), node.is_passing_on(id))) {
                (Some(_), true) if Instant::now() < deadline => {
                    let _ = timeout(LAG / 10, changed).await;
                    continue;
                }
                (Some(page), _) => return Ok(page),
                (None, _) => {}
            }
            let stored = self.station.page(id).await;
            if !matches!(stored, Err(RequestError::NoSuchPage(_))) || !NETWORK_IDS.contains(&id) {
                return stored;
            } else if Instant::now() >= deadline {
                let unsure =
                    |why| RequestError::Network(format!("page {id} is not known here: {why}"));
                return network
                    .look(Node::why_unsure)
                    .map(unsure)
                    .map_or(stored, Err);
            }
            let _ = timeout(LAG / 10, changed).await;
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
            .zip(page.part_of.filter(|first| NETWORK_IDS.contains(first)))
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
        let network = self.ready_network().await;
        let name = sender.clone();
        let own = (self.station).search(sender.clone(), move |log| {
            log.waiting_from(name.as_deref(), via)
        });
        let mut pages = own.await?;
        if let Some(network) = network {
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
        let series = page.repeat_of.unwrap_or(page.id);
        let Some(network) =
            (self.network.as_ref()).filter(|it| it.look(|node| node.page(series)).is_some())
        else {
            return self.station.cancel(page).await;
        };
        let confirmed = confirmed(network, Request::Cancel(series)).await;
        // The station has been told by now, so this only waits for its disk.
        self.station.cancel(page).await?;
        confirmed?;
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
        confirmed(network, Request::Inhibit(inhibited, channel)).await
    }

    /// Waits a moment for the other stations to have this one's diversions, and names any that do not.
    pub(crate) async fn stations_without_diversions(&self) -> Option<String> {
        let (network, deadline) = (self.network.as_ref()?, Instant::now() + 2 * LAG);
        loop {
            let checksum = self.station.diversions().checksum();
            let names = network.look(|node| node.lacking_diversions(checksum))?;
            if Instant::now() >= deadline {
                return Some(names);
            }
            sleep(LAG / 100).await;
        }
    }

    /// The warning for a sender whose pages cannot air now, or with `None` for one that only asks.
    pub(crate) fn why_pages_wait(&self, demands: Option<&[Demand]>) -> Option<String> {
        let is_asked = |index: usize, name: &str| {
            let is_its = |it: &Demand| it.channel().map_or(index == 0, |own| own == name);
            demands.is_none_or(|demands| demands.iter().any(is_its))
        };
        let of_network = || self.network.as_ref()?.look(|node| node.obstacle(is_asked));
        let cause = self.station.obstacles(demands).or_else(of_network)?;
        Some(format!("pages must wait, as {cause}"))
    }

    pub(crate) fn renew_keys(&self, ids: &[u64]) {
        self.station.renew_keys(ids);
        if let Some(network) = &self.network {
            network.give(Input::RenewKeys(ids.to_vec()));
        }
    }
}
