//! Gives up pages at dead sites, and removes what is old. The first station by name that is heard
//! from does this for all. Should two do it at once, their comparisons keep them apart.

use std::{collections::BTreeMap, time::Duration};

use jiff::Timestamp;

use super::{BEAT, Node, TxnKind, pages::Source, roster::GONE};
use crate::{
    daemon::network::{
        layout::{Key, PageGroup},
        ledger::SharedPage,
        transaction::{Operation, Transaction},
    },
    engine::{
        schedule::Time,
        station::{End, NewPage, Outcome, Progress, SharedState, State},
    },
};

/// A station or a site that is silent for so long has been taken out of service.
const RETIRED_AFTER: Duration = Duration::from_secs(7 * 86_400);

impl Node {
    pub(super) fn sweep(&mut self) {
        if self.now.steady < self.next_sweep || self.txns[TxnKind::Cleanup as usize].is_busy {
            return;
        }
        self.next_sweep = self.now.steady + 2 * BEAT;
        let mut able =
            (self.members.values()).filter(|it| self.is_heard(it) && !it.presence.is_cut_off);
        let is_first =
            able.next().is_some_and(|it| it.presence.run == self.run) && !self.is_cut_off();
        self.give_up_dead_sites(is_first);
        let is_only_here = |it: &&SharedPage| self.mirror.group_of(it.page.id).is_none();
        let old = self
            .ledger
            .pages
            .values()
            .filter(|it| self.is_old(it))
            .filter(is_only_here);
        Vec::from_iter(old.map(|it| it.page.id))
            .into_iter()
            .for_each(|id| self.forget(id));
        if is_first && self.is_free(TxnKind::Cleanup) {
            let mut transaction = Transaction::default();
            self.clean_up_groups(&mut transaction);
            self.retire_the_silent(&mut transaction);
            if !transaction.is_empty() {
                self.next_sweep = self.now.steady + BEAT / 20;
            }
            self.commit(TxnKind::Cleanup, transaction);
        }
    }

    fn forget(&mut self, id: u64) {
        // The station's own record must have the page's end first.
        if !self.is_passing_on(id) && !self.unchecked.contains_key(&id) {
            self.ledger.remove(id);
            self.for_etcd.remove(id);
            self.peers.values_mut().for_each(|peer| peer.forget(id));
        }
    }

    /// Another station has found these pages old enough. Any that still waits is copied again.
    pub(super) fn forget_deleted_group(&mut self, first: u64) {
        for id in self
            .mirror
            .groups
            .get(&first)
            .map_or(0..0, |it| it.ids.clone())
        {
            if !self.ledger.unfinished.contains(&id) {
                self.forget(id);
            }
        }
    }

    fn is_older(&self, time: Timestamp, span: Duration) -> bool {
        time.checked_add(span).is_ok_and(|end| end <= self.now.wall)
    }

    fn is_old(&self, shared: &SharedPage) -> bool {
        // However full the ledger is, every station and waiting sender must see a page's end.
        let keep = if self.ledger.fullness() > 0.5 {
            GONE
        } else {
            self.profile.keep_for
        };
        let ends = shared.state.outcomes.values().map(|it| it.at);
        shared.is_finished()
            && ends
                .chain(shared.state.key_renewed_at)
                .all(|at| self.is_older(at, keep))
    }

    /// A site that is out of reach can judge only the pages that it has never passed on.
    fn give_up_dead_sites(&mut self, judges_for_all: bool) {
        let is_out_of_reach = self.is_cut_off() && self.linked_peers().all(|(_, it)| it.is_cut_off);
        let (limit, mut down, mut lost) = (self.profile.give_up_after, BTreeMap::new(), Vec::new());
        for shared in self.ledger.waiting() {
            let (page, is_only_here) =
                (&shared.page, self.mirror.group_of(shared.page.id).is_none());
            for site in shared.waits_at() {
                let names = (site.clone(), page.fingerprint.channel.clone());
                let since = *down.entry(names).or_insert_with_key(|names| {
                    let is_down = if self.is_cut_off() {
                        is_out_of_reach && *site != self.profile.site
                    } else {
                        !self.can_air(site, &names.1)
                    };
                    is_down.then(|| {
                        self.down_since
                            .get(names)
                            .copied()
                            .unwrap_or(self.now.steady)
                    })
                });
                let progress = shared.progress(site);
                let due = progress.due.or(page.fingerprint.not_before);
                if since.is_some_and(|since| self.age(since.max(shared.arrival)) >= limit)
                    && due.is_none_or(|due| self.is_older(due, limit))
                    && (judges_for_all
                        || self.is_cut_off() && is_only_here && shared.arrival > self.started)
                {
                    lost.push((page.id, site.clone(), progress));
                }
            }
        }
        self.down_since = down
            .into_iter()
            .filter_map(|(names, since): (_, Option<Time>)| Some((names, since?)))
            .collect();
        for (id, site, progress) in lost {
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
            let outcome = Outcome {
                progress,
                station: None,
                at: self.now.wall,
            };
            self.merge(id, &SharedState::at(site, outcome), &Source::Here);
        }
    }

    fn clean_up_groups(&self, transaction: &mut Transaction) {
        for (&first, group) in &self.mirror.groups {
            let pages = || self.ledger.pages.range(group.ids.clone()).map(|(_, it)| it);
            let key = Key::PageGroup(first);
            if !transaction.has_room_for(1) {
                return;
            } else if pages().all(|it| self.is_old(it)) {
                transaction.expect(&key, group.revision);
                let end = Key::PageGroup(group.ids.end).to_string();
                (transaction.operations).push(Operation::Delete(key.to_string(), end));
            } else if group.erase_text && pages().all(|it| it.is_finished() && self.etcd_has(it)) {
                let erase = |it: &SharedPage| {
                    NewPage {
                        text: String::new(),
                        symbols: Vec::new(),
                        ..it.page.clone()
                    }
                    .into()
                };
                let erased = PageGroup {
                    writer: (self.run, 0),
                    erase_text: false,
                    pages: pages().map(erase).collect(),
                    age: None,
                };
                transaction.replace(&key, group.revision, &erased);
            }
        }
    }

    fn retire_the_silent(&self, transaction: &mut Transaction) {
        let stations =
            (self.members.iter().filter(|(_, it)| it.revision > 0)).map(|((site, name), it)| {
                (
                    Key::Station(site.clone(), name.clone()),
                    it.revision,
                    it.presence.at,
                    it.heard_at,
                )
            });
        let tokens = (self.mirror.tokens.iter())
            .map(|(site, it)| (Key::Token(site.clone()), it.revision, it.value.at, it.at));
        for (key, revision, written, seen) in stations.chain(tokens) {
            // This station must have seen the silence itself too, in case a clock is wrong.
            if self.is_older(written, RETIRED_AFTER)
                && self.age(seen) >= self.profile.give_up_after
                && transaction.has_room_for(1)
            {
                transaction.expect(&key, revision);
                transaction.delete(&key);
            }
        }
    }
}
