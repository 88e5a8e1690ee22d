//! MQTT 3.1.1 as pagerd speaks it, with no I/O and no clock. It outlives its connections.

use std::{
    collections::{BTreeMap, VecDeque},
    time::{Duration, Instant},
};

use bytes::BytesMut;
use percent_encoding::percent_decode_str;
use rumqttc::mqttbytes::{
    QoS,
    v4::{
        Connect, ConnectReturnCode, LastWill, Packet, PubAck, Publish, Subscribe,
        SubscribeReasonCode,
    },
};

use super::{
    Settings, discovery, payload,
    read_check::{PROBE, ReadCheck, Reading},
    reader::{MAX_PAYLOAD_BYTES, Reader},
};
use crate::{
    air::page::Request,
    daemon::{
        access::Format,
        directory::Directory,
        rejection::{Cause, Rejection},
    },
};

const KEEP_ALIVE_SECONDS: u16 = 30;
const MAX_PING_PAUSE: Duration = Duration::from_secs(10);
/// The delay before the first ping. Only a ping's answer counts as life, so that a connection that
/// keeps breaking is a fault.
const FIRST_PING: Duration = Duration::from_secs(2);
/// A broker that hangs up at a result so often will never take it.
const MAX_TRIES: u8 = 3;
/// The longest wait for any packet from the broker.
const TIMEOUT: Duration = Duration::from_secs(30);
/// Results that the broker has not acknowledged.
const MAX_RESULTS: usize = 10_000;
const MAX_IN_FLIGHT: usize = 16;
const MAX_ADDRESS_BYTES: usize = 1024;
const SUBSCRIPTION: u16 = u16::MAX;

/// What a packet from the broker means for the link.
#[derive(Debug)]
pub(super) enum Event {
    /// Subscribed, so pages can come.
    Ready,
    /// The broker has answered a ping.
    Alive {
        reading: Reading,
        /// The broker is to be asked whether it takes the probe.
        has_question: bool,
    },
    /// To be answered with [`Client::settle`].
    Pages(Delivery),
}

/// One message from the broker, read as requests for pages.
#[derive(Debug)]
pub(super) struct Delivery {
    pub(super) topic: String,
    pub(super) requests: Result<Vec<Request>, Rejection>,
    /// The payload's length in bytes.
    pub(super) size: usize,
    /// The packet id, which a message has at QoS 1.
    id: Option<u16>,
}

#[derive(Debug)]
pub(super) struct Client {
    pub(super) settings: Settings,
    pub(super) format: Format,
    pub(super) read_check: ReadCheck,
    reader: Reader,
    output: BytesMut,
    is_connected: bool,
    is_subscribed: bool,
    heard_at: Instant,
    next_ping: Instant,
    /// Connections in a row that ended with the same result unacknowledged.
    tries: u8,
    results: VecDeque<String>,
    in_flight: VecDeque<(u16, String)>,
    last_id: u16,
    entities: BTreeMap<String, String>,
}

impl Client {
    pub(super) fn new(settings: Settings, now: Instant) -> Self {
        Self {
            format: Format::default(),
            read_check: ReadCheck::new(settings.check_access),
            settings,
            reader: Reader::default(),
            output: BytesMut::new(),
            is_connected: false,
            is_subscribed: false,
            heard_at: now,
            next_ping: now,
            tries: 0,
            results: VecDeque::new(),
            in_flight: VecDeque::new(),
            last_id: 0,
            entities: BTreeMap::new(),
        }
    }

    /// Begins a new connection.
    pub(super) fn connect(&mut self, now: Instant) {
        (self.reader, self.output) = Default::default();
        self.read_check.note_connection();
        (self.is_connected, self.is_subscribed, self.heard_at) = (false, false, now);
        self.next_ping = now + FIRST_PING.min(self.ping_pause());
        self.tries += u8::from(!self.in_flight.is_empty());
        if self.tries == MAX_TRIES {
            tracing::warn!("the broker hangs up at a result, which is dropped: is it too large?");
            self.in_flight.pop_front();
            self.tries = 0;
        }
        while let Some((_, result)) = self.in_flight.pop_back() {
            self.results.push_front(result);
        }
        let settings = &self.settings;
        let mut connect = Connect::new(&settings.client_id);
        (connect.keep_alive, connect.clean_session) = (KEEP_ALIVE_SECONDS, false);
        connect.last_will = Some(LastWill::new(
            settings.topic("status"),
            "offline",
            QoS::AtLeastOnce,
            true,
        ));
        if let Some((name, password)) = settings.login() {
            connect.set_login(name, password);
        }
        self.write(Packet::Connect(connect));
    }

    /// The broker drops the will at a clean end, so it is published here.
    pub(super) fn disconnect(&mut self) {
        // There is no time left to wait for each result's acknowledgement.
        self.publish_results(MAX_RESULTS + MAX_IN_FLIGHT);
        self.retain(self.settings.topic("status"), "offline");
        self.write(Packet::Disconnect);
    }

    pub(super) fn take_output(&mut self) -> BytesMut {
        self.publish_results(MAX_IN_FLIGHT);
        std::mem::take(&mut self.output)
    }

    fn publish_results(&mut self, most_in_flight: usize) {
        while self.is_connected
            && self.in_flight.len() < most_in_flight
            && let Some(result) = self.results.pop_front()
        {
            self.last_id = self.last_id % (SUBSCRIPTION - 1) + 1;
            let mut publish =
                Publish::new(self.settings.topic("result"), QoS::AtLeastOnce, &*result);
            publish.pkid = self.last_id;
            self.write(Packet::Publish(publish));
            self.in_flight.push_back((self.last_id, result));
        }
    }

    pub(super) fn receive(&mut self, bytes: &[u8], now: Instant) {
        self.reader.receive(bytes);
        self.heard_at = now;
    }

    /// The error ends the connection.
    pub(super) fn next_event(&mut self) -> Result<Option<Event>, String> {
        let unreadable = |error| {
            format!("the server does not speak MQTT 3.1.1 here (does it need tls?): {error}")
        };
        while let Some(packet) = self.reader.next_packet().map_err(unreadable)? {
            match (packet, self.is_connected) {
                (Packet::ConnAck(ack), false) => self.greet(ack.code)?,
                (Packet::SubAck(ack), true) => match ack.return_codes.first() {
                    Some(SubscribeReasonCode::Success(qos)) => {
                        if *qos == QoS::AtMostOnce {
                            tracing::warn!("the broker grants only QoS 0, so it may lose pages");
                        }
                        self.retain(self.settings.topic("status"), "online");
                        self.announce();
                        if !std::mem::replace(&mut self.is_subscribed, true) {
                            self.probe();
                        }
                        return Ok(Some(Event::Ready));
                    }
                    _ => {
                        return Err(format!(
                            "the broker refused a subscription to {}",
                            self.settings.topic("send/#")
                        ));
                    }
                },
                (Packet::Publish(message), true) if message.qos != QoS::ExactlyOnce => {
                    if let Some(delivery) = self.read(message) {
                        return Ok(Some(Event::Pages(delivery)));
                    }
                }
                (Packet::PubAck(ack), true) => {
                    self.in_flight.retain(|(id, _)| *id != ack.pkid);
                    self.tries = 0;
                }
                (Packet::PingResp, true) => {
                    self.read_check.note_ping();
                    let alive = Event::Alive {
                        reading: self.read_check.reading(),
                        has_question: self.read_check.begin_question(),
                    };
                    self.probe();
                    return Ok(Some(alive));
                }
                _ => return Err("the broker sent a packet that was not asked for".into()),
            }
        }
        Ok(None)
    }

    /// Call it once the pages are on disk or refused for good: the broker then forgets the message.
    pub(super) fn settle(&mut self, delivery: &Delivery) {
        if let Some(id) = delivery.id {
            self.write(Packet::PubAck(PubAck::new(id)));
        }
    }

    pub(super) fn report(&mut self, result: String) {
        if self.results.len() >= MAX_RESULTS {
            tracing::warn!("the broker takes no results, so the oldest is dropped");
            self.results.pop_front();
        }
        self.results.push_back(result);
    }

    pub(super) fn set_directory(&mut self, directory: &Directory) {
        if !self.settings.discovery {
            return;
        }
        self.entities = discovery::entities(directory, &self.settings);
        if directory.pagers.len() + directory.groups.len() > discovery::MAX_ENTITIES {
            tracing::warn!(
                "only {} pagers and groups are announced to Home Assistant",
                discovery::MAX_ENTITIES
            );
        }
        if self.is_connected {
            // The broker then sends the descriptions that it has kept, and the stale ones are cleared.
            self.subscribe();
        }
    }

    pub(super) fn deadline(&self) -> Instant {
        self.next_ping
    }

    fn ping_pause(&self) -> Duration {
        MAX_PING_PAUSE.min(self.settings.silence().0 / 3)
    }

    /// The error ends the connection.
    pub(super) fn wake(&mut self, now: Instant) -> Result<(), String> {
        if now.saturating_duration_since(self.heard_at) >= TIMEOUT {
            return Err("the broker does not answer".into());
        }
        self.next_ping = now + self.ping_pause();
        if self.is_connected {
            self.write(Packet::PingReq);
        }
        Ok(())
    }

    fn greet(&mut self, code: ConnectReturnCode) -> Result<(), String> {
        let refusal = match code {
            ConnectReturnCode::Success => {
                self.is_connected = true;
                self.subscribe();
                return Ok(());
            }
            ConnectReturnCode::RefusedProtocolVersion => "MQTT 3.1.1",
            ConnectReturnCode::BadClientId => "mqtt.client_id",
            ConnectReturnCode::ServiceUnavailable => "the connection for now",
            _ => "the login: check mqtt.username and mqtt.password",
        };
        Err(format!("the broker refused {refusal}"))
    }

    fn subscribe(&mut self) {
        // The wildcard also matches `send` itself.
        let mut subscribe = Subscribe::new(self.settings.topic("send/#"), QoS::AtLeastOnce);
        subscribe.pkid = SUBSCRIPTION;
        for topic in ["status", "notify/+/config"]
            .iter()
            .filter(|_| self.settings.discovery)
        {
            subscribe.add(
                format!("{}/{topic}", self.settings.discovery_prefix),
                QoS::AtMostOnce,
            );
        }
        self.write(Packet::Subscribe(subscribe));
    }

    fn probe(&mut self) {
        if self.read_check.begin_probe() {
            let topic = self.settings.topic(&format!("send/{PROBE}"));
            self.write(Packet::Publish(Publish::new(topic, QoS::AtMostOnce, "")));
        }
    }

    fn announce(&mut self) {
        for (topic, description) in self.entities.clone() {
            self.retain(topic, &description);
        }
    }

    fn read(&mut self, message: Publish) -> Option<Delivery> {
        let Publish {
            topic,
            payload,
            retain,
            ..
        } = &message;
        let mut delivery = Delivery {
            topic: topic.chars().take(MAX_ADDRESS_BYTES).collect(),
            requests: Ok(Vec::new()),
            size: payload.len(),
            id: (message.qos == QoS::AtLeastOnce).then_some(message.pkid),
        };
        let below = topic.strip_prefix(&self.settings.topic("send"));
        let Some(below) = below.filter(|below| below.is_empty() || below.starts_with('/')) else {
            self.overhear(&message);
            self.settle(&delivery);
            return None;
        };
        if below.strip_prefix('/') == Some(PROBE) {
            self.read_check.note_echo();
            self.settle(&delivery);
            return None;
        }
        self.read_check.note_page();
        let invalid = |problem| Err(Rejection::new(Cause::Invalid, problem));
        delivery.requests = match below.strip_prefix('/') {
            _ if *retain => invalid(
                "a retained message never pages, or it would at each reconnection: publish without retain",
            ),
            // An empty message is also how a retained one is cleared.
            _ if payload.is_empty() => invalid("the message is empty: send a tone page as JSON"),
            _ if payload.len() > MAX_PAYLOAD_BYTES => Err(Rejection::new(
                Cause::TooLong,
                format_args!("the message is too large: the limit is {MAX_PAYLOAD_BYTES} bytes"),
            )),
            address => {
                let address =
                    address.map(|it| percent_decode_str(it).decode_utf8_lossy().into_owned());
                payload::requests(address, payload, &self.format)
            }
        };
        Some(delivery)
    }

    /// Handles a message that is not a page.
    fn overhear(&mut self, message: &Publish) {
        match message.topic.strip_prefix(&self.settings.discovery_prefix) {
            Some("/status") if message.payload == "online" && !message.retain => self.announce(),
            Some(_) => {
                if self.settings.discovery
                    && !message.topic.contains(['+', '#'])
                    && !self.entities.contains_key(&message.topic)
                    && discovery::is_ours(&message.payload, &self.settings)
                {
                    self.retain(message.topic.clone(), "");
                }
            }
            None => tracing::warn!(
                topic = crate::support::text::printable(
                    &crate::daemon::protocols::intake::wording::shorten(&message.topic, 200)
                ),
                "ignored a message that is not under mqtt.prefix"
            ),
        }
    }

    /// Publishes a retained message at QoS 0, as it is published again with each connection.
    fn retain(&mut self, topic: String, payload: &str) {
        let mut publish = Publish::new(topic, QoS::AtMostOnce, payload);
        publish.retain = true;
        self.write(Packet::Publish(publish));
    }

    fn write(&mut self, packet: Packet) {
        if let Err(error) = packet.write(&mut self.output, usize::MAX) {
            tracing::error!("cannot write an MQTT packet: {error}");
        }
    }
}

impl Delivery {
    /// Whether the broker sends the message again if it is not settled.
    pub(super) fn comes_again(&self) -> bool {
        self.id.is_some()
    }
}
