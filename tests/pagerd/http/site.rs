//! A site from day to day: groups, diversions, rights, scheduled pages and the record.

use std::fs;

use rustix::process::Signal;
use serde_json::{Value, json};

use super::client::Client;
use crate::support::{Decoded, Station, eventually, pagerd, refusal, stdout};

const SHEET: &str = "Name;RIC;Sub-RIC;Type;Max characters;Groups\n\
                     Dr Núñez;8;;;;crash\nLab;16;;numeric;;crash\nBleep;24;;tone;;crash\n\
                     Short;32;;;16;crash\nEngine 1;40;B;;;\nEngine 2;40;C;;;\nSpare;48;;;;\n";

fn site(more: &str) -> Station {
    let mut station = Station::prepare(&format!("[directory]\nfile = 'pagers.csv'\n{more}"));
    fs::write(station.path("pagers.csv"), SHEET).unwrap();
    station.launch();
    station
}

fn history(station: &Station, flags: &[&str]) -> String {
    let mut command = pagerd();
    stdout(
        command
            .arg("history")
            .arg(station.path("pagerd.db"))
            .args(flags),
        b"",
    )
}

/// One field of each row.
fn column(station: &Station, flags: &[&str], field: &str) -> Vec<Value> {
    let lines = history(station, &[flags, &["--json"]].concat());
    let row = |line| serde_json::from_str::<Value>(line).unwrap()[field].clone();
    lines.lines().map(row).collect()
}

fn on_air(station: &mut Station) -> Vec<Decoded> {
    station.connect().drain();
    station.stop();
    let mut pages = station.on_air();
    pages.sort_by_key(|page| page.ric);
    pages
}

#[test]
fn a_mixed_group_is_alerted_whole_with_one_outcome_and_one_cancellation() {
    let mut station = site("groups.crash = { id = '222', priority = 'urgent', ttl_seconds = 90 }");
    let (client, mut line) = (Client::new(&station), station.connect());
    let id = line.send("222:Major incident 2222");
    let outcome = client
        .get(&format!("/api/pages/{}/group?wait=60", id + 1))
        .ok();
    assert_eq!(
        (&outcome["state"], &outcome["counts"]["aired"]),
        (&json!("aired"), &json!(6))
    );
    let page = line.wait(id);
    let fields = ["to", "name", "group", "priority", "ttl_seconds"].map(|it| page[it].clone());
    assert_eq!(
        json!(fields),
        json!(["222", "Dr Núñez", "crash", "urgent", 90.0])
    );
    client
        .delete(&format!("/api/pages/{id}/group"))
        .refused(409, "too late");

    line.ask(json!({ "station": "inhibit" }));
    let id = line.send("crash:1").to_string();
    let said = stdout(station.client("cancel").args([&id, "--group"]), b"");
    assert!(
        said.starts_with("group crash: 4 cancelled, of 4 pages"),
        "{said}"
    );
    assert!(
        line.ask("1011:typo")["warning"]
            .as_str()
            .unwrap()
            .contains("no pager in the directory")
    );
    line.ask(json!({ "cancel": 11 }));
    let page = Decoded::new;
    let parts = ["1/3 Major", "2/3 incident", "3/3 2222"].map(|text| page(32, 3, text));
    let others = [
        page(8, 3, "Major incident 2222"),
        page(16, 0, "2222"),
        page(24, 1, ""),
    ];
    assert_eq!(on_air(&mut station), [others, parts].concat());
}

#[test]
fn waiting_pages_and_repeats_follow_a_diversion_however_they_were_addressed() {
    let mut station = site("groups.engines = { ric = 56, members = ['Engine 1', 'Engine 2'] }");
    let mut line = station.connect();
    line.ask(json!({ "station": "inhibit" }));
    line.send(json!({ "to": "dr núñez", "text": "Ward 7", "repeats": 1, "repeat_seconds": 0 }));
    line.send(json!({ "ric": 8, "text": "Ring 12" }));
    line.send("40C:back");
    let divert =
        |station: &Station, words: &[&str]| stdout(station.client("divert").args(words), b"");
    assert!(divert(&station, &["8", "--to", "lab", "--until", "1h"]).contains("followed: 2"));
    assert!(refusal(station.client("divert").args(["Lab", "--to", "8"]), b"").contains("circle"));
    divert(&station, &["Engine 2", "--to", "Spare"]);
    assert!(divert(&station, &["Engine 2", "--lift"]).contains("followed: 1"));
    divert(&station, &["Engine 1", "--to", "Spare"]);
    station.end_with(Signal::KILL);
    station.launch();
    let mut line = station.connect();
    assert_eq!(line.ask("engines:Fire")["ids"].as_array().unwrap().len(), 2);
    line.ask(json!({ "station": "resume" }));
    let page = Decoded::new;
    let to_lab = [page(16, 0, "7"), page(16, 0, "12"), page(16, 0, "7")];
    let others = [
        page(40, 2, "back"),
        page(48, 3, "Fire"),
        page(56, 3, "Fire"),
    ];
    assert_eq!(on_air(&mut station), [to_lab, others].concat());
    assert_eq!(column(&station, &["--pager", "nunez"], "name"), ["Lab"; 3]);
    assert_eq!(
        column(&station, &["--events", "--kind", "lifted"], "detail"),
        ["the diversion of Engine 2"]
    );
}

#[test]
fn pages_by_name_follow_a_reload_or_a_restart_and_the_record_keeps_the_old_names() {
    let mut station = site("");
    let mut line = station.connect();
    let id = line.send("Dr Núñez:=1+1");
    line.wait(id);
    line.ask(json!({ "station": "inhibit" }));
    let [.., orphan, _] =
        ["Dr Núñez:name", "8:number", "Short:gone", "Spare:later"].map(|it| line.send(it));
    let sheet = SHEET
        .replace("Dr Núñez;8", "Dr Núñez;64")
        .replace("Short;32", "Night porter;8");
    fs::write(station.path("pagers.csv"), &sheet).unwrap();
    station.signal(Signal::HUP);
    station.logged("directory reloaded");
    let warning = line.ask(json!({ "status": orphan }))["warning"].to_string();
    assert!(warning.contains("keeps its RIC"), "{warning}");
    station.stop();
    fs::write(
        station.path("pagers.csv"),
        sheet.replace("Spare;48", "Spare;72"),
    )
    .unwrap();
    station.launch();
    station.connect().ask(json!({ "station": "resume" }));
    let csv = Client::new(&station)
        .get("/api/history/pages.csv?state=aired&pager=dr")
        .text;
    assert!(
        csv.contains(",Dr Núñez,Dr Núñez,,,,8,3,") && csv.contains(",'=1+1,"),
        "{csv}"
    );
    let aired = on_air(&mut station)
        .into_iter()
        .filter(|page| page.text != "=1+1");
    let expected = [(8, "number"), (32, "gone"), (64, "name"), (72, "later")];
    assert_eq!(
        Vec::from_iter(aired),
        expected.map(|(ric, text)| Decoded::new(ric, 3, text))
    );
    assert_eq!(
        column(&station, &["--ric", "8"], "name"),
        ["Dr Núñez", "Night porter"]
    );
    let events = history(&station, &["--events", "--kind", "reloaded"]);
    assert!(
        events.contains("from RIC 8 to RIC 64") && events.contains("from RIC 48 to RIC 72"),
        "{events}"
    );
}

#[test]
fn a_page_keeps_its_pager_its_options_and_its_key_through_diversions_and_reloads() {
    let mut station = site("groups.pair = ['Dr Núñez', 'Short']");
    let mut line = station.connect();
    let reload = |station: &Station, sheet: String, logged| {
        fs::write(station.path("pagers.csv"), sheet).unwrap();
        station.signal(Signal::HUP);
        station.logged(logged);
    };
    line.ask(json!({ "station": "inhibit" }));
    let keyed = json!({ "to": "Engine 1", "text": "once", "key": "k", "baud": 512 });
    let id = line.send(&keyed);
    for name in ["Dr Núñez", "Short", "Engine 1"] {
        line.ask(json!({ "divert": { "name": name, "to": "Spare" } }));
    }
    assert_eq!(line.ask(&keyed)["duplicate"], true);
    line.send(json!({ "to": "Spare", "text": "own", "key": "k" }));
    line.send(json!({ "to": "pair", "text": "both", "key": "k" }));
    line.send(json!({ "to": "Engine 2", "function": "B", "text": "lost" }));
    line.ask(json!({ "lift": "Dr Núñez" }));
    reload(
        &station,
        SHEET.replace("Engine 1", "Pump"),
        "directory reloaded",
    );
    let warnings = line.status()["warnings"].to_string();
    assert!(
        warnings.contains("Engine 1") && warnings.contains("has left"),
        "{warnings}"
    );
    station.stop();
    fs::write(
        station.path("pagers.csv"),
        SHEET.replace("Engine 1;40", "Engine 1;64"),
    )
    .unwrap();
    station.launch();
    let mut line = station.connect();
    line.ask(json!({ "lift": "Engine 1" }));
    let record = line.ask(json!({ "status": id }));
    assert_eq!(
        json!([record["ric"], record["baud"], record["origin"]]),
        json!([64, 512, null])
    );
    line.ask(json!({ "cancel": id }));
    line.ask(json!({ "station": "resume" }));
    let mut aired = on_air(&mut station);
    aired.sort();
    let expected = [
        (8, 3, "both"),
        (48, 3, "both"),
        (48, 3, "own"),
        (64, 1, "lost"),
    ];
    assert_eq!(
        aired,
        expected.map(|(ric, function, text)| Decoded::new(ric, function, text))
    );
}

#[test]
fn a_mistaken_diversion_costs_no_words_and_a_resend_adds_no_parts() {
    let mut station = site("");
    let mut line = station.connect();
    let text = "Do not give bed 4 any more morphine";
    let keyed =
        json!({ "to": "Spare", "text": text, "key": "k", "repeats": 1, "repeat_seconds": 0 });
    line.send(&keyed);
    line.ask(json!({ "station": "inhibit" }));
    line.send("40B:waits");
    for (name, to) in [("Spare", "Short"), ("Engine 1", "Bleep")] {
        line.ask(json!({ "divert": { "name": name, "to": to } }));
        assert_eq!(line.ask(&keyed)["duplicate"], true);
        line.ask(json!({ "lift": name }));
    }
    line.ask(json!({ "station": "resume" }));
    let expected = [(40, 1, "waits"), (48, 3, text), (48, 3, text)];
    assert_eq!(
        on_air(&mut station),
        expected.map(|(ric, function, text)| Decoded::new(ric, function, text))
    );
}

#[test]
fn an_alert_to_a_group_is_one_send_and_a_groups_repeats_are_counted() {
    let station = site("");
    let (client, mut line) = (Client::new(&station), station.connect());
    let id = line.send(json!({ "to": "crash", "text": "1", "repeats": 1, "repeat_seconds": 60 }));
    client.get(&format!("/api/pages/{id}/group?wait=60")).ok();
    for _ in 0..2 {
        let outcome = line.ask(json!({ "group_cancel": id }));
        assert_eq!(
            json!([outcome["counts"]["aired"], outcome["repeats"]["cancelled"]]),
            json!([4, 4])
        );
    }
    line.ask(json!({ "station": "inhibit" }));
    let alerts = json!({ "alerts": [{ "labels": { "alertname": "Fire" } }] });
    let ids = client.post("/api/alertmanager?to=crash", alerts).ok()["ids"].take();
    let outcome = line.ask(json!({ "group_cancel": ids[2] }));
    assert_eq!(outcome["counts"]["cancelled"], 4);
}

#[test]
fn senders_are_held_to_their_rights_and_the_log_says_who_did_what() {
    let station = site(
        "[senders]\nadmin = { secret = 'a', operator = true }\n\
         desk = { secret = 'd', switchboard = true }\nward = { secret = 'w', to = ['crash'] }",
    );
    let [admin, desk, ward] = ["a", "d", "w"].map(|it| Client::new(&station).with_secret(it));
    admin.post("/api/inhibit", "").ok();
    ward.post("/api/pages", json!({ "ric": 8 })).ok();
    for _ in 0..12 {
        ward.post("/api/pages", json!({ "to": "Spare" }))
            .refused(403, "may not page");
    }
    desk.post("/api/pages", json!({ "to": "Mrs Brown in bed 4" }))
        .refused(400, "Mrs Brown");
    assert_eq!(ward.get("/api/directory").ok()["total"], 5);
    desk.post("/api/resume", "").refused(403, "operator");
    desk.post("/api/diversions", json!({ "name": "Lab", "to": "Spare" }))
        .refused(403, "operator");
    assert_eq!(
        desk.get("/api/history/totals?by=sender").ok()["totals"][0]["queued"],
        1
    );
    desk.delete("/api/pages/1").ok();
    let mut station = station;
    station.stop();
    let by = |kind| column(&station, &["--events", "--kind", kind], "by");
    assert_eq!([by("inhibited"), by("cancelled")], [["admin"], ["desk"]]);
    assert!(!history(&station, &["--events"]).contains("Brown"));
    let refusals = column(&station, &["--events", "--sender", "ward"], "detail");
    assert_eq!(
        refusals[10..],
        ["forbidden: 2 more requests in the last minute"]
    );
}

#[test]
fn a_scheduled_page_airs_once_whatever_the_restarts() {
    let at = (jiff::Timestamp::now() - jiff::SignedDuration::from_mins(1)).strftime("%H:%M");
    let table = |to| {
        format!("[[scheduled_pages]]\nat = '{at}'\nzone = 'UTC'\nto = '{to}'\ntext = 'Test'\n")
    };
    let mut station = site(&table("Spare"));
    let await_pages = |station: &Station, count| {
        eventually("the scheduled page", || {
            (column(station, &["--state", "aired"], "id").len() >= count).then_some(())
        });
    };
    await_pages(&station, 1);
    station.stop();
    // The second table's page shows that the first has had its turn.
    station.configure(&format!(
        "[directory]\nfile = 'pagers.csv'\n{}{}",
        table("Spare"),
        table("Short")
    ));
    station.launch();
    await_pages(&station, 2);
    station.stop();
    assert_eq!(column(&station, &[], "name"), ["Spare", "Short"]);
}

#[test]
fn an_older_formats_pages_are_listed_with_no_names() {
    let station = Station::prepare("");
    fs::write(
        station.path("pagerd.db"),
        include_bytes!("../../fixtures/format-1.db"),
    )
    .unwrap();
    assert_eq!(
        column(&station, &["--since", "2020-01-01"], "name"),
        vec![Value::Null; 5]
    );
    assert_eq!(column(&station, &["--state", "cancelled"], "id"), [2]);
    assert_eq!(column(&station, &["--events"], "id").len(), 0);
}
