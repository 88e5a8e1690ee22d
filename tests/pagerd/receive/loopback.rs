//! `loopback` on its simulated channel. The station tests run it through real drivers.

use std::process::Output;

use serde_json::Value;

use super::{command, number};
use crate::support;

fn loopback(flags: &str, config: &str) -> (Output, Value) {
    let mut command = command(&format!("loopback --json --config /dev/stdin {flags}"));
    let output = support::run(&mut command, config.as_bytes());
    let report = serde_json::from_slice(&output.stdout).unwrap_or_default();
    (output, report)
}

#[test]
fn every_page_comes_back_with_no_configuration() {
    let report = support::json("loopback");
    assert_eq!([&report["sent"], &report["right"]], [24, 24]);
    assert_eq!(report["inverted"], false);
    assert!(report["simulated"].is_object() && report["radio_ppm"].is_null());
    // The preamble alone takes 0.48 s.
    assert!((0.48..1.0).contains(&number(&report["latency"]["min"])));
}

#[test]
fn the_signal_is_measured_and_the_ppm_given() {
    let config = "[channel]\nfrequency_hz = 400000000\nbaud = 2400\ndeviation_hz = 2500\ninvert = true\n[radio]\nppm = 1";
    let (output, report) = loopback("--frequency-error -2000 --ebn0 20", config);
    assert!(output.status.success(), "{output:?}");
    assert_eq!(report["inverted"], true);
    for (field, wanted, within) in [
        ("deviation_hz", 2_500.0, 30.0),
        ("frequency_error_hz", -2_000.0, 30.0),
        ("radio_ppm", -4.0, 0.1),
        ("receiver_ppm", 5.0, 0.1),
    ] {
        assert!(
            (number(&report[field]) - wanted).abs() < within,
            "{field}: {report}"
        );
    }
}

#[test]
fn a_signal_90_ppm_off_is_found_and_its_simulated_error_is_no_advice() {
    let mut loopback = command("loopback --config /dev/stdin --pages 4 --frequency-error -39600");
    let report = support::stdout(&mut loopback, b"channel.frequency_hz = 440000000");
    assert!(
        report.contains("4 of 4") && !report.contains("radio.ppm"),
        "{report}"
    );
}

#[test]
fn a_loss_fails_and_the_bit_error_rate_is_near_theory() {
    let (output, report) = loopback("--ebn0 5.5 --pages 96", "");
    assert_eq!(output.status.code(), Some(1));
    let counts = ["right", "damaged", "missing", "wrong"].map(|field| number(&report[field]));
    assert!(counts[1] > 0.0 && counts[3] == 0.0, "{report}");
    assert_eq!(counts.iter().sum::<f64>(), 96.0);
    // Noncoherent FSK gives 0.085, and a known phase would give about Q(√(2 Eb/N0)), which is 0.004.
    assert!(
        (0.004..0.04).contains(&number(&report["bit_error_rate"])),
        "{report}"
    );
}

#[test]
fn nothing_is_keyed_for_a_test_that_cannot_work() {
    let radio = "[channel]\nfrequency_hz = 400000000\n[radio]\ndevice = \"driver=absent\"";
    for (flags, config, cause) in [
        ("", radio, "[receiver]"),
        ("--ebn0 9", radio, "need --simulate"),
        ("--ric 2097150", "", "eight usable RICs"),
        ("--ebn0 NaN", "", "--ebn0 must be"),
    ] {
        let (output, _) = loopback(flags, config);
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(
            !output.status.success() && message.contains(cause),
            "{message}"
        );
    }
    assert!(loopback("--simulate --pages 1", radio).0.status.success());
}

#[test]
fn a_limit_fails_passes_or_is_inconclusive_and_only_a_failure_is_an_error() {
    for (limits, verdict, name) in [
        ("", "pass", "pages"),
        ("frequency_hz = 1200", "pass", "pages"),
        ("frequency_hz = 500", "fail", "frequency"),
        ("baud_ppm = 1", "inconclusive", "baud"),
    ] {
        let (output, report) = loopback("--pages 8", &format!("[limits]\n{limits}"));
        let mut checks = report["checks"].as_array().unwrap().iter();
        let first = checks.find(|check| check["verdict"] == verdict).unwrap();
        assert_eq!([&report["verdict"], &first["name"]], [verdict, name]);
        assert_eq!(output.status.success(), verdict != "fail");
    }
}
