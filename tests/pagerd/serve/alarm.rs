//! The `[alarm]` table, with a real command and a web server on loopback.

use std::{
    fs,
    io::{BufRead, BufReader, Read, Write},
    net::{SocketAddr, TcpListener},
    sync::mpsc::{self, Receiver},
    thread,
};

use serde_json::Value;

use crate::{
    signal::doctor::{doctor, said},
    support::{Station, TIMEOUT, eventually, pagerd, stdout},
};

const APPEND_TO_FILE: &str = r#"command = ["tee", "-a", "alarms; $HOME"]"#;

/// Refuses so many posts, and passes on the head and the body of each later one.
fn web_server(refusals: usize) -> (SocketAddr, Receiver<(String, Value)>) {
    let (listener, (taken, posts)) = (TcpListener::bind("127.0.0.1:0").unwrap(), mpsc::channel());
    let address = listener.local_addr().unwrap();
    thread::spawn(move || {
        for (index, stream) in listener.incoming().enumerate() {
            let (mut stream, mut head) = (BufReader::new(stream.unwrap()), String::new());
            while stream.read_line(&mut head).unwrap() > 2 {}
            let length = head
                .lines()
                .find_map(|line| line.strip_prefix("content-length: "));
            let body = stream.by_ref().take(length.unwrap().parse().unwrap());
            let body = serde_json::from_reader(body).unwrap();
            let status = if index < refusals { 500 } else { 200 };
            write!(
                stream.get_mut(),
                "HTTP/1.1 {status} \r\ncontent-length: 0\r\n\r\n"
            )
            .unwrap();
            if status == 200 && taken.send((head, body)).is_err() {
                return;
            }
        }
    });
    (address, posts)
}

fn alarm_in_file(station: &Station, event: &str) -> Value {
    eventually(event, || {
        let text = fs::read_to_string(station.path("alarms; $HOME")).ok()?;
        let mut alarms = text.lines().flat_map(serde_json::from_str::<Value>);
        alarms.find(|alarm| alarm["event"] == event)
    })
}

#[test]
fn a_fault_and_its_end_reach_a_command_and_a_url_that_was_down_and_the_heartbeat_pauses() {
    let ((server, posts), (monitor, beats)) = (web_server(1), web_server(0));
    let station = Station::start(&format!(
        "[alarm]\n{APPEND_TO_FILE}\nurl = 'http://{server}/secret?a=b'\n\
         authorization = 'Bearer token'\nheartbeat_url = 'http://{monitor}/'\nheartbeat_seconds = 1"
    ));
    let (head, beat) = beats.recv_timeout(TIMEOUT).unwrap();
    assert!(
        beat["event"] == "heartbeat" && !head.contains("token"),
        "{head}{beat}"
    );
    let lock = rusqlite::Connection::open(station.path("pagerd.db")).unwrap();
    lock.execute_batch("BEGIN EXCLUSIVE").unwrap();
    assert_eq!(station.connect().ask("8:refused")["ok"], false);

    let cause = alarm_in_file(&station, "unhealthy")["cause"].clone();
    assert!(
        cause.to_string().contains("locked by another program"),
        "{cause}"
    );
    let warning = alarm_in_file(&station, "warning")["cause"].to_string();
    assert!(
        warning.contains("alarm.url") && warning.contains("500") && !warning.contains("secret"),
        "{warning}"
    );
    beats.try_iter().for_each(drop);
    let (head, post) = posts.recv_timeout(TIMEOUT).unwrap();
    assert!(
        head.starts_with("POST /secret?a=b ") && head.contains("Bearer token"),
        "{head}"
    );
    assert_eq!(
        (&post["event"], &post["cause"]),
        (&"unhealthy".into(), &cause)
    );
    assert!(
        beats
            .recv_timeout(std::time::Duration::from_millis(1500))
            .is_err()
    );

    drop(lock);
    assert_eq!(alarm_in_file(&station, "recovered")["cause"], cause);
    beats.recv_timeout(TIMEOUT).unwrap();
}

#[test]
fn an_alarm_that_the_command_refuses_holds_up_no_later_one() {
    let station = Station::start(
        r#"
        [alarm]
        command = ["sh", "-c", "grep '\"unhealthy' >> 'alarms; $HOME'"]
        [radio]
        file = "/dev/full"
        format = "raw"
        "#,
    );
    let mut sender = station.connect();
    assert_eq!(
        sender.ask(r#"{"ric":99999999,"priority":"urgent"}"#)["ok"],
        false
    );
    eventually("the warning to be refused", || {
        (sender.status()["warnings"]
            .to_string()
            .contains("alarm.command"))
        .then_some(())
    });
    sender.send("8:x");
    assert!(
        alarm_in_file(&station, "unhealthy")["cause"]
            .to_string()
            .contains("radio")
    );
}

#[test]
fn a_command_that_hangs_holds_up_neither_pages_nor_the_stop() {
    let mut station = Station::start(
        "[station]\nlong_inhibit_seconds = 1\n[alarm]\ncommand = ['sh', '-c', 'touch running; sleep 600']",
    );
    let mut sender = station.connect();
    sender.ask(r#"{"station":"inhibit"}"#);
    eventually("the command", || {
        station.path("running").exists().then_some(())
    });
    sender.ask(r#"{"station":"resume"}"#);
    let id = sender.send("8:all the same");
    assert_eq!(sender.wait(id)["state"], "aired");
    station.stop();
    station.logged("an alarm was not delivered before the stop");
}

#[test]
fn doctor_finds_a_missing_command_and_sends_a_test_only_when_asked() {
    let config = format!("[alarm]\n{APPEND_TO_FILE}\n[radio]");
    let station = Station::prepare("");
    let report = doctor(&station.path(""), "[alarm]\ncommand = ['tee -a alarms']");
    assert!(
        said(&report, "alarm", "failed").contains("is not a program"),
        "{report}"
    );
    let report = doctor(&station.path(""), &config);
    assert!(
        said(&report, "alarm", "ok").contains("--test-alarm"),
        "{report}"
    );
    assert!(!station.path("alarms; $HOME").exists());

    station.configure(&config);
    let mut command = pagerd();
    command.args(["doctor", "-c", "pagerd.toml", "--test-alarm"]);
    stdout(command.current_dir(station.path("")), b"");
    assert!(alarm_in_file(&station, "test")["cause"].is_string());
}
