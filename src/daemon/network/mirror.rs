//! A copy of all that the network has in etcd, as of one revision.

use std::{
    collections::{BTreeMap, BTreeSet, HashMap},
    ops::Range,
};

use jiff::Timestamp;
use serde::de::DeserializeOwned;

use super::{
    layout::{Addressed, Inhibit, Key, Name, Outcome, PageGroup, Presence, Token},
    transaction::Entry,
};
use crate::{
    air::page::{Function, Priority, Ric},
    engine::{
        schedule::Time,
        station::{KeyedPage, NewPage, Progress, State},
    },
};

/// A value from etcd, with its revision and the time when this station saw it.
#[derive(Debug, Clone, Default)]
pub(super) struct Seen<T> {
    pub(super) value: T,
    /// The revision at which the value was written, or 0 if it never was.
    pub(super) revision: u64,
    /// When this station learnt of the write, which is no earlier than it happened.
    pub(super) at: Time,
}

/// A page in etcd, with its outcome at each site.
#[derive(Debug)]
pub(super) struct SharedPage {
    pub(super) page: NewPage,
    pub(super) sites: Vec<Name>,
    pub(super) outcomes: BTreeMap<Name, Seen<Outcome>>,
    pub(super) cancel_asked: bool,
    pub(super) key_used_at: Timestamp,
    pub(super) is_erased: bool,
}

/// What the mirror keeps of a page group, apart from its pages.
#[derive(Debug)]
pub(super) struct PageGroupInfo {
    pub(super) ids: Range<u64>,
    pub(super) writer: (u64, u64),
    pub(super) erase_text: bool,
    pub(super) revision: u64,
    bytes: usize,
}

pub(super) type KeyName = (Option<Name>, String, Ric, Function);

/// Pages that count against one limit.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(super) struct Queue {
    site: Name,
    channel: Name,
    sender: Option<Name>,
    priority: Priority,
    /// The pages were held, or have repeats.
    pub(super) of_holds: bool,
}

#[derive(Debug, Default)]
pub(super) struct Mirror {
    /// 0 until the first listing.
    pub(super) revision: u64,
    pub(super) version: Option<u32>,
    pub(super) counter: Seen<u64>,
    pub(super) inhibit: Seen<Inhibit>,
    pub(super) tokens: BTreeMap<Name, Seen<Token>>,
    /// By site and name.
    pub(super) stations: BTreeMap<(Name, Name), Seen<Presence>>,
    pub(super) groups: BTreeMap<u64, PageGroupInfo>,
    pub(super) pages: BTreeMap<u64, SharedPage>,
    /// The size of all page groups.
    pub(super) bytes: usize,
    pub(super) unreadable: BTreeSet<String>,
    keys: HashMap<KeyName, BTreeSet<u64>>,
    waiting: HashMap<Queue, usize>,
}

pub(super) fn key_name(page: &NewPage) -> Option<KeyName> {
    Some((
        page.sender.clone(),
        page.key.clone()?,
        page.ric,
        page.function,
    ))
}

impl Queue {
    pub(super) fn of(page: &NewPage, site: &Name) -> Self {
        Self {
            site: site.clone(),
            channel: page.fingerprint.channel.clone(),
            sender: page.sender.clone(),
            priority: page.priority,
            of_holds: page.fingerprint.repeats > 0
                || page.fingerprint.not_before > Some(page.arrived_at),
        }
    }
}

impl SharedPage {
    /// A station that cancels a page itself may report its end before the cancellation is stored.
    pub(super) fn was_cancelled(&self) -> bool {
        let mut progress = self.outcomes.values().map(|seen| &seen.value.progress);
        self.cancel_asked
            || progress.any(|it| {
                it.repeats_cancelled
                    || it
                        .end
                        .as_ref()
                        .is_some_and(|end| end.state == State::Cancelled)
            })
    }

    pub(super) fn progress(&self, site: &str) -> Progress {
        let outcome = self.outcomes.get(site);
        outcome.map_or(Progress::waiting(self.page.fingerprint.repeats), |it| {
            it.value.progress.clone()
        })
    }

    pub(super) fn outcome_revision(&self, site: &str) -> u64 {
        self.outcomes.get(site).map_or(0, |seen| seen.revision)
    }

    pub(super) fn waits_at(&self, site: &str) -> bool {
        (self.outcomes.get(site)).is_none_or(|seen| seen.value.progress.left > 0)
    }

    pub(super) fn is_finished(&self) -> bool {
        !self.sites.iter().any(|site| self.waits_at(site))
    }

    /// It could not air at some site, so a resend must get its chance.
    fn has_missed(&self) -> bool {
        let mut ends = (self.outcomes.values()).filter_map(|it| it.value.progress.end.as_ref());
        ends.any(|end| !matches!(end.state, State::Aired | State::Cancelled))
    }
}

impl Mirror {
    pub(super) fn is_loaded(&self) -> bool {
        self.revision > 0
    }

    pub(super) fn sites(&self) -> BTreeSet<Name> {
        let of_stations = self.stations.keys().map(|(site, _)| site);
        of_stations.chain(self.tokens.keys()).cloned().collect()
    }

    pub(super) fn waiting_in(&self, queue: &Queue) -> usize {
        self.waiting.get(queue).copied().unwrap_or(0)
    }

    pub(super) fn waiting_at(&self, site: &Name) -> usize {
        let own = self.waiting.iter().filter(|(queue, _)| queue.site == *site);
        own.map(|(_, count)| count).sum()
    }

    /// The pages under this key that wait, aired or were cancelled, the latest first.
    pub(super) fn keyed(&self, name: &KeyName) -> impl Iterator<Item = KeyedPage> {
        let ids = self.keys.get(name).into_iter().flatten().rev();
        let pages = ids.filter_map(|id| self.pages.get(id));
        pages.filter(|it| !it.has_missed()).map(|shared| KeyedPage {
            id: shared.page.id,
            fingerprint: shared.page.fingerprint.clone(),
            used_at: shared.key_used_at,
        })
    }

    /// Gives the ids of the pages that it bears on.
    pub(super) fn apply(&mut self, entry: &Entry, now: Time) -> Range<u64> {
        self.revision = self.revision.max(entry.revision);
        self.unreadable.remove(&entry.key);
        // An unknown key is a later release's.
        let Some(key) = Key::parse(&entry.key) else {
            return 0..0;
        };
        self.store(key, entry, now).unwrap_or_else(|| {
            self.unreadable.insert(entry.key.clone());
            0..0
        })
    }

    fn store(&mut self, key: Key, entry: &Entry, now: Time) -> Option<Range<u64>> {
        match key {
            Key::Version => self.version = read(entry, now)?.map(|seen| seen.value),
            Key::Counter => self.counter = read(entry, now)?.unwrap_or_default(),
            Key::Inhibit => self.inhibit = read(entry, now)?.unwrap_or_default(),
            Key::Token(site) => set(&mut self.tokens, site, read(entry, now)?),
            Key::Station(site, name) => set(&mut self.stations, (site, name), read(entry, now)?),
            Key::PageGroup(first) => return self.store_group(first, read(entry, now)?, entry),
            Key::Outcome(id, site) => {
                let outcome = read(entry, now)?;
                return Some(self.amend(id, |page| set(&mut page.outcomes, site, outcome)));
            }
            Key::Cancel(id) => {
                return Some(self.amend(id, |page| page.cancel_asked = entry.value.is_some()));
            }
            Key::Renewal(id) => {
                if let Some(renewed) = read(entry, now)? {
                    self.amend(id, |page| page.key_used_at = renewed.value);
                }
            }
        }
        Some(0..0)
    }

    fn store_group(
        &mut self,
        first: u64,
        group: Option<Seen<PageGroup>>,
        entry: &Entry,
    ) -> Option<Range<u64>> {
        if group.as_ref().is_some_and(|it| !it.value.is_sound(first)) {
            return None;
        }
        let old = self.groups.remove(&first);
        self.bytes -= old.as_ref().map_or(0, |old| old.bytes);
        let old_ids = old.map_or(first..first, |old| old.ids);
        let mut old_pages: BTreeMap<_, _> =
            (old_ids.clone().filter_map(|id| Some((id, self.take(id)?)))).collect();
        let Some(Seen { value: group, .. }) = group else {
            return Some(old_ids);
        };
        let info = PageGroupInfo {
            ids: first..first + group.pages.len() as u64,
            writer: group.writer,
            erase_text: group.erase_text,
            revision: entry.revision,
            bytes: entry.value.as_ref().map_or(0, Vec::len),
        };
        for Addressed { page, sites } in group.pages {
            // A page group is written again when its texts are erased.
            let old = old_pages.remove(&page.id);
            self.insert(SharedPage {
                cancel_asked: old.as_ref().is_some_and(|old| old.cancel_asked),
                key_used_at: old.as_ref().map_or(page.arrived_at, |old| old.key_used_at),
                outcomes: old.map(|old| old.outcomes).unwrap_or_default(),
                is_erased: page.text.is_empty() && page.words > 1,
                page,
                sites,
            });
        }
        let touched = first..info.ids.end.max(old_ids.end);
        self.bytes += info.bytes;
        self.groups.insert(first, info);
        Some(touched)
    }

    fn amend(&mut self, id: u64, change: impl FnOnce(&mut SharedPage)) -> Range<u64> {
        if let Some(mut page) = self.take(id) {
            change(&mut page);
            self.insert(page);
        }
        id..id + 1
    }

    fn insert(&mut self, shared: SharedPage) {
        self.take(shared.page.id);
        for site in shared.sites.iter().filter(|site| shared.waits_at(site)) {
            *self
                .waiting
                .entry(Queue::of(&shared.page, site))
                .or_default() += 1;
        }
        if let Some(name) = key_name(&shared.page) {
            self.keys.entry(name).or_default().insert(shared.page.id);
        }
        self.pages.insert(shared.page.id, shared);
    }

    fn take(&mut self, id: u64) -> Option<SharedPage> {
        let shared = self.pages.remove(&id)?;
        for site in shared.sites.iter().filter(|site| shared.waits_at(site)) {
            (self.waiting.entry(Queue::of(&shared.page, site))).and_modify(|count| *count -= 1);
        }
        if let Some(name) = key_name(&shared.page)
            && let Some(ids) = self.keys.get_mut(&name)
            && ids.remove(&id)
            && ids.is_empty()
        {
            self.keys.remove(&name);
        }
        Some(shared)
    }
}

/// `None` if it cannot be read, and `Some(None)` if it was deleted.
fn read<T: DeserializeOwned>(entry: &Entry, at: Time) -> Option<Option<Seen<T>>> {
    let Some(bytes) = &entry.value else {
        return Some(None);
    };
    let (value, revision) = (serde_json::from_slice(bytes).ok()?, entry.revision);
    Some(Some(Seen {
        value,
        revision,
        at,
    }))
}

fn set<K: Ord, V>(map: &mut BTreeMap<K, V>, key: K, value: Option<V>) {
    match value {
        Some(value) => map.insert(key, value),
        None => map.remove(&key),
    };
}
