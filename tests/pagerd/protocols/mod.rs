//! The sender protocols against the real binary, judged in the decoded signal.

mod dapnet;
mod mail;
mod manual;
mod monitors;
mod mqtt;
mod pagesend;
mod panels;
mod samples;
mod snpp;
mod tap;
mod tls;
mod webhooks;

use std::{
    io::{Read, Write},
    time::Duration,
};

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::support::{Connection, Decoded, Station};

const GUARDED: &str = r#"[log]
    level = "debug"
    [senders]
    ward = { secret = "ward-secret", max_priority = "normal" }
    remote = { secret = "remote-secret", networks = ["192.0.2.0/24"] }
    [directory.pagers]
    crash = { ric = 16, priority = "urgent" }"#;

/// Sends `input` in one write, and gives all that is said in reply.
fn converse(station: &Station, protocol: &str, input: impl AsRef<[u8]>) -> String {
    converse_in_parts(station, protocol, [input.as_ref()])
}

fn converse_in_parts<'a>(
    station: &Station,
    protocol: &str,
    parts: impl IntoIterator<Item = &'a [u8]>,
) -> String {
    let mut connection = Connection::open(station.address(protocol));
    for part in parts {
        connection.0.get_mut().write_all(part).unwrap();
        // Or the parts would be read as one.
        std::thread::sleep(Duration::from_millis(1));
    }
    let mut output = String::new();
    connection.0.read_to_string(&mut output).unwrap();
    output
}

/// Checks that `input`, which sends one page and ends the connection, gets `replies` and airs
/// `page` however it is cut up. `#` in the replies stands for the page's id.
fn assert_splits_do_not_matter(protocol: &str, input: &[u8], replies: &str, page: Decoded) {
    let station = Station::start("");
    let mut random = ChaCha8Rng::seed_from_u64(7);
    let longest_parts = [1, 2, 5, 17, 1000];
    for (id, longest) in (1..).zip(longest_parts) {
        let mut rest = input;
        let parts = std::iter::from_fn(|| {
            let length = random.random_range(1..=longest).min(rest.len());
            rest.split_off(..length).filter(|part| !part.is_empty())
        });
        assert_eq!(
            converse_in_parts(&station, protocol, parts),
            replies.replace('#', &id.to_string())
        );
    }
    assert_eq!(aired(station), vec![page; longest_parts.len()]);
}

/// All that the station airs of what it has accepted, sorted.
fn aired(mut station: Station) -> Vec<Decoded> {
    station.connect().drain();
    station.stop();
    let mut pages = station.on_air();
    pages.sort();
    pages
}

/// The reply of `/healthz`.
fn health(station: &Station) -> String {
    converse(station, "http", "GET /healthz HTTP/1.0\r\n\r\n")
}

/// As `aired`, for a `GUARDED` station whose only page must be the first, from `ward`.
fn aired_by_ward(mut station: Station) -> Vec<Decoded> {
    let mut ward = station.connect();
    ward.ask(r#"{"login":"ward-secret"}"#);
    assert_eq!(ward.wait(1)["sender"], "ward");
    station.stop();
    assert_eq!(station.logged("stopped")["queued"], 0);
    assert!(
        !std::fs::read_to_string(station.path("log"))
            .unwrap()
            .contains("-secret")
    );
    station.on_air()
}

#[test]
fn a_web_page_cannot_post_a_page_to_the_snpp_or_tap_port() {
    let station = Station::start("");
    for (protocol, body) in [
        ("snpp", "PAGE 8\r\nMESS forged\r\nSEND\r\n"),
        ("tap", "\r\x1bPG1\r\x02123\rABC\r\x0317;\r"),
    ] {
        let replies = converse(
            &station,
            protocol,
            format!("POST / HTTP/1.1\r\nHost: x\r\n\r\n{body}"),
        );
        assert!(replies.contains("does not speak HTTP"), "{replies:?}");
    }
    assert_eq!(station.connect().status()["counters"]["accepted"], 0);
}
