//! FLEX from `encode`, `serve` and the test set, judged by multimon-ng.

use std::fs;

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::support::{
    Connection, Etcd, FlexLine, Station, eventually, json, multimon_flex, pagerd, refusal, run,
    stdout,
};

const MODES: [&str; 4] = ["1600/2", "3200/2", "3200/4", "6400/4"];

fn text_to(pages: &[FlexLine], capcode: u64) -> Option<String> {
    let own = pages.iter().filter(|page| page.capcode == capcode);
    own.map(|page| page.text.clone())
        .reduce(|text, more| text + &more)
}

#[test]
fn multimon_reads_every_kind_of_page_in_every_mode_at_its_true_time() {
    let (folder, long) = (TempDir::new().unwrap(), "Long-text-".repeat(60));
    let pages = [
        json!({ "capcode": 1234567, "text": "Hello" }),
        json!({ "capcode": 123456789, "text": "Long address", "priority": "urgent" }),
        json!({ "capcode": 1004, "text": "0123456789", "type": "numeric" }),
        json!({ "capcode": 8 }),
        json!({ "capcode": 77, "text": long }),
    ];
    let (input, path) = (json!(pages).to_string(), folder.path().join("air.raw"));
    for mode in MODES {
        let flags = ["--protocol", "flex", "--flex-mode", mode, "--collapse", "4"];
        stdout(
            pagerd().arg("encode").args(flags).arg("-o").arg(&path),
            input.as_bytes(),
        );
        let heard = multimon_flex(&path);
        for page in &pages {
            let capcode = page["capcode"].as_u64().unwrap();
            let text = page["text"].as_str().unwrap_or_default();
            assert_eq!(text_to(&heard, capcode).as_deref(), Some(text), "{mode}");
            let first = heard.iter().find(|it| it.capcode == capcode).unwrap();
            assert_eq!(first.frame, capcode / 16 % 16, "{mode}");
        }
        let seconds = fs::metadata(&path).unwrap().len() as f64 / 44_100.0;
        let frames = 1 + heard.last().unwrap().frame;
        assert!(
            (seconds - 0.104 - 1.875 * frames as f64).abs() < 0.001,
            "{seconds} s"
        );
    }
}

#[test]
fn encode_refuses_what_flex_cannot_carry() {
    let long = |kind, text: String| json!({ "capcode": 8, "type": kind, "text": text }).to_string();
    for (flags, page, cause) in [
        (
            "",
            "2000000:Hi".to_owned(),
            "line 1: capcode 2000000 is reserved",
        ),
        ("", "4297068543:Hi".into(), "from 1 to 4297068542"),
        ("", r#"{"ric":8}"#.into(), "give it a \"capcode\""),
        ("", r#"{"capcode":8,"function":2}"#.into(), "no function"),
        ("", long("numeric", "1".repeat(42)), "42 digits"),
        (
            "",
            long("alpha", "x".repeat(4032)),
            "allows 4031 characters",
        ),
        (
            "--baud 512",
            "8:Hi".into(),
            "--baud needs --protocol pocsag",
        ),
        ("--flex-mode 1600/4", "8:Hi".into(), "3200/4 or 6400/4"),
        ("--collapse 8", "8:Hi".into(), "from 0 to 7"),
        (
            "--packer a1",
            "8:Hi".into(),
            "schedule.packer is for POCSAG",
        ),
    ] {
        let mut command = pagerd();
        command.args(["encode", "--codewords", "--protocol", "flex"]);
        let message = refusal(command.args(flags.split_whitespace()), page.as_bytes());
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn a_configuration_that_mixes_the_protocols_up_is_refused() {
    let flex = "[channel]\nprotocol = 'flex'\nfrequency_hz = 440000000\n";
    for (config, cause) in [
        (
            "[channel]\ncollapse = 2".to_owned(),
            "channel.collapse is for FLEX",
        ),
        (format!("{flex}baud = 1200"), "channel.baud is for POCSAG"),
        (
            format!("{flex}[radio]\nmmdvm = 'tty'"),
            "modem cannot send FLEX",
        ),
        (
            format!("{flex}[[time_pages]]\npager = 'skyper'"),
            "time pages are for POCSAG",
        ),
        (
            format!("{flex}[directory.pagers]\na.ric = 8"),
            "ric is for POCSAG",
        ),
        (
            "[directory.pagers]\na.capcode = 8".into(),
            "capcode is for FLEX",
        ),
        (
            format!("{flex}[directory.pagers]\na = {{ capcode = 8, frame = 128 }}"),
            "from 0 to 127",
        ),
        (
            format!("{flex}[directory.pagers]\na.capcode = 8\nb = {{ capcode = 8, frame = 1 }}"),
            "has the same capcode with another frame",
        ),
        (
            format!("{flex}sync_seconds = 60\n[schedule]\nslots = '0'"),
            "slots can keep frames 102 s apart",
        ),
        (
            format!("{flex}[identification]\ncallsign = 'A'\nric = 8"),
            "identification.capcode",
        ),
        (
            format!("{flex}collapse = 2\n[schedule]\nslots = '0'"),
            "collapse of 0 or 1",
        ),
        (
            format!("{flex}resync = true\n[schedule]\nslots = '048C'"),
            "slots must allow longer transmissions",
        ),
        (
            format!("{flex}sync_seconds = 60\n[schedule]\nduty_cycle = 0.05"),
            "0.064 or more",
        ),
    ] {
        let message = refusal(&mut Station::prepare(&config).serve(), b"");
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn waiting_pages_outlast_a_restart_and_air_on_the_clock_where_the_directory_says() {
    let mut station = Station::prepare(
        "[channel]\nprotocol = 'flex'\nflex_mode = '6400/4'\ncollapse = 1\n\
         [channels.old]\nradio.file = 'old.raw'\n[directory]\nfile = 'pagers.csv'",
    );
    let sheet = "Name,Capcode,Frame,Phase,Channel,Groups\nanna,4783424,5,c,,all\nben,16,,,,all\nold,16,,,old,all\n";
    fs::write(station.path("pagers.csv"), sheet).unwrap();
    station.launch();
    let mut line = station.connect();
    line.ask(json!({ "station": "inhibit" }));
    let to_all = json!({ "to": "all", "text": "Ward 4", "key": "k" });
    let first = line.send(&to_all);
    let mut snpp = Connection::open(station.address("snpp"));
    snpp.write("PAGE 1000000040\r\nMESS By number\r\nSEND\r\n");
    snpp.expect("queued");
    line.send("32:Listed while it waits");
    let refused = line.ask(json!({ "ric": 8 }))["error"].to_string();
    assert!(refused.contains("the channel main is FLEX"), "{refused}");
    station.stop();

    fs::write(station.path("pagers.csv"), format!("{sheet}new,32,1,d,,\n")).unwrap();
    station.launch();
    let mut line = station.connect();
    assert_eq!(line.ask(&to_all)["duplicate"], true);
    line.ask(json!({ "station": "resume" }));
    let [anna, _, old] = [0, 1, 2].map(|member| line.wait(first + member));
    let shown = |record: &Value| {
        json!(["protocol", "capcode", "ric", "function", "baud"].map(|it| &record[it]))
    };
    assert_eq!(shown(&anna), json!(["flex", 4783424, null, null, 6400]));
    assert_eq!(shown(&old), json!(["pocsag", null, 16, 3, 1200]));
    line.drain();
    station.stop();

    let mut heard = multimon_flex(&station.path("air.raw"));
    heard.sort_by_key(|page| page.capcode);
    let places = heard
        .iter()
        .map(|it| (it.capcode, it.frame % 2, &*it.phase, &*it.text));
    let expected = [
        (16, 1, "A", "Ward 4"),
        (32, 1, "D", "Listed while it waits"),
        (4_783_424, 1, "C", "Ward 4"),
        (1_000_000_040, 0, "C", "By number"),
    ];
    assert_eq!(Vec::from_iter(places), expected);
    let aired_at: jiff::Timestamp = anna["aired_at"].as_str().unwrap().parse().unwrap();
    let in_hour = aired_at.as_millisecond().rem_euclid(3_600_000);
    assert!(
        in_hour.abs_diff(1875 * heard[2].frame as i64) <= 5,
        "{aired_at}"
    );
}

#[test]
fn the_stations_receiver_hears_a_page_in_fragments() {
    let station = Station::start("[channel]\nprotocol = 'flex'\nflex_mode = '3200/4'\n[radio]");
    let mut line = station.connect();
    let id = line.send(format!("1234567:{}", "Bed 4. ".repeat(40)));
    let record = eventually("the page to be heard", || {
        Some(line.wait(id)).filter(|record| !record["heard"].is_null())
    });
    assert_eq!(record["heard"], true, "{record}");
    let packet = &line.status()["packet"];
    let slots = packet["pages"].as_array().unwrap().iter();
    let slots = Vec::from_iter(slots.map(|fragment| &fragment["slot"]));
    assert_eq!(json!([slots, packet["slots"]]), json!([[1, 177], 352]));
    assert!(
        record["measured"]["deviation_hz"]
            .as_i64()
            .unwrap()
            .abs_diff(4800)
            < 50
    );
}

#[test]
fn a_page_for_a_protocol_that_its_channel_no_longer_has_fails_and_never_airs() {
    let mut station = Station::start("");
    let mut line = station.connect();
    line.ask(json!({ "station": "inhibit" }));
    let id = line.send("8:Hello");
    station.stop();
    station.configure("[channel]\nprotocol = 'flex'");
    station.launch();
    let record = station.connect().wait(id);
    assert_eq!(record["state"], "failed");
    assert!(record["reason"].as_str().unwrap().contains("is FLEX"));
}

#[test]
fn a_site_whose_channel_is_pocsag_never_airs_a_flex_page() {
    let etcd = Etcd::start(1);
    let mut north = etcd.station("north-1", "[channel]\nprotocol = 'flex'");
    let mut south = etcd.station("south-1", "");
    let mut line = north.connect();
    eventually("both sites", || {
        (line.status()["network"]["sites"][1]["on_air"] == "south-1").then_some(())
    });
    let id = line.send("8:Hello");
    let sites = line.wait(id)["site_states"].take();
    assert_eq!(
        [&sites[0]["state"], &sites[1]["state"]],
        ["aired", "failed"]
    );
    // Release 0.2 takes only a number for a RIC.
    let stored = stdout(
        etcd.etcdctl().args(["get", "--prefix", "pagerd/page/"]),
        b"",
    );
    assert!(stored.contains(r#""ric":{"capcode":8}"#), "{stored}");
    north.stop();
    south.stop();
    assert_eq!(
        text_to(&multimon_flex(&north.path("air.raw")), 8).unwrap(),
        "Hello"
    );
    assert_eq!(south.on_air(), []);
}

#[test]
fn every_mode_clears_mask_g_and_comes_back_in_loopback() {
    for mode in MODES {
        let flags = format!("--protocol flex --flex-mode {mode}");
        let margin = json(&format!("spectrum {flags}"))["margin_db"].take();
        assert!(margin.as_f64().unwrap() >= 10.0, "{mode}: {margin}");
        let loopback = json(&format!("loopback {flags} --ebn0 20"));
        assert_eq!(
            (&loopback["right"], &loopback["verdict"]),
            (&json!(24), &json!("pass"))
        );
    }
}

#[test]
fn a_test_signal_on_a_stations_radio_keeps_to_the_clock() {
    let station = Station::prepare("[channel]\nprotocol = 'flex'");
    let scan = "test scan --config pagerd.toml --from 1000 --to 1003";
    let frame_now = || (jiff::Timestamp::now().as_millisecond() % 3_600_000 / 1875) as u64;
    let before = frame_now();
    run(
        pagerd().args(scan.split(' ')).current_dir(station.path("")),
        b"n\n",
    );
    let heard = multimon_flex(&station.path("air.raw"));
    assert_eq!(text_to(&heard, 1002).as_deref(), Some("1002"));
    let since = |frame: u64| (frame + 1920 - before) % 1920;
    assert!((1..=since(frame_now())).contains(&since(heard[0].frame)));
}
