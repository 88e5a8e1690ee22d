//! Each program's quirks.

use std::collections::BTreeMap;

use super::{TraceOptions, outline, usual};
use crate::page::{Charset, Charsets};

#[test]
fn a_pdw_text_may_look_like_a_column() {
    let log = "0000008 09:00:00 POCSAG-1 NUMERIC  1200\n\
               0000009 09:00:01 POCSAG-1 NUMERIC  512  512\n\
               0000010 09:00:02 POCSAG-4  ALPHA   2400 units\n\
               0000011 09:00:03 POCSAG-4  ALPHA team\n\
               0000012 09:00:04 POCSAG-4 ALPHA 1200 spaces lost\n\
               000000013 09:00:05 FLEX-A  ALPHA  1600  other\n                 mode";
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
