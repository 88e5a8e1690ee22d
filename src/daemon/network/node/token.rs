//! Who may key at a site.
//!
//! The holder rewrites the token each second, and is off the air [`FENCE`] after it *sent* the last
//! write that succeeded. A standby takes the token once it has *seen* one revision stand for
//! [`TAKEOVER`], which is longer and began later. Neither needs the other's clock, only its own to
//! run at about the right rate. etcd's leases are not used, as a leader without a quorum renews them.

use std::{mem, time::Duration};

use super::{BEAT, Node, Output, SILENCE, TxnKind};
use crate::{
    daemon::network::{
        layout::{Key, Name, Presence, Token},
        mirror::Seen,
        transaction::Transaction,
    },
    engine::{
        schedule::Time,
        station::{AirMemory, Condition, Event, Notice, Now, Order, Permit},
    },
};

const FENCE: Duration = Duration::from_millis(6500);
pub(super) const TAKEOVER: Duration = Duration::from_secs(7);
/// Short of the time in which a failing radio uses up a page's resends.
const LASTING_FAULT: Duration = Duration::from_secs(3);

/// This station's state in taking, holding and giving up its site's token.
#[derive(Debug)]
pub(super) struct Claim {
    /// The mirror shows the token as this run's, and the station has its site's past.
    pub(super) is_held: bool,
    /// The `alone` mark, as the disk has it. While it is set, the token in etcd says `alone`.
    pub(super) is_marked_alone: bool,
    pub(super) has_stopped: bool,
    pub(super) permit: Permit,
    /// The token is still that of an earlier run, which was alone, and no later run has aired.
    is_heir: bool,
    fence: Option<Now>,
    /// When the write under way was sent, unless it releases the token, and whether it says `alone`.
    writing: Option<(Now, bool)>,
    next_beat: Time,
    next_marking: Time,
    faulty_since: Option<Time>,
    /// Since when it has been going off the air, to let a standby on.
    yielding_since: Option<Time>,
    /// The station was off the air at the last poll.
    is_quiet: bool,
    /// At the last poll the station was off the air, and knew that it must stay so.
    is_held_off: bool,
}

impl Claim {
    pub(super) fn new(was_alone: bool) -> Self {
        Self {
            is_held: false,
            is_marked_alone: was_alone,
            has_stopped: false,
            permit: Permit::Withheld,
            is_heir: was_alone,
            fence: None,
            writing: None,
            next_beat: Time::ZERO,
            next_marking: Time::ZERO,
            faulty_since: None,
            yielding_since: None,
            is_quiet: true,
            is_held_off: true,
        }
    }
}

impl Node {
    pub(super) fn token(&self) -> Option<&Seen<Token>> {
        self.mirror.tokens.get(&self.profile.site)
    }

    /// The station that holds this site's token, and is able to air.
    pub(super) fn on_air_at(&self, site: &str) -> Option<&Name> {
        let Seen { value, at, .. } = self.mirror.tokens.get(site)?;
        let is_live = !value.released && value.fault.is_none() && self.age(*at) < TAKEOVER;
        is_live.then_some(&value.station)
    }

    fn standbys(&self) -> impl Iterator<Item = &Seen<Presence>> {
        let others = (self.mirror.stations.iter()).filter(|((site, name), _)| {
            *site == self.profile.site && *name != self.profile.station
        });
        others.map(|(_, presence)| presence)
    }

    /// After a stop: there is nothing left to hand over, or no way to.
    pub(crate) fn has_left(&self) -> bool {
        let is_own = |seen: &Seen<Token>| seen.value.run == self.run && !seen.value.released;
        self.is_cut_off()
            || !self.txns[TxnKind::Token as usize].is_busy && !self.token().is_some_and(is_own)
    }

    pub(super) fn follow_token(&mut self, condition: &mut Condition) {
        let now = self.now.steady;
        let claim = &mut self.claim;
        claim.is_quiet = !condition.is_keyed;
        claim.is_held_off =
            claim.is_quiet && (claim.has_stopped || claim.permit == Permit::Withheld);
        claim.faulty_since = (condition.fault.as_ref()).map(|_| claim.faulty_since.unwrap_or(now));
        if !self.mirror.is_loaded() {
            return;
        }
        let token = self.token().map(|seen| &seen.value);
        let is_held = token.is_some_and(|token| token.run == self.run && !token.released);
        let is_own_alone = token.is_some_and(|it| it.alone && it.station == self.profile.station);
        let inherited = (token.filter(|_| is_held && !self.claim.is_held && !self.claim.is_heir))
            .map(|token| token.air.clone());
        if let Some(air) = inherited {
            // The condition was taken before the station knew of it.
            condition.air.clone_from(&air);
            self.tell(Event::Network(Order::Inherit(air)));
        }
        self.claim.is_heir &= is_own_alone && !is_held;
        if mem::replace(&mut self.claim.is_held, is_held) != is_held {
            let site = &self.profile.site;
            self.log(Notice::Info(match is_held {
                true => format!("this station is now the active one of the site {site}"),
                false => format!("this station is no longer the active one of the site {site}"),
            }));
            self.claim.yielding_since = None;
            self.review_waiting_pages();
        }
        let is_current =
            self.mirror.revision >= self.txns[TxnKind::Token as usize].awaited_revision;
        if self.claim.is_marked_alone
            && (is_current && !is_own_alone || self.standbys().next().is_some())
        {
            self.mark_alone(false);
        }
        let is_able = |it: &Seen<Presence>| it.value.fault.is_none() && self.age(it.at) < SILENCE;
        let has_failed =
            (self.claim.faulty_since).is_some_and(|since| self.age(since) >= LASTING_FAULT);
        let should_yield = self.claim.has_stopped || has_failed && self.standbys().any(is_able);
        if is_held && should_yield && self.claim.yielding_since.is_none() {
            self.claim.yielding_since = Some(now);
            self.claim.next_beat = now;
        }
    }

    fn mark_alone(&mut self, alone: bool) {
        if self.now.steady >= self.claim.next_marking {
            self.claim.next_marking = self.now.steady + BEAT / 4;
            self.outputs.push(Output::MarkAlone(alone));
        }
    }

    pub(super) fn write_token(&mut self, condition: &Condition) {
        if !self.is_free(TxnKind::Token) {
            return;
        }
        let mut transaction = Transaction::default();
        let (released, air) = if self.claim.is_held {
            self.add_outcomes(&mut transaction);
            // A driver that hangs has been given nothing since, but a PTT that is stuck stays on.
            let is_off = |since| self.claim.is_held_off || self.age(since) >= FENCE;
            let released = self.claim.yielding_since.is_some_and(is_off)
                && !condition.is_stuck
                && !transaction.is_full();
            if transaction.is_empty() && !released && self.now.steady < self.claim.next_beat {
                return;
            }
            (released, condition.air.clone())
        } else if self.may_take_token(condition) {
            let last = self.token().map(|seen| &seen.value);
            let air = match last.filter(|_| !self.claim.is_heir) {
                Some(last) => self.air_after(last),
                None => condition.air.clone(),
            };
            (false, air)
        } else {
            return;
        };
        let token = Token {
            station: self.profile.station.clone(),
            run: self.run,
            at: self.now.wall,
            released,
            alone: self.claim.is_marked_alone || self.standbys().next().is_none(),
            fault: condition.fault.clone(),
            air,
        };
        let key = Key::Token(self.profile.site.clone());
        transaction.expect(
            key.to_string(),
            self.token().map_or(0, |seen| seen.revision),
        );
        transaction.put(key.into(), &token);
        self.claim.writing = (!released).then_some((self.now, token.alone));
        self.claim.fence = self.claim.fence.filter(|_| !released);
        self.claim.next_beat = self.now.steady + BEAT;
        self.commit(TxnKind::Token, transaction);
    }

    fn may_take_token(&self, condition: &Condition) -> bool {
        if self.is_stopping || self.is_cut_off() {
            return false;
        }
        let Some(Seen {
            value: last, at, ..
        }) = self.token()
        else {
            return !(self.mirror.unreadable)
                .contains(&Key::Token(self.profile.site.clone()).to_string());
        };
        if last.alone && last.station != self.profile.station {
            return false;
        }
        // When etcd comes back, the holder gets the first chance.
        let stood = self.age(*at).min(
            self.reached_at
                .map_or(Duration::MAX, |at| self.age(at) + SILENCE),
        );
        // One that cannot air leaves the first chance to one that can.
        let is_able = condition.fault.is_none();
        self.claim.is_heir
            || stood >= TAKEOVER + BEAT
            || is_able && (last.released || stood >= TAKEOVER)
    }

    /// A holder that fell silent is taken to have sent for as long as it could, if it had anything to send.
    fn air_after(&self, last: &Token) -> Vec<AirMemory> {
        let had_work = self.mirror.waiting_at(&self.profile.site) > 0;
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

    pub(super) fn token_written(&mut self) {
        let Some((sent, alone)) = self.claim.writing.take() else {
            return;
        };
        self.claim.fence = Some(Now {
            steady: sent.steady + FENCE,
            wall: sent.wall.checked_add(FENCE).unwrap_or(sent.wall),
        });
        if alone && !self.claim.is_marked_alone && self.standbys().next().is_none() {
            // The mark is written at once, as the next write of the token may say otherwise.
            self.outputs.push(Output::MarkAlone(true));
            self.claim.is_marked_alone = true;
        }
    }

    pub(super) fn give_permit(&mut self) {
        let claim = &self.claim;
        let fence = claim
            .fence
            .filter(|fence| claim.is_held && self.now.steady < fence.steady);
        let is_in_reserve = matches!(claim.permit, Permit::Reserved(_));
        // A packet that began in the schedule's slots must end before the reserved ones count.
        let reserved = (self.profile.reserved_slots)
            .filter(|_| self.is_cut_off() && (claim.is_quiet || is_in_reserve));
        let is_confirmed_alone =
            claim.is_held || claim.is_heir && (self.is_cut_off() || self.mirror.is_loaded());
        let permit = match (fence, reserved) {
            _ if claim.is_marked_alone && is_confirmed_alone => Permit::Unlimited,
            (Some(fence), _) if claim.yielding_since.is_none() => Permit::Until(fence),
            (_, Some(slots)) => Permit::Reserved(slots),
            _ => Permit::Withheld,
        };
        if mem::replace(&mut self.claim.permit, permit) != permit {
            self.tell(Event::Network(Order::Permit(permit)));
        }
    }
}
