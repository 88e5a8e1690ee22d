//! Finding a page's time.

use super::{TraceOptions, read, refusal, usual, with_columns};

fn log(prefixes: &[&str]) -> String {
    let line = |prefix| format!("{prefix} POCSAG1200: Address:       8  Function: 1 \n");
    prefixes.iter().map(line).collect()
}

#[track_caller]
fn gap(first: &str, second: &str, options: TraceOptions) -> i64 {
    read(log(&[first, second]), &options).unwrap()[1].seconds
}

#[test]
fn only_the_time_nearest_the_page_counts() {
    for (first, second, seconds) in [
        (
            "Mar 02 09:00:00 pi sh[2026]:",
            "Mar 02 09:00:20 pi sh[2027]:",
            20,
        ),
        ("Mar 02 09:00:00 2026", "Mar 02 09:00:20 2027", 20),
        ("12 Mar 02 09:00:00", "13 Mar 02 09:00:20", 20),
        ("Dec 31 23:59:50", "Jan  1 00:00:10", 20),
        ("Feb 28 12:00:00", "Feb 29 12:00:00", 86_400),
        ("Mär 02 09:00:00", "Mai 02 09:00:00", 61 * 86_400),
        (
            "Mon Mar  2 09:00:00 2026",
            "Tue Mar  2 09:00:00 2027",
            365 * 86_400,
        ),
        (
            "Sun 2026-03-29 01:59:50 CET",
            "Sun 2026-03-29 03:00:10 CEST",
            20,
        ),
        (
            "Mar 02 10:00:00 x: 2026-03-02 09:00:00:",
            "Mar 02 10:00:00 x: 2026-03-02 09:00:20:",
            20,
        ),
        (
            "Mar 02 09:00:01 x: 09:00:00",
            "Mar 05 00:00:01 x: 23:59:59",
            226_799,
        ),
        ("1772442000.5 10.0.0.1:22", "1772442020.5 10.0.0.1:22", 20),
        ("[  612.000000] pi sh[1]:", "[  632.000000] pi sh[1]:", 20),
        ("2026-03-02_09-00-00", "2026-03-02_09-00-20", 20),
        ("09:00:00 30.01.2026", "09:00:00 31.01.2026", 86_400),
        (
            "2026-03-02 INFO 09:00:00",
            "2026-03-03 INFO 09:00:00",
            86_400,
        ),
        (
            "March 2nd 2026, 9:00:00 am",
            "March 3rd 2026, 9:00:00 am",
            86_400,
        ),
        ("02-Mar-26 9:00 AM", "02-Mar-26 1:00 PM", 4 * 3600),
    ] {
        assert_eq!(gap(first, second, usual()), seconds, "{first}");
    }
}

#[test]
fn a_missing_year_is_asked_for_when_it_matters() {
    let [first, second] = ["Feb 28 23:00:00", "Mar 01 01:00:00"];
    assert!(refusal(log(&[first, second]), usual()).contains("--year"));
    for (year, hours) in [(2026, 2), (2028, 26)] {
        let year = Some(year);
        assert_eq!(
            gap(first, second, TraceOptions { year, ..usual() }),
            hours * 3600
        );
    }
}

#[test]
fn pdws_date_order_is_asked_for_unless_midnight_shows_it() {
    let log = |first, second| {
        format!(
            "0000008 {first} POCSAG-4  ALPHA  1200  a\n0000008 {second} POCSAG-4  ALPHA  1200  b"
        )
    };
    for second in ["00:01:00 03-03-26", "00:01:00 04-02-26"] {
        assert_eq!(
            read(log("23:59:00 03-02-26", second), &usual()).unwrap()[1].seconds,
            120
        );
    }
    let monthly = log("12:00:00 01-02-26", "12:00:00 01-03-26");
    assert!(refusal(monthly, usual()).contains("--date-order"));
}

#[test]
fn a_date_alone_is_no_time() {
    for log in [
        "0000008 30-01-26 POCSAG-4  ALPHA  1200  a\n0000009 30-01-26 POCSAG-4  ALPHA  1200  b",
        "date,ric,text\n2026-01-30,8,a\n2026-01-30,9,b",
    ] {
        assert!(refusal(log, usual()).contains("--rate"), "{log}");
    }
}

#[test]
fn a_live_listen_is_timed_by_the_clock_through_a_restart() {
    let line = |at, time| {
        format!(
            r#"{{"ric":8,"function":1,"type":"tone","text":"","damaged":false,"at":{at},"time":"2026-03-02T{time}Z"}}"#
        )
    };
    let log = [line(500, "09:00:00"), line(3, "09:01:00")].join("\n");
    assert_eq!(read(log, &usual()).unwrap()[1].seconds, 60);
}

#[test]
fn the_half_of_the_day_is_kept_however_it_is_spelled() {
    for time in [
        "T\u{202f}PM",
        "T  PM",
        "T p.m.",
        "T p. m.",
        "Tpm CET",
        "下午T",
        "PM T",
    ] {
        let [first, second] = ["12:59:50", "1:00:10"]
            .map(|clock| format!("3/17/2026 {}", time.replacen('T', clock, 1)));
        assert_eq!(gap(&first, &second, usual()), 20, "{time}");
    }
    assert_eq!(
        gap("Mar 17 11:59:50 pm-rx:", "Mar 17 12:00:10 pm-rx:", usual()),
        20
    );
}

#[test]
fn a_date_is_found_however_it_stands_to_its_time() {
    for prefix in [
        "# Mar 26 09:00:00",
        "rx1: #. Mar 26 09:00:00:",
        "Mar #, 26 09:00:00",
        "March #, 2026 at 9:00:00 AM",
        "# March at 09:00:00",
        "#/03/26 at 09:00:00",
        "#.03.26 Tue 09:00:00",
        "date=#/03/26 time=09:00:00",
        "2026年03月#日 09:00:00",
        "3月 # 09:00:00",
        "#. 3. 2026 09:00:00",
        "09:00:00 # Mar 2026",
        "09:00:00 on #/03/2026 INFO",
        "[09:00:00] [#/03/26]",
        "# Mar,  26 09:00:00",
        "202603# at 09:00:00",
        "2026年03月#日09:00:00",
        "10.0.0.12 Mar # 09:00:00",
    ] {
        let [first, second] = ["17", "19"].map(|day| prefix.replace('#', day));
        assert_eq!(gap(&first, &second, usual()), 2 * 86_400, "{prefix}");
    }
}

#[test]
fn ids_addresses_and_spans_are_not_times() {
    for other in [
        "[1234567890]",
        "[MainThread 1773738000]",
        "pi rx-1773738000[612]:",
        "dongle[00:11:22:33:44:55]:",
        "2001:db8::12:34:56 mm:",
        "(up 0:00:05)",
        "(0:00:05)",
        "up 3 days, 0:00:05",
    ] {
        for times in [
            ["Mar 17 09:00:00", "Mar 17 10:00:00"],
            ["1773738000", "1773741600"],
        ] {
            let [first, second] = times.map(|time| format!("{time} {other}"));
            assert_eq!(gap(&first, &second, usual()), 3600, "{first}");
        }
    }
    let [first, second] = [0, 20].map(|n| format!("Mar 17 10:00:00 sh[1]: {}", 1_773_738_000 + n));
    assert_eq!(gap(&first, &second, usual()), 20);
}

#[test]
fn a_date_column_is_used_or_asked_about() {
    let log = |header, first, second| {
        format!("{header},ric,text\n2026-03-17,{first},8,a\n2026-03-19,{second},9,b")
    };
    let gap = |log: &str, options| read(log, &options).unwrap()[1].seconds;
    for (first, second) in [("090000", "120000"), ("09.00.00", "12.00.00")] {
        assert_eq!(gap(&log("date,time", first, second), usual()), 51 * 3600);
    }
    let parts = log("date,time", "0.375", "0.5");
    assert!(refusal(&parts, usual()).contains("--numbers days"));
    let numbers = "days".parse().ok();
    assert_eq!(gap(&parts, TraceOptions { numbers, ..usual() }), 51 * 3600);
    let foreign = log("Datum,Zeit", "09:00:00", "12:00:00");
    assert!(refusal(&foreign, with_columns("time=Zeit")).contains("--columns date=datum"));
    assert_eq!(
        gap(&foreign, with_columns("time=Zeit,date=datum")),
        51 * 3600
    );
    assert_eq!(gap(&foreign, with_columns("time=Zeit,date=none")), 3 * 3600);
    assert_eq!(
        gap("date,time,ric\n2026-03-17,0,8\n2026-03-17,5,9", usual()),
        5
    );
}
