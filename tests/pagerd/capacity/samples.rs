//! The files in `tests/fixtures/traffic`, each with its right result. Their texts are invented.

use serde_json::Value;

use super::{column, pages};
use crate::support::{fixture, pagerd, refusal, stdout};

/// The JSON, and each page as `RIC/function type text`.
fn replayed(name: &str, flags: &str) -> (Value, Vec<String>) {
    let log = std::fs::read(fixture("traffic").join(name)).unwrap();
    let (json, rows) = pages(&format!("replay - --packer fifo {flags}"), &log);
    let outline = |row: &super::Row| {
        let [ric, function, kind, text] =
            ["ric", "function", "type", "text"].map(|name| &row[name]);
        format!("{ric}/{function} {kind} {text}")
    };
    (json, rows.iter().map(outline).collect())
}

fn arrivals(name: &str) -> Vec<String> {
    let (_, rows) = pages(
        "replay -",
        &std::fs::read(fixture("traffic").join(name)).unwrap(),
    );
    column(&rows, "at").into_iter().map(Into::into).collect()
}

fn heard(name: &str, flags: &[&str]) -> Vec<String> {
    let mut command = pagerd();
    command
        .arg("listen")
        .arg(fixture("traffic").join(name))
        .args(flags);
    let lines = stdout(&mut command, b"");
    let text = |line: &str| line.splitn(5, ':').last().unwrap().trim().to_owned();
    lines.lines().map(text).collect()
}

const PORTER: &str = "120008/3 alpha Porter to the east door";
const TROLLEY: &str = "120008/3 alpha Porter to the east door with a trolley please";
const FREEZER: &str = "120017/3 alpha Kitchen freezer alarm";
const CLEARED: &str = "120017/3 alpha Kitchen freezer alarm has been cleared";
const NUMBER: &str = "120026/0 numeric 5550100";

#[test]
fn each_log_gives_its_pages() {
    let logs: [(&str, &str, &[&str]); 14] = [
        (
            "pdw-labels.log",
            "",
            &["120008/3 alpha Go now", "120017/3 alpha Freezer alarm"],
        ),
        (
            "pdw-no-baud.log",
            "",
            &[PORTER, "120017/3 alpha Evacuate", NUMBER],
        ),
        ("pdw-both.log", "", &["120008/0 alpha Go now", FREEZER]),
        ("listen-damaged.log", "--rate 60", &[PORTER, NUMBER]),
        (
            "multimon-auto-numeric.log",
            "--rate 60",
            &["120026/0 numeric 112"],
        ),
        ("multimon-three-line.log", "--rate 60", &[TROLLEY, CLEARED]),
        ("multimon-journal-iso.log", "", &[PORTER, FREEZER, NUMBER]),
        ("multimon-ts.log", "", &[PORTER, FREEZER, NUMBER]),
        ("multimon-pylog.log", "", &[PORTER, FREEZER, NUMBER]),
        (
            "boswatch-table.csv",
            "",
            &[
                "120008/0 alpha Porter to the east door",
                "120017/1 alpha Kitchen freezer alarm",
                "120026/2 alpha Lift two is back",
                "120035/3 alpha Weekly test",
            ],
        ),
        (
            "boswatch.log",
            "",
            &["120008/0 alpha Porter to the east door", FREEZER],
        ),
        (
            "pagermon-function-digit.json",
            "--function-digit",
            &[PORTER, "1200017/2 alpha Kitchen freezer alarm"],
        ),
        (
            "pagermon-reader.log",
            "",
            &[
                TROLLEY,
                CLEARED,
                "120005/0 tone ",
                "120026/3 alpha Lift two is back in service",
            ],
        ),
        (
            "sdrangel.csv",
            "",
            &[
                TROLLEY,
                "120017/2 alpha Kitchen freezer alarm has been cleared",
                NUMBER,
            ],
        ),
    ];
    for (name, flags, expected) in logs {
        assert_eq!(replayed(name, flags).1, expected, "{name}");
    }
}

#[test]
fn each_log_gives_its_times() {
    for logger in ["journal-iso", "ts", "pylog"] {
        assert_eq!(
            arrivals(&format!("multimon-{logger}.log")),
            ["0.0", "20.0", "60.0"]
        );
    }
    assert_eq!(arrivals("pdw-mdy.log"), ["0.0", "120.0"]);
}

#[test]
fn damage_is_noted_and_a_function_digit_asked_about() {
    let (json, _) = replayed("listen-damaged.log", "--rate 60");
    let note = json["log"]["notes"][0].as_str().unwrap();
    assert!(note.contains("2 pages as damaged"), "{note}");
    let log = fixture("traffic/pagermon-function-digit.json");
    assert!(refusal(pagerd().arg("replay").arg(log), b"").contains("--function-digit"));
}

#[test]
fn each_recording_gives_its_pages() {
    let porter = "Porter to the east door";
    assert_eq!(heard("length-wrapped.wav", &[]), [porter, "Freezer alarm"]);
    assert_eq!(
        heard("ac-coupled-512.wav", &[]),
        [
            "Porter to the east door with a trolley please",
            "Kitchen freezer alarm has been cleared",
            "Lift two is back in service"
        ]
    );
    assert_eq!(
        heard("alpha-on-function-0.wav", &["--type", "auto"]),
        [porter, "5550100"]
    );
    assert_eq!(
        heard("gqrx_20260302_090000_439987500_24000_fc.raw", &[]),
        [porter]
    );
}

#[test]
fn show_lists_the_first_pages_and_redact_hides_their_texts() {
    let log = fixture("traffic/sdrangel.csv");
    let shown = |flags: &[&str]| {
        stdout(
            pagerd().args(["replay", "--show"]).arg(&log).args(flags),
            b"",
        )
    };
    let table = shown(&[]);
    assert!(
        table.contains("Mon 2 Mar 2026 09:01:00  120026") && table.contains("\"5550100\""),
        "{table}"
    );
    let json: Value = serde_json::from_str(&shown(&["--json", "--redact"])).unwrap();
    assert_eq!(json["first_pages"][1]["text"], "x".repeat(38));

    let [(plain, _), (redacted, pages)] =
        ["", "--redact"].map(|flags| replayed("sdrangel.csv", flags));
    assert_eq!(pages[2], "120026/0 numeric 1111111");
    assert_eq!(plain, redacted);
}

#[test]
fn pagermons_database_is_read() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("messages.db");
    let table = "CREATE TABLE messages (id INTEGER PRIMARY KEY, address, message, source, timestamp, alias_id);
                 INSERT INTO messages VALUES (1, '0000008', 'Go', 'rx', 1772442000, NULL),
                                             (2, '0000009', 'Stop', 'rx', 1772442020, NULL)";
    rusqlite::Connection::open(&path)
        .unwrap()
        .execute_batch(table)
        .unwrap();
    let (_, rows) = pages(&format!("replay {}", path.display()), b"");
    assert_eq!(
        [column(&rows, "at"), column(&rows, "text")],
        [["0.0", "20.0"], ["Go", "Stop"]]
    );
}

#[test]
fn another_code_page_is_asked_for_and_then_read() {
    let log = b"time,ric,text\n0,8,\xcf\xee\xe6\xe0\xf0";
    assert!(refusal(pagerd().args(["replay", "-"]), log).contains("--encoding"));
    let (_, rows) = pages("replay - --encoding windows-1251", log);
    assert_eq!(column(&rows, "text"), ["Пожар"]);
}
