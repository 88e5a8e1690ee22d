//! Each kind of transmitter through libSoapySDR, judged by multimon-ng.

use std::{collections::BTreeSet, fs, process::Command};

use crate::{
    bench::{Bench, GENERIC, LIME, LIME_NG, PLUTO, pages},
    support::{refusal, run, stdout},
};

/// Sends two bursts, and returns the device's events.
fn two_bursts(radio: &str) -> Vec<String> {
    let mut bench = Bench::emulated(radio);
    bench.station.launch();
    let rounds = [0, 1].map(pages);
    for round in &rounds {
        bench.air(round);
    }
    bench.assert_none_lost(rounds.as_flattened(), &bench.on_air());
    bench.station.stop();
    bench.events()
}

fn assert_muted_between_bursts(events: &[String], signal: &str) {
    assert_eq!(events[0], "mute");
    for burst in events[1..].chunks(5) {
        assert_eq!(burst, ["unmute", "key", signal, "unkey", "mute"]);
    }
}

#[test]
fn an_unknown_device_sends_whole_bursts_and_is_muted_between_them() {
    assert_muted_between_bursts(&two_bursts(GENERIC), "signal PGA=40 BAND1");
}

#[test]
fn a_pluto_with_small_buffers_sends_whole_bursts() {
    assert_muted_between_bursts(&two_bursts(PLUTO), "signal PGA=40 A");
}

#[test]
fn a_lime_is_calibrated_once_on_its_port_and_is_muted_between_bursts() {
    for (radio, port) in [(LIME, "BAND1"), (LIME_NG, "Band1")] {
        let mut events = two_bursts(&format!("{radio}\nantenna = 'band1'"));
        // While it opens the device, LimeSuite selects ports of its own accord.
        let calibration = format!("calibrate {port}");
        let at = events.iter().position(|event| *event == calibration);
        events.drain(..at.unwrap() - 2);
        assert_eq!(events.remove(2), calibration);
        assert_muted_between_bursts(&events, &format!("signal PAD=40 {port}"));
    }
}

#[test]
fn the_threads_that_feed_the_radio_are_real_time_if_that_is_allowed() {
    let mut bench = Bench::emulated(LIME);
    bench.station.launch();
    bench.air(&pages(0));
    let threads = format!("/proc/{}/task", bench.station.pid().as_raw_nonzero());
    let real_time = fs::read_dir(threads).unwrap().filter_map(|thread| {
        let status = fs::read_to_string(thread.ok()?.path().join("stat")).ok()?;
        let (name, fields) = status.split_once('(')?.1.rsplit_once(") ")?;
        let priority = fields.split(' ').nth(37)?;
        (priority != "0").then(|| name.to_owned())
    });
    let real_time: BTreeSet<_> = real_time.collect();
    let trial = run(Command::new("chrt").args(["--rr", "10", "true"]), b"");
    if trial.status.success() {
        // LimeSuite's threads keep the name of the one that opened it.
        assert_eq!(real_time, ["driver", "transmit"].map(String::from).into());
    } else {
        assert!(real_time.is_empty(), "{real_time:?}");
        bench.station.logged("real-time priority is not allowed");
    }
}

#[test]
fn limesuite_makes_the_transfers_that_pagerd_expects_at_the_edge_of_a_size() {
    let events = two_bursts(&LIME.replace("2304000", "3000000"));
    assert_eq!(events.last().unwrap(), "mute");
}

#[test]
fn doctor_says_what_limesuiteng_hides() {
    let report = stdout(&mut Bench::emulated(LIME_NG).command("doctor"), b"");
    assert!(report.contains("can damage a page unseen"), "{report}");
}

#[test]
fn a_slow_hackrf_with_long_buffers_loses_no_tail() {
    let events = two_bursts("sample_rate = 2000000\noffset_hz = -250000");
    assert_eq!(events.last().unwrap(), "unkey");
}

#[test]
fn settings_that_the_device_cannot_follow_are_refused_before_it_is_keyed() {
    let generic = "device = 'driver=standin'\ngains = {}\nsample_rate";
    for (radio, expected) in [
        (
            "gains = { VGA = 48 }",
            "radio.gains.VGA must be from 0 to 47",
        ),
        ("gains = { AMP = 7 }", "radio.gains.AMP must be 0 or 14"),
        ("gains = { LNA = 8 }", "it has VGA, AMP"),
        ("gains = { VGA = 1, vga = 2 }", "names VGA twice"),
        ("antenna = 'BAND1'", "it has TX/RX"),
        (
            "sample_rate = 25000000",
            "radio.sample_rate must be from 1000000 to 20000000",
        ),
        (
            "device = 'driver=rtlsdr,serial=stand-in'",
            "cannot transmit",
        ),
        ("device = 'driver=bladerf'", "soapysdr-module-bladerf"),
        (&format!("{generic} = 2048000"), "the nearest is 2000000"),
        (
            &format!("{LIME}\nantenna = 'NONE'"),
            "must be BAND1 or BAND2",
        ),
        (
            &format!("{LIME_NG}\nantenna = 'NONE'"),
            "must be BAND1 or BAND2",
        ),
    ] {
        let bench = Bench::emulated(radio);
        let output = run(&mut bench.command("doctor"), b"");
        let message = String::from_utf8_lossy(&output.stdout);
        assert!(!output.status.success());
        assert!(message.contains(expected), "{radio}: {message}");
        assert!(!bench.events().contains(&"key".into()));
    }
}

#[test]
fn serve_does_not_start_without_its_radio() {
    let bench = Bench::emulated("device = 'driver=absent'");
    assert!(refusal(&mut bench.station.serve(), b"").contains("cannot open"));
}
