//! An etcd that is dead, slow, full or set up wrongly.

use std::time::Duration;

use serde_json::{Value, json};

use super::{LINKED, doctor, get, linked_pair, relay::Relay};
use crate::support::{Decoded, Etcd, Station, eventually, network_table, pagerd, run, stdout};

fn wait_until_cut_off(station: &Station) {
    let mut observer = station.connect();
    eventually("the station to miss etcd", || {
        (observer.status()["network"]["connected"] == false).then_some(())
    });
}

#[test]
fn without_etcd_a_linked_pair_pages_on_and_fills_etcd_again() {
    let mut etcd = Etcd::start(1);
    let [mut active, standby] = linked_pair(&etcd, "");
    etcd.kill(0);
    let first = standby.connect().send("8:at once");
    wait_until_cut_off(&active);
    wait_until_cut_off(&standby);
    let replies = [(&active, "16:active"), (&standby, "24:standby")].map(|(station, page)| {
        let reply = station.connect().ask(page);
        assert_eq!(reply, json!({ "ok": true, "id": reply["id"] }));
        reply["id"].as_u64().unwrap()
    });
    for station in [&active, &standby] {
        let mut sender = station.connect();
        let ids = [first, replies[0], replies[1]];
        assert!(ids.iter().all(|&id| sender.wait(id)["state"] == "aired"));
        let health: Value = serde_json::from_str(&get(station, "/healthz")).unwrap();
        assert!(
            health["ok"] == true && health["warnings"] != json!([]),
            "{health}"
        );
    }
    etcd.launch_all();
    eventually("etcd to have the pages", || {
        let keys = stdout(
            etcd.etcdctl()
                .args(["get", "--prefix", "--keys-only", "pagerd/page/"]),
            b"",
        );
        (keys.matches("/end/north").count() == 3).then_some(())
    });
    active.stop();
    assert_eq!(active.on_air().len(), 3);
}

#[test]
fn without_etcd_an_only_station_goes_on_and_a_pair_with_no_link_stops() {
    let mut etcd = Etcd::start(1);
    let [north, _standby, mut south] =
        ["north-1", "north-2", "south-1"].map(|name| etcd.station(name, ""));
    eventually("north-1 to know of its standby", || {
        let token = stdout(etcd.etcdctl().args(["get", "pagerd/token/north"]), b"");
        token.contains("\"alone\":false").then_some(())
    });
    etcd.kill(0);
    south.stop();
    south.launch();
    eventually("north to fall silent", || {
        (north.connect().status()["healthy"] == false).then_some(())
    });
    let refused = north.connect().ask("8:refused");
    assert_eq!(refused["code"], "unavailable");
    let error = refused["error"].as_str().unwrap();
    assert!(
        error.contains("cut off from etcd") && error.contains("listen.peer"),
        "{error}"
    );
    assert!(get(&north, "/healthz").contains("the station is cut off from etcd"));

    let servers = format!("{},{}", north.address("line"), south.address("line"));
    let reply = stdout(
        pagerd().args(["send", "--server", &servers, "--json", "8", "alone"]),
        b"",
    );
    let reply: Value = serde_json::from_str(&reply).unwrap();
    assert!(
        reply["warning"]
            .as_str()
            .unwrap()
            .contains("reaches no other site")
    );
    let mut observer = south.connect();
    eventually("the page to air", || {
        (observer.status()["counters"]["aired"] == 1).then_some(())
    });

    etcd.launch_all();
    let (mut observer, question) = (north.connect(), json!({ "status": reply["id"] }));
    eventually("both sites to have aired it", || {
        (observer.ask(&question)["state"] == "aired").then_some(())
    });
    south.stop();
    assert_eq!(south.on_air(), [Decoded::new(8, 3, "alone")]);
}

#[test]
fn a_round_trip_of_over_a_second_to_etcd_stops_no_page() {
    let etcd = Etcd::start(1);
    let wire = Relay::start(etcd.address(24000), etcd.client(0));
    let url = format!("http://{}", etcd.address(24000));
    let active = Station::start(&network_table(&[url], "north-1", ""));
    active.join();
    let standby = etcd.station("north-2", "");
    wire.delay(Duration::from_millis(550));
    // Longer than a permit lasts.
    std::thread::sleep(Duration::from_secs(7));
    for station in [&active, &standby] {
        let mut sender = station.connect();
        let id = sender.send(json!({ "ric": 8, "priority": "urgent" }));
        assert_eq!(sender.wait(id)["site_states"][0]["station"], "north-1");
    }
}

#[test]
fn members_that_are_separate_clusters_key_no_station_and_fail_doctor() {
    let (one, other) = (Etcd::start(1), Etcd::start(1));
    let stations =
        [("north-1", [&one, &other]), ("north-2", [&other, &one])].map(|(name, both)| {
            Station::start(&network_table(&both.map(Etcd::urls).concat(), name, LINKED))
        });
    for station in &stations {
        station.logged("network.etcd lists separate clusters");
        let status = station.connect().status();
        assert_eq!(
            [&status["healthy"], &status["network"]["on_air"]],
            [false; 2]
        );
    }
    let findings = doctor(&stations[0]);
    assert!(
        findings.contains("FAILED   network   network.etcd lists separate clusters"),
        "{findings}"
    );
}

#[test]
fn a_full_etcd_fails_doctor() {
    let mut etcd = Etcd::prepare(1);
    etcd.more_flags = "--quota-backend-bytes 100000";
    etcd.launch_all();
    run(etcd.etcdctl().args(["put", "ballast"]), &[b'x'; 200_000]);
    let findings = doctor(&Station::prepare(&network_table(
        &etcd.urls(),
        "north-1",
        "",
    )));
    assert!(
        findings.contains("FAILED   network   etcd takes no write")
            && findings.contains("space exceeded"),
        "{findings}"
    );
}

#[test]
fn a_fault_of_one_radio_leaves_the_sites_other_channels_on_the_air() {
    let etcd = Etcd::start(1);
    let active = etcd.station(
        "north-1",
        "[channels.ward]\nradio.file = '/dev/full'\nradio.format = 'cf32'",
    );
    let mut sender = active.connect();
    sender.send(json!({ "ric": 8, "channel": "ward" }));
    eventually("the fault", || {
        let site = sender.status()["network"]["sites"][0].take();
        site["stations"][0]["fault"]
            .is_string()
            .then(|| assert_eq!(site["on_air"], "north-1"))
    });
    let reply = sender.ask("16:main");
    assert_eq!(reply["warning"], Value::Null);
    assert_eq!(sender.wait(reply["id"].as_u64().unwrap())["state"], "aired");
}
