//! A page from joining a channel to its end, and the repeat that follows it.

use std::time::Duration;

use super::{Channel, confirm::ExpectedPage};
use crate::{
    air::{page::Validated, protocol::Encoded},
    engine::{
        schedule::{Dropped, Job, Refusal, Scheduler, SenderId, Time},
        station::{
            Airing, Change, End, HeardPage, NETWORK_IDS, PageFingerprint, State, Submission,
            context::Context,
            new_page::new_page,
            pages::{Entry, LivePage, Timing, is_own, job_for},
        },
    },
};

const DOUBT: &str = "a pager may have received it all the same, before a cut or a crash";

/// A repeat that is to be readdressed waits so long, so that it is not chosen for the air first.
const READDRESS_HOLD: Duration = Duration::from_millis(100);

type Enqueue = fn(&mut Scheduler, Time, Job) -> Result<(), Refusal>;

impl Channel {
    /// Queues a new page, which may displace another.
    pub(in crate::engine::station) fn admit(&mut self, context: &mut Context, entry: Entry) {
        self.enter(context, entry, Scheduler::admit);
        self.release_and_drop(context);
    }

    /// Queues a page whose place was reserved before, whatever the limits.
    pub(in crate::engine::station) fn requeue(&mut self, context: &mut Context, entry: Entry) {
        self.enter(context, entry, Scheduler::enqueue);
    }

    /// Returns a page that was withdrawn from this channel to its place.
    pub(in crate::engine::station) fn readmit(&mut self, context: &mut Context, entry: Entry) {
        self.enter(context, entry, Scheduler::readmit);
    }

    /// Records a page of the station's own, which needs no room in a queue.
    pub(super) fn make_own_page(
        &self,
        context: &mut Context,
        mut valid: Validated,
        sender: SenderId,
        via: &'static str,
    ) -> Entry {
        valid.route.channel = Some(self.name().clone());
        let mut job = job_for(0, &valid.page, &valid.route, sender, context.now.steady);
        let (origin, speed) = (
            Submission::new(Vec::new(), via),
            self.scheduler.speed_of(&job),
        );
        let page = new_page(
            context,
            &origin,
            &valid,
            &job,
            PageFingerprint::of(&valid),
            speed,
            false,
        );
        job.id = page.id;
        context.record(Change::Accept(page.into()));
        let encoded = Encoded::of(&valid.page);
        let mut entry = Entry::new(job, self.id, encoded, &valid.lifetime, None);
        entry.joined = true;
        entry
    }

    fn enter(
        &mut self,
        context: &mut Context,
        Entry { job, live, joined }: Entry,
        enqueue: Enqueue,
    ) {
        let cancel_asked = live.cancel_asked;
        context.pages.insert(job.id, live);
        if let Some(identifier) = self.identifier_of(&job) {
            identifier.queued(job.id);
        }
        if cancel_asked {
            return self.end(context, &job, State::Cancelled, None);
        }
        if !joined && job.arrival <= context.now.steady {
            record_join(context, &job);
        }
        self.needs_wake = true;
        if let Err(refusal) = enqueue(&mut self.scheduler, context.now.steady, job) {
            self.drop_page(context, &job, Dropped::Refused(refusal));
        }
    }

    /// Queues the held pages whose time has come, and ends those that the scheduler has given up.
    pub(super) fn release_and_drop(&mut self, context: &mut Context) {
        while let Some(job) = self.scheduler.next_released(context.now.steady) {
            record_join(context, &job);
            self.needs_wake = true;
        }
        while let Some((job, cause)) = self.scheduler.next_dropped(context.now.steady) {
            self.drop_page(context, &job, cause);
        }
    }

    pub(in crate::engine::station) fn cancel(&mut self, context: &mut Context, id: u64) {
        if let Some(job) = self.scheduler.withdraw(context.now.steady, id) {
            self.end(context, &job, State::Cancelled, None);
        } else if let Some(page) = context.pages.get_mut(id).filter(|page| !page.cancel_asked) {
            page.cancel_asked = true;
            context.record(Change::AskCancel { id });
        }
    }

    /// Ends a waiting page before its time limit does.
    pub(in crate::engine::station) fn expire(
        &mut self,
        context: &mut Context,
        id: u64,
        reason: &str,
    ) {
        if let Some(job) = self.scheduler.withdraw(context.now.steady, id) {
            self.end(context, &job, State::Expired, Some(reason.into()));
        }
    }

    pub(super) fn drop_page(&mut self, context: &mut Context, job: &Job, cause: Dropped) {
        let (state, reason) = match cause {
            Dropped::Expired => (
                State::Expired,
                "it could not air within its longest wait".into(),
            ),
            Dropped::Displaced => (
                State::Displaced,
                "an urgent page took its place in the full emergency queue".into(),
            ),
            Dropped::Refused(refusal) => (State::Failed, refusal.to_string()),
        };
        self.end(context, job, state, Some(reason));
    }

    /// Ends a page that is not known to have aired.
    pub(super) fn end(
        &mut self,
        context: &mut Context,
        job: &Job,
        state: State,
        reason: Option<String>,
    ) {
        let Some(mut page) = context.pages.remove(job.id) else {
            return;
        };
        let is_shared = NETWORK_IDS.contains(&page.repeat_of().unwrap_or(job.id)) && !is_own(job);
        if is_shared && context.sets_aside(state) {
            page.cancel_asked |= state == State::Cancelled;
            let (job, live, joined) = (*job, page, job.arrival <= context.now.steady);
            return context.parked.set_aside(Entry { job, live, joined });
        }
        let in_doubt = page.in_doubt || is_shared && Some(job.arrival) <= context.taken_over_at;
        let reason = match (reason, in_doubt) {
            (Some(reason), true) => Some(format!("{reason}; {DOUBT}")),
            (None, true) => Some(DOUBT.into()),
            (reason, false) => reason,
        };
        if let Some(identifier) = self.identifier_of(job) {
            identifier.lost(context);
        }
        // A repeat that misses its time costs only itself. If the first page does, its sender is
        // told that it did not air, and may well send it again.
        let goes_on = state != State::Cancelled && page.repeat_of().is_some();
        let (repeat_of, resends) = (page.repeat_of(), page.resends.into());
        let next = goes_on.then(|| next_repeat(context, job, page)).flatten();
        let end = End {
            resends,
            ..End::unaired(state, reason.clone(), context.now.wall)
        };
        context.report_end(job.id, repeat_of, end, next.as_ref());
        context.record(Change::End {
            id: job.id,
            state,
            reason,
            at: context.now.wall,
        });
        context.count_unaired(job.sender);
        match state {
            State::Cancelled => self.note_withdrawal(context.now.steady),
            _ => self.note_lost_page(context, job, state),
        }
        self.health.lost_a_page |= state == State::Expired && self.health.failed_sending;
        self.needs_wake = true;
        if let Some(entry) = next {
            self.requeue(context, entry);
        }
    }

    /// Ends a page that has left the radio whole, in a packet that began at `packet_on_air`.
    pub(super) fn aired(
        &mut self,
        context: &mut Context,
        job: &Job,
        airing: Airing,
        packet_on_air: Time,
    ) {
        let Some(page) = context.pages.remove(job.id) else {
            return;
        };
        let encoded = page.encoded.clone();
        let (repeat_of, resends) = (page.repeat_of(), page.resends.into());
        let next = next_repeat(context, job, page);
        let end = End {
            state: State::Aired,
            reason: None,
            at: context.now.wall,
            airing: Some(airing),
            resends,
            hearing: None,
            recipient: None,
        };
        context.report_end(job.id, repeat_of, end, next.as_ref());
        context.record(Change::Air {
            id: job.id,
            airing,
            at: context.now.wall,
        });
        if self.settings.confirm {
            let aired = ExpectedPage {
                id: job.id,
                page: HeardPage {
                    address: job.address,
                    encoded,
                },
                began: packet_on_air,
                sent_at: context.now.steady,
            };
            self.expect_to_hear(context, aired);
        }
        if let Some(entry) = next {
            self.requeue(context, entry);
        }
    }
}

fn record_join(context: &mut Context, job: &Job) {
    let at = context.pages.queue_time(context.now.timestamp(job.arrival));
    context.record(Change::Join { id: job.id, at });
}

/// The page's next repeat. It waits for no disk: the series was accepted with its first page.
fn next_repeat(context: &mut Context, job: &Job, mut page: LivePage) -> Option<Entry> {
    let timing = page
        .timing
        .as_deref_mut()
        .filter(|timing| timing.repeats > 0 && !page.cancel_asked)?;
    *timing = Timing {
        not_before: None,
        repeats: timing.repeats - 1,
        repeat_of: timing.repeat_of.or(Some(job.id)),
        ..*timing
    };
    let (now, mut next) = (context.now, *job);
    next.id = context.pages.next_id();
    let moves = (timing.repeat_of).is_some_and(|series| context.to_readdress.contains_key(&series));
    next.arrival = now.steady + timing.spacing.max(READDRESS_HOLD * u32::from(moves));
    next.expires = timing.ttl.map(|ttl| next.arrival + ttl);
    next.has_repeats = timing.repeats > 0;
    (page.resends, page.in_doubt) = (0, false);
    context.record(Change::Repeat {
        id: next.id,
        after: job.id,
        at: now.wall,
        not_before: now.timestamp(next.arrival),
    });
    Some(Entry {
        job: next,
        live: page,
        joined: false,
    })
}
