//! The exchange with the store. All that arrives during one commit shares the next, and no
//! request is answered before its changes are on disk.
//!
//! When very many results wait, as after a whole queue has expired, they are stored in parts, and
//! new pages get a commit of their own between any two parts.

use std::{
    collections::{BTreeMap, HashSet},
    mem,
    sync::Arc,
    time::Duration,
};

use jiff::Timestamp;

use super::{
    Answer, Change, Commit, Effect, EncodedSubmission, KeyedPage, Notice, Report, RequestError,
    Settings, Station, StoreCommand, StoreReport, Ticket, admission::Reservations,
    context::RunState, inhibit::Resume,
};
use crate::engine::schedule::Time;

/// How often a failing disk is tried, when no request tries it.
const RETRY_EVERY: Duration = Duration::from_millis(500);
/// These take about as long to store as a sender should ever wait.
const MAX_RESULTS_PER_COMMIT: usize = 1000;

const NOT_ACCEPTED: &str = "the page was not accepted";
const DECISION_NOT_STORED: &str = "the decision is not stored yet, so a crash would undo it";
const CANCEL_NOT_STORED: &str =
    "the cancellation is not in the database yet, so a crash may undo it";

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
    /// An operator's decision that has been carried out, and waits to be stored.
    Decision,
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
    max_results: usize,
    /// Set after a commit that passed the backlog of results, to the number of its changes.
    passed_by: Option<usize>,
}

impl GroupCommit {
    pub(super) fn new(settings: &Settings) -> Self {
        Self {
            max_results: (settings.max_results_per_commit).unwrap_or(MAX_RESULTS_PER_COMMIT),
            ..Self::default()
        }
    }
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
    /// How many changes had been recorded when it began, if it leaves none of them behind.
    recorded: Option<u64>,
    reservations: Reservations,
    renewals: BTreeMap<u64, Timestamp>,
    /// The last page id before and after this commit's were given out.
    id_before: u64,
    id_after: u64,
    /// When a page last joined a queue, counting this commit's.
    last_queued_at: Option<Timestamp>,
    resumes: Vec<Resume>,
    /// Pages under the submissions' keys whose ends are not on disk yet.
    replaced: HashSet<u64>,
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

    /// Whether more results wait than one commit may hold. The last commit takes them all.
    fn has_backlog(&self) -> bool {
        self.context.unsaved.len() > self.commits.max_results && !self.is_off_the_air_for_good()
    }

    /// None, if it is the turn of the backlog.
    fn take_requests(&mut self) -> Vec<(Ticket, Request)> {
        let commits = &self.commits;
        let may_try = commits.fault.is_none() || self.context.now.steady >= commits.retry_at;
        if commits.passed_by.is_some() && may_try && self.has_backlog() {
            return Vec::new();
        }
        mem::take(&mut self.commits.inbox)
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
            let requests = self.take_requests();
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
        let mut unsaved = self.context.unsaved.take_all();
        unsaved.extend(renewing(&self.commits.renewals));
        StoreCommand::Close { unsaved }
    }

    /// Answers what needs no disk, and gives the commit for the rest, if one is needed.
    fn decide(
        &mut self,
        requests: Vec<(Ticket, Request)>,
        mut found: Result<Vec<Vec<KeyedPage>>, String>,
    ) -> Option<StoreCommand> {
        let replaced = found
            .as_mut()
            .map(|found| self.apply_unsaved_to(found))
            .ok();
        let (found, lookup_failure) = match found {
            Ok(found) => (found, None),
            Err(error) => (Vec::new(), Some(error)),
        };
        let mut unread = &found[..];
        let mut pending = PendingCommit {
            id_before: self.context.pages.last_id,
            replaced: replaced.unwrap_or_default(),
            ..PendingCommit::default()
        };
        if !found.is_empty() {
            pending.reservations.keys = self.keys_of_unsaved_replicas();
        }
        let has_backlog = self.has_backlog();
        let pages_must_wait = has_backlog && self.context.unsaved.has_clock_step();
        let mut deferred = Vec::new();
        for (ticket, request) in requests {
            let (keyed, must_wait) = match &request {
                Request::Submit(offer, _) => (offer.submission.keyed_pages(), pages_must_wait),
                // Its changes stand behind those of the page that it cancels.
                Request::Cancel { .. } | Request::Decision => (0, has_backlog),
                Request::Inhibit | Request::Resume(_) => (0, false),
            };
            let own = unread.split_off(..keyed).unwrap_or_default();
            if must_wait {
                deferred.push((ticket, request));
                continue;
            }
            let (answer, failure) = match request {
                Request::Submit(..) if self.context.run != RunState::Serving => {
                    self.reply(ticket, Err(RequestError::Stopping));
                    continue;
                }
                Request::Submit(offer, arrival) => {
                    let receipts = match lookup_failure.as_ref().filter(|_| keyed > 0) {
                        Some(error) => Err(RequestError::Store(format!("{NOT_ACCEPTED}: {error}"))),
                        None => self.admit(offer, arrival, own, &mut pending.reservations),
                    };
                    (receipts.map(Answer::Accepted), NOT_ACCEPTED)
                }
                Request::Cancel { series, target } => {
                    // Its page may have been on its way to the disk when it came.
                    let target = self.cancel(series).unwrap_or(target);
                    (Ok(Answer::CancelAsked(target)), CANCEL_NOT_STORED)
                }
                Request::Inhibit => {
                    let failure =
                        "the transmitter is inhibited, but that is not in the database yet";
                    (Ok(Answer::Done), failure)
                }
                Request::Decision => (Ok(Answer::Done), DECISION_NOT_STORED),
                Request::Resume(resume) => {
                    pending.resumes.push(resume);
                    (Ok(Answer::Done), "the inhibit stays")
                }
            };
            match answer {
                // Resends of pages that are on disk already need nothing of it.
                Ok(Answer::Accepted(ref receipts))
                    if !(receipts.iter()).any(|receipt| {
                        (pending.id_before + 1..=self.context.pages.last_id).contains(&receipt.id)
                    }) =>
                {
                    self.reply(ticket, answer)
                }
                Ok(answer) => pending.answers.push((ticket, answer, failure)),
                Err(refusal) => self.reply(ticket, Err(refusal)),
            }
        }
        self.defer(deferred);
        (pending.reservations.changes).extend(self.changes_for(&pending.resumes));
        pending.id_after = self.context.pages.last_id;
        pending.last_queued_at = self.context.pages.last_queued_at;
        self.begin_commit(pending, has_backlog)
    }

    /// Keeps requests that cannot pass the backlog, unless a failing disk would keep them for ever.
    fn defer(&mut self, requests: Vec<(Ticket, Request)>) {
        let Some(error) = self.commits.fault.clone() else {
            self.commits.inbox.splice(..0, requests);
            return;
        };
        for (ticket, request) in requests {
            let failure = match request {
                Request::Cancel { .. } => CANCEL_NOT_STORED,
                Request::Decision => DECISION_NOT_STORED,
                _ => NOT_ACCEPTED,
            };
            self.reply(
                ticket,
                Err(RequestError::Store(format!("{failure}: {error}"))),
            );
        }
    }

    /// The database knows of a page's end, or of a key's renewal, only once that has been stored.
    /// Gives the pages that it takes out, because they could not air.
    fn apply_unsaved_to(&self, found: &mut [Vec<KeyedPage>]) -> HashSet<u64> {
        let ids: HashSet<u64> = found.iter().flatten().map(|page| page.id).collect();
        if ids.is_empty() {
            return ids;
        }
        let unaired = self.context.unsaved.lost_among(&ids);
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
        unaired
    }

    /// `has_backlog` is as it was when the requests were chosen, since a cancellation adds a result.
    fn begin_commit(
        &mut self,
        mut pending: PendingCommit,
        has_backlog: bool,
    ) -> Option<StoreCommand> {
        self.commits.closing = self.is_off_the_air_for_good();
        let now = self.context.now;
        let is_awaited = !pending.answers.is_empty();
        let passes = has_backlog && is_awaited;
        let purge = (!passes)
            .then(|| self.retention.purge_if_due(now))
            .flatten();
        if self.commits.closing || self.retention.is_memory_stale(now.wall) {
            self.context
                .record(Change::Clock(self.retention.remember(now.wall)));
        }
        let unsaved = &mut self.context.unsaved;
        let mut changes = match self.commits.passed_by {
            _ if passes => unsaved.take_pressing(&pending.replaced),
            _ if !has_backlog => unsaved.take_all(),
            // The backlog must shrink even while every new page expires at once.
            passed_by => {
                unsaved.take_first((2 * passed_by.unwrap_or(0)).max(self.commits.max_results))
            }
        };
        pending.facts = changes.len();
        pending.recorded = (self.context.unsaved.is_empty()).then_some(self.context.recorded);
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
        self.commits.passed_by = passes.then_some(changes.len());
        pending.commit = Arc::new(Commit {
            changes,
            purge,
            backlog: self.context.unsaved.len(),
            later_cancellations: match self.commits.fault {
                Some(_) => self.context.unsaved.cancellations(),
                None => Vec::new(),
            },
            is_awaited,
        });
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
        // A disk that has room for a new page may have none for the backlog.
        if self.commits.passed_by.is_none() && self.commits.fault.take().is_some() {
            context.notify(Notice::Info("the database works again".into()));
        }
        if let Some(recorded) = pending.recorded.filter(|_| !self.commits.closing) {
            context.stored = recorded;
            (self.channels.iter_mut()).for_each(|channel| channel.follow_commit(context));
        }
        if more_to_purge {
            self.retention.purge_again_soon(context.now.steady);
        }
        pending
            .commit
            .changes
            .iter()
            .for_each(|change| context.counters.count(change));
        if context.network.is_some() {
            for change in &pending.commit.changes[pending.facts..] {
                if let Change::Accept(page) = change {
                    context.report(Report::Accepted(page.clone()));
                }
            }
        }
        (pending.reservations.remote.iter()).for_each(|it| context.parked.leave_to_others(it));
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
            let effect = match pending.commit.backlog > 0 && !pending.commit.is_awaited {
                true => "results cannot be stored",
                false => "new pages are refused",
            };
            context.notify(Notice::Error(format!("{effect}: {error}")));
        }
        self.commits.retry_at = context.now.steady + RETRY_EVERY;
        for (id, at) in pending.renewals {
            self.commits.renewals.entry(id).or_insert(at);
        }
        let mut facts = Arc::unwrap_or_clone(pending.commit).changes;
        facts.truncate(pending.facts);
        context.unsaved.put_back(facts);
        // Unless a repeat has taken an id since.
        if context.pages.last_id == pending.id_after {
            context.pages.last_id = pending.id_before;
        }
        for (sender, airings) in pending.reservations.spent {
            self.rates.refund(&sender, airings);
        }
    }
}

fn renewing(renewals: &BTreeMap<u64, Timestamp>) -> impl Iterator<Item = Change> {
    renewals
        .iter()
        .map(|(&id, &at)| Change::RenewKey { id, at })
}
