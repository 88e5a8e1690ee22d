//! The wires from the stations to etcd and to each other, which lose and delay messages.

use std::time::Duration;

use rand::RngExt;

use super::{SimEvent, World};
use crate::{
    daemon::network::{Entry, Input, Letter, Operation, Transaction, TxnKind},
    testing::fault_simulator::{history::never, network::etcd::Etcd, scenario::seconds},
};

/// The real client's timeout grows in the same way with the round trips that it sees.
const MIN_ETCD_TIMEOUT: Duration = Duration::from_secs(1);
const LINK_TIMEOUT: Duration = Duration::from_millis(2500);

/// In etcd's JSON gateway, which has values in base64.
fn size_of(entries: &[Entry]) -> usize {
    let each = entries
        .iter()
        .map(|it| it.value.as_ref().map_or(0, Vec::len));
    each.map(|bytes| 150 + bytes * 4 / 3).sum()
}

impl World {
    pub(crate) fn etcd(&self, machine: usize) -> &Etcd {
        &self.etcds[self.machines[machine].cluster]
    }

    /// Puts other data in etcd's place, as a wipe or a restored snapshot does.
    pub(crate) fn replace_etcd(&mut self, etcd: Etcd) {
        self.etcds[0] = etcd;
        self.no_quorum_until = self.no_quorum_until.max(self.now + Duration::from_secs(3));
        let unknown = self.now + Duration::from_secs(7)..never();
        (self.unknown_to_etcd).extend((0..self.machines.len()).map(|it| (it, unknown.clone())));
        // No connection outlasts that.
        self.agenda.retain(|_, (.., event)| {
            !matches!(
                event,
                SimEvent::WatchGives(_) | SimEvent::ReachesEtcd(_, _, false)
            )
        });
        for process in self.machines.iter_mut().flat_map(|it| &mut it.process) {
            (process.known, process.is_listing) = (None, false);
        }
    }

    fn jitter(&mut self) -> Duration {
        let range = if self.rng.random_bool(self.loss) {
            0.1..0.95
        } else {
            0.001..0.02
        };
        seconds(&mut self.rng, range)
    }

    fn delay_from_etcd(&mut self, machine: usize, bytes: usize) -> Option<Duration> {
        let delay = self.machines[machine].from_etcd.carry(self.now, bytes)?;
        (self.now >= self.no_quorum_until).then(|| delay + self.jitter())
    }

    fn time_out(&mut self, machine: usize, txn_kind: TxnKind) {
        let wires = [
            &self.machines[machine].to_etcd,
            &self.machines[machine].from_etcd,
        ];
        let timeout =
            MIN_ETCD_TIMEOUT + 2 * wires.map(|it| it.lag_at(self.now)).iter().sum::<Duration>();
        let input = Input::Done(txn_kind, Err("no answer".into()));
        self.after(timeout, machine, SimEvent::Hand(input));
    }

    pub(super) fn send_to_etcd(
        &mut self,
        machine: usize,
        txn_kind: TxnKind,
        transaction: Transaction,
    ) {
        let [is_lost, is_late, loses_reply] =
            [0.5, 1.0, 0.5].map(|share| self.rng.random_bool(share * self.loss));
        let size = |operation: &Operation| match operation {
            Operation::Put(_, value) => 200 + value.len() * 4 / 3,
            Operation::Delete(..) => 200,
        };
        let bytes = transaction.operations.iter().map(size).sum();
        let delay = (self.machines[machine].to_etcd.carry(self.now, bytes))
            .filter(|_| self.now >= self.no_quorum_until && !is_lost);
        let is_answered = delay.is_some() && !is_late && !loses_reply;
        if let Some(delay) = delay {
            let sync = self.etcd_lag.0 * u32::from(self.now < self.etcd_lag.1);
            let delay = delay
                + sync
                + seconds(&mut self.rng, if is_late { 0.5..10.0 } else { 0.001..0.02 });
            self.after(
                delay,
                machine,
                SimEvent::ReachesEtcd(txn_kind, transaction, is_answered),
            );
        }
        if !is_answered {
            self.time_out(machine, txn_kind);
        }
    }

    pub(super) fn commit(
        &mut self,
        machine: usize,
        txn_kind: TxnKind,
        transaction: Transaction,
        is_answered: bool,
    ) {
        let cluster = self.machines[machine].cluster;
        let before = self.etcds[cluster].revision;
        let committed = self.etcds[cluster].commit(transaction);
        if committed.succeeded && matches!(txn_kind, TxnKind::Token) {
            let spans = self.unknown_to_etcd.iter_mut().filter(|it| it.0 == machine);
            spans.for_each(|(_, span)| span.end = span.end.min(self.now));
        }
        match self.delay_from_etcd(machine, 200) {
            _ if !is_answered => {}
            Some(delay) => self.after(
                delay,
                machine,
                SimEvent::Hand(Input::Done(txn_kind, Ok(committed))),
            ),
            None => self.time_out(machine, txn_kind),
        }
        let bytes = size_of(&self.etcds[cluster].changes(before, committed.revision));
        for watcher in 0..self.machines.len() {
            let is_watching = self.machines[watcher].cluster == cluster
                && (self.machines[watcher].process.as_ref()).is_some_and(|it| it.known.is_some());
            if is_watching && let Some(delay) = self.delay_from_etcd(watcher, bytes) {
                self.after(delay, watcher, SimEvent::WatchGives(committed.revision));
            } else if is_watching && self.rng.random_bool(0.01) {
                // Some breaks outlast etcd's history.
                self.process(watcher).known = None;
            }
        }
    }

    pub(super) fn list_if_needed(&mut self, machine: usize) {
        let is_asked = self.now >= self.machines[machine].to_etcd.cut_until;
        let process = self.process(machine);
        if is_asked && process.known.is_none() && !process.is_listing {
            let (revision, entries) = (
                self.etcd(machine).revision.max(1),
                self.etcd(machine).list(),
            );
            if let Some(delay) = self.delay_from_etcd(machine, size_of(&entries)) {
                self.process(machine).is_listing = true;
                self.after(
                    delay,
                    machine,
                    SimEvent::Hand(Input::Listed(revision, entries)),
                );
            }
        }
    }

    pub(super) fn pass_on_changes(&mut self, machine: usize, revision: u64) {
        if let Some(known) = self
            .process(machine)
            .known
            .filter(|&known| known < revision)
        {
            self.process(machine).known = Some(revision);
            self.hand(
                machine,
                Input::Changed(self.etcd(machine).changes(known, revision)),
            );
        }
    }

    pub(super) fn probe(&mut self, machine: usize, keys: &[String]) {
        let delay = self.delay_from_etcd(machine, 1000);
        let read = |(index, etcd): (usize, &Etcd)| {
            (
                format!("member {index}"),
                keys.iter().filter_map(|key| etcd.get(key)).collect(),
            )
        };
        let answers = self
            .etcds
            .iter()
            .enumerate()
            .filter(|_| delay.is_some())
            .map(read);
        let input = Input::Probed(answers.collect());
        self.after(
            delay.unwrap_or(MIN_ETCD_TIMEOUT),
            machine,
            SimEvent::Hand(input),
        );
    }

    fn delay_between(&mut self, from: usize, to: usize) -> Option<Duration> {
        let out = self.machines[from].to_peers.carry(self.now, 0)?;
        let delay = out + self.machines[to].from_peers.carry(self.now, 0)? + self.jitter();
        (!self.rng.random_bool(self.loss / 4.0)).then_some(delay)
    }

    pub(super) fn send_letter(&mut self, machine: usize, name: &str, letter: Box<Letter>) {
        let to = (self.machines.iter())
            .position(|it| &*it.profile.station == name)
            .unwrap();
        let from = (machine, self.process(machine).run);
        let is_lost = self.machines[machine].loses_letters_with_pages
            && serde_json::json!(letter)["pages"][0].is_array();
        match self.delay_between(machine, to).filter(|_| !is_lost) {
            Some(delay) => self.after(delay, to, SimEvent::LetterComes(from, letter)),
            None => self.lose_letter(from, to),
        }
    }

    fn give_answer(
        &mut self,
        (machine, run): (usize, u64),
        to: usize,
        delay: Duration,
        answer: Result<Letter, String>,
    ) {
        if (self.machines[machine].process.as_ref()).is_some_and(|it| it.run == run) {
            let input = Input::Answered(
                self.machines[to].profile.station.clone(),
                answer.map(Box::new),
            );
            self.after(delay, machine, SimEvent::Hand(input));
        }
    }

    pub(super) fn lose_letter(&mut self, from: (usize, u64), to: usize) {
        // A machine whose pagerd is down refuses the connection at once.
        let is_refused = self.machines[to].process.is_none() && self.rng.random_bool(0.7);
        let delay = if is_refused {
            Duration::from_millis(1)
        } else {
            LINK_TIMEOUT
        };
        self.give_answer(from, to, delay, Err("no answer".into()));
    }

    pub(super) fn answer_letter(&mut self, machine: usize, from: (usize, u64), letter: Letter) {
        let now = self.machines[machine].clocks(self.now);
        let answer = self.process(machine).node.answer(now, letter);
        self.poll(machine);
        match self
            .delay_between(machine, from.0)
            .filter(|&delay| delay < LINK_TIMEOUT)
        {
            Some(delay) => self.give_answer(from, machine, delay, answer),
            None => self.lose_letter(from, machine),
        }
    }
}
