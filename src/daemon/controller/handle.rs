//! The one way to submit, cancel and observe.

use std::{
    ops::Range,
    sync::Arc,
    time::{Duration, Instant},
};

use futures_util::future::try_join_all;
use tokio::sync::{OwnedSemaphorePermit, broadcast};

use super::{News, Shared, dispatch::PendingAnswer, log};
use crate::{
    daemon::store::{Reader, StoreError},
    engine::{
        schedule::{Slots, Tally},
        station::{
            Airings, Amendment, Answer, ChannelId, Condition, Decision, Demand, Diversion,
            Diversions, EncodedSubmission, Event, EventKind, EventRecord, Notice, Now, PageRecord,
            Receipt, ReceiverReport, Refused, RequestError, State, Status, Submission, TestSignal,
            WarningKind,
        },
    },
};

/// Bytes of pages that may wait for the disk. Past this, senders are slowed down.
pub(super) const INTAKE_BYTES: usize = 4 << 20;
const BYTES_PER_PAGE: usize = 1024;

/// A shared handle through which other tasks use the running controller.
#[derive(Clone)]
pub(crate) struct Handle(pub(super) Arc<Shared>);

/// Pages on their way to the disk.
pub(crate) struct Storing(PendingAnswer);

impl Storing {
    pub(crate) async fn receipts(self) -> Result<Vec<Receipt>, RequestError> {
        match self.0.answer().await? {
            Answer::Accepted(receipts) => Ok(receipts),
            other => unreachable!("a submission was answered with {other:?}"),
        }
    }
}

impl Handle {
    /// Hands the pages over, which fixes their order.
    pub(crate) async fn submit(&self, submission: Submission) -> Storing {
        let permit = self.room_for(&submission).await;
        let offer = EncodedSubmission::from(submission);
        Storing((self.0.dispatcher).ask(|ticket| Event::Submit(ticket, offer), permit))
    }

    /// Waits while too many pages are on their way to being stored.
    async fn room_for(&self, submission: &Submission) -> Option<OwnedSemaphorePermit> {
        let sizes = submission
            .pages
            .iter()
            .map(|valid| BYTES_PER_PAGE + 4 * valid.page.content.text().len());
        let bytes = sizes.sum::<usize>().min(INTAKE_BYTES) as u32;
        self.0.intake.clone().acquire_many_owned(bytes).await.ok()
    }

    /// Sends a test signal, and resolves once it has left the main channel's radio.
    pub(crate) async fn send_signal(&self, signal: TestSignal) -> Result<(), RequestError> {
        let event = |ticket| Event::Signal(ticket, signal);
        self.0.dispatcher.ask(event, None).answer().await.map(drop)
    }

    pub(crate) fn longest_signal(&self) -> Duration {
        (self.0.dispatcher).inspect(|station, _| station.longest_signal())
    }

    pub(crate) fn signal_age(&self) -> Option<Duration> {
        (self.0.dispatcher).inspect(|station, now| station.signal_age(now))
    }

    /// Resolves once the main channel has identified all that it has sent.
    pub(crate) async fn sign_off(&self) {
        let dispatcher = &self.0.dispatcher;
        dispatcher.tell(Event::SignOff);
        while dispatcher.inspect(|station, _| station.owes_identification()) {
            tokio::time::sleep(Duration::from_millis(50)).await;
        }
    }

    /// Refuses what `submit` would refuse however long its sender waited.
    pub(crate) fn preview(&self, submission: &Submission) -> Result<(), RequestError> {
        self.0
            .dispatcher
            .inspect(|station, now| station.preview(now, submission))
    }

    /// Refuses what the sender's rate limit would, before the pages have been made.
    pub(crate) fn check_rate(
        &self,
        sender: Option<&str>,
        per_minute: u32,
        airings: Airings,
    ) -> Result<(), RequestError> {
        (self.0.dispatcher)
            .inspect(|station, now| station.check_rate(now, sender, per_minute, airings))
    }

    /// Why this station would not air the pages at their next tick or slot, or with `None` any page.
    pub(crate) fn obstacles(&self, demands: Option<&[Demand]>) -> Option<String> {
        (self.0.dispatcher).inspect(|station, now| station.obstacles(now, demands))
    }

    /// Whether any channel has one.
    pub(crate) fn has_duty_cycle(&self) -> bool {
        self.0.has_duty_cycle
    }

    /// Makes these pages' keys count from now.
    pub(crate) fn renew_keys(&self, ids: &[u64]) {
        // In parts, so that no radio waits for a long list.
        for part in ids.chunks(1000) {
            self.0.dispatcher.tell(Event::RenewKeys(part.to_vec()));
        }
    }

    /// Also stops the page's repeats. Gives the page of its series that was next to air, or else
    /// itself, which is cancelled unless it was too late.
    pub(crate) async fn cancel(&self, page: &PageRecord) -> Result<PageRecord, RequestError> {
        let (page, series) = (page.id, page.repeat_of.unwrap_or(page.id));
        match self
            .0
            .dispatcher
            .ask(
                |ticket| Event::Cancel {
                    ticket,
                    page,
                    series,
                },
                None,
            )
            .answer()
            .await?
        {
            Answer::CancelAsked(id) => self.page(id).await,
            other => unreachable!("a cancellation was answered with {other:?}"),
        }
    }

    /// An inhibit unkeys at once, even if it cannot be stored; it is lifted only once that is stored.
    /// If no channel is named, it applies to every channel.
    pub(crate) async fn set_inhibited(
        &self,
        inhibited: bool,
        channel: Option<&str>,
    ) -> Result<(), RequestError> {
        let channel = channel.map(|name| self.channel(name)).transpose()?;
        let event = |ticket| match inhibited {
            true => Event::Inhibit(ticket, channel),
            false => Event::Resume(ticket, channel),
        };
        self.0.dispatcher.ask(event, None).answer().await.map(drop)
    }

    /// Carries out an operator's answer to a warning about the database or the clock.
    pub(crate) async fn decide(&self, decision: Decision) -> Result<(), RequestError> {
        let event = |ticket| Event::Decide(ticket, decision);
        self.0.dispatcher.ask(event, None).answer().await.map(drop)
    }

    pub(crate) fn diversions(&self) -> Arc<Diversions> {
        (self.0.dispatcher).inspect(|station, _| station.diversions())
    }

    /// Resolves once the change is stored.
    pub(crate) async fn divert(&self, change: Diversion) -> Result<(), RequestError> {
        let event = |ticket| Event::Divert(ticket, change);
        self.0.dispatcher.ask(event, None).answer().await.map(drop)
    }

    /// Changes waiting pages at once, and resolves when that is stored.
    pub(crate) async fn amend(&self, amendments: Vec<Amendment>) -> Result<(), RequestError> {
        // In parts, so that no radio waits for a long list.
        let (mut left, mut answers) = (amendments.into_iter(), Vec::new());
        while left.len() > 0 {
            let part = left.by_ref().take(50).collect();
            answers.push((self.0.dispatcher).ask(|ticket| Event::Amend(ticket, part), None));
            tokio::task::yield_now().await;
        }
        let stored = try_join_all(answers.into_iter().map(PendingAnswer::answer));
        stored.await.map(drop)
    }

    pub(crate) fn channel(&self, name: &str) -> Result<ChannelId, RequestError> {
        (self.0.dispatcher).inspect(|station, _| station.channel_named(name))
    }

    /// Runs a query that may take long, in `sender`'s turn. What only operators may ask shares that of `None`.
    pub(crate) async fn search<T: Send + 'static>(
        &self,
        sender: Option<Arc<str>>,
        query: impl FnOnce(&Reader) -> Result<T, StoreError> + Send + 'static,
    ) -> Result<T, RequestError> {
        self.0.readers.search(sender, query).await
    }

    /// Runs a short query, which waits for no search.
    pub(crate) async fn look_up<T: Send + 'static>(
        &self,
        query: impl FnOnce(&Reader) -> Result<T, StoreError> + Send + 'static,
    ) -> Result<T, RequestError> {
        self.0.readers.look_up(query).await
    }

    pub(crate) async fn page(&self, id: u64) -> Result<PageRecord, RequestError> {
        let page = self.look_up(move |log| log.page(id)).await?;
        page.ok_or(RequestError::NoSuchPage(id))
    }

    /// The waiting parts of the page's text, if the text was split.
    pub(crate) async fn waiting_parts(
        &self,
        page: &PageRecord,
    ) -> Result<Vec<PageRecord>, RequestError> {
        let Some(first) = page.part_of else {
            return Ok(Vec::new());
        };
        self.look_up(move |log| log.waiting_parts(first)).await
    }

    /// The page, once it has aired or otherwise ended.
    pub(crate) async fn wait(&self, id: u64) -> Result<PageRecord, RequestError> {
        // Watch first, or an end between the two steps would be missed.
        let mut waiter = self.0.observers.wait_for(id);
        let page = self.page(id).await?;
        if page.state != State::Queued {
            return Ok(page);
        }
        tokio::select! {
            biased;
            page = &mut waiter.ended => page.map_err(|_| RequestError::Stopping),
            () = self.0.store_ended.cancelled() => Err(RequestError::Stopping),
        }
    }

    pub(crate) fn status(&self) -> Status {
        let figures = self.tally().figures();
        self.0
            .dispatcher
            .inspect(|station, now| station.status(now, figures))
    }

    /// The distributions behind [`Status::figures`].
    pub(crate) fn tally(&self) -> Tally {
        self.0.observers.tally.lock().clone()
    }

    /// An observer that falls behind misses news, and holds nothing up.
    pub(crate) fn subscribe(&self) -> broadcast::Receiver<News> {
        self.0.observers.news.subscribe()
    }

    pub(crate) fn log_refusal(&self, refused: Refused) {
        self.0.dispatcher.tell(Event::Refused(refused));
    }

    /// Adds an event that no sender caused to the log.
    pub(crate) fn record(&self, kind: EventKind, detail: impl Into<String>) {
        let event = EventRecord::new(kind, None, detail, self.now().wall);
        self.0.dispatcher.tell(Event::Record(event));
    }

    /// Raises a warning, or with `None` clears it. `detail` is shown only to operators.
    pub(crate) fn set_warning(&self, kind: WarningKind, detail: Option<String>) {
        self.0.dispatcher.tell(Event::Warning(kind, detail));
    }

    /// Sets a channel's time slots, from the next packet on.
    pub(crate) fn set_slots(&self, channel: Option<&str>, slots: Slots) {
        match channel.map_or(Ok(ChannelId::MAIN), |name| self.channel(name)) {
            Ok(channel) => self.0.dispatcher.tell(Event::Slots(channel, slots)),
            Err(error) => tracing::error!("cannot set the time slots: {error}"),
        }
    }

    /// The receiver has read all that was on the air in this time.
    pub(crate) fn listened(&self, channel: ChannelId, time: Range<Instant>) {
        let clock = &self.0.dispatcher.clock;
        let report = ReceiverReport::Listened {
            since: clock.time(time.start),
            until: clock.time(time.end),
        };
        self.0.dispatcher.tell(Event::Receiver(channel, report));
    }

    /// Makes a stop unkey at once. The page on the air is sent again after a restart.
    pub(crate) fn halt(&self) {
        self.0.dispatcher.tell(Event::Halt);
    }

    /// Resolves when a thread of the controller has ended. Before a stop, that means it failed.
    pub(crate) async fn ended(&self) {
        self.0
            .store_ended
            .run_until_cancelled(self.0.radio_ended.cancelled())
            .await;
    }
}

/// For the network, which decides what the station airs.
impl Handle {
    pub(crate) fn now(&self) -> Now {
        self.0.dispatcher.clock.now()
    }

    pub(crate) fn tell(&self, event: Event) {
        self.0.dispatcher.tell(event);
    }

    pub(crate) fn condition(&self) -> Condition {
        self.0.dispatcher.condition()
    }

    /// Resolves once the condition holds new reports.
    pub(crate) async fn reported(&self) {
        self.0.dispatcher.network_wakeup.notified().await;
    }

    pub(crate) fn log(&self, notice: &Notice) {
        log::notice(notice);
    }
}
