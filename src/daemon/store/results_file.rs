//! Keeps the results that a stop could not put in the database, for the next start to put there.

use std::{
    fs, io,
    os::unix::fs::FileExt,
    path::{Path, PathBuf},
};

use serde::{Deserialize, Serialize};

use super::{
    Store, StoreError,
    files::{self, RESERVE, RESULTS, beside, sync_folder_of},
    recall::last_ids,
    state_file::CRC,
};
use crate::engine::station::{Change, Commit};

/// The room that is set aside for a stop on a full disk.
const RESERVE_BYTES: usize = 256 << 10;
const FORMAT: u32 = 1;

/// The content of the results file: the changes that were not committed.
#[derive(Serialize, Deserialize)]
struct Results {
    format: u32,
    /// The database's last page and packet, so that no other database takes them for its own.
    follows: (u64, u64),
    changes: Vec<Change>,
}

impl Store {
    /// Writes the results file, and returns its path.
    pub(super) fn write_results(&self, changes: &[Change]) -> Result<PathBuf, StoreError> {
        let path = beside(&self.path, RESULTS);
        let results = Results {
            format: FORMAT,
            follows: last_ids(&self.connection)?,
            changes: changes.to_vec(),
        };
        let mut bytes = serde_json::to_vec(&results).map_err(io::Error::from)?;
        let file = files::create(&self.path, RESERVE)?;
        let reserve = beside(&self.path, RESERVE);
        // The spare room stays taken, since the next start needs it to store these.
        let room = (files::length(&reserve) as usize).min(RESERVE_BYTES);
        bytes.resize(bytes.len().max(room), b' ');
        let write = || {
            file.write_all_at(&bytes, 0)?;
            file.set_len(bytes.len() as u64)?;
            file.sync_all()?;
            fs::rename(&reserve, &path)
        };
        // A part of them must not stay behind, as they may hold texts.
        write().inspect_err(|_| drop(fs::remove_file(&reserve)))?;
        sync_folder_of(&path)?;
        Ok(path)
    }

    /// With `is_replaced`, results that do not fit are set aside, as pages must not wait for a
    /// database that has gone.
    pub(super) fn take_in_results(&mut self, is_replaced: bool) -> Result<(), StoreError> {
        let path = beside(&self.path, RESULTS);
        let failed = |problem: String| StoreError::Results {
            path: path.clone(),
            problem,
        };
        let bytes = match fs::read(&path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(()),
            read => read.map_err(|error| failed(format!("cannot be read: {error}")))?,
        };
        let checksum = CRC.checksum(bytes.trim_ascii_end());
        let sql = "SELECT results_checksum IS ? FROM station";
        // A crash may have come between taking it in and removing it.
        if !self
            .connection
            .query_row(sql, [checksum], |row| row.get(0))?
        {
            let Results {
                format,
                follows,
                changes,
            } = serde_json::from_slice(&bytes)
                .map_err(|error| failed(format!("cannot be read: {error}")))?;
            if format > FORMAT {
                return Err(failed("is from a newer pagerd".into()));
            }
            if follows != last_ids(&self.connection)? {
                if is_replaced {
                    return Ok(files::set_aside(&self.path, RESULTS)?);
                }
                return Err(failed("for another database: put that one back".into()));
            }
            self.transact(|batch| {
                batch.write(&Commit {
                    changes,
                    purge: None,
                    ..Commit::default()
                })?;
                batch.execute("UPDATE station SET results_checksum = ?", [checksum])
            })
            .map_err(|error| failed(error.to_string()))?;
        }
        fs::remove_file(&path)?;
        Ok(sync_folder_of(&path)?)
    }
}

/// Takes the room for the results file while the disk has it. Paging does not depend on it.
pub(super) fn reserve_room(database: &Path) {
    let length = files::length(&beside(database, RESERVE));
    let blanks = vec![b' '; RESERVE_BYTES.saturating_sub(length as usize)];
    let reserved = files::create(database, RESERVE).and_then(|it| it.write_all_at(&blanks, length));
    if let Err(error) = reserved {
        tracing::warn!("cannot set room aside for a stop on a full disk: {error}");
    }
}

/// Cuts the padding off the results file, so that the database has room for them on a full disk.
pub(super) fn give_back_spare_room(database: &Path) {
    // `take_in_results` reports a file that cannot be used.
    if let Ok(bytes) = fs::read(beside(database, RESULTS)) {
        let length = bytes.trim_ascii_end().len() as u64;
        let _ = files::create(database, RESULTS).and_then(|file| file.set_len(length));
    }
}
