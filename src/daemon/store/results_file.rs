//! Keeps the results that a stop could not put in the database, for the next start to put there.

use std::{
    fs::{self, File},
    io::{self, Write},
    path::{Path, PathBuf},
};

use crc::{CRC_32_ISCSI, Crc};
use serde::{Deserialize, Serialize};

use super::{Store, StoreError, writer::beside};
use crate::engine::station::{Change, Commit};

pub(super) const SUFFIX: &str = "-results";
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
        let path = beside(&self.path, SUFFIX);
        let results = Results {
            format: FORMAT,
            follows: self.last_ids()?,
            changes: changes.to_vec(),
        };
        let mut file = tempfile::NamedTempFile::new_in(folder_of(&path))?;
        file.write_all(&serde_json::to_vec(&results).map_err(io::Error::from)?)?;
        file.as_file().sync_all()?;
        file.persist(&path).map_err(io::Error::from)?;
        sync_folder_of(&path)?;
        Ok(path)
    }

    /// Sets the results aside for a new database: the one that they belong to has gone, and pages
    /// must not wait for it.
    pub(super) fn set_results_aside(&self) -> io::Result<()> {
        let path = beside(&self.path, SUFFIX);
        let aside = beside(&path, ".orphaned");
        if path.exists() {
            fs::rename(path, &aside)?;
            tracing::warn!(file = %aside.display(), "the last run's results are for a database that has gone");
        }
        Ok(())
    }

    pub(super) fn take_in_results(&mut self) -> Result<(), StoreError> {
        let path = beside(&self.path, SUFFIX);
        let failed = |problem: String| StoreError::Results {
            path: path.clone(),
            problem,
        };
        let bytes = match fs::read(&path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(()),
            read => read.map_err(|error| failed(format!("cannot be read: {error}")))?,
        };
        let checksum = Crc::<u32>::new(&CRC_32_ISCSI).checksum(&bytes);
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
            if follows != self.last_ids()? {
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

fn folder_of(path: &Path) -> &Path {
    path.parent().unwrap_or(path)
}

fn sync_folder_of(path: &Path) -> io::Result<()> {
    File::open(folder_of(path))?.sync_all()
}
