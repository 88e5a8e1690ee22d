//! The capacity search.

use serde_json::Value;

use super::{number, pages, seconds};
use crate::support::{json, pagerd, stdout};

#[test]
fn the_load_found_is_the_highest_that_meets_the_target() {
    let page = |n: u32| {
        format!(
            "{},{},{}\n",
            n * 5 + n * n % 7,
            1000 + n * n % 101,
            "x".repeat(80)
        )
    };
    let log = "time,ric,text\n".to_owned() + &(0..600).map(page).collect::<String>();
    let arguments = "capacity - --within 20 --percent 90 --json".split(' ');
    let found: Value =
        serde_json::from_str(&stdout(pagerd().args(arguments), log.as_bytes())).unwrap();
    let packers = found["packers"].as_array().unwrap();
    assert_eq!(packers.len(), 4);
    for one in packers {
        let in_time = |factor: f64| {
            let (packer, scale) = (
                one["packer"].as_str().unwrap(),
                factor * number(one, "/scale"),
            );
            let arguments = format!("replay - --packer {packer} --scale {scale} --fill-hour");
            let (_, rows) = pages(&arguments, log.as_bytes());
            let in_time = rows.iter().filter(|row| seconds(row, "delay") <= 20.0005);
            in_time.count() as f64 / rows.len() as f64
        };
        assert!(in_time(1.0) >= 0.9 && in_time(1.03) < 0.9, "{one}");
    }
}

#[test]
fn frame_aware_packing_carries_more_than_arrival_order() {
    let capacity = |packer| {
        let found = json(&format!(
            "capacity --packer {packer} --runs 2 --mode interval --within 90"
        ));
        number(&found, "/packers/0/pages_per_hour")
    };
    assert!((5000.0..5900.0).contains(&capacity("a1")));
    assert!((3800.0..4600.0).contains(&capacity("fifo")));
}

#[test]
fn a_target_that_no_load_meets_gives_zero() {
    let found = json("capacity --mode interval --packer a1 --within 10 --runs 1");
    assert_eq!(found["packers"][0]["pages_per_hour"], 0.0);
}
