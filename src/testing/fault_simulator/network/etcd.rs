//! etcd as its clients see it: one history of transactions, which compare revisions.

use std::collections::BTreeMap;

use crate::daemon::network::{Committed, Entry, Operation, Transaction};

/// An in-memory model of etcd.
#[derive(Debug, Clone, Default)]
pub(super) struct Etcd {
    keys: BTreeMap<String, Entry>,
    /// Every change, in order.
    pub(super) history: Vec<Entry>,
    pub(super) revision: u64,
}

impl Etcd {
    pub(super) fn commit(&mut self, transaction: Transaction) -> Committed {
        let Transaction {
            expected,
            operations,
        } = transaction;
        assert!(
            expected.len().max(operations.len()) <= 128,
            "too many operations"
        );
        // As in etcd, where the first write has revision 2.
        self.revision = self.revision.max(1);
        let revision_of = |key| self.keys.get(key).map_or(0, |entry: &Entry| entry.revision);
        let succeeded = expected
            .iter()
            .all(|(key, revision)| revision_of(key) == *revision);
        let (before, revision) = (self.history.len(), self.revision + 1);
        for operation in operations.into_iter().filter(|_| succeeded) {
            let changes = match operation {
                Operation::Put(key, value) => vec![(key, Some(value))],
                Operation::Delete(from, end) => self
                    .keys
                    .range(from..end)
                    .map(|(key, _)| (key.clone(), None))
                    .collect(),
            };
            for (key, value) in changes {
                assert!(
                    self.history[before..].iter().all(|it| it.key != key),
                    "{key} is written twice at once"
                );
                let entry = Entry {
                    key: key.clone(),
                    value,
                    revision,
                };
                match entry.value {
                    Some(_) => self.keys.insert(key, entry.clone()),
                    None => self.keys.remove(&key),
                };
                self.history.push(entry);
                self.revision = revision;
            }
        }
        Committed {
            succeeded,
            revision: self.revision,
        }
    }

    pub(super) fn list(&self) -> Vec<Entry> {
        self.keys.values().cloned().collect()
    }

    pub(super) fn get(&self, key: &str) -> Option<Entry> {
        self.keys.get(key).cloned()
    }

    /// The changes after revision `after`, up to and including `until`.
    pub(super) fn changes(&self, after: u64, until: u64) -> Vec<Entry> {
        let place = |revision| {
            self.history
                .partition_point(|entry| entry.revision <= revision)
        };
        self.history[place(after)..place(until.max(after))].to_vec()
    }
}
