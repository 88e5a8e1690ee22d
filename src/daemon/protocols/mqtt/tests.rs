use std::time::{Duration, Instant};

use bytes::BytesMut;
use rumqttc::mqttbytes::{
    QoS,
    v4::{Packet, PubAck, Publish},
};

use super::{
    client::{Client, Delivery, Event},
    read_check::Reading::{self, Allowed, Denied, InDoubt},
};
use crate::daemon::{protocols::testing::rules, rejection::Cause};

const CONNECTED: &[u8] = b"\x20\x02\x00\x00\x90\x03\xff\xff\x01";

fn connected(now: Instant) -> Client {
    let mut client = Client::new(toml::from_str("server = 'localhost'").unwrap(), now);
    client
        .set_directory(&rules("directory.pagers = { lab.ric = 8, 'Ward #2'.ric = 9 }").directory());
    reconnect(&mut client, now);
    client
}

fn reconnect(client: &mut Client, now: Instant) {
    client.connect(now);
    client.receive(CONNECTED, now);
    assert!(matches!(client.next_event(), Ok(Some(Event::Ready))));
}

fn sent(client: &mut Client) -> Vec<Packet> {
    let mut bytes = client.take_output();
    std::iter::from_fn(|| Packet::read(&mut bytes, usize::MAX).ok()).collect()
}

fn published(client: &mut Client) -> Vec<(String, String)> {
    let messages = sent(client).into_iter().filter_map(|packet| match packet {
        Packet::Publish(message) => Some((
            message.topic,
            String::from_utf8(message.payload.into()).unwrap(),
        )),
        _ => None,
    });
    messages.collect()
}

fn deliver(client: &mut Client, topic: &str, payload: &str, retain: bool) -> Option<Delivery> {
    let (mut message, mut bytes) = (
        Publish::new(topic, QoS::AtLeastOnce, payload),
        BytesMut::new(),
    );
    (message.pkid, message.retain) = (7, retain);
    message.write(&mut bytes).unwrap();
    let mut delivery = None;
    for part in bytes.chunks(1000) {
        assert!(delivery.is_none());
        client.receive(part, Instant::now());
        if let Some(Event::Pages(pages)) = client.next_event().unwrap() {
            delivery = Some(pages);
        }
    }
    delivery
}

#[test]
fn a_message_is_acknowledged_only_once_it_is_settled() {
    let mut client = connected(Instant::now());
    sent(&mut client);
    let delivery = deliver(&mut client, "pagerd/send/Ward %232", "Bed 4\n", false).unwrap();
    let request = &delivery.requests.as_ref().unwrap()[0];
    assert_eq!(
        (request.to.as_deref(), request.text.as_deref()),
        (Some("Ward #2"), Some("Bed 4"))
    );
    assert_eq!(sent(&mut client), []);
    client.settle(&delivery);
    assert_eq!(sent(&mut client), [Packet::PubAck(PubAck::new(7))]);
}

#[test]
fn retained_empty_and_huge_messages_are_refused_and_hold_up_no_other() {
    let mut client = connected(Instant::now());
    let mut cause = |topic, payload: &str, retain| {
        let delivery = deliver(&mut client, topic, payload, retain).unwrap();
        delivery.requests.err().map(|refusal| refusal.cause)
    };
    assert_eq!(cause("pagerd/send/8", "old", true), Some(Cause::Invalid));
    assert_eq!(cause("pagerd/send/8", "", false), Some(Cause::Invalid));
    assert_eq!(
        cause("pagerd/send", "8:no JSON", false),
        Some(Cause::Invalid)
    );
    for size in [300_000, 400_000, 3_000_000] {
        assert_eq!(
            cause("pagerd/send/8", &"x".repeat(size), false),
            Some(Cause::TooLong)
        );
    }
    assert_eq!(
        cause("pagerd/send", r#"[{"ric":8},{"ric":9}]"#, false),
        None
    );
    assert!(deliver(&mut client, "pagerd/sender", "8", false).is_none());
}

#[test]
fn a_result_is_published_again_until_the_broker_has_it() {
    let now = Instant::now();
    let mut client = connected(now);
    let results = |client: &mut Client| -> Vec<_> {
        let results = published(client)
            .into_iter()
            .filter(|(topic, _)| topic == "pagerd/result");
        results.map(|(_, result)| result).collect()
    };
    client.report("one".into());
    client.report("two".into());
    assert_eq!(results(&mut client), ["one", "two"]);
    client.receive(b"\x40\x02\x00\x01", now);
    client.next_event().unwrap();
    for expected in [&["two"][..], &["two"], &[]] {
        reconnect(&mut client, now);
        assert_eq!(results(&mut client), expected);
    }
}

#[test]
fn entities_are_announced_again_for_home_assistant_and_only_our_stale_ones_are_cleared() {
    let mut client = connected(Instant::now());
    let mut first = published(&mut client);
    assert_eq!(first.pop().unwrap().0, "pagerd/send/:probe");
    assert_eq!(first[0], ("pagerd/status".into(), "online".into()));
    assert_eq!(first[1].0, "homeassistant/notify/pagerd_lab/config");
    assert!(
        first[2]
            .1
            .contains(r#""command_topic":"pagerd/send/Ward %232""#),
        "{first:?}"
    );
    deliver(&mut client, "homeassistant/status", "online", false);
    assert_eq!(published(&mut client), first[1..]);

    let stale = "homeassistant/notify/pagerd_gone/config";
    deliver(&mut client, &first[1].0, &first[1].1, true);
    deliver(
        &mut client,
        stale,
        &first[1].1.replace("pagerd/status", "other/status"),
        true,
    );
    assert_eq!(published(&mut client), []);
    deliver(&mut client, stale, &first[1].1, true);
    assert_eq!(published(&mut client), [(stale.into(), String::new())]);
}

#[test]
fn a_silent_broker_is_pinged_and_then_given_up() {
    let start = Instant::now();
    let mut client = connected(start);
    sent(&mut client);
    for _ in 0..3 {
        client.wake(client.deadline()).unwrap();
        assert_eq!(sent(&mut client), [Packet::PingReq]);
    }
    assert_eq!(client.deadline(), start + Duration::from_secs(32));
    assert!(client.wake(client.deadline()).is_err());
}

/// `is_taken` is the broker's answer, if it is asked about the probe.
fn reading_at_next_ping(client: &mut Client, is_taken: Option<bool>) -> Reading {
    client.receive(b"\xd0\x00", Instant::now());
    let Ok(Some(Event::Alive {
        reading,
        has_question,
    })) = client.next_event()
    else {
        panic!("a ping's answer is a sign of life");
    };
    if has_question {
        client.read_check.note_answer(is_taken);
    }
    reading
}

#[test]
fn a_broker_that_takes_the_probe_and_keeps_it_is_a_fault_until_it_delivers_one() {
    let mut client = connected(Instant::now());
    for _ in 0..2 {
        assert!(deliver(&mut client, "pagerd/send/:probe", "", false).is_none());
        assert_eq!(
            [(); 5].map(|()| reading_at_next_ping(&mut client, Some(true))),
            [Allowed, Allowed, Allowed, Allowed, Denied]
        );
        assert_eq!(reading_at_next_ping(&mut client, None), Denied);
        assert_eq!(reading_at_next_ping(&mut client, None), Denied);
    }
}

#[test]
fn a_probe_that_may_not_have_been_taken_leaves_only_a_doubt_which_a_page_ends() {
    for is_taken in [Some(false), None] {
        let mut client = connected(Instant::now());
        assert_eq!(
            [(); 4].map(|()| reading_at_next_ping(&mut client, is_taken)),
            [Allowed, Allowed, InDoubt, InDoubt]
        );
        deliver(&mut client, "pagerd/send/8", "Bed 4", false);
        assert_eq!(
            [(); 5].map(|()| reading_at_next_ping(&mut client, is_taken)),
            [Allowed; 5]
        );
    }
}

#[test]
fn a_question_that_costs_the_connection_is_not_asked_again() {
    let now = Instant::now();
    let mut client = connected(now);
    client.read_check.begin_probe();
    assert!(client.read_check.begin_question());
    reconnect(&mut client, now);
    client.read_check.note_answer(Some(false));
    assert_eq!(
        [(); 5].map(|()| reading_at_next_ping(&mut client, Some(true))),
        [InDoubt; 5]
    );
}

#[test]
fn a_broker_that_denies_only_the_probe_is_not_probed_for_ever() {
    let now = Instant::now();
    let mut client = connected(now);
    deliver(&mut client, "pagerd/send/8", "Bed 4", false);
    assert_eq!(
        [(); 9].map(|()| reading_at_next_ping(&mut client, Some(true))),
        [Allowed; 9]
    );

    let mut client = connected(now);
    let probes = [(); 3].map(|()| {
        let has_probed = published(&mut client)
            .iter()
            .any(|(topic, _)| topic.ends_with(":probe"));
        reconnect(&mut client, now);
        has_probed
    });
    assert_eq!(probes, [true, true, false]);
}
