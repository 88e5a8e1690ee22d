//! Reads the log, beside a running controller or without one.

use std::{
    path::{Path, PathBuf},
    thread,
    time::Duration,
};

use rusqlite::{Connection, OpenFlags, OptionalExtension};

use super::{StoreError, files, order::oldest_after, rows::sql_id, schema};
use crate::engine::station::{IDENTIFICATION, PacketRecord, PageRecord, TIME_PAGE};

/// A connection that reads the database.
#[derive(Debug)]
pub(crate) struct Reader {
    pub(super) connection: Connection,
    path: PathBuf,
    log: PathBuf,
    /// The device and inode of the log that `connection` has open.
    log_identity: Option<(u64, u64)>,
}

impl Reader {
    /// The first bytes of every SQLite file.
    pub(crate) const MAGIC: &[u8] = b"SQLite format 3\0";

    pub(crate) fn open(path: &Path) -> Result<Self, StoreError> {
        // SQLite's own error would not say that the file is missing.
        let path = path.canonicalize()?;
        let connection = Connection::open_with_flags(
            &path,
            OpenFlags::SQLITE_OPEN_READ_ONLY | OpenFlags::SQLITE_OPEN_NO_MUTEX,
        )?;
        connection.busy_timeout(Duration::from_secs(5))?;
        super::listing::add_functions(&connection)?;
        let log = files::beside(&path, files::LOG);
        match schema::version(&connection)? {
            0 => Err(StoreError::Foreign),
            _ => Ok(Self {
                connection,
                log_identity: files::identity(&log),
                log,
                path,
            }),
        }
    }

    /// The file of results that a stop could not store, which only a start takes in.
    pub(crate) fn unstored_results(&self) -> Option<PathBuf> {
        Some(files::beside(&self.path, files::RESULTS)).filter(|path| path.exists())
    }

    /// Opens the database again if the writer has had to make a new write-ahead log.
    pub(crate) fn follow_new_log(&mut self) -> Result<(), StoreError> {
        if files::identity(&self.log).is_some_and(|log| Some(log) != self.log_identity) {
            *self = Self::open(&self.path)?;
        }
        Ok(())
    }

    /// The write-ahead log can start afresh only between reads. Long ones in a row would let it
    /// grow without end, so pause before one while it is large.
    pub(crate) fn let_log_shrink(&self) {
        const LARGE_BYTES: u64 = 32 << 20;
        const PAUSE: Duration = Duration::from_millis(50);
        const MAX_PAUSES: usize = 20;
        let is_large = |_: &usize| self.log.metadata().is_ok_and(|log| log.len() > LARGE_BYTES);
        (0..MAX_PAUSES)
            .take_while(is_large)
            .for_each(|_| thread::sleep(PAUSE));
    }

    pub(crate) fn page(&self, id: u64) -> Result<Option<PageRecord>, StoreError> {
        let mut statement = self
            .connection
            .prepare_cached("SELECT * FROM pages WHERE id = ?")?;
        Ok(statement
            .query_row([sql_id(id)], PageRecord::read)
            .optional()?)
    }

    pub(crate) fn waiting_parts(&self, first: u64) -> Result<Vec<PageRecord>, StoreError> {
        let mut statement = self.connection.prepare_cached(
            "SELECT * FROM pages INDEXED BY pages_by_end WHERE ended_at IS NULL AND id >= ?1 AND part_of = ?1",
        )?;
        let pages = statement.query_map([sql_id(first)], PageRecord::read)?;
        Ok(pages.collect::<Result<_, _>>()?)
    }

    /// The pages that one request made for a group, and their repeats.
    pub(crate) fn group_send(&self, first: u64) -> Result<Vec<PageRecord>, StoreError> {
        let mut statement = self.connection.prepare_cached(
            "SELECT * FROM pages INDEXED BY pages_by_send WHERE group_send = ? ORDER BY id",
        )?;
        let pages = statement.query_map([sql_id(first)], PageRecord::read)?;
        Ok(pages.collect::<Result<_, _>>()?)
    }

    /// The waiting pages that one sender sent in one protocol.
    pub(crate) fn waiting_from(
        &self,
        sender: Option<&str>,
        via: &str,
    ) -> Result<Vec<PageRecord>, StoreError> {
        let mut statement = self.connection.prepare_cached(
            "SELECT * FROM pages INDEXED BY pages_by_end WHERE ended_at IS NULL AND sender IS ? AND via = ?",
        )?;
        let pages = statement.query_map((sender, via), PageRecord::read)?;
        Ok(pages.collect::<Result<_, _>>()?)
    }

    /// Pages that have not ended, oldest first.
    pub(crate) fn queued(&self, after: u64, limit: u32) -> Result<Vec<PageRecord>, StoreError> {
        let sql =
            "SELECT * FROM pages WHERE ended_at IS NULL AND id > ? AND id < ? ORDER BY id LIMIT ?";
        Ok(oldest_after(&self.connection, sql, after, limit)?)
    }

    /// Pages that wait for an operator's review, oldest first.
    pub(crate) fn withheld(&self, after: u64, limit: u32) -> Result<Vec<PageRecord>, StoreError> {
        let mut statement = self.connection.prepare_cached(
            "SELECT * FROM pages INDEXED BY pages_by_end WHERE ended_at IS NULL AND via NOT IN (?, ?)
               AND id > ? AND id <= (SELECT withheld_up_to FROM station) ORDER BY id LIMIT ?",
        )?;
        let values = (IDENTIFICATION, TIME_PAGE, sql_id(after), limit);
        let pages = statement.query_map(values, PageRecord::read)?;
        Ok(pages.collect::<Result<_, _>>()?)
    }

    /// Every page, oldest first.
    pub(crate) fn pages(&self) -> impl Iterator<Item = Result<PageRecord, StoreError>> {
        let sql = "SELECT * FROM pages WHERE id > ? AND id < ? ORDER BY id LIMIT ?";
        let chunk = |after| oldest_after(&self.connection, sql, after, 1000);
        Self::in_chunks(chunk, |page| page.id)
    }

    /// Every packet, oldest first.
    pub(crate) fn packets(&self) -> impl Iterator<Item = Result<PacketRecord, StoreError>> {
        let chunk = |after| {
            self.connection
                .prepare_cached("SELECT * FROM packets WHERE id > ? ORDER BY id LIMIT 1000")?
                .query_map([sql_id(after)], PacketRecord::read)?
                .collect()
        };
        Self::in_chunks(chunk, |packet| packet.id)
    }

    /// Short reads, so that a slow caller does not make a live controller's log file grow.
    fn in_chunks<T>(
        chunk: impl Fn(u64) -> rusqlite::Result<Vec<T>>,
        id: fn(&T) -> u64,
    ) -> impl Iterator<Item = Result<T, StoreError>> {
        let mut after = Some(0);
        let chunks = std::iter::from_fn(move || {
            Some(match chunk(after.take()?) {
                Ok(rows) => {
                    after = rows.last().map(id);
                    rows.into_iter().map(Ok).collect()
                }
                Err(error) => vec![Err(error.into())],
            })
        });
        chunks.flatten()
    }
}
