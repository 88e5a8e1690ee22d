//! Gives up pages at dead sites, and removes what is old. The first station by name that is heard
//! from does this for all. Should two do it at once, their comparisons keep them apart.

use std::time::Duration;

use jiff::Timestamp;

use super::{
    BEAT, Node, SILENCE, TxnKind,
    intake::{MAX_PAGE_BYTES, MAX_PAGES},
};
use crate::{
    daemon::network::{
        layout::{Addressed, Key, Name, Outcome, PageGroup},
        mirror::{PageGroupInfo, SharedPage},
        transaction::{Entry, MAX_BYTES, Operation, Transaction},
    },
    engine::{
        schedule::Time,
        station::{End, NewPage, Notice, Progress, State},
    },
};

/// A station or a site that is silent for so long has been taken out of service.
const RETIRED_AFTER: Duration = Duration::from_secs(7 * 86_400);
/// However full etcd is, so that every station and waiting sender sees a page's end.
const MIN_KEEP: Duration = Duration::from_secs(10);

impl Node {
    pub(super) fn sweep(&mut self) {
        if self.now.steady < self.next_sweep || !self.is_free(TxnKind::Cleanup) || self.is_cut_off()
        {
            return;
        }
        self.next_sweep = self.now.steady + 2 * BEAT;
        let mut heard = (self.mirror.stations.values()).filter(|seen| self.age(seen.at) < SILENCE);
        if heard.next().is_none_or(|first| first.value.run != self.run) {
            return;
        }
        let mut transaction = Transaction::default();
        self.give_up_dead_sites(&mut transaction);
        // One transaction may not write a key that it also deletes.
        if transaction.is_empty() {
            self.clean_up_groups(&mut transaction);
            self.retire_the_silent(&mut transaction);
        }
        if !transaction.is_empty() {
            self.next_sweep = self.now.steady;
            self.commit(TxnKind::Cleanup, transaction);
        }
    }

    /// Logs a page that was given up. No station's own log has such an end, so each station reports
    /// it.
    pub(super) fn log_if_given_up(&mut self, entry: &Entry) {
        if let Some(Key::Outcome(id, site)) = Key::parse(&entry.key)
            && let Some(seen) = (self.mirror.pages.get(&id)).and_then(|it| it.outcomes.get(&site))
            && seen.value.station.is_none()
        {
            self.log(Notice::Error(format!(
                "page {id} is given up at the site {site}, which is off the air"
            )));
        }
    }

    fn is_older(&self, time: Timestamp, span: Duration) -> bool {
        time.checked_add(span).is_ok_and(|end| end <= self.now.wall)
    }

    fn give_up_dead_sites(&self, transaction: &mut Transaction) {
        let limit = self.profile.give_up_after;
        let is_dead = |site: &&Name| {
            self.up_at
                .get(*site)
                .is_none_or(|&at| self.age(at) >= limit)
        };
        for (&id, shared) in &self.mirror.pages {
            for site in (shared.sites.iter().filter(|site| shared.waits_at(site))).filter(is_dead) {
                let (page, progress) = (&shared.page, shared.progress(site));
                let due = progress
                    .due
                    .or(page.fingerprint.not_before)
                    .unwrap_or(page.arrived_at);
                if transaction.is_full() {
                    return;
                } else if !self.is_older(due.max(page.arrived_at), limit) {
                    continue;
                }
                let reason = format!(
                    "the site {site} was off the air or out of reach for {} s; a pager may have received it all the same",
                    limit.as_secs()
                );
                let failure = End::unaired(State::Failed, Some(reason), self.now.wall);
                let progress = Progress {
                    end: progress.end.or(Some(failure)),
                    left: 0,
                    due: None,
                    ..progress
                };
                let (key, at) = (Key::Outcome(id, site.clone()), self.now.wall);
                transaction.expect(key.to_string(), shared.outcome_revision(site));
                transaction.put(
                    key.into(),
                    &Outcome {
                        progress,
                        station: None,
                        at,
                    },
                );
            }
        }
    }

    fn clean_up_groups(&self, transaction: &mut Transaction) {
        let is_crowded =
            self.mirror.pages.len() > MAX_PAGES / 2 || self.mirror.bytes > MAX_PAGE_BYTES / 2;
        let keep = if is_crowded {
            MIN_KEEP
        } else {
            self.profile.keep_for
        };
        let is_old = |shared: &SharedPage| {
            let times = shared.outcomes.values().map(|seen| seen.value.at);
            self.is_older(times.fold(shared.key_used_at, Ord::max), keep)
        };
        for (&first, group) in &self.mirror.groups {
            let pages = || {
                self.mirror
                    .pages
                    .range(group.ids.clone())
                    .map(|(_, page)| page)
            };
            if transaction.is_full() || transaction.bytes() >= MAX_BYTES / 4 {
                return;
            } else if !pages().all(SharedPage::is_finished) {
                continue;
            } else if pages().all(is_old) {
                let (from, to) = (Key::PageGroup(first), Key::PageGroup(group.ids.end));
                transaction
                    .operations
                    .push(Operation::Delete(from.into(), to.into()));
            } else if group.erase_text {
                transaction.put(Key::PageGroup(first).into(), &erased(group, pages()));
            } else {
                continue;
            }
            transaction.expect(Key::PageGroup(first).into(), group.revision);
        }
    }

    fn retire_the_silent(&self, transaction: &mut Transaction) {
        // This station must have seen the silence itself too, in case a clock is wrong.
        let is_retired = |written: Timestamp, seen: Time| {
            self.is_older(written, RETIRED_AFTER) && self.age(seen) >= self.profile.give_up_after
        };
        let stations = (self.mirror.stations.iter())
            .filter(|(_, seen)| is_retired(seen.value.at, seen.at))
            .map(|((site, name), seen)| (Key::Station(site.clone(), name.clone()), seen.revision));
        let tokens = (self.mirror.tokens.iter())
            .filter(|(_, seen)| is_retired(seen.value.at, seen.at))
            .map(|(site, seen)| (Key::Token(site.clone()), seen.revision));
        for (key, revision) in stations.chain(tokens) {
            if !transaction.is_full() {
                transaction.expect(key.to_string(), revision);
                transaction.delete(key.into());
            }
        }
    }
}

fn erased<'a>(group: &PageGroupInfo, pages: impl Iterator<Item = &'a SharedPage>) -> PageGroup {
    let erase = |shared: &SharedPage| Addressed {
        page: NewPage {
            text: String::new(),
            symbols: Vec::new(),
            ..shared.page.clone()
        },
        sites: shared.sites.clone(),
    };
    PageGroup {
        writer: group.writer,
        erase_text: false,
        pages: pages.map(erase).collect(),
    }
}
