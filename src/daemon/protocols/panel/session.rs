//! Drives a [`Panel`] over a serial line or a socket, and carries out its orders.

use std::{
    future::pending,
    io, slice,
    sync::Arc,
    time::{Duration, Instant},
};

use futures_util::future::join_all;
use tokio::{
    io::AsyncReadExt,
    time::{sleep_until, timeout},
};
use tokio_util::sync::CancellationToken;

use super::{Order, Panel, Step, calls::Calls, restored, tracker::CallTracker};
use crate::{
    air::page::Request,
    daemon::{
        access::Sender,
        protocols::{
            intake::Intake,
            links::Link,
            transport::{
                browser_detector::BrowserDetector, replies::send, session::Peer, wire::Stream,
            },
        },
        rejection::{Cause, Rejection},
    },
    engine::station::PageRecord,
};

/// A site that is off the air confirms no cancellation, and the panel's next call must not wait for it.
const RESET_TIMEOUT: Duration = Duration::from_millis(300);

/// What the panels on one port share.
pub(in crate::daemon::protocols) struct PanelPort {
    pub(super) intake: Arc<Intake>,
    pub(super) link: Arc<Link>,
    stop: CancellationToken,
    /// One reset at a time looks up its pages: a group's can take megabytes.
    resetting: tokio::sync::Mutex<()>,
    calls: parking_lot::Mutex<Calls>,
}

impl PanelPort {
    pub(in crate::daemon::protocols) fn new(
        intake: Arc<Intake>,
        link: Arc<Link>,
        stop: CancellationToken,
    ) -> Self {
        Self {
            intake,
            link,
            stop,
            resetting: Default::default(),
            calls: Default::default(),
        }
    }

    /// Serves one panel until the line ends or the station stops.
    pub(in crate::daemon::protocols) async fn serve(
        &self,
        panel: &mut dyn Panel,
        stream: &mut dyn Stream,
        peer: Peer,
    ) -> io::Result<()> {
        let mut session = PanelSession {
            panel_port: self,
            tracker: CallTracker::new(self.intake.clone(), panel.wants_reports()),
            panel,
            peer,
        };
        let ended = session.serve_sessions(stream).await;
        if let Some(Step::Order(order, request)) = session.panel.finish() {
            // Nobody is left to answer.
            let _ = Box::pin(session.carry_out(order, *request)).await;
        }
        ended
    }
}

/// One panel's conversation on a serial line or a socket.
struct PanelSession<'a> {
    panel_port: &'a PanelPort,
    panel: &'a mut dyn Panel,
    peer: Peer,
    tracker: CallTracker,
}

impl PanelSession<'_> {
    async fn serve_sessions(&mut self, stream: &mut dyn Stream) -> io::Result<()> {
        let (panel_port, mut browser_detector, mut buffer) =
            (self.panel_port, BrowserDetector::default(), [0; 256]);
        loop {
            let deadline = self.panel.deadline();
            let due = async {
                match deadline {
                    Some(deadline) => sleep_until(deadline.into()).await,
                    None => pending().await,
                }
            };
            // Bytes that came in time are read before a deadline counts.
            let count = tokio::select! {
                biased;
                () = panel_port.stop.cancelled() => return Ok(()),
                report = self.tracker.next() => {
                    self.panel.report(report);
                    continue;
                }
                count = stream.read(&mut buffer) => match count? {
                    0 => return Ok(()),
                    count => count,
                },
                () = due => 0,
            };
            self.peer.refresh(&panel_port.intake.rules);
            self.peer.sender().map_err(io::Error::other)?;
            self.panel.set_format(self.peer.format());
            for &byte in &buffer[..count] {
                if !self.peer.is_wired() && browser_detector.is_a_browsers(byte) {
                    return Err(io::Error::other("this port does not speak HTTP or TLS"));
                }
                let step = self
                    .panel
                    .push(byte, Instant::now(), &panel_port.intake.rules);
                self.take(step, stream).await?;
            }
            let now = Instant::now();
            if self
                .panel
                .deadline()
                .is_some_and(|deadline| deadline <= now)
            {
                let step = self.panel.wake(now);
                self.take(step, stream).await?;
            }
        }
    }

    async fn take(&mut self, step: Option<Step>, mut stream: &mut dyn Stream) -> io::Result<()> {
        if self.panel.take_sign_of_life() {
            self.panel_port.link.note_life();
        }
        let bytes = match step {
            None => return Ok(()),
            Some(Step::Write(bytes)) => bytes,
            Some(Step::Order(order, request)) => {
                let outcome = Box::pin(self.carry_out(order, *request)).await;
                self.panel.answer(outcome.as_ref().copied(), Instant::now())
            }
        };
        match send(&mut stream, &bytes).await {
            Err(error) if error.kind() == io::ErrorKind::TimedOut => Err(error),
            // A panel may hang up without reading, and its calls are still meant to air.
            _ => Ok(()),
        }
    }

    async fn carry_out(&mut self, order: Order, request: Request) -> Result<(), Rejection> {
        let sender = self.peer.sender()?.clone();
        let outcome = match order {
            Order::Call => self.call(&sender, &request).await,
            Order::Reset => self.reset(&sender, &request).await,
            Order::Enquiry => {
                let report = self.tracker.enquire(request.to.unwrap_or_default()).await;
                self.panel.report(report);
                return Ok(());
            }
            Order::Refuse(rejection) => {
                let intake = &self.panel_port.intake;
                let is_urgent = intake.rules.has_urgent(&sender, slice::from_ref(&request));
                (intake
                    .submit(Err(rejection.of_urgent_page(is_urgent)))
                    .await)
                    .map(drop)
            }
        };
        outcome.inspect_err(|rejection| self.panel_port.link.note_refusal(&request, rejection))
    }

    async fn call(&mut self, sender: &Arc<Sender>, request: &Request) -> Result<(), Rejection> {
        let PanelPort { intake, link, .. } = self.panel_port;
        let prepared = intake.prepare(sender, self.panel.name(), slice::from_ref(request));
        let accepted = intake.submit(prepared.await).await?;
        // Any other warning is in the page's record.
        if let Some(warning) = &accepted.why_waiting {
            tracing::warn!(
                link = link.name,
                id = accepted.id,
                warning,
                "a page was accepted with a warning, which its panel cannot be given"
            );
        }
        let mut calls = self.panel_port.calls.lock();
        if let Ok(call) = calls.identify(sender, request, &intake.rules.directory()) {
            calls.add(call, &accepted.all_ids());
        }
        let address = request.to.clone().unwrap_or_default();
        if let Some(report) = self.tracker.follow(address, accepted.all_ids()) {
            self.panel.report(report);
        }
        Ok(())
    }

    async fn reset(&mut self, sender: &Arc<Sender>, request: &Request) -> Result<(), Rejection> {
        let (intake, via) = (&self.panel_port.intake, self.panel.name());
        let turn = self.panel_port.resetting.lock().await;
        let waiting = intake.waiting_from(sender, via).await?;
        let directory = intake.rules.directory();
        let (meant, known) = {
            let calls = self.panel_port.calls.lock();
            let reset = calls.identify(sender, request, &directory)?;
            (calls.pages_of(reset), calls.known_pages())
        };
        let first_airing = |page: &PageRecord| page.repeat_of.unwrap_or(page.id);
        let (recent, older): (Vec<_>, Vec<_>) =
            (waiting.into_iter()).partition(|page| known.contains(&first_airing(page)));
        let recent = recent
            .iter()
            .filter(|page| meant.contains(&first_airing(page)));
        let mut ids: Vec<_> = recent.map(|page| page.id).collect();
        if !older.is_empty()
            && let Ok(as_call) = intake.rules.prepare(sender, via, slice::from_ref(request))
            // Two calls may be the same once they are cut.
            && !as_call.is_adapted
        {
            let expected = &as_call.submission;
            ids.extend(restored::pages_of(request, expected, &older, &directory));
        }
        drop(turn);
        if ids.is_empty() {
            return Ok(());
        }
        let link = self.panel_port.link.clone();
        tracing::info!(
            link = link.name,
            pages = ids.len(),
            "a panel reset its call"
        );
        let mut cancelling = Box::pin(cancel_all(intake.clone(), sender.clone(), ids));
        if !intake.controller.is_in_a_network() {
            return cancelling.await;
        }
        if let Ok(outcome) = timeout(RESET_TIMEOUT, &mut cancelling).await {
            return outcome;
        }
        let request = request.clone();
        tokio::spawn(async move {
            if let Err(rejection) = cancelling.await {
                link.note_refusal(&request, &rejection);
            }
        });
        Ok(())
    }
}

async fn cancel_all(
    intake: Arc<Intake>,
    sender: Arc<Sender>,
    ids: Vec<u64>,
) -> Result<(), Rejection> {
    let outcomes = join_all(ids.into_iter().map(|id| intake.cancel(&sender, id))).await;
    let mut failures = outcomes.into_iter().filter_map(Result::err);
    failures
        .find(|failure| failure.cause != Cause::TooLate)
        .map_or(Ok(()), Err)
}
