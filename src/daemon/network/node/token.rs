//! Who may key at a site.
//!
//! The holder rewrites the token each second, and is off the air [`FENCE`] after it *sent* the last
//! write that succeeded. A standby takes the token once it has *seen* one revision stand for
//! [`TAKEOVER`], which is longer and began later. Neither needs the other's clock, only its own to
//! run at about the right rate. etcd's leases are not used, as a leader without a quorum renews them.
//!
//! Only the token's *voters* may take it. So the holder may also key for [`FENCE`] after it asked
//! them all, and each promised not to key for [`TAKEOVER`]. With no voters it needs nobody.

use std::{collections::BTreeSet, mem, time::Duration};

use super::{BEAT, Node, SILENCE, TxnKind, roster::GONE};
use crate::{
    daemon::network::{
        layout::{Key, Name, Token},
        memory::Memory,
        mirror::{Seen, revision_of},
        transaction::Transaction,
    },
    engine::{
        schedule::Time,
        station::{AirMemory, Condition, Notice, Now, Order, Permit},
    },
};

const FENCE: Duration = Duration::from_millis(6500);
pub(super) const TAKEOVER: Duration = Duration::from_secs(7);
/// Short of the time in which a failing radio uses up a page's resends.
const LASTING_FAULT: Duration = Duration::from_secs(3);
/// A holder that hears no answer for so long asks for no more promises, so that they run out.
const ASK_FOR: Duration = Duration::from_secs(2);

/// This station's state in taking, holding and giving up its site's token.
#[derive(Debug)]
pub(super) struct Claim {
    pub(super) permit: Permit,
    pub(super) has_stopped: bool,
    /// The last token by the peer link or from etcd. It outlasts an etcd that is away or wiped.
    pub(super) latest: Option<Token>,
    /// The mirror shows the token as this run's, and of the latest term.
    is_held: bool,
    /// The token's revision at the last poll, and since when.
    pub(super) seen: (u64, Time),
    /// The site's past must be taken from the token, as another machine made it.
    inherits: bool,
    /// When the last write of the token that succeeded was sent.
    written_at: Option<Now>,
    promised_until: Time,
    polled_at: Option<Now>,
    next_beat: Time,
    faulty_since: Option<Time>,
    /// Since when it has been going off the air, to let a standby on.
    yielding_since: Option<Time>,
}

impl Claim {
    /// An earlier run may have made a promise, if it knew another station as the holder.
    pub(super) fn new(now: Time, memory: &Memory) -> Self {
        let may_have_promised = (memory.holder.as_ref()).is_some_and(|it| it.1 != memory.disk);
        Self {
            permit: Permit::Standby,
            has_stopped: false,
            latest: None,
            is_held: false,
            seen: (0, now),
            inherits: false,
            written_at: None,
            promised_until: if may_have_promised {
                now + TAKEOVER
            } else {
                now
            },
            polled_at: None,
            next_beat: now,
            faulty_since: None,
            yielding_since: None,
        }
    }
}

impl Node {
    pub(super) fn token(&self) -> Option<&Seen<Token>> {
        self.mirror.tokens.get(&self.profile.site)
    }

    /// Whether this machine was the last to take the token, as far as it knows.
    pub(super) fn is_holder(&self) -> bool {
        (self.memory.holder.as_ref())
            .is_some_and(|(name, disk)| *name == self.profile.station && *disk == self.memory.disk)
    }

    /// Whether it may key in the schedule's slots.
    pub(super) fn is_on_air(&self) -> bool {
        matches!(self.claim.permit, Permit::Until(_) | Permit::Unlimited)
    }

    pub(super) fn fault_of_all_channels(&self) -> Option<String> {
        let faults = self.channels.iter().map(|it| it.fault.clone());
        faults.reduce(|first, next| next.and(first))?
    }

    /// After a stop: there is nothing left to hand over, or no way to.
    pub(crate) fn has_left(&self) -> bool {
        let is_handed_over = !self.claim.is_held && !self.txns[TxnKind::Token as usize].is_busy;
        (self.is_cut_off() || is_handed_over) && self.has_copied_all()
    }

    pub(super) fn wants_promises(&self) -> bool {
        let answers = |name| {
            (self.peers.get(name)).is_some_and(|it| it.answered_within(ASK_FOR, self.now.steady))
        };
        self.is_holder()
            && self.claim.yielding_since.is_none()
            && self.memory.voters.iter().all(answers)
    }

    /// Promises the holder not to key, unless this station may be keyed already.
    pub(super) fn promise(&mut self) -> bool {
        let is_quiet = self.channels.iter().all(|it| !it.is_keyed);
        let is_off =
            matches!(self.claim.permit, Permit::Reserved(_)) || is_quiet && !self.is_on_air();
        if is_off {
            self.claim.promised_until = self.now.steady + TAKEOVER;
        }
        is_off
    }

    /// An older snapshot of etcd may name this station, while a later holder is still on the air.
    pub(super) fn distrust_token(&mut self) {
        self.claim.promised_until = self.now.steady + TAKEOVER;
    }

    fn read_token(&mut self, token: Token) {
        if token.run == self.run && !token.released {
            let (steady, wall) = (Time::ZERO + token.sent, token.at);
            self.claim.written_at = Some(Now { steady, wall });
        }
        // Release 0.2 counts no terms. A lower term is from a snapshot that was put back.
        let is_own_old =
            token.term == 0 && token.station == self.profile.station && self.is_holder();
        if is_own_old && token.alone || (1..self.memory.term).contains(&token.term) {
            return;
        }
        let is_relayed_later = |it: &Token| it.run == token.run && it.sent > token.sent;
        if !self.claim.latest.as_ref().is_some_and(is_relayed_later) {
            self.claim.latest = Some(token.clone());
        }
        self.memory.term = self.memory.term.max(token.term);
        self.memory.is_shut_out = !self.is_voter(&token);
        self.memory.holder =
            Some((token.station, token.disk)).filter(|_| token.alone || !token.released);
        self.memory.voters = token.voters.unwrap_or_default();
        if token.released {
            self.claim.promised_until = self.now.steady;
        }
    }

    pub(super) fn follow_token(&mut self, condition: &mut Condition) {
        let (now, token) = (self.now.steady, self.token().cloned());
        // A snapshot from while it was frozen or suspended is no older than what it has seen.
        let was_frozen =
            |at: Now| self.age(at.steady).max(self.age(self.now.time(at.wall))) >= TAKEOVER;
        if self.is_holder() && self.claim.polled_at.is_some_and(was_frozen) {
            self.distrust_token();
        }
        self.claim.polled_at = Some(self.now);
        if revision_of(token.as_ref()) != self.claim.seen.0 {
            self.claim.seen = (revision_of(token.as_ref()), now);
            token
                .iter()
                .for_each(|it| self.read_token(it.value.clone()));
        }
        let is_own = |it: &Token| it.run == self.run && !it.released && it.term >= self.memory.term;
        let own = token.map(|it| it.value).filter(is_own);
        if mem::replace(&mut self.claim.is_held, own.is_some()) != own.is_some() {
            let (site, word) = (
                &self.profile.site,
                if own.is_some() { "now" } else { "no longer" },
            );
            self.log(Notice::Info(format!(
                "this station is {word} the active one of the site {site}"
            )));
        }
        if let Some(Token { air, .. }) = own.filter(|_| mem::take(&mut self.claim.inherits)) {
            // The condition was taken before the station knew of it.
            condition.air.clone_from(&air);
            self.order(Order::Inherit(air));
        }
        let is_connected = self.mirror.is_loaded() && !self.is_cut_off();
        let is_faulty = self.channels.iter().any(|it| it.fault.is_some());
        self.claim.faulty_since = is_faulty.then(|| self.claim.faulty_since.unwrap_or(now));
        let has_failed = (self.claim.faulty_since).is_some_and(|at| self.age(at) >= LASTING_FAULT);
        // A standby must not key over a PTT that is stuck on.
        let should_yield =
            self.claim.has_stopped || has_failed && !condition.is_stuck && self.has_better_mate();
        let since = self.claim.yielding_since;
        self.claim.yielding_since = match self.is_holder() {
            true => should_yield.then(|| since.unwrap_or(now)),
            // It has given up its claim, and must release the token.
            false => since.filter(|_| self.claim.is_held),
        };
        // The disk must say no less than the token, so it changes first.
        if self.can_change_token() && self.is_holder() {
            self.memory.voters.extend(self.wanted_voters());
        }
        if is_connected
            && self.claim.is_held
            && self.claim.yielding_since.is_some()
            && self.mates().next().is_some()
        {
            self.memory.holder = None;
        }
    }

    fn has_connected_mate(&self) -> bool {
        (self.mates()).any(|(_, it)| self.is_heard(it) && !it.presence.is_cut_off)
    }

    /// Whether another station of the site can air more of its channels.
    fn has_better_mate(&self) -> bool {
        let faults = self.channels.iter().filter(|it| it.fault.is_some()).count();
        self.mates().any(|(_, mate)| {
            let channels = mate.presence.channels.iter();
            self.is_heard(mate)
                && mate.presence.fault.is_none()
                && channels.filter(|it| it.fault.is_some()).count() < faults
        })
    }

    /// A station that could be asked directly, and has gone, is left out until it is back.
    fn wanted_voters(&self) -> BTreeSet<Name> {
        let is_sure = self.age(self.reach.echoing_since) >= GONE;
        let present = self.mates().filter(|&(name, mate)| {
            let has_gone = self.peers.contains_key(name) && self.age(mate.heard_at) >= GONE;
            !has_gone || !is_sure && self.memory.voters.contains(name)
        });
        present.map(|(name, _)| name.clone()).collect()
    }

    pub(super) fn token_now(&self, condition: &Condition, released: bool) -> Token {
        let mut voters = self.wanted_voters();
        let is_bound_by_disk =
            self.saved.holder == Some((self.profile.station.clone(), self.saved.disk));
        voters.retain(|name| !is_bound_by_disk || self.saved.voters.contains(name));
        Token {
            station: self.profile.station.clone(),
            run: self.run,
            at: self.now.wall,
            released,
            alone: voters.is_empty() && (!released || is_bound_by_disk),
            fault: self.fault_of_all_channels(),
            air: condition.air.clone(),
            sent: self.age(Time::ZERO),
            disk: self.memory.disk,
            term: self
                .memory
                .term
                .saturating_add(u64::from(!self.claim.is_held)),
            voters: Some(voters),
        }
    }

    pub(super) fn write_token(&mut self, condition: &Condition) {
        if !self.is_free(TxnKind::Token) {
            return;
        }
        // A driver that hangs has been given nothing since, but a PTT that is stuck stays on.
        let is_off =
            |since| self.channels.iter().all(|it| !it.is_keyed) || self.age(since) >= FENCE;
        let is_told = |since| self.has_copied_all() || self.age(since) >= 2 * BEAT;
        let released = self
            .claim
            .yielding_since
            .is_some_and(|since| since < self.now.steady && is_off(since) && is_told(since))
            && (!self.is_on_air() || self.claim.has_stopped)
            && !condition.is_stuck
            && self.saved.holder == self.memory.holder;
        let is_due = match self.claim.is_held {
            // A token that is not renewed lets a standby with a quicker path to etcd take over.
            true if self.is_cut_off() => {
                let listed = self.token().and_then(|it| it.value.voters.as_ref());
                listed != self.token_now(condition, false).voters.as_ref()
            }
            true => released || self.now.steady >= self.claim.next_beat,
            false => self.may_take_token() && !(self.is_cut_off() && self.has_connected_mate()),
        };
        if !is_due {
            return;
        }
        let mut token = self.token_now(condition, released && self.claim.is_held);
        if let Some(last) = (self.last_token()).filter(|_| !self.claim.is_held && !self.is_holder())
        {
            token.air = self.air_after(last);
            self.claim.inherits = true;
        }
        let (mut transaction, key) = (
            Transaction::default(),
            Key::Token(self.profile.site.clone()),
        );
        transaction.replace(&key, revision_of(self.token()), &token);
        self.claim.next_beat = self.now.steady + BEAT;
        self.commit(TxnKind::Token, transaction);
    }

    /// The token that says most about the site's past.
    fn last_token(&self) -> Option<&Token> {
        let (stored, latest) = (self.token().map(|it| &it.value), self.claim.latest.as_ref());
        let is_newer = |it: &&Token| {
            stored.is_none_or(|old| match it.run == old.run {
                true => it.sent > old.sent,
                false => it.term > old.term,
            })
        };
        latest.filter(is_newer).or(stored)
    }

    fn may_take_token(&self) -> bool {
        let key = Key::Token(self.profile.site.clone()).to_string();
        if self.is_stopping || !self.reach.is_probed || self.mirror.unreadable.contains(&key) {
            return false;
        }
        // When etcd comes back, the holder gets the first chance.
        let stood = (self.age(self.claim.seen.1)).min(self.age(self.reach.reached_at) + SILENCE);
        let is_free = self.now.steady >= self.claim.promised_until;
        let Some(last) = self.token().map(|it| &it.value) else {
            if self.holder_lost_with_etcd().is_some() {
                return false;
            }
            // etcd is new or was wiped, and a holder that has not seen that yet may be on the air.
            let is_sure = self.memory.term == 0
                || self.is_holder() && (self.is_on_air() || self.memory.voters.is_empty());
            let stood = stood.min(self.age(self.reach.reached_at));
            return is_sure || is_free && stood >= TAKEOVER + BEAT * u32::from(!self.is_holder());
        };
        // One that cannot air leaves the first chance to one that can.
        let is_able = !self.has_better_mate();
        self.is_holder() && self.claim.yielding_since.is_none()
            || is_free
                && self.is_voter(last)
                && (stood >= TAKEOVER + BEAT || is_able && (last.released || stood >= TAKEOVER))
    }

    /// The holder that had shut this station out, if etcd has lost both its token and its presence.
    /// An operator who knows it to be off deletes the token alone.
    pub(super) fn holder_lost_with_etcd(&self) -> Option<&Name> {
        let (holder, _) = self.memory.holder.as_ref()?;
        let is_in_etcd = (self.mates()).any(|(name, mate)| name == holder && mate.revision > 0);
        let has_no_token = self.mirror.is_loaded() && self.token().is_none();
        (self.memory.is_shut_out && has_no_token && !is_in_etcd).then_some(holder)
    }

    pub(super) fn is_voter(&self, token: &Token) -> bool {
        let name = &self.profile.station;
        token.station == *name
            || !token.alone
                && (token.released || token.voters.as_ref().is_none_or(|it| it.contains(name)))
    }

    /// A holder that fell silent is taken to have sent for as long as it could, if it had anything to send.
    fn air_after(&self, last: &Token) -> Vec<AirMemory> {
        let had_work =
            (self.ledger.waiting()).any(|it| it.waits_at().any(|site| *site == self.profile.site));
        let until = (last.at.checked_add(FENCE).unwrap_or(last.at)).min(self.now.wall);
        let mut air = last.air.clone();
        for channel in air.iter_mut().filter(|_| !last.released) {
            let may_have_sent = had_work || channel.unidentified_since.is_some();
            if let Some(since) = channel.keyed_at.take().or(may_have_sent.then_some(last.at)) {
                let length = Duration::try_from(until.duration_since(since)).unwrap_or_default();
                channel.spent.push((until, length));
                channel.unidentified_since.get_or_insert(since);
            }
        }
        air
    }

    /// What the holder may do, by etcd's word or by its voters'.
    fn holders_permit(&self) -> Option<Permit> {
        let earlier = |one: Option<Now>, other: Option<Now>| {
            one.zip(other)
                .map(|(a, b)| if a.steady < b.steady { a } else { b })
        };
        let promises = self
            .memory
            .voters
            .iter()
            .map(|name| self.peers.get(name)?.promised_at);
        let Some(by_voters) = promises.reduce(earlier) else {
            return Some(Permit::Unlimited);
        };
        let by_etcd = (self.claim.written_at)
            .filter(|_| self.now.steady >= self.claim.promised_until || self.is_on_air());
        let since = by_voters
            .into_iter()
            .chain(by_etcd)
            .max_by_key(|it| it.steady)?;
        let fence = Now {
            steady: since.steady + FENCE,
            wall: since.wall.checked_add(FENCE).ok()?,
        };
        // The steady clock stands still in a machine that is suspended.
        let end = fence.steady.min(self.now.time(fence.wall));
        (self.now.steady + Permit::MIN_MARGIN < end).then_some(Permit::Until(fence))
    }

    pub(super) fn give_permit(&mut self) {
        let (before, is_holder) = (self.claim.permit, self.is_holder());
        if !is_holder {
            self.claim.written_at = None;
            self.peers.values_mut().for_each(|it| it.promised_at = None);
        }
        let may_begin =
            !self.is_starting() && (before != Permit::Standby || !self.station_is_behind());
        let full = (is_holder && self.claim.yielding_since.is_none() && !self.reach.has_rival)
            .then(|| self.holders_permit());
        // A packet that began in the schedule's slots must end before the reserved ones count.
        let is_quiet =
            matches!(before, Permit::Reserved(_)) || self.channels.iter().all(|it| !it.is_keyed);

        let permit = match (full.flatten(), self.profile.reserved_slots) {
            _ if !may_begin => Permit::Standby,
            (Some(permit), _) => permit,
            (None, Some(slots)) if self.is_isolated() && is_quiet => Permit::Reserved(slots),
            _ if is_holder => Permit::Withheld,
            _ => Permit::Standby,
        };
        if permit != before {
            self.claim.permit = permit;
            self.order(Order::Permit(permit));
        }
    }
}
