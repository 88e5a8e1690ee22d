use std::{
    io::{Read, Write},
    net::TcpStream,
};

use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use serde_json::json;

use super::{
    aired,
    client::{Client, Events, connect, read_all},
};
use crate::support::{Decoded, Station, eventually};

fn resident_megabytes(station: &Station) -> f64 {
    let path = format!("/proc/{}/status", station.pid().as_raw_nonzero());
    let status = std::fs::read_to_string(path).unwrap();
    let line = status
        .lines()
        .find_map(|line| line.strip_prefix("RssAnon:"));
    let kilobytes = line.unwrap().trim_end_matches("kB").trim();
    kilobytes.parse::<f64>().unwrap() / 1024.0
}

fn upload(length: usize, sent: usize) -> String {
    let body = " ".repeat(sent);
    format!("POST /api/pages HTTP/1.1\r\ncontent-length: {length}\r\n\r\n{body}")
}

#[test]
fn what_is_too_large_or_too_slow_is_refused() {
    let station = Station::start("[http]\ntimeout_seconds = 2");
    let idle = connect(&station, "");
    let slow_head = connect(&station, "GET /healthz HTTP/1.1\r\n");
    let slow_body = connect(&station, &upload(10, 5));
    let answered = connect(&station, "GET /healthz HTTP/1.1\r\n\r\n");
    let mut events = Events::open(&station);

    let client = Client::new(&station);
    let huge = " ".repeat((4 << 20) + 1);
    for client in [client.clone(), client.with("Transfer-Encoding: chunked")] {
        client.post("/api/pages", &huge).refused(413, "4194304");
    }
    let cookie = format!("Cookie: {}", "x".repeat(9000));
    assert_eq!(client.with(&cookie).get("/").status, 431);
    assert_eq!(read_all(idle) + &read_all(slow_head), "");
    assert!(read_all(slow_body).starts_with("HTTP/1.1 408"));
    assert!(read_all(answered).starts_with("HTTP/1.1 200"));
    // A stream that is read outlasts the limit.
    while events.next("status").unwrap()["uptime"].as_f64() < Some(4.0) {}
}

#[test]
fn connections_and_streams_past_their_limits_are_told_so() {
    let station = Station::start(
        "[listen]\nhttp = \"127.0.0.1:0\"\nmax_connections = 65\n\
         [senders.local]\nnetworks = ['127.0.0.1']\noperator = true",
    );
    let _streams: Vec<_> = (0..64)
        .map(|_| {
            let mut events = Events::open(&station);
            events.next("status").unwrap();
            events
        })
        .collect();
    let mut last = connect(&station, "");
    assert!(read_all(connect(&station, "")).contains("too many connections"));
    last.write_all(Events::REQUEST.as_bytes()).unwrap();
    assert!(read_all(last).contains("too many event streams"));
}

#[test]
fn a_thousand_stalled_clients_cost_little_and_a_good_sender_is_served() {
    let files = getrlimit(Resource::Nofile);
    let current = files.maximum;
    setrlimit(Resource::Nofile, Rlimit { current, ..files }).unwrap();
    let long_head = format!("GET / HTTP/1.1\r\ncookie: {}", "x".repeat(8000));
    let unread = "GET /api/openapi.json HTTP/1.1\r\n\r\n".repeat(20);
    let openings = [
        String::new(),
        long_head,
        upload(4 << 20, 100_000),
        unread,
        Events::REQUEST.to_owned(),
    ];
    let mut station = Station::start("[http]\ntimeout_seconds = 600");
    let before = resident_megabytes(&station);
    let address = station.address("http");
    let stalled: Vec<_> = (openings.iter().cycle().take(1000))
        .map(|opening| {
            let mut stream = TcpStream::connect(address).unwrap();
            // The station may have evicted it already.
            let _ = stream.write_all(opening.as_bytes());
            stream
        })
        .collect();
    let client = Client::new(&station);
    let page = format!("{}{}", " ".repeat(5000), r#"{"ric":8,"text":"served"}"#);
    client.post("/api/pages", page).ok();
    assert_eq!(client.get("/api/pages/1?wait=60").ok()["state"], "aired");
    let growth = resident_megabytes(&station) - before;
    assert!(growth < 20.0, "memory grew by {growth:.1} MB");
    drop(stalled);
    assert_eq!(aired(&mut station), [Decoded::new(8, 3, "served")]);
}

#[test]
fn a_stalled_stream_delays_no_page_and_holds_no_events() {
    let mut station = Station::start("[http]\ntimeout_seconds = 600");
    let mut readers: Vec<_> = (0..20).map(|_| Events::open(&station)).collect();
    for events in &mut readers {
        events.next("status").unwrap();
    }
    let client = Client::new(&station);
    let later = jiff::Timestamp::now() + jiff::SignedDuration::from_hours(1);
    let held = json!({ "ric": 8, "text": "x".repeat(500), "not_before": later });
    let flood = || client.post("/api/pages", json!(vec![&held; 500])).ok();
    flood();
    let before = resident_megabytes(&station);
    // Kept for each reader, these events would take 36 MB.
    for _ in 0..4 {
        flood();
    }
    let id = station.connect().send("9:prompt");
    let page = client.get(&format!("/api/pages/{id}?wait=60")).ok();
    assert_eq!(page["state"], "aired");
    let growth = resident_megabytes(&station) - before;
    assert!(growth < 12.0, "memory grew by {growth:.1} MB");
    assert!(readers[0].next("missed").unwrap()["events"].as_u64() > Some(0));
    drop(readers);
    station.stop();
    assert_eq!(station.on_air(), [Decoded::new(9, 3, "prompt")]);
}

#[test]
fn a_client_that_never_reads_is_disconnected() {
    let station = Station::start("[http]\ntimeout_seconds = 2");
    let requests = "GET /api/openapi.json HTTP/1.1\r\n\r\n".repeat(300);
    let mut stream = connect(&station, &requests);
    eventually("the station to hang up", || stream.write_all(b"\r\n").err());
    let mut received = Vec::new();
    let _ = stream.read_to_end(&mut received);
    assert!(String::from_utf8_lossy(&received).matches("200 OK").count() < 300);
}
