//! Each program's quirks.

use std::collections::BTreeMap;

use super::{Silent, Trace, TraceOptions, outline, read, usual, with_columns};
use crate::air::page::{Charset, Charsets};

#[test]
fn a_pdw_text_may_look_like_a_column() {
    let log = "0000008 09:00:00 POCSAG-1 NUMERIC  1200\n\
               0000009 09:00:01 POCSAG-1 NUMERIC  512  512\n\
               0000010 09:00:02 POCSAG-4  ALPHA   2400 units\n\
               0000011 09:00:03 POCSAG-4  ALPHA team\n\
               0000012 09:00:04 POCSAG-4 ALPHA 1200 spaces lost";
    let pages = [
        "8/0 numeric 1200",
        "9/0 numeric 512",
        "10/3 alpha 2400 units",
        "11/3 alpha ALPHA team",
        "12/3 alpha spaces lost",
    ];
    assert_eq!(outline(log, usual()), pages);
}

#[test]
fn a_pdw_label_is_the_last_thing_in_a_page() {
    let log =
        "0000008  List\n         - one -\n         end\n         - Ward -\n0000009  Go - Ward -";
    assert_eq!(
        outline(log, usual()),
        ["8/3 alpha List\n- one -\nend", "9/3 alpha Go"]
    );
    let keep_labels = true;
    assert_eq!(
        outline(
            log,
            TraceOptions {
                keep_labels,
                ..usual()
            }
        )[1],
        "9/3 alpha Go - Ward -"
    );
}

#[test]
fn readings_are_one_page_only_at_one_moment() {
    let log = |second| {
        format!(
            "09:00:00 POCSAG1200: Address: 8  Function: 0  Certainty:    15  Numeric: 112  \n\
             {second} POCSAG1200: Address: 8  Function: 0  Certainty:   -10  Alpha:   <DC1><EOT>"
        )
    };
    assert_eq!(outline(log("09:00:01"), usual()), ["8/0 numeric 112"]);
    assert_eq!(outline(log("09:00:09"), usual()).len(), 2);
    let two_pages = "0000008 09:00:00 POCSAG-1  ALPHA   Please call the front desk\n\
                     0000008 09:00:00 POCSAG-1 NUMERIC  5550100";
    assert_eq!(outline(two_pages, usual()).len(), 2);
}

#[test]
fn a_line_in_quotes_ends_at_its_quote() {
    for log in [
        r#"level=info msg="POCSAG512: Address: 8  Function: 3  Alpha:   a \"b\"" rx="1""#,
        r#"b'POCSAG512: Address: 8  Function: 3  Alpha:   a "b"\n'"#,
        r#"{"MESSAGE":"POCSAG512: Address: 8  Function: 3  Alpha:   a \"b\"","__REALTIME_TIMESTAMP":"1772442000000000"}"#,
    ] {
        assert_eq!(outline(log, usual()), ["8/3 alpha a \"b\""], "{log}");
    }
}

#[test]
fn a_letter_on_a_control_code_is_not_padding() {
    let own = BTreeMap::from([("own".into(), Charset::custom([('Д', 4)]).unwrap())]);
    let charsets = Charsets::new(&own, "own").unwrap();
    let log = "POCSAG512: Address: 8  Function: 3  Alpha:   a<EOT><NUL>";
    assert_eq!(
        outline(
            log,
            TraceOptions {
                charsets,
                ..usual()
            }
        ),
        ["8/3 alpha aД"]
    );
}

#[test]
fn boswatchs_json_counts_functions_from_one() {
    let log = r#"{"ric":"0000008","subric":"4","subricText":"d","message":"Go","timestamp":"1772442000.5"}"#;
    assert_eq!(outline(log, usual()), ["8/3 alpha Go"]);
}

#[test]
fn a_redacted_text_keeps_its_length_on_the_air() {
    let log = "{\"ric\":8,\"text\":\"Grüße\"}\n{\"ric\":9,\"text\":\"555\",\"type\":\"numeric\"}";
    let pages = outline(
        log,
        TraceOptions {
            redact: true,
            ..usual()
        },
    );
    assert_eq!(pages, ["8/3 alpha xxxxxx", "9/0 numeric 111"]);
}

#[test]
fn syslogs_summary_of_repeats_counts_each() {
    let page = "POCSAG512: Address: 8  Function: 3  Alpha:   Go";
    let log = format!(
        "Mar 02 09:00:00 pi sh: {page}\nMar 02 09:00:09 pi sh: message repeated 2 times: [ {page}]"
    );
    assert_eq!(outline(log, usual()), ["8/3 alpha Go"; 3]);
}

#[test]
fn a_plain_table_is_not_taken_for_another_programs() {
    for (log, page) in [
        (
            "timestamp,address,type,message,source\n0,8,numeric,555,web",
            "8/0 numeric 555",
        ),
        (
            "timestamp,address,function,message,source\n0,8,2,Go,web",
            "8/2 alpha Go",
        ),
        (
            "time,ric,type,msg,bitrate,description\n0,8,numeric,555,1200,a",
            "8/0 numeric 555",
        ),
        (
            "time,ric,function,msg,bitrate,description\n0,8,0,Go,1200,a",
            "8/0 alpha Go",
        ),
    ] {
        assert_eq!(outline(log, usual()), [page], "{log}");
    }
}

#[test]
fn an_unusual_pdw_cell_does_not_turn_columns_into_text() {
    for cells in [
        "# 17-Mar-26 POCSAG-4  ALPHA  1200",
        "# PM 17-03-26 POCSAG-4  ALPHA  1200",
        "#.123 17-03-26 POCSAG-4  ALPHA  1200",
        "Tue 17 Mar 2026 # POCSAG-4",
        "# 17-Mar-26  ALPHA  1200",
        "# 17-Mar-26",
        "# 17-03-26 POCSAG-4  TEXT   1200",
    ] {
        let line = |time| format!("0120008 {}  POCSAG-Test\n", cells.replace('#', time));
        let log = line("09:00:00") + &line("09:10:00");
        assert_eq!(
            outline(&log, usual()),
            ["120008/3 alpha POCSAG-Test"; 2],
            "{log}"
        );
        assert_eq!(read(&log, &usual()).unwrap()[1].seconds, 600, "{log}");
    }
}

#[test]
fn two_pdw_pages_a_second_apart_stay_two() {
    let log = "0000008 09:00:00 POCSAG-1 NUMERIC 1200  5550100\n\
               0000008 09:00:01 POCSAG-1  ALPHA  1200  Go now";
    assert_eq!(
        outline(log, usual()),
        ["8/0 numeric 5550100", "8/0 alpha Go now"]
    );
}

#[test]
fn no_leading_row_is_lost_unsaid() {
    let (log, options) = (
        "Export\n0,12x,a\n1,8A,b\n2,9,c",
        with_columns("time=1,ric=2,text=3"),
    );
    let trace = Trace::read(log.as_bytes(), &options, &Silent).unwrap();
    assert_eq!(trace.summary.skipped.lines(), 1);
    assert_eq!(outline(log, options), ["8/0 alpha b", "9/3 alpha c"]);
}

#[test]
fn only_sdrangels_pocsag_rows_count() {
    let log = "Date,Time,Address,Function Bits,Alpha,Numeric,Even Parity Errors,BCH Parity Errors,Protocol,Type\n\
               Tue Nov 18 2025,10:20:30,8,3,\"Go\",,0,0,POCSAG,Alpha\n\
               Tue Nov 18 2025,10:20:32,9,1,\"No\",,0,0,GSC,Alpha";
    assert_eq!(outline(log, usual()), ["8/3 alpha Go"]);
    assert_eq!(
        outline("ric,text,protocol\n8,Go,snpp", usual()),
        ["8/3 alpha Go"]
    );
}

#[test]
fn a_text_may_look_like_syslogs_summary() {
    let text = "x message repeated 3 times: [ y]";
    let log = format!("POCSAG512: Address: 8  Function: 3  Alpha:   {text}");
    assert_eq!(outline(log, usual()), [format!("8/3 alpha {text}")]);
}

#[test]
fn zeros_are_digits_and_not_padding() {
    let log = "POCSAG512: Address: 8  Function: 3  Numeric: 00000\n\
               POCSAG512: Address: 8  Function: 3  Alpha:   <NUL><NUL>";
    assert_eq!(outline(log, usual()), ["8/3 numeric 00000"]);
}
