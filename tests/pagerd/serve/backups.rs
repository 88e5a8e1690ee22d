//! Backups, and the manual's steps for a database that is lost or damaged.

use std::{fs, process::Command};

use rustix::process::Signal;
use serde_json::json;

use crate::support::{Decoded, Station, pagerd, refusal, stdout};

fn on_files(station: &Station, subcommand: &str, file: &str) -> Command {
    let mut command = pagerd();
    command.args([subcommand, "--config", "pagerd.toml", file]);
    command.current_dir(station.path(""));
    command
}

fn shell(station: &Station, script: &str) {
    let mut command = Command::new("sh");
    stdout(
        command.args(["-ec", script]).current_dir(station.path("")),
        b"",
    );
}

/// An inhibited station with pages 1 and 2 waiting.
fn with_two_pages() -> Station {
    let station = Station::start("");
    let mut operator = station.connect();
    operator.ask(json!({"station": "inhibit"}));
    assert_eq!([operator.send("8:one"), operator.send("16:two")], [1, 2]);
    assert_eq!(operator.status()["warnings"], json!([]));
    station
}

fn assert_withholds_both(station: &Station) {
    let status = station.connect().status();
    assert_eq!(status["inhibited"], true);
    assert!(
        status["warnings"].to_string().contains("pagerd review"),
        "{status}"
    );
    let listed = stdout(&mut station.client("review"), b"");
    assert!(
        listed.contains("page 1 to 8") && listed.contains(": two"),
        "{listed}"
    );
}

#[test]
fn a_restored_backup_reuses_no_id_and_airs_only_what_the_operator_releases() {
    let mut station = with_two_pages();
    stdout(&mut on_files(&station, "backup", "copy.db"), b"");
    fs::remove_file(station.path("pagerd.db-lock")).unwrap();
    assert!(refusal(&mut station.serve(), b"").contains("another pagerd"));
    let error = refusal(&mut on_files(&station, "restore", "copy.db"), b"");
    assert!(error.contains("stop it first"), "{error}");
    assert_eq!(station.connect().send("24:after the backup"), 3);
    station.stop();
    stdout(&mut on_files(&station, "restore", "copy.db"), b"");
    station.launch();
    assert_withholds_both(&station);

    let mut operator = station.connect();
    operator.ask(json!({"station": "resume"}));
    assert_eq!(operator.send("32:new"), 4);
    assert_eq!(operator.wait(4)["state"], "aired");
    assert_eq!(operator.ask(json!({"wait": 3}))["code"], "not_found");
    assert_eq!(operator.ask(json!({"cancel": 1}))["state"], "cancelled");
    assert!(refusal(station.client("review").arg("--dismiss"), b"").contains("still withheld"));
    stdout(station.client("review").arg("--release"), b"");
    assert_eq!(operator.wait(2)["reason"], json!(null));
    assert_eq!(operator.status()["warnings"], json!([]));
    station.stop();
    assert_eq!(
        station.on_air(),
        [Decoded::new(32, 3, "new"), Decoded::new(16, 3, "two")]
    );
}

#[test]
fn a_sqlite_backup_that_is_copied_over_a_crashed_database_is_known_as_older() {
    let mut station = with_two_pages();
    shell(&station, "sqlite3 pagerd.db '.backup copy.db'");
    station.connect().ask(json!({"cancel": 1}));
    let last = station.connect().send("24:after the backup");
    station.end_with(Signal::KILL);
    shell(&station, "cp copy.db pagerd.db");
    station.launch();
    assert_withholds_both(&station);
    assert!(station.connect().send("32:new") > last);
}

#[test]
fn the_manuals_steps_rescue_a_damaged_database() {
    let mut station = with_two_pages();
    station.stop();
    // The third page of the file is SQLite's own table of ids, and the fourth is an index.
    let mut bytes = fs::read(station.path("pagerd.db")).unwrap();
    bytes[2 * 4096..4 * 4096].fill(0x55);
    fs::write(station.path("pagerd.db"), bytes).unwrap();
    assert!(refusal(&mut station.serve(), b"").contains("damaged"));
    let step = "pagerd restore --salvage pagerd.db";
    assert!(include_str!("../../../docs/backups.md").contains(step));
    stdout(
        pagerd()
            .args(step.split(' ').skip(1))
            .current_dir(station.path("")),
        b"",
    );
    station.launch();
    assert_withholds_both(&station);
    assert_eq!(station.connect().send("24:new"), 3);
}

#[test]
fn pages_that_are_acknowledged_after_the_log_was_removed_outlast_a_crash() {
    let mut station = with_two_pages();
    fs::remove_file(station.path("pagerd.db-wal")).unwrap();
    let last = station.connect().send("24:three");
    for _run in 0..2 {
        for id in 1..=last {
            assert_eq!(
                station.connect().ask(json!({ "status": id }))["state"],
                "queued"
            );
        }
        let warnings = station.connect().status()["warnings"].to_string();
        assert!(!warnings.contains("database"), "{warnings}");
        station.end_with(Signal::KILL);
        station.launch();
    }
}
