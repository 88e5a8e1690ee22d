//! `test sweep`, on the simulated channel and on a file radio.

use std::fs;

use serde_json::Value;

use super::{assert_near, audio, command, json};
use crate::support::{Station, refusal, stdout};

const MULTIMON: &str = "multimon-ng -q -c -a POCSAG1200 -t raw -";

fn received(report: &Value) -> Vec<u64> {
    let steps = report["steps"].as_array().unwrap().iter();
    steps
        .map(|step| step["received"].as_u64().unwrap())
        .collect()
}

#[test]
fn two_wrong_bits_are_corrected_and_six_are_not() {
    let folder = Station::prepare("");
    let flags = "bit-errors --to 6 --step 2 --pages 4 --percent 50 --html report.html -o all.raw";
    let report = json(&mut command(&folder, &format!("test sweep {flags}")), "");
    assert_eq!(received(&report), [4, 4, 0, 0]);
    assert_near(&report["thresholds"][0], 3.0, 0.0);
    let html = fs::read_to_string(folder.path("report.html")).unwrap();
    assert!(html.contains("<svg") && html.contains("crosses 50% at 3.0 bits"));
    assert!(audio(&folder, "all.raw").len() > 16 * 22_050);
}

#[test]
fn an_outside_decoder_judges_and_needs_more_signal_than_ours() {
    let folder = Station::prepare("");
    let sweep = || {
        command(
            &folder,
            "test sweep level --from 24 --to 4 --step 10 --pages 8",
        )
    };
    assert_eq!(received(&json(&mut sweep(), "")), [8, 8, 0]);
    let report = json(sweep().args(["--decoder", MULTIMON]), "");
    assert_eq!(received(&report), [8, 0, 0]);
    assert_eq!(report["judge"], "decoder");
    let said = refusal(sweep().args(["--decoder", "cat >/dev/null; exit 3"]), b"");
    assert!(said.contains("the decoder failed"), "{said}");
}

#[test]
fn the_user_judges_a_radio_whose_deviation_is_stepped() {
    let station = Station::prepare("channel.baud = 2400");
    let flags = "deviation --to 1125 --step 3375 --pages 1 --ask --pause 0 --config pagerd.toml";
    let report = json(
        &mut command(&station, &format!("test sweep {flags}")),
        "1\nwhat?\n2\n0\n",
    );
    assert_eq!(received(&report), [1, 0]);
    let all = audio(&station, "air.raw");
    let (first, second) = all.split_at(all.len() / 2);
    assert_eq!(
        [first, second].map(|half| *half.iter().max().unwrap()),
        [16_384, 4_096]
    );
}

#[test]
fn a_threshold_from_one_page_a_step_is_given_in_dbm_and_left_open() {
    let station = Station::prepare("channel.baud = 2400\n[radio]\nfile = 'air.cs16'");
    let flags = "level --to -20 --step 20 --pages 1 --ask --pause 0 --calibration-dbm -100";
    let mut sweep = command(&station, &format!("test sweep {flags} -c pagerd.toml"));
    let report = stdout(&mut sweep, b"1\n0\n");
    let threshold = "at -102.0 dBm (with 95% confidence only above -120.0 dBm";
    assert!(
        report.contains(threshold) && report.contains("21% to 100%"),
        "{report}"
    );
}

#[test]
fn what_cannot_be_swept_is_refused_before_anything_is_keyed() {
    let modem = "[channel]\nfrequency_hz = 439987500\n[radio]\nmmdvm = \"absent\"";
    for (config, flags, cause) in [
        (modem, "level --ask", "only bit errors"),
        (modem, "bit-errors", "no judge"),
        (modem, "bit-errors --ebn0 9", "--simulate"),
        (modem, "bit-errors --fading 9", "need --simulate"),
        ("", "clock --ask --calibration-dbm -90", "a level sweep"),
        ("", "frequency --ask", "audio cannot"),
        ("", "deviation --ask --from 5000", "could clip"),
        ("", "level --ask --simulate", "needs a radio"),
        ("", "clock --step 0", "at most 200 steps"),
        ("", "bit-errors --step 0.5", "whole numbers"),
        ("", "clock --ask --html absent/a.html", "cannot write"),
    ] {
        let station = Station::prepare(config);
        let said = refusal(
            &mut command(&station, &format!("test sweep {flags} -c pagerd.toml")),
            b"",
        );
        assert!(
            said.contains(cause) && !station.path("air.raw").exists(),
            "{flags}: {said}"
        );
    }
}
