//! FLEX logs, and pages that change their protocol.

use super::*;
use crate::air::protocol::Protocol;

fn trace(log: &str) -> Trace {
    let options = TraceOptions {
        rate_if_untimed: Some(100.0),
        ..usual()
    };
    Trace::read(log.as_bytes(), &options, &Silent).unwrap()
}

/// Each page as `address type text`.
fn lines(trace: &Trace) -> Vec<String> {
    let line = |ShownPage { page, .. }| {
        let (address, kind) = (page.address().unwrap(), page.kind.unwrap());
        format!("{address} {kind} {}", page.text.unwrap_or_default())
    };
    let pages = trace.first_pages(usize::MAX, 1).unwrap();
    pages.into_iter().map(line).collect()
}

fn notes(trace: &Trace) -> String {
    trace.summary.lines().join("\n")
}

/// A numeric page, a tone page, a text in fragments, and a message to a group of two.
const LOGS: [&str; 7] = [
    "FLEX: 2026-03-02 09:00:00 3200/4/A 00.000 [000001000] NUM 123
FLEX: 2026-03-02 09:00:02 3200/4/C 00.001 [000000008] TON    
FLEX: 2026-03-02 09:00:04 3200/4/F/D 00.002 [000000077] ALN a|b 
FLEX: 2026-03-02 09:00:06 3200/4/K/A 00.003 [002029568] ALN Go
FLEX: 2026-03-02 09:00:06 3200/4/K/A 00.003 [000120008] ALN Go
FLEX: 2026-03-02 09:00:06 3200/4/K/A 00.003 [000120017] ALN Go
FLEX: 2026-03-02 09:00:06 3200/4/C/D 00.003 [000000077] ALN c",
    "FLEX|3200/4/A|00.000|[000001000]|NUM 123
FLEX|3200/4/C|00.001|[000000008]|TON
FLEX|3200/4/F/D|00.002|000000077|ALN|a|b 
FLEX|3200/4/K/A|00.003|002029568 000120008 000120017|ALN|Go
FLEX|3200/4/C/D|00.003|000000077|ALN|c  ",
    "rx: 2026-03-02 09:00:00: FLEX: 2026-03-02 08:00:00 3200/4/A 00.000 [000001000] NUM 123
rx: 2026-03-02 09:00:00: FLEX_NEXT|3200/4|00.000.A|0000001000|SS|3|NUM|123
rx: 2026-03-02 09:00:02: FLEX_NEXT|3200/4|00.001.C|0000000008|SS|2|TON|   
rx: 2026-03-02 09:00:04: FLEX_NEXT|3200/4|00.002.D|0000000077|SS|5|ALN|3.1.F|a|b 
rx: 2026-03-02 09:00:06: FLEX_NEXT|3200/4|00.003.A|0002029568|SG|5|ALN|3.0.K|0000120008|0000120017|Go
rx: 2026-03-02 09:00:06: FLEX_NEXT|3200/4|00.003.D|0000000077|SS|5|ALN|0.0.C|c",
    "FLEX_NEXT|2026-03-02 09:00:00+01:00|3200/4|00.000.A|0000000000|B|FLEXTIME|x|09:00
FLEX_NEXT|2026-03-02 09:00:00+01:00|3200/4|00.000.A|0000001000|S|NUM|K.0/3.N0|123
FLEX_NEXT|2026-03-02 09:00:02+01:00|3200/4|00.001.C|0000000008|S|TON|
FLEX_NEXT|2026-03-02 09:00:04+01:00|3200/4|00.002.D|0000000077|S|ALN|F.0/3.N1.R0.K+|a|b 
FLEX_NEXT|2026-03-02 09:00:06+01:00|3200/4|00.003.A|0002029568 0000120008 0000120017|T|ALN|K.0/3.N2.G0|Go
FLEX_NEXT|2026-03-02 09:00:06+01:00|3200/4|00.003.D|0000000077|S|ALN|C.1/0.N1.K+.SIG+|a|b c",
    r#"{"baud":3200,"level":4,"capcode":1000,"msg_type":"numeric","message":"123"}
{"baud":3200,"level":4,"msg_type":"bch_stats"}
{"demod_name":"flex_tone_only","sync_baud":3200,"sync_level":4,"capcode":8,"tone":"   "}
{"baud":3200,"level":4,"capcode":77,"msg_type":"alphanumeric","fragment":"fragment_start","message":"a|b "}
{"baud":3200,"level":4,"capcode":2029568,"msg_type":"alphanumeric","message":"Go","group_capcodes":[120008,120017]}
{"baud":3200,"level":4,"capcode":77,"msg_type":"alphanumeric","fragment":"reassembled","message":"a|b c"}"#,
    "0001000 09:00:00 25-03-26 FLEX-A  StNUM  6400  123\r
0000008 09:00:02 25-03-26 FLEX-C SH/TONE 6400  TONE-ONLY\r
0000077 09:00:04 25-03-26 FLEX-D  ALPHA  6400  a|\r
0120008 09:00:06 25-03-26 FLEX-A  GROUP  6400  Go\r
0120017 09:00:06 25-03-26 FLEX-A  GROUP  6400  Go\r
2029568 09:00:06 25-03-26 FLEX-A  ALPHA  6400  Go\r
0000077 09:00:06 25-03-26 FLEX-D  ALPHA  6401  b c\r\n",
    r#"{"capcode":1000,"type":"numeric","text":"123","at":0}
{"capcode":8,"protocol":"flex","flex_mode":"6400/4","type":"tone","text":"","damaged":false,"at":2}
{"capcode":77,"text":"a|b c","at":4}
{"capcode":2029568,"members":[120008,120017],"flex_mode":"6400/4","type":"alpha","text":"Go","damaged":false,"at":6}"#,
];

#[test]
fn every_writer_gives_the_same_four_flex_pages() {
    for log in LOGS {
        let trace = trace(log);
        let pages = [
            "1000 numeric 123",
            "8 tone ",
            "77 alpha a|b c",
            "120008 alpha Go",
        ];
        assert_eq!(lines(&trace), pages, "{log}");
        assert_eq!(trace.flex_speed().unwrap().to_string(), "FLEX 6400/4");
        assert_eq!((trace.summary.skipped.lines(), trace.weakness()), (0, None));
        let group = "1 message went to a temporary group, with 2 members";
        assert!(notes(&trace).contains(group), "{log}");
        // An address and a vector each, a header for alpha, and three characters to a word.
        assert_eq!(trace.mean_words(), f64::from(3 + 2 + 5 + 4) / 4.0);
    }
}

#[test]
fn a_flex_log_that_is_cut_anywhere_is_read_or_refused() {
    for log in LOGS {
        for end in (0..log.len()).step_by(7) {
            let read = Trace::read(&log.as_bytes()[..end], &usual(), &Silent);
            let lines = log[..end].lines().count() as u64;
            assert!(read.is_err() || (1..=lines).contains(&read.unwrap().page_count()));
        }
    }
}

#[test]
fn pagermons_rows_for_a_group_are_one_message() {
    let row = |address, text| {
        format!(r#"{{"address":"{address}","message":"{text}","timestamp":1797775407}}"#)
    };
    let rows = [
        ("000120017", "Go"),
        ("002029568", "Go"),
        ("123456789", "Hi"),
    ];
    let rows = rows.map(|(address, text)| row(address, text)).join(",");
    let trace = trace(&format!("{{\"messages\":[{rows}]}}"));
    // The API gives the newest first.
    assert_eq!(lines(&trace), ["123456789 alpha Hi", "120017 alpha Go"]);
}

#[test]
fn flex_that_is_lost_in_part_or_whole_is_named() {
    let trace = trace(
        "FLEX|1600/2/K/A|00.000|000000008|ALN|Two
lines
FLEX|1600/2/F/A|00.001|000000009|ALN|no end
FLEX|1600/2/C/A|05.001|000000009|ALN|no start
FLEX|1600/2/K/A|05.002|002029569|ALN|no members
FLEX|1600/2/F/A|05.003|4294950165|ALN|noise
FLEX|1600/2/A|05.004|[000000010]|UNK 001fffff
FLEX|1600/2/K/A|05.005|002010000|ALN|reserved",
    );
    assert_eq!(lines(&trace)[0], "8 alpha Two\nlines");
    assert_eq!(trace.weakness().unwrap(), "2 of 4 pages were damaged");
    for words in [
        "FLEX misreads, first at line 6",
        "not alpha, numeric or tone, first at line 7",
        "bad capcode, first at line 8",
        "whose members the log does not name",
    ] {
        assert!(notes(&trace).contains(words), "{}", notes(&trace));
    }
}

#[test]
fn a_tables_capcodes_are_flex_only_if_something_says_so() {
    for (table, is_flex) in [
        ("time,capcode,text\n0,8,Go", false),
        ("time,capcode,text,baud\n0,8,Go,1600", true),
        ("time,capcode,text,protocol\n0,8,Go,FLEX", true),
        ("arrived_at,ric,function,text,capcode\n0,,,Go,8", true),
    ] {
        let trace = trace(table);
        assert_eq!(lines(&trace), ["8 alpha Go"]);
        assert_eq!(trace.flex_speed().is_some(), is_flex, "{table}");
        assert_eq!(notes(&trace).contains("--protocol flex"), !is_flex);
    }
}

#[test]
fn pagers_stay_distinct_in_another_protocol_and_lengths_follow_it() {
    let digits = "1".repeat(42);
    let log = format!(
        r#"{{"ric":2097151,"text":"Hello"}}
{{"capcode":20,"text":"Hello"}}
{{"ric":20,"type":"numeric","text":"{digits}"}}
{{"capcode":4297068542}}
{{"ric":2097151}}"#
    );
    for (protocol, expected) in [
        (
            Protocol::Flex,
            [(40, 5), (20, 5), (60, 18), (4_297_068_542, 4), (40, 2)],
        ),
        (
            Protocol::Pocsag,
            [(2_097_151, 3), (8, 3), (20, 10), (9, 1), (2_097_151, 1)],
        ),
    ] {
        let (trace, _) = trace(&log).in_protocol(protocol).unwrap();
        let pages = trace.pages().map(Result::unwrap);
        let pages = pages.map(|it| {
            (
                it.address.number_in(protocol).unwrap(),
                it.message_words + 1,
            )
        });
        assert_eq!(Vec::from_iter(pages), expected);
        for shown in trace.first_pages(5, 1).unwrap() {
            shown.page.validate(&Default::default()).unwrap();
        }
    }
    let counted = trace(&log).without_second_protocols(false).unwrap();
    assert!(notes(&counted).contains("Left out: 2 FLEX pages. Counted: 3 other pages."));
}
