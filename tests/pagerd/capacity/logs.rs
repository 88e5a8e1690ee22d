//! Each program's log, and files as people keep them.

use super::{Row, column, number, pages};
use crate::support::{fixture, pagerd, refusal};

const CLEAN: &str = r#"{"at":0,"ric":123456,"text":"Say \"hi\", now; ok"}
{"at":0,"ric":8,"text":"Two\nlines"}
{"at":3,"ric":1234560,"text":"12345","type":"numeric"}
{"at":70,"ric":1234561}
"#;

const CSV: &str = r#"time,ric,text,type
2026-01-30T23:59:00Z,123456,"Say ""hi"", now; ok",
2026-01-30T23:59:00Z,8,"Two
lines",alpha
2026-01-30T23:59:03Z,1234560,12345,numeric
2026-01-31T00:00:10Z,1234561,,
"#;

const MULTIMON: &str = r#"multimon-ng 1.3.0
rx1: 2026-01-30 23:59:00: POCSAG1200: Address:  123456  Function: 3  Alpha:   Say "hi", now; ok<NUL><NUL>
rx1: 2026-01-30 23:59:00: POCSAG1200: Address:       8  Function: 3  Numeric: 1U2 3-4]5[6.78901234
rx1: 2026-01-30 23:59:00: POCSAG1200: Address:       8  Function: 3  Alpha:   Two<LF>lines<EOT><NUL>
rx1: 2026-01-30 23:59:00: POCSAG1200: Address:       8  Function: 3  Skyper:  Svn<HT>khmdr<ETX><NUL>
2026-01-30T23:59:03.000000: POCSAG1200: Address: 1234560  Function: 0  Numeric: 12345
2026-01-30 23:59:09: POCSAG1200: Address:       -  Function: -  Alpha:   noise
2026-01-31 00:00:10: POCSAG1200: Address: 1234561  Function: 1 
"#;

const MULTIMON_JSON: &str = r#"Enabled demodulators: POCSAG1200 FLEX
{"demod_name":"POCSAG1200","address":123456,"function":3,"alpha":"Say \"hi\", now; ok<NUL>","timestamp":"2026-01-30 23:59:00"}
{"demod_name":"POCSAG1200","address":8,"function":3,"alpha":"Two<LF>lines","timestamp":"2026-01-30 23:59:00"}
{"demod_name":"FLEX","address":9,"timestamp":"2026-01-30 23:59:01"}
{"demod_name":"POCSAG1200","address":1234560,"function":0,"numeric":"12345","timestamp":"2026-01-30 23:59:03"}
{"demod_name":"POCSAG1200","address":1234561,"function":1,"timestamp":"2026-01-31 00:00:10"}
"#;

const PDW: &str = r#"0123456 23:59:00 30-01-26 POCSAG-4  ALPHA  1200  Say "hi", now; ok

0000008 23:59:00 30-01-26 POCSAG-4  ALPHA  1200  Two
                                                 lines
1234560 23:59:03 30-01-26 POCSAG-1 NUMERIC 1200  12345
1234561 00:00:10 31-01-26 POCSAG-2 NUMERIC 1200  TONE ONLY
"#;

fn replayed(log: impl AsRef<[u8]>) -> Vec<Row> {
    let mut rows = pages("replay - --packer fifo", log.as_ref()).1;
    // Only some formats have it.
    rows.iter_mut().for_each(|row| drop(row.remove("baud")));
    rows
}

fn utf16(text: &str) -> Vec<u8> {
    format!("\u{feff}{text}")
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect()
}

#[test]
fn every_format_gives_the_same_pages() {
    let clean = replayed(CLEAN);
    assert_eq!(clean.len(), 4);
    let array = format!("[{}]", CLEAN.trim().replace('\n', ",\n"));
    for log in [&array, CSV, MULTIMON, MULTIMON_JSON, PDW] {
        assert_eq!(replayed(log), clean, "{log}");
        assert_eq!(replayed(utf16(&log.replace('\n', "\r\n"))), clean, "{log}");
    }
}

#[test]
fn a_gateways_page_counts_once_from_when_it_was_queued() {
    let log = r#"M: 2026-01-30 14:00:00.000 Opening POCSAG network connection
M: 2026-01-30 14:00:09.000 Sending message in slot 3 to 0000008, type 6, func Alphanumeric: "a "b""
D: 2026-01-30 14:00:01.000 Queueing message to 0000008, type 6, func Alphanumeric: "a "b""
M: 2026-01-30 14:00:21.500 Sending message in slot 4 to 0000008, type 6, func Alphanumeric: "a "b""
D: 2026-01-30 14:00:31.000 Queueing message to 0000009, type 6, func Alert 1
D: 2026-01-30 14:00:41.000 Queueing message to 0002504, type 5, func Numeric: "1400"
D: 2026-01-30 14:00:59.000 Rejecting message to 0002504, type 5, func Numeric: "1400"
"#;
    let rows = replayed(log);
    assert_eq!(column(&rows, "at"), ["0.0", "20.5", "30.0", "40.0"]);
    assert_eq!(column(&rows, "text"), ["a \"b\"", "a \"b\"", "", "1400"]);
    assert_eq!(column(&rows, "type"), ["alpha", "alpha", "tone", "numeric"]);
}

#[test]
fn pagermons_one_long_line_is_read_backwards() {
    let message = |n: u32| {
        format!(
            r#"{{"id":{n},"address":"{:07}","message":"}}] {n}","timestamp":{}}}"#,
            8 + n,
            1_769_781_760 + n / 2 * 9
        )
    };
    let messages: Vec<_> = (0..2000).rev().map(message).collect();
    let log = format!(
        r#"{{"init":{{"limit":2000}},"messages":[{}]}}"#,
        messages.join(",")
    );
    let rics: Vec<_> = (8..2008).map(|ric| ric.to_string()).collect();
    assert_eq!(column(&replayed(&log), "ric"), rics);
    let (figures, _) = pages("replay -", &log.as_bytes()[..1000]);
    assert_eq!(
        figures["log"]["skipped"][0]["reason"],
        "cut short by the end of the file"
    );
}

#[test]
fn a_spreadsheet_in_any_dress_gives_the_same_pages() {
    let clean = replayed("time,ric,text\n0,8,Grüße\n2.5,9,b\n62,10,c\n");
    for log in [
        &b"Ward 5\r\n;;\r\nText; RIC ;TIME\r\nGr\xfc\xdfe;0000008;0\r\n\r\nb;9;2,5\r\nc;10;62\r\n"[..],
        "Date\tTime\tCapcode\tMessage\n31.01.2026\t00:01:01\t10\tc\n30.01.2026\t23:59:59\t8\tGrüße\n31.01.2026\t00:00:01.5\t9\tb".as_bytes(),
        "time, ric, text\n23:59:59, 8, Grüße\n00:00:01.5, 9, b\n00:01:01, 10, c".as_bytes(),
        "time,ric,text\n1/12/2026 11:59:59 PM,8,Grüße\n1/13/2026 12:00:01.5 AM,9,b\n1/13/2026 12:01:01 AM,10,c".as_bytes(),
        "time,ric,text\n26-01-20 23:59:59,8,Grüße\n26-01-21 00:00:01.5,9,b\n26-01-21 00:01:01,10,c".as_bytes(),
        "timestamp,ric,text\n1769781760000,8,Grüße\n1769781762500,9,b\n1769781822000,10,c".as_bytes(),
    ] {
        assert_eq!(replayed(log), clean, "{}", String::from_utf8_lossy(log));
    }
}

#[test]
fn what_a_log_cannot_say_is_asked_for_by_flag() {
    let dates = "time,ric\n01/02/2026 10:00,8\n02/02/2026 10:00,9";
    for (log, flag, second_arrival) in [
        (dates, "--date-order dmy", 86_400.0),
        (dates, "--date-order mdy", 31.0 * 86_400.0),
        (
            "time,ric\n46052.5,8\n46052.75,9",
            "--numbers days",
            21_600.0,
        ),
    ] {
        let message = refusal(pagerd().args(["replay", "-"]), log.as_bytes());
        assert!(
            message.contains(flag.split(' ').next().unwrap()),
            "{message}"
        );
        let (_, rows) = pages(&format!("replay - {flag}"), log.as_bytes());
        assert_eq!(super::seconds(&rows[1], "at"), second_arrival);
    }

    let untimed = "POCSAG512: Address: 8  Function: 3  Alpha:   Hi\n".repeat(400);
    assert!(refusal(pagerd().args(["replay", "-"]), untimed.as_bytes()).contains("--rate"));
    let (_, rows) = pages("replay - --rate 400", untimed.as_bytes());
    super::assert_near(super::seconds(&rows[399], "at"), 3600.0, 600.0);
    assert_eq!(rows[0]["baud"], "512");
}

#[test]
fn skipped_lines_are_counted_by_reason() {
    let log = "time,ric,text\n0,8,ok\n1,4783424,x\nnoon,8,x\n\n,8,x\n2,8,a,b\n3,-1,x\n";
    let (figures, _) = pages("replay -", log.as_bytes());
    assert_eq!([&figures["sent"], &figures["skipped"]], [1, 5]);
    let groups = figures["log"]["skipped"].as_array().unwrap().iter();
    let groups: Vec<_> = groups
        .map(|g| (g["reason"].as_str().unwrap(), number(g, "/first_line")))
        .collect();
    assert_eq!(
        groups,
        [
            ("bad RIC", 3.0),
            ("a time that cannot be read", 4.0),
            ("more cells than the header", 7.0),
            ("no time", 6.0)
        ]
    );
    for (log, cause) in [
        ("", "known format"),
        ("dear diary\n", "known format"),
        ("time,ric\n0,x", "line 2"),
    ] {
        assert!(refusal(pagerd().args(["replay", "-"]), log.as_bytes()).contains(cause));
    }
}

#[test]
fn a_verbose_decoders_statistics_and_second_readings_are_not_skipped() {
    let log = std::fs::read(fixture("logs/multimon-three-readings.log")).unwrap();
    let (figures, _) = pages("replay -", &log);
    assert_eq!([&figures["sent"], &figures["skipped"]], [6, 0]);
}

#[test]
fn numbers_in_a_sheet_may_have_decimal_commas_and_units() {
    let log =
        "at;ric;ttl_seconds;baud\n0,5;8;30,5;POCSAG512\n7;9;3.600,5;2.400\n8;10;1,500;\n9;11;;300";
    let (figures, _) = pages("replay - --show", log.as_bytes());
    let shown = |index: usize| {
        ["ttl_seconds", "baud"].map(|name| figures["first_pages"][index][name].as_f64())
    };
    assert_eq!(
        [shown(0), shown(1)],
        [[Some(30.5), Some(512.0)], [Some(3600.5), Some(2400.0)]]
    );
    assert_eq!(figures["skipped"], 2);
    assert!(
        figures["log"]["skipped"][0]["detail"]
            .to_string()
            .contains("thousands or decimals")
    );
}
