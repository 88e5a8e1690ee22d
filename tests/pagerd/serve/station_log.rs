//! `pagerd history --keyings`.

use std::path::Path;

use rustix::process::Signal;
use serde_json::{Value, json};

use crate::support::{Station, eventually, fixture, pagerd, stdout};

fn history(database: &Path, flags: &[&str]) -> String {
    let mut command = pagerd();
    stdout(
        command
            .arg("history")
            .arg(database)
            .arg("--keyings")
            .args(flags),
        b"",
    )
}

fn keyings(database: &Path) -> Vec<Value> {
    let lines = history(database, &["--json"]);
    lines.lines().map(|line| line.parse().unwrap()).collect()
}

#[test]
fn tests_morse_and_pages_are_logged_and_a_crash_hides_no_keying() {
    let identification = "[identification]\ncallsign = 'EE'\nwpm = 60";
    let channel = "[channel]\nfrequency_hz = 439987500\nbaud = 2400";
    let mut station = Station::prepare(&format!("{channel}\n{identification}"));
    let database = station.path("pagerd.db");
    let mut test = pagerd();
    test.args("test pattern carrier --seconds 0.5 --config pagerd.toml".split(' '));
    stdout(test.current_dir(station.path("")), b"");
    station.launch();
    let mut line = station.connect();
    let id = line.send("8:");
    line.wait(id);
    line.drain();
    eventually("the packet's end", || {
        keyings(&database).get(2)?["seconds"].as_f64()
    });
    line.send(format!("8:{}", "x".repeat(2000)));
    eventually("the long page's start", || {
        keyings(&database).get(3).map(drop)
    });
    station.end_with(Signal::KILL);

    let log = keyings(&database);
    let column = |name: &str| Value::from_iter(log.iter().map(|row| row[name].clone()));
    assert_eq!(column("kind"), json!(["test", "morse", "pages", "pages"]));
    assert_eq!(column("frequency_hz"), json!(vec![439_987_500; 4]));
    assert_eq!(column("complete"), json!([true, true, true, false]));
    // The preamble and one batch are 1,120 bits.
    assert_eq!(
        [0, 2, 3].map(|row| &log[row]["seconds"]),
        [&json!(0.5), &json!(0.466666), &Value::Null]
    );
    let since = log[2]["start"].as_str().unwrap();
    let csv = history(&database, &["--csv", "--since", since]);
    assert_eq!(csv.lines().count(), 3, "{csv}");
    assert!(
        csv.contains(&format!("{since},0.466666,main,439987500,4500.0,pages")),
        "{csv}"
    );
    assert!(history(&database, &[]).contains("ended by a crash"));
}

#[test]
fn the_packets_of_an_earlier_format_are_listed_before_and_after_it_is_migrated() {
    let mut station = Station::prepare("[store]\nretention_days = 0");
    let database = station.path("pagerd.db");
    std::fs::write(&database, std::fs::read(fixture("format-1.db")).unwrap()).unwrap();
    let before = keyings(&database);
    assert!(before[0]["seconds"] == 1.386667 && before[0]["frequency_hz"].is_null());
    station.launch();
    station.stop();
    assert_eq!(keyings(&database)[..1], before);
}
