//! SIGKILL at random moments under load, judged from the samples by multimon-ng.

use std::{collections::HashSet, fs, io::BufRead, thread::sleep, time::Duration};

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rusqlite::Connection;
use rustix::process::Signal;

use super::size;
use crate::support::{Decoded, Station, multimon};

fn page(number: u32) -> Decoded {
    Decoded::new(1000 + number, 3, &format!("page {number} end"))
}

/// The whole pages that this run aired. A page that the kill cut does not count.
fn take_recording(station: &Station) -> Vec<Decoded> {
    let mut heard = multimon(&station.path("air.raw"), 2400);
    fs::remove_file(station.path("air.raw")).unwrap();
    heard.retain(|heard| {
        heard
            .ric
            .checked_sub(1000)
            .is_some_and(|number| *heard == page(number))
    });
    heard
}

/// Read from a copy, so that the next run still has to recover the write-ahead log itself.
fn stored_as_aired(station: &Station) -> HashSet<Decoded> {
    let folder = tempfile::tempdir().unwrap();
    for name in ["pagerd.db", "pagerd.db-wal"] {
        fs::copy(station.path(name), folder.path().join(name)).unwrap();
    }
    let database = Connection::open(folder.path().join("pagerd.db")).unwrap();
    let query = "SELECT ric - 1000 FROM pages WHERE state = 'aired'";
    let mut statement = database.prepare(query).unwrap();
    let pages = statement.query_map([], |row| row.get(0).map(page));
    pages.unwrap().map(Result::unwrap).collect()
}

#[test]
fn no_acknowledged_page_is_lost() {
    let mut rng = ChaCha8Rng::seed_from_u64(9);
    let mut station = Station::prepare("[channel]\nbaud = 2400");
    let (mut offered, mut acknowledged, mut runs) = (0, Vec::new(), Vec::new());
    let mut settled = Vec::new();
    let kills = size(8, 200);
    for _ in 0..kills {
        station.launch();
        let mut sender = station.connect();
        let first = offered;
        let bursts = rng.random_range(1..=5);
        for burst in 1..=bursts {
            let pages = (offered..).take(rng.random_range(1..=4)).map(page);
            let lines: Vec<_> = pages
                .map(|page| format!("{}:{}\n", page.ric, page.text))
                .collect();
            offered += lines.len() as u32;
            sender.write(lines.concat());
            // Half the kills come while a commit is under way.
            let longest = if burst == bursts && rng.random() {
                2_000
            } else {
                900_000
            };
            sleep(Duration::from_micros(rng.random_range(0..longest)));
        }
        station.end_with(Signal::KILL);
        let replies = sender.0.lines().map_while(Result::ok);
        acknowledged.extend(
            (first..)
                .zip(replies)
                .filter(|(_, reply)| reply.starts_with(r#"{"ok":true"#))
                .map(|(number, _)| page(number)),
        );
        runs.push(take_recording(&station));
        settled.push(stored_as_aired(&station));
    }
    station.launch();
    let mut observer = station.connect();
    while observer.status()["counters"]["queued"] != 0 {
        assert_eq!(observer.status()["healthy"], true);
        sleep(Duration::from_millis(100));
    }
    station.stop();
    runs.push(take_recording(&station));

    for (kill, settled) in settled.iter().enumerate() {
        let (before, after) = runs.split_at(kill + 1);
        let mut after = after.iter().flatten();
        assert_eq!(
            after.find(|page| settled.contains(page)),
            None,
            "stored as aired, and aired again"
        );
        let before: HashSet<_> = before.iter().flatten().collect();
        assert_eq!(
            settled.iter().find(|page| !before.contains(page)),
            None,
            "stored as aired, and not heard"
        );
    }
    let (mut later, mut duplicates, mut most) = (HashSet::new(), 0, 0);
    for run in runs.iter().rev() {
        let in_flight = run
            .iter()
            .rev()
            .take_while(|page| later.contains(page))
            .count();
        (duplicates, most) = (duplicates + in_flight, most.max(in_flight));
        for page in &run[..run.len() - in_flight] {
            assert!(
                later.insert(page),
                "{page:?} aired again, though a later page of its run did not"
            );
        }
    }
    let lost: Vec<_> = acknowledged
        .iter()
        .filter(|page| !later.contains(page))
        .collect();
    println!(
        "{kills} kills: {offered} offered, {} acknowledged, {} lost, \
         {duplicates} aired twice (at most {most} a kill)",
        acknowledged.len(),
        lost.len(),
    );
    assert!(lost.is_empty() && !acknowledged.is_empty(), "{lost:?}");
    // A page repeats only if the kill falls between its end and the commit of that, which is rare.
    assert!(duplicates <= 3 + kills / 20);
    let database = Connection::open(station.path("pagerd.db")).unwrap();
    assert_eq!(
        database
            .query_row("PRAGMA integrity_check", [], |row| row.get::<_, String>(0))
            .unwrap(),
        "ok"
    );
}
