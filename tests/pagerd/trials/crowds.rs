//! Idle, slow, never-reading and endless-line connections on every port at once.

use std::{
    io::Write,
    net::TcpStream,
    time::{Duration, Instant},
};

use serde_json::json;

use crate::support::{Connection, Station, raise_file_limit};

struct Protocol {
    name: &'static str,
    /// Starts a request that the bytes after it never end.
    opening: &'static [u8],
    /// Gets a reply, and makes no page.
    chatter: &'static [u8],
    page: &'static [u8],
    accepted: &'static str,
}

const PROTOCOLS: [Protocol; 6] = [
    Protocol {
        name: "espa",
        opening: b"1\x052\x05\x011\x021\x1f8\x1e2\x1f",
        chatter: b"2\x05",
        page: b"\x011\x021\x1f8\x03\x26",
        accepted: "\x06",
    },
    Protocol {
        name: "smtp",
        opening: b"MAIL FROM:<>\r\nRCPT TO:<8@pager>\r\nDATA\r\n",
        chatter: b"EHLO a\r\n",
        page: b"MAIL FROM:<>\r\nRCPT TO:<8@pager>\r\nDATA\r\nHi\r\n.\r\n",
        accepted: "queued",
    },
    Protocol {
        name: "line",
        opening: b"8:",
        chatter: b"?\n",
        page: b"{\"ric\":8,\"priority\":\"urgent\"}\n",
        accepted: "\"ok\":true",
    },
    Protocol {
        name: "snpp",
        opening: b"PAGE 8\r\nMESS ",
        chatter: b"HELP\r\n",
        page: b"PAGE 8\r\nMESS Hi\r\nSEND\r\n",
        accepted: "queued",
    },
    Protocol {
        name: "tap",
        opening: b"\r\x1bPG1\r\x028\r",
        chatter: b"\r",
        page: b"\r\x1bPG1\r\x02123\rABC\r\x0317;\r",
        accepted: "queued",
    },
    Protocol {
        name: "http",
        opening: b"POST /api/pages HTTP/1.1\r\nHost: localhost\r\nContent-Length: 60000\r\n\r\n",
        chatter: b"GET /healthz HTTP/1.1\r\nHost: localhost\r\n\r\n",
        page:
            b"POST /api/pages HTTP/1.1\r\nHost: localhost\r\nContent-Length: 9\r\n\r\n{\"ric\":8}",
        accepted: "\"ok\":true",
    },
];

/// What the connection with this number writes first, and then in each round.
fn misbehaviour(protocol: &Protocol, number: usize) -> (Vec<u8>, Vec<u8>) {
    match number % 4 {
        0 => (Vec::new(), Vec::new()),
        // As much as can be held without being refused, and then a byte at a time.
        1 => ([protocol.opening, &[b'x'; 15_000]].concat(), vec![b'x']),
        2 => (Vec::new(), protocol.chatter.repeat(40)),
        _ => (protocol.opening.to_vec(), vec![b'x'; 8192]),
    }
}

fn send_a_page(station: &Station, protocol: &Protocol) -> Duration {
    let start = Instant::now();
    let mut sender = Connection::open(station.address(protocol.name));
    sender.write(protocol.page);
    sender.expect(protocol.accepted);
    start.elapsed()
}

/// The station's peak memory in MiB, and the longest that a good sender waited.
fn serve_in_a_crowd(each: usize, queued: usize, rounds: usize) -> (f64, Duration) {
    raise_file_limit();
    let ports = PROTOCOLS
        .map(|protocol| format!("{} = '127.0.0.1:0'\n", protocol.name))
        .concat();
    let station = Station::start(&format!(
        "[schedule]\nqueue_limit = 20000\n[listen]\n{ports}"
    ));
    let mut sender = station.connect();
    for hundred in 0..queued / 100 {
        let page = |n| {
            format!(
                "{}\n",
                json!({"ric": 1000 + 100 * hundred + n, "text": "x".repeat(80)})
            )
        };
        sender.write((0..100).map(page).collect::<String>());
        assert!((0..100).all(|_| sender.reply()["ok"] == true));
    }

    let mut crowd = Vec::new();
    for protocol in &PROTOCOLS {
        let address = station.address(protocol.name);
        for number in 0..each {
            let (first, again) = misbehaviour(protocol, number);
            let mut stream = TcpStream::connect(address).unwrap();
            stream.set_nonblocking(true).unwrap();
            // Being refused or ignored is what these connections are for.
            let _ = stream.write(&first);
            crowd.push((stream, again));
        }
    }
    let mut slowest = Duration::ZERO;
    for _ in 0..rounds {
        for (stream, again) in &mut crowd {
            let _ = stream.write(again);
        }
        slowest = PROTOCOLS
            .iter()
            .map(|protocol| send_a_page(&station, protocol))
            .fold(slowest, Ord::max);
    }
    assert_eq!(sender.status()["healthy"], true);
    (station.memory("VmHWM"), slowest)
}

#[test]
fn good_senders_are_served_in_a_hostile_crowd() {
    serve_in_a_crowd(40, 500, 3);
}

#[test]
#[ignore = "measures memory and speed; `make soak` runs it"]
fn a_large_crowd_costs_little_memory_and_little_time() {
    let (each, queued) = (1000, 10_000);
    let (peak, slowest) = serve_in_a_crowd(each, queued, 40);
    println!(
        "{each} bad connections on each port, {queued} pages queued: \
         peak {peak:.1} MiB, slowest good page {slowest:.2?}"
    );
    assert!(peak < 96.0 && slowest < Duration::from_secs(1));
}
