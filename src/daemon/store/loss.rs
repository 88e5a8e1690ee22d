//! Finds out at the start whether the database is still the one that the last run left.

use std::{io, os::unix::fs::FileExt, path::Path};

use rusqlite::Connection;

use super::{
    Reader, Store, StoreError, files::OpenFile, inspect, recall, rows::sql_id, schema,
    state_file::Progress,
};
use crate::engine::station::{IDENTIFICATION, Loss, NETWORK_IDS, TIME_PAGE};

/// SQLite's count of schema changes is at least this in a file that a station has run on. `.backup`
/// starts the count afresh, which tells its copies from the original.
const MIN_SCHEMA_COOKIE: u32 = 1_000_000;
/// How many pages may have followed a copy whose state file has gone.
const UNKNOWN_IDS: u64 = 1_000_000;

const WITHHELD: &str = "it is withheld until an operator runs `pagerd review`, \
                        since the database is a copy and the page may have ended since";

/// Whether a copy was put in the database's place, beside the write-ahead log of the original.
/// SQLite would mix the two.
pub(super) fn is_log_of_another(database: &OpenFile, path: &Path, progress: Progress) -> bool {
    let mut header = [0; 44];
    let is_database =
        database.file.read_exact_at(&mut header, 0).is_ok() && header.starts_with(Reader::MAGIC);
    if !is_database || progress.checkpointed == 0 || !inspect::has_log(path) {
        return false;
    }
    let uses_log = header[18] == 2;
    let [.., a, b, c, d] = header;
    // A checkpoint that a crash cut short may leave the file unreadable without its log.
    let alone = || inspect::open_alone(path).and_then(|file| generation(&file));
    !uses_log
        || u32::from_be_bytes([a, b, c, d]) < MIN_SCHEMA_COOKIE
        || alone().is_ok_and(|generation| generation < progress.checkpointed)
}

pub(super) fn generation(connection: &Connection) -> Result<i64, StoreError> {
    Ok(connection.query_row("SELECT generation FROM station", [], |row| row.get(0))?)
}

/// `None` until a station of format 3 has run on it.
pub(super) fn identity(connection: &Connection) -> Result<Option<i64>, StoreError> {
    if schema::version(connection)? < 3 {
        return Ok(None);
    }
    Ok(connection.query_row("SELECT identity FROM station", [], |row| row.get(0))?)
}

/// The schema cookie and the number of blocks, from the file's header. As a pair they only grow,
/// unless a copy is written over the file. `None` if it is not a file that uses a log.
pub(super) fn growth(database: &OpenFile) -> io::Result<Option<(u32, u32)>> {
    let mut header = [0; 44];
    match database.file.read_exact_at(&mut header, 0) {
        Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => return Ok(None),
        read => read?,
    }
    let number = |at: usize| u32::from_be_bytes(std::array::from_fn(|index| header[at + index]));
    Ok((header[18] == 2).then(|| (number(40), number(28))))
}

impl Store {
    /// `was_missing`: a station has run here before, and its database had to be made anew.
    pub(super) fn find_loss(&self, was_missing: bool) -> Result<Option<Loss>, StoreError> {
        let generation = generation(&self.connection)?;
        let is_pair = identity(&self.connection)? == Some(self.kept.state.identity);
        Ok(match () {
            () if was_missing => Some(Loss::Missing),
            () if !is_pair && !self.kept.is_blank() => Some(Loss::Copy),
            () if generation < self.kept.progress.generation => Some(Loss::Older),
            // A first start reaches generation 1 before it writes the state file.
            () if generation > 1 && self.kept.is_blank() => Some(Loss::Copy),
            () => None,
        })
    }

    /// Makes the database and the state file agree. Unless the database is new here, it is only
    /// read, because a run must be able to begin while it is locked.
    pub(super) fn reconcile(&mut self, loss: Option<Loss>) -> Result<(), StoreError> {
        let (last_page, _) = recall::last_ids(&self.connection)?;
        let stored = recall::inhibits(&self.connection)?;
        let (stored_identity, is_blank) = (identity(&self.connection)?, self.kept.is_blank());
        let state = &mut self.kept.state;
        // A first start may have stopped before it wrote the state file.
        if let (None, Some(identity)) = (loss, stored_identity) {
            state.identity = identity;
        }
        if loss == Some(Loss::Copy) {
            // These ids may be of other pages here.
            state.cancelled.clear();
        }
        if !NETWORK_IDS.contains(&last_page) {
            let knows_ids = loss.is_none() || loss != Some(Loss::Copy) && !is_blank;
            let unknown = if knows_ids { 0 } else { UNKNOWN_IDS };
            state.id_mark = state.id_mark.max(last_page + unknown);
        }
        self.last_page = state.id_mark;
        // An older copy may hold an inhibit that has been lifted since.
        if loss != Some(Loss::Older) {
            state.inhibits.add(stored.clone());
        }
        self.lacks_inhibits = state.inhibits != stored;
        let sql = "SELECT 1 FROM pages WHERE id = ? AND ended_at IS NULL";
        let mut waits = self.connection.prepare(sql)?;
        (state.cancelled).retain(|&id| waits.exists([sql_id(id)]).unwrap_or(true));
        drop(waits);

        let mut progress = self.kept.progress;
        progress.generation = progress.generation.max(generation(&self.connection)?);
        let cookie: u32 =
            (self.connection).pragma_query_value(None, "schema_version", |row| row.get(0))?;
        let is_new_here = loss.is_some() || cookie < MIN_SCHEMA_COOKIE || progress.generation == 0;
        if is_new_here {
            progress = Progress {
                generation: progress.generation + 1,
                checkpointed: 0,
                ..progress
            };
            // Once the two are a pair, no later start would skip the ids.
            if !is_blank {
                self.kept.save_changes(&self.path)?;
            }
            let (inhibits, identity) = (self.kept.state.inhibits.clone(), self.kept.state.identity);
            self.transact(|batch| {
                let cookie = cookie.max(MIN_SCHEMA_COOKIE);
                (batch.transaction).pragma_update(None, "schema_version", cookie)?;
                batch.put_inhibits(&inhibits)?;
                if let Some(loss) = loss {
                    batch.execute(
                        "UPDATE station SET loss = ?1, withheld_up_to = ?2, doubted_up_to = ?2",
                        (loss.name(), sql_id(last_page)),
                    )?;
                    batch.execute(
                        "UPDATE pages SET reason = ? WHERE ended_at IS NULL AND via NOT IN (?, ?)",
                        (WITHHELD, IDENTIFICATION, TIME_PAGE),
                    )?;
                }
                batch.execute(
                    "UPDATE station SET clock_seen_at = ?1 WHERE ?1 > ifnull(clock_seen_at, 0)",
                    [progress.latest_time],
                )?;
                let sql = "UPDATE station SET generation = ?, identity = ?";
                batch.execute(sql, [progress.generation, identity])
            })?;
        }
        self.kept.progress = progress;
        match is_new_here {
            true => self.kept.save(&self.path),
            false => self.kept.save_changes(&self.path),
        }
    }
}
