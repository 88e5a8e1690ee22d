//! The little of etcd's model that pagerd uses. Keys are without the network's prefix.

use serde::{Serialize, de::DeserializeOwned};

use super::layout::Key;

/// etcd's default limit on comparisons, and on operations, is 128.
const MAX_OPERATIONS: usize = 120;
/// A transaction, or a letter to another station, takes no further page past this size. It needs
/// half a second at 2 Mbit/s, and is far within etcd's limit.
pub(super) const PIECE_BYTES: usize = 96 << 10;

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
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Entry {
    pub(crate) key: String,
    /// `None` if it was deleted.
    pub(crate) value: Option<Vec<u8>>,
    pub(crate) revision: u64,
}

impl Entry {
    /// `None` if it was deleted, or is no `T`.
    pub(super) fn read<T: DeserializeOwned>(&self) -> Option<T> {
        serde_json::from_slice(self.value.as_ref()?).ok()
    }
}

impl Transaction {
    pub(super) fn expect(&mut self, key: &Key, revision: u64) {
        self.expected.push((key.to_string(), revision));
    }

    pub(super) fn put(&mut self, key: &Key, value: &impl Serialize) {
        let value = serde_json::to_vec(value).expect("the layout's maps have only text for keys");
        self.operations.push(Operation::Put(key.to_string(), value));
    }

    /// Puts the value, unless the key has been written since `revision`.
    pub(super) fn replace(&mut self, key: &Key, revision: u64, value: &impl Serialize) {
        self.expect(key, revision);
        self.put(key, value);
    }

    pub(super) fn delete(&mut self, key: &Key) {
        (self.operations).push(Operation::Delete(key.to_string(), format!("{key}\0")));
    }

    pub(super) fn is_empty(&self) -> bool {
        self.operations.is_empty()
    }

    pub(super) fn has_room_for(&self, operations: usize) -> bool {
        self.operations.len().max(self.expected.len()) + operations <= MAX_OPERATIONS
            && self.bytes() < PIECE_BYTES
    }

    pub(super) fn bytes(&self) -> usize {
        let size = |operation: &Operation| match operation {
            Operation::Put(_, value) => value.len(),
            Operation::Delete(..) => 0,
        };
        self.operations.iter().map(size).sum()
    }
}
