//! Time and peak memory at the usual size of each input, and at ten times that.

#[allow(dead_code, unused_imports)]
#[path = "../tests/pagerd/support/mod.rs"]
mod support;

use std::{fs, process::Command, time::Instant};

use support::{Station, pagerd, run, stdout};

/// Seconds, and MiB at the peak.
type Cost = (f64, f64);

fn measured(station: &mut Station, work: impl FnOnce(&mut Station)) -> Cost {
    let start = Instant::now();
    work(station);
    (start.elapsed().as_secs_f64(), station.memory("VmHWM"))
}

fn fill(station: &Station, pages: u32) {
    let mut sender = station.connect();
    for hundred in 0..pages / 100 {
        sender.write(
            (0..100)
                .map(|n| format!("{}:{}\n", 8 + 100 * hundred + n, "x".repeat(80)))
                .collect::<String>(),
        );
        assert!((0..100).all(|_| sender.reply()["ok"] == true));
    }
}

/// Takes the pages in, restarts with them queued, and cancels the last hundred.
fn queue(pages: u32) -> Cost {
    let mut station = Station::start("[radio]\n[schedule]\nqueue_limit = 1000000");
    station.connect().ask(r#"{"station":"inhibit"}"#);
    measured(&mut station, |station| {
        fill(station, pages);
        station.stop();
        station.launch();
        let mut sender = station.connect();
        assert!(
            (pages - 99..=pages).all(|id| sender.ask(format!("{{\"cancel\":{id}}}"))["ok"] == true)
        );
    })
}

/// A stopped station with a page for each minute up to now, to 400 pagers in turn.
fn with_history(pages: u32) -> Station {
    let mut station = Station::start("[radio]\n[store]\nretention_days = 1000");
    station.stop();
    let ended = "WITH RECURSIVE n (i, at) AS (
            SELECT 1, ?2 - ?1 * 60000000 UNION ALL SELECT i + 1, at + 60000000 FROM n WHERE i < ?1)
        INSERT INTO pages (ric, function, type, priority, text, words, via, arrived_at, repeats, spacing, state, ended_at, address, name)
        SELECT i, 3, 'alpha', 'normal', printf('%080d', i), 29, 'line', at, 0, 0, 'aired', at, i % 400, printf('Dr Núñez %03d', i % 400) FROM n";
    let now = jiff::Timestamp::now().as_microsecond();
    rusqlite::Connection::open(station.path("pagerd.db"))
        .unwrap()
        .execute(ended, (pages, now))
        .unwrap();
    station
}

/// How many pages the listing has, and the seconds that it took.
fn list(station: &Station, query: &str) -> (usize, f64) {
    let url = format!("http://{}/api/pages?{query}", station.address("http"));
    let arguments = ["--noproxy", "*", "-fsS", "-w", "\n%{time_total}", &url];
    let output = stdout(Command::new("curl").args(arguments), b"");
    let (body, seconds) = output.rsplit_once('\n').unwrap();
    let body: serde_json::Value = serde_json::from_str(body).unwrap();
    let pages = body["pages"].as_array().unwrap();
    (pages.len(), seconds.parse().unwrap())
}

/// Starts on a long history, takes a thousand pages, and searches all of it in vain.
fn history(pages: u32) -> Cost {
    measured(&mut with_history(pages), |station| {
        station.launch();
        fill(station, 1000);
        list(station, "search=nowhere");
    })
}

/// Queries by date and name on a million pages, beside a search that reads them all.
fn queries() {
    let mut station = with_history(1_000_000);
    station.launch();
    let best = |query: &str| {
        let runs = (0..3).map(|_| list(&station, query));
        runs.min_by(|a, b| a.1.total_cmp(&b.1)).unwrap()
    };
    let (_, scan) = best("search=nowhere");
    println!("a search of a million pages: {scan:.3} s");
    let now = jiff::Timestamp::now().as_second();
    let [since, until] = [601, 600].map(|days| jiff::Timestamp::from_second(now - days * 86_400));
    let day = format!("since={}&until={}", since.unwrap(), until.unwrap());
    let name_on_day = format!("pager=nunez+123&{day}");
    for query in [
        &day,
        "pager=nunez+123",
        "pager=z+12",
        "pager=nobody",
        &name_on_day,
    ] {
        let (pages, seconds) = best(query);
        println!("  {:.4} of that for {pages} pages: {query}", seconds / scan);
    }
}

/// Starts with the directory, and pages the last pager in it.
fn directory(pagers: u32) -> Cost {
    let mut station = Station::prepare("[radio]\n[directory]\nfile = \"pagers.csv\"");
    let rows: String = (1..=pagers)
        .map(|n| format!("Pager {n},{n},{},Team {}\n", 100_000 + n, n / 20))
        .collect();
    fs::write(
        station.path("pagers.csv"),
        format!("name,id,ric,groups\n{rows}"),
    )
    .unwrap();
    measured(&mut station, |station| {
        station.launch();
        station.connect().send(format!("Pager {pagers}:Hello"));
    })
}

fn replay(pages: u32) -> Cost {
    let folder = tempfile::TempDir::new().unwrap();
    let trace = folder.path().join("trace.jsonl");
    let page = |n: u32| {
        format!(
            "{{\"at\":{n},\"ric\":{},\"text\":\"{}\"}}\n",
            n.wrapping_mul(2_654_435_761) >> 12,
            "x".repeat(60)
        )
    };
    fs::write(&trace, (0..pages).map(page).collect::<String>()).unwrap();
    let output = run(
        Command::new("time")
            .args(["-f", "%e %M"])
            .arg(pagerd().get_program())
            .arg("replay")
            .arg(trace),
        b"",
    );
    let remarks = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success(), "{remarks}");
    let (seconds, kibibytes) = remarks
        .lines()
        .last()
        .and_then(|line| line.split_once(' '))
        .unwrap();
    (
        seconds.parse().unwrap(),
        kibibytes.parse::<f64>().unwrap() / 1024.0,
    )
}

fn main() {
    queries();
    let trials = [
        ("queue", 10_000, queue as fn(u32) -> Cost),
        ("history", 100_000, history),
        ("directory", 10_000, directory),
        ("replay", 100_000, replay),
    ];
    for (name, usual, trial) in trials {
        let best = |size| {
            (0..3)
                .map(|_| trial(size))
                .min_by(|a, b| a.0.total_cmp(&b.0))
                .unwrap()
        };
        let ((time, memory), (more_time, more_memory)) = (best(usual), best(10 * usual));
        println!(
            "{name:<9} {usual:>7} to ten times that: {time:.2} to {more_time:.2} s ({:.1}x), \
             {memory:.0} to {more_memory:.0} MiB ({:.1}x)",
            more_time / time,
            more_memory / memory,
        );
    }
}
