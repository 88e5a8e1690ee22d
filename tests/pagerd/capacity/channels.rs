//! Logs of several channels.

use serde_json::Value;

use super::{column, number, pages};
use crate::support::{pagerd, refusal, stdout};

fn replay(flags: &[&str], log: &str) -> Value {
    let output = stdout(
        pagerd().args(["replay", "-", "--json"]).args(flags),
        log.as_bytes(),
    );
    serde_json::from_str(&output).unwrap()
}

/// Two pages on the first of these channels, each as it is spelled, and then one on another.
fn log(head: &str, line: fn(usize, &str) -> String, channels: [&str; 3]) -> String {
    let lines = (0..)
        .zip(channels)
        .map(|(n, channel)| line(n, channel) + "\n");
    head.to_owned() + &lines.collect::<String>()
}

fn printed(n: usize, channel: &str) -> String {
    format!(
        "2026-03-02T09:00:0{n}.000Z: {channel}: POCSAG1200: Address:       8  Function: 3  Alpha:   Go"
    )
}

#[test]
fn channels_are_reported_apart_and_merged_only_when_asked() {
    let heard = |n, hertz: &str| {
        format!(
            r#"{{"ric":8,"function":3,"type":"alpha","text":"Go","damaged":false,"at":{n},"offset_hz":{hertz}}}"#
        )
    };
    let row = |n, channel: &str| format!("{n},8,Go,{channel}");
    let header = "time,ric,text,Channel\n";
    for (log, names, wanted) in [
        (
            log(
                "",
                printed,
                ["439.9874 MHz", "439.9876 MHz", "440.0000 MHz"],
            ),
            ["439.9875 MHz", "440.0000 MHz"],
            "440",
        ),
        (
            log("", printed, ["+25.0 kHz", "+25.0 kHz", "-12.5 kHz"]),
            ["+25.0 kHz", "-12.5 kHz"],
            "-12.5",
        ),
        (
            log("", heard, ["-300", "290", "12500"]),
            ["+0.0 kHz", "+12.5 kHz"],
            "12500",
        ),
        (log(header, row, ["ward", "Ward", "2"]), ["ward", "2"], "2"),
    ] {
        let all = replay(&[], &log);
        let found = [0, 1].map(|index| {
            let own = &all["channels"][index];
            (own["channel"].as_str().unwrap(), number(own, "/sent"))
        });
        assert_eq!(found, [(names[0], 2.0), (names[1], 1.0)]);
        assert_eq!(all["sent"], 2);
        assert_eq!(replay(&["--channel", wanted], &log)["sent"], 1);
        let (merged, _) = pages("replay - --merge", log.as_bytes());
        assert_eq!(merged["sent"], 3);
        assert!(merged["conclusion"].to_string().contains("merged"));
        let message = refusal(
            pagerd().args(["replay", "-", "--channel", "x"]),
            log.as_bytes(),
        );
        assert!(names.iter().all(|name| message.contains(name)), "{message}");
    }
}

#[test]
fn the_csv_of_pages_keeps_their_channel() {
    let log = log(
        "",
        printed,
        ["439.9875 MHz", "439.9875 MHz", "440.0000 MHz"],
    );
    let (_, rows) = pages("replay - --channel 440", log.as_bytes());
    assert_eq!(column(&rows, "channel"), ["440.0000 MHz"]);
}

#[test]
fn several_receivers_count_as_one_channel_and_the_report_says_so() {
    let line = |n, label: &str| {
        format!("{label}: 2026-03-02 09:00:0{n}: POCSAG512: Address: 8  Function: 1 ")
    };
    let log = log("", line, ["north", "north", "south"]);
    let all = replay(&[], &log);
    assert_eq!(all["sent"], 3);
    assert!(all["log"]["notes"].to_string().contains("north, south"));
    assert_eq!(replay(&["--channel", "south"], &log)["sent"], 1);
}
