//! Decides which connections a port keeps. A stranger is one that has not logged in.
//!
//! Refusing newcomers would let any crowd shut the operator out. So whoever holds the most makes
//! room: first the origin with the most strangers, and then the sender with the most connections.
//! With no access rules nobody can be told apart, so the most idle connection makes room.

use std::{collections::HashMap, sync::Arc};

use tokio_util::sync::CancellationToken;

use super::{
    activity::Activity,
    groups::{Groups, Id},
};
use crate::daemon::access::Origin;

/// A full port has one spare permit for every so many, with which a newcomer can say who it is.
const PERMITS_PER_SPARE: usize = 32;

/// A sender's name. It is `None` for everyone on a station with no access rules.
pub(super) type SenderName = Option<Arc<str>>;

/// The limits on one port's connections. Each is at least 1.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Limits {
    pub(crate) total: usize,
    pub(crate) per_address: usize,
    pub(crate) per_sender: usize,
    pub(crate) before_login: usize,
}

/// Why a connection is refused or closed: the limit that it met, or a newcomer.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub(crate) enum PortFull {
    #[error("too many connections: the limit is {0}")]
    Port(usize),
    #[error("too many connections from this address: the limit is {0}")]
    Address(usize),
    #[error("too many connections of this sender: the limit is {0}")]
    Sender(usize),
    #[error("too many connections: this one has made room for another")]
    PushedOut,
}

pub(super) struct NewConnection {
    pub(super) origin: Origin,
    /// Who it is by its address alone.
    pub(super) sender: Option<SenderName>,
    pub(super) may_have_secret: bool,
    pub(super) activity: Arc<Activity>,
    pub(super) pushed_out: CancellationToken,
}

#[derive(Debug)]
struct Entry {
    origin: Origin,
    sender: Option<SenderName>,
    activity: Arc<Activity>,
    pushed_out: CancellationToken,
}

/// A port's open connections, counted by origin and by sender.
#[derive(Debug)]
pub(super) struct Table {
    limits: Limits,
    next_id: Id,
    entries: HashMap<Id, Entry>,
    everyone: Groups<Origin>,
    strangers: Groups<Origin>,
    senders: Groups<SenderName>,
    /// The limit for which a sender's connection was last refused or closed.
    limit_met: Option<PortFull>,
}

impl Table {
    pub(super) fn new(limits: Limits) -> Self {
        Self {
            limits,
            next_id: 0,
            entries: HashMap::new(),
            everyone: Groups::new(),
            strangers: Groups::new(),
            senders: Groups::new(),
            limit_met: None,
        }
    }

    pub(super) fn take_limit_met(&mut self) -> Option<PortFull> {
        self.limit_met.take()
    }

    pub(super) fn admit(&mut self, newcomer: NewConnection) -> Result<Id, PortFull> {
        let may_be_a_sender = newcomer.sender.is_some() || newcomer.may_have_secret;
        let admitted = self.find_room(newcomer);
        self.limit_met = (admitted.err().filter(|_| may_be_a_sender)).or(self.limit_met);
        admitted
    }

    fn find_room(&mut self, newcomer: NewConnection) -> Result<Id, PortFull> {
        let (origin, limits) = (newcomer.origin, self.limits);
        if self.everyone.size(&origin) >= limits.per_address && limits.per_address < limits.total {
            match self.strangers.oldest(&origin) {
                Some(oldest) => self.push_out(oldest),
                None => self.evict(
                    self.most_idle(Some(origin)),
                    PortFull::Address(limits.per_address),
                )?,
            }
        }
        let sender = match newcomer.sender {
            Some(sender) => match self.make_room_for(&sender) {
                Ok(()) => Some(sender),
                // It may yet log in as a sender that has room.
                Err(_) if newcomer.may_have_secret => None,
                Err(no_room) => return Err(no_room),
            },
            None => None,
        };
        let could_win_a_permit = newcomer.may_have_secret && self.connection_to_evict(0).is_some();
        if sender.is_none() && self.senders.total() >= limits.total && !could_win_a_permit {
            return Err(PortFull::Port(limits.total));
        }
        self.next_id += 1;
        newcomer.activity.note_use();
        let entry = Entry {
            origin,
            sender,
            activity: newcomer.activity,
            pushed_out: newcomer.pushed_out,
        };
        self.insert(self.next_id, entry);
        Ok(self.next_id)
    }

    /// Counts the connection as this sender's, or as a stranger, which it also is after a refusal.
    pub(super) fn assign(&mut self, id: Id, sender: Option<SenderName>) -> Result<(), PortFull> {
        if self.entries.get(&id).map(|entry| &entry.sender) == Some(&sender) {
            return Ok(());
        }
        let entry = self.remove(id).ok_or(PortFull::PushedOut)?;
        let room = sender.as_ref().map_or(Ok(()), |s| self.make_room_for(s));
        let sender = sender.filter(|_| room.is_ok());
        self.insert(id, Entry { sender, ..entry });
        self.limit_met = room.err().or(self.limit_met);
        room
    }

    pub(super) fn release(&mut self, id: Id) {
        self.remove(id);
    }

    fn make_room_for(&mut self, sender: &SenderName) -> Result<(), PortFull> {
        let (held, limits) = (self.senders.size(sender), self.limits);
        let own = |table: &Self| sender.is_none().then(|| table.most_idle(None)).flatten();
        if held >= limits.per_sender && limits.per_sender < limits.total {
            self.evict(own(self), PortFull::Sender(limits.per_sender))?;
        }
        if self.senders.total() >= limits.total {
            let given_up = own(self).or_else(|| self.connection_to_evict(held));
            self.evict(given_up, PortFull::Port(limits.total))?;
        }
        Ok(())
    }

    /// Closes a sender's connection because of `limit`. With none to close, the limit stands.
    fn evict(&mut self, id: Option<Id>, limit: PortFull) -> Result<(), PortFull> {
        self.push_out(id.ok_or(limit)?);
        self.limit_met = Some(limit);
        Ok(())
    }

    /// The most idle of the connections that no access rule names, at one origin or at any.
    /// Searching here spares every request the upkeep of an index.
    fn most_idle(&self, origin: Option<Origin>) -> Option<Id> {
        if self.senders.size(&None) == 0 {
            return None;
        }
        (self.entries.iter())
            .filter(|(_, entry)| entry.sender == Some(None))
            .filter(|(_, entry)| origin.is_none_or(|origin| origin == entry.origin))
            .min_by_key(|(_, entry)| entry.activity.rank())
            .map(|(&id, _)| id)
    }

    /// The newest connection of the sender with the most, unless that would leave it with fewer
    /// than the claimant, from whom it would take the permit back.
    fn connection_to_evict(&self, held_by_claimant: usize) -> Option<Id> {
        let most = self.senders.largest()?;
        most.last()
            .copied()
            .filter(|_| most.len() > held_by_claimant + 1)
    }

    fn insert(&mut self, id: Id, entry: Entry) {
        self.everyone.insert(&entry.origin, id);
        match &entry.sender {
            Some(sender) => self.senders.insert(sender, id),
            None => self.strangers.insert(&entry.origin, id),
        }
        self.entries.insert(id, entry);
        while self.strangers.total() > self.room_for_strangers()
            && let Some(&oldest) = self.strangers.largest().and_then(|crowd| crowd.first())
        {
            self.push_out(oldest);
        }
    }

    fn room_for_strangers(&self) -> usize {
        let free = self.limits.total.saturating_sub(self.senders.total());
        let spare = self.limits.total.div_ceil(PERMITS_PER_SPARE);
        free.max(spare).min(self.limits.before_login)
    }

    fn push_out(&mut self, id: Id) {
        if let Some(entry) = self.remove(id) {
            entry.pushed_out.cancel();
        }
    }

    fn remove(&mut self, id: Id) -> Option<Entry> {
        let entry = self.entries.remove(&id)?;
        self.everyone.remove(&entry.origin, id);
        match &entry.sender {
            Some(sender) => self.senders.remove(sender, id),
            None => self.strangers.remove(&entry.origin, id),
        }
        Some(entry)
    }
}

#[cfg(test)]
mod tests {
    use std::net::IpAddr;

    use proptest::prelude::*;

    use super::*;

    const FOUR: Limits = Limits {
        total: 4,
        per_address: 4,
        per_sender: 4,
        before_login: 4,
    };

    /// Stands for everyone on a station with no access rules.
    const ANYONE: &str = "*";

    fn named(name: &str) -> Option<SenderName> {
        (!name.is_empty()).then(|| (name != ANYONE).then(|| name.into()))
    }

    fn newcomer(host: u8, sender: &str) -> NewConnection {
        NewConnection {
            origin: IpAddr::from([192, 0, 2, host]).into(),
            sender: named(sender),
            may_have_secret: true,
            activity: Arc::default(),
            pushed_out: CancellationToken::new(),
        }
    }

    fn filled(limits: Limits, newcomers: &[(u8, &str)]) -> Table {
        let mut table = Table::new(limits);
        for &(host, sender) in newcomers {
            table.admit(newcomer(host, sender)).unwrap();
        }
        table
    }

    fn kept(table: &Table) -> Vec<Id> {
        let mut ids: Vec<_> = table.entries.keys().copied().collect();
        ids.sort_unstable();
        ids
    }

    #[test]
    fn the_oldest_stranger_of_the_largest_crowd_makes_room() {
        let mut table = filled(FOUR, &[(1, ""), (2, "ward"), (2, ""), (2, ""), (2, "")]);
        assert_eq!(kept(&table), [1, 2, 4, 5]);
        assert_eq!(table.assign(3, named("desk")), Err(PortFull::PushedOut));
        let table = filled(FOUR, &[(5, ""), (4, ""), (3, ""), (2, ""), (1, "")]);
        assert_eq!(kept(&table), [2, 3, 4, 5]);
    }

    #[test]
    fn a_sender_with_every_permit_gives_up_half_and_no_more() {
        let mut table = filled(FOUR, &[(1, "ward"); 4]);
        let mut log_in = |sender| {
            let id = table.admit(newcomer(1, "ward"))?;
            table.assign(id, named(sender))
        };
        let full = Err(PortFull::Port(4));
        assert_eq!(
            ["ward", "desk", "desk", "desk", "ward"].map(&mut log_in),
            [full, Ok(()), Ok(()), full, full]
        );
        assert_eq!(kept(&table), [1, 2, 6, 7, 9]);
    }

    #[test]
    fn a_newcomer_that_could_win_no_permit_is_refused_at_once() {
        let barred = NewConnection {
            may_have_secret: false,
            ..newcomer(2, "")
        };
        let full = Err(PortFull::Port(4));
        assert_eq!(filled(FOUR, &[(1, "ward"); 4]).admit(barred), full);
        let mut table = filled(FOUR, &[(1, "a"), (1, "b"), (1, "c"), (1, "d")]);
        assert_eq!(table.admit(newcomer(2, "")), full);
    }

    #[test]
    fn an_address_at_its_limit_pushes_out_only_its_own_strangers() {
        let limits = Limits {
            per_address: 2,
            ..FOUR
        };
        let mut table = filled(limits, &[(1, ""), (2, "ward"), (2, ""), (2, "desk")]);
        assert_eq!(kept(&table), [1, 2, 4]);
        assert_eq!(table.admit(newcomer(2, "")), Err(PortFull::Address(2)));
    }

    #[test]
    fn with_no_access_rules_the_most_idle_makes_room_at_every_limit() {
        let five = Limits {
            total: 5,
            per_address: 5,
            per_sender: 5,
            before_login: 5,
        };
        for (limits, limit) in [
            (FOUR, PortFull::Port(4)),
            (
                Limits {
                    per_address: 4,
                    ..five
                },
                PortFull::Address(4),
            ),
            (
                Limits {
                    per_sender: 4,
                    ..five
                },
                PortFull::Sender(4),
            ),
        ] {
            let mut table = filled(limits, &[(1, ANYONE); 4]);
            assert_eq!(table.take_limit_met(), None);
            let _wait = table.entries[&1].activity.begin_request();
            table.entries[&2].activity.note_use();
            for expected in [[1, 2, 4, 5], [1, 2, 5, 6], [1, 5, 6, 7]] {
                table.admit(newcomer(1, ANYONE)).unwrap();
                assert_eq!(kept(&table), expected);
                assert_eq!(table.take_limit_met(), Some(limit));
            }
        }
    }

    #[test]
    fn leaked_waits_make_room_when_nothing_is_idle() {
        let mut table = filled(FOUR, &[(1, ANYONE); 4]);
        let _waits = [1, 2, 3, 4].map(|id| table.entries[&id].activity.begin_request());
        table.admit(newcomer(1, ANYONE)).unwrap();
        assert_eq!(kept(&table), [2, 3, 4, 5]);
    }

    #[test]
    fn a_limit_is_reported_only_when_it_costs_a_sender_a_connection() {
        assert_eq!(filled(FOUR, &[(1, ""); 9]).take_limit_met(), None);
        let mut table = filled(FOUR, &[(1, "ward"); 4]);
        let barred = NewConnection {
            may_have_secret: false,
            ..newcomer(2, "")
        };
        table.admit(barred).unwrap_err();
        let id = table.admit(newcomer(1, "ward")).unwrap();
        assert_eq!(table.take_limit_met(), None);
        table.assign(id, named("ward")).unwrap_err();
        assert_eq!(table.take_limit_met(), Some(PortFull::Port(4)));
    }

    proptest! {
        #[test]
        fn every_limit_holds_and_nothing_outlasts_its_connection(
            limits in [1..12usize, 1..12, 1..12, 1..12],
            steps in prop::collection::vec((0..4, 0..3u8, 0..5usize, 0..40u64), 0..200),
        ) {
            let [total, per_address, per_sender, before_login] = limits;
            let mut table = Table::new(Limits { total, per_address, per_sender, before_login });
            let most = |group: Option<&std::collections::BTreeSet<Id>>| group.map_or(0, |ids| ids.len());
            for (step, host, sender, id) in steps {
                let sender = ["", "", "ward", "desk", ANYONE][sender];
                match step {
                    0 => table.release(id),
                    1 => drop(table.assign(id, named(sender))),
                    _ => if let Ok(id) = table.admit(newcomer(host, sender)) {
                        prop_assert!(table.entries.contains_key(&id));
                    },
                }
                prop_assert!(table.entries.len() <= total + 1 && table.senders.total() <= total);
                prop_assert!(table.strangers.total() <= before_login);
                prop_assert!(most(table.senders.largest()) <= per_sender);
                prop_assert!(per_address >= total || most(table.everyone.largest()) <= per_address);
            }
            kept(&table).into_iter().for_each(|id| table.release(id));
            prop_assert_eq!(table.everyone.total() + table.strangers.total() + table.senders.total(), 0);
        }
    }
}
