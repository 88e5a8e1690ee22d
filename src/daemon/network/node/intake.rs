//! Puts new pages into etcd, all that have come during one transaction in the next.
//!
//! Each transaction compares the counter. If it succeeds, the mirror held every earlier page when
//! ids were given, keys looked up and queues counted.

use std::{
    collections::{BTreeSet, HashMap, VecDeque},
    time::Duration,
};

use super::{Node, Output, Request, TIMEOUT, TxnKind};
use crate::{
    daemon::network::{
        layout::{Addressed, Key, Name, PageGroup, SHARED_IDS},
        mirror::{KeyName, Queue, key_name},
        transaction::{MAX_BYTES, Operation, Transaction, encode},
    },
    engine::{
        schedule::{Refusal, Time},
        station::{
            Answer, KeyedPage, NewPage, RateLimits, Receipt, RequestError, Submission, Ticket,
        },
    },
    support::named::UnknownName,
};

/// The limit on pages in etcd, ended or not. Past half of this or of `MAX_PAGE_BYTES`, ended pages
/// are deleted early.
pub(super) const MAX_PAGES: usize = 200_000;
pub(super) const MAX_PAGE_BYTES: usize = 256 << 20;
/// A site with a backlog refuses no page that another has room for, until it has so many times its limit.
const MAX_BACKLOG: usize = 10;
const FULL_RETRY: Duration = Duration::from_secs(10);

/// A submission that waits to be written to etcd.
#[derive(Debug)]
struct PendingSubmission {
    ticket: Ticket,
    submission: Submission,
    drafts: Vec<NewPage>,
    arrival: Time,
    /// Its sender's rate limit has been charged.
    is_paid: bool,
    /// It was in a transaction that may yet succeed.
    is_in_doubt: bool,
}

/// A transaction that is sent again, unchanged, until the mirror shows what became of it.
#[derive(Debug)]
struct Attempt {
    transaction: Transaction,
    counter_revision: u64,
    first_group: Option<u64>,
    offers: Vec<(PendingSubmission, Vec<Receipt>)>,
    last_id: u64,
    keys: HashMap<KeyName, Vec<KeyedPage>>,
    queued: HashMap<Queue, usize>,
}

/// The submissions on their way into etcd, and their senders' rate limits.
#[derive(Debug, Default)]
pub(super) struct Intake {
    offers: VecDeque<PendingSubmission>,
    attempt: Option<Attempt>,
    attempts: u64,
    /// A floor for new ids, so that an etcd that was made anew gives out no id that this station
    /// has seen.
    pub(super) min_id: u64,
    rates: RateLimits<Option<Name>>,
}

impl Intake {
    pub(super) fn new(min_id: u64) -> Self {
        Self {
            min_id,
            ..Self::default()
        }
    }

    pub(super) fn offer(
        &mut self,
        ticket: Ticket,
        submission: Submission,
        drafts: Vec<NewPage>,
        arrival: Time,
    ) {
        self.offers.push_back(PendingSubmission {
            ticket,
            submission,
            drafts,
            arrival,
            is_paid: false,
            is_in_doubt: false,
        });
    }

    fn take_back(&mut self, attempt: Attempt, is_in_doubt: bool) {
        for (mut offer, _) in attempt.offers.into_iter().rev() {
            offer.is_in_doubt = is_in_doubt;
            self.offers.push_front(offer);
        }
    }
}

impl Node {
    pub(super) fn serve_intake(&mut self) {
        self.settle_attempt();
        self.turn_away_the_stranded();
        if !self.is_free(TxnKind::Intake) || self.is_cut_off() {
            return;
        }
        if self.intake.attempt.is_none() {
            self.intake.attempt = self.plan();
        }
        if let Some(attempt) = &self.intake.attempt {
            self.commit(TxnKind::Intake, attempt.transaction.clone());
        }
    }

    fn settle_attempt(&mut self) {
        let counter = self.mirror.counter.revision;
        let Some(attempt) = self
            .intake
            .attempt
            .take_if(|it| it.counter_revision != counter)
        else {
            return;
        };
        let group = attempt
            .first_group
            .and_then(|id| self.mirror.groups.get(&id));
        if group.is_none_or(|group| group.writer != (self.run, self.intake.attempts)) {
            return self.intake.take_back(attempt, false);
        }
        for (offer, receipts) in attempt.offers {
            self.reply(offer.ticket, Ok(Answer::Accepted(receipts)));
        }
    }

    fn turn_away_the_stranded(&mut self) {
        let (is_cut_off, now) = (self.is_cut_off(), self.now.steady);
        let is_stranded =
            |offer: &PendingSubmission| is_cut_off || now.since(offer.arrival) >= TIMEOUT;
        let is_stuck = |it: &mut Attempt| {
            it.offers
                .first()
                .is_some_and(|(offer, _)| is_stranded(offer))
        };
        if let Some(attempt) = self.intake.attempt.take_if(is_stuck) {
            self.intake.take_back(attempt, true);
            // Turn away every waiting offer too, as planning them again could store them twice.
            while let Some(offer) = self.intake.offers.pop_front() {
                self.turn_away(offer);
            }
        }
        while self.intake.offers.front().is_some_and(is_stranded)
            && let Some(offer) = self.intake.offers.pop_front()
        {
            self.turn_away(offer);
        }
    }

    fn turn_away(&mut self, offer: PendingSubmission) {
        let mut named = offer
            .submission
            .pages
            .iter()
            .map(|valid| &valid.route.sites);
        let is_for_here = named.all(|sites| sites.is_empty() || sites.contains(&self.profile.site));
        let why = match self.is_cut_off() {
            true if self.can_air_unaided() && is_for_here => {
                let request = Request::Submit(offer.submission, offer.drafts);
                return self.outputs.push(Output::Divert(offer.ticket, request));
            }
            true => self.why_cut_off(),
            false => format!("etcd did not take it in time{}", self.last_trouble()),
        };
        let message = match offer.is_in_doubt {
            true => format!("the page is not known to be stored, and may air all the same: {why}"),
            false => format!("the page was not accepted: {why}"),
        };
        self.reply(offer.ticket, Err(RequestError::Network(message)));
    }

    fn plan(&mut self) -> Option<Attempt> {
        if self.intake.offers.is_empty() && self.local_pages.unshared.is_empty() {
            return None;
        }
        // A new counter starts from the clock, and so above the ids of an etcd that was lost.
        let last_id = match self.mirror.counter.revision {
            0 => self.now.wall.as_second().clamp(0, u32::MAX.into()) as u64,
            _ => self.mirror.counter.value,
        };
        self.intake.attempts += 1;
        let mut attempt = Attempt {
            transaction: Transaction::default(),
            counter_revision: self.mirror.counter.revision,
            first_group: None,
            offers: Vec::new(),
            last_id: last_id
                .max(self.intake.min_id)
                .clamp(SHARED_IDS.start, SHARED_IDS.end),
            keys: HashMap::new(),
            queued: HashMap::new(),
        };
        self.add_unshared_pages(&mut attempt);
        let mut sites = self.mirror.sites();
        sites.insert(self.profile.site.clone());
        // The keys of unshared pages must be in the mirror before any other is looked up.
        while self.local_pages.unshared.is_empty()
            && !attempt.transaction.is_full()
            && attempt.transaction.bytes() < MAX_BYTES / 4
            && let Some(mut offer) = self.intake.offers.pop_front()
        {
            match self.admit(&mut offer, &sites, &mut attempt) {
                Ok(receipts)
                    if receipts
                        .iter()
                        .all(|it| it.duplicate && self.mirror.pages.contains_key(&it.id)) =>
                {
                    self.reply(offer.ticket, Ok(Answer::Accepted(receipts)));
                }
                Ok(receipts) => attempt.offers.push((offer, receipts)),
                Err(refusal) => self.reply(offer.ticket, Err(refusal)),
            }
        }
        attempt
            .transaction
            .expect(Key::Counter.into(), attempt.counter_revision);
        attempt
            .transaction
            .put(Key::Counter.into(), &attempt.last_id);
        attempt.first_group.is_some().then_some(attempt)
    }

    fn group(&self, pages: Vec<Addressed>) -> PageGroup {
        PageGroup {
            writer: (self.run, self.intake.attempts),
            erase_text: self.profile.erase_text,
            pages,
        }
    }

    /// Adds the pages that the station took while it was cut off. They are for its site alone.
    fn add_unshared_pages(&self, attempt: &mut Attempt) {
        let (site, transaction) = (&self.profile.site, &mut attempt.transaction);
        for held in
            (self.local_pages.unshared.iter()).filter_map(|id| self.local_pages.pages.get(id))
        {
            if transaction.is_full() || transaction.bytes() >= MAX_BYTES / 4 {
                return;
            }
            let Some(page) = held.unshared.as_deref().cloned() else {
                continue;
            };
            let (id, sites) = (page.id, vec![site.clone()]);
            attempt.first_group.get_or_insert(id);
            transaction.put(
                Key::PageGroup(id).into(),
                &self.group(vec![Addressed { page, sites }]),
            );
            if held.progress.end.is_some() {
                let outcome = self.outcome(held.progress.clone());
                transaction.put(Key::Outcome(id, site.clone()).into(), &outcome);
            }
        }
    }

    /// Adds all of the offer's new pages to the attempt, or none.
    fn admit(
        &mut self,
        offer: &mut PendingSubmission,
        sites: &BTreeSet<Name>,
        attempt: &mut Attempt,
    ) -> Result<Vec<Receipt>, RequestError> {
        let submission = &offer.submission;
        let span = submission.key_span(self.now.wall);
        let (mut receipts, mut pages) = (Vec::<Receipt>::new(), Vec::new());
        let (mut keys, mut queued) = (HashMap::<_, Vec<_>>::new(), HashMap::new());
        for (index, (valid, draft)) in submission.pages.iter().zip(&offer.drafts).enumerate() {
            let id = attempt.last_id + 1 + pages.len() as u64;
            let first_part = (valid.route.part)
                .and_then(|part| receipts.get(index.checked_sub(part.into())?).copied());
            if let Some(name) = key_name(draft) {
                let stored = self
                    .mirror
                    .keyed(&name)
                    .filter(|it| span.contains(&it.used_at));
                let fresh = attempt.keys.get(&name).into_iter().chain(keys.get(&name));
                let earlier: Vec<_> = stored.chain(fresh.flatten().cloned()).collect();
                let original = submission.original_of(index, &draft.fingerprint, earlier.iter())?;
                let retried =
                    first_part.filter(|first| first.duplicate && submission.keys.name_events);
                if let Some(id) = original.or(retried.map(|first| first.id)) {
                    receipts.push(Receipt {
                        id,
                        duplicate: true,
                    });
                    continue;
                }
                let (fingerprint, used_at) = (draft.fingerprint.clone(), draft.arrived_at);
                keys.entry(name).or_default().push(KeyedPage {
                    id,
                    fingerprint,
                    used_at,
                });
            }
            let part_of = valid
                .route
                .part
                .map(|_| first_part.map_or(id, |first| first.id));
            let page = NewPage {
                id,
                part_of,
                ..draft.clone()
            };
            let sites = sites_for(&valid.route.sites, sites)?;
            self.take_room(&page, &sites, &attempt.queued, &mut queued)?;
            pages.push(Addressed { page, sites });
            receipts.push(Receipt {
                id,
                duplicate: false,
            });
        }
        if pages.is_empty() {
            return Ok(receipts);
        }
        let (first, count) = (attempt.last_id + 1, pages.len());
        let airings = (pages
            .iter()
            .map(|it| (it.page.priority, 1 + it.page.fingerprint.repeats)))
        .collect();
        let value = encode(&self.group(pages));
        self.check_size(value.len(), count, first)?;
        if let Some(limit) = submission.pages_per_minute.filter(|_| !offer.is_paid) {
            let (sender, now) = (submission.sender.clone(), self.now.steady);
            (self.intake.rates.take(sender, limit.get(), now, airings))
                .map_err(RequestError::RateLimited)?;
            offer.is_paid = true;
        }
        (attempt.transaction.operations).push(Operation::Put(Key::PageGroup(first).into(), value));
        attempt.first_group.get_or_insert(first);
        attempt.last_id += count as u64;
        for (name, pages) in keys {
            attempt.keys.entry(name).or_default().extend(pages);
        }
        for (queue, count) in queued {
            *attempt.queued.entry(queue).or_default() += count;
        }
        Ok(receipts)
    }

    fn check_size(&self, bytes: usize, pages: usize, first_id: u64) -> Result<(), RequestError> {
        if bytes > MAX_BYTES {
            return Err(RequestError::TooLarge {
                bytes,
                limit: MAX_BYTES,
            });
        }
        let full = if self.mirror.pages.len() + pages > MAX_PAGES {
            format!("the network holds {MAX_PAGES} pages")
        } else if self.mirror.bytes + bytes > MAX_PAGE_BYTES {
            format!("the network holds {} MiB of pages", MAX_PAGE_BYTES >> 20)
        } else if first_id + pages as u64 > SHARED_IDS.end {
            "the counter in etcd has run out of ids".into()
        } else {
            return Ok(());
        };
        Err(RequestError::Network(format!(
            "the page was not accepted: {full}"
        )))
    }

    /// A site that is off the air refuses no page that another can air. Cleanup bounds its queue.
    fn take_room(
        &self,
        page: &NewPage,
        sites: &[Name],
        promised: &HashMap<Queue, usize>,
        taken: &mut HashMap<Queue, usize>,
    ) -> Result<(), Refusal> {
        let any_is_up = sites.iter().any(|site| self.on_air_at(site).is_some());
        // The last quarter of the space is kept for pages that are wanted now.
        let is_crowded = self.mirror.bytes > MAX_PAGE_BYTES / 4 * 3;
        let (mut has_room, mut last_refusal) = (false, None);
        for site in sites {
            let (queue, priority) = (Queue::of(page, site), page.priority);
            let (limit, refusal) = match (
                queue.of_holds,
                self.profile.hold_limit,
                self.profile.queue_limit,
            ) {
                (true, limit, _) => (limit, Refusal::TooManyHeld { priority, limit }),
                (false, _, limit) => (
                    limit,
                    Refusal::Full {
                        priority,
                        limit,
                        retry_after: FULL_RETRY,
                    },
                ),
            };
            let is_hold = queue.of_holds && page.fingerprint.not_before > Some(page.arrived_at);
            let before = self.mirror.waiting_in(&queue) + promised.get(&queue).unwrap_or(&0);
            let own = taken.entry(queue).or_default();
            let waiting = before + *own;
            *own += 1;
            if any_is_up && self.on_air_at(site).is_none() {
                continue;
            } else if waiting >= limit.saturating_mul(MAX_BACKLOG) || is_hold && is_crowded {
                return Err(refusal);
            }
            has_room |= waiting < limit;
            last_refusal = Some(refusal);
        }
        last_refusal.filter(|_| !has_room).map_or(Ok(()), Err)
    }
}

fn sites_for(named: &[Name], all: &BTreeSet<Name>) -> Result<Vec<Name>, RequestError> {
    if let Some(unknown) = named.iter().find(|site| !all.contains(*site)) {
        let known: Vec<&str> = all.iter().map(|site| &**site).collect();
        return Err(RequestError::NoSuchSite(
            UnknownName::new("site", unknown, &known).to_string(),
        ));
    }
    Ok(match named {
        [] => all.iter().cloned().collect(),
        named => named.to_vec(),
    })
}
