//! The store against real files.

mod losses;
mod record;

use std::{fs, path::Path};

use jiff::{SignedDuration, Timestamp};
use rusqlite::Connection;
use tempfile::TempDir;

use super::*;
use crate::{
    air::page::{Address, Charsets, Priority, Request},
    engine::station::{Change, Commit, NewPage, PageFingerprint, PurgeCutoffs, State, WaitingPage},
};

fn settings(folder: &TempDir) -> Settings {
    Settings {
        path: folder.path().join("pagerd.db"),
        ..Settings::default()
    }
}

fn commit(store: &mut Store, changes: Vec<Change>) -> Result<Written, StoreError> {
    store.commit(&Commit {
        changes,
        purge: None,
        ..Commit::default()
    })
}

fn new_page(id: u64, json: &str) -> NewPage {
    let valid = Request::from_json(json)
        .unwrap()
        .validate(&Charsets::default())
        .unwrap();
    let page = &valid.page;
    NewPage {
        addressee: Default::default(),
        part_of: None,
        warning: None,
        sites: Vec::new(),
        gap: Default::default(),
        id,
        address: page.address,
        wake: Default::default(),
        function: page.function,
        priority: page.priority,
        text: page.content.text().into(),
        symbols: page.content.symbols().into(),
        words: 2,
        baud: 1200,
        fingerprint: PageFingerprint::of(&valid),
        sender: Some("ward".into()),
        via: "line".into(),
        key: None,
        arrived_at: Timestamp::UNIX_EPOCH,
        queued_at: None,
    }
}

fn add(store: &mut Store, json: &str) -> Result<u64, StoreError> {
    let id = store.saved()?.last_page + 1;
    commit(store, vec![Change::Accept(new_page(id, json).into())]).map(|_| id)
}

fn ending(id: u64, state: State) -> Change {
    Change::End {
        id,
        state,
        reason: None,
        at: Timestamp::UNIX_EPOCH,
    }
}

fn end(store: &mut Store, id: u64) {
    commit(store, vec![ending(id, State::Aired)]).unwrap();
}

fn waiting(store: &Store) -> Vec<WaitingPage> {
    store.with_waiting(|pages| pages.collect()).unwrap()
}

#[test]
fn commits_are_synced_to_a_write_ahead_log() {
    let folder = TempDir::new().unwrap();
    let mut store = Store::open(&settings(&folder)).unwrap();
    let query = "SELECT * FROM pragma_journal_mode, pragma_synchronous";
    let modes = store.transact(|batch| {
        Ok(batch
            .transaction
            .query_row(query, [], |row| row.try_into())?)
    });
    assert_eq!(modes.ok(), Some(("wal".to_owned(), 2)));
}

#[test]
fn a_waiting_page_comes_back_with_the_codes_that_it_was_accepted_with() {
    let folder = TempDir::new().unwrap();
    let mut store = Store::open(&settings(&folder)).unwrap();
    let ended = add(&mut store, r#"{"ric":8}"#).unwrap();
    add(
        &mut store,
        r#"{"ric":9,"text":"ü'); DROP TABLE pages","charset":"german","ttl_seconds":1.5}"#,
    )
    .unwrap();
    end(&mut store, ended);
    drop(store);
    let [page] = &waiting(&Store::open(&settings(&folder)).unwrap())[..] else {
        panic!("one page waits")
    };
    assert_eq!(page.page.content.symbols(), b"}'); DROP TABLE pages");
    assert_eq!(page.lifetime.ttl.map(|ttl| ttl.as_millis()), Some(1500));
}

#[test]
fn two_controllers_cannot_share_a_database_even_through_a_link() {
    let folder = TempDir::new().unwrap();
    let _first = Store::open(&settings(&folder)).unwrap();
    let path = folder.path().join("link.db");
    std::os::unix::fs::symlink(settings(&folder).path, &path).unwrap();
    assert!(matches!(
        Store::open(&Settings {
            path,
            ..Settings::default()
        }),
        Err(StoreError::InUse)
    ));
}

#[test]
fn a_file_that_is_not_ours_to_write_is_left_as_it_is() {
    let foreign = |path: &Path| {
        Connection::open(path)
            .unwrap()
            .execute_batch("CREATE TABLE t (x)")
            .unwrap()
    };
    let newer = |path: &Path| {
        drop(Store::open(&Settings {
            path: path.into(),
            ..Settings::default()
        }));
        Connection::open(path)
            .unwrap()
            .pragma_update(None, "user_version", 99)
            .unwrap();
    };
    let damaged = |path: &Path| {
        drop(Store::open(&Settings {
            path: path.into(),
            ..Settings::default()
        }));
        let mut bytes = fs::read(path).unwrap();
        bytes[4096..8192].fill(0x55);
        fs::write(path, bytes).unwrap();
    };
    let cases = [
        (foreign as fn(&Path), "not a pagerd"),
        (newer, "newer pagerd"),
        (damaged, "damaged"),
    ];
    for (prepare, cause) in cases {
        let folder = TempDir::new().unwrap();
        let settings = settings(&folder);
        prepare(&settings.path);
        let before = fs::read(&settings.path).unwrap();
        let error = Store::open(&settings).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
        assert!(fs::read(&settings.path).unwrap() == before, "{cause}");
    }
}

#[test]
fn nothing_is_committed_to_a_file_that_was_moved_away() {
    let folder = TempDir::new().unwrap();
    let (path, elsewhere) = (settings(&folder).path, folder.path().join("moved"));
    let mut store = Store::open(&settings(&folder)).unwrap();
    fs::rename(&path, &elsewhere).unwrap();
    assert!(matches!(
        add(&mut store, r#"{"ric":8}"#),
        Err(StoreError::Moved)
    ));
    fs::rename(&elsewhere, &path).unwrap();
    assert_eq!(add(&mut store, r#"{"ric":8}"#).ok(), Some(1));
}

#[test]
fn erased_text_is_in_none_of_the_files() {
    let folder = TempDir::new().unwrap();
    let mut store = Store::open(&Settings {
        erase_text: true,
        ..settings(&folder)
    })
    .unwrap();
    let on_disk = || {
        let mut files = fs::read_dir(folder.path())
            .unwrap()
            .map(|file| fs::read(file.unwrap().path()).unwrap());
        files.any(|bytes| bytes.windows(9).any(|window| window == b"diagnosis"))
    };
    let id = add(&mut store, r#"{"ric":8,"text":"diagnosis"}"#).unwrap();
    assert!(on_disk());
    end(&mut store, id);
    store.flush_log();
    assert!(!on_disk());
}

#[test]
fn retention_spares_waiting_pages_and_never_reuses_an_id() {
    let folder = TempDir::new().unwrap();
    let mut store = Store::open(&settings(&folder)).unwrap();
    let ids = [(); 2].map(|()| add(&mut store, r#"{"ric":8}"#).unwrap());
    end(&mut store, ids[1]);
    let cutoff = Timestamp::UNIX_EPOCH + SignedDuration::from_secs(1);
    let purge = Some(PurgeCutoffs {
        texts_before: None,
        history_before: Some(cutoff),
        carriers_before: cutoff,
    });
    store
        .commit(&Commit {
            changes: Vec::new(),
            purge,
            ..Commit::default()
        })
        .unwrap();
    assert_eq!(Reader::open(store.path()).unwrap().pages().count(), 1);
    assert_eq!(waiting(&store)[0].id, ids[0]);
    assert_eq!(add(&mut store, r#"{"ric":8}"#).ok(), Some(3));
}

#[test]
fn a_search_takes_its_text_literally() {
    let folder = TempDir::new().unwrap();
    let mut store = Store::open(&settings(&folder)).unwrap();
    for page in [
        r#"{"ric":8,"text":"Disk 99% full"}"#,
        r#"{"ric":77,"text":"Bed 4"}"#,
    ] {
        add(&mut store, page).unwrap();
    }
    let reader = Reader::open(store.path()).unwrap();
    for (search, ids) in [
        ("%", &[1][..]),
        ("bed", &[2]),
        ("0077", &[2]),
        ("WARD", &[2, 1]),
        ("' OR 1", &[]),
    ] {
        let found = reader
            .history(&Filter {
                search: Some(search.into()),
                limit: 10,
                ..Filter::default()
            })
            .unwrap();
        assert_eq!(
            found.iter().map(|page| page.id).collect::<Vec<_>>(),
            ids,
            "{search}"
        );
    }
    assert_eq!(reader.pages().count(), 2);
}

#[test]
fn every_listing_gives_what_a_scan_would_and_reads_little_more() {
    let folder = TempDir::new().unwrap();
    let store = Store::open(&settings(&folder)).unwrap();
    store.connection.execute_batch(
        "WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 20000)
         INSERT INTO pages (ric, function, type, priority, words, sender, via, arrived_at, repeats, spacing, state, ended_at)
         SELECT 8 + i % 701, 3, 'alpha', iif(i % 997, 'normal', 'urgent'), 1, iif(i % 499, 'desk', 'ward'), 'line', 0, 0, 0,
                CASE WHEN i % 1009 = 0 THEN 'queued' WHEN i % 2003 = 0 THEN 'failed' ELSE 'aired' END, iif(i % 1009, 1, NULL)
         FROM n",
    ).unwrap();
    let mut reader = Reader::open(store.path()).unwrap();
    let all: Vec<_> = reader.pages().map(Result::unwrap).collect();
    for state in [
        None,
        Some(State::Queued),
        Some(State::Failed),
        Some(State::Aired),
        Some(State::Expired),
    ] {
        for priority in [None, Some(Priority::Urgent), Some(Priority::Priority)] {
            for sender in [None, Some("ward"), Some("desk"), Some("nobody")] {
                for ric in [None, Address::new(Default::default(), 9).ok()] {
                    let sender = sender.map(str::to_owned);
                    let filter = Filter {
                        from: Some(19_000),
                        state,
                        priority,
                        address: ric,
                        sender,
                        limit: 20,
                        ..Filter::default()
                    };
                    let scanned = all.iter().rev().filter(|page| {
                        page.id < 19_000
                            && state.is_none_or(|state| page.state == state)
                            && priority.is_none_or(|priority| page.priority == priority)
                            && ric.is_none_or(|ric| page.address == ric)
                            && (filter.sender.is_none() || page.sender == filter.sender)
                    });
                    // A scan takes over 100,000 of SQLite's steps.
                    reader
                        .connection
                        .progress_handler(10_000, Some(|| true))
                        .unwrap();
                    reader.connection.flush_prepared_statement_cache();
                    let listed = reader
                        .history(&filter)
                        .unwrap_or_else(|error| panic!("{filter:?}: {error}"));
                    assert!(listed.iter().eq(scanned.take(20)), "{filter:?}");
                }
            }
        }
    }
}

#[test]
fn results_that_a_stop_left_are_taken_in_once_and_only_by_their_database() {
    let folder = TempDir::new().unwrap();
    let mut store = Store::open(&settings(&folder)).unwrap();
    let ids = [(); 2].map(|()| add(&mut store, r#"{"ric":8}"#).unwrap());
    let unsaved = [ending(ids[0], State::Aired), Change::Resend { id: ids[1] }];
    let file = store.end_run(&unsaved).unwrap().unwrap();
    let results = fs::read(&file).unwrap();
    drop(store);
    for _as_if_it_crashed_before_removing_the_file in 0..2 {
        fs::write(&file, &results).unwrap();
        let left = waiting(&Store::open(&settings(&folder)).unwrap());
        assert_eq!((left.len(), left[0].resends, file.exists()), (1, 1, false));
    }
    let other = TempDir::new().unwrap();
    let stray = || fs::write(other.path().join("pagerd.db-results"), &results).unwrap();
    stray();
    drop(Store::open(&settings(&other)).expect("a new database sets them aside"));
    stray();
    let error = Store::open(&settings(&other)).unwrap_err().to_string();
    assert!(error.contains("another database"), "{error}");
}

#[test]
fn a_warning_stays_with_its_page_and_is_erased_with_the_text() {
    for (erase_text, kept) in [(false, "Müller"), (true, "erased with its text")] {
        let folder = tempfile::tempdir().unwrap();
        let mut store = Store::open(&Settings {
            erase_text,
            ..settings(&folder)
        })
        .unwrap();
        let page = NewPage {
            warning: Some("Müller airs as Muller".into()),
            ..new_page(1, r#"{"ric":8,"text":"Muller"}"#)
        };
        let changes = vec![Change::Accept(page.into()), ending(1, State::Expired)];
        commit(&mut store, changes).unwrap();
        let record = Reader::open(store.path()).unwrap().page(1).unwrap();
        assert!(record.unwrap().warning.unwrap().contains(kept));
    }
}
