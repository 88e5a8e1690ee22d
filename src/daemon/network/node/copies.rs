//! Reads what etcd holds into the ledger, and writes what etcd lacks.

use std::{mem, time::Duration};

use serde::de::DeserializeOwned;

use super::{BEAT, Node, SILENCE, TxnKind, pages::Source};
use crate::{
    daemon::network::{
        layout::{Inhibit, Key, PageGroup, is_sound},
        ledger::SharedPage,
        mirror::{Mirror, Seen, StoredGroup, revision_of},
        outbox::Need,
        transaction::{Entry, Transaction},
    },
    engine::station::{NewPage, Notice},
};

/// No transaction has room for more.
const MAX_PAGES_AT_ONCE: usize = 120;

impl Node {
    pub(super) fn follow_listing(&mut self, revision: u64, entries: &[Entry]) {
        let was_away =
            !self.mirror.is_loaded() || self.age(self.reach.heard_at) > self.profile.keep_for;
        if revision < self.mirror.revision {
            self.distrust_token();
        }
        self.mirror = Mirror::default();
        self.members.values_mut().for_each(|it| it.revision = 0);
        for shared in self.ledger.pages.values_mut() {
            (shared.stored, shared.revisions) = Default::default();
        }
        self.reach.echo = None;
        entries.iter().for_each(|it| self.read(it, Source::Listing));
        self.mirror.revision = revision.max(1);
        (self.txns.iter_mut())
            .for_each(|it| (it.awaited_revision, it.sent_at_revision) = (0, None));
        self.claim.seen.0 = u64::MAX;
        self.fill_etcd();
        if was_away
            && self
                .token()
                .is_some_and(|it| it.value.station != self.profile.station)
        {
            self.abandon_old_pages();
        }
        for peer in self.peers.values_mut() {
            (self.ledger.waiting()).for_each(|it| peer.add(it.page.id, it.need(), it.arrival));
        }
    }

    pub(super) fn follow_changes(&mut self, entries: &[Entry]) {
        let had_version = self.mirror.version.is_some();
        let is_wiped = (entries.iter())
            .any(|it| it.value.is_none() && Key::parse(&it.key) == Some(Key::Version));
        for entry in entries {
            let group = Key::parse(&entry.key).filter(|_| entry.value.is_none() && !is_wiped);
            if let Some(Key::PageGroup(first)) = group {
                self.forget_deleted_group(first);
            }
            self.read(entry, Source::Watch);
        }
        if had_version && is_wiped {
            self.fill_etcd();
        }
    }

    /// Has all that etcd may lack copied to it again.
    fn fill_etcd(&mut self) {
        self.reach.start_afresh(self.now.steady);
        for (&id, shared) in &self.ledger.pages {
            if !self.etcd_has(shared) {
                (self.for_etcd).add(id, shared.need(), shared.arrival.min(self.now.steady));
            }
        }
    }

    fn read(&mut self, entry: &Entry, source: Source) {
        self.mirror.revision = self.mirror.revision.max(entry.revision);
        self.mirror.unreadable.remove(&entry.key);
        // An unknown key is another release's.
        if Key::parse(&entry.key).is_some_and(|key| self.store(key, entry, source).is_none()) {
            let fault = format!("the key {} in etcd cannot be read", entry.key);
            self.mirror.unreadable.insert(entry.key.clone());
            self.log(Notice::Error(fault));
        }
    }

    /// `None` if it cannot be read, and `Some(None)` if it was deleted.
    fn seen<T: DeserializeOwned>(&self, entry: &Entry) -> Option<Option<Seen<T>>> {
        let (revision, at) = (entry.revision, self.now.steady);
        let seen = entry.read().map(|value| Seen {
            value,
            revision,
            at,
        });
        (seen.is_some() || entry.value.is_none()).then_some(seen)
    }

    fn store(&mut self, key: Key, entry: &Entry, source: Source) -> Option<()> {
        match key {
            Key::Version => self.mirror.version = self.seen(entry)?.map(|it| it.value),
            Key::Inhibit => self.mirror.inhibit = self.seen(entry)?,
            Key::Diversions => self.mirror.diversions = self.seen(entry)?,
            Key::Token(site) => match self.seen(entry)? {
                Some(token) => _ = self.mirror.tokens.insert(site, token),
                None => _ = self.mirror.tokens.remove(&site),
            },
            Key::Station(site, name) => match self.seen(entry)? {
                Some(seen) => self.meet((site, name), seen.value, Some(entry.revision)),
                None => _ = (self.members.entry((site, name))).and_modify(|it| it.revision = 0),
            },
            Key::PageGroup(first) => self.store_group(first, self.seen(entry)?, source)?,
            Key::Outcome(id, site) => {
                let seen = self.seen(entry)?;
                self.amend(id, &source, |it| {
                    it.revisions
                        .insert(site.clone(), revision_of(seen.as_ref()));
                    it.stored.outcomes.remove(&site);
                    it.stored.outcomes.extend(seen.map(|it| (site, it.value)));
                });
            }
            Key::Cancel(id) => self.amend(id, &source, |it| {
                it.stored.cancel_asked = entry.value.is_some()
            }),
            Key::Renewal(id) => {
                let at = self.seen(entry)?.map(|it| it.value);
                self.amend(id, &source, |it| it.stored.key_renewed_at = at);
            }
        }
        Some(())
    }

    /// Notes what etcd now has of a page, takes that in, and has the rest written.
    fn amend(&mut self, id: u64, source: &Source, change: impl FnOnce(&mut SharedPage)) {
        if let Some(shared) = self.ledger.pages.get_mut(&id) {
            change(shared);
            let stored = shared.stored.clone();
            self.merge(id, &stored, source);
            if self.ledger.pages[&id].state != stored && !self.for_etcd.contains(id) {
                self.for_etcd.add(id, Need::Update, self.now.steady);
            }
        }
    }

    fn store_group(
        &mut self,
        first: u64,
        seen: Option<Seen<PageGroup>>,
        source: Source,
    ) -> Option<()> {
        let Some(Seen {
            value: group,
            revision,
            ..
        }) = seen
        else {
            for id in self.mirror.groups.remove(&first).map_or(0..0, |it| it.ids) {
                self.for_etcd.add(id, Need::Page, self.now.steady);
            }
            return Some(());
        };
        let pages = (group.pages.into_iter()).map(|it| NewPage {
            sites: it.sites,
            ..it.page
        });
        let pages: Vec<_> = pages.collect();
        let ids = first..first + pages.len() as u64;
        let is_valid = |(page, id): (&NewPage, u64)| page.id == id && is_sound(page);
        (!ids.is_empty() && pages.iter().zip(ids.clone()).all(is_valid)).then_some(())?;
        let stored = StoredGroup {
            ids,
            erase_text: group.erase_text,
            revision,
        };
        self.mirror.groups.insert(first, stored);
        // All that was written before this station's last presence has come already.
        let delay = match source {
            Source::Watch if self.reach.echo.is_some() => self.age(self.reach.heard_at),
            _ => Duration::MAX,
        };
        let ages = group.age.map_or(Duration::ZERO..=Duration::MAX, |age| {
            age..=age.saturating_add(delay)
        });
        (pages.into_iter()).for_each(|page| self.take_page(page, ages.clone(), &source));
        Some(())
    }

    /// Whether etcd has all that this station knows of the page.
    pub(super) fn etcd_has(&self, shared: &SharedPage) -> bool {
        self.mirror.group_of(shared.page.id).is_some() && shared.state == shared.stored
    }

    /// For the next start, which must not take such pages for ones that etcd has deleted.
    pub(super) fn note_uncopied_pages(&mut self) {
        if !self.for_etcd.next(self.now.steady - BEAT, 1).is_empty() {
            let since = self.now.wall.checked_sub(SILENCE).ok();
            self.memory.uncopied_since = self.memory.uncopied_since.or(since);
        } else if self.mirror.is_loaded() && !self.is_cut_off() && self.has_copied_all() {
            self.memory.uncopied_since = None;
        }
    }

    /// A page and its ends go in one transaction, so that nobody airs a page that has ended.
    pub(super) fn write_pages(&mut self) {
        while self.is_free(TxnKind::Pages) && self.mirror.version.is_some() {
            let (mut transaction, mut is_any_done) = (Transaction::default(), false);
            let due = self.for_etcd.next(self.now.steady, MAX_PAGES_AT_ONCE);
            for &id in &due {
                let Some(shared) = self.ledger.pages.get(&id).filter(|it| !self.etcd_has(it))
                else {
                    self.for_etcd.remove(id);
                    is_any_done = true;
                    continue;
                };
                if transaction.is_empty()
                    || transaction.has_room_for(3 + shared.state.outcomes.len())
                {
                    self.add_page(&mut transaction, shared);
                }
            }
            // What etcd has already must not take the room of what it lacks.
            if !is_any_done {
                (due.first()).inspect(|&&id| self.for_etcd.pass_turn(id, self.now.steady));
                return self.commit(TxnKind::Pages, transaction);
            }
        }
    }

    fn add_page(&self, transaction: &mut Transaction, shared: &SharedPage) {
        let (id, state) = (shared.page.id, &shared.state);
        match self.mirror.group_of(id) {
            // The group must be unchanged, or a key could outlive its page.
            Some(group) => transaction.expect(&Key::PageGroup(group.ids.start), group.revision),
            None => {
                let group = PageGroup {
                    writer: (self.run, 0),
                    erase_text: self.profile.erase_text && !shared.is_finished(),
                    pages: vec![shared.page.clone().into()],
                    age: Some(self.age(shared.arrival)),
                };
                transaction.replace(&Key::PageGroup(id), 0, &group);
            }
        }
        for (site, own) in &state.outcomes {
            if shared.stored.outcomes.get(site) != Some(own) {
                let revision = shared.revisions.get(site).copied().unwrap_or(0);
                transaction.replace(&Key::Outcome(id, site.clone()), revision, own);
            }
        }
        if state.cancel_asked && !shared.stored.cancel_asked {
            transaction.put(&Key::Cancel(id), &self.now.wall);
        }
        if let Some(at) = state
            .key_renewed_at
            .filter(|&at| Some(at) != shared.stored.key_renewed_at)
        {
            transaction.put(&Key::Renewal(id), &at);
        }
    }

    pub(super) fn etcd_has_switches(&self) -> bool {
        let stored = (self.mirror.inhibit.as_ref()).and_then(|it| it.value.switches.as_ref());
        stored
            .unwrap_or(&Default::default())
            .includes(&self.memory.switches)
    }

    pub(super) fn read_switches(&mut self) {
        let (switches, now) = (&mut self.memory.switches, self.now.wall);
        let Some(Seen { value, .. }) = &mut self.mirror.inhibit else {
            return;
        };
        // Each station numbers the value at once, so one with no numbers is the latest.
        if value.switches.is_none() {
            switches.set(None, value.all, now);
            (mem::take(&mut value.but).into_iter())
                .for_each(|name| switches.set(Some(name), !value.all, now));
        }
        switches.merge(value.switches.get_or_insert_default());
    }

    pub(super) fn write_switches(&mut self) {
        if self.is_free(TxnKind::Inhibit) && !self.etcd_has_switches() {
            let (mut transaction, revision) = (
                Transaction::default(),
                revision_of(self.mirror.inhibit.as_ref()),
            );
            transaction.replace(
                &Key::Inhibit,
                revision,
                &Inhibit::from(&self.memory.switches),
            );
            self.commit(TxnKind::Inhibit, transaction);
        }
    }
}
