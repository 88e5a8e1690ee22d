//! Several channels in one station.

use std::{fs, process::Command};

use serde_json::{Value, json};

use super::{air, assert_refused};
use crate::support::{Decoded, Station, audio_at, eventually, multimon, pagerd, refusal, stdout};

const SHARED: &str = r#"
    [channel]
    frequency_hz = 440000000
    [channels.ward]
    frequency_hz = 440037500
    baud = 512
    charset = "german"
    schedule.packet_seconds = 20
    [channels.yard]
    frequency_hz = 439975000
    baud = 2400
    deviation_hz = 2500
    [radio]
    file = "air.cf32"
    sample_rate = 120000
    [directory]
    pagers.a = { ric = 1001 }
    pagers.b = { ric = 1001, channel = "Ward" }
    pagers.c = { ric = 1003, channel = "yard" }
    groups.all = ["a", "b", "c"]
"#;

fn command(station: &Station, name: &str) -> Command {
    let mut command = pagerd();
    command
        .args([name, "--config", "pagerd.toml"])
        .current_dir(station.path(""));
    command
}

fn metrics(station: &Station) -> String {
    let url = format!("http://{}/metrics", station.address("http"));
    stdout(
        Command::new("curl").args(["--noproxy", "*", "-fsS", &url]),
        b"",
    )
}

#[test]
fn three_channels_share_one_radio_and_air_at_the_same_time() {
    let mut station = Station::start(SHARED);
    let mut line = station.connect();
    let records = air(
        &mut line,
        json!({ "to": "all", "text": "Tür 3", "key": "k" }),
    );
    let field = |name: &str| Value::from_iter(records.iter().map(|record| record[name].clone()));
    assert_eq!(field("channel"), json!(["main", "ward", "yard"]));
    assert_eq!(field("baud"), json!([1200, 512, 2400]));
    // These join a sum that is under way.
    let long = "L".repeat(120);
    line.send(json!({ "to": "b", "text": long }));
    for text in ["Second", "Third"] {
        air(
            &mut line,
            json!({ "ric": 1003, "channel": "yard", "text": text }),
        );
    }
    line.drain();
    let status = line.status();
    assert_eq!(status["channels"][1]["schedule"]["packet_seconds"], 20.0);
    assert!(metrics(&station).contains("pagerd_channel_healthy{channel=\"yard\"} 1"));
    station.stop();

    let recording = station.path("air.cf32");
    for (offset, baud, ric, texts) in [
        (0.0, 1200, 1001, &["Tur 3"][..]),
        (37_500.0, 512, 1001, &["T}r 3", &long]),
        (-25_000.0, 2400, 1003, &["Tur 3", "Second", "Third"]),
    ] {
        let sent: Vec<_> = texts
            .iter()
            .map(|text| Decoded::new(ric, 3, text))
            .collect();
        assert_eq!(multimon(&audio_at(&recording, 120e3, offset), baud), sent);
    }
    let bytes = fs::read(&recording).unwrap();
    let levels = bytes
        .chunks_exact(8)
        .map(bytemuck::pod_read_unaligned::<pagerd::dsp::Complex32>);
    let peak = levels.map(|sample| sample.norm()).fold(0.0, f32::max);
    assert!((0.85..0.901).contains(&peak), "{peak}");

    let judged = stdout(
        command(&station, "spectrum").args(["air.cf32", "--json"]),
        b"",
    );
    assert_eq!(
        serde_json::from_str::<Value>(&judged).unwrap()["pass"],
        true
    );
    let mut alone = pagerd();
    alone
        .args(["spectrum", "--sample-rate", "120000"])
        .arg(&recording);
    assert!(refusal(&mut alone, b"").contains("exceeds mask G"));
    assert!(stdout(&mut command(&station, "doctor"), b"").contains("9.5 dB below"));
}

#[test]
fn each_channel_has_its_own_inhibit_and_limits_and_a_group_is_still_accepted_whole() {
    let mut station = Station::start(&SHARED.replace("packet_seconds = 20", "queue_limit = 1"));
    stdout(station.client("inhibit").args(["--channel", "WARD"]), b"");
    assert!(
        refusal(station.client("inhibit").args(["--channel", "x"]), b"")
            .contains("main, ward or yard")
    );
    for (query, body, cause) in [
        ("?chanel=yard", "", "unknown parameter"),
        ("", r#"{"channel":"yard"}"#, "in the address"),
    ] {
        let resume = format!("http://{}/api/resume{query}", station.address("http"));
        let said = stdout(
            Command::new("curl").args(["--noproxy", "*", "-sd", body, &resume]),
            b"",
        );
        assert!(said.contains(cause), "{said}");
    }
    station.stop();
    let config = fs::read_to_string(station.path("pagerd.toml")).unwrap();
    station.configure(&config.replace("[channels.ward]", "[channels.Ward]"));
    station.launch();
    let mut line = station.connect();
    let held = line.send("b:Waits");
    assert_eq!(line.ask("all:Refused")["code"], "queue_full");
    air(&mut line, "a:Airs");
    let status = line.status();
    assert_eq!(
        [
            &status["counters"]["accepted"],
            &status["counters"]["queued"]
        ],
        [2, 1]
    );
    assert_eq!(status["channels"][1]["state"], "inhibited");
    assert!(stdout(&mut station.client("status"), b"").contains("inhibited"));
    line.ask(json!({ "station": "resume", "channel": "ward" }));
    assert_eq!(line.wait(held)["state"], "aired");
}

#[test]
fn a_channels_traffic_is_replayed_with_that_channels_settings() {
    let folder = tempfile::tempdir().unwrap();
    let (config, log) = (
        folder.path().join("pagerd.toml"),
        folder.path().join("log.jsonl"),
    );
    fs::write(&log, r#"{"at":0,"ric":8,"text":"Bed 4","channel":"ward"}"#).unwrap();
    let delay = |settings: &str| {
        fs::write(&config, settings).unwrap();
        let mut replay = pagerd();
        replay.args(["replay", "--json", "--channel", "ward", "--config"]);
        let report: Value =
            serde_json::from_str(&stdout(replay.args([&config, &log]), b"")).unwrap();
        report["delay"]["all"]["mean"].as_f64().unwrap()
    };
    let ward = delay("[channels.ward]\nbaud = 512\nradio.file = 'ward.raw'");
    assert_eq!(ward, delay("channel.baud = 512"));
    assert!(ward > delay(""));
}

#[test]
fn one_file_under_two_names_is_refused() {
    assert_refused(
        "channels.ward.radio.file = \"./air.raw\"",
        "its radio is that of the channel main",
    );
}

#[test]
fn a_missing_radio_stops_no_other_and_a_station_with_one_channel_names_none() {
    let further = "[channels.ward]\nfrequency_hz = 439987500\n\
                   radio = { mmdvm = \"missing\", wait_for_device = true }\n\
                   [channels.yard]\nradio.file = \"yard.raw\"";
    let mut station = Station::start(further);
    let mut line = station.connect();
    let stranded = line.send(json!({ "ric": 8, "channel": "ward" }));
    air(&mut line, "8:Main");
    air(
        &mut line,
        json!({ "ric": 8, "channel": "yard", "text": "Yard" }),
    );
    let status = eventually("the fault", || {
        Some(line.status()).filter(|it| it["healthy"] == false)
    });
    assert!(
        status["radio_fault"]
            .as_str()
            .unwrap()
            .starts_with("ward: ")
    );
    assert_eq!(status["channels"][0]["healthy"], true);
    station.stop();
    assert_eq!(station.on_air(), [Decoded::new(8, 3, "Main")]);
    assert_eq!(
        multimon(&station.path("yard.raw"), 1200),
        [Decoded::new(8, 3, "Yard")]
    );

    station.configure("");
    station.launch();
    let mut line = station.connect();
    assert_eq!(
        line.wait(stranded)["reason"],
        "there is no channel \"ward\""
    );
    assert!(line.status().get("channels").is_none());
    assert!(!metrics(&station).contains("channel"));
}

#[test]
fn what_does_not_fit_is_refused_with_the_channels_name() {
    for (from, to, cause) in [
        (
            "440037500",
            "440100000",
            "channels.ward: 440100000 Hz is 100000 Hz from",
        ),
        (
            "440037500",
            "440006250",
            "overlaps the channel at 440000000",
        ),
        ("frequency_hz = 440037500", "", "each need frequency_hz"),
        (
            "air.cf32",
            "air.raw",
            "only an SDR or an IQ file can be shared",
        ),
        (
            "packet_seconds = 20",
            "packet_secs = 20",
            "channels.ward: schedule.packet_secs",
        ),
        (
            "packet_seconds = 20",
            "packet_seconds = 2",
            "channels.ward: schedule.packet_seconds is 2",
        ),
        (
            "baud = 512",
            "radio.file = \"air.cf32\"",
            "its radio is that of the channel main",
        ),
        (
            "channels.yard",
            "channels.MAIN",
            "another channel has that name",
        ),
        ("channels.yard", "channels.\"a b\"", "ASCII letters"),
        ("\"Ward\"", "\"wing\"", "the pager \"b\": unknown channel"),
    ] {
        assert_refused(&SHARED.replace(from, to), cause);
    }
    let many: String = (0..16)
        .map(|number| format!("[channels.c{number}]\n"))
        .collect();
    assert_refused(&format!("[radio]\n{many}"), "the limit is 16");
}
