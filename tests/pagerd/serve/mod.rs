//! `pagerd serve` from a sender's socket to the decoded signal.

mod alarm;
mod backups;
mod connections;
mod fixtures;
mod guessing;
mod health;
mod licence;
mod life;
mod pipelining;
mod promises;
mod refusals;
mod reloading;
mod station_log;
mod stopping;

use std::process::Command;

use serde_json::json;

use crate::support::{Decoded, Station, eventually, multimon, refusal, stdout};

#[test]
fn multimon_reads_every_type_of_page_once_at_every_baud() {
    std::thread::scope(|scope| {
        for baud in [512, 1200, 2400] {
            scope.spawn(move || every_type_of_page(baud));
        }
    });
}

fn every_type_of_page(baud: u32) {
    let mut station = Station::start(&format!("[channel]\nbaud = {baud}"));
    let mut sender = station.connect();
    let mut expected = Vec::new();
    for frame in 0..8 {
        let (ric, priority) = (
            1_234_560 + frame,
            ["normal", "priority", "urgent"][frame as usize % 3],
        );
        let (alpha, function) = (
            &"Ward 7: call back"[..3 + frame as usize],
            1 + frame as u8 % 3,
        );
        for (page, decoded) in [
            (
                json!({"ric": ric, "text": alpha, "function": function, "priority": priority}),
                Decoded::new(ric, function, alpha),
            ),
            (
                json!({"ric": ric + 8, "text": "555-0123 U", "type": "numeric"}),
                Decoded::new(ric + 8, 0, "555-0123 U"),
            ),
            (json!({"ric": ric + 16}), Decoded::new(ric + 16, 1, "")),
        ] {
            sender.write(format!("{page}\n"));
            expected.push(decoded);
        }
    }
    for id in 1..=expected.len() {
        assert_eq!(sender.reply(), json!({"ok": true, "id": id}));
    }
    sender.drain();
    station.stop();
    let mut heard = multimon(&station.path("air.raw"), baud);
    heard.sort();
    expected.sort();
    assert_eq!(heard, expected, "{baud} baud");
}

#[test]
fn a_page_from_nc_shows_on_the_virtual_pager_and_is_confirmed() {
    let station = Station::start("[radio]");
    let port = station.address("line").port().to_string();
    let reply = stdout(
        Command::new("nc").args(["-N", "127.0.0.1", &port]),
        b"1234567:Hello\n",
    );
    assert_eq!(reply, "{\"ok\":true,\"id\":1}\n");
    let mut sender = station.connect();
    let heard = eventually("the confirmation", || {
        sender.ask(json!({"status": 1}))["heard"].as_bool()
    });
    assert!(heard);
    let shown = || {
        std::fs::read_to_string(station.path("stdout"))
            .ok()
            .filter(|text| text.ends_with('\n'))
    };
    assert_eq!(
        eventually("the display", shown),
        "pager 1234567, function 3: Hello\n"
    );
}

#[test]
fn the_log_has_delay_and_utilisation_but_text_only_when_asked() {
    for page_text in [false, true] {
        let station = Station::start(&format!(
            "[log]\nlevel = \"debug\"\nsummary_seconds = 1\npage_text = {page_text}"
        ));
        station.connect().send("8:private");
        let (page, packet) = (station.logged("page aired"), station.logged("packet sent"));
        // The lead, the preamble and a sync word come before the address.
        assert!(
            page["delay"].as_f64().unwrap() >= 0.25 + 608.0 / 1200.0 - 0.001,
            "{page}"
        );
        assert_eq!(
            (&page["packet"], &page["state"]),
            (&packet["packet"], &json!("aired"))
        );
        assert_eq!(
            (&packet["batches"], &packet["pages"], &packet["utilisation"]),
            (&json!(1), &json!(1), &json!(0.25))
        );
        eventually("a summary of it", || {
            station
                .log()
                .into_iter()
                .find(|line| line["message"] == "summary" && line["aired"] == 1)
        });
        assert_eq!(
            std::fs::read_to_string(station.path("log"))
                .unwrap()
                .contains("private"),
            page_text
        );
    }
}

#[test]
fn with_no_pages_the_radio_stays_off() {
    let mut station = Station::start(
        "[schedule]\nmode = \"interval\"\npacket_seconds = 1.4\n[log]\nsummary_seconds = 2",
    );
    station.logged("summary");
    station.stop();
    assert_eq!(station.path("air.raw").metadata().unwrap().len(), 0);
}

#[test]
fn an_urgent_page_passes_a_backlog_in_the_packet_on_the_air() {
    let mut station = Station::start("");
    let mut sender = station.connect();
    for ric in 1000..1200 {
        sender.send(format!("{ric}:{}", "x".repeat(80)));
    }
    station.logged("page aired");
    let urgent = sender.send(json!({"ric": 7, "text": "Arrest", "priority": "urgent"}));
    let before = sender.status()["packet"]["pages"]
        .as_array()
        .unwrap()
        .iter()
        .take_while(|page| page["id"] != urgent)
        .count();
    assert_eq!(sender.wait(urgent)["packet"], 1);
    station.stop();
    assert_eq!(
        station.on_air().iter().position(|page| page.ric == 7),
        Some(before)
    );
}

#[test]
fn send_waits_for_the_air_and_reports_changes_and_refusals() {
    let station = Station::start("");
    let reply = stdout(
        station
            .client("send")
            .args(["1234567", "50 µg", "--wait", "--json"]),
        b"",
    );
    let reply: serde_json::Value = serde_json::from_str(&reply).unwrap();
    assert_eq!(
        (&reply["ok"], &reply["state"]),
        (&json!(true), &json!("aired"))
    );
    assert!(
        reply["warning"]
            .as_str()
            .unwrap()
            .contains("transliterated")
    );
    assert_eq!(station.on_air(), [Decoded::new(1_234_567, 3, "50 ug")]);
    assert!(refusal(station.client("send").arg("4783424"), b"").contains("out of range"));
    assert!(
        stdout(station.client("status").arg("1"), b"").starts_with("page 1 to 1234567 aired after")
    );
    assert!(stdout(&mut station.client("status"), b"").contains("1 aired"));
}

#[test]
fn a_reload_takes_a_new_directory_and_keeps_the_old_over_a_broken_one() {
    let mut station = Station::prepare("[directory]\nfile = \"pagers.csv\"");
    let file = station.path("pagers.csv");
    std::fs::write(&file, "name,ric\nlab,8").unwrap();
    station.launch();
    for (rows, logged) in [
        ("lab;16", "directory reloaded"),
        ("lab;oops", "line 2: RIC \"oops\""),
    ] {
        std::fs::write(&file, format!("Name;RIC\r\n{rows}")).unwrap();
        station.signal(rustix::process::Signal::HUP);
        station.logged(logged);
        let mut sender = station.connect();
        let id = sender.send("Lab:results");
        assert_eq!(sender.ask(json!({"status": id}))["ric"], 16);
    }
}

#[test]
fn multimon_reads_the_morse_identification() {
    let mut station = Station::start("[identification]\ncallsign = \"VVV N0CALL\"\nwpm = 25");
    let mut sender = station.connect();
    let id = sender.send("8:first");
    sender.wait(id);
    station.stop();
    assert_eq!(station.on_air(), [Decoded::new(8, 3, "first")]);
    // multimon-ng's Morse decoder keys on level, so it must hear neither the page nor an abrupt end.
    let mut audio = std::fs::read(station.path("air.raw")).unwrap();
    let gap = audio
        .chunks(2000)
        .position(|chunk| chunk.iter().all(|&byte| byte == 0));
    audio.drain(..2000 * gap.unwrap());
    audio.resize(audio.len() + 44_100, 0);
    let morse = stdout(
        Command::new("multimon-ng").args([
            "-q", "-c", "-a", "MORSE_CW", "-d", "48", "-g", "48", "-t", "raw", "-",
        ]),
        &audio,
    );
    assert!(morse.contains("N0CALL"), "{morse}");
}
