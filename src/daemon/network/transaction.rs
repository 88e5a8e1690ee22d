//! The little of etcd's model that pagerd uses. Keys are without the network's prefix.

use serde::Serialize;

/// etcd's default limit on comparisons, and on operations, is 128.
const MAX_OPERATIONS: usize = 120;
/// etcd's default limit on a request is 1.5 MiB.
pub(super) const MAX_BYTES: usize = 1 << 20;

/// An etcd transaction. All of its operations happen if every comparison holds, and otherwise none.
#[derive(Debug, Clone, Default)]
pub(crate) struct Transaction {
    /// The revision at which each key was last written, or 0 if it must not exist.
    pub(crate) expected: Vec<(String, u64)>,
    pub(crate) operations: Vec<Operation>,
}

#[derive(Debug, Clone)]
pub(crate) enum Operation {
    Put(String, Vec<u8>),
    /// Deletes from the first key up to, and without, the second.
    Delete(String, String),
}

/// etcd's answer to a transaction.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Committed {
    /// The comparisons held.
    pub(crate) succeeded: bool,
    pub(crate) revision: u64,
}

/// A key as a listing or a watch gives it.
#[derive(Debug, Clone)]
pub(crate) struct Entry {
    pub(crate) key: String,
    /// `None` if it was deleted.
    pub(crate) value: Option<Vec<u8>>,
    pub(crate) revision: u64,
}

pub(super) fn encode(value: &impl Serialize) -> Vec<u8> {
    serde_json::to_vec(value).expect("the layout's maps have only text for keys")
}

impl Transaction {
    pub(super) fn expect(&mut self, key: String, revision: u64) {
        self.expected.push((key, revision));
    }

    pub(super) fn put(&mut self, key: String, value: &impl Serialize) {
        self.operations.push(Operation::Put(key, encode(value)));
    }

    pub(super) fn delete(&mut self, key: String) {
        let next = format!("{key}\0");
        self.operations.push(Operation::Delete(key, next));
    }

    pub(super) fn is_empty(&self) -> bool {
        self.operations.is_empty()
    }

    pub(super) fn is_full(&self) -> bool {
        self.operations.len().max(self.expected.len()) >= MAX_OPERATIONS
    }

    pub(super) fn bytes(&self) -> usize {
        let size = |operation: &Operation| match operation {
            Operation::Put(_, value) => value.len(),
            Operation::Delete(..) => 0,
        };
        self.operations.iter().map(size).sum()
    }
}
