//! Joining a network, leaving it, and losing its data.

use serde_json::{Value, json};

use crate::support::{Decoded, Etcd, Station, eventually, fixture, network_table, stdout};

fn held() -> Value {
    json!({ "ric": 8, "not_before": jiff::Timestamp::now() + jiff::SignedDuration::from_hours(1) })
}

#[test]
fn pages_taken_outside_the_network_keep_their_ids_and_a_standby_says_that_it_cannot_air_them() {
    let etcd = Etcd::start(1);
    let [mut first, second] = ["north-1", "north-2"].map(|name| etcd.station(name, ""));
    let shared = first.connect().send("8:shared");
    assert_eq!(first.connect().wait(shared)["state"], "aired");
    first.stop();
    first.configure("");
    first.launch();
    let private = first.connect().send(held());
    first.stop();
    assert_ne!(second.connect().send("8:meanwhile"), private);

    first.configure(&network_table(&etcd.urls(), "north-1", ""));
    first.launch();
    let mut operator = first.connect();
    eventually("the fault", || {
        let status = operator.status();
        status["network"]["fault"]
            .as_str()?
            .contains("from before [network]")
            .then_some(())
    });
    assert_eq!(
        operator.ask(json!({ "cancel": private }))["state"],
        "cancelled"
    );
    eventually("health", || {
        (operator.status()["healthy"] == true).then_some(())
    });
}

#[test]
fn a_wiped_etcd_is_filled_again_from_the_stations_disk() {
    let etcd = Etcd::start(1);
    let station = etcd.station("north-1", "");
    let mut sender = station.connect();
    let id = sender.send(held());
    stdout(etcd.etcdctl().args(["del", "--prefix", "pagerd/"]), b"");
    eventually("the page to be in etcd again", || {
        let keys = stdout(
            etcd.etcdctl().args(["get", "--prefix", "pagerd/page/"]),
            b"",
        );
        keys.contains(&id.to_string()).then_some(())
    });
    assert_eq!(sender.ask(json!({ "status": id }))["state"], "queued");
    let next = sender.send("8:next");
    assert!(next > id && sender.wait(next)["state"] == "aired");
}

/// The fixture is what `etcdctl get` printed after a run of release 0.2.
#[test]
fn layout_1_keeps_its_inhibit_and_its_pages() {
    let etcd = Etcd::start(1);
    let dump = std::fs::read_to_string(fixture("etcd-layout-1.txt")).unwrap();
    for [key, value] in Vec::from_iter(dump.lines()).as_chunks().0 {
        stdout(etcd.etcdctl().args(["put", key, value]), b"");
    }
    let mut station = etcd.station("north-1", "");
    let mut sender = station.connect();
    eventually("the inhibit", || {
        (sender.status()["inhibited"] == true).then_some(())
    });
    assert_eq!(sender.ask(json!({ "station": "resume" }))["ok"], true);
    let states = [1, 2, 3, 4].map(|it| sender.wait(1_798_227_400 + it)["state"].take());
    assert_eq!(states, ["aired", "aired", "aired", "cancelled"]);
    station.stop();
    assert_eq!(
        station.on_air(),
        [16, 24].map(|ric| Decoded::new(ric, 3, "waiting"))
    );
}

#[test]
fn two_stations_of_one_name_are_a_fault() {
    let etcd = Etcd::start(1);
    let first = etcd.station("north-1", "");
    let _second = Station::start(&network_table(&etcd.urls(), "north-1", ""));
    let mut operator = first.connect();
    eventually("the fault", || {
        let status = operator.status();
        status["network"]["fault"]
            .as_str()?
            .contains("also called north-1")
            .then_some(())
    });
}
