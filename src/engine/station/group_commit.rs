//! The exchange with the store. All that arrives during one commit shares the next, and no
//! request is answered before its changes are on disk.

use std::{
    collections::{BTreeMap, HashSet},
    mem,
    sync::Arc,
    time::Duration,
};

use jiff::Timestamp;

use super::{
    Answer, Change, Commit, Effect, EncodedSubmission, KeyedPage, Notice, Report, RequestError,
    State, Station, StoreCommand, StoreReport, Ticket, admission::Reservations, context::RunState,
    inhibit::Resume,
};
use crate::engine::schedule::Time;

/// How often a failing disk is tried, when no request tries it.
const RETRY_EVERY: Duration = Duration::from_millis(500);

/// A request that waits for a commit before it is answered.
#[derive(Debug)]
pub(super) enum Request {
    /// A submission, and when it arrived.
    Submit(EncodedSubmission, Time),
    /// A cancellation that has been carried out, and waits to be stored.
    Cancel { series: u64, target: u64 },
    /// An inhibit that is in force, and waits to be stored.
    Inhibit,
    /// A resume, which counts only once it is stored.
    Resume(Resume),
}

/// Batches requests and changes into commits, one at a time.
#[derive(Debug, Default)]
pub(super) struct GroupCommit {
    inbox: Vec<(Ticket, Request)>,
    phase: Phase,
    /// How many inhibits there have been since the start.
    pub(super) inhibits: u64,
    pub(super) fault: Option<String>,
    retry_at: Time,
    /// Since when the store has had a command to carry out.
    pub(super) busy_since: Option<Time>,
    /// When keys were renewed, by page. Unlike other changes, these come faster than pages do.
    pub(super) renewals: BTreeMap<u64, Timestamp>,
    /// The stop's last commit has begun.
    pub(super) closing: bool,
}

/// What the store is doing.
#[derive(Debug, Default)]
enum Phase {
    /// About to report, unasked.
    #[default]
    Woken,
    Waiting,
    FindingKeys(Vec<(Ticket, Request)>),
    Committing(Box<PendingCommit>),
    Closed,
}

/// A commit that is with the store, and what to apply or undo when it ends.
#[derive(Debug, Default)]
struct PendingCommit {
    commit: Arc<Commit>,
    /// The first so many changes have happened, and so are kept if the commit fails.
    facts: usize,
    reservations: Reservations,
    renewals: BTreeMap<u64, Timestamp>,
    /// The last page id before and after this commit's were given out.
    id_before: u64,
    id_after: u64,
    /// When a page last joined a queue, counting this commit's.
    last_queued_at: Option<Timestamp>,
    resumes: Vec<Resume>,
    /// The answers, each with what its sender is told if the commit fails.
    answers: Vec<(Ticket, Answer, &'static str)>,
}

impl Station {
    pub(super) fn request(&mut self, ticket: Ticket, request: Request) {
        self.commits.inbox.push((ticket, request));
    }

    pub(super) fn reply(&mut self, ticket: Ticket, reply: Result<Answer, RequestError>) {
        self.context.effects.push(Effect::Reply(ticket, reply));
    }

    pub(super) fn wake_store_if_needed(&mut self) {
        if matches!(self.commits.phase, Phase::Waiting) && self.is_commit_due() {
            self.commits.phase = Phase::Woken;
            self.context.effects.push(Effect::WakeStore);
        }
    }

    fn is_commit_due(&self) -> bool {
        let now = self.context.now.steady;
        let unasked = match self.commits.fault {
            Some(_) => now >= self.commits.retry_at,
            None => {
                !self.context.unsaved.is_empty()
                    || !self.commits.renewals.is_empty()
                    || now >= self.retention.next_purge()
            }
        };
        unasked || !self.commits.inbox.is_empty() || self.is_off_the_air_for_good()
    }

    fn is_off_the_air_for_good(&self) -> bool {
        self.context.run != RunState::Serving
            && self.channels.iter().all(|channel| channel.is_closed())
    }

    pub(super) fn drive_store(&mut self, report: StoreReport) {
        let command = match (mem::take(&mut self.commits.phase), report) {
            (Phase::FindingKeys(requests), StoreReport::FoundKeys(found)) => {
                self.decide(requests, found)
            }
            (Phase::Committing(pending), StoreReport::Committed(result)) => {
                self.conclude(*pending, result);
                None
            }
            _ => None,
        };
        let command = command.unwrap_or_else(|| self.next_store_command());
        let is_busy = !matches!(self.commits.phase, Phase::Waiting | Phase::Closed);
        self.commits.busy_since = is_busy.then_some(self.context.now.steady);
        self.context.effects.push(Effect::Store(command));
    }

    fn next_store_command(&mut self) -> StoreCommand {
        let wall = self.context.now.wall;
        if self.commits.closing {
            return self.close();
        }
        if self.is_commit_due() {
            let any_age = self.commits.fault.is_some() && !self.commits.renewals.is_empty();
            let requests = mem::take(&mut self.commits.inbox);
            let queries = requests.iter().filter_map(|(_, request)| match request {
                Request::Submit(offer, _) => Some(offer.submission.key_queries(wall, any_age)),
                _ => None,
            });
            let queries: Vec<_> = queries.flatten().collect();
            if !queries.is_empty() {
                self.commits.phase = Phase::FindingKeys(requests);
                return StoreCommand::FindKeys(queries);
            }
            if let Some(command) = self.decide(requests, Ok(Vec::new())) {
                return command;
            }
        }
        self.commits.phase = Phase::Waiting;
        StoreCommand::Wait(match self.commits.fault {
            Some(_) => self.commits.retry_at,
            None => self.retention.next_purge(),
        })
    }

    fn close(&mut self) -> StoreCommand {
        self.commits.phase = Phase::Closed;
        for (ticket, _) in mem::take(&mut self.commits.inbox) {
            self.reply(ticket, Err(RequestError::Stopping));
        }
        let mut unsaved = mem::take(&mut self.context.unsaved);
        unsaved.extend(renewing(&self.commits.renewals));
        StoreCommand::Close { unsaved }
    }

    /// Answers what needs no disk, and gives the commit for the rest, if one is needed.
    fn decide(
        &mut self,
        requests: Vec<(Ticket, Request)>,
        mut found: Result<Vec<Vec<KeyedPage>>, String>,
    ) -> Option<StoreCommand> {
        if let Ok(found) = &mut found {
            self.apply_unsaved_to(found);
        }
        let (found, lookup_failure) = match found {
            Ok(found) => (found, None),
            Err(error) => (Vec::new(), Some(error)),
        };
        let mut unread = &found[..];
        let mut pending = PendingCommit {
            id_before: self.context.pages.last_id,
            ..PendingCommit::default()
        };
        for (ticket, request) in requests {
            let (answer, failure) = match request {
                Request::Submit(..) if self.context.run != RunState::Serving => {
                    self.reply(ticket, Err(RequestError::Stopping));
                    continue;
                }
                Request::Submit(offer, arrival) => {
                    const FAILURE: &str = "the page was not accepted";
                    let keyed = offer.submission.keyed_pages();
                    let own = unread.split_off(..keyed).unwrap_or_default();
                    let receipts = match lookup_failure.as_ref().filter(|_| keyed > 0) {
                        Some(error) => Err(RequestError::Store(format!("{FAILURE}: {error}"))),
                        None => self.admit(offer, arrival, own, &mut pending.reservations),
                    };
                    (receipts.map(Answer::Accepted), FAILURE)
                }
                Request::Cancel { series, target } => {
                    // Its page may have been on its way to the disk when it came.
                    let target = self.cancel(series).unwrap_or(target);
                    let failure = "the cancellation is not stored yet, so a crash would undo it";
                    (Ok(Answer::CancelAsked(target)), failure)
                }
                Request::Inhibit => {
                    let failure = "the transmitter is inhibited, but a crash would lift that";
                    (Ok(Answer::Done), failure)
                }
                Request::Resume(resume) => {
                    pending.resumes.push(resume);
                    (Ok(Answer::Done), "the inhibit stays")
                }
            };
            match answer {
                // Resends of pages that are on disk already need nothing of it.
                Ok(Answer::Accepted(ref receipts))
                    if receipts
                        .iter()
                        .all(|receipt| receipt.id <= pending.id_before) =>
                {
                    self.reply(ticket, answer)
                }
                Ok(answer) => pending.answers.push((ticket, answer, failure)),
                Err(refusal) => self.reply(ticket, Err(refusal)),
            }
        }
        (pending.reservations.changes).extend(self.changes_for(&pending.resumes));
        pending.id_after = self.context.pages.last_id;
        pending.last_queued_at = self.context.pages.last_queued_at;
        self.begin_commit(pending)
    }

    /// The database knows of a page's end, or of a key's renewal, only once that has been stored.
    fn apply_unsaved_to(&self, found: &mut [Vec<KeyedPage>]) {
        if found.iter().all(Vec::is_empty) {
            return;
        }
        let unaired = self
            .context
            .unsaved
            .iter()
            .filter_map(|change| match change {
                Change::End { id, state, .. } if *state != State::Cancelled => Some(*id),
                _ => None,
            });
        let unaired: HashSet<u64> = unaired.collect();
        for pages in found {
            pages.retain(|page| !unaired.contains(&page.id));
            for page in pages {
                page.used_at = self
                    .commits
                    .renewals
                    .get(&page.id)
                    .copied()
                    .unwrap_or(page.used_at);
            }
        }
    }

    fn begin_commit(&mut self, mut pending: PendingCommit) -> Option<StoreCommand> {
        self.commits.closing = self.is_off_the_air_for_good();
        let now = self.context.now;
        let purge = self.retention.purge_if_due(now);
        if self.commits.closing || self.retention.is_memory_stale(now.wall) {
            self.context
                .record(Change::Clock(self.retention.remember(now.wall)));
        }
        let mut changes = mem::take(&mut self.context.unsaved);
        pending.facts = changes.len();
        pending.renewals = mem::take(&mut self.commits.renewals);
        changes.extend(renewing(&pending.renewals));
        changes.append(&mut pending.reservations.changes);
        let is_retry = self.commits.fault.is_some() && now.steady >= self.commits.retry_at;
        if changes.is_empty() && purge.is_none() && !is_retry {
            for (ticket, answer, _) in pending.answers {
                self.reply(ticket, Ok(answer));
            }
            return None;
        }
        pending.commit = Arc::new(Commit { changes, purge });
        let command = StoreCommand::Commit(pending.commit.clone());
        self.commits.phase = Phase::Committing(pending.into());
        Some(command)
    }

    fn conclude(&mut self, mut pending: PendingCommit, result: Result<bool, String>) {
        let answers = mem::take(&mut pending.answers);
        match &result {
            Ok(more_to_purge) => self.apply(pending, *more_to_purge),
            Err(error) => self.undo(pending, error),
        }
        for (ticket, answer, failure) in answers {
            let failed = |error| RequestError::Store(format!("{failure}: {error}"));
            self.reply(ticket, result.as_ref().map(|_| answer).map_err(failed));
        }
    }

    fn apply(&mut self, pending: PendingCommit, more_to_purge: bool) {
        self.lift_inhibits(&pending.resumes);
        let context = &mut self.context;
        if self.commits.fault.take().is_some() {
            context.notify(Notice::Info("the database works again".into()));
        }
        if more_to_purge {
            self.retention.purge_again_soon(context.now.steady);
        }
        pending
            .commit
            .changes
            .iter()
            .for_each(|change| context.counters.count(change));
        if context.reports.is_some() {
            for change in &pending.commit.changes[pending.facts..] {
                if let Change::Accept(page) = change {
                    context.report(Report::Accepted(page.clone()));
                }
            }
        }
        // A hold that ended during the commit is ahead of these pages, which must be recorded.
        let were_passed = context.pages.last_queued_at != pending.last_queued_at;
        // The scheduler sees the whole commit at once, so that it can choose among them.
        for mut entry in pending.reservations.entries {
            if !entry.joined {
                entry.apply_hold(context.now);
            }
            entry.joined &= !were_passed;
            self.channels[entry.live.channel().0].admit(context, entry);
        }
    }

    fn undo(&mut self, pending: PendingCommit, error: &str) {
        let context = &mut self.context;
        if self.commits.fault.replace(error.into()).is_none() {
            context.notify(Notice::Error(format!("new pages are refused: {error}")));
        }
        self.commits.retry_at = context.now.steady + RETRY_EVERY;
        for (id, at) in pending.renewals {
            self.commits.renewals.entry(id).or_insert(at);
        }
        let mut facts = Arc::unwrap_or_clone(pending.commit).changes;
        facts.truncate(pending.facts);
        facts.append(&mut context.unsaved);
        context.unsaved = facts;
        // Unless a repeat has taken an id since.
        if context.pages.last_id == pending.id_after {
            context.pages.last_id = pending.id_before;
        }
        for (sender, airings) in pending.reservations.spent {
            self.rates
                .entry(sender)
                .and_modify(|rate| rate.refund(airings));
        }
    }
}

fn renewing(renewals: &BTreeMap<u64, Timestamp>) -> impl Iterator<Item = Change> {
    renewals
        .iter()
        .map(|(&id, &at)| Change::RenewKey { id, at })
}
