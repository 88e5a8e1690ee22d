//! Nothing that a release offered may vanish. `tests/fixtures/released/README.md` explains the lists.

mod names;
mod probe;
mod transcript;

use std::{fs, net::TcpListener};

use tempfile::TempDir;

use self::probe::{ask_station, run_command};
use crate::{
    http::client::{Client, Events},
    signal::doctor::{doctor, said},
    support::{Station, fixture},
};

fn released(name: &str) -> String {
    fs::read_to_string(fixture("released/0.1.0").join(name)).unwrap()
}

fn check_commands(name: &str) {
    let folder = TempDir::new().unwrap();
    fs::write(folder.path().join("pages.jsonl"), released("pages.jsonl")).unwrap();
    fs::write(folder.path().join("file.toml"), released("file.toml")).unwrap();
    transcript::check(name, &released(name), |command| {
        run_command(command, folder.path())
    });
}

fn check_station(name: &str, config: &str) {
    let station = Station::start(config);
    let mut events = Events::open(&station);
    transcript::check(name, &released(name), |question| {
        ask_station(question, &station, &mut events)
    });
}

#[test]
fn commands_flags_and_their_values_remain() {
    check_commands("flags.txt");
}

#[test]
fn the_commands_json_fields_and_csv_columns_remain() {
    check_commands("outputs.txt");
}

#[test]
fn configuration_keys_remain() {
    let folder = TempDir::new().unwrap();
    fs::write(folder.path().join("pagers.csv"), released("pagers.csv")).unwrap();
    for name in ["device.toml", "file.toml"] {
        let report = doctor(folder.path(), &released(name));
        assert_eq!(said(&report, "config", "ok"), "pagerd.toml", "{report}");
        assert_eq!(said(&report, "directory", "failed"), "");
    }
}

/// A column that is not known is passed over, so each must be seen to take effect.
#[test]
fn the_directorys_columns_remain() {
    let file = fixture("released/0.1.0/pagers.csv");
    let station = Station::start(&format!("[directory]\nfile = {file:?}"));
    let directory = Client::new(&station).get("/api/directory").ok().to_string();
    for value in [
        r#""id":"102""#,
        r#""ric":800"#,
        r#""type":"tone""#,
        r#""function":1"#,
        r#""charset":"swedish""#,
        r#""priority":"normal""#,
        "night",
    ] {
        assert!(directory.contains(value), "{value} is not in {directory}");
    }
}

#[test]
fn a_stations_routes_replies_events_logs_and_metrics_remain() {
    check_station("station.txt", &released("station.toml"));
}

#[test]
fn the_dapnet_links_fields_and_metric_remain() {
    let silent_master = TcpListener::bind("127.0.0.1:0").unwrap();
    let master = silent_master.local_addr().unwrap().to_string();
    check_station(
        "dapnet.txt",
        &released("dapnet.toml").replace("MASTER", &master),
    );
}
