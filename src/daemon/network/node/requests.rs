//! What senders and operators wait for: the copy of a new page, a cancellation, an inhibit.
//!
//! Each takes effect at once, and spreads however late. Its reply names whoever has not confirmed it.

use std::{mem, time::Duration};

use super::{BEAT, Node, Output, SILENCE, pages::Source, roster::Member, token::TAKEOVER};
use crate::{
    daemon::network::{
        layout::{Name, Switches},
        ledger::SharedPage,
    },
    engine::{
        schedule::Time,
        station::{ChannelId, Event, EventKind, EventRecord, Receipt, SharedState, Ticket},
    },
};

/// How long a sender's "ok" waits for the copy of its page.
const COPY_TIMEOUT: Duration = Duration::from_secs(1);
/// A site that has not answered a cancellation by then is airing the page, or is off the air.
const CANCEL_TIMEOUT: Duration = Duration::from_secs(5);
/// By then a station that has fallen silent has lost its permit.
const SWITCH_TIMEOUT: Duration = Duration::from_millis(7500);

#[derive(Debug)]
pub(crate) enum Request {
    /// Pages that the station has accepted.
    Copy(Vec<Receipt>),
    Cancel(u64),
    Inhibit(bool, Option<ChannelId>),
}

/// The receipts of a copy, and what could not be confirmed.
pub(crate) type Reply = (Vec<Receipt>, Option<String>);

#[derive(Debug)]
pub(super) struct Waiter {
    ticket: Ticket,
    request: Request,
    since: Time,
    /// What every station must have carried out, for an inhibit or a resume.
    switches: Switches,
}

impl Node {
    pub(super) fn take_request(&mut self, ticket: Ticket, request: Request) {
        let mut switches = Switches::default();
        match request {
            Request::Copy(_) => {}
            Request::Cancel(id) if self.ledger.unfinished.contains(&id) => {
                let news = SharedState {
                    cancel_asked: true,
                    ..SharedState::default()
                };
                self.merge(id, &news, &Source::Here);
            }
            Request::Cancel(_) => {}
            Request::Inhibit(inhibited, channel) => {
                let channel = channel.map(|id| self.profile.channels[id.0].name.clone());
                self.memory.switches.set(channel, inhibited, self.now.wall);
                switches = self.memory.switches.clone();
            }
        }
        let since = self.now.steady;
        self.waiters.push(Waiter {
            ticket,
            request,
            since,
            switches,
        });
    }

    pub(super) fn pass_on_switches(&mut self) {
        self.read_switches();
        let switches = &self.memory.switches;
        let wanted: Vec<_> = self
            .profile
            .channels
            .iter()
            .map(|it| switches.inhibits(&it.name))
            .collect();
        let is_news = *switches != self.told.0;
        // The station's own disk may have an inhibit that came too late for the memory's file.
        let may_resume = is_news || self.told.1 > self.started || self.mirror.is_loaded();
        let is_undone = |&index: &usize| {
            wanted[index]
                .is_some_and(|it| it != self.channels[index].is_inhibited && (it || may_resume))
        };
        let undone: Vec<_> = (0..wanted.len()).filter(is_undone).collect();
        let mut channels = wanted.iter().zip(&self.channels);
        let is_keyed = channels.any(|(wanted, it)| *wanted == Some(true) && it.is_keyed);
        if undone.is_empty() && !is_keyed && self.switched != *switches {
            self.switched = switches.clone();
            self.announce_soon();
        }
        // A resume counts only once the station has stored it, which may take several tries.
        if is_news || !undone.is_empty() && self.age(self.told.1) >= BEAT {
            self.told = (self.memory.switches.clone(), self.now.steady);
            let is_alike = wanted.iter().all(|it| *it == wanted[0]);
            for index in undone
                .into_iter()
                .take(if is_alike { 1 } else { usize::MAX })
            {
                let channel = (!is_alike).then_some(ChannelId(index));
                if is_news && !(self.waiters.iter()).any(|it| it.switches == self.told.0) {
                    self.log_switch(channel, wanted[index] == Some(true));
                }
                self.outputs.push(Output::Station(match wanted[index] {
                    Some(true) => Event::Inhibit(Ticket(0), channel),
                    _ => Event::Resume(Ticket(0), channel),
                }));
            }
        }
    }

    /// Only the station that was asked knows by whom.
    fn log_switch(&mut self, channel: Option<ChannelId>, inhibited: bool) {
        let kind = [EventKind::Resumed, EventKind::Inhibited][usize::from(inhibited)];
        let place = channel.map_or("all channels", |id| &self.profile.channels[id.0].name);
        let detail = format!("{place}, at another station");
        let event = EventRecord::new(kind, None, detail, self.now.wall);
        self.outputs.push(Output::Station(Event::Record(event)));
    }

    pub(super) fn answer_waiters(&mut self) {
        for waiter in mem::take(&mut self.waiters) {
            let waited = self.age(waiter.since);
            let verdict = match &waiter.request {
                Request::Copy(receipts) => self.judge_copy(receipts, waited),
                Request::Cancel(id) => self.judge_cancellation(*id, waited),
                Request::Inhibit(inhibited, _) => {
                    self.judge_switch(&waiter.switches, *inhibited, waited)
                }
            };
            match (verdict, waiter.request) {
                (Some(doubt), Request::Copy(receipts)) => {
                    let receipts = receipts.into_iter().map(|it| self.first_twin(it)).collect();
                    self.outputs
                        .push(Output::Reply(waiter.ticket, (receipts, doubt)));
                }
                (Some(doubt), _) => self
                    .outputs
                    .push(Output::Reply(waiter.ticket, (Vec::new(), doubt))),
                (None, request) => self.waiters.push(Waiter { request, ..waiter }),
            }
        }
    }

    /// The receipt for the same page from another station, if that took it first.
    fn first_twin(&self, receipt: Receipt) -> Receipt {
        let Some(own) = self.ledger.pages.get(&receipt.id) else {
            return receipt;
        };
        let twins = own
            .twins
            .iter()
            .chain(&own.original)
            .filter_map(|id| self.ledger.pages.get(id));
        let first = twins
            .chain([own])
            .min_by_key(|it| (it.page.arrived_at, it.page.id));
        let id = first.map_or(receipt.id, |it| it.page.id);
        Receipt {
            id,
            duplicate: receipt.duplicate || id != receipt.id,
        }
    }

    /// Whether all that is known of the page would outlast this station, and reach its sites.
    pub(super) fn is_copied(&self, shared: &SharedPage) -> bool {
        let has_it = |name| {
            self.peers
                .get(name)
                .is_some_and(|it| it.has(shared.page.id))
        };
        let mut heard = self.mates().filter(|(_, it)| self.is_heard(it)).peekable();
        let is_at_site = self.mates().next().is_none()
            || heard.peek().is_some() && heard.all(|(name, _)| has_it(name));
        self.etcd_has(shared) || is_at_site && shared.page.sites == [self.profile.site.clone()]
    }

    /// Whether nothing that could be sent now is still to be sent.
    pub(super) fn has_copied_all(&self) -> bool {
        let now = self.now.steady;
        (self.is_cut_off() || self.for_etcd.next(now, 1).is_empty())
            && (self.peers.values())
                .all(|it| !self.is_cut_off() || !it.answered_within(BEAT, now) || it.has_all(now))
    }

    /// Whether a page that is not copied yet may soon be.
    fn has_a_path(&self) -> bool {
        !self.is_cut_off() || self.linked_peers().next().is_some()
    }

    /// Each judge gives `None` while the reply should wait.
    fn judge_copy(&self, receipts: &[Receipt], waited: Duration) -> Option<Option<String>> {
        let mut pages = receipts
            .iter()
            .filter_map(|it| self.ledger.pages.get(&it.id));
        let Some(page) = pages.find(|it| !it.is_finished() && !self.is_copied(it)) else {
            return Some(None);
        };
        let is_for_others = page.page.sites != [self.profile.site.clone()];
        let may_come = self.has_a_path() && !(is_for_others && self.is_cut_off());
        (waited >= COPY_TIMEOUT || !may_come).then(|| {
            Some(match is_for_others {
                true => "etcd has not taken it yet, so until then it reaches no other site".into(),
                false => {
                    "it is on this station's disk only, as no other station has taken a copy yet"
                        .into()
                }
            })
        })
    }

    /// Whether this station may be keying though nothing is heard of it.
    pub(super) fn may_key_unheard(&self, (site, name): &(Name, Name), member: &Member) -> bool {
        let token = self
            .mirror
            .tokens
            .get(site)
            .filter(|it| it.value.station == *name && !it.value.released);
        let is_shut_out =
            *site == self.profile.site && self.is_holder() && !self.memory.voters.contains(name);
        member.presence.reserved_slots.is_some()
            || self.is_cut_off() && !is_shut_out
            || token.is_some_and(|it| {
                it.value.alone || member.presence.peer.is_some() || self.age(it.at) < TAKEOVER
            })
    }

    pub(super) fn others_named(
        &self,
        is_wanted: impl Fn(&(Name, Name), &Member) -> bool,
    ) -> Option<String> {
        let others = (self.members.iter())
            .filter(|&(names, it)| *names != self.names() && is_wanted(names, it));
        others
            .map(|((_, name), _)| name.to_string())
            .reduce(|all, next| format!("{all}, {next}"))
    }

    fn judge_cancellation(&self, id: u64, waited: Duration) -> Option<Option<String>> {
        let Some(shared) = self
            .ledger
            .pages
            .get(&id)
            .filter(|it| it.state.cancel_asked)
        else {
            return Some(None);
        };
        let unheard = self.others_named(|names, it| {
            shared.page.sites.contains(&names.0)
                && !self.is_heard(it)
                && self.may_key_unheard(names, it)
        });
        let is_stored = !self.is_passing_on(id) && self.is_copied(shared);
        if !(shared.is_finished() && is_stored) && waited < CANCEL_TIMEOUT && self.has_a_path() {
            return None;
        }
        let sites = shared.waits_at().map(|site| format!("the site {site}"));
        let silent = sites
            .chain(unheard)
            .reduce(|all, next| format!("{all}, {next}"));
        let silent = silent.or_else(|| {
            self.others_named(|names, it| {
                !is_stored && self.is_heard(it) && shared.page.sites.contains(&names.0)
            })
        });
        Some(silent.map(|names| format!("the cancellation is stored, but page {id} may still air, as there is no answer from {names}")))
    }

    fn judge_switch(
        &self,
        switches: &Switches,
        inhibited: bool,
        waited: Duration,
    ) -> Option<Option<String>> {
        let revision = self
            .mirror
            .inhibit
            .as_ref()
            .map(|it| it.revision)
            .filter(|_| self.etcd_has_switches());
        let is_behind = |it: &Member| match &it.presence.switches {
            Some(theirs) => !theirs.includes(switches),
            None => revision.is_none_or(|revision| it.presence.inhibit_revision < revision),
        };
        let behind = self.others_named(|names, it| {
            is_behind(it)
                && (self.is_heard(it)
                    || (inhibited || self.is_cut_off()) && self.may_key_unheard(names, it))
        });
        let behind =
            behind.or_else(|| (self.members.is_empty()).then(|| "any other station".into()));
        let may_settle =
            self.others_named(|_, it| is_behind(it) && self.age(it.heard_at) < TAKEOVER + BEAT);
        let is_kept = self.saved.switches.includes(switches);
        let is_done = self.switched.includes(switches) && is_kept;
        let is_copied = revision.is_some() || self.is_cut_off() || waited >= COPY_TIMEOUT;
        let is_settled =
            is_done && is_copied && self.is_ready() && (behind.is_none() || may_settle.is_none());
        if !is_settled
            && waited < SWITCH_TIMEOUT
            && (self.saving_fault.is_none() || waited < SILENCE)
        {
            return None;
        }
        let what = if inhibited { "inhibit" } else { "resume" };
        Some(match behind {
            _ if !is_done => Some(format!(
                "the {what} is not stored at this station yet, so a restart may undo it"
            )),
            names => {
                names.map(|names| format!("the {what} is stored, but has not reached {names}"))
            }
        })
    }
}
