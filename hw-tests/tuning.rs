//! A receiver whose crystal is far off, as that of an RTL-SDR with no TCXO is.

use std::fs;

use serde_json::{Value, json};

use crate::{
    bench::{AIR_RATE, Bench},
    support::{eventually, pagerd, stdout},
};

const RECEIVER_PPM: &str = "STAND_IN_RECEIVER_PPM";
/// Removes the emulated transmitter's own error.
const TRUE_TRANSMITTER: &str = "ppm = 2";

fn assert_loopback_measures(bench: &Bench, ppm: f64) {
    let mut command = bench.command("loopback");
    command.args(["--pages", "3", "--ric", "1200000"]);
    let output = stdout(command.env(RECEIVER_PPM, ppm.to_string()), b"");
    let report: Value = serde_json::from_str(&output).unwrap();
    let measured = report["receiver_ppm"].as_f64().unwrap();
    assert!(
        report["right"] == 3 && (measured - ppm).abs() < 1.0,
        "{ppm}: {report}"
    );
}

/// Another station pages without a pause, `offset_hz` from ours.
fn add_neighbour(bench: &Bench, offset_hz: i32) {
    let mut command = pagerd();
    command
        .args(["encode", "--output"])
        .arg(bench.station.path("neighbour.cf32"));
    command.arg(format!("--sample-rate={AIR_RATE}"));
    stdout(
        command.arg(format!("--offset={offset_hz}")),
        b"800:Next door\n",
    );
}

#[test]
fn loopback_finds_the_signal_and_gives_the_receivers_error() {
    for ppm in [0.0, 30.0, -90.0] {
        assert_loopback_measures(&Bench::emulated(TRUE_TRANSMITTER), ppm);
    }
}

#[test]
fn a_neighbour_that_appears_on_our_frequency_is_not_measured() {
    let bench = Bench::emulated(TRUE_TRANSMITTER);
    add_neighbour(&bench, 25_000);
    assert_loopback_measures(&bench, 25_000.0 / 439.9875);
}

#[test]
fn serve_hears_its_first_page_with_the_receiver_47_ppm_off() {
    let mut bench = Bench::emulated(TRUE_TRANSMITTER);
    let config = fs::read_to_string(bench.station.path("pagerd.toml")).unwrap();
    let receiver = "[receiver]\ndevice = 'driver=rtlsdr,serial=stand-in'";
    bench.station.configure(&format!("{config}\n{receiver}"));
    bench.station.set_env(RECEIVER_PPM, "-47");
    bench.station.launch();
    bench.await_event("listening");
    let mut line = bench.station.connect();
    let id = line.send(json!({"ric": 1_200_000, "text": "Far off"}));
    let heard = eventually("a verdict", || line.wait(id)["heard"].as_bool());
    assert!(heard);
    bench.station.stop();
}
