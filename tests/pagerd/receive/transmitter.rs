//! `test transmitter`, on signals that pagerd did not make.

use std::fs;

use num_complex::Complex32;
use serde_json::{Value, json};

use super::{
    air::{self, IDLE, Signal, alpha, transmission},
    command, number,
};
use crate::support;

const GOOD: Signal = Signal {
    rate: 96_000.0,
    baud: 2_400.0,
    ..Signal::USUAL
};
const IQ: &str = "--format cf32 --sample-rate 96000";

/// A preamble of 18 words, and two batches.
fn words() -> Vec<u32> {
    transmission(&[alpha(8, "Hello there"), alpha(14, "A page that runs on")])
}

fn capture(signal: Signal, words: &[u32], ebn0: f64) -> Vec<Complex32> {
    let mut iq = [signal.silence(0.1), signal.iq(words), signal.silence(0.1)].concat();
    signal.add_noise(&mut iq, ebn0, 1);
    iq
}

/// The report, and the checks that did not pass.
fn judge(flags: &str, samples: &[impl bytemuck::Pod]) -> (Value, String) {
    let mut command = command(&format!("test transmitter - --json {flags}"));
    let output = support::run(&mut command, bytemuck::cast_slice(samples));
    let report: Value =
        serde_json::from_slice(&output.stdout).unwrap_or_else(|_| panic!("{output:?}"));
    assert_eq!(output.status.success(), report["verdict"] != "fail");
    let checks = report["checks"].as_array().unwrap().iter();
    let others = checks.filter(|check| check["verdict"] != "pass");
    let others: Vec<_> = others
        .map(|it| format!("{} {}", it["name"], it["verdict"]))
        .collect();
    (report, others.join(", ").replace('"', ""))
}

#[test]
fn each_fault_of_the_signal_fails_its_own_check() {
    for (deviation, offset, baud, flags, wanted) in [
        (4_500.0, 0.0, 2_400.0, "--frequency-limit 100", ""),
        (4_500.0, -20_700.0, 2_400.0, "", ""),
        (
            4_500.0,
            -20_700.0,
            2_400.0,
            "--frequency-limit 500",
            "frequency fail",
        ),
        (6_300.0, 0.0, 2_400.0, "", "deviation fail"),
        (2_500.0, 0.0, 2_400.0, "--deviation 2500", ""),
        (-4_500.0, 0.0, 2_400.0, "", "polarity fail"),
        (4_500.0, 0.0, 2_424.0, "", "baud fail"),
        (4_500.0, 0.0, 2_400.0, "--baud 512", "baud fail"),
    ] {
        let signal = Signal {
            deviation,
            offset,
            baud,
            ..GOOD
        };
        let (report, others) = judge(&format!("{IQ} {flags}"), &capture(signal, &words(), 25.0));
        assert_eq!(others, wanted, "{report}");
        assert!(
            (number(&report["frequency_error_hz"]) - offset).abs() < 30.0,
            "{report}"
        );
        assert!(
            (number(&report["preamble_bits"]) - 576.0).abs() <= 4.0,
            "{report}"
        );
    }
}

#[test]
fn each_fault_of_the_framing_is_named() {
    let changed = |index: usize, by: u32| {
        let mut words = words();
        words[index] ^= by;
        words
    };
    let ending_in_text = transmission(&[alpha(15, "AB")]);
    let touching = transmission(&[alpha(8, "AB"), alpha(9, "CD")]);
    for (words, wanted, reason) in [
        (&words()[1..], "preamble fail", "only 54"),
        (&words()[18..], "preamble fail", "only 0"),
        (&changed(20, 1), "framing fail", "wrong check bits: 1"),
        (&changed(35, 0xFFFF_0000), "framing fail", "no sync word: 1"),
        (&touching, "framing fail", "after the one before: 1"),
        (
            &words()[..48],
            "framing fail",
            "whole batch and an idle word: 1",
        ),
        (
            &ending_in_text[..35],
            "framing fail",
            "whole batch and an idle word: 1",
        ),
    ] {
        let (report, others) = judge(IQ, &capture(GOOD, words, 30.0));
        assert!(
            others.contains(wanted) && report.to_string().contains(reason),
            "{reason}: {report}"
        );
    }
}

#[test]
fn a_recording_that_is_cut_or_weak_is_inconclusive() {
    let cut = GOOD.iq(&words()[6..48]);
    let weak = capture(GOOD, &words()[6..48], 10.0);
    for samples in [cut, weak] {
        let (report, others) = judge(&format!("{IQ} --baud-limit 5000"), &samples);
        assert_eq!(
            others, "preamble inconclusive, framing inconclusive",
            "{report}"
        );
    }
}

#[test]
fn what_may_hide_a_fault_does_not_pass() {
    let in_turn = |parts: &[(f64, &[u32])], ebn0| {
        let part = |&(offset, words): &(f64, _)| capture(Signal { offset, ..GOOD }, words, ebn0);
        parts.iter().flat_map(part).collect::<Vec<_>>()
    };
    let whole = &words()[..];
    let mut dropping_out = capture(GOOD, whole, 30.0);
    for word in [21, 33] {
        dropping_out[9_600 + word * 1_280..][..1_280].fill(Complex32::ZERO);
    }
    let sagging = Signal {
        high_pass: 50.0,
        ..GOOD
    };
    for (samples, wanted) in [
        (in_turn(&[(0.0, whole)], 9.0), "framing inconclusive"),
        (
            [capture(GOOD, whole, 30.0), dropping_out].concat(),
            "pages inconclusive",
        ),
        (capture(sagging, whole, 30.0), "deviation inconclusive"),
        (
            in_turn(&[(0.0, whole), (0.0, &whole[16..])], 30.0),
            "preamble inconclusive",
        ),
        (
            in_turn(&[(4e3, whole), (25e3, whole)], 30.0),
            "channel inconclusive",
        ),
    ] {
        let (report, others) = judge(IQ, &samples);
        assert!(others.contains(wanted), "{wanted}: {report}");
    }
}

#[test]
fn the_sheet_does_not_replace_the_recording() {
    let folder = tempfile::tempdir().unwrap();
    let (recording, samples) = (folder.path().join("air"), capture(GOOD, &words(), 25.0));
    fs::write(&recording, bytemuck::cast_slice(&samples)).unwrap();
    let mut test = command(&format!("test transmitter air {IQ} --html ./air"));
    assert!(support::refusal(test.current_dir(&folder), b"").contains("--html"));
    assert_eq!(fs::read(recording).unwrap().len(), 8 * samples.len());
}

#[test]
fn the_transmitter_on_the_channel_is_judged_and_a_stronger_neighbour_is_named() {
    let mut band = capture(GOOD, &words(), 25.0);
    let neighbour = Signal {
        offset: 25_000.0,
        deviation: 2_000.0,
        ..GOOD
    };
    air::mix(
        &mut band,
        &neighbour.iq(&transmission(&[alpha(80, "Next door")])),
        10.0,
    );
    let (report, others) = judge(IQ, &band);
    assert_eq!(
        (others.as_str(), &report["pages"]),
        ("", &json!(2)),
        "{report}"
    );
    assert!(
        (number(&report["other_signals_hz"][0]) - 25_000.0).abs() < 50.0,
        "{report}"
    );
}

#[test]
fn audio_is_not_judged_on_frequency_or_deviation() {
    let audio = air::discriminate(&capture(GOOD, &words(), 40.0));
    let (report, others) = judge(
        "--format raw --sample-rate 96000 --frequency-limit 9",
        &audio,
    );
    let names = report["checks"]
        .as_array()
        .unwrap()
        .iter()
        .map(|it| &it["name"]);
    assert_eq!(
        Vec::from_iter(names),
        ["baud", "polarity", "preamble", "framing"]
    );
    assert_eq!(others, "", "{report}");
}

#[test]
fn a_failed_transmitter_still_gets_its_sheet_and_silence_gets_an_error() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("sheet.html");
    let mut test = command(&format!(
        "test transmitter - {IQ} --name <b>Roof --deviation 2500 --html"
    ));
    let samples = capture(GOOD, &words(), 25.0);
    let said = support::refusal(test.arg(&path), bytemuck::cast_slice(&samples));
    assert!(said.contains("the deviation is"), "{said}");
    let sheet = fs::read_to_string(&path).unwrap();
    for part in [
        "test: FAIL",
        "&lt;b&gt;Roof",
        " UTC",
        "2500 Hz, within ±15%",
        "Eye diagram",
        "Peak hold",
    ] {
        assert!(sheet.contains(part), "{part}");
    }
    let idle = capture(GOOD, &[IDLE; 4], 25.0);
    assert!(
        support::refusal(&mut test, bytemuck::cast_slice(&idle)).contains("no page to measure")
    );
}
