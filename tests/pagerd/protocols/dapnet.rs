//! A stand-in for a DAPNET master, as strict about answers as the real one's source is.

use std::{
    io::{BufRead, BufReader},
    net::TcpListener,
};

use jiff::Timestamp;
use serde_json::{Value, json};

use super::aired;
use crate::support::{Connection, Decoded, Station, TIMEOUT, eventually, multimon};

const ALL_SLOTS: &str = "0123456789ABCDEF";
const SLOT_MILLISECONDS: i64 = 6400;

struct Master(TcpListener);

struct Link(Connection);

impl Master {
    /// A master, and a station with `config` that connects to it.
    fn start(config: &str) -> (Self, Station) {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        listener.set_nonblocking(true).unwrap();
        let server = listener.local_addr().unwrap();
        let station = Station::start(&format!(
            "{config}\n[log]\nlevel = \"debug\"\n[dapnet]\nserver = \"{server}\"\ncallsign = \"n0call\"\nkey = \"k3ySecret\""
        ));
        (Self(listener), station)
    }

    fn accept(&self) -> Link {
        let (stream, _) = eventually("the station to connect", || self.0.accept().ok());
        stream.set_read_timeout(Some(TIMEOUT)).unwrap();
        stream.set_nodelay(true).unwrap();
        let mut link = Link(Connection(BufReader::new(stream)));
        assert_eq!(
            link.read(),
            format!("[pagerd v{} n0call k3ySecret]", env!("CARGO_PKG_VERSION"))
        );
        link
    }

    fn log_in(&self, slots: &str) -> Link {
        let mut link = self.accept();
        let deciseconds = || (Timestamp::now().as_millisecond() / 100) as u16;
        for _ in 0..5 {
            let sent = deciseconds();
            let answer = link.ask(&format!("2:{sent:04x}"));
            let own = answer.strip_prefix(&format!("2:{sent:04x}:")).unwrap();
            let own = u16::from_str_radix(own, 16).unwrap();
            assert!(own.wrapping_sub(sent) <= deciseconds().wrapping_sub(sent));
            assert_eq!(link.read(), "+");
        }
        assert_eq!(link.ask("3:+0000"), "+");
        assert_eq!(link.ask(&format!("4:{slots}")), "+");
        link
    }
}

impl Link {
    fn read(&mut self) -> String {
        let mut line = String::new();
        self.0.0.read_line(&mut line).unwrap();
        line.strip_suffix("\r\n").unwrap().to_owned()
    }

    /// Sends the line a byte at a time.
    fn ask(&mut self, line: &str) -> String {
        line.bytes()
            .chain([b'\n'])
            .for_each(|byte| self.0.write([byte]));
        self.read()
    }
}

fn status_once_link_fault_holds(station: &Station, words: &str) -> Value {
    let mut operator = station.connect();
    eventually(words, || {
        Some(operator.status()).filter(|status| {
            status["dapnet"]["fault"]
                .as_str()
                .is_some_and(|fault| fault.contains(words))
        })
    })
}

#[test]
fn pages_air_as_the_server_sent_them_across_the_wrap_of_the_sequence() {
    let (master, station) = Master::start(
        r#"channel.charset = "german"
        directory.allow_unlisted = false
        directory.pagers.a = { ric = 100, id = "8" }
        directory.pagers.b = { ric = 9, type = "tone", priority = "urgent" }"#,
    );
    let mut link = master.log_in(ALL_SLOTS);
    for (page, answer) in [
        ("#FD 6:1:8:3: a:b {|}@\r", "#fe +"),
        ("#FE 6:1:200000:3:wraps", "#fe -"),
        ("#FF 6:0:9:2:other speed", "#00 +"),
        ("#00 5:1:12D687:0:12-34", "#01 +"),
        ("a line from the future\n#01 6:1:A:1:", "#02 +"),
    ] {
        assert_eq!(link.ask(page), answer);
    }
    let mut operator = station.connect();
    assert_eq!(operator.status()["dapnet"]["connected"], true);
    let page = operator.wait(2);
    assert!(
        page["sender"] == "dapnet" && page["priority"] == "normal",
        "{page}"
    );
    assert_eq!(page["baud"], 512);
    let slow = multimon(&station.path("air.raw"), 512);
    assert_eq!(slow, [Decoded::new(9, 2, "other speed")]);
    let expected = [
        Decoded::new(8, 3, " a:b {|}@"),
        Decoded::new(10, 1, ""),
        Decoded::new(1_234_567, 0, "12-34"),
    ];
    assert_eq!(aired(station), expected);
}

#[test]
fn a_line_break_in_a_text_is_no_command() {
    let (master, station) = Master::start("");
    let mut link = master.log_in(ALL_SLOTS);
    link.0.write("#00 6:1:8:3:Net starts\n4:30\n");
    assert_eq!(link.read(), "#01 +");
    assert_eq!(station.connect().status()["slots"], ALL_SLOTS);
    assert_eq!(aired(station), [Decoded::new(8, 3, "Net starts<LF>4:30")]);
}

#[test]
fn a_dropped_link_keeps_its_slots_and_a_refusal_takes_them() {
    let (master, station) = Master::start("");
    master.log_in(ALL_SLOTS).0.write("#00 6:1:8:3:cut sh");
    let status = status_once_link_fault_holds(&station, "the server closed the link");
    assert!(
        status["slots"] == ALL_SLOTS && status["dapnet"]["connected"] == false,
        "{status}"
    );

    master.accept().0.write("7 Invalid key k3ySecret");
    let status = status_once_link_fault_holds(&station, "refused the login: Invalid key");
    assert_eq!(status["slots"], "");

    let mut link = master.log_in(ALL_SLOTS);
    assert_eq!(link.ask("#00 6:1:8:3:back"), "#01 +");
    assert_eq!(station.connect().status()["dapnet"]["fault"], Value::Null);
    assert_eq!(station.logged("refused the login")["retry_seconds"], 2);
    assert!(
        !std::fs::read_to_string(station.path("log"))
            .unwrap()
            .contains("k3ySecret")
    );
    assert_eq!(aired(station), [Decoded::new(8, 3, "back")]);
}

#[test]
fn a_page_waits_for_a_slot_and_a_full_queue_asks_for_a_retry() {
    let (master, station) = Master::start("schedule.queue_limit = 1");
    let (mut link, mut operator) = (master.log_in(""), station.connect());
    assert_eq!(link.ask("#00 6:1:8:3:in its slot"), "#01 +");
    assert_eq!(link.ask("#01 6:1:9:3:no room"), "#01 %");
    assert_eq!(operator.ask(json!({"status": 1}))["state"], "queued");
    assert_eq!(station.on_air(), []);

    // Several slots, so that a busy machine cannot miss them all.
    let first = (Timestamp::now().as_millisecond() + 3000) / SLOT_MILLISECONDS + 1;
    let slots: String = (first..first + 4)
        .map(|slot| format!("{:X}", slot % 16))
        .collect();
    drop(link);
    let _link = master.log_in(&slots);
    let aired_at: Timestamp = serde_json::from_value(operator.wait(1)["aired_at"].take()).unwrap();
    let slot = aired_at.as_millisecond() / SLOT_MILLISECONDS;
    assert!(
        (first..first + 4).contains(&slot),
        "slot {slot}, and the first is {first}"
    );
    assert_eq!(aired(station), [Decoded::new(8, 3, "in its slot")]);
}
