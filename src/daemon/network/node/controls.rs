//! Cancellations, inhibits and renewed keys: small writes that any station may make.
//!
//! What stops something acts here at once, and is written when etcd can be reached, however late.

use std::{
    collections::{BTreeMap, BTreeSet},
    mem,
    time::Duration,
};

use jiff::Timestamp;

use super::{Node, Output, Request, SILENCE, TIMEOUT, TxnKind};
use crate::{
    daemon::network::{
        layout::{Inhibit, Key, Name, Presence, SHARED_IDS},
        mirror::Seen,
        transaction::Transaction,
    },
    engine::{
        schedule::Time,
        station::{Answer, ChannelId, RequestError, Ticket},
    },
};

/// A site that has not answered a cancellation by then is airing the page, or is off the air.
const CANCEL_TIMEOUT: Duration = Duration::from_secs(5);

/// An inhibit or a resume that etcd does not have yet.
#[derive(Debug)]
struct InhibitChange {
    /// `None` once its sender has been told that it is not stored.
    ticket: Option<Ticket>,
    inhibited: bool,
    channel: Option<Name>,
    since: Time,
}

/// Cancellations, inhibits and key renewals that wait to be stored or answered.
#[derive(Debug, Default)]
pub(super) struct PendingControls {
    pub(super) cancels: BTreeSet<u64>,
    cancellers: Vec<(Ticket, u64, Time)>,
    renewals: BTreeMap<u64, Timestamp>,
    switches: Vec<InhibitChange>,
    /// Requests to inhibit that await an answer, each with the revision at which it was stored, and
    /// when.
    inhibitors: Vec<(Ticket, u64, Time)>,
    /// Whether the station was last told to inhibit each channel.
    told: BTreeMap<usize, bool>,
}

impl PendingControls {
    /// The station may have been resumed by itself while it was cut off.
    pub(super) fn forget_what_the_station_was_told(&mut self) {
        self.told.clear();
    }
}

impl Node {
    pub(super) fn request_cancel(&mut self, ticket: Ticket, id: u64) {
        let is_only_here = match self.mirror.pages.get(&id) {
            Some(shared) => {
                shared.sites == [self.profile.site.clone()]
                    && self.claim.is_marked_alone
                    && self.is_cut_off()
            }
            None => self.mirror.is_loaded() || !SHARED_IDS.contains(&id),
        };
        if self.mirror.pages.contains_key(&id) || self.local_pages.pages.contains_key(&id) {
            self.controls.cancels.insert(id);
            self.local_pages.review(id);
        }
        if !is_only_here && !self.mirror.is_loaded() {
            self.controls.cancels.insert(id);
            self.pass_on(Request::Cancel(id));
        }
        match is_only_here {
            true => self
                .outputs
                .push(Output::Divert(ticket, Request::Cancel(id))),
            false => self.controls.cancellers.push((ticket, id, self.now.steady)),
        }
    }

    pub(super) fn request_inhibit(
        &mut self,
        ticket: Ticket,
        inhibited: bool,
        only: Option<ChannelId>,
    ) {
        let channel = only.map(|id| self.profile.channels[id.0].name.clone());
        // A later inhibit or resume of the same channels replaces one that nobody waits for.
        (self.controls.switches)
            .retain(|it| it.ticket.is_some() || channel.is_some() && it.channel != channel);
        if inhibited {
            self.pass_on(Request::Inhibit(true, only));
            let covered = (0..self.profile.channels.len())
                .filter(|&index| only.is_none_or(|id| id.0 == index));
            self.controls
                .told
                .extend(covered.map(|index| (index, true)));
        } else if self.is_cut_off() && self.can_air_unaided() {
            return self
                .outputs
                .push(Output::Divert(ticket, Request::Inhibit(false, only)));
        }
        let (ticket, since) = (Some(ticket), self.now.steady);
        self.controls.switches.push(InhibitChange {
            ticket,
            inhibited,
            channel,
            since,
        });
    }

    pub(super) fn request_renewal(&mut self, ids: Vec<u64>) {
        let known = ids
            .into_iter()
            .filter(|id| self.mirror.pages.contains_key(id));
        self.controls
            .renewals
            .extend(known.map(|id| (id, self.now.wall)));
    }

    pub(super) fn serve_controls(&mut self) {
        self.answer_switches();
        self.answer_inhibitors();
        self.answer_cancellers();
        if !self.mirror.is_loaded() {
            return;
        }
        self.pass_on_inhibit();
        let (pages, unshared) = (&self.mirror.pages, &self.local_pages.unshared);
        (self.controls.cancels).retain(|id| {
            pages.get(id).map_or(unshared.contains(id), |it| {
                !it.cancel_asked && !it.is_finished()
            })
        });
        (self.controls.renewals)
            .retain(|id, at| pages.get(id).is_some_and(|it| it.key_used_at < *at));
        if self.is_free(TxnKind::Controls) {
            let transaction = self.controls_transaction();
            if !transaction.is_empty() {
                self.commit(TxnKind::Controls, transaction);
            }
        }
    }

    fn controls_transaction(&self) -> Transaction {
        let mut transaction = Transaction::default();
        if !self.controls.switches.is_empty() {
            transaction.expect(Key::Inhibit.into(), self.mirror.inhibit.revision);
            transaction.put(Key::Inhibit.into(), &self.inhibit_after(|_| true));
        }
        let cancels =
            (self.controls.cancels.iter()).map(|&id| (id, Key::Cancel(id), self.now.wall));
        let renewals = (self.controls.renewals.iter()).map(|(&id, &at)| (id, Key::Renewal(id), at));
        for (id, key, at) in cancels.chain(renewals) {
            let group = self.mirror.groups.range(..=id).next_back();
            if transaction.is_full() {
                break;
            } else if let Some((&first, group)) = group.filter(|(_, it)| it.ids.contains(&id)) {
                // The page group must be unchanged, or the key could outlive its page.
                transaction.expect(Key::PageGroup(first).into(), group.revision);
                transaction.put(key.into(), &at);
            }
        }
        transaction
    }

    fn inhibit_after(&self, counts: fn(&&InhibitChange) -> bool) -> Inhibit {
        let mut inhibit = self.mirror.inhibit.value.clone();
        for switch in self.controls.switches.iter().filter(counts) {
            inhibit.set(switch.inhibited, switch.channel.as_ref());
        }
        inhibit
    }

    fn pass_on_inhibit(&mut self) {
        let inhibit = self.inhibit_after(|switch| switch.inhibited);
        for index in 0..self.profile.channels.len() {
            let inhibited = inhibit.covers(&self.profile.channels[index].name);
            // A station that joins a network which was never inhibited keeps its own inhibit.
            let has_word = inhibited || self.mirror.inhibit.revision > 0;
            if has_word && self.controls.told.insert(index, inhibited) != Some(inhibited) {
                self.pass_on(Request::Inhibit(inhibited, Some(ChannelId(index))));
            }
        }
    }

    fn answer_switches(&mut self) {
        // A mirror that only happens to agree may be stale, so a write must have come after the
        // request.
        let stored = &self.mirror.inhibit;
        let is_stored = self
            .controls
            .switches
            .iter()
            .all(|it| it.since <= stored.at && stored.revision > 0)
            && self.inhibit_after(|_| true) == stored.value;
        let revision = stored.revision;
        for mut switch in mem::take(&mut self.controls.switches) {
            if is_stored {
                match switch.ticket {
                    Some(ticket) if switch.inhibited => {
                        self.controls
                            .inhibitors
                            .push((ticket, revision, self.now.steady))
                    }
                    Some(ticket) => self.reply(ticket, Ok(Answer::Done)),
                    None => {}
                }
                continue;
            }
            let is_stranded = self.is_cut_off() || self.age(switch.since) >= TIMEOUT;
            if let Some(ticket) = switch.ticket.take_if(|_| is_stranded) {
                let outcome = match switch.inhibited {
                    true => {
                        "this station is inhibited, but the others are not yet, and a restart would lift it"
                    }
                    false => "the inhibit is not known to be lifted",
                };
                let message = format!("{outcome}: etcd did not take it{}", self.last_trouble());
                self.reply(ticket, Err(RequestError::Network(message)));
            }
            // A resume that came late could lift another operator's inhibit.
            if switch.inhibited || !is_stranded {
                self.controls.switches.push(switch);
            }
        }
    }

    fn answer_inhibitors(&mut self) {
        for (ticket, revision, since) in mem::take(&mut self.controls.inhibitors) {
            let is_behind = |seen: &Seen<Presence>| seen.value.inhibit_revision < revision;
            let may_yet_answer =
                self.unaided_stations(|_, seen| is_behind(seen) && self.age(seen.at) < SILENCE);
            if may_yet_answer.is_some() && self.age(since) < SILENCE && !self.is_stopping {
                self.controls.inhibitors.push((ticket, revision, since));
                continue;
            }
            let silent = self.unaided_stations(|_, seen| is_behind(seen));
            let reply = silent.map_or(Ok(Answer::Done), |names| {
                Err(RequestError::Network(format!(
                    "the inhibit is stored, but has not reached {names}, which may be airing cut off from etcd"
                )))
            });
            self.reply(ticket, reply);
        }
    }

    fn why_not_stored(&self, id: u64) -> String {
        let trouble = self.last_trouble();
        format!("page {id} may still air, as etcd has not taken the cancellation{trouble}")
    }

    fn answer_cancellers(&mut self) {
        for (ticket, id, since) in mem::take(&mut self.controls.cancellers) {
            if self.is_starting() {
                self.controls.cancellers.push((ticket, id, since));
                continue;
            } else if !self.mirror.is_loaded() {
                self.reply(ticket, Err(RequestError::Network(self.why_not_stored(id))));
                continue;
            }
            let Some(shared) = self.mirror.pages.get(&id).filter(|it| !it.is_finished()) else {
                let page = self.mirror.pages.get(&id).filter(|it| it.was_cancelled());
                let unaided = self.unaided_stations(|site, seen| {
                    self.age(seen.at) >= SILENCE && page.is_some_and(|it| it.sites.contains(site))
                });
                let reply = unaided.map_or(Ok(Answer::Done), |names| {
                    Err(RequestError::Network(format!(
                        "the cancellation is stored, but page {id} may still air from {names}, cut off from etcd"
                    )))
                });
                self.reply(ticket, reply);
                continue;
            };
            if self.age(since) < CANCEL_TIMEOUT && !self.is_cut_off() {
                self.controls.cancellers.push((ticket, id, since));
                continue;
            }
            let silent = shared.sites.iter().filter(|site| shared.waits_at(site));
            let silent = silent.map(|site| &**site).collect::<Vec<_>>().join(", ");
            let message = match shared.cancel_asked {
                true => format!(
                    "the cancellation is stored, but page {id} may still air at {silent}, from which there is no answer yet"
                ),
                false => self.why_not_stored(id),
            };
            self.reply(ticket, Err(RequestError::Network(message)));
        }
    }
}
