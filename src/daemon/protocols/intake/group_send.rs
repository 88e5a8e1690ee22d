//! One outcome and one cancellation for all the pages that a request made for a group.

use futures_util::future::{join_all, try_join_all};
use serde::{Deserialize, Serialize};

use super::Intake;
use crate::{
    air::page::{Address, as_field},
    daemon::{
        access::Sender,
        history::Counts,
        rejection::{Cause, Rejection},
    },
    engine::station::{EventKind, PageRecord, State},
};

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct GroupOutcome {
    /// That of the first page.
    pub(crate) id: u64,
    pub(crate) group: Option<String>,
    pub(crate) state: State,
    pub(crate) counts: Counts,
    /// Those that this station has aired or has waiting. A page has only its next repeat waiting.
    #[serde(default)]
    pub(crate) repeats: Counts,
    pub(crate) pages: Vec<MemberOutcome>,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct MemberOutcome {
    pub(crate) id: u64,
    pub(crate) name: Option<String>,
    #[serde(flatten, with = "as_field")]
    pub(crate) address: Address,
    pub(crate) state: State,
    pub(crate) reason: Option<String>,
}

impl GroupOutcome {
    pub(crate) fn of(pages: &[PageRecord]) -> Self {
        let member = |page: &PageRecord| MemberOutcome {
            id: page.id,
            name: page.addressee.name.clone(),
            address: page.address,
            state: page.state,
            reason: page.reason.clone(),
        };
        let addressee = pages
            .first()
            .map(|page| page.addressee.clone())
            .unwrap_or_default();
        let (pages, later): (Vec<_>, Vec<_>) = pages.iter().partition(|it| it.repeat_of.is_none());
        let [counts, repeats] = [&pages, &later].map(|pages| {
            let mut counts = Counts::default();
            pages.iter().for_each(|page| counts.add(page));
            counts
        });
        Self {
            id: addressee.group_send.unwrap_or_default(),
            group: addressee.group,
            state: State::of_all(pages.iter().map(|page| page.state)),
            counts,
            repeats,
            pages: pages.into_iter().map(member).collect(),
        }
    }
}

impl Intake {
    /// The pages that were made for a group together with page `id`, and their repeats.
    async fn group_pages(&self, sender: &Sender, id: u64) -> Result<Vec<PageRecord>, Rejection> {
        let page = self.page(sender, id).await?;
        let first = page.addressee.group_send.ok_or_else(|| {
            Rejection::new(
                Cause::Invalid,
                format_args!("page {id} was not sent to a group"),
            )
        })?;
        let pages = self
            .controller
            .look_up(move |log| log.group_send(first))
            .await?;
        if !self.controller.is_in_a_network() {
            return Ok(pages);
        }
        // This station's rows say nothing of the other sites.
        Ok(try_join_all(pages.iter().map(|page| self.controller.page(page.id))).await?)
    }

    pub(crate) async fn group(&self, sender: &Sender, id: u64) -> Result<GroupOutcome, Rejection> {
        Ok(GroupOutcome::of(&self.group_pages(sender, id).await?))
    }

    /// The outcome, once every page has ended.
    pub(crate) async fn wait_for_group(
        &self,
        sender: &Sender,
        id: u64,
    ) -> Result<GroupOutcome, Rejection> {
        let mut pages = self.group_pages(sender, id).await?;
        for page in
            (pages.iter_mut()).filter(|it| it.state == State::Queued && it.repeat_of.is_none())
        {
            *page = self.controller.wait(page.id).await?;
        }
        Ok(GroupOutcome::of(&pages))
    }

    /// Cancels all that still waits, repeats too. Cancelling twice is harmless.
    pub(crate) async fn cancel_group(
        &self,
        sender: &Sender,
        id: u64,
    ) -> Result<GroupOutcome, Rejection> {
        let pages = self.group_pages(sender, id).await?;
        let before = GroupOutcome::of(&pages);
        let was_cancelled = before.counts.cancelled + before.repeats.cancelled > 0;
        let is_over = was_cancelled && before.counts.queued + before.repeats.queued == 0;
        let is_open = |page: &&PageRecord| page.repeat_of.is_none() && page.may_air_again();
        let open: Vec<_> = pages.iter().filter(is_open).collect();
        let cancel = async {
            let ends = join_all(open.iter().map(|page| self.controller.cancel(page))).await;
            let ends = ends.into_iter().collect::<Result<Vec<_>, _>>()?;
            if !was_cancelled && ends.iter().all(|it| it.state != State::Cancelled) {
                let message = "too late to cancel: every page has ended or is on the air, and no repeat will follow";
                return Err(Rejection::new(Cause::TooLate, message));
            }
            self.group(sender, id).await
        };
        if open.is_empty() || is_over {
            return cancel.await;
        }
        let group = before.group.as_deref().unwrap_or_default();
        let detail = format!(
            "what waited of {} pages to the group {group}",
            before.counts.pages
        );
        self.logged(
            EventKind::Cancelled,
            sender,
            Some(before.id),
            detail,
            cancel,
        )
        .await
    }
}
