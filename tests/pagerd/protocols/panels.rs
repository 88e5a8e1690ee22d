//! Panels on pseudo-terminals and over TCP. No outside ESPA, COMP or Scope sender exists, so these
//! play them by hand.

use std::io::Read;

use serde_json::{Value, json};

use super::{aired, health, tap::block};
use crate::support::{Cable, Connection, Decoded, Station, eventually};

const SELECT: &[u8] = b"\x041\x052\x05";

/// `|` stands for RS and `=` for US.
pub(super) fn espa(header: char, records: &str) -> Vec<u8> {
    let records = records.replace('|', "\x1e").replace('=', "\x1f");
    let content = format!("{header}\x02{records}\x03");
    let check = content.bytes().fold(0, |sum, byte| sum ^ byte);
    [&[1], content.as_bytes(), &[check]].concat()
}

fn on_a_cable(table: &str) -> (Station, Cable) {
    let mut station = Station::prepare(&format!("[serial.panel]\ndevice = \"tty\"\n{table}"));
    let cable = Cable::plug_in(&station.path("tty"));
    station.launch();
    (station, cable)
}

/// The answer to one block.
fn call(cable: &Cable, block: &[u8]) -> Vec<u8> {
    cable.write(SELECT);
    assert_eq!(cable.expect([6]), [6]);
    cable.write([block, b"\x041\x05\x04"].concat());
    let mut answer = [0; 2];
    let count = cable.near.read(&mut answer).unwrap();
    answer[..count].into()
}

fn link_once(station: &Station, holds: impl Fn(&Value) -> bool) -> Value {
    let mut operator = station.connect();
    eventually("the link's state", || {
        Some(operator.status()["links"][0].take()).filter(&holds)
    })
}

#[test]
fn an_espa_panel_calls_resets_and_is_told_of_a_full_queue() {
    let (station, cable) = on_a_cable(
        "protocol = 'espa'\nespa.beep_codes = { 1 = 'C' }\n[schedule]\nqueue_limit = 3\n\
         [senders.panel]\nmax_priority = 'priority'",
    );
    let mut operator = station.connect();
    operator.ask(json!({"station": "inhibit"}));
    for (records, answer) in [
        ("1=nobody|2=Bed 4", "3\x15"),
        ("1=8|2=Bed 4|5=3", "\x06"),
        ("1=8|2=Bed 7", "\x06"),
        ("1=9|2=Bed 9", "\x06"),
        ("1=10|2=no room", "2\x15"),
        ("1=8|2=Bed 4|4=1", "\x06"),
        ("1=8|2=Bed 5|4=1", "\x06"),
        ("1=9|4=1", "\x06"),
        ("1=1234567|2=Bed z|3=1|6=1", "\x06"),
    ] {
        assert_eq!(
            call(&cable, &espa('1', records)),
            answer.as_bytes(),
            "{records}"
        );
    }
    let page = operator.ask(json!({"status": 4}));
    assert_eq!(
        [&page["sender"], &page["via"], &page["priority"]],
        ["panel", "espa", "priority"]
    );
    assert_eq!(
        page["warning"],
        "the priority was lowered from urgent to this sender's highest, priority"
    );
    assert_eq!(station.logged("lowered from urgent")["id"], 4);
    assert_eq!(
        operator.status()["links"][0]["refusals"][1]["code"],
        "unknown_pager"
    );
    operator.ask(json!({"station": "resume"}));
    assert_eq!(
        aired(station),
        [
            Decoded::new(8, 3, "Bed 7"),
            Decoded::new(1_234_567, 2, "Bed z")
        ]
    );
}

#[test]
fn a_reset_for_a_diverted_pager_spares_its_covers_own_call() {
    let (mut station, cable) =
        on_a_cable("protocol = 'espa'\n[directory]\npagers = { anna.ric = 8, spare.ric = 16 }");
    let mut operator = station.connect();
    operator.ask(json!({"station": "inhibit"}));
    operator.ask(json!({"divert": {"name": "anna", "to": "spare"}}));
    for records in ["1=8|2=Arrest", "1=16|2=Arrest"] {
        assert_eq!(call(&cable, &espa('1', records)), [6]);
    }
    station.stop();
    station.launch();
    assert_eq!(call(&cable, &espa('1', "1=8|4=1")), [6]);
    let states = [1, 2].map(|id| station.connect().ask(json!({ "status": id }))["state"].take());
    assert_eq!(states, ["cancelled", "queued"]);
}

#[test]
fn a_reset_after_a_restart_cancels_its_own_call_and_no_other() {
    let (mut station, cable) = on_a_cable(
        "protocol = 'espa'\nencoding = 'german'\n[directory]\ngroups.crash = ['anna', 'bleep']\n\
         pagers = { anna.ric = 8, bleep = { ric = 9, type = 'tone' }, solo.ric = 10 }",
    );
    station.connect().ask(json!({"station": "inhibit"}));
    let send = |blocks: &[&str]| {
        for records in blocks {
            assert_eq!(call(&cable, &espa('1', records)), [6], "{records}");
        }
    };
    send(&[
        "1=crash|2=T}r 4",
        "1=crash|2=T}r 7",
        "1=anna|2=Bed 1|5=2",
        "1=solo|2=Bed 2",
        "1=bleep|2=Bed 3",
    ]);
    station.stop();
    station.launch();
    send(&[
        "1=crash|2=T}r 4|4=1",
        "1=8|2=Bed 1|4=1",
        "1=solo|4=1",
        "1=bleep|2=Bed 9|4=1",
        "1=anna|4=1",
    ]);
    let mut operator = station.connect();
    let waiting = (1..=7).filter(|id| operator.ask(json!({ "status": id }))["state"] == "queued");
    assert_eq!(waiting.collect::<Vec<_>>(), [3, 4, 7]);
    assert_eq!(operator.ask(json!({"status": 3}))["text"], "Tur 7");
}

#[test]
fn a_call_is_cut_to_fit_its_channel_and_its_reset_cancels_no_other_that_was_cut_alike() {
    let (mut station, cable) = on_a_cable(
        "protocol = 'espa'\n[schedule]\nmax_page_seconds = 0.4\n[senders.panel]\nmax_priority = 'normal'",
    );
    station.connect().ask(json!({"station": "inhibit"}));
    let call_for =
        |bed: &str| format!("1=8|2=Cardiac arrest in the east wing, on ward 7, in bed {bed}");
    assert_eq!(call(&cable, &espa('1', &call_for("4"))), [6]);
    station.logged("a text was cut");
    station.stop();
    station.launch();
    assert_eq!(call(&cable, &espa('1', &call_for("5|4=1"))), [6]);
    let mut operator = station.connect();
    let page = operator.ask(json!({"status": 1}));
    assert_eq!(
        [&page["state"], &page["text"]],
        ["queued", "Cardiac arrest in the east wing, on..."]
    );

    // A call that would have been lowered was still meant as urgent.
    assert_eq!(call(&cable, &espa('1', "1=nobody|6=1")), b"3\x15");
    eventually("the warning", || {
        let warnings = operator.status()["warnings"].to_string();
        warnings
            .contains("an urgent page from panel was refused")
            .then_some(())
    });
}

#[test]
fn as_espa_control_station_over_tcp_pagerd_reports_that_a_call_has_aired() {
    let station = Station::start(
        "[listen]\nline = '127.0.0.1:0'\nespa = '127.0.0.1:0'\n\
         [espa]\ncontrol_station = 'pagerd'\npoll_seconds = 0.05\nreport_status = true",
    );
    let mut panel = Connection::open(station.address("espa"));
    let mut exchange = |bytes: &[u8], length| {
        panel.write(bytes);
        let mut answer = vec![0; length];
        panel.0.read_exact(&mut answer).unwrap();
        answer
    };
    assert_eq!(exchange(b"", 2), b"1\x05");
    assert_eq!(exchange(b"2\x05", 1), [6]);
    assert_eq!(exchange(&espa('1', "1=1234567|2=Bed 4"), 1), [6]);
    let (paged, mut reply) = (espa('2', "1=1234567|7=3"), &b"\x04"[..]);
    assert_eq!(paged.last(), Some(&0x28));
    eventually("the status", || {
        if exchange(std::mem::replace(&mut reply, b"\x04"), 2) == b"1\x05" {
            return None;
        }
        assert_eq!(exchange(b"", 2), b"1\x05");
        let status = exchange(&[6], paged.len());
        assert_eq!(exchange(&[6], 1), [4]);
        reply = b"";
        (status == paged).then_some(())
    });
    assert_eq!(
        station.connect().ask(json!({"status": 1}))["state"],
        "aired"
    );

    let mut browser = Connection::open(station.address("espa"));
    browser.write([b"POST / HTTP/1.1\r\n\r\n", &espa('1', "1=8|2=forged")[..]].concat());
    let _ = browser.0.read_to_end(&mut Vec::new());
    assert_eq!(aired(station), [Decoded::new(1_234_567, 3, "Bed 4")]);
}

#[test]
fn tap_in_7e1_goes_on_after_a_call_has_ended() {
    let (station, cable) = on_a_cable("protocol = 'tap'\nbaud = 300\nframing = '7E1'");
    let even = |text: &str| -> Vec<u8> {
        text.bytes()
            .map(|byte| byte | (byte.count_ones() as u8 & 1) << 7)
            .collect()
    };
    for text in ["one", "two"] {
        cable.write(even(&format!(
            "\r\x1bPG1any\r{}\x04\r",
            block(&format!("8\r{text}\r\x03"))
        )));
        cable.expect(even("queued\r\x06\r\x1b\x04\r"));
    }
    assert_eq!(
        aired(station),
        [Decoded::new(8, 3, "one"), Decoded::new(8, 3, "two")]
    );
}

#[test]
fn a_page_that_cannot_be_refused_is_logged_counted_and_shown() {
    let (station, cable) = on_a_cable("protocol = 'comp2'");
    cable.write("nobody\rBed <4>\r8B\rBed 5\r");
    let link = link_once(&station, |link| link["refused"] == 1);
    let refusal = &link["refusals"][0];
    assert_eq!(
        [&refusal["to"], &refusal["text"], &refusal["code"]],
        ["nobody", "Bed <4>", "unknown_pager"]
    );
    assert_eq!(station.logged("refused a page")["text"], Value::Null);
    station.logged("page aired");
    assert_eq!(
        station.connect().status()["counters"]["refused"]["unknown_pager"],
        1
    );
    assert_eq!(aired(station), [Decoded::new(8, 1, "Bed 5")]);
}

#[test]
fn a_port_that_is_missing_or_vanishes_is_a_fault_until_it_is_back() {
    let station = Station::start("[serial.panel]\ndevice = 'tty'\nprotocol = 'scope'");
    for text in ["one", "two"] {
        link_once(&station, |link| link["fault"].is_string());
        assert!(health(&station).contains("a link to a sender has a fault"));
        let cable = Cable::plug_in(&station.path("tty"));
        link_once(&station, |link| link["fault"].is_null());
        assert!(health(&station).contains("\"ok\":true"));
        cable.write(format!("A0000008D{text}\r"));
        cable.expect("Page Queued Okay\r\n");
    }
    assert_eq!(
        aired(station),
        [Decoded::new(8, 3, "one"), Decoded::new(8, 3, "two")]
    );
}

#[test]
fn a_supervised_link_that_falls_silent_pages_someone() {
    let (station, cable) =
        on_a_cable("protocol = 'comp1'\nto = '8'\nsilence_seconds = 1\nalert = '16'");
    let mut operator = station.connect();
    station.logged("page aired");
    assert_eq!(operator.status()["healthy"], false);
    assert_eq!(operator.wait(1)["priority"], "urgent");
    eventually("the page that it is back", || {
        cable.write("\r\n");
        (operator.ask(json!({"status": 2}))["ok"] == true).then_some(())
    });
    cable.write("FIRE ZONE 4\r\n");
    eventually("the call", || {
        (operator.status()["counters"]["accepted"].as_u64() >= Some(3)).then_some(())
    });
    let aired = aired(station);
    for (ric, text) in [
        (8, "FIRE ZONE 4"),
        (16, "The link panel is dead: its calls are not being paged"),
        (16, "The link panel works again"),
    ] {
        assert!(aired.contains(&Decoded::new(ric, 3, text)), "{aired:?}");
    }
}

#[test]
fn endless_junk_on_a_line_costs_no_memory_and_spoils_no_later_call() {
    use rand::{Rng, SeedableRng};

    let (station, cable) = on_a_cable("protocol = 'espa'");
    let mut junk = vec![0; 1 << 18];
    rand_chacha::ChaCha8Rng::seed_from_u64(1).fill_bytes(&mut junk);
    let before = station.memory("VmRSS");
    let good = [b"\x04\x04", SELECT, &espa('1', "1=8|2=good")].concat();
    cable.write([&junk[..], &[1], &vec![b'x'; 16 << 20], &good].concat());
    station.logged("page aired");
    assert!(station.memory("VmRSS") < before + 12.0);
    assert_eq!(aired(station), [Decoded::new(8, 3, "good")]);
}
