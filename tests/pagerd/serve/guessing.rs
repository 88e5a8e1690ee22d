//! Wrong secrets are slowed across connections and protocols. A busy machine only slows them more.

use std::time::{Duration, Instant};

use super::connections::{PROTOCOLS, SENDERS, log_in, login, offer, welcome};
use crate::support::{Connection, Station, eventually};

const PAUSE: Duration = Duration::from_millis(500);

fn guess(station: &Station, count: usize) -> Vec<Connection> {
    let guesses = PROTOCOLS.iter().cycle().zip(0..count);
    guesses
        .map(|(protocol, number)| offer(station, protocol, 2, &format!("guess-{number}")))
        .collect()
}

fn refusals(station: &Station) -> usize {
    let is_refusal = |line: &&serde_json::Value| {
        line["message"] == "login failed" || line["message"] == "login refused"
    };
    station.log().iter().filter(is_refusal).count()
}

#[test]
fn parallel_connections_on_every_port_guess_no_faster_than_one() {
    let station = Station::start(SENDERS);
    let start = Instant::now();
    for mut guesser in guess(&station, 8) {
        guesser.expect("the secret is wrong");
    }
    assert!(start.elapsed() >= 8 * PAUSE);
}

#[test]
fn after_a_wrong_secret_a_right_one_is_not_answered_at_once_either() {
    let station = Station::start(SENDERS);
    for protocol in PROTOCOLS {
        let start = Instant::now();
        let before = refusals(&station);
        // The second guess is checked as the first is answered.
        let _guessers = ["a", "b"].map(|n| offer(&station, "line", 2, &(n.to_owned() + protocol)));
        eventually("a refusal", || (refusals(&station) > before).then_some(()));
        log_in(&station, protocol, 2, "desk");
        assert!(start.elapsed() >= 2 * PAUSE);
        eventually("both", || (refusals(&station) == before + 2).then_some(()));
    }
}

#[test]
fn guesses_hold_up_neither_other_addresses_nor_those_logged_in_and_do_not_wait_for_ever() {
    let station = Station::start(SENDERS);
    let [mut line, mut http] = ["line", "http"].map(|port| log_in(&station, port, 2, "ward"));
    // These would take 100 s, and a login waits for 20 s at most.
    let _guessers = guess(&station, 200);
    station.logged("login failed");
    line.send("8:still served");
    http.write(login("http", "ward"));
    http.expect(welcome("http"));
    for protocol in PROTOCOLS {
        log_in(&station, protocol, 3, "desk");
    }
    assert!(refusals(&station) < 30);
    station.logged("login not checked");
}

#[test]
fn a_long_secret_never_waits_behind_guesses_from_its_own_address() {
    let secret = "0123456789abcdefghij";
    let station = Station::start(&format!("[senders.desk]\nsecret = \"{secret}\""));
    let _guessers = guess(&station, 200);
    station.logged("login failed");
    for protocol in ["line", "tap", "http"] {
        log_in(&station, protocol, 2, secret);
    }
    assert!(refusals(&station) < 30);
}

#[test]
fn many_senders_with_one_stale_secret_do_not_hold_up_their_address() {
    let station = Station::start(SENDERS);
    let _stale = [(); 100].map(|()| offer(&station, "http", 2, "stale"));
    station.logged("login refused");
    log_in(&station, "line", 2, "desk");
    eventually("all to be refused", || {
        (refusals(&station) == 100).then_some(())
    });
    assert!(
        !serde_json::json!(station.log())
            .to_string()
            .contains("not checked")
    );
}
