//! Nothing that a release offered may vanish. `tests/fixtures/released/README.md` explains the lists.

mod names;
mod probe;
mod release;
mod rust_items;
mod transcript;

use std::{
    net::{SocketAddr, TcpListener},
    thread,
};

use tempfile::TempDir;

use self::{
    probe::{ask_station, run_command},
    release::Release,
};
use crate::{
    http::client::{Client, Events},
    signal::doctor::{doctor, said},
    support::{Cable, Etcd, Station},
};

/// A stand-in for a DAPNET master, a broker, `rigctld` or etcd, which hangs up on every call.
fn dead_server() -> SocketAddr {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap();
    thread::spawn(move || listener.incoming().for_each(drop));
    address
}

fn check_commands(release: Release, name: &str) {
    let folder = TempDir::new().unwrap();
    release.copy_to(folder.path());
    transcript::check(release, name, |command| run_command(command, folder.path()));
}

fn prepare_station(release: Release, config: &str, peer: SocketAddr) -> Station {
    let station = Station::prepare(&release.config(config, peer));
    release.copy_to(&station.path(""));
    station
}

fn check_station(release: Release, name: &str, station: &Station) {
    let mut events = Events::open(station);
    transcript::check(release, name, |question| {
        ask_station(question, station, &mut events)
    });
}

#[test]
fn commands_flags_and_their_values_remain() {
    for release in Release::all() {
        check_commands(release, "flags.txt");
    }
}

#[test]
fn the_commands_json_fields_and_csv_columns_remain() {
    for release in Release::all() {
        check_commands(release, "outputs.txt");
    }
}

#[test]
fn configuration_keys_remain() {
    let peer = dead_server();
    for release in Release::all() {
        let folder = TempDir::new().unwrap();
        release.copy_to(folder.path());
        for name in release.config_names() {
            let report = doctor(folder.path(), &release.config(&name, peer));
            let context = format!("{release}/{name}: {report}");
            assert_eq!(said(&report, "config", "ok"), "pagerd.toml", "{context}");
            assert_eq!(said(&report, "directory", "failed"), "", "{context}");
        }
    }
}

/// A column that is not known is passed over, so each must be seen to take effect.
#[test]
fn the_directorys_columns_remain() {
    for release in Release::all() {
        let file = release.folder().join("pagers.csv");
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
            assert!(
                directory.contains(value),
                "{release}: {value} is not in {directory}"
            );
        }
    }
}

#[test]
fn a_stations_routes_replies_events_logs_and_metrics_remain() {
    for release in Release::all() {
        let mut station = Station::prepare(&release.read("station.toml"));
        release.copy_to(&station.path(""));
        station.launch();
        check_station(release, "station.txt", &station);
    }
}

#[test]
fn the_dapnet_links_fields_and_metric_remain() {
    for release in Release::all() {
        let mut station = prepare_station(release, "dapnet.toml", dead_server());
        station.launch();
        check_station(release, "dapnet.txt", &station);
    }
}

#[test]
fn the_fields_and_metrics_of_channels_and_links_remain() {
    for release in Release::since("0.2.0") {
        let mut station = prepare_station(release, "channels.toml", dead_server());
        let _cable = Cable::plug_in(&station.path("tty"));
        station.launch();
        check_station(release, "channels.txt", &station);
    }
}

#[test]
fn a_networks_fields_and_metrics_remain() {
    for release in Release::since("0.2.0") {
        let etcd = Etcd::start(1);
        let mut station = prepare_station(release, "network.toml", etcd.client(0));
        station.launch();
        station.join();
        check_station(release, "network.txt", &station);
    }
}
