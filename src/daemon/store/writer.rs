//! The one connection that writes.

use std::{
    fs,
    os::unix::fs::FileExt,
    path::{Path, PathBuf},
    time::Duration,
};

use rusqlite::{Connection, OpenFlags, TransactionBehavior, config::DbConfig};

use super::{
    Settings, StoreError, Written,
    batch::Batch,
    files::{self, OpenFile, beside},
    inspect, loss, results_file, schema,
    state_file::{StateFile, highest_id},
};
use crate::engine::station::{Change, Commit, EventKind};

/// How long a commit waits for another program's lock before the page is refused.
const BUSY_TIMEOUT: Duration = Duration::from_secs(1);

/// What the lock file holds after a run whose every result was kept. The mark is not in the
/// database, because a run must be able to begin while that is locked.
const STOPPED_CLEANLY: &[u8] = b"stopped cleanly\n";

/// The database, open for writing and locked against other controllers.
///
/// The database file, the state file and the lock file are each locked, so that removing one lets no
/// other controller in.
#[derive(Debug)]
pub(crate) struct Store {
    pub(super) connection: Connection,
    /// Closing this drops SQLite's own locks on the file, so it must come after `connection`.
    database: OpenFile,
    /// What [`loss::growth`] last found.
    growth: Option<(u32, u32)>,
    log: OpenFile,
    /// The device and inode of SQLite's index of the log. Opening that file would drop its locks.
    log_index: Option<(u64, u64)>,
    /// Changes each time that the write-ahead log starts afresh.
    log_salt: Option<[u8; 8]>,
    lock: OpenFile,
    pub(super) kept: StateFile,
    pub(super) path: PathBuf,
    erase_text: bool,
    /// The highest id that a page outside a network may have had.
    pub(super) last_page: u64,
    /// The state file has an inhibit that the database has not.
    pub(super) lacks_inhibits: bool,
    pub(super) stopped_cleanly: bool,
    marks_its_stop: bool,
    last_commit_failed: bool,
}

impl Store {
    pub(crate) fn open(settings: &Settings) -> Result<Self, StoreError> {
        let path = files::resolve(&settings.path)?;
        let exists = |suffix| beside(&path, suffix).exists();
        let database = exists("").then(|| OpenFile::lock(&path, "")).transpose()?;
        let kept = StateFile::open(&path)?;
        let lock = exists(files::LOCK)
            .then(|| OpenFile::lock(&path, files::LOCK))
            .transpose()?;
        let was_used = kept.progress.generation > 0
            || lock.is_some()
            || database.is_none() && inspect::has_log(&path);

        inspect::refuse_if_emptied(&path)?;
        if (database.as_ref()).is_none_or(|it| loss::is_log_of_another(it, &path, kept.progress)) {
            files::set_aside(&path, files::LOG)?;
        }
        let database = database.map_or_else(|| OpenFile::lock(&path, ""), Ok)?;
        let log_was_empty = !inspect::has_log(&path);
        results_file::give_back_spare_room(&path);
        let mut connection = connect(&path)?;
        // Closing would otherwise write a crash's log into a file that is refused.
        let keep_log = DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE;
        connection.set_db_config(keep_log, !log_was_empty)?;
        let version = schema::version(&connection)?;
        inspect::refuse_if_cut(&path)?;
        schema::check_integrity(&connection)?;
        connection.set_db_config(keep_log, false)?;
        set_up(&connection)?;
        schema::migrate(&mut connection, version)?;
        // Made only now, so that a lock file shows that there has been a database.
        let lock = lock.map_or_else(|| OpenFile::lock(&path, files::LOCK), Ok)?;
        // Format 1 had no mark, but its stops emptied the write-ahead log.
        if version == 0 || version == 1 && log_was_empty {
            lock.file.set_len(0)?;
            lock.file.write_all_at(STOPPED_CLEANLY, 0)?;
        }
        let mut store = Self {
            log: open_log(&connection, &path)?,
            log_index: files::identity(&beside(&path, files::LOG_INDEX)),
            log_salt: None,
            growth: loss::growth(&database)?,
            connection,
            database,
            lock,
            kept,
            erase_text: settings.erase_text,
            last_page: 0,
            lacks_inhibits: false,
            stopped_cleanly: fs::read(beside(&path, files::LOCK))? == STOPPED_CLEANLY,
            marks_its_stop: true,
            last_commit_failed: false,
            path,
        };
        let loss = store.find_loss(version == 0 && was_used)?;
        if version == 0 {
            files::set_aside(&store.path, files::RESULTS)?;
        }
        store.take_in_results(loss.is_some())?;
        store.reconcile(loss)?;
        store.log_salt = store.read_log_salt();
        Ok(store)
    }

    pub(crate) fn path(&self) -> &Path {
        &self.path
    }

    /// Call it before anything can air. Until `end_run`, the next start takes this run for a crash.
    pub(crate) fn begin_run(&mut self) -> Result<(), StoreError> {
        results_file::reserve_room(&self.path);
        self.lock.file.set_len(0)?;
        Ok(self.lock.file.sync_all()?)
    }

    /// If the last run crashed, the next start will know it, however this one ends.
    pub(crate) fn pass_on_crash(&mut self) {
        self.marks_its_stop = self.stopped_cleanly;
    }

    /// Keeps what the database would not take in a file beside it, whose path it gives.
    pub(crate) fn end_run(&mut self, unsaved: &[Change]) -> Result<Option<PathBuf>, StoreError> {
        let state = &mut self.kept.state;
        state.prepare_for(unsaved);
        state.keep_cancellations(unsaved);
        // No more ids will be given out, so the next run need skip none.
        state.id_mark = self.last_page.max(highest_id(unsaved));
        // The results below hold the same, and their failure is reported.
        let _ = self.put_files_back();
        let _ = self.kept.save(&self.path);
        // Every run notes its times, which alone are not worth a file.
        let matters = unsaved.iter().any(|change| match change {
            Change::Event(event) => ![EventKind::Started, EventKind::Stopped].contains(&event.kind),
            other => !matches!(other, Change::Clock(_)),
        });
        let file = matters.then(|| self.write_results(unsaved)).transpose()?;
        // Flush, so that the database file alone holds everything, should someone copy it.
        self.flush_log();
        if self.marks_its_stop {
            // Without the mark, the next start is only more careful than it need be.
            let lock = &self.lock.file;
            let _ = (lock.write_all_at(STOPPED_CLEANLY, 0)).and_then(|()| lock.sync_all());
        }
        Ok(file)
    }

    /// Makes all of the changes durable with one sync, or none of them. Their inhibits and
    /// cancellations are kept in the state file even so.
    pub(crate) fn commit(&mut self, commit: &Commit) -> Result<Written, StoreError> {
        if commit.purge.is_some() {
            self.flush_log();
        }
        self.kept.state.prepare_for(&commit.changes);
        let result = self.write(commit);
        self.last_commit_failed = result.is_err();
        match result {
            Ok(_) => self.kept.state.follow(&commit.changes),
            Err(_) => (self.kept.state)
                .keep_cancellations(commit.changes.iter().chain(&commit.later_cancellations)),
        }
        // If this fails, the next commit tries again and reports it.
        let _ = self.kept.save_changes(&self.path);
        result
    }

    fn write(&mut self, commit: &Commit) -> Result<Written, StoreError> {
        self.put_files_back()?;
        self.keep_room_for_pages(commit)?;
        // A commit that happens to write nothing must not pass for a recovery.
        let counts = self.last_commit_failed || !commit.changes.is_empty();
        let generation = self.kept.progress.generation;
        let inhibits = (self.lacks_inhibits).then(|| self.kept.state.inhibits.clone());
        let written = self.transact(|batch| {
            if counts {
                batch.follow_generation(generation)?;
            }
            if let Some(inhibits) = &inhibits {
                batch.put_inhibits(inhibits)?;
            }
            batch.write(commit)
        })?;
        self.lacks_inhibits = false;
        self.last_page = self.last_page.max(highest_id(&commit.changes));
        let salt = self.read_log_salt();
        if std::mem::replace(&mut self.log_salt, salt) != salt {
            self.kept.progress.checkpointed = generation;
        }
        self.kept.progress.generation += i64::from(counts);
        // The commit stands whatever becomes of these.
        let _ = self.note_latest_time(&commit.changes);
        let _ = self.kept.note_progress();
        let _ = self.replace_lost_log();
        self.flush_log_if_its_index_is_lost();
        Ok(written)
    }

    /// Another program would make an index of its own, and could empty the log of commits that it
    /// does not know of. So none may stay there.
    fn flush_log_if_its_index_is_lost(&mut self) {
        let found = files::identity(&beside(&self.path, files::LOG_INDEX));
        if self.log_index.take_if(|own| Some(*own) != found).is_some() {
            tracing::warn!(
                "the database's -shm file was removed; nothing was lost, but commits are slower until a restart"
            );
        }
        if self.log_index.is_none() {
            self.flush_log();
        }
    }

    fn note_latest_time(&mut self, changes: &[Change]) -> Result<(), StoreError> {
        let is_time = |change: &Change| matches!(change, Change::Clock(_) | Change::ClockBehind(_));
        if changes.iter().any(is_time) {
            let sql = "SELECT ifnull(clock_behind, clock_seen_at) FROM station";
            self.kept.progress.latest_time =
                self.connection.query_row(sql, [], |row| row.get(0))?;
        }
        Ok(())
    }

    /// Fails if a copy was written over the database. The log must then stay out of it, also when
    /// the connection closes.
    fn refuse_if_overwritten(&self) -> Result<Option<(u32, u32)>, StoreError> {
        let growth = loss::growth(&self.database)?;
        if growth < self.growth {
            (self.connection).set_db_config(DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, true)?;
            return Err(StoreError::Moved);
        }
        Ok(growth)
    }

    /// Saves the state file, and makes anew each file beside the database that someone has removed.
    fn put_files_back(&mut self) -> Result<(), StoreError> {
        self.kept.put_back(&self.path)?;
        if !self.lock.is_in_place() {
            self.lock = OpenFile::lock(&self.path, files::LOCK)?;
            self.lock.file.set_len(0)?;
        }
        self.replace_lost_log()
    }

    /// SQLite would go on writing to a log that no restart could find. It can still read that log,
    /// so a checkpoint saves all that is in it.
    fn replace_lost_log(&mut self) -> Result<(), StoreError> {
        if self.log.is_in_place() {
            return Ok(());
        }
        self.checkpoint()?;
        if !self.database.is_in_place() {
            return Err(StoreError::Moved);
        }
        files::set_aside(&self.path, files::LOG)?;
        let connection = connect(&self.path)?;
        set_up(&connection)?;
        self.log = open_log(&connection, &self.path)?;
        self.connection = connection;
        tracing::warn!(
            "the database's write-ahead log was removed; nothing was lost, and it was made anew"
        );
        Ok(())
    }

    fn read_log_salt(&self) -> Option<[u8; 8]> {
        let mut salt = [0; 8];
        let read = self.log.file.read_exact_at(&mut salt, 16);
        read.ok().map(|()| salt)
    }

    /// Refuses a part of a backlog of results that could take the last of the disk from new pages.
    fn keep_room_for_pages(&self, commit: &Commit) -> Result<(), StoreError> {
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
        if !self.database.is_in_place() {
            return Err(StoreError::Moved);
        }
        self.growth = self.refuse_if_overwritten()?;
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

    /// Moves all that the write-ahead log holds into the database file.
    pub(super) fn checkpoint(&self) -> Result<(), StoreError> {
        self.refuse_if_overwritten()?;
        let sql = "PRAGMA wal_checkpoint(TRUNCATE)";
        match self.connection.query_row(sql, [], |row| row.get(0))? {
            true => Err(StoreError::Locked),
            false => Ok(()),
        }
    }

    /// Empties the write-ahead log, which holds old copies of rows. Gives way to any reader.
    pub(super) fn flush_log(&self) {
        let flush = || {
            let timeout: u32 = self
                .connection
                .pragma_query_value(None, "busy_timeout", |row| row.get(0))?;
            self.connection.busy_timeout(Duration::ZERO)?;
            let flushed = self.checkpoint();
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

fn connect(path: &Path) -> Result<Connection, StoreError> {
    let connection = Connection::open_with_flags(
        path,
        OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_NO_MUTEX,
    )?;
    connection.busy_timeout(BUSY_TIMEOUT)?;
    connection.set_prepared_statement_cache_capacity(48);
    Ok(connection)
}

fn set_up(connection: &Connection) -> Result<(), StoreError> {
    let mode: String =
        connection.pragma_update_and_check(None, "journal_mode", "wal", |row| row.get(0))?;
    if mode != "wal" {
        return Err(StoreError::Other(
            "the file system cannot hold a write-ahead log".into(),
        ));
    }
    // In WAL mode only FULL syncs at each commit; macOS also needs `fullfsync`.
    // Deleted rows are overwritten, or a text that is erased later would live on in free space.
    Ok(connection.execute_batch(
        "PRAGMA synchronous = FULL; PRAGMA fullfsync = ON; PRAGMA secure_delete = ON;
         PRAGMA temp_store = MEMORY; PRAGMA journal_size_limit = 16777216",
    )?)
}

/// SQLite holds no lock on the log, so it may be opened and closed freely.
fn open_log(connection: &Connection, database: &Path) -> Result<OpenFile, StoreError> {
    // The first read makes the file.
    schema::version(connection)?;
    Ok(OpenFile::read(beside(database, files::LOG))?)
}
