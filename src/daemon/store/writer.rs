//! The one connection that writes.

use std::{
    fs::{File, OpenOptions, TryLockError},
    io::Write,
    os::unix::fs::{MetadataExt, OpenOptionsExt},
    path::{Path, PathBuf},
    time::Duration,
};

use rusqlite::{Connection, OpenFlags, TransactionBehavior};

use super::{Settings, StoreError, Written, batch::Batch, schema};
use crate::engine::station::{Change, Commit};

pub(super) const LOCK_SUFFIX: &str = "-lock";
/// How long a commit waits for another program's lock before the page is refused.
const BUSY_TIMEOUT: Duration = Duration::from_secs(1);

/// What the lock file holds after a run whose every result was kept. The mark is not in the
/// database, because a run must be able to begin while that is locked.
const STOPPED_CLEANLY: &[u8] = b"stopped cleanly\n";

/// The database, open for writing and locked against other controllers.
#[derive(Debug)]
pub(crate) struct Store {
    pub(super) connection: Connection,
    pub(super) path: PathBuf,
    /// The device and inode of the file that was opened.
    identity: (u64, u64),
    erase_text: bool,
    /// Keeps other controllers out until this one has closed the database or died.
    lock: File,
    pub(super) stopped_cleanly: bool,
    marks_its_stop: bool,
    last_commit_failed: bool,
}

impl Store {
    pub(crate) fn open(settings: &Settings) -> Result<Self, StoreError> {
        // Pages are private, so a new file is not for everyone to read.
        let create = |path: &Path| {
            OpenOptions::new()
                .append(true)
                .create(true)
                .mode(0o640)
                .open(path)
        };
        create(&settings.path).map_err(|error| match error.kind() {
            std::io::ErrorKind::ReadOnlyFilesystem => StoreError::ReadOnly,
            _ => error.into(),
        })?;
        let path = settings.path.canonicalize()?;
        let lock_path = beside(&path, LOCK_SUFFIX);
        let lock = create(&lock_path).map_err(|error| {
            std::io::Error::new(error.kind(), format!("{}: {error}", lock_path.display()))
        })?;
        lock.try_lock().map_err(|error| match error {
            TryLockError::WouldBlock => StoreError::InUse,
            TryLockError::Error(error) => error.into(),
        })?;

        let log_was_empty = beside(&path, "-wal")
            .metadata()
            .map_or(true, |log| log.len() == 0);
        let mut connection = Connection::open_with_flags(
            &path,
            OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_NO_MUTEX,
        )?;
        connection.busy_timeout(BUSY_TIMEOUT)?;
        connection.set_prepared_statement_cache_capacity(32);
        let version = schema::version(&connection)?;
        schema::check_integrity(&connection)?;
        let mode: String =
            connection.pragma_update_and_check(None, "journal_mode", "wal", |row| row.get(0))?;
        if mode != "wal" {
            return Err(StoreError::Other(
                "the file system cannot hold a write-ahead log".into(),
            ));
        }
        // In WAL mode only FULL syncs at each commit; macOS also needs `fullfsync`.
        connection.execute_batch(
            "PRAGMA synchronous = FULL; PRAGMA fullfsync = ON;
             PRAGMA temp_store = MEMORY; PRAGMA journal_size_limit = 16777216",
        )?;
        connection.pragma_update(None, "secure_delete", settings.erase_text)?;
        schema::migrate(&mut connection, version)?;
        // Format 1 had no mark, but its stops emptied the write-ahead log.
        if version == 0 || version == 1 && log_was_empty {
            lock.set_len(0)?;
            (&lock).write_all(STOPPED_CLEANLY)?;
        }
        let mut store = Self {
            connection,
            identity: identity(&path)?,
            path,
            erase_text: settings.erase_text,
            lock,
            stopped_cleanly: std::fs::read(lock_path)? == STOPPED_CLEANLY,
            marks_its_stop: true,
            last_commit_failed: false,
        };
        if version == 0 {
            store.set_results_aside()?;
        }
        store.take_in_results()?;
        Ok(store)
    }

    pub(crate) fn path(&self) -> &Path {
        &self.path
    }

    /// Call it before anything can air. Until `end_run`, the next start takes this run for a crash.
    pub(crate) fn begin_run(&mut self) -> Result<(), StoreError> {
        self.lock.set_len(0)?;
        Ok(self.lock.sync_all()?)
    }

    /// If the last run crashed, the next start will know it, however this one ends.
    pub(crate) fn pass_on_crash(&mut self) {
        self.marks_its_stop = self.stopped_cleanly;
    }

    /// Keeps what the database would not take in a file beside it, whose path it gives.
    pub(crate) fn end_run(&mut self, unsaved: &[Change]) -> Result<Option<PathBuf>, StoreError> {
        // Every stop notes the time, which alone is not worth a file.
        let matters = unsaved
            .iter()
            .any(|change| !matches!(change, Change::Clock(_)));
        let file = matters.then(|| self.write_results(unsaved)).transpose()?;
        // Flush, so that the database file alone holds everything, should someone copy it.
        self.flush_log();
        if self.marks_its_stop {
            // Without the mark, the next start is only more careful than it need be.
            let _ = (self.lock.write_all(STOPPED_CLEANLY)).and_then(|()| self.lock.sync_all());
        }
        Ok(file)
    }

    /// Makes all of the changes durable with one sync, or none of them.
    pub(crate) fn commit(&mut self, commit: &Commit) -> Result<Written, StoreError> {
        if commit.purge.is_some() {
            self.flush_log();
        }
        self.keep_room_for_pages(commit)?;
        let must_write = self.last_commit_failed;
        let result = self.transact(|batch| {
            // A commit that happens to write nothing must not pass for a recovery.
            if must_write {
                batch.touch()?;
            }
            batch.write(commit)
        });
        self.last_commit_failed = result.is_err();
        result
    }

    /// Refuses a part of a backlog of results that could take the last of the disk from new pages.
    fn keep_room_for_pages(&mut self, commit: &Commit) -> Result<(), StoreError> {
        const BYTES_PER_RESULT: u64 = 1024;
        const MAX_KEPT_BYTES: u64 = 8 << 20;
        if commit.is_awaited || commit.backlog == 0 {
            return Ok(());
        }
        let needed = (commit.backlog as u64 * BYTES_PER_RESULT).min(MAX_KEPT_BYTES);
        let is_short = |path| {
            rustix::fs::statvfs(path)
                .is_ok_and(|disk| disk.f_bavail.saturating_mul(disk.f_frsize) < needed)
        };
        if is_short(&self.path) {
            self.flush_log();
            if is_short(&self.path) {
                self.last_commit_failed = true;
                return Err(StoreError::NearlyFull);
            }
        }
        Ok(())
    }

    pub(super) fn transact<T>(
        &mut self,
        write: impl FnOnce(&Batch<'_>) -> Result<T, StoreError>,
    ) -> Result<T, StoreError> {
        // SQLite would go on writing to a file that no restart could find.
        if identity(&self.path).ok() != Some(self.identity) {
            return Err(StoreError::Moved);
        }
        let transaction = self
            .connection
            .transaction_with_behavior(TransactionBehavior::Immediate)?;
        let batch = Batch {
            transaction,
            erase_text: self.erase_text,
        };
        let result = write(&batch)?;
        batch.transaction.commit()?;
        Ok(result)
    }

    /// Empties the write-ahead log, which holds old copies of rows. Gives way to any reader.
    pub(super) fn flush_log(&self) {
        let flush = || {
            let timeout: u32 = self
                .connection
                .pragma_query_value(None, "busy_timeout", |row| row.get(0))?;
            self.connection.busy_timeout(Duration::ZERO)?;
            let flushed = self
                .connection
                .query_row("PRAGMA wal_checkpoint(TRUNCATE)", [], |_| Ok(()));
            self.connection
                .busy_timeout(Duration::from_millis(timeout.into()))?;
            flushed
        };
        if let Err(error) = flush() {
            tracing::debug!("the write-ahead log could not be emptied: {error}");
        }
    }

    /// For the fault simulator, which makes SQLite itself fail.
    #[cfg(test)]
    pub(crate) fn connection(&mut self) -> &mut Connection {
        &mut self.connection
    }
}

/// A file that belongs to the database at `path`.
pub(super) fn beside(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}

fn identity(path: &Path) -> std::io::Result<(u64, u64)> {
    path.metadata().map(|file| (file.dev(), file.ino()))
}
