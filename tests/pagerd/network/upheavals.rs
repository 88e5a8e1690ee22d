//! Joining a network, leaving it, and losing its data.

use serde_json::{Value, json};

use crate::support::{Etcd, Station, eventually, network_table, stdout};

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
fn a_page_that_etcd_has_lost_fails_aloud_and_its_id_is_not_given_again() {
    let etcd = Etcd::start(1);
    let station = etcd.station("north-1", "");
    let mut sender = station.connect();
    let lost = sender.send(held());
    eventually("the station to have it", || {
        (sender.status()["held"] == 1).then_some(())
    });
    stdout(etcd.etcdctl().args(["del", "--prefix", "pagerd/"]), b"");
    assert_eq!(station.logged("page failed")["id"], lost);
    assert_eq!(sender.wait(lost)["state"], "failed");
    let next = sender.send("8:next");
    assert!(next > lost && sender.wait(next)["state"] == "aired");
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
