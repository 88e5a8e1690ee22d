//! A real database, which SQLite itself is made to refuse. Triggers keep an audit of it, so that
//! the checks do not rest on what the store says that it did.

use std::time::Duration;

use jiff::Timestamp;
use rusqlite::Connection;
use tempfile::TempDir;

use super::{
    history::{End, History, Row, Serial},
    senders::{FIRST_TONE_RIC, SERIAL_DIGITS},
};
use crate::{
    daemon::{
        store,
        store::{Store, StoreError},
    },
    engine::{schedule::Time, station::Commit},
};

const AUDIT: &str = "
    CREATE TABLE audit (what TEXT, id INTEGER, words TEXT, ric INTEGER, repeat_of INTEGER, time INTEGER);
    CREATE TRIGGER stored AFTER INSERT ON pages BEGIN
        INSERT INTO audit VALUES ('stored', new.id, new.text, new.ric, new.repeat_of, new.not_before); END;
    CREATE TRIGGER ended AFTER UPDATE OF state ON pages BEGIN
        INSERT INTO audit (what, id, words, ric, time) VALUES (new.state, new.id, new.reason, new.ric, new.ended_at); END;
    CREATE TRIGGER cancel_asked AFTER UPDATE OF cancel_asked ON pages BEGIN
        INSERT INTO audit (what, id) VALUES ('cancel_asked', new.id); END;
    CREATE TRIGGER unheard AFTER UPDATE OF heard ON pages WHEN NOT new.heard BEGIN
        INSERT INTO audit (what, id) VALUES ('unheard', new.id); END;
    CREATE TRIGGER readdressed AFTER UPDATE OF ric ON pages BEGIN
        INSERT INTO audit (what, id) VALUES ('readdressed', new.id); END;
    CREATE TRIGGER deleted AFTER DELETE ON pages BEGIN
        INSERT INTO audit (what, id) VALUES ('deleted', old.id); END;
    CREATE TRIGGER keying AFTER UPDATE OF length ON keyings BEGIN
        INSERT INTO audit (what, id, words) VALUES ('keying', new.length, new.channel); END;
    CREATE TRIGGER carrier AFTER INSERT ON carriers BEGIN
        INSERT INTO audit (what, id, words) VALUES ('carrier', new.length, new.channel); END";

/// A way in which the simulated disk misbehaves.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum DiskTrouble {
    /// Each commit is rolled back at its last moment.
    Failing,
    /// Another program holds the write lock.
    Locked,
    Slow,
    /// Keys cannot be looked up, while commits work.
    Unreadable,
}

/// The station's database, with injected faults and an audit trail.
pub(super) struct Disk {
    settings: store::Settings,
    trouble: Option<DiskTrouble>,
    other_program: Option<Connection>,
    audited: i64,
    folder: TempDir,
}

impl Disk {
    pub(super) fn new(erase_text: bool) -> Self {
        // Syncs cost nothing in memory.
        let folder = TempDir::new_in("/dev/shm")
            .or_else(|_| TempDir::new())
            .unwrap();
        let settings = store::Settings {
            path: folder.path().join("pagerd.db"),
            erase_text,
            ..store::Settings::default()
        };
        let mut store = Store::open(&settings).unwrap();
        store.connection().execute_batch(AUDIT).unwrap();
        store.end_run(&[]).unwrap();
        Self {
            settings,
            trouble: None,
            other_program: None,
            audited: 0,
            folder,
        }
    }

    pub(super) fn trouble(&self) -> Option<DiskTrouble> {
        self.trouble
    }

    pub(super) fn set_trouble(&mut self, trouble: Option<DiskTrouble>) {
        (self.trouble, self.other_program) = (trouble, None);
        if trouble == Some(DiskTrouble::Locked) {
            let other = self
                .other_program
                .insert(Connection::open(&self.settings.path).unwrap());
            other.execute_batch("BEGIN IMMEDIATE").unwrap();
        }
    }

    /// Makes the next start take the database for an older copy, and keeps the audit whole.
    pub(super) fn make_older(&self) {
        let database = Connection::open(&self.settings.path).unwrap();
        let sql = "UPDATE station SET generation = generation - 1";
        database.execute_batch(sql).unwrap();
    }

    /// `None` where the real start would wait for the lock, in real time, and then fail.
    pub(super) fn open(&self) -> Option<Store> {
        if self.other_program.is_some() && self.folder.path().join("pagerd.db-results").exists() {
            return None;
        }
        let mut store = Store::open(&self.settings).unwrap();
        store.connection().busy_timeout(Duration::ZERO).unwrap();
        Some(store)
    }

    pub(super) fn commit(&self, store: &mut Store, commit: &Commit) -> Result<bool, StoreError> {
        let fails = self.trouble == Some(DiskTrouble::Failing);
        store.connection().commit_hook(Some(move || fails)).unwrap();
        let result = store.commit(commit).map(|written| written.more_to_purge);
        assert!(
            result.is_ok() || fails || self.other_program.is_some(),
            "{result:?}"
        );
        result
    }

    /// Enters what has reached the database since the last call.
    pub(super) fn audit(
        &mut self,
        store: &mut Store,
        now: Time,
        history: &mut History,
    ) -> rusqlite::Result<()> {
        let mut statement = store
            .connection()
            .prepare_cached("SELECT rowid, * FROM audit WHERE rowid > ?")?;
        let mut entries = statement.query([self.audited])?;
        while let Some(entry) = entries.next()? {
            self.audited = entry.get(0)?;
            let (what, id): (String, i64) = (entry.get(1)?, entry.get(2)?);
            let (id, words) = (
                id.cast_unsigned(),
                entry.get::<_, Option<String>>(3)?.unwrap_or_default(),
            );
            if let "carrier" | "keying" = &*what {
                let list = match &*what {
                    "carrier" => &mut history.carriers,
                    _ => &mut history.keyings,
                };
                list.push((now, words, Duration::from_micros(id)));
                continue;
            }
            let time = (entry.get::<_, Option<i64>>(6)?)
                .and_then(|at| Timestamp::from_microsecond(at).ok());
            if what == "stored" {
                let by_ric = entry
                    .get::<_, u32>(4)?
                    .checked_sub(FIRST_TONE_RIC)
                    .map(|serial| serial as Serial);
                let serial = by_ric.or_else(|| words.get(..SERIAL_DIGITS)?.parse().ok());
                let row = Row {
                    serial,
                    repeat_of: entry.get::<_, Option<i64>>(5)?.map(i64::cast_unsigned),
                    not_before: time,
                    stored: now,
                    ends: Vec::new(),
                    unheard: false,
                    cancel_asked: false,
                    readdressed: None,
                    deleted: None,
                };
                assert!(
                    history.rows.insert(id, row).is_none(),
                    "id {id} was used twice"
                );
                serial
                    .into_iter()
                    .for_each(|serial| history.pages[serial].rows.push(id));
            }
            let row = history
                .rows
                .get_mut(&id)
                .expect("a row that was never stored");
            match what.as_str() {
                "stored" => {}
                "unheard" => row.unheard = true,
                "cancel_asked" => row.cancel_asked = true,
                "readdressed" => row.readdressed = Some(now),
                "deleted" => row.deleted = Some(now),
                state => row.ends.push(End {
                    at: now,
                    decided: time.expect("an end with no time"),
                    state: state.parse().unwrap(),
                    reason: words,
                    ric: entry.get(4)?,
                }),
            }
            let serial = row.serial;
            history.note(now, serial, format!("the database has row {id} as {what}"));
        }
        Ok(())
    }
}
