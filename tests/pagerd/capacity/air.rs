//! From a recording to a capacity figure.

use std::{fs, process::Command};

use serde_json::Value;
use tempfile::TempDir;

use super::{assert_near, number, pages};
use crate::support::{self, pagerd, refusal, stdout};

/// `encode`'s summary, and the samples.
fn encoded(flags: &str, pages: &str) -> (Value, Vec<u8>) {
    let folder = TempDir::new().unwrap();
    let path = folder.path().join("air");
    let mut command = pagerd();
    command
        .args(["encode", "--json"])
        .args(flags.split(' '))
        .arg("-o")
        .arg(&path);
    let summary = serde_json::from_str(&stdout(&mut command, pages.as_bytes())).unwrap();
    (summary, fs::read(path).unwrap())
}

fn mixed_pages() -> String {
    let page = |n: usize| match n % 4 {
        0 => format!("{{\"ric\":{}}}\n", 1000 + 37 * n),
        1 => format!(
            "{{\"ric\":{},\"type\":\"numeric\",\"text\":\"555-01{n:02}\"}}\n",
            1000 + 37 * n
        ),
        _ => format!(
            "{}:{}\n",
            1000 + 37 * n,
            &"Porter to the east door. ".repeat(3)[..5 + 2 * n]
        ),
    };
    (0..24).map(page).collect()
}

#[test]
fn the_recorded_figures_are_those_that_encode_printed() {
    for (format, flags) in [
        (
            "--format wav",
            "--baud 512 --packer fifo --packet-seconds 8",
        ),
        (
            "--format raw",
            "--baud 2400 --packer a1 --separator 0 --invert",
        ),
        (
            "--format cs16 --sample-rate 48000 --offset 9000",
            "--packet-seconds 4",
        ),
    ] {
        let (printed, samples) = encoded(&format!("{format} {flags}"), &mixed_pages());
        let (json, _) = pages(&format!("replay - {format}"), &samples);
        for (theirs, ours) in [
            ("pages", "pages"),
            ("packets", "preambles"),
            ("batches", "batches"),
            ("utilisation", "utilisation"),
            ("airtime", "carrier_seconds"),
        ] {
            let recorded = number(&json, &format!("/recorded/{ours}"));
            assert_near(recorded, printed[theirs].as_f64().unwrap(), 1e-6);
        }
        assert_eq!(json["codewords"], json["recorded"]["codewords"], "{flags}");
        assert_eq!(json["log"]["notes"], serde_json::json!([]), "{flags}");
    }
}

#[test]
fn packers_may_join_only_what_aired_without_a_pause() {
    let [first, second] = ["8:one", "12:two"].map(|page| encoded("--format raw", page).1);
    for (pause, preambles) in [(0, 1), (5, 2)] {
        let samples = [&first[..], &vec![0; pause * 44_100], &second].concat();
        let (json, _) = pages("replay - --format raw", &samples);
        assert_eq!(json["recorded"]["preambles"], 2);
        let tight = &json["packers"][0];
        assert_eq!(tight["packer"], "tight");
        assert_eq!([&tight["preambles"], &tight["batches"]], [preambles; 2]);
    }
}

#[test]
fn a_long_preamble_is_measured_and_stereo_counts_once() {
    let (_, samples) = encoded("--format raw --sample-rate 24000", "8:Hello");
    // 320 bits from within the preamble, three more times.
    let (head, tail) = samples.split_at(1000);
    let longer = [head, &tail[..320 * 40].repeat(3), tail].concat();
    let mut sox = Command::new("sox");
    sox.args("-R -t s16 -r 24000 -c 1 - -t wav -c 2 -".split(' '));
    let (json, _) = pages("replay -", &support::run(&mut sox, &longer).stdout);
    assert_eq!(json["recorded"]["preambles"], 1);
    assert_eq!(json["recorded"]["preamble_bits"], 576.0 + 960.0);
}

#[test]
fn the_comparison_is_in_the_table_and_the_html() {
    let folder = TempDir::new().unwrap();
    let html = folder.path().join("report.html");
    let (_, samples) = encoded("--format wav", "8:Private words");
    let mut command = pagerd();
    command
        .args(["replay", "-", "--show", "--redact", "--html"])
        .arg(&html);
    let table = stdout(&mut command, &samples);
    for report in [table, fs::read_to_string(html).unwrap()] {
        for word in [
            "Recorded",
            "Carrier",
            "Preambles",
            "0.93 s",
            "fifo",
            "xxxxxxxxxxxxx",
        ] {
            assert!(report.contains(word), "{word}");
        }
        assert!(!report.contains("Private"));
    }
}

#[test]
fn a_recording_with_no_page_is_refused_with_what_it_holds() {
    let message = refusal(
        pagerd().args(["replay", "-", "--format", "raw"]),
        &[0; 9000],
    );
    assert!(message.contains("it is silent"), "{message}");
}

#[test]
fn each_channel_of_a_band_is_replayed_alone() {
    let format = "--format cf32 --sample-rate 96000";
    let [low, high] = [("-25000", "8:one\n16:two\n24:three"), ("25000", "9:four")]
        .map(|(offset, pages)| encoded(&format!("{format} --offset={offset}"), pages).1);
    let numbers = |bytes: &[u8]| -> Vec<f32> {
        bytes
            .as_chunks()
            .0
            .iter()
            .map(|&n| f32::from_le_bytes(n))
            .collect()
    };
    let mut band = numbers(&low);
    band.iter_mut()
        .zip(numbers(&high))
        .for_each(|(sum, other)| *sum = (*sum + other) / 2.0);
    let arguments = format!("replay - --all --json --frequency 439987500 {format}");
    let json = stdout(
        pagerd().args(arguments.split(' ')),
        bytemuck::cast_slice(&band),
    );
    let json: Value = serde_json::from_str(&json).unwrap();
    let found = [0, 1].map(|index| {
        let own = &json["channels"][index];
        (own["channel"].as_str().unwrap(), number(own, "/sent"))
    });
    assert_eq!(found, [("439.9625 MHz", 3.0), ("440.0125 MHz", 1.0)]);
}
