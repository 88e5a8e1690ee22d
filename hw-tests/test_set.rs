//! `pagerd test` through the real drivers.

use std::process::Stdio;

use rustix::process::{Pid, Signal, kill_process};
use serde_json::Value;

use crate::{
    bench::{AIR_RATE, Bench, HACKRF, LIME},
    support::{eventually, pagerd, stdout},
};

fn report(bench: &Bench, words: &str) -> Value {
    serde_json::from_str(&stdout(&mut bench.command(words), b"")).unwrap()
}

#[test]
fn a_pattern_is_measured_by_the_receiver() {
    let report = report(&Bench::emulated(HACKRF), "test pattern pn9 --seconds 3");
    let figure = |name: &str| report["measured"][name].as_f64().unwrap();
    // The emulated transmitter's clock is 2 ppm fast.
    assert!((figure("offset_hz") - 880.0).abs() < 60.0, "{report}");
    assert!((figure("deviation_hz") - 4_500.0).abs() < 100.0, "{report}");
    assert!(
        figure("bits") > 500.0 && figure("bit_errors") < 0.01 * figure("bits"),
        "{report}"
    );
}

#[test]
fn a_sweep_is_judged_by_the_receiver() {
    let flags = "bit-errors --to 6 --step 6 --pages 2 --baud 2400 --clock-error 500";
    let report = report(&Bench::emulated(HACKRF), &format!("test sweep {flags}"));
    assert_eq!(
        [0, 1].map(|step| &report["steps"][step]["received"]),
        [2, 0]
    );
}

#[test]
fn ctrl_c_unkeys_each_test() {
    for (radio, words) in [
        (HACKRF, "test pattern carrier --seconds 60"),
        (LIME, "test scan --from 8 --to 9999 --shielded"),
        (HACKRF, "test sweep level --ask --length 900"),
    ] {
        let bench = Bench::emulated(radio);
        let mut test = bench.command(words).stderr(Stdio::null()).spawn().unwrap();
        bench.await_event("signal");
        kill_process(Pid::from_child(&test), Signal::INT).unwrap();
        let status = eventually("the test to end", || test.try_wait().unwrap());
        assert_eq!(status.code(), Some(1), "{words}");
        let mut events = bench.events();
        events.retain(|event| event.ends_with("key"));
        assert_eq!(events.last().unwrap(), "unkey", "{words}");
    }
}

#[test]
fn another_stations_transmitter_is_judged_through_the_receiver() {
    let bench = Bench::emulated(HACKRF);
    let mut encode = pagerd();
    encode.args(["encode", "--deviation=3000", "--output"]);
    encode.arg(bench.station.path("neighbour.cf32"));
    stdout(
        encode.arg(format!("--sample-rate={AIR_RATE}")),
        b"800:Next door\n",
    );
    let report = report(&bench, "test transmitter --seconds 2.5 --deviation 3000");
    let deviation = report["deviation_hz"].as_f64().unwrap();
    assert!((deviation - 3_000.0).abs() < 30.0, "{report}");
}
