//! Asks the broker whether it takes pagerd's probe.
//!
//! MQTT 3.1.1 acknowledges a message that the access list denies, and MQTT 5 says why it did not
//! take one. So this question has a short connection of its own.

use anyhow::{Context, ensure};
use bytes::BytesMut;
use rumqttc::v5::mqttbytes::{
    Error, QoS,
    v5::{
        Connect, ConnectProperties, ConnectReturnCode, Disconnect, DisconnectReasonCode, Login,
        Packet, PubAckReason, Publish,
    },
};
use tokio::{io::AsyncReadExt, time::timeout};

use super::{CONNECT_TIMEOUT, Settings, connect, read_check::PROBE};
use crate::daemon::protocols::transport::{replies::send, wire::Stream};

const MAX_PACKET_BYTES: u32 = 16 << 10;
/// A broker may give both connections one session, as Mosquitto's `use_username_as_clientid` does.
/// Its waiting pages must then outlast this connection.
const SESSION_SECONDS: u32 = 3600;

/// `None` if the broker did not say, as one without MQTT 5 cannot.
pub(super) async fn is_probe_taken(settings: Settings) -> Option<bool> {
    let answer = timeout(CONNECT_TIMEOUT, ask(&settings)).await.ok()?;
    answer
        .inspect_err(|error| tracing::debug!("cannot ask the broker in MQTT 5: {error:#}"))
        .ok()
}

async fn ask(settings: &Settings) -> anyhow::Result<bool> {
    let mut connection = Connection {
        stream: connect(settings).await?,
        input: BytesMut::new(),
    };
    let hello = Connect {
        keep_alive: CONNECT_TIMEOUT.as_secs() as u16,
        client_id: format!("{}-probe", settings.client_id),
        clean_start: false,
        properties: Some(ConnectProperties {
            session_expiry_interval: Some(SESSION_SECONDS),
            ..ConnectProperties::new()
        }),
    };
    let login = (settings.login()).map(|(name, password)| Login::new(name, password));
    connection
        .write(Packet::Connect(hello, None, login))
        .await?;
    let greeting = connection.read().await?;
    ensure!(
        matches!(greeting, Packet::ConnAck(ack) if ack.code == ConnectReturnCode::Success),
        "the broker refused the connection"
    );
    let topic = settings.topic(&format!("send/{PROBE}"));
    let mut probe = Publish::new(topic, QoS::AtLeastOnce, "", None);
    probe.pkid = 1;
    connection.write(Packet::Publish(probe)).await?;
    let reason = loop {
        if let Packet::PubAck(ack) = connection.read().await? {
            break ack.reason;
        }
    };
    let goodbye = Disconnect::new(DisconnectReasonCode::NormalDisconnection);
    // The answer stands, even if the broker has hung up.
    let _ = connection.write(Packet::Disconnect(goodbye)).await;
    Ok(matches!(
        reason,
        PubAckReason::Success | PubAckReason::NoMatchingSubscribers
    ))
}

struct Connection {
    stream: Box<dyn Stream>,
    input: BytesMut,
}

impl Connection {
    async fn write(&mut self, packet: Packet) -> anyhow::Result<()> {
        let mut bytes = BytesMut::new();
        packet.write(&mut bytes, None)?;
        Ok(send(&mut self.stream, &bytes).await?)
    }

    async fn read(&mut self) -> anyhow::Result<Packet> {
        loop {
            match Packet::read(&mut self.input, Some(MAX_PACKET_BYTES)) {
                Err(Error::InsufficientBytes(_)) => {}
                packet => return packet.context("the answer is not MQTT 5"),
            }
            let count = self.stream.read_buf(&mut self.input).await?;
            ensure!(count > 0, "the broker hung up");
        }
    }
}
