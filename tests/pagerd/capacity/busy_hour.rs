//! The busy hour of generated days and weeks, against a count that is made here.

use std::{fs, ops::Range};

use jiff::Timestamp;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::Value;

use super::{assert_near, number, pages, seconds};
use crate::support::{pagerd, refusal, stdout};

/// Monday, 2 March 2026, at midnight UTC.
const MONDAY: i64 = 1_772_409_600;
const HOUR: i64 = 3600;
const DAY: i64 = 24 * HOUR;

/// The second and the characters of each page. `per_hour` is given the seconds since Monday.
fn arrivals(days: i64, per_hour: impl Fn(i64) -> f64) -> Vec<(i64, usize)> {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let arrival = |second| {
        let comes = rng.random_bool(per_hour(second) / HOUR as f64);
        comes.then(|| (MONDAY + second, rng.random_range(20..=120)))
    };
    (0..days * DAY).filter_map(arrival).collect()
}

fn log(arrivals: &[(i64, usize)]) -> String {
    let row = |(n, (second, length)): (usize, &(i64, usize))| {
        format!("{second},{},{n:.<length$}\n", 8 + n * n % 1999)
    };
    "time,ric,text\n".to_owned() + &arrivals.iter().enumerate().map(row).collect::<String>()
}

fn run(arguments: &str, log: &str) -> String {
    stdout(pagerd().args(arguments.split(' ')), log.as_bytes())
}

fn json(arguments: &str, log: &str) -> Value {
    serde_json::from_str(&run(&format!("{arguments} --json"), log)).unwrap()
}

/// The indices of the first hour of pages that has the most codewords.
fn busiest(arrivals: &[(i64, usize)]) -> Range<usize> {
    let hour =
        |first: usize| first..arrivals.partition_point(|page| page.0 < arrivals[first].0 + HOUR);
    let words = |hour: &Range<usize>| -> usize {
        let pages = arrivals[hour.clone()].iter();
        pages.map(|(_, length)| 1 + (7 * length).div_ceil(20)).sum()
    };
    (0..arrivals.len())
        .rev()
        .map(hour)
        .max_by_key(words)
        .unwrap()
}

/// A quiet week whose days peak from 08:15, but whose busy hour starts on Saturday at 14:20.
fn week() -> Vec<(i64, usize)> {
    arrivals(7, |second| match second {
        _ if (0..HOUR).contains(&(second - 5 * DAY - 14 * HOUR - 1200)) => 2100.0,
        _ if (0..HOUR).contains(&(second % DAY - 8 * HOUR - 900)) => 500.0,
        _ => 60.0,
    })
}

#[test]
fn the_busy_hour_meets_the_target_at_its_limit_and_not_at_five_percent_more() {
    let week = week();
    let hour = &week[busiest(&week)];
    let found = json(
        "capacity - --within 30 --call-rate 0.2 --packer tight",
        &log(&week),
    );
    let (busy_hour, limit) = (&found["busy_hour"], &found["packers"][0]);
    assert_eq!(busy_hour["pages"], hour.len());
    assert_eq!(
        busy_hour["start"],
        Timestamp::from_second(hour[0].0).unwrap().to_string()
    );
    assert_eq!(busy_hour["time_consistent"]["start"], "08:15");
    assert_near(number(busy_hour, "/time_consistent/pages"), 500.0, 25.0);
    let scale = number(limit, "/scale");
    assert_near(
        number(limit, "/subscribers"),
        scale * hour.len() as f64 / 0.2,
        1.0,
    );

    let [since, until] = ["start", "end"].map(|name| busy_hour[name].as_str().unwrap());
    let share_at = |scale: f64| {
        let flags = format!("replay - --since {since} --until {until} --scale {scale}");
        let (_, rows) = pages(&flags, log(&week).as_bytes());
        assert_eq!(rows.len(), hour.len());
        rows.iter()
            .filter(|row| seconds(row, "delay") <= 30.0)
            .count() as f64
            / rows.len() as f64
    };
    assert!(
        share_at(scale) >= 0.95 && share_at(1.05 * scale) < 0.95,
        "{limit}"
    );

    let alone = json("replay -", &log(hour));
    let bits = 576.0 * number(&alone, "/packets") + 544.0 * number(&alone, "/batches");
    assert_near(
        number(busy_hour, "/occupancy"),
        bits / 1200.0 / 3600.0,
        0.01,
    );
    assert_eq!(found["changes"][0]["change"], "baud-2400");
    assert_near(number(&found, "/changes/0/gain"), 1.05, 0.1);
}

#[test]
fn a_report_opens_with_its_conclusion_in_the_users_time_zone() {
    let report = run(
        "capacity - --packer a1 --time-zone Europe/Berlin --call-rate 0.2",
        &log(&week()),
    );
    let report = report.replace('\n', " ");
    assert!(report.starts_with("The busy hour, 15:"), "{report}");
    for words in [
        "on Sat 7 Mar 2026",
        "can grow to 2.",
        "2400 baud",
        "09:15 to 10:15",
        "< busy hour",
        "00 subscribers, at 0.2 each)",
        "as a share of the limit",
        "none, with the a1 packer",
        // Each morning's rise shows beside Saturday's peak.
        "░░▒▒",
    ] {
        assert!(report.contains(words), "{words}: {report}");
    }
    assert!(!report.contains("But a burst"), "{report}");
}

#[test]
fn a_light_hour_gets_no_limit_that_the_channel_could_not_keep_up() {
    let found = json("capacity - --packer a1", &log(&arrivals(1, |_| 100.0)));
    let limit = &found["packers"][0];
    assert_eq!(limit["needs_full_hour"], true);
    assert_near(
        number(limit, "/pages_per_hour") / number(limit, "/theory/pages_per_hour"),
        1.0,
        0.03,
    );
}

#[test]
fn a_shared_ric_gains_where_texts_go_to_groups() {
    let row = |n: usize| format!("{},{},{:.<200}\n", n / 4 * 60, 8 + n, n / 4);
    let log = "time,ric,text\n".to_owned() + &(0..200).map(row).collect::<String>();
    for flags in ["", " --redact"] {
        let found = json(&format!("capacity - --packer a1{flags}"), &log);
        assert_eq!(found["changes"][0]["change"], "shared-ric");
        assert_near(number(&found, "/changes/0/gain"), 3.0, 0.3);
    }
}

#[test]
fn a_held_page_counts_in_the_hour_in_which_it_may_air() {
    let held =
        "{\"ric\":8,\"at\":\"2026-03-02T01:00:00Z\",\"not_before\":\"2026-03-02T09:00:00Z\"}\n";
    let log = held.repeat(3) + "{\"ric\":9,\"at\":\"2026-03-02T02:30:00Z\"}";
    assert_eq!(
        json("replay -", &log)["busy_hour"]["start"],
        "2026-03-02T09:00:00Z"
    );
}

#[test]
fn since_and_until_go_by_the_logs_own_clock() {
    let log =
        |times: [&str; 3]| format!("time,ric\n{},8\n{},9\n{},10", times[0], times[1], times[2]);
    let dated = log(["08", "09", "10"]
        .map(|h| format!("2026-03-02T{h}:00+01:00"))
        .each_ref()
        .map(String::as_str));
    for (log, since, until) in [
        (&dated, "09:00", "2026-03-02T10:00"),
        (&dated, "2026-03-02T08:00Z", "09:01"),
        (
            &log(["Mar 02 23:00:00", "Mar 03 01:00:00", "Mar 04 01:00:00"]),
            "3 Mar",
            "Mar 3 12:00",
        ),
        (
            &log(["23:00", "01:00", "03:00"]),
            "day 2 00:00",
            "day 2 02:00",
        ),
        (&log(["0", "50", "100"]), "50", "100"),
    ] {
        let arguments = [
            "replay", "-", "--json", "--show", "--since", since, "--until", until,
        ];
        let found: Value =
            serde_json::from_str(&stdout(pagerd().args(arguments), log.as_bytes())).unwrap();
        assert_eq!(
            [&found["sent"], &found["first_pages"][0]["ric"]],
            [1, 9],
            "{since}"
        );
    }
    for (flags, cause) in [
        ("--since 11:00", "from 08:00 to 10:00 on Mon 2 Mar 2026"),
        ("--since 10:00 --until 09:00", "must come before"),
        ("--until noon", "--until \"noon\" cannot be read"),
    ] {
        let message = refusal(
            pagerd().args(["replay", "-"]).args(flags.split(' ')),
            dated.as_bytes(),
        );
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn damaged_pages_make_the_limit_an_upper_bound_in_every_output() {
    let line = |n: usize| {
        let mark = if n.is_multiple_of(2) { "<DAMAGED>" } else { "" };
        format!(
            "09:00:{n:02} POCSAG512: Address: {}  Function: 3  Alpha:   {n:.<300}{mark}\n",
            8 + n
        )
    };
    let log: String = (0..10).map(line).collect();
    let folder = tempfile::tempdir().unwrap();
    let at = folder.path().display();
    let table = run(
        &format!("capacity - --packer a1 --html {at}/r.html --plots {at}"),
        &log,
    );
    let [html, plot] =
        ["r.html", "capacity-load.svg"].map(|name| fs::read_to_string(folder.path().join(name)));
    for output in [table, html.unwrap(), plot.unwrap()] {
        assert!(output.contains("an upper bound"), "{output}");
    }
    assert_eq!(json("replay -", &log)["upper_bound"], true);
    assert_eq!(
        json("replay -", &log.replace("<DAMAGED>", ""))["upper_bound"],
        false
    );
}

fn conclusion(arguments: &str, arrivals: impl Iterator<Item = i64>) -> String {
    let arrivals: Vec<_> = arrivals.map(|second| (MONDAY + second, 80)).collect();
    json(arguments, &log(&arrivals))["conclusion"].to_string()
}

#[test]
fn room_in_the_busy_hour_does_not_hide_a_late_burst_in_another() {
    // Ahead of the last wait 99 pages of 29 codewords, each 34 bits with its share of sync.
    let (burst, steady) = ([3 * HOUR; 100], (0..200).map(|n| 9 * HOUR + 18 * n));
    let text = conclusion("replay -", burst.into_iter().chain(steady));
    assert!(text.contains("The busy hour, 09:00 to 10:00"), "{text}");
    assert!(
        text.contains("at 03:00 on Mon 2 Mar 2026, makes pages wait 81"),
        "{text}"
    );
}

#[test]
fn a_short_burst_that_airs_in_time_is_not_told_to_fall() {
    let text = conclusion("capacity - --packer fifo", (0..40).map(|n| n / 2));
    assert!(
        text.contains("could not be kept up for an hour") && !text.contains("must fall"),
        "{text}"
    );
}

#[test]
fn an_hour_in_which_the_clocks_go_back_is_named_with_its_offsets() {
    let half_past_two = 237 * DAY + 1800;
    let arrivals = [0, 60, 2 * HOUR].map(|second| half_past_two + second);
    let text = conclusion("replay - --time-zone Europe/Berlin", arrivals.into_iter());
    assert!(
        text.contains("02:30 (UTC+02) to 02:30 (UTC+01) on Sun 25 Oct"),
        "{text}"
    );
}
