//! What an operator must review after the database was lost or replaced.
//!
//! A page that waits in an older copy may have aired or been cancelled since. So it is withheld from
//! the air until an operator releases or cancels it, or its time limit runs out.

use std::{
    collections::{BTreeMap, BTreeSet, btree_map},
    mem,
};

use serde::{Deserialize, Serialize};

use super::{
    Change, Notice, RequestError, State, Station, Ticket, WaitingPage, WarningKind,
    group_commit::Request,
};
use crate::engine::schedule::Time;

const DOUBT: &str =
    "it was withheld after the database was replaced, and a pager may have received it before";

named_enum! {
    /// What a start found in place of the last run's database.
    pub(crate) enum Loss as "loss" {
        Missing = "missing",
        Older = "older",
        Copy = "copy",
    }
}

/// An operator's answer to a warning that the start raised.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Decision {
    /// The withheld pages may air.
    Release,
    /// The withheld pages are cancelled.
    Cancel,
    /// The loss is known, and no page is withheld.
    Dismiss,
    /// The clock is right, and the stored time that it is behind was wrong.
    TrustClock,
}

/// A loss that no operator has reviewed, and the pages that are withheld because of it.
#[derive(Debug, Default)]
pub(super) struct Review {
    loss: Option<Loss>,
    /// By the first page of their series, each with its place in the order of the queues.
    pages: BTreeMap<u64, (usize, WaitingPage)>,
    deadlines: BTreeSet<(Time, u64)>,
}

impl Station {
    pub(super) fn withhold(&mut self, page: WaitingPage) {
        let (review, series) = (&mut self.review, page.repeat_of.unwrap_or(page.id));
        let due = self.context.now.time(page.due_at());
        (review.deadlines).extend(page.lifetime.ttl.map(|ttl| (due + ttl, series)));
        review.pages.insert(series, (review.pages.len(), page));
    }

    pub(super) fn begin_review(&mut self, loss: Option<Loss>) {
        self.review.loss = loss;
        if let Some(warning) = self.review.warning() {
            self.context.notify(Notice::Warning(warning));
            self.renew_database_warning();
        }
    }

    fn renew_database_warning(&mut self) {
        (self.context).set_warning(WarningKind::Database, self.review.warning());
    }

    pub(super) fn expire_withheld(&mut self) {
        while let Some(&(deadline, series)) = self.review.deadlines.first()
            && deadline <= self.context.now.steady
        {
            self.review.deadlines.pop_first();
            self.end_withheld(series, State::Expired);
        }
    }

    /// Ends the withheld page of this series, if there is one, and gives its id.
    pub(super) fn end_withheld(&mut self, series: u64, state: State) -> Option<u64> {
        let (_, page) = self.review.pages.remove(&series)?;
        self.context.end_restored(&page, state, DOUBT.into());
        self.renew_database_warning();
        Some(page.id)
    }

    /// A sender that sends a withheld page again still wants it to air.
    pub(super) fn release_resent(&mut self, id: u64) {
        // If only a repeat is withheld, the page itself has aired.
        if let btree_map::Entry::Occupied(entry) = self.review.pages.entry(id)
            && entry.get().1.id == id
        {
            let (_, page) = entry.remove();
            self.restore_page(&page, true, &mut []);
            self.renew_database_warning();
        }
    }

    pub(super) fn follow_decision(&mut self, ticket: Ticket, decision: Decision) {
        match (decision, self.review.pages.len()) {
            (Decision::TrustClock, _) => self.trust_clock(),
            (Decision::Dismiss, pages @ 1..) => {
                return self.reply(ticket, Err(RequestError::Withheld(pages)));
            }
            _ => self.end_review(decision == Decision::Release),
        }
        self.request(ticket, Request::Decision);
    }

    fn end_review(&mut self, releases: bool) {
        let mut pages: Vec<_> = mem::take(&mut self.review).pages.into_values().collect();
        pages.sort_unstable_by_key(|&(place, _)| place);
        let verb = if releases { "released" } else { "cancelled" };
        let notice = format!("an operator {verb} the withheld pages: {}", pages.len());
        if !pages.is_empty() {
            self.context.notify(Notice::Warning(notice));
        }
        for (_, page) in pages {
            if releases {
                self.restore_page(&page, true, &mut []);
            } else {
                (self.context).end_restored(&page, State::Cancelled, DOUBT.into());
            }
        }
        // Last, so that a crash cannot release a page that was cancelled.
        self.context.record(Change::Reviewed);
        self.renew_database_warning();
    }
}

impl Review {
    pub(super) fn page_mut(&mut self, series: u64) -> Option<&mut WaitingPage> {
        self.pages.get_mut(&series).map(|(_, page)| page)
    }

    fn warning(&self) -> Option<String> {
        let found = match self.loss? {
            Loss::Missing => {
                "the database was missing, so a new one was made, and any pages that waited are lost"
            }
            Loss::Older => "the database is an older copy, so any pages accepted after it are lost",
            Loss::Copy => {
                "the database came without its own state file, so it may be an older copy, \
                 and any later pages or inhibit are lost"
            }
        };
        Some(match self.pages.len() {
            0 => format!("{found}. Clear this warning with `pagerd review --dismiss`"),
            pages => format!(
                "{found}. Its waiting pages ({pages}) may have ended since, and are withheld: \
                 see `pagerd review`"
            ),
        })
    }
}
