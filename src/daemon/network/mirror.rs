//! What etcd holds besides the pages, as of one revision.

use std::{
    collections::{BTreeMap, BTreeSet},
    ops::Range,
    sync::Arc,
};

use super::layout::{Inhibit, Name, Token};
use crate::engine::{schedule::Time, station::Diversions};

/// A value from etcd, with its revision and the time when this station saw it.
#[derive(Debug, Clone)]
pub(super) struct Seen<T> {
    pub(super) value: T,
    pub(super) revision: u64,
    /// When this station learnt of the write, which is no earlier than it happened.
    pub(super) at: Time,
}

/// The revision at which a key was written, or 0 if it does not exist.
pub(super) fn revision_of<T>(seen: Option<&Seen<T>>) -> u64 {
    seen.map_or(0, |seen| seen.revision)
}

/// A key of etcd that holds pages.
#[derive(Debug)]
pub(super) struct StoredGroup {
    pub(super) ids: Range<u64>,
    pub(super) erase_text: bool,
    pub(super) revision: u64,
}

#[derive(Debug, Default)]
pub(super) struct Mirror {
    /// 0 until the first listing.
    pub(super) revision: u64,
    pub(super) version: Option<u32>,
    pub(super) inhibit: Option<Seen<Inhibit>>,
    pub(super) diversions: Option<Seen<Arc<Diversions>>>,
    pub(super) tokens: BTreeMap<Name, Seen<Token>>,
    /// By the first id of each.
    pub(super) groups: BTreeMap<u64, StoredGroup>,
    pub(super) unreadable: BTreeSet<String>,
}

impl Mirror {
    pub(super) fn is_loaded(&self) -> bool {
        self.revision > 0
    }

    pub(super) fn group_of(&self, id: u64) -> Option<&StoredGroup> {
        let (_, group) = self.groups.range(..=id).next_back()?;
        group.ids.contains(&id).then_some(group)
    }
}
