//! The letters that a site's stations exchange directly: pages, ends, controls and promises.
//!
//! They flow whether or not etcd works, so that nothing has to begin when it fails.

use std::{collections::HashSet, sync::Arc, time::Duration};

use serde::{Deserialize, Serialize};

use super::{BEAT, Node, Output, RETRY, SILENCE, pages::Source};
use crate::{
    daemon::network::{
        layout::{Name, Presence, Token, is_sound},
        outbox::{Need, Outbox},
        transaction::PIECE_BYTES,
    },
    engine::{
        schedule::Time,
        station::{Condition, Diversions, NewPage, Now, Order, SharedState},
    },
};

const LETTER_EVERY: Duration = Duration::from_millis(500);
/// A peer that has restarted is told of so many of the latest pages that have ended.
const RECENT_PAGES: usize = 1000;
const MAX_PAGES_AT_ONCE: usize = 100;

/// A message on the peer link, or the answer to one. A later release may add fields, but rename none.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Letter {
    from: (Name, Name),
    presence: Presence,
    /// The sender's `holder` and `term`, as in its memory.
    holder: (Option<(Name, u64)>, u64),
    /// A letter asks the receiver to leave the site to its sender, and an answer promises to.
    promise: bool,
    /// The token as its holder would write it now.
    token: Option<Token>,
    /// Each with its age.
    pages: Vec<(NewPage, Duration, SharedState)>,
    /// No further page waits to be sent.
    is_all: bool,
    /// Only while the receiver's differ.
    diversions: Option<Arc<Diversions>>,
}

/// Another station of this site.
#[derive(Debug, Default)]
pub(super) struct Peer {
    run: u64,
    outbox: Outbox,
    /// When the letter under way was sent, and those of its pages that have not changed since.
    sending: Option<(Now, HashSet<u64>)>,
    next_letter: Time,
    retry_at: Time,
    pub(super) answered_at: Option<Time>,
    pub(super) trouble: Option<String>,
    /// Since when pages have waited for it and letters have failed, though a bare greeting may pass.
    stuck_since: Option<Time>,
    /// When the last letter that it answered with a promise was sent.
    pub(super) promised_at: Option<Now>,
    /// It has sent all the pages that it had for this run.
    pub(super) has_told_all: bool,
}

impl Peer {
    pub(super) fn add(&mut self, id: u64, need: Need, due: Time) {
        self.outbox.add(id, need, due);
        self.sending.as_mut().map(|(_, ids)| ids.remove(&id));
    }

    pub(super) fn forget(&mut self, id: u64) {
        self.outbox.remove(id);
    }

    pub(super) fn has(&self, id: u64) -> bool {
        !self.outbox.contains(id)
    }

    pub(super) fn has_all(&self, now: Time) -> bool {
        self.outbox.next(now, 1).is_empty()
    }

    pub(super) fn answered_within(&self, span: Duration, now: Time) -> bool {
        self.answered_at.is_some_and(|at| now.since(at) < span)
    }

    pub(super) fn is_stuck(&self, now: Time) -> bool {
        self.stuck_since.is_some_and(|at| now.since(at) >= 2 * BEAT) && !self.has_all(now)
    }

    pub(super) fn write_soon(&mut self) {
        self.next_letter = Time::ZERO;
    }
}

impl Node {
    /// Keeps a peer for each station of the site that has a link, and starts one that has restarted afresh.
    pub(super) fn follow_peers(&mut self) {
        let linked = (self.mates())
            .filter(|(_, it)| it.presence.peer.is_some() && self.profile.peer.is_some());
        let runs: Vec<_> = linked
            .map(|(name, it)| (name.clone(), it.presence.run))
            .collect();
        self.peers
            .retain(|name, _| runs.iter().any(|it| it.0 == *name));
        for (name, run) in runs {
            if self.peers.get(&name).is_some_and(|peer| peer.run == run) {
                continue;
            }
            let mut ended: Vec<_> = self
                .ledger
                .pages
                .values()
                .filter(|it| it.is_finished())
                .collect();
            ended.sort_unstable_by_key(|it| std::cmp::Reverse(it.arrival));
            ended.truncate(RECENT_PAGES);
            // Until etcd has been read, an old page from the disk may have ended long ago.
            let waiting =
                (self.ledger.waiting()).filter(|it| self.mirror.is_loaded() || !self.is_stale(it));
            let pages: Vec<_> = waiting
                .chain(ended)
                .map(|it| (it.page.id, it.need(), it.arrival))
                .collect();
            let peer = self.peers.entry(name).or_default();
            (peer.run, peer.retry_at) = (run, Time::ZERO);
            pages
                .into_iter()
                .for_each(|(id, need, due)| peer.add(id, need, due));
        }
    }

    /// The peers that answer, with what they last said.
    pub(super) fn linked_peers(&self) -> impl Iterator<Item = (&Name, &Presence)> {
        let is_linked = |name| {
            self.peers
                .get(name)
                .is_some_and(|it| it.answered_within(SILENCE, self.now.steady))
        };
        (self.mates().filter(move |&(name, _)| is_linked(name)))
            .map(|(name, it)| (name, &it.presence))
    }

    /// Whether it reaches neither etcd, nor a peer that does or that is on the air.
    pub(super) fn is_isolated(&self) -> bool {
        self.is_cut_off()
            && (self.linked_peers()).all(|(_, it)| it.is_cut_off && it.on_air.is_none())
    }

    fn letter(&self, promise: bool) -> Letter {
        Letter {
            from: self.names(),
            presence: self.presence(),
            holder: (self.memory.holder.clone(), self.memory.term),
            promise,
            token: None,
            pages: Vec::new(),
            is_all: false,
            diversions: None,
        }
    }

    pub(super) fn write_to_peers(&mut self, condition: &Condition) {
        let now = self.now.steady;
        let is_free = |peer: &Peer| peer.sending.is_none() && now >= peer.retry_at;
        let free = (self.mates()).filter(|&(name, _)| self.peers.get(name).is_some_and(is_free));
        let free: Vec<_> = free
            .filter_map(|(name, it)| Some((name.clone(), it.presence.peer.clone()?)))
            .collect();
        for (name, address) in free {
            let peer = &self.peers[&name];
            let (due, is_beat) = (
                peer.outbox.next(now, MAX_PAGES_AT_ONCE),
                now >= peer.next_letter,
            );
            if due.is_empty() && !is_beat {
                continue;
            }
            let (mut letter, mut ids, mut bytes) =
                (self.letter(self.wants_promises()), HashSet::new(), 0);
            letter.token = (is_beat && self.is_on_air()).then(|| self.token_now(condition, false));
            letter.is_all = due.is_empty();
            let theirs = (self.mates().find(|it| *it.0 == name)).map(|it| it.1.presence.diversions);
            letter.diversions = (is_beat && theirs != Some(self.diversions.checksum()))
                .then(|| self.diversions.clone());
            // A peer that does not answer is only greeted, which also keeps promises from waiting for pages.
            for id in due.into_iter().filter(|_| peer.trouble.is_none()) {
                if bytes < PIECE_BYTES
                    && ids.insert(id)
                    && let Some(it) = self.ledger.pages.get(&id)
                {
                    bytes += it.bytes();
                    letter
                        .pages
                        .push((it.page.clone(), self.age(it.arrival), it.state.clone()));
                }
            }
            if let Some(peer) = self.peers.get_mut(&name) {
                (ids.iter().next()).inspect(|&&id| peer.outbox.pass_turn(id, now));
                peer.sending = Some((self.now, ids));
                peer.next_letter = if is_beat {
                    now + LETTER_EVERY
                } else {
                    peer.next_letter
                };
            }
            self.outputs
                .push(Output::Send(name, address, letter.into()));
        }
    }

    /// Takes in a letter from another station, and answers it.
    pub(crate) fn answer(&mut self, now: Now, letter: Letter) -> Result<Letter, String> {
        self.now = now;
        let ((site, name), presence) = (letter.from.clone(), &letter.presence);
        if site != self.profile.site || name == self.profile.station {
            return Err(format!(
                "{name} of the site {site} is no peer of this station"
            ));
        }
        let source = Source::Peer {
            name: name.clone(),
            is_cut_off: presence.is_cut_off,
        };
        // A holder that gets pages neither from etcd nor from here must make way.
        let is_deaf = presence.is_cut_off
            && !self.is_cut_off()
            && (self.peers.get(&name)).is_some_and(|peer| peer.is_stuck(now.steady));
        let promise = self.hear(&letter) && letter.promise && !is_deaf && self.promise();
        for (page, age, state) in letter.pages.into_iter().filter(|it| is_sound(&it.0)) {
            let id = page.id;
            self.take_page(page, age..=age.saturating_add(BEAT), &source);
            self.merge(id, &state, &source);
            if let Some((_, peer)) = (self.ledger.pages.get(&id).filter(|it| it.state != state))
                .zip(self.peers.get_mut(&name))
            {
                peer.add(id, Need::Update, now.steady);
            }
        }
        (self.peers.entry(name)).and_modify(|peer| peer.has_told_all |= letter.is_all);
        (letter.diversions).inspect(|list| self.order(Order::Diversions(list.clone())));
        self.claim.latest = letter.token.or(self.claim.latest.take());
        Ok(self.letter(promise))
    }

    /// Says whether both stations take the letter's sender for the site's holder.
    fn hear(&mut self, letter: &Letter) -> bool {
        self.meet(letter.from.clone(), letter.presence.clone(), None);
        let (holder, term) = &letter.holder;
        if *term > self.memory.term {
            self.memory.voters = self.mates().map(|(name, _)| name.clone()).collect();
            (self.memory.holder, self.memory.term) = (holder.clone(), *term);
        }
        *holder == self.memory.holder && holder.as_ref().is_some_and(|it| it.0 == letter.from.1)
    }

    pub(super) fn take_answer(&mut self, name: &Name, answer: Result<Box<Letter>, String>) {
        let answer =
            answer.and_then(
                |it| match it.from == (self.profile.site.clone(), name.clone()) {
                    true => Ok(it),
                    false => Err(format!("{} answers in its place", it.from.1)),
                },
            );
        if let Ok(letter) = &answer {
            self.hear(letter);
        }
        let Some((peer, (sent, ids))) = (self.peers.get_mut(name))
            .and_then(|it| it.sending.take().map(|sending| (it, sending)))
        else {
            return;
        };
        match answer {
            Ok(letter) => {
                if !ids.is_empty() || peer.has_all(self.now.steady) {
                    peer.stuck_since = None;
                }
                ids.into_iter().for_each(|id| peer.outbox.remove(id));
                if letter.promise {
                    peer.promised_at = Some(sent);
                } else if peer.answered_at.is_none() || peer.trouble.is_some() {
                    peer.write_soon();
                }
                (peer.answered_at, peer.trouble) = (Some(self.now.steady), None);
            }
            Err(error) => {
                if !peer.has_all(self.now.steady) {
                    peer.stuck_since.get_or_insert(sent.steady);
                }
                (peer.trouble, peer.retry_at) = (Some(error), self.now.steady + 2 * RETRY)
            }
        }
    }
}
