//! A line never overtakes a command before it.

use std::{io::Read, net::Shutdown, thread::sleep, time::Duration};

use serde_json::json;
use socket2::SockRef;

use crate::support::{Connection, Station, eventually};

fn held_page() -> serde_json::Value {
    let later = jiff::Timestamp::now() + jiff::SignedDuration::from_hours(1);
    json!({"ric": 8, "text": "held", "not_before": later})
}

fn accepted(observer: &mut Connection) -> u64 {
    observer.status()["counters"]["accepted"].as_u64().unwrap()
}

/// A sender whose `wait` for page 1 does not end by itself, with `behind` written after it.
fn waiting(station: &Station, behind: &str) -> Connection {
    let mut sender = station.connect();
    sender.write(format!("{}\n{{\"wait\":1}}\n{behind}", held_page()));
    assert_eq!(sender.reply()["id"], 1);
    sender
}

#[test]
fn a_page_takes_the_place_that_the_cancel_before_it_freed() {
    let station = Station::start("[schedule]\nqueue_limit = 1");
    let mut sender = station.connect();
    sender.write("{\"station\":\"inhibit\"}\n");
    let rounds = (1..=50).map(|id| format!("8:x\n{{\"cancel\":{id}}}\n"));
    sender.write(rounds.collect::<String>());
    assert_eq!(sender.reply()["inhibited"], true);
    for id in 1..=50 {
        let warning = "pages must wait, as the transmitter is inhibited";
        assert_eq!(
            sender.reply(),
            json!({"ok": true, "id": id, "warning": warning})
        );
        assert_eq!(sender.reply()["state"], "cancelled");
    }
    assert_eq!(sender.status()["counters"]["aired"], 0);
}

#[test]
fn no_command_sees_the_page_behind_it() {
    let station = Station::start("");
    let mut sender = station.connect();
    let round = |id| format!("{{\"status\":{id}}}\n{{\"station\":\"status\"}}\n8:x\n");
    sender.write((1..=50).map(round).collect::<String>());
    for id in 1..=50 {
        assert_eq!(sender.reply()["code"], "not_found");
        assert_eq!(sender.reply()["counters"]["accepted"], id - 1);
        assert_eq!(sender.reply()["id"], id);
    }
}

#[test]
fn what_follows_a_wait_waits_too_even_after_a_half_close() {
    let station = Station::start("");
    let mut sender = waiting(&station, "9:behind\n{\"station\":\"inhibit\"}\n");
    sender.0.get_ref().shutdown(Shutdown::Write).unwrap();
    sleep(Duration::from_millis(300));
    let mut observer = station.connect();
    assert_eq!(accepted(&mut observer), 1);
    assert_eq!(observer.status()["inhibited"], false);
    observer.ask(json!({"cancel": 1}));
    assert_eq!(sender.reply()["state"], "cancelled");
    assert_eq!(sender.reply()["id"], 2);
    assert_eq!(sender.reply()["inhibited"], true);
}

#[test]
fn a_sender_that_has_gone_ends_its_waits_and_its_pages_still_count() {
    let station = Station::start(
        "[listen]\nline = \"127.0.0.1:0\"\nmax_connections = 2\n\
         [senders.local]\nnetworks = ['127.0.0.1']\noperator = true",
    );
    let mut observer = station.connect();
    let sender = waiting(&station, &"9:behind\n{\"wait\":1}\n".repeat(100));
    // A reset, as when a process dies with replies unread.
    let linger = SockRef::from(sender.0.get_ref()).set_linger(Some(Duration::ZERO));
    linger.unwrap();
    drop(sender);
    eventually("the pages", || {
        (accepted(&mut observer) == 101).then_some(())
    });
    eventually("its place to be free", || {
        (station.connect().status()["ok"] == true).then_some(())
    });
}

#[test]
fn a_stop_answers_a_wait_and_refuses_the_page_behind_it() {
    let mut station = Station::start("");
    let mut sender = waiting(&station, "9:behind\n");
    station.stop();
    assert_eq!(sender.reply()["code"], "unavailable");
    assert_eq!(sender.reply()["code"], "unavailable");
    assert_eq!(sender.0.read(&mut [0]).unwrap(), 0);
    assert_eq!(station.logged("stopped")["queued"], 1);
}
