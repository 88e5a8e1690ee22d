//! What happens to the pages of a trace.

use super::{assert_near, column, pages, seconds};
use crate::support::{pagerd, refusal};

/// The lead, the preamble and a sync word at 1200 baud: the least wait, that of a page in frame 0.
const MIN_DELAY: f64 = 0.25 + (576.0 + 32.0) / 1200.0;

#[test]
fn seconds_count_from_the_first_tick_and_clock_times_from_the_first_page() {
    for (at, scale, wait) in [
        ("10", 1, 20.0),
        ("10", 2, 25.0),
        ("30", 1, 0.0),
        ("\"2026-01-30T10:00:10Z\"", 1, 0.0),
    ] {
        let trace = format!(r#"{{"ric":8,"at":{at}}}"#);
        let (_, rows) = pages(
            &format!("replay - --mode interval --scale {scale}"),
            trace.as_bytes(),
        );
        assert_near(seconds(&rows[0], "delay"), wait + MIN_DELAY, 0.001);
    }
}

#[test]
fn a_replayed_page_keeps_its_hold_ttl_repeats_and_key() {
    let trace = br#"{"ric":8,"at":0,"repeats":2,"repeat_seconds":60}
{"ric":16,"at":10,"not_before":"2026-01-30T10:05:00Z"}
{"ric":24,"at":20,"ttl_seconds":0.1}
{"ric":32,"at":31,"key":"a"}
{"ric":32,"at":30,"key":"a"}
{"ric":40,"at":40,"key":"a"}
{"ric":40,"at":90000,"key":"a"}"#;
    let (figures, rows) = pages("replay - --start 2026-01-30T10:00:00Z", trace);
    assert_eq!(
        column(&rows, "ric"),
        ["8", "24", "32", "40", "8", "8", "16", "40"]
    );
    assert_eq!(
        [
            &figures["repeats"],
            &figures["expired"],
            &figures["log"]["understood"][0]["lines"]
        ],
        [2, 1, 1]
    );
    assert_eq!(seconds(&rows[2], "at"), 30.0);
    assert_near(
        seconds(&rows[4], "at"),
        MIN_DELAY + 32.0 / 1200.0 + 60.0,
        0.001,
    );
    assert_near(seconds(&rows[6], "on_air"), 300.0 + MIN_DELAY, 0.001);
    assert!(refusal(pagerd().args(["replay", "-"]), trace).contains("--start"));
}

#[test]
fn a_sender_who_retries_has_waited_since_the_first_try() {
    let trace = b"{\"ric\":8,\"at\":0}\n{\"ric\":16,\"at\":0}";
    let flags = "replay - --mode interval --queue-limit 1";
    assert_eq!(pages(flags, trace).0["refused"], 1);
    let (figures, rows) = pages(&format!("{flags} --retries 1"), trace);
    assert_eq!(figures["retries"], 1);
    assert_near(seconds(&rows[1], "delay"), 30.0 + MIN_DELAY, 0.001);
}

#[test]
fn time_slots_follow_the_logs_clock() {
    // This time is the start of slot 0, so slot 2 is 12.8 s away.
    let (_, rows) = pages("replay - --slots 2", b"time,ric\n1769781760,8");
    assert_near(seconds(&rows[0], "delay"), 12.8 + MIN_DELAY, 0.001);
}

#[test]
fn the_csv_of_a_simulation_replays_to_the_same_packets() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("pages.csv");
    let simulate = "simulate --rate 5000 --hours 0.1 --alpha-length 1-120";
    crate::support::json(&format!("{simulate} --csv {}", path.display()));
    let (figures, simulated) = pages(simulate, b"");
    let (_, replayed) = pages(&format!("replay {}", path.display()), b"");
    let sent = figures["sent"].as_u64().unwrap() as usize;
    assert_eq!(replayed[..sent], simulated[..sent]);
}
