//! Keeps the station's pages and the mirror's in step. Whichever of the two has a page with fewer
//! airings to come is ahead, and the other follows it.

use std::{
    collections::{BTreeMap, BTreeSet},
    mem,
};

use jiff::Timestamp;

use super::{Node, Output, Profile, Request};
use crate::{
    daemon::{
        network::{
            layout::{Key, Outcome, own_ids},
            mirror::SharedPage,
            transaction::Transaction,
        },
        store::Recalled,
    },
    engine::station::{Adoption, Event, NETWORK_IDS, NewPage, Order, Progress, Report},
};

/// Pages handed to the station in one poll, so that a takeover of a long queue does not hold up the
/// token.
const MAX_ADOPTIONS: usize = 500;

/// A page that the station has, or has ended without etcd knowing.
#[derive(Debug)]
pub(super) struct Held {
    pub(super) progress: Progress,
    /// Set until etcd has a page that this station took by itself.
    pub(super) unshared: Option<Box<NewPage>>,
    was_told_to_cancel: bool,
}

/// The station's own pages, and how they differ from the mirror's.
#[derive(Debug, Default)]
pub(super) struct LocalPages {
    pub(super) pages: BTreeMap<u64, Held>,
    pub(super) unshared: BTreeSet<u64>,
    /// Waiting pages from a time without the network. No other station can air them.
    pub(super) private: BTreeSet<u64>,
    /// Pages of which the station knows more than etcd.
    ahead: BTreeSet<u64>,
    to_review: BTreeSet<u64>,
    /// Pages that waited when the token was taken. Any earlier holder may have aired them
    /// unreported.
    in_doubt: BTreeSet<u64>,
}

impl LocalPages {
    pub(super) fn new(recalled: Vec<Recalled>, profile: &Profile, now: Timestamp) -> Self {
        let own = own_ids(&profile.site, &profile.station);
        // An older one may have been shared, ended by another station and deleted from etcd.
        let may_be_unshared = |page: &NewPage| {
            own.contains(&page.id)
                && now.duration_since(page.arrived_at).as_secs_f64()
                    < profile.keep_for.as_secs_f64()
        };
        let mut local_pages = Self::default();
        for Recalled { id, page, progress } in recalled {
            if !NETWORK_IDS.contains(&id) {
                local_pages
                    .private
                    .extend((progress.left > 0).then_some(id));
                continue;
            }
            local_pages.hold(id, progress, page.filter(may_be_unshared).map(Box::new));
        }
        local_pages
    }

    fn hold(&mut self, id: u64, progress: Progress, unshared: Option<Box<NewPage>>) {
        self.unshared.extend(unshared.is_some().then_some(id));
        let was_told_to_cancel = false;
        self.pages.insert(
            id,
            Held {
                progress,
                unshared,
                was_told_to_cancel,
            },
        );
    }

    pub(super) fn review(&mut self, id: u64) {
        self.to_review.insert(id);
    }

    pub(super) fn review_all(&mut self) {
        self.to_review.extend(self.pages.keys());
    }
}

impl Held {
    pub(super) fn is_ahead_of(&self, shared: &SharedPage, site: &str) -> bool {
        let theirs = shared.progress(site);
        // A site that was given up may have aired it while it was cut off.
        let was_given_up = (shared.outcomes.get(site)).is_some_and(|it| it.value.station.is_none());
        self.progress.left < theirs.left
            || was_given_up && self.progress.has_aired() && !theirs.has_aired()
    }

    /// Another station may have aired the page itself, and repeats that were given up stay so.
    pub(super) fn merged_with(&self, shared: &SharedPage, site: &str) -> Progress {
        let (own, theirs) = (self.progress.clone(), shared.progress(site));
        let end = own.end.clone().or_else(|| theirs.end.clone());
        let further = if own.left <= theirs.left { own } else { theirs };
        Progress { end, ..further }
    }
}

impl Node {
    pub(super) fn note_reports(&mut self, reports: Vec<Report>) {
        for report in reports {
            match report {
                Report::Accepted(page) => {
                    let progress = Progress::waiting(page.fingerprint.repeats);
                    self.local_pages.hold(page.id, progress, Some(page));
                }
                Report::Progress(id, progress) => {
                    if progress.left == 0 {
                        self.local_pages.private.remove(&id);
                    }
                    // The station's own pages, such as its identification, are not held.
                    if let Some(held) = self.local_pages.pages.get_mut(&id) {
                        let end = progress.end.or(held.progress.end.take());
                        held.progress = Progress { end, ..progress };
                        self.local_pages.review(id);
                        self.outputs.push(Output::Changed(id));
                    }
                }
            }
        }
        self.forget_old_unshared_pages();
    }

    /// etcd would have deleted such pages by now, and a long time cut off must not fill the memory.
    fn forget_old_unshared_pages(&mut self) {
        let is_old = |held: &Held| {
            let ended = (held.progress.end.as_ref()).filter(|_| held.progress.left == 0);
            ended.is_some_and(|end| {
                self.now.wall.duration_since(end.at).unsigned_abs() > self.profile.keep_for
            })
        };
        while let Some(&id) = self.local_pages.unshared.first()
            && self.local_pages.pages.get(&id).is_none_or(is_old)
        {
            self.local_pages.unshared.remove(&id);
            self.local_pages.pages.remove(&id);
        }
    }

    /// Called when the token has come or gone.
    pub(super) fn review_waiting_pages(&mut self) {
        let site = &self.profile.site;
        let waiting = (self.mirror.pages.iter())
            .filter(|(_, shared)| shared.sites.contains(site) && shared.waits_at(site));
        let waiting: BTreeSet<u64> = waiting.map(|(&id, _)| id).collect();
        self.local_pages.to_review.extend(&waiting);
        self.local_pages.in_doubt = if self.claim.is_held {
            waiting
        } else {
            BTreeSet::new()
        };
    }

    pub(super) fn review_pages(&mut self) {
        if !self.mirror.is_loaded() {
            return;
        }
        let is_anothers = (self.token()).is_some_and(|it| it.value.station != self.profile.station);
        if is_anothers && self.local_pages.pages.len() > self.local_pages.unshared.len() {
            self.local_pages.review_all();
        }
        let mut adoptions = 0;
        for id in mem::take(&mut self.local_pages.to_review) {
            self.review_held_page(id, is_anothers);
            if adoptions < MAX_ADOPTIONS {
                adoptions += usize::from(self.adopt_if_due(id));
            } else {
                self.local_pages.review(id);
            }
        }
    }

    fn review_held_page(&mut self, id: u64, token_is_anothers: bool) {
        let (site, local_pages) = (&self.profile.site, &mut self.local_pages);
        local_pages.ahead.remove(&id);
        let Some(held) = local_pages.pages.get_mut(&id) else {
            return;
        };
        let shared = self.mirror.pages.get(&id);
        if shared.is_some() {
            held.unshared = None;
            local_pages.unshared.remove(&id);
        }
        let is_kept = match shared {
            None => held.unshared.is_some(),
            Some(_) if token_is_anothers => false,
            Some(shared) if held.is_ahead_of(shared, site) => local_pages.ahead.insert(id),
            Some(shared) => {
                held.progress.left > 0 && held.progress.left == shared.progress(site).left
            }
        };
        if !is_kept {
            let ended_by = shared.map(|it| {
                it.outcomes
                    .get(site)
                    .and_then(|it| it.value.station.as_ref())
            });
            let is_history = held.progress.left == 0
                && (held.progress.has_aired()
                    || ended_by.is_none_or(|by| by == Some(&self.profile.station)));
            let is_lost = shared.is_none() && held.progress.left > 0;
            local_pages.pages.remove(&id);
            if is_lost {
                self.tell(Event::Network(Order::Abandon(id)));
            } else if !is_history {
                self.tell(Event::Network(Order::Release(id)));
            }
        } else if (shared.is_some_and(|it| it.cancel_asked) || self.controls.cancels.contains(&id))
            && !mem::replace(&mut held.was_told_to_cancel, true)
        {
            self.pass_on(Request::Cancel(id));
        }
    }

    fn adopt_if_due(&mut self, id: u64) -> bool {
        let site = &self.profile.site;
        let is_due = |shared: &&SharedPage| {
            self.claim.is_held
                && !self.is_stopping
                && shared.sites.contains(site)
                && shared.waits_at(site)
                && !self.local_pages.pages.contains_key(&id)
        };
        let Some(shared) = self.mirror.pages.get(&id).filter(is_due) else {
            return false;
        };
        let (progress, in_doubt) = (shared.progress(site), self.local_pages.in_doubt.remove(&id));
        let cancel_asked = shared.cancel_asked || self.controls.cancels.contains(&id);
        let adoption = Adoption::new(shared.page.clone(), &progress, in_doubt, cancel_asked);
        self.local_pages.hold(id, progress, None);
        self.tell(Event::Network(Order::Adopt(adoption.into())));
        true
    }

    /// Outcomes go with a write of the token, so only its holder can end a page.
    pub(super) fn add_outcomes(&self, transaction: &mut Transaction) {
        let site = &self.profile.site;
        for &id in &self.local_pages.ahead {
            if transaction.is_full() {
                return;
            }
            if let Some((held, shared)) = self
                .local_pages
                .pages
                .get(&id)
                .zip(self.mirror.pages.get(&id))
            {
                let key = Key::Outcome(id, site.clone());
                transaction.expect(key.to_string(), shared.outcome_revision(site));
                transaction.put(key.into(), &self.outcome(held.merged_with(shared, site)));
            }
        }
    }

    pub(super) fn outcome(&self, progress: Progress) -> Outcome {
        Outcome {
            progress,
            station: Some(self.profile.station.clone()),
            at: self.now.wall,
        }
    }
}
