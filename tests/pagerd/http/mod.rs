//! The HTTP port, with real curl, judged in the decoded signal.

mod access;
mod alertmanager;
pub mod client;
mod limits;
mod metrics;
mod openapi;
mod real_alertmanager;
mod site;

use std::{io::Write, net::Shutdown};

use serde_json::{Value, json};

use self::client::{Client, Events, connect, read_all};
use crate::support::{Decoded, Station, eventually};

const DIRECTORY: &str = r#"[directory]
    pagers.Anna = { ric = 8 }
    pagers.lab = { ric = 9, type = "numeric" }
    groups.both = ["Anna", "lab"]"#;

fn ids(listing: &Value) -> Vec<u64> {
    let pages = listing["pages"].as_array().unwrap();
    pages.iter().map(|p| p["id"].as_u64().unwrap()).collect()
}

/// Sorted, once the queue is empty.
fn aired(station: &mut Station) -> Vec<Decoded> {
    station.connect().drain();
    station.stop();
    let mut pages = station.on_air();
    pages.sort();
    pages
}

#[test]
fn plain_curl_sends_one_page_or_many_whole_or_not_at_all() {
    let mut station = Station::start(DIRECTORY);
    let client = Client::new(&station);
    let reply = client.post("/api/pages", r#"{"ric":1234567,"text":"Hi"}"#);
    assert_eq!(
        (reply.status, &*reply.text),
        (
            200,
            "{\"ok\":true,\"id\":1,\"warning\":\"no pager in the directory has the RIC 1234567\"}\n"
        )
    );
    let many = "\u{feff}[{\"to\":\"both\",\"text\":\"12\"},\r\n {\"ric\":10,\"text\":\"5 µg\"}]";
    assert_eq!(
        client.post("/api/pages", many).ok()["ids"],
        json!([2, 3, 4])
    );

    let too_many = format!("[{}{{\"ric\":11}}]", "{\"ric\":11},".repeat(1000));
    let too_long = json!([{ "ric": 11 }, { "ric": 12, "text": "x".repeat(8000) }]).to_string();
    for (body, cause) in [
        (r#"[{"ric":11},{"ric":4783424}]"#, "page 2: "),
        (r#"[{"ric":11},{"to":"lab","text":"x"}]"#, "page 2: "),
        (r#"{"ric":11,"txet":"x"}"#, "unknown field `txet`"),
        (r#"[{"ric":11}"#, "broken JSON"),
        ("ric=11&text=x", "expected one JSON object"),
        ("[]", "no page"),
        (&too_many, "at most 1000 pages"),
        (&too_long, "too long"),
    ] {
        client.post("/api/pages", body).refused(400, cause);
    }
    let misplaced = client.post("/api/pages?priority=urgent", r#"{"ric":11}"#);
    misplaced.refused(400, "unknown field `priority`");
    client.get("/api/page").refused(404, "no such route");
    client.get("/api/pages/one").refused(400, "whole number");
    client.get("/api/pages/1?wait=NaN").refused(400, "wait is");

    assert_eq!(client.get("/api/pages/1?wait=60").ok()["state"], "aired");
    client.delete("/api/pages/1").refused(409, "too late");
    let expected = [
        Decoded::new(8, 3, "12"),
        Decoded::new(9, 0, "12"),
        Decoded::new(10, 3, "5 ug"),
        Decoded::new(1234567, 3, "Hi"),
    ];
    assert_eq!(aired(&mut station), expected);
}

#[test]
fn a_request_split_across_reads_airs_and_one_cut_short_does_not() {
    let mut station = Station::start("");
    let sized = |body: &str, missing: usize| {
        let length = body.len() + missing;
        format!("POST /api/pages HTTP/1.1\r\ncontent-length: {length}\r\n\r\n{body}")
    };
    let chunked = "POST /api/pages HTTP/1.1\r\ntransfer-encoding: chunked\r\n\r\n\
                   5\r\n{\"ric\r\ne\r\n\":9,\"text\":\"b\"\r\n1\r\n}\r\n0\r\n\r\n";
    let cut_short = sized(r#"{"ric":10}"#, 1);
    let mut stream = connect(&station, "");
    for byte in (sized(r#"{"ric":8,"text":"é"}"#, 0) + chunked + &cut_short).bytes() {
        stream.write_all(&[byte]).unwrap();
        std::thread::sleep(std::time::Duration::from_millis(1));
    }
    stream.shutdown(Shutdown::Write).unwrap();
    let replies = read_all(stream);
    assert_eq!(replies.matches("200 OK").count(), 2, "{replies}");
    assert!(replies.contains("the body broke off"), "{replies}");

    // A sender that hangs up without reading.
    drop(connect(&station, &sized(r#"{"ric":11,"text":"c"}"#, 0)));
    let client = Client::new(&station);
    eventually("the third page", || {
        (client.get("/api/pages/3").status == 200).then_some(())
    });
    let expected = [(8, "e"), (9, "b"), (11, "c")].map(|(ric, text)| Decoded::new(ric, 3, text));
    assert_eq!(aired(&mut station), expected);
}

#[test]
fn the_queue_the_history_and_the_trend_follow_the_pages() {
    let mut station = Station::start(&format!("[schedule]\nqueue_limit = 3\n{DIRECTORY}"));
    let client = Client::new(&station);
    client.post("/api/inhibit", "").ok();
    let pages = json!([
        { "ric": 8, "text": "Ward 100%" },
        { "ric": 17, "text": "ward 2", "priority": "urgent" },
        { "ric": 18, "text": "never" },
        { "ric": 18, "text": "four" },
    ]);
    client.post("/api/pages", pages).ok();
    let full = client.post("/api/pages", r#"{"ric":8}"#);
    full.refused(503, "queue is full");
    assert!(full.header("retry-after").unwrap().parse::<u64>().unwrap() > 0);
    assert_eq!(client.get("/api/pages/1?wait=0.1").ok()["state"], "queued");
    assert_eq!(client.delete("/api/pages/3").ok()["state"], "cancelled");

    let queue = client.get("/api/queue?limit=2").ok();
    assert_eq!((ids(&queue), &queue["next"]), (vec![1, 2], &json!(2)));
    assert_eq!(queue["queues"]["urgent"][1]["pages"], 1);
    assert_eq!(queue["pages"][0]["name"], "Anna");
    let rest = client.get("/api/queue?after=2").ok();
    assert_eq!((ids(&rest), &rest["next"]), (vec![4], &Value::Null));
    for (query, expected) in [
        ("limit=2", vec![4, 3]),
        ("limit=2&before=3", vec![2, 1]),
        ("state=queued", vec![4, 2, 1]),
        ("priority=urgent", vec![2]),
        ("ric=18&state=cancelled", vec![3]),
        ("search=WARD", vec![2, 1]),
        ("search=%25", vec![1]),
        ("search=17", vec![2]),
        ("search=anna", vec![1]),
    ] {
        let listing = client.get(&format!("/api/pages?{query}")).ok();
        assert_eq!(ids(&listing), expected, "{query}");
    }
    client.get("/api/pages?limit=501").refused(400, "1 to 500");
    let found = client.get("/api/directory?search=A&offset=1").ok();
    assert_eq!(found["total"], 2);
    assert_eq!(found["pagers"][0]["name"], "lab");

    client.post("/api/resume", "").ok();
    let delay = client.get("/api/pages/2?wait=60").ok()["delay"].clone();
    let point = |pointer: &str| {
        let trend = client.get("/api/trend").ok();
        let mut points = trend["points"].as_array().unwrap().iter();
        points.find_map(|point| point.pointer(pointer).filter(|v| !v.is_null()).cloned())
    };
    let expected = json!({ "count": 1, "mean": delay, "max": delay });
    assert_eq!(point("/delay/urgent"), Some(expected));
    let utilisation = eventually("the packet's end", || point("/utilisation"));
    let status = eventually("its figures", || {
        Some(client.get("/api/status").ok()).filter(|status| status["figures"]["packets"] == 1)
    });
    assert_eq!(utilisation, status["figures"]["utilisation"]);
    let texts: Vec<_> = aired(&mut station).into_iter().map(|p| p.text).collect();
    assert_eq!(texts, ["Ward 100%", "ward 2", "four"]);
}

#[test]
fn the_stream_tells_a_pages_life_and_ends_with_the_controller() {
    let mut station = Station::start("");
    let client = Client::new(&station);
    let mut events = Events::open(&station);
    assert_eq!(events.next("status").unwrap()["state"], "idle");
    let text = "a\n\nevent: missed\ndata: {}";
    let page = json!({ "ric": 8, "text": text });
    let preview = client.post("/api/preview", &page).ok();
    assert_eq!(preview["pages"][0]["text"], text);
    client.post("/api/pages", page).ok();
    for state in ["queued", "aired"] {
        let page = events.next("page").unwrap();
        assert_eq!((&page["id"], &page["state"]), (&json!(1), &json!(state)));
        assert_eq!(page["text"], text);
    }
    station.stop();
    assert_eq!(events.next("missed"), None);
}

#[test]
fn a_preview_refuses_what_could_never_be_sent() {
    let station = Station::start(&format!("[schedule]\nqueue_limit = 1\n{DIRECTORY}"));
    let client = Client::new(&station);
    for path in ["/api/preview", "/api/pages"] {
        client
            .post(path, json!({"ric": 8, "text": "x".repeat(3000)}))
            .refused(400, "packet_seconds allows");
        client
            .post(path, json!({"to": "both"}))
            .refused(400, "can never");
    }
}

#[test]
fn a_station_that_waits_for_its_dapnet_master_is_unhealthy_and_says_why() {
    let silent = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let server = silent.local_addr().unwrap();
    let station = Station::start(&format!(
        "[dapnet]\nserver = \"{server}\"\ncallsign = \"n0call\"\nkey = \"k\""
    ));
    let client = Client::new(&station);
    client
        .get("/healthz")
        .refused(503, "until it can log in to the DAPNET master");
    assert!(client.get("/metrics").text.contains("\npagerd_healthy 0\n"));
}
