//! The transmitter against the emission masks.

use serde_json::Value;

use super::{
    air::{self, Signal, random_pages, transmission},
    command, number,
};
use crate::support;

const CHANNELS: [(f64, &str); 2] = [(4500.0, "G"), (2500.0, "D")];

#[test]
fn the_float_signal_clears_its_mask_by_3_db_at_every_baud() {
    for baud in [512, 1200, 2400] {
        for (deviation, mask) in CHANNELS {
            let report = support::json(&format!("spectrum --baud {baud} --deviation {deviation}"));
            assert_eq!(report["mask"], mask);
            assert!(number(&report["margin_db"]) >= 3.0, "{baud}: {report}");
            let carson = 2.0 * deviation + 2.0 * f64::from(baud);
            assert!(
                (2.0 * deviation..1.1 * carson).contains(&number(&report["occupied_bandwidth_hz"]))
            );
        }
    }
}

#[test]
fn unshaped_keying_fails_at_every_baud() {
    for baud in [512.0, 1200.0, 2400.0] {
        for (deviation, mask) in CHANNELS {
            let signal = Signal {
                rate: 96e3,
                baud,
                deviation,
                offset: 10e3,
                ..Signal::USUAL
            };
            let samples = signal.iq(&transmission(&random_pages(1, 1))[15..35]);
            let flags = "--json --format cf32 --sample-rate 96000 --offset 10000";
            let mut command = command(&format!("spectrum - {flags} --mask {mask}"));
            let output = support::run(&mut command, bytemuck::cast_slice(&samples));
            let report: Value = serde_json::from_slice(&output.stdout).unwrap();
            assert!(number(&report["margin_db"]) < 0.0, "{baud}: {report}");
            assert_eq!(output.status.code(), Some(1));
        }
    }
}

#[test]
fn a_key_click_fails_but_a_capture_cut_in_mid_carrier_does_not() {
    let carrier = Signal::USUAL.iq(&[0; 4]);
    let keyed = [Signal::USUAL.silence(0.001), carrier.clone()].concat();
    for (samples, passes) in [(carrier, true), (keyed, false)] {
        let mut command = command("spectrum - --format cf32 --sample-rate 48000");
        let output = support::run(&mut command, bytemuck::cast_slice(&samples));
        assert_eq!(output.status.success(), passes, "{output:?}");
    }
}

#[test]
fn what_a_hackrf_is_sent_clears_its_mask_by_10_db() {
    for deviation in [2500, 4500] {
        let flags = "--baud 2400 --format cs8 --sample-rate 8e6 --offset 100000";
        let report = support::json(&format!("spectrum {flags} --deviation {deviation}"));
        assert!(number(&report["margin_db"]) >= 10.0, "{report}");
    }
}

#[test]
fn eight_bit_rounding_is_measured_and_plotted() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("plot.svg");
    let mut command = command("spectrum --baud 2400 --format cs8 --plot");
    assert!(support::refusal(command.arg(&path), b"").contains("exceeds mask G"));
    assert!(std::fs::read_to_string(path).unwrap().contains("Mask G"));
    assert_eq!(
        support::json("spectrum --baud 2400 --format cs8 --power 1")["pass"],
        true
    );
}

#[test]
fn a_refusal_names_its_cause() {
    for (arguments, cause) in [
        ("- --format raw", "needs IQ"),
        ("- --format cs8", "no signal"),
        ("--sample-rate 24000", "each side of the channel"),
        ("--power 0", "--power must be"),
        ("--plot a.png", "writes SVG"),
    ] {
        let message =
            support::refusal(&mut command(&format!("spectrum {arguments}")), &[0; 50_000]);
        assert!(message.contains(cause), "{arguments}: {message}");
    }
}

#[test]
fn a_captures_noise_is_inconclusive_and_a_spur_above_it_still_fails() {
    let signal = Signal {
        rate: 96e3,
        ..Signal::USUAL
    };
    let mut noisy = signal.iq(&[0; 40]);
    signal.add_noise(&mut noisy, 40.0, 1);
    let mut with_spur = noisy.clone();
    air::mix(
        &mut with_spur,
        &Signal {
            offset: 20e3,
            ..signal
        }
        .iq(&[0; 40]),
        -25.0,
    );
    for (samples, verdict) in [(noisy, "inconclusive"), (with_spur, "fail")] {
        let mut command = command("spectrum - --json --format cf32 --sample-rate 96000");
        let output = support::run(&mut command, bytemuck::cast_slice(&samples));
        let report: Value = serde_json::from_slice(&output.stdout).unwrap();
        assert_eq!(report["verdict"], verdict, "{report}");
        assert_eq!(output.status.success(), verdict != "fail");
    }
}
