//! What a network costs: three members of etcd and all the stations, on this machine's loopback.
//!
//! All write to the temporary folder, so point `TMPDIR` at the disk that matters.

#[allow(dead_code, unused_imports)]
#[path = "../tests/pagerd/support/mod.rs"]
mod support;

use std::{
    thread,
    time::{Duration, Instant},
};

use serde_json::json;
use support::{Etcd, Station, eventually};

const SETTINGS: &str = "[channel]\nbaud = 2400\n[schedule]\nqueue_limit = 1000000";
const TEXT: &str =
    "Ward 7, bed 12: potassium 6.8 mmol/l, please call the laboratory on 4711 at once";
const URGENT_PAGES: usize = 21;
const CONNECTIONS: usize = 20;
const BURSTS: usize = 50;
const BURST: usize = 20;

/// In milliseconds, from a page's arrival until its address airs at the last of its sites, on an idle channel.
fn median_urgent_delay(station: &Station) -> f64 {
    let mut sender = station.connect();
    let mut delays = [(); URGENT_PAGES].map(|()| {
        let id = sender.send(json!({ "ric": 8, "text": "Ward 7", "priority": "urgent" }));
        let record = sender.wait(id);
        assert_eq!(record["state"], "aired");
        thread::sleep(Duration::from_millis(500));
        1000.0 * record["delay"].as_f64().unwrap()
    });
    delays.sort_by(f64::total_cmp);
    delays[URGENT_PAGES / 2]
}

/// Acknowledged, with the connections spread over the stations.
fn pages_a_second(stations: &[Station]) -> f64 {
    let senders = stations
        .iter()
        .cycle()
        .take(CONNECTIONS)
        .map(Station::connect);
    let (senders, start) = (Vec::from_iter(senders), Instant::now());
    thread::scope(|scope| {
        for mut sender in senders {
            scope.spawn(move || {
                for _ in 0..BURSTS {
                    sender.write(format!("1000:{TEXT}\n").repeat(BURST));
                    for reply in [(); BURST].map(|()| sender.reply()) {
                        assert!(reply["ok"] == true && reply["warning"].is_null(), "{reply}");
                    }
                }
            });
        }
    });
    (CONNECTIONS * BURSTS * BURST) as f64 / start.elapsed().as_secs_f64()
}

/// What all the members have told their watchers so far, by their own count.
fn events_delivered(etcd: &Etcd) -> f64 {
    let of_member = |url: String| {
        let mut reply = ureq::get(format!("{url}/metrics")).call().unwrap();
        let metrics = reply.body_mut().read_to_string().unwrap();
        let mut lines = metrics.lines();
        let count = lines.find_map(|line| line.strip_prefix("etcd_debugging_mvcc_events_total "));
        count.unwrap().parse::<f64>().unwrap()
    };
    etcd.urls().into_iter().map(of_member).sum()
}

fn network(etcd: &Etcd, sites: usize, each: usize) -> Vec<Station> {
    let names =
        (0..sites).flat_map(|site| (0..each).map(move |number| format!("site{site}-{number}")));
    let stations: Vec<_> = names.map(|name| etcd.station(&name, SETTINGS)).collect();
    eventually("every site", || {
        stations[0].connect().status()["network"]["sites"]
            .get(sites - 1)
            .map(drop)
    });
    stations
}

fn main() {
    let alone = median_urgent_delay(&Station::start(SETTINGS));
    println!("no network: an urgent page airs after {alone:.1} ms");
    for (sites, each) in [(2, 2), (20, 1)] {
        let etcd = Etcd::start(3);
        let stations = network(&etcd, sites, each);
        let added = median_urgent_delay(stations.last().unwrap()) - alone;
        println!("{sites} sites of {each}: an urgent page takes {added:.1} ms longer (target: 50)");
        if sites == 2 {
            for taking in [1, stations.len()] {
                let (events_before, start) = (events_delivered(&etcd), Instant::now());
                let rate = pages_a_second(&stations[..taking]);
                let events = events_delivered(&etcd) - events_before;
                let events = events / start.elapsed().as_secs_f64();
                println!(
                    "{sites} sites of {each}: {rate:.0} pages a second through {taking} (target: 1000), with {events:.0} events a second from etcd"
                );
            }
        }
    }
}
