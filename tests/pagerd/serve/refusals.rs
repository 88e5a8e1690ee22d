//! Bad input is answered with its cause, and everything else goes on.

use std::io::Read;

use serde_json::json;

use crate::support::{Connection, Decoded, Station, eventually, refusal};

#[test]
fn each_bad_line_gets_its_cause_and_the_connection_goes_on() {
    let mut station = Station::start("");
    let mut sender = station.connect();
    let (long_page, long_line) = (format!("8:{}", "x".repeat(3000)), "x".repeat(100_000));
    let lines: [(&[u8], &str); 9] = [
        (b"4783424:wraps", "RIC 4783424 is out of range"),
        (b"2007664:idle", "reserved"),
        (
            br#"{"ric":8,"type":"numeric","text":"12a"}"#,
            "character 3 of the text, 'a'",
        ),
        (
            long_page.as_bytes(),
            "packet_seconds allows 1038 (2965 alpha",
        ),
        (br#"{"ric":8,"#, "broken JSON"),
        (b"8:Gr\xfc\xdfe", "not valid UTF-8 at byte 5"),
        (br#"{"ric":8,"prio":"urgent"}"#, "unknown field `prio`"),
        (long_line.as_bytes(), "the limit is 16384 bytes"),
        (
            br#"{"ric":8,"not_before":"9999-01-01T00:00:00Z"}"#,
            "more than a year",
        ),
    ];
    for (line, _) in lines {
        sender.write([line, b"\n"].concat());
    }
    sender.write("9:good\n{\"ric\":2097152}\n");
    for (_, cause) in lines {
        let reply = sender.reply();
        assert!(
            reply["ok"] == false && reply["error"].as_str().unwrap().contains(cause),
            "{reply}"
        );
    }
    assert_eq!(sender.reply(), json!({"ok": true, "id": 1}));
    assert_eq!(sender.reply()["code"], "bad_address");
    sender.drain();
    station.stop();
    assert_eq!(station.on_air(), [Decoded::new(9, 3, "good")]);
}

#[test]
fn ten_thousand_normal_pages_do_not_lock_out_an_urgent_one() {
    let station = Station::start("");
    assert_eq!(
        station.connect().ask(json!({"station": "inhibit"}))["ok"],
        true
    );
    let send_many = || {
        let mut sender = station.connect();
        sender.write("8:x\n".repeat(505));
        (0..505)
            .map(|_| sender.reply())
            .filter(|reply| reply["ok"] == false)
            .collect::<Vec<_>>()
    };
    let refused: Vec<_> = std::thread::scope(|scope| {
        [(); 20]
            .map(|()| scope.spawn(send_many))
            .map(|thread| thread.join().unwrap())
    })
    .concat();
    assert_eq!(refused.len(), 100);
    assert!(
        refused.iter().all(|reply| reply["code"] == "queue_full"
            && reply["retry_after_seconds"].as_u64() > Some(0))
    );
    assert_eq!(
        station
            .connect()
            .send(json!({"ric": 8, "priority": "urgent"})),
        10_001
    );
}

#[test]
fn a_group_that_does_not_fit_leaves_no_page_behind() {
    let station = Station::start(
        "[schedule]\nqueue_limit = 1\n[directory]\npagers = { a.ric = 8, b.ric = 9 }\ngroups.all = [\"a\", \"b\"]",
    );
    let mut sender = station.connect();
    assert_eq!(sender.ask("all:x")["code"], "queue_full");
    assert_eq!(sender.ask(json!({"status": 1}))["code"], "not_found");
    assert_eq!(sender.send("a:x"), 1);
}

#[test]
fn pages_from_a_sender_that_never_reads_its_replies_still_count() {
    let station = Station::start("");
    station.connect().write("8:x\n".repeat(500));
    let mut observer = station.connect();
    eventually("all to be accepted", || {
        (observer.status()["counters"]["accepted"] == 500).then_some(())
    });
}

#[test]
fn a_web_page_cannot_post_a_page_to_the_line_port() {
    let station = Station::start("");
    let mut browser = station.connect();
    browser.write(format!(
        "POST /{} HTTP/1.1\r\nHost: x\r\n\r\n\n8:forged\n",
        "a".repeat(20_000)
    ));
    assert!(
        browser.reply()["error"]
            .as_str()
            .unwrap()
            .contains("does not speak HTTP")
    );
    assert_eq!(browser.0.read(&mut [0]).unwrap(), 0);
    assert_eq!(station.connect().status()["counters"]["accepted"], 0);
}

#[test]
fn a_connection_past_the_limit_is_told_why() {
    let station = Station::start(
        "[listen]\nline = \"127.0.0.1:0\"\nmax_connections = 1\n\
         [senders.local]\nnetworks = ['127.0.0.1']\noperator = true",
    );
    let mut first = station.connect();
    first.status();
    assert_eq!(
        station.connect().reply()["error"],
        "too many connections: the limit is 1"
    );
    let warnings = first.status()["warnings"].to_string();
    assert!(warnings.contains("listen.line refused"), "{warnings}");
}

#[test]
fn a_wrong_secret_a_barred_network_and_a_barred_priority_air_nothing() {
    let mut station = Station::start(
        r#"[log]
        level = "debug"
        [senders]
        ward = { secret = "ward-secret", max_priority = "normal", pages_per_minute = 1 }
        remote = { secret = "remote-secret", networks = ["192.0.2.0/24"] }
        desk = { secret = "desk-secret", operator = true }"#,
    );
    let logged_in = |secret: &str| -> (bool, Connection) {
        let mut sender = station.connect();
        (sender.ask(json!({"login": secret}))["ok"] == true, sender)
    };
    for secret in ["guessed-secret", "remote-secret"] {
        let (accepted, mut sender) = logged_in(secret);
        assert!(!accepted);
        assert_eq!(sender.ask("8:barred")["code"], "unauthenticated");
    }
    let ((_, mut ward), (_, mut desk)) = (logged_in("ward-secret"), logged_in("desk-secret"));
    assert_eq!(
        ward.ask(json!({"ric": 8, "priority": "urgent"}))["code"],
        "forbidden"
    );
    assert_eq!(ward.ask(json!({"station": "inhibit"}))["code"], "forbidden");
    let (own, others) = (ward.send("8:allowed"), desk.send("9:private"));
    assert_eq!(ward.ask("8:too soon")["code"], "rate_limited");
    assert_eq!(ward.ask(json!({"status": others}))["code"], "not_found");
    assert_eq!(desk.wait(own)["sender"], "ward");
    desk.drain();
    station.stop();
    let mut aired = station.on_air();
    aired.sort();
    assert_eq!(
        aired,
        [Decoded::new(8, 3, "allowed"), Decoded::new(9, 3, "private")]
    );
    assert!(
        !std::fs::read_to_string(station.path("log"))
            .unwrap()
            .contains("-secret")
    );
}

#[test]
fn a_bad_configuration_touches_neither_radio_nor_database() {
    let station = Station::prepare("[schedule]\nseparator = 99");
    assert!(
        refusal(&mut station.serve(), b"")
            .contains("schedule.separator is 99, but it must be from 0 to 16")
    );
    assert!(!station.path("air.raw").exists() && !station.path("pagerd.db").exists());
}
