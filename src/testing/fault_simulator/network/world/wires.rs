//! The wires between the stations and etcd, which lose and delay messages.

use std::{ops::Range, time::Duration};

use rand::RngExt;

use super::{SimEvent, World};
use crate::daemon::network::{Input, Transaction, TxnKind};

const CLIENT_TIMEOUT: Duration = Duration::from_secs(1);

impl World {
    fn reaches_etcd(&self, machine: usize) -> bool {
        self.now
            >= self
                .no_quorum_until
                .max(self.machines[machine].cut_off_until)
    }

    pub(super) fn send_to_etcd(
        &mut self,
        machine: usize,
        txn_kind: TxnKind,
        transaction: Transaction,
    ) {
        let [is_lost, is_late, loses_reply] =
            [0.5, 1.0, 0.5].map(|share| self.rng.random_bool(share * self.loss));
        let arrives = self.reaches_etcd(machine) && !is_lost;
        let is_answered = arrives && !is_late && !loses_reply;
        if arrives {
            let delay = if is_late { 0.5..10.0 } else { 0.001..0.02 };
            self.soon(
                delay,
                machine,
                SimEvent::ReachesEtcd(txn_kind, transaction, is_answered),
            );
        }
        if !is_answered {
            let timeout = Input::Done(txn_kind, Err("no answer".into()));
            self.after(CLIENT_TIMEOUT, machine, SimEvent::Hand(timeout));
        }
    }

    fn delay_from_etcd(&mut self) -> Range<f64> {
        if self.rng.random_bool(self.loss) {
            0.1..0.95
        } else {
            0.001..0.02
        }
    }

    pub(super) fn commit(
        &mut self,
        machine: usize,
        txn_kind: TxnKind,
        transaction: Transaction,
        is_answered: bool,
    ) {
        let committed = self.etcd.commit(transaction);
        if is_answered {
            let delay = self.delay_from_etcd();
            self.soon(
                delay,
                machine,
                SimEvent::Hand(Input::Done(txn_kind, Ok(committed))),
            );
        }
        for watcher in 0..self.machines.len() {
            let delay = self.delay_from_etcd();
            self.soon(delay, watcher, SimEvent::WatchGives(committed.revision));
        }
    }

    pub(super) fn watch(&mut self, machine: usize, revision: u64) {
        if !self.reaches_etcd(machine) {
            // Some breaks outlast etcd's history.
            if self.rng.random_bool(0.01) {
                self.process(machine).known = None;
            }
            return;
        }
        let (known, input) = match self.process(machine).known {
            None => (
                self.etcd.revision,
                Input::Listed(self.etcd.revision, self.etcd.list()),
            ),
            Some(known) if known < revision => {
                (revision, Input::Changed(self.etcd.changes(known, revision)))
            }
            Some(_) => return,
        };
        self.process(machine).known = Some(known);
        self.hand(machine, input);
    }
}
