//! Rules of a page's life that only the whole program can show. The fault simulator has the rest.

use std::os::unix::fs::MetadataExt;

use jiff::{SignedDuration, Timestamp};
use rustix::process::{Resource, Rlimit, Signal, prlimit};
use serde_json::json;

use crate::support::{Decoded, Station, eventually};

#[test]
fn a_key_does_not_make_a_page_for_now_a_resend_of_one_for_later() {
    let station = Station::start("");
    let mut sender = station.connect();
    let later = Timestamp::now() + SignedDuration::from_hours(20);
    let held = json!({"ric": 8, "text": "12", "function": 3, "key": "k", "not_before": later, "ttl_seconds": 0.1234567});
    let id = sender.send(&held);
    assert_eq!(
        sender.ask(&held),
        json!({"ok": true, "id": id, "duplicate": true})
    );
    for (field, value) in [
        ("not_before", json!(null)),
        ("ttl_seconds", json!(null)),
        ("repeats", json!(3)),
        ("type", json!("numeric")),
    ] {
        let mut other = held.clone();
        other[field] = value;
        assert_eq!(sender.ask(other)["code"], "key_reused", "{field}");
    }
}

#[test]
fn a_keyed_group_may_have_members_that_share_a_ric() {
    let station = Station::start(
        r#"[directory]
        pagers = { day = { ric = 8 }, night = { ric = 8, priority = "urgent" }, spare = { ric = 8 } }
        groups.all = ["day", "night", "spare"]"#,
    );
    let mut sender = station.connect();
    let mut page = json!({"to": "all", "text": "Bed 4", "key": "k"});
    assert_eq!(
        sender.ask(&page),
        json!({"ok": true, "id": 1, "ids": [1, 2, 1]})
    );
    assert_eq!(sender.ask(&page)["duplicate"], true);
    page["text"] = "Bed 5".into();
    assert_eq!(sender.ask(&page)["code"], "key_reused");
}

#[test]
fn a_group_that_no_queue_could_hold_is_not_told_to_retry() {
    let station = Station::start(
        "[schedule]\nqueue_limit = 1\n[directory]\npagers = { a.ric = 8, b.ric = 9 }\ngroups.all = [\"a\", \"b\"]",
    );
    let refusal = station.connect().ask("all:x");
    assert!(
        refusal["error"]
            .as_str()
            .unwrap()
            .contains("schedule.queue_limit = 1 can never"),
        "{refusal}"
    );
    assert_eq!(refusal.get("retry_after_seconds"), None);
}

/// Has a page with a repeat air while the database is locked, and gives the lock.
fn air_under_a_lock(station: &Station) -> rusqlite::Connection {
    let mut sender = station.connect();
    let soon = Timestamp::now() + SignedDuration::from_secs(2);
    sender.send(
        json!({"ric": 8, "text": "once", "not_before": soon, "repeats": 1, "repeat_seconds": 0}),
    );
    let other = rusqlite::Connection::open(station.path("pagerd.db")).unwrap();
    other.execute_batch("BEGIN EXCLUSIVE").unwrap();
    eventually("both airings", || {
        (station.on_air().len() == 2).then_some(())
    });
    other
}

#[test]
fn a_clean_stop_keeps_its_results_though_the_database_is_locked() {
    let mut station = Station::start("");
    let lock = air_under_a_lock(&station);
    station.stop();
    station.logged("kept in a file");
    assert_eq!(
        station.path("pagerd.db-results").metadata().unwrap().mode() & 0o007,
        0
    );
    drop(lock);
    station.launch();
    let mut sender = station.connect();
    assert_eq!(
        [1, 2].map(|id| sender.ask(json!({ "status": id }))["state"].take()),
        ["aired"; 2]
    );
    station.stop();
    assert_eq!(station.on_air(), vec![Decoded::new(8, 3, "once"); 2]);
}

#[test]
fn a_stop_that_can_write_nowhere_fails_and_names_the_pages() {
    let mut station = Station::prepare("[radio]");
    // The limit below would keep the message from a log file too.
    let mut serve = std::process::Command::new("bash");
    let command = station.serve();
    serve
        .args(["-c", "exec \"$@\" 2> >(cat >&2)", "bash"])
        .arg(command.get_program())
        .args(command.get_args());
    serve.current_dir(station.path(""));
    station.launch_as(serve);
    let mut sender = station.connect();
    let soon = Timestamp::now() + SignedDuration::from_secs(2);
    sender.send(json!({"ric": 8, "not_before": soon}));
    let nothing = Rlimit {
        current: Some(0),
        maximum: None,
    };
    prlimit(Some(station.pid()), Resource::Fsize, nothing).unwrap();
    eventually("it to air", || {
        (sender.status()["packet"]["pages"][0]["id"] == 1).then_some(())
    });
    assert!(!station.end_with(Signal::TERM).success());
    let log = || std::fs::read_to_string(station.path("log")).unwrap();
    eventually("the message", || {
        log()
            .contains("queued again at the next start: [1]")
            .then_some(())
    });
}
