//! Pages at several bauds.

use std::{fs, path::Path};

use serde_json::{Value, json};
use tempfile::TempDir;

use super::air;
use crate::support::{Decoded, Station, json, multimon, pagerd, refusal, stdout};

const BAUDS: [u32; 3] = [512, 1200, 2400];

fn page(baud: u32, number: u32) -> Decoded {
    Decoded::new(100 * baud + number, 3, &format!("Page {number} at {baud}"))
}

fn request(baud: u32, number: u32) -> Value {
    let Decoded { ric, text, .. } = page(baud, number);
    json!({ "ric": ric, "text": text, "baud": baud })
}

/// multimon-ng keeps its sync through silence, and may then take a preamble at twice its baud for
/// words of zeros, which are tone pages to the first RICs.
fn heard(recording: &Path, baud: u32) -> Vec<Decoded> {
    let mut pages = multimon(recording, baud);
    pages.retain(|page| page.ric >= 8 || *page != Decoded::new(page.ric, 0, ""));
    pages
}

#[test]
fn one_controller_airs_all_three_bauds_also_after_a_restart() {
    let mut station = Station::start("directory.pagers.old = { ric = 51202, baud = 512 }");
    let mut line = station.connect();
    line.ask(json!({ "station": "inhibit" }));
    for number in 0..2 {
        for baud in BAUDS {
            line.send(request(baud, number));
        }
    }
    line.send("old:Page 2 at 512");
    station.stop();
    station.launch();
    let mut line = station.connect();
    line.ask(json!({ "station": "resume" }));
    line.drain();
    assert_eq!(air(&mut line, "120002:Page 2 at 1200")[0]["baud"], 1200);
    assert_eq!(line.wait(7)["baud"], 512);
    station.stop();
    for (baud, count) in [(512, 3), (1200, 3), (2400, 2)] {
        let mut heard = heard(&station.path("air.raw"), baud);
        heard.sort();
        assert_eq!(
            heard,
            (0..count)
                .map(|number| page(baud, number))
                .collect::<Vec<_>>()
        );
    }
    let report = json(&format!("report {}", station.path("pagerd.db").display()));
    assert_eq!(report["bauds"]["512"]["packets"], 1);
    assert_eq!(report["bauds"]["2400"]["pages"], 2);
}

#[test]
fn encode_groups_pages_by_baud_behind_the_preamble_that_is_asked_for() {
    let folder = TempDir::new().unwrap();
    let out = folder.path().join("air.raw");
    let requests =
        (0..2).flat_map(|number| BAUDS.map(|baud| format!("{}\n", request(baud, number))));
    let input: String = requests.collect();
    let mut encode = pagerd();
    encode
        .args(["encode", "--codewords", "--preamble", "1000", "-o"])
        .arg(&out);
    let listing = stdout(&mut encode, input.as_bytes());
    assert_eq!(listing.matches("preamble of 1024 bits").count(), 3);
    assert_eq!(listing.matches("address").count(), 6);
    for baud in BAUDS {
        assert_eq!(heard(&out, baud).len(), 2);
    }
    let two_channels = b"8:x\n{\"ric\": 8, \"channel\": \"ward\"}";
    assert!(refusal(&mut encode, two_channels).contains("line 2: the page is for the channel"));
}

#[test]
fn simulate_takes_a_mix_and_replay_keeps_a_logs_bauds_unless_one_is_given() {
    let folder = TempDir::new().unwrap();
    let csv = folder.path().join("pages.csv");
    let simulated = json(&format!(
        "simulate --rate 600 --bauds 1,0,3 --csv {}",
        csv.display()
    ));
    let pages = |run: &Value, baud: &str| run["bauds"][baud]["pages"].as_u64().unwrap();
    assert_eq!(pages(&simulated, "1200"), 0);
    assert!((100..200).contains(&pages(&simulated, "512")));

    let replayed = json(&format!("replay {}", csv.display()));
    assert!(pages(&replayed, "512").abs_diff(pages(&simulated, "512")) <= 1);
    let at_one = json(&format!("replay {} --baud 2400", csv.display()));
    assert!(at_one["bauds"].is_null());
    assert!(at_one["delay"]["all"]["mean"].as_f64() < replayed["delay"]["all"]["mean"].as_f64());

    let log = folder.path().join("two.jsonl");
    fs::write(
        &log,
        "{\"at\":0,\"ric\":8}\n{\"at\":1,\"ric\":8,\"channel\":\"ward\"}",
    )
    .unwrap();
    let both = json(&format!("replay {}", log.display()));
    assert_eq!(both["channels"].as_array().unwrap().len(), 2);
    assert_eq!(
        json(&format!("replay {} --channel ward", log.display()))["sent"],
        1
    );
}
