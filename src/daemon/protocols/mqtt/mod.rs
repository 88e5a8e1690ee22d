//! A client of the user's MQTT broker.

mod client;
mod discovery;
mod payload;
mod read_check;
mod reader;
mod results;
mod retries;
mod settings;
#[cfg(test)]
mod tests;
mod write_check;

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use anyhow::{Context, Error, bail, ensure};
use tokio::{
    io::AsyncReadExt,
    net::TcpStream,
    task::{JoinSet, block_in_place},
    time::{sleep, sleep_until, timeout},
};
use tokio_rustls::TlsConnector;
use tokio_util::sync::CancellationToken;

pub(crate) use self::settings::Settings;
use self::{
    client::{Client, Delivery, Event},
    read_check::Reading,
    results::{Endings, Origin},
    retries::{Held, Retries},
};
use super::{
    intake::{Accepted, Intake},
    links::Link,
    transport::{replies::send, wire::Stream},
};
use crate::{
    air::page::{Priority, Request},
    daemon::{
        access::Sender,
        directory::Directory,
        rejection::{Cause, Rejection},
        tls,
    },
    engine::station::{State, WarningKind},
};

pub(crate) const NAME: &str = "mqtt";
const CONNECT_TIMEOUT: Duration = Duration::from_secs(15);
const MIN_PAUSE: Duration = Duration::from_millis(500);
/// The longest pause before reconnecting. Pages wait at the broker meanwhile.
const MAX_PAUSE: Duration = Duration::from_secs(5);
/// How long the broker has to read the last results at a stop.
const GOODBYE_TIMEOUT: Duration = Duration::from_secs(2);

/// Runs the MQTT client over a socket, and submits the pages that it receives.
struct Subscriber {
    client: Client,
    endings: Endings,
    retries: Retries,
    /// The question whether the broker takes the probe, while it is open.
    question: JoinSet<Option<bool>>,
    is_reading_in_doubt: bool,
    link: Arc<Link>,
    intake: Arc<Intake>,
    stop: CancellationToken,
    /// The directory that Home Assistant was told of.
    directory: Arc<Directory>,
}

/// Keeps the link up until `stop`.
pub(crate) async fn run(
    settings: Settings,
    link: Arc<Link>,
    intake: Arc<Intake>,
    stop: CancellationToken,
) {
    let mut subscriber = Subscriber {
        client: Client::new(settings, Instant::now()),
        endings: Endings::default(),
        retries: Retries::default(),
        question: JoinSet::new(),
        is_reading_in_doubt: false,
        directory: Arc::default(),
        link,
        intake,
        stop: stop.clone(),
    };
    subscriber.follow_restored_pages().await;
    let mut pause = MIN_PAUSE;
    loop {
        let began = Instant::now();
        let Err(fault) = subscriber.connect_and_serve().await else {
            break;
        };
        let server = subscriber.client.settings.server.address();
        subscriber
            .link
            .note_down(format_args!("{server}: {fault:#}"));
        if began.elapsed() > CONNECT_TIMEOUT {
            pause = MIN_PAUSE;
        }
        if stop.run_until_cancelled(sleep(pause)).await.is_none() {
            break;
        }
        while subscriber.retry().await {}
        pause = MAX_PAUSE.min(2 * pause);
    }
    subscriber.give_up_retries();
}

async fn connect(settings: &Settings) -> anyhow::Result<Box<dyn Stream>> {
    let server = settings.server.address();
    let stream = TcpStream::connect(server).await.context("cannot connect")?;
    stream.set_nodelay(true)?;
    let Some(config) = block_in_place(|| settings.tls())? else {
        return Ok(Box::new(stream));
    };
    let secured = TlsConnector::from(config).connect(tls::server_name(server)?, stream);
    Ok(Box::new(secured.await.context("the TLS handshake failed")?))
}

impl Subscriber {
    fn sender(&self) -> Arc<Sender> {
        let name = self.client.settings.sender.as_deref().unwrap_or(NAME);
        self.intake.rules.access.linked(name)
    }

    async fn follow_restored_pages(&mut self) {
        let waiting = self.intake.waiting_from(&self.sender(), NAME).await;
        for page in waiting
            .iter()
            .flatten()
            .filter(|page| page.repeat_of.is_none() && page.state == State::Queued)
        {
            self.endings.follow(page.id, Arc::default(), &self.intake);
        }
    }

    /// Succeeds when the station stops.
    async fn connect_and_serve(&mut self) -> anyhow::Result<()> {
        let connecting = timeout(CONNECT_TIMEOUT, connect(&self.client.settings));
        let Some(connected) = self.stop.run_until_cancelled(connecting).await else {
            return Ok(());
        };
        let mut stream = connected.context("cannot connect")??;
        self.client.connect(Instant::now());
        let (mut buffer, mut is_ready) = (vec![0; 8192], false);
        loop {
            let directory = self.intake.rules.directory();
            if !Arc::ptr_eq(&directory, &self.directory) {
                self.client.set_directory(&directory);
                self.directory = directory;
            }
            send(&mut stream, &self.client.take_output()).await?;
            let next_look = self
                .retries
                .deadline()
                .unwrap_or(Instant::now() + Duration::from_secs(1));
            tokio::select! {
                biased;
                () = self.stop.cancelled() => break,
                result = self.endings.next() => self.client.report(result),
                Some(answer) = self.question.join_next() => {
                    self.client.read_check.note_answer(answer.ok().flatten());
                }
                count = stream.read(&mut buffer) => {
                    let count = count?;
                    ensure!(count > 0, "the broker hung up: see its log (it may need TLS, lack QoS 1 or retained messages, or have another client with this client_id)");
                    self.client.receive(&buffer[..count], Instant::now());
                }
                () = sleep_until(self.client.deadline().into()) => {}
                // Only while the broker has nothing more, as that may be an urgent page.
                () = sleep_until(next_look.into()) => {
                    self.retry().await;
                }
            }
            if self.client.deadline() <= Instant::now() {
                self.client.wake(Instant::now()).map_err(Error::msg)?;
            }
            self.client.format = self.client.settings.format().or(self.sender().format());
            while !self.stop.is_cancelled()
                && let Some(event) = self.client.next_event().map_err(Error::msg)?
            {
                match event {
                    Event::Alive {
                        reading,
                        has_question,
                    } => {
                        self.report_reading(reading);
                        if has_question && self.question.is_empty() {
                            let settings = self.client.settings.clone();
                            self.question.spawn(write_check::is_probe_taken(settings));
                        }
                    }
                    Event::Ready if is_ready => {}
                    Event::Ready => {
                        is_ready = true;
                        self.link.note_up();
                        tracing::info!(
                            server = self.client.settings.server.address(),
                            "subscribed at the MQTT broker"
                        );
                    }
                    Event::Pages(delivery) => {
                        self.take(delivery).await?;
                        send(&mut stream, &self.client.take_output()).await?;
                    }
                }
            }
        }
        self.give_up_retries();
        self.client.disconnect();
        // If this fails, the broker publishes the will, which also says that pagerd is offline.
        if send(&mut stream, &self.client.take_output()).await.is_ok() {
            // Closing with bytes unread would reset the connection, and destroy the last packets.
            let discard = async { while let Ok(1..) = stream.read(&mut buffer).await {} };
            let _ = timeout(GOODBYE_TIMEOUT, discard).await;
        }
        Ok(())
    }

    fn report_reading(&mut self, reading: Reading) {
        let topics = self.client.settings.topic("send/#");
        if reading == Reading::Denied {
            self.link.note_gone(format_args!(
                "the broker took pagerd's probe and did not deliver it: let pagerd read {topics}"
            ));
        } else {
            self.link.note_up();
            self.link.note_life();
        }
        let is_in_doubt = reading == Reading::InDoubt;
        if std::mem::replace(&mut self.is_reading_in_doubt, is_in_doubt) != is_in_doubt {
            let detail = is_in_doubt.then(|| format!(
                "nothing shows that the broker lets pagerd read {topics}: publish a test page, let pagerd write there too, or set mqtt.check_access = false"
            ));
            (self.intake.controller).set_warning(WarningKind::BrokerAccess, detail);
        }
    }

    async fn take(&mut self, delivery: Delivery) -> anyhow::Result<()> {
        let (intake, requests) = (&self.intake, delivery.requests.as_deref());
        let prepared = match requests {
            Ok(requests) => intake.prepare(&self.sender(), NAME, requests).await,
            Err(rejection) => Err(rejection.clone()),
        };
        let (topic, requests) = (delivery.topic.clone(), requests.unwrap_or_default());
        let pages = prepared.iter().flat_map(|it| &it.submission.pages);
        let priority = pages.map(|valid| valid.page.priority).max();
        let obstacle = priority.and_then(|priority| self.retries.obstacle(priority, requests));
        let outcome = intake.submit(obstacle.cloned().map_or(prepared, Err)).await;
        let is_held = match &outcome {
            // Unacknowledged, it comes again on the next connection.
            Err(rejection) if rejection.cause == Cause::Unavailable && delivery.comes_again() => {
                bail!("a page is left with the broker: {rejection}")
            }
            Err(rejection)
                if matches!(rejection.cause, Cause::QueueFull | Cause::RateLimited)
                    && rejection.retry_after.is_some() =>
            {
                // A rate limit may refuse the pages before they are made.
                let priority = priority.or(rejection.is_urgent.then_some(Priority::Urgent));
                self.hold(&delivery, requests, priority.unwrap_or_default(), rejection)
            }
            _ => false,
        };
        if !is_held {
            self.answer(topic, requests, &outcome);
        }
        self.client.settle(&delivery);
        Ok(())
    }

    /// Keeps a refused message for another try, and says so, since a crash would lose it. False if
    /// there is no room.
    fn hold(
        &mut self,
        delivery: &Delivery,
        requests: &[Request],
        priority: Priority,
        rejection: &Rejection,
    ) -> bool {
        if self.retries.is_empty() {
            tracing::warn!(
                link = NAME,
                "a page waits in memory for another try: {rejection}"
            );
        }
        let (topic, now) = (delivery.topic.clone(), Instant::now());
        let held = Held::new(
            topic.clone(),
            requests.to_vec(),
            delivery.size,
            rejection.clone(),
            now,
        );
        let is_held = self.retries.hold(priority, held);
        if is_held {
            (self.client).report(Origin::new(topic, requests).held(rejection));
        }
        is_held
    }

    /// Gives one held message another try. False if none was due.
    async fn retry(&mut self) -> bool {
        let now = Instant::now();
        let Some((priority, mut held)) = self.retries.take_due(now) else {
            return false;
        };
        let requests = held.requests(now);
        let outcome = if held.is_overdue(now) {
            Err(held.rejection.clone())
        } else {
            let prepared = self.intake.prepare(&self.sender(), NAME, &requests).await;
            self.intake
                .hand_over(prepared)
                .await
                .outcome_of_retry()
                .await
        };
        match outcome {
            Err(rejection) if rejection.retry_after.is_some() && !held.is_overdue(now) => {
                // Those behind it wait for room, even if this try met a passing fault.
                if rejection.cause != Cause::Unavailable {
                    held.rejection = rejection;
                }
                self.retries.put_back(priority, held, now);
            }
            outcome => self.answer(held.topic, &requests, &outcome),
        }
        true
    }

    fn give_up_retries(&mut self) {
        for held in self.retries.take_all() {
            let requests = held.requests(Instant::now());
            let rejection = held
                .rejection
                .within("pagerd stopped, and will not try again");
            self.answer(held.topic, &requests, &Err(rejection));
        }
    }

    /// Publishes what became of a message, and follows its pages to their ends.
    fn answer(
        &mut self,
        topic: String,
        requests: &[Request],
        outcome: &Result<Accepted, Rejection>,
    ) {
        let first = requests.first().cloned().unwrap_or_default();
        let origin = Arc::new(Origin::new(topic, requests));
        match outcome {
            Err(rejection) => self.link.note_refusal(&first, rejection),
            Ok(accepted) if accepted.duplicate => {}
            Ok(accepted) => {
                for id in accepted.all_ids() {
                    self.endings.follow(id, origin.clone(), &self.intake);
                }
            }
        }
        self.client.report(origin.answer(outcome));
    }
}

/// The requests in these bytes from a broker.
#[cfg(any(test, fuzzing))]
pub(crate) fn requests_in(bytes: &[u8]) -> Vec<Request> {
    let now = Instant::now();
    let mut client = Client::new(toml::from_str("server = 'localhost'").expect("valid"), now);
    client.connect(now);
    let mut requests = Vec::new();
    for part in bytes.chunks(97) {
        client.receive(part, now);
        loop {
            match client.next_event() {
                Err(_) => return requests,
                Ok(None) => break,
                Ok(Some(Event::Ready | Event::Alive { .. })) => {}
                Ok(Some(Event::Pages(delivery))) => {
                    client.settle(&delivery);
                    requests.extend(delivery.requests.unwrap_or_default());
                }
            }
        }
        client.take_output();
    }
    requests
}
