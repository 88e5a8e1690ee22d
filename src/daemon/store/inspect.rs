//! What can be told of a database without changing it, or any file beside it.

use std::path::{Path, PathBuf};

use percent_encoding::{NON_ALPHANUMERIC, percent_encode};
use rusqlite::{Connection, OpenFlags};

use super::{
    StoreError, results_file, schema,
    writer::{LOCK_SUFFIX, beside},
};

/// All the files that a station may open for this database.
pub(crate) fn files_of(database: &Path) -> [PathBuf; 5] {
    let database = database.canonicalize().unwrap_or_else(|_| database.into());
    ["", "-wal", "-shm", LOCK_SUFFIX, results_file::SUFFIX].map(|suffix| beside(&database, suffix))
}

/// Whether a station could start on it. One with a write-ahead log may be in use, and is not judged.
pub(crate) fn inspect(database: &Path) -> Result<(), StoreError> {
    let [database, log, ..] = files_of(database);
    if !database.exists() || log.metadata().is_ok_and(|log| log.len() > 0) {
        return Ok(());
    }
    // Any other reader makes the log's files, which would then belong to this user.
    let name = percent_encode(database.as_os_str().as_encoded_bytes(), NON_ALPHANUMERIC);
    let flags = OpenFlags::SQLITE_OPEN_READ_ONLY | OpenFlags::SQLITE_OPEN_URI;
    let connection = Connection::open_with_flags(format!("file:{name}?immutable=1"), flags)?;
    schema::version(&connection)?;
    schema::check_integrity(&connection)
}
