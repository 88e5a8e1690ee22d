//! `pagerd test`, and `encode`'s impairments.

mod impairments;
mod pattern;
mod scan;
mod sweep;

use std::process::Command;

use serde_json::Value;

use crate::support::{Station, pagerd, stdout};

/// `pagerd` with these words, in the station's folder.
fn command(station: &Station, words: &str) -> Command {
    let mut command = pagerd();
    command
        .args(words.split_whitespace())
        .current_dir(station.path(""));
    command
}

#[track_caller]
fn json(command: &mut Command, input: &str) -> Value {
    serde_json::from_str(&stdout(command.arg("--json"), input.as_bytes())).unwrap()
}

#[track_caller]
fn assert_near(value: &Value, wanted: f64, within: f64) {
    assert!(
        (value.as_f64().unwrap() - wanted).abs() <= within,
        "{value} is not {wanted}"
    );
}

fn audio(station: &Station, name: &str) -> Vec<i16> {
    let bytes = std::fs::read(station.path(name)).unwrap();
    bytes
        .chunks_exact(2)
        .map(bytemuck::pod_read_unaligned)
        .collect()
}
