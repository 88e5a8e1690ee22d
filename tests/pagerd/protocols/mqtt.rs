//! Pages through a real Mosquitto.

use std::{
    fs::{self, File},
    net::{TcpListener, TcpStream},
    process::Command,
};

use rustix::process::{Pid, Signal, kill_process};
use serde_json::{Value, json};
use tempfile::TempDir;

use super::{aired, health, samples::sample, tls::certify};
use crate::support::{Decoded, Running, Station, eventually, stdout, unpacked};

struct Broker {
    folder: TempDir,
    port: u16,
    tls_port: u16,
    server: Option<Running>,
}

impl Broker {
    fn start() -> Self {
        Self::start_after("true", "")
    }

    /// `script` runs in its folder first, and `settings` end its configuration.
    fn start_after(script: &str, settings: &str) -> Self {
        let listeners = [(); 2].map(|()| TcpListener::bind("127.0.0.1:0").unwrap());
        let [port, tls_port] = listeners.map(|listener| listener.local_addr().unwrap().port());
        let folder = TempDir::new().unwrap();
        certify(folder.path(), "broker", 30);
        stdout(
            Command::new("sh")
                .args(["-ec", script])
                .current_dir(folder.path()),
            b"",
        );
        let config = format!(
            "user root\nallow_anonymous true\nlog_type all\nlog_dest stderr\nlistener {port} 127.0.0.1\n\
             listener {tls_port} 127.0.0.1\ncertfile broker.pem\nkeyfile broker.key\n{settings}\n"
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
        self.launch_with(&[]);
    }

    fn launch_with(&mut self, environment: &[(&str, &str)]) {
        let mut mosquitto = unpacked("mosquitto");
        mosquitto
            .args(["-c", "config"])
            .envs(environment.iter().copied())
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

#[test]
fn a_full_queue_is_tried_again_and_holds_up_no_urgent_page() {
    let broker = Broker::start_after("true", "max_inflight_messages 1");
    let station = Station::start(&format!("{}[schedule]\nqueue_limit = 1", broker.table()));
    let mut operator = station.connect();
    operator.ask(json!({"station": "inhibit"}));
    broker.await_status("online");
    for text in ["first", "second", "third"] {
        broker.publish("pagerd/send/8", &[], text);
    }
    broker.publish(
        "pagerd/send/9",
        &[],
        &fs::read_to_string(sample("mqtt-object.json")).unwrap(),
    );
    let mut page = |id| {
        eventually("the page", || {
            Some(operator.ask(json!({ "status": id }))).filter(|it| it["ok"] == true)
        })
    };
    let urgent = page(2);
    assert_eq!([&urgent["text"], &urgent["priority"]], ["Bed 4", "urgent"]);
    station.connect().ask(json!({"station": "resume"}));
    assert_eq!([&page(3)["text"], &page(4)["text"]], ["second", "third"]);
}

#[test]
fn an_access_list_that_denies_reading_is_a_fault_until_it_is_mended() {
    let broker = Broker::start_after("printf 'topic write pagerd/#\\n' > acl", "acl_file acl");
    let station = Station::start(&format!("{}silence_seconds = 1", broker.table()));
    let mut operator = station.connect();
    let mut fault = || operator.status()["links"][0]["fault"].take();
    eventually("the fault", || {
        fault()
            .as_str()?
            .contains("let pagerd read pagerd/send/#")
            .then_some(())
    });
    assert!(health(&station).contains("a link to a sender"));
    fs::write(
        broker.folder.path().join("acl"),
        "topic readwrite pagerd/#\n",
    )
    .unwrap();
    kill_process(
        Pid::from_child(&broker.server.as_ref().unwrap().0),
        Signal::HUP,
    )
    .unwrap();
    eventually("its end", || fault().is_null().then_some(()));
}

#[test]
fn an_access_list_that_denies_only_writing_is_a_warning_until_a_page_comes() {
    let script = "printf 'topic read pagerd/send/#\\nuser bed\\ntopic write #\\n' > acl";
    let broker = Broker::start_after(script, "acl_file acl");
    let station = Station::start(&format!("{}silence_seconds = 2", broker.table()));
    let mut operator = station.connect();
    let mut has_doubt = || {
        let status = operator.status();
        assert!(!status["faults"].to_string().contains("probe"), "{status}");
        status["warnings"]
            .to_string()
            .contains("publish a test page")
    };
    eventually("the warning", || has_doubt().then_some(()));
    broker.publish("pagerd/send/8", &["-u", "bed"], "Bed 4");
    eventually("its end", || (!has_doubt()).then_some(()));
}

#[test]
fn each_held_message_is_answered_at_once_and_at_a_stop_and_counted_once() {
    const HELD: usize = 40;
    let broker = Broker::start();
    let results = ["-c", "-i", "results"];
    broker.read("pagerd/result", &[&results[..], &["-E"]].concat());
    let mut station = Station::start(&format!("{}[schedule]\nqueue_limit = 1", broker.table()));
    let mut operator = station.connect();
    operator.ask(json!({"station": "inhibit"}));
    broker.await_status("online");
    let mut publisher = broker.client("mosquitto_pub", "pagerd/send/8");
    stdout(publisher.arg("-l"), "Bed 4\n".repeat(1 + HELD).as_bytes());
    let mut refused = || operator.status()["counters"]["refused"]["queue_full"].take();
    eventually("every refusal", || (refused() == HELD).then_some(()));
    // Time for another try.
    std::thread::sleep(std::time::Duration::from_millis(1200));
    assert_eq!(refused(), HELD);
    station.end_with(Signal::TERM);
    let count = (1 + 2 * HELD).to_string();
    let results = broker.read("pagerd/result", &[&results[..], &["-C", &count]].concat());
    let (held, stopped) = results[1..].split_at(HELD);
    assert!(held.iter().all(|it| it.contains(r#""retrying":true"#)));
    assert!(stopped.iter().all(|it| it.contains("will not try again")));
}

#[test]
fn a_version_1_certificate_is_trusted_when_pinned_and_explained_when_not() {
    // Newer versions of `openssl x509` write version 3, so `openssl req` is asked for version 1.
    let script = "cp broker.pem ca.pem; mv broker.key ca.key
        openssl req -new -newkey rsa:2048 -nodes -subj /CN=broker -keyout broker.key -out broker.csr
        openssl req -in broker.csr -CA ca.pem -CAkey ca.key -x509v1 -config /dev/null -out broker.pem ||
            openssl x509 -req -in broker.csr -CA ca.pem -CAkey ca.key -CAcreateserial -out broker.pem
        printf 'openssl_conf=a\\n[a]\\nssl_conf=b\\n[b]\\nsystem_default=c\\n[c]\\nMaxProtocol=TLSv1.2\\n' > old.cnf";
    let mut broker = Broker::start_after(script, "");
    let table = |broker: &Broker, name: &str| {
        let ca = broker.folder.path().join(name);
        format!(
            "[mqtt]\nserver = '127.0.0.1:{}'\nca = {ca:?}",
            broker.tls_port
        )
    };
    Station::start(&table(&broker, "ca.pem")).logged("set ca to that certificate itself");
    Station::start(&table(&broker, "broker.pem")).logged("subscribed");
    broker.server = None;
    // TLS 1.2 proves the key in another way than 1.3.
    broker.launch_with(&[("OPENSSL_CONF", "old.cnf")]);
    Station::start(&table(&broker, "broker.pem")).logged("subscribed");
}
