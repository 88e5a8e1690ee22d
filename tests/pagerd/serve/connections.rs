//! No crowd of connections shuts another sender out.

use crate::support::{Connection, Station, raise_file_limit, refusal};

pub(super) const PROTOCOLS: [&str; 4] = ["line", "snpp", "tap", "http"];

/// Each secret is its sender's name.
pub(super) const SENDERS: &str = r#"[senders]
    desk = { secret = "desk", operator = true, networks = ["127.0.0.0/29"] }
    ward = { secret = "ward", networks = ["127.0.0.0/29"] }
    gateway = { networks = ["127.0.0.5"] }"#;
const BARRED: u8 = 66;

/// Connects from 127.0.0.`host` and offers the secret.
pub(super) fn offer(station: &Station, protocol: &str, host: u8, secret: &str) -> Connection {
    let mut connection = Connection::open_from(host, station.address(protocol));
    connection.write(login(protocol, secret));
    connection
}

pub(super) fn login(protocol: &str, secret: &str) -> String {
    match protocol {
        "line" => format!("{{\"login\":\"{secret}\"}}\n"),
        "snpp" => format!("LOGI {secret} {secret}\r\n"),
        "tap" => format!("\x1bPG1{secret}\r"),
        _ => format!("GET /api/sender HTTP/1.1\r\nAuthorization: Bearer {secret}\r\n\r\n"),
    }
}

pub(super) fn welcome(protocol: &str) -> &'static str {
    match protocol {
        "snpp" => "250 logged in",
        "tap" => "110 1.8",
        _ => "\"ok\":true",
    }
}

pub(super) fn log_in(station: &Station, protocol: &str, host: u8, secret: &str) -> Connection {
    let mut connection = offer(station, protocol, host, secret);
    connection.expect(welcome(protocol));
    connection
}

fn assert_served(connection: &mut Connection, protocol: &str, secret: &str) {
    connection.write(login(protocol, secret));
    connection.expect(welcome(protocol));
}

fn silent(station: &Station, protocol: &str, host: u8, count: usize) -> Vec<Connection> {
    let address = station.address(protocol);
    (0..count)
        .map(|_| Connection::open_from(host, address))
        .collect()
}

fn config(limits: &str) -> String {
    let ports = PROTOCOLS.map(|protocol| format!("{protocol} = \"127.0.0.1:0\"\n"));
    format!("{SENDERS}\n[listen]\n{}{limits}", ports.concat())
}

#[test]
fn two_thousand_silent_connections_do_not_lock_the_operator_out() {
    raise_file_limit();
    let station = Station::start(SENDERS);
    for protocol in PROTOCOLS {
        let mut slow = Connection::open_from(2, station.address(protocol));
        let mut crowd = silent(&station, protocol, BARRED, 2000);
        log_in(&station, protocol, 1, "desk");
        assert_served(&mut slow, protocol, "ward");
        crowd[0].expect("has made room for another");
    }
}

#[test]
fn with_no_senders_leaked_connections_make_room_and_a_wait_stays() {
    raise_file_limit();
    let station = Station::start("");
    let mut waiting = station.connect();
    waiting.ask(r#"{"station":"inhibit"}"#);
    waiting.write("8:first\n{\"wait\":1}\n");
    assert_eq!(waiting.reply()["id"], 1);
    let mut stream = Connection::open(station.address("http"));
    stream.write("GET /api/events HTTP/1.1\r\nHost: localhost\r\n\r\n");
    stream.expect("event: status");
    for (protocol, request, answer) in [
        ("line", "9:x\n", "\"ok\":true"),
        ("snpp", "PAGE 9\r\n", "250"),
        ("tap", "\x1bPG1\r", "110 1.8"),
        (
            "http",
            "GET /api/sender HTTP/1.1\r\nHost: localhost\r\n\r\n",
            "\"ok\":true",
        ),
    ] {
        let _leaked = silent(&station, protocol, 1, 2000);
        let mut sender = Connection::open(station.address(protocol));
        sender.write(request);
        sender.expect(answer);
    }
    let mut operator = station.connect();
    let warnings = operator.status()["warnings"].to_string();
    assert!(warnings.contains("the limit is 2000"), "{warnings}");
    operator.ask(r#"{"cancel":1}"#);
    assert_eq!(waiting.reply()["state"], "cancelled");
    stream.expect("\"state\":\"cancelled\"");
}

#[test]
fn silent_connections_do_not_lock_the_operator_out_under_a_low_file_limit() {
    raise_file_limit();
    let mut station = Station::prepare(SENDERS);
    let (serve, mut limited) = (station.serve(), std::process::Command::new("prlimit"));
    limited.arg("--nofile=256").arg(serve.get_program());
    limited.args(serve.get_args()).current_dir(station.path(""));
    station.launch_as(limited);
    station.logged("each port takes 32 connections and not 2000");
    let _crowds = PROTOCOLS.map(|protocol| silent(&station, protocol, BARRED, 300));
    for protocol in PROTOCOLS {
        log_in(&station, protocol, 1, "desk");
    }
}

#[test]
fn a_crowd_at_the_operators_own_address_does_not_lock_the_operator_out() {
    for limit in ["", "_per_address", "_before_login"] {
        let station = Station::start(&config(&format!("max_connections{limit} = 10")));
        for protocol in PROTOCOLS {
            let mut earlier = log_in(&station, protocol, 1, "ward");
            let mut crowd = silent(&station, protocol, 1, 30);
            log_in(&station, protocol, 1, "desk");
            assert_served(&mut earlier, protocol, "ward");
            crowd[19].expect("has made room for another");
        }
    }
}

#[test]
fn a_sender_that_holds_every_connection_does_not_lock_the_operator_out() {
    let station = Station::start(&config("max_connections = 10"));
    for protocol in PROTOCOLS {
        let mut greedy = [(); 10].map(|()| log_in(&station, protocol, 1, "ward"));
        offer(&station, protocol, 1, "ward").expect("too many connections: the limit is 10");
        log_in(&station, protocol, 1, "desk");
        assert_served(&mut greedy[0], protocol, "ward");
    }
}

#[test]
fn a_sender_with_no_secret_at_the_operators_address_does_not_lock_the_operator_out() {
    let station = Station::start(&config("max_connections = 10"));
    let _greedy = silent(&station, "line", 5, 10);
    let mut excess = Connection::open_from(5, station.address("line"));
    let refused = excess.ask("8:x");
    assert_eq!(refused["error"], "too many connections: the limit is 10");
    let status = log_in(&station, "line", 5, "desk").status();
    assert_eq!(status["counters"]["accepted"], 0);
}

#[test]
fn an_address_or_a_sender_past_its_limit_is_told_which() {
    let limits = "max_connections_per_address = 2\nmax_connections_per_sender = 3";
    let station = Station::start(&config(limits));
    for protocol in PROTOCOLS {
        let _held = [1, 1, 2].map(|host| log_in(&station, protocol, host, "ward"));
        silent(&station, protocol, 1, 1)[0].expect("from this address: the limit is 2");
        offer(&station, protocol, 3, "ward").expect("of this sender: the limit is 3");
        log_in(&station, protocol, 3, "desk");
    }
}

#[test]
fn behind_a_proxy_every_place_can_be_used_by_one_sender_that_logs_in_late() {
    raise_file_limit();
    let station = Station::start(SENDERS);
    for connection in &mut silent(&station, "line", 1, 2000) {
        assert_served(connection, "line", "ward");
    }
}

#[test]
fn a_connection_limit_out_of_range_is_named() {
    for (key, value) in [
        ("per_address", 0),
        ("per_sender", 2001),
        ("before_login", 0),
    ] {
        let station = Station::prepare(&config(&format!("max_connections_{key} = {value}")));
        let cause = format!("max_connections_{key} is {value}, but it must be from 1 to 2000");
        assert!(refusal(&mut station.serve(), b"").contains(&cause));
    }
}
