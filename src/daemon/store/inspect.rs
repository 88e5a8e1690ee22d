//! What can be told of a database without changing it, or any file beside it.

use std::path::Path;

use percent_encoding::{NON_ALPHANUMERIC, percent_encode};
use rusqlite::{Connection, OpenFlags};

use super::{StoreError, files, schema};

/// Whether a station could start on it. One with a write-ahead log may be in use, and is not judged.
pub(crate) fn inspect(database: &Path) -> Result<(), StoreError> {
    let [database, ..] = files::files_of(database);
    refuse_if_emptied(&database)?;
    if !database.exists() || has_log(&database) {
        return Ok(());
    }
    let connection = open_alone(&database)?;
    schema::version(&connection)?;
    refuse_if_cut(&database)?;
    schema::check_integrity(&connection)
}

/// SQLite would take an empty file for a new database, and delete the log beside it.
pub(super) fn refuse_if_emptied(database: &Path) -> Result<(), StoreError> {
    if database.exists() && files::length(database) == 0 && has_log(database) {
        return Err(StoreError::Damaged(
            "the file is empty, and its write-ahead log is not".into(),
        ));
    }
    Ok(())
}

/// SQLite would read the lost end of the last block as zeros. A log can mend a half-written block.
pub(super) fn refuse_if_cut(database: &Path) -> Result<(), StoreError> {
    const SMALLEST_BLOCK: u64 = 512;
    if !files::length(database).is_multiple_of(SMALLEST_BLOCK) && !has_log(database) {
        return Err(StoreError::Damaged("the file is cut short".into()));
    }
    Ok(())
}

pub(super) fn has_log(database: &Path) -> bool {
    files::length(&files::beside(database, files::LOG)) > 0
}

/// Reads the file without its log. Any other reader makes the log's files, which would then belong
/// to this user.
pub(super) fn open_alone(database: &Path) -> Result<Connection, StoreError> {
    let name = percent_encode(database.as_os_str().as_encoded_bytes(), NON_ALPHANUMERIC);
    let flags = OpenFlags::SQLITE_OPEN_READ_ONLY | OpenFlags::SQLITE_OPEN_URI;
    Ok(Connection::open_with_flags(
        format!("file:{name}?immutable=1"),
        flags,
    )?)
}
