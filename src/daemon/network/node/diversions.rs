//! Passes the station's diversions on to the others, through etcd and in letters.

use std::sync::Arc;

use super::{Node, TxnKind};
use crate::{
    daemon::network::{layout::Key, mirror::revision_of, transaction::Transaction},
    engine::station::{Diversions, Order},
};

impl Node {
    pub(super) fn share_diversions(&mut self, own: &Arc<Diversions>) {
        if std::mem::replace(&mut self.diversions, own.clone()).checksum() != own.checksum() {
            self.announce_soon();
        }
        let stored = self.mirror.diversions.as_ref();
        let list = stored.map(|it| it.value.clone()).unwrap_or_default();
        if list.checksum() == own.checksum() || !self.is_free(TxnKind::Inhibit) {
            return;
        }
        let (merged, mut transaction) = (list.merged_with(own), Transaction::default());
        if merged != *list {
            transaction.replace(&Key::Diversions, revision_of(stored), &merged);
        }
        self.commit(TxnKind::Inhibit, transaction);
        if merged != **own {
            self.order(Order::Diversions(list));
        }
    }

    /// The stations that may air pages, and are not known to have the list with this checksum.
    pub(crate) fn lacking_diversions(&self, checksum: u32) -> Option<String> {
        self.others_named(|names, it| {
            it.presence.diversions != checksum
                && (self.is_heard(it) || self.may_key_unheard(names, it))
        })
    }
}
