//! `simulate`, `replay`, `capacity` and `report`.

mod air;
mod busy_hour;
mod channels;
mod flex;
mod live;
mod logs;
mod replay;
mod reports;
mod samples;
mod search;
mod simulate;
mod studies;

use std::collections::HashMap;

use serde_json::Value;

use crate::support::{pagerd, stdout};

type Row = HashMap<String, String>;

fn number(json: &Value, pointer: &str) -> f64 {
    let number = json.pointer(pointer).and_then(Value::as_f64);
    number.unwrap_or_else(|| panic!("no number at {pointer} in {json}"))
}

#[track_caller]
fn assert_near(found: f64, expected: f64, tolerance: f64) {
    assert!(
        (found - expected).abs() <= tolerance,
        "{found} is not within {tolerance} of {expected}"
    );
}

/// The JSON and the CSV of pages from `pagerd ARGUMENTS`, with `input` on standard input.
fn pages(arguments: &str, input: &[u8]) -> (Value, Vec<Row>) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("pages.csv");
    let mut command = pagerd();
    command
        .args(arguments.split_whitespace())
        .args(["--json", "--csv"])
        .arg(&path);
    let json: Value = serde_json::from_str(&stdout(&mut command, input)).unwrap();
    let rows = csv::Reader::from_path(path).unwrap().into_deserialize();
    let rows: Vec<Row> = rows.map(Result::unwrap).collect();

    let fates = [
        "sent",
        "refused",
        "expired",
        "displaced",
        "cancelled",
        "failed",
        "queued",
    ];
    let accounted: u64 = fates.iter().map(|fate| json[fate].as_u64().unwrap()).sum();
    assert_eq!(json["offered"], accounted, "{json}");
    assert_eq!(json["offered"], rows.len(), "{json}");
    (json, rows)
}

fn column<'a>(rows: &'a [Row], name: &str) -> Vec<&'a str> {
    rows.iter().map(|row| row[name].as_str()).collect()
}

fn seconds(row: &Row, name: &str) -> f64 {
    row[name].parse().unwrap()
}
