//! `test scan`.

use std::{
    io::{BufRead, BufReader, Write},
    process::Stdio,
};

use serde_json::{Value, json};

use super::{assert_near, command, json};
use crate::support::{Decoded, Station, multimon, refusal};

#[test]
fn a_pager_played_by_multimon_is_found() {
    let station = Station::prepare("");
    let flags = "--from 1000 --to 1007 --baud 2400 --function A,D --json --config pagerd.toml";
    let mut scan = command(&station, &format!("test scan {flags}"));
    let scan = scan
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped());
    let mut scan = scan.spawn().unwrap();
    let (mut answers, mut rings) = (scan.stdin.take().unwrap(), 0);
    let remarks = BufReader::new(scan.stderr.take().unwrap())
        .lines()
        .map(Result::unwrap);
    for _ in remarks.filter(|remark| remark.starts_with("Did it ring?")) {
        let heard = multimon(&station.path("air.raw"), 2400);
        let own = heard
            .iter()
            .filter(|&page| *page == Decoded::new(1005, 3, "1005"))
            .count();
        writeln!(answers, "{}", if own > rings { "y" } else { "n" }).unwrap();
        rings = own;
    }
    let report: Value = serde_json::from_slice(&scan.wait_with_output().unwrap().stdout).unwrap();
    assert_eq!(
        report["found"],
        json!({ "ric": 1005, "baud": 2400, "functions": [3] })
    );
}

#[test]
fn a_file_holds_every_page_once_and_tightly() {
    let folder = Station::prepare("");
    let flags = "--from 2007600 --to 2007799 --baud 1200 --function 3 -o a.raw";
    let report = json(&mut command(&folder, &format!("test scan {flags}")), "");
    let mut heard = multimon(&folder.path("a.raw"), 1200);
    heard.sort();
    let rics = (2_007_600..2_007_800).filter(|ric| !(2_007_664..2_007_672).contains(ric));
    assert_eq!(
        heard,
        Vec::from_iter(rics.map(|ric| Decoded::new(ric, 3, &ric.to_string())))
    );
    // Four codewords and a separator end in the middle of a frame, so each page takes five or six.
    assert_near(&report["seconds"], 192.0 * 5.5 * 34.0 / 1_200.0, 3.5);
}

#[test]
fn a_real_radio_needs_a_shielded_pager_and_the_time_is_told_first() {
    let station =
        Station::prepare("[channel]\nfrequency_hz = 439987500\n[radio]\nmmdvm = \"absent\"");
    let scan = |flags| {
        refusal(
            &mut command(&station, &format!("test scan --config pagerd.toml {flags}")),
            b"",
        )
    };
    let said = scan("--from 0 --to 2097151");
    assert!(
        said.contains("--shielded") && said.contains("hours"),
        "{said}"
    );
    assert!(scan("--from 9 --to 8").contains("--from must not"));
    assert!(scan("--from 8 --to 9 --baud 512").contains("only 1200"));
}
