//! One connection to the server.

use std::{convert::Infallible, io, time::Duration};

use jiff::Timestamp;
use socket2::{SockRef, TcpKeepalive};
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::TcpStream,
    time::{Instant, sleep, timeout, timeout_at},
};

use super::{
    Settings,
    protocol::{ACCEPT, Client, Event, QUIET},
    report,
};
use crate::{
    daemon::{
        protocols::intake::{Accepted, Intake, rules::Prepared},
        rejection::Rejection,
    },
    engine::schedule::Slots,
};

/// The time allowed to connect, to log in, to finish a line and to take an answer.
const TIMEOUT: Duration = Duration::from_secs(30);
/// The protocol has no heartbeat.
const KEEPALIVE: TcpKeepalive = TcpKeepalive::new()
    .with_time(Duration::from_secs(30))
    .with_interval(Duration::from_secs(10))
    .with_retries(3);
/// The server resends at once, and gives up after five tries. This makes them span some airtime.
const RETRY_PAUSE: Duration = Duration::from_secs(2);
const TOLERABLE_CLOCK_ERROR_SECONDS: f64 = 0.5;

/// Why a link ended.
#[derive(Debug, thiserror::Error)]
pub(super) enum Fault {
    #[error("cannot connect: {0}")]
    Connect(io::Error),
    #[error("the server refused the login: {0}")]
    Refused(String),
    #[error("the server closed the link")]
    Closed,
    #[error("the link broke: {0}")]
    Io(#[from] io::Error),
    #[error("timed out waiting for {0}")]
    TimedOut(&'static str),
    #[error("{0}")]
    Protocol(&'static str),
}

pub(super) struct Link<'a> {
    settings: &'a Settings,
    intake: &'a Intake,
    pub(super) logged_in_at: Option<Instant>,
}

impl<'a> Link<'a> {
    pub(super) fn new(settings: &'a Settings, intake: &'a Intake) -> Self {
        Self {
            settings,
            intake,
            logged_in_at: None,
        }
    }

    pub(super) async fn run(&mut self) -> Result<Infallible, Fault> {
        let mut stream = timeout(TIMEOUT, TcpStream::connect(&self.settings.server.address()))
            .await
            .map_err(|_| Fault::TimedOut("a connection"))?
            .map_err(Fault::Connect)?;
        stream.set_nodelay(true)?;
        SockRef::from(&stream).set_tcp_keepalive(&KEEPALIVE)?;
        let mut client = Client::new(self.settings, self.intake.rules.access.clone());
        write(&mut stream, &client.login()).await?;
        let (mut buffer, connected_at) = ([0; 1024], Instant::now());
        let mut line_began_at = connected_at;
        loop {
            let wait = match self.logged_in_at {
                None => Some((connected_at, "the server to complete the login")),
                Some(_) => client
                    .is_within_line()
                    .then_some((line_began_at, "the end of a line")),
            };
            let read = stream.read(&mut buffer);
            let read = match wait {
                _ if client.has_page() => match timeout(QUIET, read).await {
                    Ok(read) => Ok(read),
                    Err(_) => {
                        if let Some(page) = client.end_page() {
                            write(&mut stream, &self.handle(page).await?).await?;
                        }
                        continue;
                    }
                },
                Some((since, what)) => timeout_at(since + TIMEOUT, read)
                    .await
                    .map_err(|_| Fault::TimedOut(what)),
                None => Ok(read.await),
            };
            let count = match read {
                Ok(Ok(count @ 1..)) => count,
                ended => {
                    if let Some(last) = client.finish() {
                        write(&mut stream, &self.handle(last).await?).await?;
                    }
                    ended??;
                    return Err(Fault::Closed);
                }
            };
            let now = Timestamp::now();
            for &byte in &buffer[..count] {
                if !client.is_within_line() {
                    line_began_at = Instant::now();
                }
                if let Some(event) = client.push(byte, now) {
                    write(&mut stream, &self.handle(event).await?).await?;
                }
            }
        }
    }

    /// Acts on an event, and returns the answer for the server.
    async fn handle(&mut self, event: Event) -> Result<String, Fault> {
        Ok(match event {
            Event::Reply(reply) => reply,
            Event::ClockError(seconds) => {
                if seconds.abs() > TOLERABLE_CLOCK_ERROR_SECONDS {
                    tracing::warn!(
                        seconds,
                        "the DAPNET server's clock differs from this machine's, by which slots are timed: check NTP"
                    );
                }
                ACCEPT.into()
            }
            Event::Slots(slots) => {
                self.set_slots(slots);
                self.logged_in_at.get_or_insert_with(Instant::now);
                report(self.settings, self.intake, None);
                if slots == Slots::NONE {
                    tracing::warn!("logged in to DAPNET, but with no time slots, so nothing airs");
                } else {
                    tracing::info!(%slots, "logged in to DAPNET");
                }
                ACCEPT.into()
            }
            Event::Page { sequence, prepared } => sequence.answer(&self.submit(prepared).await),
            Event::Refused(reason) => {
                // A link that is merely lost keeps its slots, but this withdraws the right to them.
                self.set_slots(Slots::NONE);
                return Err(Fault::Refused(reason));
            }
            Event::Broken(problem) => return Err(Fault::Protocol(problem)),
            Event::Unknown => {
                tracing::warn!("ignored a line from the DAPNET server that is not in the protocol");
                String::new()
            }
        })
    }

    fn set_slots(&self, slots: Slots) {
        let channel = self.settings.channel.as_deref();
        self.intake.controller.set_slots(channel, slots);
    }

    async fn submit(
        &mut self,
        prepared: Result<Prepared, Rejection>,
    ) -> Result<Accepted, Rejection> {
        let was_changed =
            (prepared.iter()).any(|it| it.submission.warnings.iter().any(Option::is_some));
        let outcome = self.intake.submit(prepared).await;
        match &outcome {
            Ok(Accepted { id, .. }) if was_changed => tracing::warn!(
                id,
                "a DAPNET page was not in 7-bit code, and was transliterated"
            ),
            Ok(_) => {}
            Err(rejection) if rejection.retry_after.is_some() => {
                tracing::warn!("asking DAPNET to send a page again: {rejection}");
                sleep(RETRY_PAUSE).await;
            }
            Err(rejection) => tracing::warn!("refused a DAPNET page: {rejection}"),
        }
        outcome
    }
}

async fn write(stream: &mut TcpStream, text: &str) -> Result<(), Fault> {
    let written = timeout(TIMEOUT, stream.write_all(text.as_bytes())).await;
    Ok(written.map_err(|_| Fault::TimedOut("the server to read"))??)
}
