//! `test pattern`, and the rules that every test obeys.

use std::time::{Duration, Instant};

use rustix::process::Signal;
use serde_json::json;

use super::{assert_near, audio, command, json};
use crate::support::{Decoded, Running, Station, eventually, multimon, refusal, stdout};

const TEST: &str = "test pattern 1010 --seconds 0.3 --config pagerd.toml";

#[test]
fn each_pattern_goes_into_a_file() {
    let folder = Station::prepare("");
    let levels = |pattern: &str| -> Vec<i16> {
        let flags = "--seconds 0.8 -o a.raw --sample-rate 12000";
        let sent = json(
            &mut command(&folder, &format!("test pattern {pattern} {flags}")),
            "",
        );
        assert_near(&sent["seconds"], 0.8, 1e-6);
        audio(&folder, "a.raw")
            .into_iter()
            .skip(29)
            .step_by(10)
            .take(960)
            .collect()
    };
    assert_eq!(levels("carrier"), [0; 960]);
    assert_eq!(levels("high"), [16_384; 960]);
    assert_eq!(levels("low"), [-16_384; 960]);
    assert_eq!(levels("1010"), [-16_384, 16_384].repeat(480));
    let bits: Vec<bool> = levels("pn9").iter().map(|&level| level < 0).collect();
    assert!(bits[..9] == [true; 9] && bits.windows(10).all(|run| run[9] == run[0] ^ run[4]));
}

#[test]
fn the_virtual_radio_is_measured() {
    let flags = "pn9 --seconds 2 --baud 2400 --deviation 2500";
    let report = json(
        &mut command(&Station::prepare(""), &format!("test pattern {flags}")),
        "",
    );
    assert_near(&report["measured"]["deviation_hz"], 2_500.0, 40.0);
    assert_near(&report["measured"]["offset_hz"], 0.0, 10.0);
    assert_eq!(report["bit_error_rate"], 0.0);
}

#[test]
fn a_test_obeys_the_inhibit_and_leaves_the_queue_alone() {
    let mut station = Station::start("[channels.ward]\nradio.file = \"ward.raw\"");
    assert!(refusal(&mut command(&station, TEST), b"").contains("another pagerd"));
    let mut line = station.connect();
    line.ask(json!({ "station": "inhibit", "channel": "ward" }));
    let soon = jiff::Timestamp::now() + jiff::SignedDuration::from_secs(2);
    let id = line.send(json!({ "ric": 8, "text": "Real", "not_before": soon }));
    station.stop();

    let said = refusal(command(&station, TEST).args(["--channel", "ward"]), b"");
    assert!(
        said.contains("inhibited") && audio(&station, "ward.raw").is_empty(),
        "{said}"
    );
    stdout(&mut command(&station, &TEST.replace("0.3", "2.5")), b"");
    assert!(station.on_air().is_empty() && audio(&station, "air.raw").len() > 50_000);
    station.launch();
    assert_eq!(station.connect().wait(id)["state"], "aired");
}

#[test]
fn a_test_identifies_and_its_airtime_counts_for_the_next_run() {
    let rules = "[identification]\ncallsign = \"N0CALL\"\nric = 9\n[channel]\nbaud = 2400\n\
                 [schedule]\nduty_cycle = 0.001\nduty_window_seconds = 2600";
    let mut station = Station::prepare(rules);
    for _ in 0..2 {
        stdout(&mut command(&station, &TEST.replace("0.3", "0.6")), b"");
    }
    assert_eq!(
        multimon(&station.path("air.raw"), 2400),
        vec![Decoded::new(9, 3, "N0CALL"); 2]
    );
    station.launch();
    let mut line = station.connect();
    let id = line.send(json!({ "ric": 8, "ttl_seconds": 1 }));
    assert_eq!(line.wait(id)["state"], "expired");
}

/// The page takes 4.6 s of the 6 s that a window allows. So a pattern of 2.5 s cannot end until the
/// page's start has left the window.
#[test]
fn a_test_after_a_crash_counts_the_page_that_was_on_the_air() {
    let rules = "[schedule]\nduty_cycle = 0.6\nduty_window_seconds = 10";
    let mut station = Station::start(rules);
    let start = Instant::now();
    station.connect().send(format!("8:{}", "x".repeat(400)));
    eventually("most of the page", || {
        (audio(&station, "air.raw").len() > 4 * 22_050).then_some(())
    });
    station.end_with(Signal::KILL);
    let mut test = Running::start(&mut command(&station, &TEST.replace("0.3", "2.5")));
    let status = eventually("the pattern to end", || test.0.try_wait().unwrap());
    let elapsed = start.elapsed();
    assert!(status.success(), "{status}");
    assert!(
        elapsed > Duration::from_secs(10),
        "it ended after {elapsed:?}, so it did not wait for the duty cycle"
    );
}

#[test]
fn a_masters_slots_must_be_given() {
    let station =
        Station::prepare("[dapnet]\nserver = \"127.0.0.1:1\"\ncallsign = \"n0call\"\nkey = \"k\"");
    assert!(refusal(&mut command(&station, TEST), b"").contains("--slots"));
    stdout(
        command(&station, TEST).args(["--slots", "0123456789ABCDEF"]),
        b"",
    );
}
