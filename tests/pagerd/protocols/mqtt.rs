//! Pages through a real Mosquitto.

use std::{
    fs::{self, File},
    net::{TcpListener, TcpStream},
    process::Command,
};

use rustix::process::Signal;
use serde_json::Value;
use tempfile::TempDir;

use super::{aired, health, tls::certify};
use crate::support::{Decoded, Running, Station, eventually, stdout, unpacked};

struct Broker {
    folder: TempDir,
    port: u16,
    tls_port: u16,
    server: Option<Running>,
}

impl Broker {
    fn start() -> Self {
        let listeners = [(); 2].map(|()| TcpListener::bind("127.0.0.1:0").unwrap());
        let [port, tls_port] = listeners.map(|listener| listener.local_addr().unwrap().port());
        let folder = TempDir::new().unwrap();
        certify(folder.path(), "broker", 30);
        let config = format!(
            "user root\nallow_anonymous true\nlog_type all\nlog_dest stderr\nlistener {port} 127.0.0.1\n\
             listener {tls_port} 127.0.0.1\ncertfile broker.pem\nkeyfile broker.key\n"
        );
        fs::write(folder.path().join("config"), config).unwrap();
        let mut broker = Self {
            folder,
            port,
            tls_port,
            server: None,
        };
        broker.launch();
        broker
    }

    fn launch(&mut self) {
        let mut mosquitto = unpacked("mosquitto");
        mosquitto
            .args(["-c", "config"])
            .current_dir(self.folder.path());
        mosquitto.stderr(File::create(self.folder.path().join("log")).unwrap());
        self.server = Some(Running::start(&mut mosquitto));
        eventually("Mosquitto", || {
            TcpStream::connect(("127.0.0.1", self.port)).ok()
        });
    }

    fn logged(&self, words: &str) -> bool {
        fs::read_to_string(self.folder.path().join("log"))
            .unwrap()
            .contains(words)
    }

    fn table(&self) -> String {
        format!("[mqtt]\nserver = '127.0.0.1:{}'\n", self.port)
    }

    fn client(&self, program: &str, topic: &str) -> Command {
        let mut client = Command::new(program);
        client.args([
            "-h",
            "127.0.0.1",
            "-p",
            &self.port.to_string(),
            "-q",
            "1",
            "-t",
            topic,
        ]);
        client
    }

    fn publish(&self, topic: &str, flags: &[&str], payload: &str) {
        stdout(
            self.client("mosquitto_pub", topic).args(flags).arg("-s"),
            payload.as_bytes(),
        );
    }

    /// The retained messages, or else the next.
    fn read(&self, topic: &str, flags: &[&str]) -> Vec<String> {
        let lines = stdout(
            self.client("mosquitto_sub", topic)
                .args(["-W", "60"])
                .args(flags),
            b"",
        );
        lines.lines().map(str::to_owned).collect()
    }

    fn await_status(&self, status: &str) {
        eventually(status, || {
            (self.read("pagerd/status", &["-C", "1"]) == [status]).then_some(())
        });
    }
}

#[test]
fn mosquitto_pub_pages_and_gets_results_but_a_retained_message_never_pages() {
    let broker = Broker::start();
    let results = ["-c", "-i", "results"];
    broker.read("pagerd/result", &[&results[..], &["-E"]].concat());
    broker.publish("pagerd/send/9", &["-r"], "retained");
    let station = Station::start(&broker.table());
    broker.await_status("online");
    broker.publish("pagerd/send/10", &[], &"x".repeat(2 << 20));
    broker.publish("pagerd/send", &[], r#"{"ric":16,"text":"JSON","key":"k"}"#);
    broker.publish("pagerd/send/8", &[], "Bed 4");
    let results = broker.read("pagerd/result", &[&results[..], &["-C", "6"]].concat());
    let results: Vec<Value> = results.iter().map(|line| line.parse().unwrap()).collect();
    assert_eq!(
        [&results[0]["code"], &results[1]["code"]],
        ["invalid", "too_long"]
    );
    let keyed: Vec<_> = results
        .iter()
        .filter(|result| result["key"] == "k")
        .collect();
    assert!(
        keyed[0]["id"] == 1 && keyed[1]["state"] == "aired",
        "{results:?}"
    );
    assert_eq!(
        aired(station),
        [Decoded::new(8, 3, "Bed 4"), Decoded::new(16, 3, "JSON")]
    );
    broker.await_status("offline");
}

#[test]
fn a_kill_between_delivery_and_commit_loses_no_page() {
    let broker = Broker::start();
    let mut station = Station::start(&broker.table());
    broker.await_status("online");
    let database = rusqlite::Connection::open(station.path("pagerd.db")).unwrap();
    database.execute_batch("BEGIN IMMEDIATE").unwrap();
    broker.publish("pagerd/send/8", &[], "Bed 4");
    eventually("the delivery", || {
        broker
            .logged("Sending PUBLISH to pagerd (d0, q1")
            .then_some(())
    });
    // Time enough for a wrong acknowledgement.
    std::thread::sleep(std::time::Duration::from_millis(300));
    station.end_with(Signal::KILL);
    broker.await_status("offline");
    assert!(!broker.logged("Received PUBACK from pagerd"));
    drop(database);

    broker.publish("pagerd/send/9", &[], "while away");
    station.launch();
    let mut operator = station.connect();
    eventually("both pages", || {
        (operator.status()["counters"]["accepted"] == 2).then_some(())
    });
    assert_eq!(
        aired(station),
        [
            Decoded::new(8, 3, "Bed 4"),
            Decoded::new(9, 3, "while away")
        ]
    );
}

#[test]
fn home_assistant_is_told_of_the_directory_as_it_changes() {
    let broker = Broker::start();
    let config = |pagers: &str| format!("{}[directory.pagers]\n{pagers}", broker.table());
    let station = Station::start(&config("old.ric = 8"));
    broker.read("homeassistant/notify/pagerd_old/config", &["-C", "1"]);
    station.configure(&config("'Küche #2/a'.ric = 9"));
    station.signal(Signal::HUP);
    // As a second topic, the retained status marks the end of the list.
    let entity = eventually("the new entity alone", || {
        let kept = broker.read(
            "homeassistant/notify/+/config",
            &["-t", "pagerd/status", "-C", "2"],
        );
        let entity: Value = kept[0].parse().ok()?;
        (entity["name"] != "old" && kept[1] == "online").then_some(entity)
    });
    broker.publish(entity["command_topic"].as_str().unwrap(), &[], "Dinner");
    station.logged("page aired");
    assert_eq!(aired(station), [Decoded::new(9, 3, "Dinner")]);
}

#[test]
fn mqtt_over_tls_trusts_only_the_named_certificate_and_outlives_the_broker() {
    let mut broker = Broker::start();
    certify(broker.folder.path(), "other", 30);
    let table = |name: &str| {
        let ca = broker.folder.path().join(name);
        format!(
            "[mqtt]\nserver = '127.0.0.1:{}'\nca = {ca:?}\nsilence_seconds = 1",
            broker.tls_port
        )
    };
    Station::start(&table("other.pem")).logged("the TLS handshake failed");
    let station = Station::start(&table("broker.pem"));
    broker.await_status("online");
    broker.server = None;
    eventually("the fault", || {
        health(&station)
            .contains("a link to a sender")
            .then_some(())
    });
    broker.launch();
    broker.await_status("online");
    broker.publish("pagerd/send/8", &[], "back");
    station.logged("page aired");
    assert_eq!(aired(station), [Decoded::new(8, 3, "back")]);
}
