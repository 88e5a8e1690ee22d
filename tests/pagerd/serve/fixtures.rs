//! Databases that earlier releases made must open whole.

use serde_json::json;

use crate::support::{Decoded, Station, fixture, pagerd, stdout};

#[test]
fn format_1_keeps_its_history_its_queue_and_its_inhibit() {
    let mut station = Station::prepare("[store]\nretention_days = 0");
    std::fs::write(
        station.path("pagerd.db"),
        include_bytes!("../../fixtures/format-1.db"),
    )
    .unwrap();
    station.launch();
    let mut operator = station.connect();
    let first = operator.ask(json!({"status": 1}));
    for (field, value) in [
        ("text", json!("Aired before")),
        ("sender", json!("desk")),
        ("packet", json!(1)),
        ("heard", json!(true)),
        ("channel", json!("main")),
    ] {
        assert_eq!(first[field], value);
    }
    for (id, state) in (1..).zip(["aired", "cancelled", "expired", "queued", "queued"]) {
        assert_eq!(operator.ask(json!({ "status": id }))["state"], state);
    }
    assert_eq!(operator.status()["state"], "inhibited");
    operator.ask(json!({"station": "resume"}));
    let aired = operator.wait(4);
    assert_eq!([&aired["packet"], &aired["baud"]], [2, 1200]);
    operator.drain();
    station.stop();
    let numeric = Decoded::new(1_234_560, 0, "0123");
    assert_eq!(
        station.on_air(),
        [Decoded::new(1000, 3, "Gr}~e"), numeric.clone(), numeric]
    );
}

#[test]
fn a_report_reads_format_1_without_changing_it() {
    let station = Station::prepare("");
    let fixture = include_bytes!("../../fixtures/format-1.db");
    std::fs::write(station.path("old.db"), fixture).unwrap();
    let report = stdout(
        pagerd()
            .args(["report", "--json"])
            .arg(station.path("old.db")),
        b"",
    );
    assert_eq!(
        serde_json::from_str::<serde_json::Value>(&report).unwrap()["offered"],
        5
    );
    assert!(std::fs::read(station.path("old.db")).unwrap() == fixture);
}

#[test]
fn format_2_takes_in_the_results_that_its_stop_left_beside_it() {
    let mut station = Station::prepare("[store]\nretention_days = 0");
    for (name, bytes) in [
        (
            "pagerd.db",
            &include_bytes!("../../fixtures/format-2.db")[..],
        ),
        (
            "pagerd.db-results",
            include_bytes!("../../fixtures/format-2.db-results"),
        ),
    ] {
        std::fs::write(station.path(name), bytes).unwrap();
    }
    station.launch();
    let mut operator = station.connect();
    let states = ["aired", "aired", "cancelled", "queued", "aired", "queued"];
    for (id, state) in (1..).zip(states) {
        let page = operator.ask(json!({ "status": id }));
        assert_eq!(
            [&page["state"], &page["channel"], &page["baud"]],
            [&json!(state), &json!("main"), &json!(2400)],
            "{page}"
        );
    }
    assert_eq!(operator.status()["state"], "inhibited");
    operator.ask(json!({"station": "resume"}));
    operator.drain();
    station.stop();
    let mut aired = station.on_air();
    aired.sort();
    assert_eq!(
        aired,
        [Decoded::new(16, 3, "Twice"), Decoded::new(32, 3, "Held")]
    );
}

#[test]
fn format_3_keeps_its_withheld_page_and_its_state_file_outlasts_it() {
    let mut station = Station::prepare("[store]\nretention_days = 0");
    for suffix in ["", "-state"] {
        let bytes = std::fs::read(fixture(&format!("format-3.db{suffix}"))).unwrap();
        std::fs::write(station.path(&format!("pagerd.db{suffix}")), bytes).unwrap();
    }
    station.launch();
    let mut operator = station.connect();
    assert_eq!(operator.ask(json!({"status": 1}))["state"], "aired");
    let withheld = operator.ask(json!({"withheld": 0}));
    assert_eq!(withheld["pages"].as_array().unwrap().len(), 1);
    assert_eq!(withheld["pages"][0]["text"], "Withheld");
    assert_eq!(operator.ask(json!({"status": 4}))["state"], "queued");
    station.stop();

    std::fs::remove_file(station.path("pagerd.db")).unwrap();
    station.launch();
    let status = station.connect().status();
    assert_eq!(status["state"], "inhibited");
    assert!(status["warnings"].to_string().contains("was missing"));
    assert_eq!(station.connect().send("8:next"), 5);
}
