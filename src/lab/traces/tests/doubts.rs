//! A file that may have been misread is refused, with the flag that settles it.

use super::{Silent, Trace, TraceOptions, outline, refusal, usual, with_columns};

#[test]
fn a_column_that_may_hold_the_texts_is_not_passed_over() {
    for log in [
        "time,ric,Nachricht\n0,8,Go",
        "time,ric,text,Nachricht\n0,8,,Go",
        "time,ric,text,body\n0,8,Re: lift,Go",
    ] {
        let name = log
            .split(['\n'])
            .next()
            .unwrap()
            .rsplit(',')
            .next()
            .unwrap()
            .to_lowercase();
        let list = format!("text={name}");
        let message = refusal(log, usual());
        assert!(message.contains(&format!("--columns {list}")), "{message}");
        assert_eq!(outline(log, with_columns(&list)), ["8/3 alpha Go"]);
        assert_eq!(outline(log, with_columns("text=none")), ["8/1 tone "]);
    }
    assert_eq!(outline("id,time,ric\n1,0,8", usual()), ["8/1 tone "]);
}

#[test]
fn a_misnamed_column_is_named() {
    for (list, cause) in [
        ("text=Notiz", "no column \"Notiz\""),
        ("text=9", "no column 9"),
    ] {
        let message = refusal("time,ric,Nachricht\n0,8,Go", with_columns(list));
        assert!(message.contains(cause), "{message}");
    }
    assert!(refusal("Zeit;Melder\n0;8", usual()).contains("--columns"));
}

#[test]
fn most_lines_skipped_stop_the_reading_but_banners_do_not() {
    let page = "09:00:00 POCSAG512: Address: 8  Function: 3  Alpha:   Go\n";
    for other in ["something else\n", "FLEX: 1600/2/A [000000008] UNK 1f\n"] {
        let log = other.repeat(6) + page;
        assert!(refusal(&log, usual()).contains("--allow-skipped"));
        let allow_skipped = true;
        assert_eq!(
            outline(
                log,
                TraceOptions {
                    allow_skipped,
                    ..usual()
                }
            )
            .len(),
            1
        );
    }
    assert_eq!(
        outline(
            "Enabled demodulators: POCSAG512\n".repeat(9) + page,
            usual()
        )
        .len(),
        1
    );
    assert!(refusal("time,ric\n0,8\n1,x\n2,y", usual()).contains("bad RIC"));
}

#[test]
fn functions_from_one_are_asked_about() {
    let log = "time,ric,function\n0,8,1\n1,9,4";
    assert!(refusal(log, usual()).contains("--first-function 1"));
    let first_function = Some(1);
    assert_eq!(
        outline(
            log,
            TraceOptions {
                first_function,
                ..usual()
            }
        ),
        ["8/0 tone ", "9/3 tone "]
    );
}

#[test]
fn short_addresses_that_all_end_like_functions_are_asked_about() {
    let log: String = (10..20)
        .map(|n| format!("2026-03-02 09:00:{n}: 0000{n}3: Go\n"))
        .collect();
    assert!(refusal(&log, usual()).contains("--no-function-digit"));
    for (said, page) in [(true, "10/3 alpha Go"), (false, "103/3 alpha Go")] {
        let function_digit = Some(said);
        assert_eq!(
            outline(
                &log,
                TraceOptions {
                    function_digit,
                    ..usual()
                }
            )[0],
            page
        );
    }
}

#[test]
fn what_no_flag_can_mend_is_named() {
    for (log, cause) in [
        (
            &b"0000008 09:00:00 POCSAG-4  ALPHA  1200  "[..],
            "message column",
        ),
        (
            b"09:00:00 30-01-26 POCSAG-4  ALPHA  1200  Go",
            "address column",
        ),
        (
            b"POCSAG512: Address: 8  Function: 3  Message: Go",
            "labelled neither",
        ),
        (b"\x1f\x8b\x08\0", "zcat"),
    ] {
        let message = refusal(log, usual());
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn a_table_that_may_be_boswatchs_is_asked_about() {
    let log = "time,ric,function,msg,bitrate,description\n0,8,2,Go,1200,a";
    assert!(refusal(log, usual()).contains("--first-function"));
    for (first, page) in [(0, "8/2 alpha Go"), (1, "8/1 alpha Go")] {
        let first_function = Some(first);
        assert_eq!(
            outline(
                log,
                TraceOptions {
                    first_function,
                    ..usual()
                }
            ),
            [page]
        );
    }
}

#[test]
fn redacting_keeps_texts_out_of_refusals_and_keys() {
    let options = TraceOptions {
        redact: true,
        ..usual()
    };
    for (log, flag) in [
        (
            "09:00:00,8,Pager,Time critical,Smith\n09:00:10,9,Pager,x,Smith again",
            "--columns text=5",
        ),
        (
            "time,ric\n03/04/26 10:00 Smith,8\n04/04/26 10:00,9",
            "--date-order",
        ),
    ] {
        let message = refusal(log, options.clone());
        assert!(
            message.contains(flag) && !message.contains("mith"),
            "{message}"
        );
    }
    let log = "{\"at\":0,\"ric\":8,\"text\":\"a\",\"key\":\"Smith\"}\n".repeat(2);
    let trace = Trace::read(log.as_bytes(), &options, &Silent).unwrap();
    let pages = trace.first_pages(9, 1).unwrap();
    assert_eq!((pages.len(), &pages[0].page.key), (1, &None));
}
