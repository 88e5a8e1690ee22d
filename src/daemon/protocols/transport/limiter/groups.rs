//! Connections grouped by something that they share, with the largest group at hand.

use std::{
    cmp::Reverse,
    collections::{BTreeMap, BTreeSet},
};

/// A connection's id. Later connections have higher ids.
pub(super) type Id = u64;

#[derive(Debug)]
pub(super) struct Groups<K> {
    groups: BTreeMap<K, BTreeSet<Id>>,
    /// The groups by size, and among equals by the age of the oldest connection.
    ranking: BTreeMap<(usize, Reverse<Id>), K>,
    total: usize,
}

impl<K: Ord + Clone> Groups<K> {
    pub(super) fn new() -> Self {
        Self {
            groups: BTreeMap::new(),
            ranking: BTreeMap::new(),
            total: 0,
        }
    }

    pub(super) fn total(&self) -> usize {
        self.total
    }

    pub(super) fn size(&self, key: &K) -> usize {
        self.groups.get(key).map_or(0, BTreeSet::len)
    }

    pub(super) fn oldest(&self, key: &K) -> Option<Id> {
        self.groups.get(key)?.first().copied()
    }

    pub(super) fn largest(&self) -> Option<&BTreeSet<Id>> {
        self.groups.get(self.ranking.last_key_value()?.1)
    }

    pub(super) fn insert(&mut self, key: &K, id: Id) {
        self.change(key, |group| group.insert(id));
    }

    pub(super) fn remove(&mut self, key: &K, id: Id) {
        self.change(key, |group| group.remove(&id));
    }

    fn change(&mut self, key: &K, change: impl FnOnce(&mut BTreeSet<Id>) -> bool) {
        let rank = |group: &BTreeSet<Id>| Some((group.len(), Reverse(*group.first()?)));
        let mut group = self.groups.remove(key).unwrap_or_default();
        if let Some(rank) = rank(&group) {
            self.ranking.remove(&rank);
        }
        self.total -= group.len();
        change(&mut group);
        self.total += group.len();
        if let Some(rank) = rank(&group) {
            self.ranking.insert(rank, key.clone());
            self.groups.insert(key.clone(), group);
        }
    }
}
