//! Files that are removed, emptied or replaced, and commits that fail.

use std::path::PathBuf;

use super::*;
use crate::engine::station::{Carrier, ClockMemory, Loss, SavedState};

const PAGE: &str = r#"{"ric":8}"#;

/// A database with page 1 waiting.
struct Folder(TempDir);

impl Folder {
    fn new() -> (Self, Store) {
        let folder = Self(TempDir::new().unwrap());
        let mut store = folder.open();
        assert_eq!(store.saved().unwrap().loss, None);
        assert_eq!(add(&mut store, PAGE).unwrap(), 1);
        (folder, store)
    }

    fn open(&self) -> Store {
        let mut store = Store::open(&settings(&self.0)).unwrap();
        store.begin_run().unwrap();
        store
    }

    fn saved(&self) -> SavedState {
        self.open().saved().unwrap()
    }

    fn file(&self, suffix: &str) -> PathBuf {
        files::beside(&settings(&self.0).path, suffix)
    }

    /// The files as a crash now would leave them.
    fn crashed(&self) -> Self {
        let other = Self(TempDir::new().unwrap());
        for file in fs::read_dir(&self.0).unwrap().map(Result::unwrap) {
            fs::copy(file.path(), other.0.path().join(file.file_name())).unwrap();
        }
        other
    }
}

fn stop(mut store: Store) {
    store.end_run(&[]).unwrap();
}

fn waiting_ids(store: &Store) -> Vec<u64> {
    let live = waiting(store).into_iter().filter(|page| !page.cancel_asked);
    live.map(|page| page.id).collect()
}

#[test]
fn a_clean_restart_goes_on_with_the_next_id_and_a_crash_is_no_loss() {
    let (folder, store) = Folder::new();
    let crashed = folder.crashed().saved();
    assert!(crashed.loss.is_none() && crashed.last_page >= 1);
    stop(store);
    let saved = folder.saved();
    assert_eq!((saved.loss, saved.last_page), (None, 1));
}

#[test]
fn a_missing_database_costs_neither_the_inhibit_nor_the_ids() {
    let (folder, mut store) = Folder::new();
    let inhibits = vec![
        Change::Inhibit(true),
        Change::InhibitChannel("ward".into(), true),
    ];
    commit(&mut store, inhibits).unwrap();
    let crashed = folder.crashed();
    stop(store);
    for folder in [folder, crashed] {
        fs::remove_file(folder.file("")).unwrap();
        for _start in 0..2 {
            let saved = folder.saved();
            assert_eq!(saved.loss, Some(Loss::Missing));
            assert!(saved.inhibited && saved.last_page >= 1);
            assert_eq!(saved.inhibited_channels, ["ward".into()]);
        }
    }
}

#[test]
fn an_emptied_database_beside_its_log_is_refused_and_the_log_is_kept() {
    let (folder, _store) = Folder::new();
    let folder = folder.crashed();
    fs::write(folder.file(""), "").unwrap();
    let log = fs::read(folder.file("-wal")).unwrap();
    let opened = Store::open(&settings(&folder.0));
    assert!(matches!(opened, Err(StoreError::Damaged(_))));
    assert!(inspect(&folder.file("")).is_err());
    assert!(fs::read(folder.file("-wal")).unwrap() == log);
}

#[test]
fn a_copy_that_is_put_back_by_hand_is_known_as_older_with_or_without_the_old_log() {
    let (folder, mut store) = Folder::new();
    commit(&mut store, vec![Change::Inhibit(true)]).unwrap();
    back_up(&folder.file(""), &folder.file(".backup")).unwrap();
    store.flush_log();
    fs::copy(folder.file(""), folder.file(".cp")).unwrap();
    commit(
        &mut store,
        vec![ending(1, State::Cancelled), Change::Inhibit(false)],
    )
    .unwrap();
    store.flush_log();
    assert_eq!(add(&mut store, PAGE).unwrap(), 2);
    for copy in [".backup", ".cp"] {
        for keeps_log in [true, false] {
            let folder = folder.crashed();
            fs::copy(folder.file(copy), folder.file("")).unwrap();
            if !keeps_log {
                fs::remove_file(folder.file("-wal")).unwrap();
            }
            let saved = folder.saved();
            assert_eq!((saved.loss, saved.withheld_up_to), (Some(Loss::Older), 1));
            assert!(saved.last_page >= 2 && !saved.inhibited);
            assert_eq!(folder.file("-wal.orphaned").exists(), keeps_log);
        }
    }
}

#[test]
fn a_database_without_its_state_file_is_taken_for_a_copy() {
    let (folder, store) = Folder::new();
    stop(store);
    fs::remove_file(folder.file("-state")).unwrap();
    let saved = folder.saved();
    assert_eq!((saved.loss, saved.withheld_up_to), (Some(Loss::Copy), 1));
    assert!(saved.last_page > 1_000_000);
}

#[test]
fn a_torn_write_of_the_state_file_leaves_the_one_before() {
    let (folder, mut store) = Folder::new();
    commit(&mut store, vec![Change::Inhibit(true)]).unwrap();
    stop(store);
    for at in [20, (32 << 10) + 20, (64 << 10) + 20] {
        let folder = folder.crashed();
        let mut bytes = fs::read(folder.file("-state")).unwrap();
        bytes[at] ^= 1;
        fs::write(folder.file("-state"), bytes).unwrap();
        fs::remove_file(folder.file("")).unwrap();
        let saved = folder.saved();
        assert!(saved.inhibited && saved.last_page >= 1 && saved.loss.is_some());
    }
}

#[test]
fn a_log_that_is_removed_in_a_run_loses_no_page() {
    let (folder, mut store) = Folder::new();
    let mut reader = Reader::open(store.path()).unwrap();
    fs::remove_file(folder.file("-wal")).unwrap();
    assert_eq!(add(&mut store, PAGE).unwrap(), 2);
    reader.follow_new_log().unwrap();
    assert_eq!(reader.queued(0, 10).unwrap().len(), 2);
    let crashed = folder.crashed();
    let store = crashed.open();
    assert_eq!(waiting_ids(&store), [1, 2]);
    assert_eq!(store.saved().unwrap().loss, None);
}

#[test]
fn once_the_index_of_the_log_is_removed_no_commit_stays_in_the_log() {
    let (folder, mut store) = Folder::new();
    fs::remove_file(folder.file("-shm")).unwrap();
    add(&mut store, PAGE).unwrap();
    // As another program would, which knows nothing of that commit.
    fs::write(folder.file("-wal"), "").unwrap();
    assert_eq!(waiting_ids(&folder.crashed().open()), [1, 2]);
}

#[test]
fn removing_files_lets_no_second_controller_in_and_they_are_made_anew() {
    let (folder, mut store) = Folder::new();
    for suffix in ["-lock", "-state"] {
        fs::remove_file(folder.file(suffix)).unwrap();
    }
    let second = Store::open(&settings(&folder.0));
    assert!(matches!(second, Err(StoreError::InUse)));
    add(&mut store, PAGE).unwrap();
    stop(store);
    let saved = Store::open(&settings(&folder.0)).unwrap().saved().unwrap();
    assert!(saved.stopped_cleanly && saved.loss.is_none());
}

#[test]
fn a_failed_commit_keeps_its_inhibit_and_cancellation_but_not_its_resume() {
    let (folder, mut store) = Folder::new();
    add(&mut store, PAGE).unwrap();
    store.connection.commit_hook(Some(|| true)).unwrap();
    let at = Timestamp::UNIX_EPOCH;
    let repeat = Change::Repeat {
        id: 3,
        after: 1,
        at,
        not_before: at,
    };
    let changes = vec![
        repeat,
        ending(3, State::Cancelled),
        Change::Inhibit(true),
        Change::Inhibit(false),
    ];
    commit(&mut store, changes).unwrap_err();
    let crashed = folder.crashed();
    let mut store = crashed.open();
    assert!(store.saved().unwrap().inhibited);
    assert_eq!(waiting_ids(&store), [2]);
    commit(&mut store, vec![ending(1, State::Cancelled)]).unwrap();
    assert!(recall::inhibits(&store.connection).unwrap().all);
    assert!(store.kept.state.cancelled.is_empty());
}

#[test]
fn a_restore_that_is_refused_changes_nothing() {
    let (folder, store) = Folder::new();
    let (database, copy) = (folder.file(""), folder.file(".backup"));
    back_up(&database, &copy).unwrap();
    for taken in [&copy, &database, &folder.file("-results")] {
        assert!(back_up(&database, taken).is_err());
    }
    let error = |copy: &Path| format!("{:#}", restore(&database, copy, false).unwrap_err());
    assert!(error(&copy).contains("stop it first"));
    stop(store);
    let mut bytes = fs::read(&copy).unwrap();
    bytes.truncate(bytes.len() / 2);
    fs::write(&copy, bytes).unwrap();
    assert!(error(&copy).contains("damaged"));
    fs::write(&copy, "").unwrap();
    assert!(error(&copy).contains("not a pagerd"));
    assert!(error(&database).contains("the database itself"));
    let saved = folder.saved();
    assert_eq!((saved.loss, saved.last_page), (None, 1));
}

#[test]
fn a_salvage_keeps_the_pages_on_both_sides_of_the_damage() {
    let (folder, mut store) = Folder::new();
    for id in 2..=100 {
        let text = format!("page {id:03}{}", "x".repeat(200));
        add(&mut store, &format!(r#"{{"ric":8,"text":"{text}"}}"#)).unwrap();
    }
    let sql = "SELECT rootpage - 1 FROM sqlite_schema WHERE name = 'station'";
    let station: u32 = (store.connection.query_row(sql, [], |row| row.get(0))).unwrap();
    stop(store);
    let sound = fs::read(folder.file("")).unwrap();
    let block_of = |text: &[u8]| sound.windows(8).position(|it| it == text).unwrap() / 4096;
    for (block, is_cut) in [
        (block_of(b"page 050"), false),
        (station as usize, false),
        (block_of(b"page 098"), true),
    ] {
        let (folder, mut bytes) = (folder.crashed(), sound.clone());
        bytes[block * 4096..][..4096].fill(0x55);
        if is_cut {
            bytes.truncate(block * 4096);
        }
        fs::write(folder.file(""), &bytes).unwrap();
        let restored = restore(&folder.file(""), &folder.file(""), true).unwrap();
        assert_eq!(restored.damaged_tables.len(), 1);
        assert!(fs::read(restored.replaced.unwrap()).unwrap() == bytes);
        let mut store = folder.open();
        assert!(waiting_ids(&store).len() > 85, "{:?}", waiting_ids(&store));
        // Without its station row, nothing shows that the database is this station's.
        let skipped = if block == station as usize {
            1_000_000
        } else {
            0
        };
        assert_eq!(add(&mut store, PAGE).unwrap(), 101 + skipped);
    }
}

#[test]
fn a_backup_of_each_earlier_format_is_restored_into_an_empty_folder() {
    let fixtures = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures");
    for name in ["format-1.db", "format-2.db"] {
        let folder = Folder(TempDir::new().unwrap());
        let restored = restore(&folder.file(""), &fixtures.join(name), false).unwrap();
        let store = folder.open();
        let saved = store.saved().unwrap();
        assert_eq!(saved.loss, Some(Loss::Copy));
        assert!(saved.last_page > 1_000_000 && restored.waiting_pages > 0);
        let reader = Reader::open(store.path()).unwrap();
        assert_eq!(
            reader.withheld(0, 10).unwrap().len(),
            restored.waiting_pages
        );
    }
}

#[test]
fn the_state_file_of_another_database_is_not_trusted() {
    let (origin, mut store) = Folder::new();
    add(&mut store, PAGE).unwrap();
    commit(&mut store, vec![Change::Inhibit(true)]).unwrap();
    let copy = origin.file(".backup");
    back_up(&origin.file(""), &copy).unwrap();
    for is_by_hand in [true, false] {
        let (folder, store) = Folder::new();
        stop(store);
        if is_by_hand {
            fs::copy(&copy, folder.file("")).unwrap();
        } else {
            let restored = restore(&folder.file(""), &copy, false).unwrap();
            assert_eq!((restored.pages, restored.replaced_waiting_pages), (2, 1));
        }
        for _start in 0..2 {
            let saved = folder.saved();
            assert_eq!((saved.loss, saved.withheld_up_to), (Some(Loss::Copy), 2));
            assert_eq!((saved.inhibited, saved.last_page), (true, 1_000_002));
        }
    }
}

#[test]
fn a_lock_file_alone_shows_that_a_database_was_lost() {
    let (folder, store) = Folder::new();
    stop(store);
    for suffix in ["", "-state"] {
        fs::write(folder.file(suffix), "").unwrap();
    }
    let saved = folder.saved();
    assert_eq!(
        (saved.loss, saved.last_page),
        (Some(Loss::Missing), 1_000_000)
    );
}

#[test]
fn a_first_start_or_restore_that_fails_is_no_loss() {
    let folder = Folder(TempDir::new().unwrap());
    fs::write(folder.file(""), "not a database").unwrap();
    Store::open(&settings(&folder.0)).unwrap_err();
    fs::remove_file(folder.file("")).unwrap();
    restore(&folder.file(""), &folder.file(".none"), false).unwrap_err();
    assert_eq!(folder.saved().loss, None);
}

#[test]
fn a_copy_over_a_running_database_stops_commits_and_is_not_spoilt() {
    let (folder, mut store) = Folder::new();
    back_up(&folder.file(""), &folder.file(".backup")).unwrap();
    store.flush_log();
    add(&mut store, PAGE).unwrap();
    fs::copy(folder.file(".backup"), folder.file("")).unwrap();
    assert!(matches!(add(&mut store, PAGE), Err(StoreError::Moved)));
    stop(store);
    let saved = folder.saved();
    assert_eq!((saved.loss, saved.withheld_up_to), (Some(Loss::Older), 1));
}

#[test]
fn a_file_that_lacks_its_last_byte_is_refused() {
    let (folder, store) = Folder::new();
    stop(store);
    let bytes = fs::read(folder.file("")).unwrap();
    for suffix in ["", ".backup"] {
        fs::write(folder.file(suffix), &bytes[..bytes.len() - 1]).unwrap();
    }
    let error = Store::open(&settings(&folder.0)).unwrap_err();
    assert!(error.to_string().contains("cut short"));
    let error = restore(&folder.file(""), &folder.file(".backup"), false).unwrap_err();
    assert!(format!("{error:#}").contains("cut short"));
}

#[test]
fn a_damaged_file_is_refused_with_the_log_of_its_crash_untouched() {
    let (folder, store) = Folder::new();
    stop(store);
    let mut store = folder.open();
    add(&mut store, PAGE).unwrap();
    let crashed = folder.crashed();
    let mut bytes = fs::read(crashed.file("")).unwrap();
    bytes[2 * 4096..].fill(0x55);
    fs::write(crashed.file(""), bytes).unwrap();
    let contents = || ["", files::LOG].map(|suffix| fs::read(crashed.file(suffix)).ok());
    let before = contents();
    let refusal = Store::open(&settings(&crashed.0)).unwrap_err();
    assert!(matches!(refusal, StoreError::Damaged(_)), "{refusal}");
    assert!(contents() == before);
}

#[test]
fn a_salvage_names_the_log_that_its_file_left_behind() {
    let (folder, store) = Folder::new();
    stop(store);
    let mut store = folder.open();
    add(&mut store, PAGE).unwrap();
    let crashed = folder.crashed();
    let (database, away) = (crashed.file(""), crashed.file(".away"));
    fs::rename(&database, &away).unwrap();
    stop(crashed.open());
    let without_log = restore(&database, &away, true).unwrap();
    fs::rename(without_log.orphaned_log.unwrap(), crashed.file(".away-wal")).unwrap();
    let with_log = restore(&database, &away, true).unwrap();
    assert_eq!((without_log.waiting_pages, with_log.waiting_pages), (1, 2));
    assert_eq!(with_log.orphaned_log, None);
}

#[test]
fn a_backup_says_if_a_lost_log_has_left_it_behind() {
    let (folder, store) = Folder::new();
    assert!(back_up(&folder.file(""), &folder.file(".whole")).unwrap());
    stop(store);
    let mut store = folder.open();
    add(&mut store, PAGE).unwrap();
    let folder = folder.crashed();
    fs::remove_file(folder.file("-wal")).unwrap();
    assert!(!back_up(&folder.file(""), &folder.file(".behind")).unwrap());
}

#[test]
fn the_last_stored_time_outlasts_the_database() {
    let (folder, mut store) = Folder::new();
    let clock = ClockMemory {
        seen_at: Timestamp::from_second(1_800_000_000).unwrap(),
        jumps: Vec::new(),
    };
    commit(&mut store, vec![Change::Clock(clock.clone())]).unwrap();
    stop(store);
    fs::remove_file(folder.file("")).unwrap();
    assert_eq!(folder.saved().clock, Some(clock));
}

#[test]
fn a_restore_keeps_the_airtime_that_was_used_since_the_backup() {
    let (folder, mut store) = Folder::new();
    let [before, since] = [1, 2].map(|second| Carrier {
        channel: "main".into(),
        ended_at: jiff::Timestamp::from_second(second).unwrap(),
        length: std::time::Duration::from_secs(1),
    });
    commit(&mut store, vec![Change::Carrier(before.clone())]).unwrap();
    back_up(&folder.file(""), &folder.file(".backup")).unwrap();
    commit(&mut store, vec![Change::Carrier(since.clone())]).unwrap();
    stop(store);
    restore(&folder.file(""), &folder.file(".backup"), false).unwrap();
    assert_eq!(folder.saved().carriers, [before, since]);
}
