//! A reload or a restart never leaves the station on half a file.

use std::{fs, process::Command};

use rustix::process::Signal;
use serde_json::{Value, json};

use crate::support::{Station, eventually, pagerd, run};

const CONFIG: &str = "[store]\npath = 'pages.db'\n[directory]\nfile = 'pagers.csv'";
const SHEET: &str = "name,id,ric\nporter,100,800\nlab,101,1234567\nward,102,16\n";

fn start() -> Station {
    let mut station = Station::prepare(CONFIG);
    fs::write(station.path("pagers.csv"), SHEET).unwrap();
    station.launch();
    station
}

/// Waits until a warning holds `words` or, with none, until there is no warning.
fn await_warning(station: &Station, words: Option<&str>) {
    eventually(words.unwrap_or("no warning"), || {
        let warnings = station.connect().status()["warnings"].to_string();
        (words.map_or(warnings == "[]", |words| warnings.contains(words))).then_some(())
    });
}

fn reload(station: &Station, file: &str, text: &str, warning: Option<&str>) {
    fs::write(station.path(file), text).unwrap();
    station.signal(Signal::HUP);
    await_warning(station, warning);
}

/// The RIC that a page to `address` goes to, or the code of its refusal.
fn ric_of(station: &Station, address: &str) -> Value {
    let mut sender = station.connect();
    let reply = sender.ask(json!({"to": address, "type": "tone"}));
    match reply["id"].as_u64() {
        Some(id) => sender.ask(json!({ "status": id }))["ric"].clone(),
        None => reply["code"].clone(),
    }
}

fn restart(station: &mut Station) {
    station.end_with(Signal::KILL);
    station.launch();
}

fn assert_doctor_fails(station: &Station) {
    let mut doctor = pagerd();
    doctor.args(["doctor", "--config", "pagerd.toml"]);
    let output = run(doctor.current_dir(station.path("")), b"");
    let findings = String::from_utf8_lossy(&output.stdout);
    assert!(
        !output.status.success() && findings.contains("cut short"),
        "{findings}"
    );
}

#[test]
fn a_sheet_that_is_cut_short_is_refused_by_a_reload_a_start_and_doctor() {
    let mut station = start();
    for (text, cause) in [
        (&SHEET[..SHEET.find("567").unwrap()], "middle of a line"),
        ("name,id,ric\n", "no pagers left"),
    ] {
        reload(&station, "pagers.csv", text, Some(cause));
        assert_eq!(ric_of(&station, "101"), 1_234_567);
        assert_doctor_fails(&station);
        restart(&mut station);
        await_warning(&station, Some("started on the last good directory"));
        assert_eq!(ric_of(&station, "101"), 1_234_567);
    }
    reload(&station, "pagers.csv", SHEET.trim_end(), None);
}

#[test]
fn an_id_that_has_left_is_not_taken_for_a_ric_even_after_a_restart() {
    let mut station = start();
    fs::write(station.path("pagers.csv"), "name,id,ric\nporter,100,800").unwrap();
    station.signal(Signal::HUP);
    station.logged("removed pager \"lab\" (id 101, RIC 1234567)");
    for _ in 0..2 {
        for address in ["101", "0101", "101B"] {
            assert_eq!(ric_of(&station, address), "unknown_pager");
        }
        assert_eq!(ric_of(&station, "103"), 103);
        station.connect().send(json!({"ric": 101}));
        restart(&mut station);
    }
}

#[test]
fn a_start_after_a_refused_configuration_uses_the_last_good_one() {
    let mut station = start();
    let good = fs::read_to_string(station.path("pagerd.toml")).unwrap();
    for (text, cause) in [("", "no settings left"), ("oops", "line 1")] {
        reload(&station, "pagerd.toml", text, Some(cause));
        restart(&mut station);
        await_warning(&station, Some("started on the last good configuration"));
        assert_eq!(ric_of(&station, "101"), 1_234_567);
    }
    let changed = format!("{good}[channel]\nbaud = 512");
    reload(
        &station,
        "pagerd.toml",
        &changed,
        Some("until a restart: channel.baud"),
    );
    reload(&station, "pagerd.toml", &good, None);
}

#[test]
fn a_blocked_reload_is_warned_of_and_holds_up_no_stop() {
    let mut station = start();
    let sheet = station.path("pagers.csv");
    fs::remove_file(&sheet).unwrap();
    assert!(
        run(Command::new("mkfifo").arg(&sheet), b"")
            .status
            .success()
    );
    station.signal(Signal::HUP);
    await_warning(&station, Some("pagers.csv has been blocked"));
    station.signal(Signal::HUP);
    assert_eq!(ric_of(&station, "101"), 1_234_567);
    station.stop();
}

#[test]
fn a_copy_that_cannot_be_written_is_warned_of_and_stops_no_page() {
    let mut station = Station::prepare("");
    fs::create_dir(station.path("pagerd.db-last-good")).unwrap();
    station.launch();
    await_warning(&station, Some("cannot write pagerd.db-last-good"));
    assert_eq!(ric_of(&station, "8"), 8);
}

#[test]
fn a_start_whose_radio_was_cut_off_neither_keys_the_old_one_nor_runs_on_the_virtual_one() {
    let mut station = Station::start("");
    station.stop();
    let whole = fs::read_to_string(station.path("pagerd.toml")).unwrap();
    let cut = &whole[..whole.find("[radio]").unwrap()];
    fs::write(station.path("pagerd.toml"), cut).unwrap();
    let error = crate::support::refusal(&mut station.serve(), b"");
    assert!(error.contains("stops before its radio"), "{error}");
}
