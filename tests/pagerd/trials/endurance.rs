//! Long runs, in which every accepted page must be accounted for and memory must stay flat.

use std::{
    process::Command,
    thread::sleep,
    time::{Duration, Instant},
};

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::{Value, json};

use super::{size, sum};
use crate::support::{Station, pagerd, run};

const STATES: [&str; 6] = [
    "aired",
    "expired",
    "cancelled",
    "displaced",
    "failed",
    "queued",
];

/// Checks that every page is accounted for, and gives the memory in MiB after each.
fn overload(length: Duration, longest_pause_ms: u64) -> Vec<f64> {
    let mut rng = ChaCha8Rng::seed_from_u64(4);
    let mut station = Station::start("[radio]\n[schedule]\npolicy = \"purq-ac\"\nqueue_limit = 10");
    let mut sender = station.connect();
    let start = Instant::now();
    let (mut acknowledged, mut memory) = (0, Vec::new());
    while start.elapsed() < length {
        let priority = ["normal", "normal", "priority", "urgent"][rng.random_range(0..4)];
        let text = "x".repeat(rng.random_range(0..80));
        let ttl = rng.random_bool(0.3).then(|| rng.random_range(0.5..5.0));
        let page = json!({"ric": rng.random_range(8..2_000_000), "text": text, "priority": priority, "ttl_seconds": ttl});
        if let Some(id) = sender.ask(page)["id"].as_u64() {
            acknowledged += 1;
            if rng.random_bool(0.1) {
                sender.ask(json!({ "cancel": id }));
            }
        }
        memory.push(station.memory("VmRSS"));
        sleep(Duration::from_millis(rng.random_range(0..longest_pause_ms)));
    }
    let counters = sender.status()["counters"].take();
    assert_eq!(
        (sum(&counters, &["accepted"]), sum(&counters, &STATES)),
        (acknowledged, acknowledged)
    );
    station.stop();

    let database = rusqlite::Connection::open(station.path("pagerd.db")).unwrap();
    let stored = |state| {
        database
            .query_row(
                "SELECT count(*) FROM pages WHERE state = ?",
                [state],
                |row| row.get::<_, u32>(0),
            )
            .unwrap()
    };
    let stored = STATES.map(|state| (state, stored(state)));
    assert_eq!(
        stored
            .iter()
            .map(|(_, count)| u64::from(*count))
            .sum::<u64>(),
        acknowledged
    );
    assert_eq!(
        station.logged("stopped")["queued"],
        stored[5].1,
        "the database and the counters agree"
    );
    println!("{length:?} live: {acknowledged} accepted = {stored:?}");
    memory
}

#[test]
fn a_live_overloaded_station_accounts_for_every_page() {
    overload(Duration::from_secs(5), 60);
}

#[test]
#[ignore = "takes 20 minutes; `make soak` runs it"]
fn the_memory_of_a_live_overloaded_station_stays_flat() {
    let memory = overload(Duration::from_secs(1200), 250);
    let (quarter, end) = (memory[memory.len() / 4], memory[memory.len() - 1]);
    println!("{quarter:.1} MiB after a quarter, {end:.1} MiB at the end");
    // SQLite's cache may still be filling its 2 MiB.
    assert!(end < quarter + 2.5);
}

/// The result of an overloaded run with every way of losing a page, and its peak memory in MiB.
fn simulate(hours: u32) -> (Value, f64) {
    let flags = format!(
        "simulate --json --rate 9000 --hours {hours} --priorities 50,30,20 \
         --policy purq-ac --queue-limit 100 --public-wait-seconds 60"
    );
    let output = run(
        Command::new("time")
            .args(["-f", "%M"])
            .arg(pagerd().get_program())
            .args(flags.split(' ')),
        b"",
    );
    let remarks = String::from_utf8_lossy(&output.stderr);
    let kibibytes: f64 = remarks
        .lines()
        .last()
        .and_then(|line| line.parse().ok())
        .unwrap_or_else(|| panic!("{remarks}"));
    (
        serde_json::from_slice(&output.stdout).unwrap_or_else(|_| panic!("{remarks}")),
        kibibytes / 1024.0,
    )
}

#[test]
fn a_week_on_virtual_time_accounts_for_every_page() {
    let hours = size(7, 168);
    let (week, _) = simulate(hours);
    let ends = ["sent", "refused", "expired", "displaced", "queued"];
    println!(
        "{hours} hours: {} offered = {:?}",
        week["offered"],
        ends.map(|end| (end, sum(&week, &[end]))),
    );
    assert_eq!(sum(&week, &["offered"]), sum(&week, &ends));
    assert!(sum(&week, &["expired"]) > 0 && sum(&week, &["displaced"]) > 0);
}

#[test]
#[ignore = "measures memory; `make soak` runs it"]
fn a_week_on_virtual_time_takes_no_more_memory_than_a_day() {
    let ((_, week), (_, day)) = (simulate(168), simulate(24));
    println!("peak {week:.1} MiB for a week, and {day:.1} MiB for a day");
    assert!(week < day + 1.0);
}
