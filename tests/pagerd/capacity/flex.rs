//! Traffic on FLEX, against figures that follow from its frames by hand.

use std::fs;

use serde_json::{Value, json};

use super::{assert_near, column, number, pages, seconds};
use crate::support::{Station, fixture, json, pagerd, refusal, stdout};

const FRAME: f64 = 1.875;

#[test]
fn a_flex_log_is_run_as_flex_unless_a_flag_says_otherwise() {
    let log = fs::read(fixture("logs/multimon-flex.log")).unwrap();
    let (figures, rows) = pages("replay - --collapse 2", &log);
    assert_eq!(column(&rows, "capcode"), ["1234567", "120008"]);
    let station = ["protocol", "flex_mode", "collapse"].map(|name| &figures[name]);
    assert_eq!(json!(station), json!(["flex", "1600/2", 2]));
    // Both pagers wake in frame 0 of every four. The log starts 5 s after the hour.
    for row in &rows {
        assert_eq!((5.0 + seconds(row, "on_air")) % (4.0 * FRAME), 0.0);
    }
    let (figures, rows) = pages("replay - --protocol pocsag", &log);
    assert_eq!(column(&rows, "ric"), ["8", "9"]);
    // 23 and 20 characters of seven bits, in words of twenty, and two addresses.
    assert_eq!(figures["codewords"], 9 + 7 + 2);
}

#[test]
fn a_light_load_waits_half_a_sleep_and_airs_a_frame_for_each_page() {
    let figures = json("simulate --protocol flex --rate 10 --hours 100");
    let rows = figures["collapses"].as_array().unwrap();
    assert_eq!(
        (rows.len(), &rows[0]["delay"]),
        (8, &figures["delay"]["all"])
    );
    for (collapse, row) in rows.iter().enumerate() {
        let sleep = FRAME * f64::from(1 << collapse);
        assert_near(number(row, "/delay/mean"), 0.25 + sleep / 2.0, sleep / 25.0);
        let frames = number(row, "/occupancy") * 360_000.0 / FRAME;
        assert_near(frames / number(row, "/sent"), 1.0, 0.02);
    }
}

#[test]
fn the_limit_is_set_by_the_pages_that_fit_in_a_frame() {
    // Two pages of 30 words fit in a phase's 87, and 16 of every 17 frames air.
    let most = 2.0 * 3600.0 / FRAME * 16.0 / 17.0;
    let figures = json("capacity --protocol flex --mix 0,0,1 --runs 1 --hours 0.5 --within 20");
    assert_eq!(figures["packers"].as_array().unwrap().len(), 1);
    assert_near(
        number(&figures, "/packers/0/pages_per_hour") / most,
        0.94,
        0.07,
    );
    // A pager that sleeps for 30 s cannot have 95% of its pages within 20 s.
    assert_eq!(figures["collapses"][4]["pages_per_hour"], 0.0);
}

#[test]
fn frames_for_sync_count_as_occupancy_and_let_a_run_end() {
    let folder = tempfile::tempdir().unwrap();
    let [config, html] = ["flex.toml", "flex.html"].map(|name| folder.path().join(name));
    fs::write(&config, "[channel]\nprotocol = 'flex'\nsync_seconds = 60").unwrap();
    let log = b"{\"ric\":8,\"at\":6000}\n{\"ric\":9,\"at\":9000,\"repeats\":1}";
    let arguments = format!(
        "replay - --config {} --html {}",
        config.display(),
        html.display()
    );
    let (figures, rows) = pages(&arguments, log);
    assert_eq!(column(&rows, "capcode"), ["20", "40", "40"]);
    assert_near(number(&figures, "/occupancy"), FRAME / 60.0, 0.003);
    let html = fs::read_to_string(html).unwrap();
    assert!(html.contains("Wakes every") && !html.contains("batches"));
}

#[test]
fn what_only_pocsag_has_is_refused_on_flex() {
    for (flags, cause) in [
        ("--packer a1", "packer is for POCSAG"),
        ("--bauds 1,1,1", "are for POCSAG"),
        ("--baud 512", "--baud needs --protocol pocsag"),
        ("--numeric-length 42", "at most 41 digits"),
    ] {
        let arguments = format!("simulate --rate 10 --protocol flex {flags}");
        let message = refusal(pagerd().args(arguments.split(' ')), b"");
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn a_flex_recording_and_what_listen_makes_of_it_give_the_pages_that_were_sent() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("flex.raw").display().to_string();
    let long = "0123456789".repeat(30);
    let run = |arguments: String, input: &str| {
        stdout(pagerd().args(arguments.split(' ')), input.as_bytes())
    };
    let sent = format!("123456789:Hi\n77:{long}");
    run(
        format!("encode --protocol flex --flex-mode 3200/2 -o {path}"),
        &sent,
    );
    let heard = ["", " --json"].map(|flag| run(format!("listen {path} --protocol flex{flag}"), ""));
    for (file, log) in [(&*path, ""), ("-", &heard[0]), ("-", &heard[1])] {
        let (figures, mut rows) = pages(&format!("replay {file}"), log.as_bytes());
        rows.sort_by_key(|row| row["text"].len());
        assert_eq!(column(&rows, "capcode"), ["123456789", "77"]);
        assert_eq!(column(&rows, "text"), ["Hi", &long]);
        assert_eq!(
            (&figures["flex_mode"], &figures["recorded"]),
            (&json!("3200/2"), &Value::Null)
        );
    }
}

#[test]
fn a_flex_controller_takes_a_log_and_its_records_replay_as_flex() {
    let mut station = Station::start("[channel]\nprotocol = 'flex'\nflex_mode = '6400/4'");
    let server = station.address("line").to_string();
    let log = b"{\"ric\":8,\"text\":\"Hello\",\"at\":0}\n{\"capcode\":123456789,\"at\":0.01}";
    stdout(
        pagerd().args(["replay", "-", "--protocol", "flex", "--server", &server]),
        log,
    );
    station.connect().drain();
    station.stop();
    let database = station.path("pagerd.db").display().to_string();
    let history = stdout(pagerd().args(["history", &database, "--csv"]), b"");
    for (arguments, input) in [
        (format!("report {database}"), ""),
        (format!("replay {database}"), ""),
        ("replay -".into(), &history),
    ] {
        let (figures, mut rows) = pages(&arguments, input.as_bytes());
        rows.sort_by_key(|row| row["capcode"].len());
        assert_eq!(column(&rows, "capcode"), ["20", "123456789"], "{arguments}");
        assert_eq!(figures["codewords"], 5 + 4, "{arguments}");
    }
}
