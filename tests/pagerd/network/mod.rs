//! Several stations on Debian's etcd.

mod air;
mod outages;
mod parity;
mod peer_link;
mod relay;
mod security;
mod trial;
mod upheavals;

use std::process::Command;

use serde_json::{Value, json};

use crate::support::{
    Cable, Connection, Decoded, Etcd, Station, eventually, network_table, pagerd, refusal, run,
    stdout, unpacked,
};

/// Every port, and the peer link's.
const LINKED: &str = "[listen]\nline = '127.0.0.1:0'\nsnpp = '127.0.0.1:0'\ntap = '127.0.0.1:0'\n\
                      http = '127.0.0.1:0'\npeer = '127.0.0.1:0'\n";

/// An active station and a standby that may take over from it.
fn linked_pair(etcd: &Etcd, more: &str) -> [Station; 2] {
    let pair = ["north-1", "north-2"].map(|name| etcd.station(name, &format!("{more}\n{LINKED}")));
    eventually("the standby to be a voter", || {
        let token = stdout(etcd.etcdctl().args(["get", "pagerd/token/north"]), b"");
        token.contains("\"voters\":[\"north-2\"]").then_some(())
    });
    pair
}

fn get(station: &Station, path: &str) -> String {
    let url = format!("http://{}{path}", station.address("http"));
    stdout(
        Command::new("curl").args(["-s", "--noproxy", "*", &url]),
        b"",
    )
}

fn doctor(station: &Station) -> String {
    let output = run(
        pagerd()
            .args(["doctor", "-c", "pagerd.toml"])
            .current_dir(station.path("")),
        b"",
    );
    String::from_utf8_lossy(&output.stdout).into_owned()
}

#[test]
fn any_station_takes_pages_and_answers_for_all_sites() {
    let etcd = Etcd::start(1);
    let more =
        "[directory.pagers.ben]\nric = 8\n[directory.pagers.anna]\nric = 80\nsites = [\"South\"]";
    let [mut north, standby, mut south] =
        ["north-1", "north-2", "south-1"].map(|name| etcd.station(name, more));
    let (mut here, mut there) = (standby.connect(), south.connect());
    eventually("both sites", || {
        (here.status()["network"]["sites"][1]["on_air"] == "south-1").then_some(())
    });

    let keyed = json!({ "ric": 8, "text": "all", "key": "k" });
    let id = here.send(&keyed);
    assert_eq!(
        there.ask(&keyed),
        json!({ "ok": true, "id": id, "duplicate": true })
    );
    assert_eq!(
        there.ask(json!({ "ric": 8, "text": "other", "key": "k" }))["code"],
        "key_reused"
    );
    let record = there.wait(id);
    assert_eq!(
        (&record["state"], &record["sites"]),
        (&json!("aired"), &json!(["north", "south"]))
    );
    assert_eq!(record["site_states"][0]["station"], "north-1");
    let by_pager = here.send("anna:south");
    assert_eq!(here.wait(by_pager)["sites"], json!(["south"]));
    let unknown = here.ask(json!({ "ric": 8, "sites": ["west"] }));
    assert_eq!(
        unknown["error"],
        "unknown site \"west\": use north or south"
    );

    assert_eq!(here.ask(json!({ "station": "inhibit" }))["ok"], true);
    eventually("the inhibit", || {
        (there.status()["inhibited"] == true).then_some(())
    });
    let unwanted = there.send("8:never");
    assert_eq!(
        here.ask(json!({ "cancel": unwanted }))["state"],
        "cancelled"
    );
    assert_eq!(here.ask(json!({ "cancel": id }))["code"], "too_late");
    assert_eq!(there.ask(json!({ "station": "resume" }))["ok"], true);

    let mut snpp = Connection::open(standby.address("snpp"));
    snpp.write("PAGE 16\r\nMESS snpp\r\nSEND\r\n");
    snpp.expect("queued");
    let servers = format!("{},{}", etcd.address(24000), standby.address("line"));
    stdout(
        pagerd().args([
            "send", "--server", &servers, "--sites", "north", "--wait", "16", "north",
        ]),
        b"",
    );

    let health: Value = serde_json::from_str(&get(&standby, "/healthz")).unwrap();
    assert_eq!(
        health["network"]["sites"][0]["stations"][1]["role"],
        "standby"
    );
    let metrics = get(&south, "/metrics");
    assert!(
        metrics
            .contains("pagerd_station_role{site=\"north\",station=\"north-1\",role=\"active\"} 1")
    );
    assert!(
        metrics.contains("\npagerd_network_connected 1")
            && metrics.contains("\npagerd_site_up{site=\"north\"} 1")
    );
    stdout(
        unpacked("promtool").args(["check", "metrics"]),
        metrics.as_bytes(),
    );
    assert!(
        stdout(&mut south.client("status"), b"").contains("north: north-1 active, north-2 standby")
    );

    south.connect().drain();
    north.stop();
    south.stop();
    let page = |ric, text| Decoded::new(ric, 3, text);
    assert_eq!(
        north.on_air(),
        [page(8, "all"), page(16, "snpp"), page(16, "north")]
    );
    assert_eq!(
        south.on_air(),
        [page(8, "all"), page(80, "south"), page(16, "snpp")]
    );
    assert_eq!(standby.on_air(), []);
}

#[test]
fn a_diversion_at_a_standby_moves_waiting_pages_with_or_without_etcd() {
    let mut etcd = Etcd::start(1);
    let at = (jiff::Timestamp::now() - jiff::SignedDuration::from_mins(1)).strftime("%H:%M");
    let more = format!(
        "[[scheduled_pages]]\nat = '{at}'\nzone = 'UTC'\nto = '40'\ntext = 'test'\n\
         [directory.pagers]\na.ric = 8\nb.ric = 16\nc.ric = 24"
    );
    let [mut active, standby] = linked_pair(&etcd, &more);
    let mut line = standby.connect();
    // An inhibit that cut it would have it sent twice.
    eventually("the scheduled page to air", || {
        (active.connect().status()["counters"]["aired"] == 1).then_some(())
    });
    line.ask(json!({ "station": "inhibit" }));
    let id = line.send(json!({ "to": "a", "text": "hi", "repeats": 1, "repeat_seconds": 0 }));
    for to in ["b", "c"] {
        let reply = line.ask(json!({ "divert": { "name": "a", "to": to } }));
        assert_eq!(
            (&reply["moved"], &reply["warning"]),
            (&json!(1), &Value::Null)
        );
        eventually("the active station's copy", || {
            (active.connect().ask(json!({ "status": id }))["name"] == to).then_some(())
        });
        etcd.kill(0);
    }
    line.ask(json!({ "station": "resume" }));
    let record = line.wait(id);
    assert_eq!(
        (&record["ric"], &record["diverted_from"]),
        (&json!(24), &json!("a"))
    );
    active.connect().drain();
    active.stop();
    let mut pages = active.on_air();
    pages.sort_by_key(|page| page.ric);
    let expected = [(24, "hi"), (24, "hi"), (40, "test")];
    assert_eq!(
        pages,
        expected.map(|(ric, text)| Decoded::new(ric, 3, text))
    );
}

#[test]
fn a_panel_and_mail_at_a_standby_reach_the_air() {
    let etcd = Etcd::start(1);
    let mut active = etcd.station("north-1", "");
    let ports =
        ["line", "snpp", "tap", "http", "smtp"].map(|port| format!("{port} = '127.0.0.1:0'\n"));
    let more = format!(
        "[serial.panel]\ndevice = 'tty'\nprotocol = 'comp2'\n[listen]\n{}",
        ports.concat()
    );
    let mut standby = Station::prepare(&network_table(&etcd.urls(), "north-2", &more));
    let cable = Cable::plug_in(&standby.path("tty"));
    standby.launch();
    standby.join();
    let mut observer = active.connect();
    let mut wait_for = |count| {
        eventually("the page to air", || {
            (observer.status()["counters"]["aired"] == count).then_some(())
        });
    };
    cable.write("8\rpanel\r");
    wait_for(1);
    let mut mail = Connection::open(standby.address("smtp"));
    mail.expect("220");
    mail.write("HELO a\r\nMAIL FROM:<a@b>\r\nRCPT TO:<16@pager>\r\nDATA\r\n");
    mail.expect("354");
    mail.write("Subject: mail\r\n\r\n.\r\n");
    wait_for(2);
    active.stop();
    assert_eq!(
        active.on_air(),
        [Decoded::new(8, 3, "panel"), Decoded::new(16, 3, "mail")]
    );
}

#[test]
fn doctor_finds_shared_slots_and_a_wrong_clock() {
    let etcd = Etcd::start(1);
    let on =
        |slots| format!("[channel]\nfrequency_hz = 439987500\n[schedule]\nslots = \"{slots}\"");
    let _north = etcd.station("north-1", &on("0123"));
    let south = Station::prepare(&network_table(&etcd.urls(), "south-1", &on("2345")));
    let findings = std::thread::scope(|scope| {
        let doctor = scope.spawn(|| doctor(&south));
        while !doctor.is_finished() {
            let at = jiff::Timestamp::now() + jiff::SignedDuration::from_mins(1);
            let presence = json!({ "at": at, "run": 1, "channels": [] }).to_string();
            stdout(
                etcd.etcdctl()
                    .args(["put", "pagerd/station/west/west-1", &presence]),
                b"",
            );
            std::thread::sleep(std::time::Duration::from_millis(200));
        }
        doctor.join().unwrap()
    });
    assert!(
        findings.contains("north-1 of the site north may transmit")
            && findings.contains("time slots, 23\n"),
        "{findings}"
    );
    assert!(
        findings.contains("FAILED   clock     the clock of west-1 of the site west is +"),
        "{findings}"
    );
}

#[test]
fn wrong_settings_are_refused_by_name() {
    let table = |url: &str, name, more| network_table(&[url.into()], name, more);
    let url = "http://127.0.0.1:1";
    for (config, words) in [
        (table("127.0.0.1:2379", "a-1", ""), "line 2: network.etcd"),
        (
            table(url, "a/b-1", ""),
            "network.site: the name \"a/b\" must be",
        ),
        (
            table(url, "a-1", "reserved_slots = \"3\""),
            "network.reserved_slots has 3",
        ),
        (
            table(url, "a-1", "username = \"u\""),
            "network.username and network.password",
        ),
        (
            table(url, "a-1", "ca = \"ca.pem\""),
            "certificates need https://",
        ),
        (
            table(url, "a-1", "keep_seconds = 1"),
            "network.keep_seconds is 1",
        ),
        (
            table(url, "a-1", "[listen]\npeer = \"0.0.0.0:8445\""),
            "listen.peer is 0.0.0.0:8445",
        ),
        (LINKED.into(), "listen.peer needs [network]"),
        (
            "[directory.pagers.a]\nric = 8\nsites = [\"a\"]".into(),
            "needs [network]",
        ),
    ] {
        let message = refusal(&mut Station::prepare(&config).serve(), b"");
        assert!(message.contains(words), "{message}");
    }
    let reply = Station::start("")
        .connect()
        .ask(json!({ "ric": 8, "sites": ["a"] }));
    assert_eq!(
        reply["error"],
        "the page names sites, and this station is in no network"
    );
}
