//! Faults of the database, in words that say what to do.

use rusqlite::ErrorCode;

#[derive(Debug, thiserror::Error)]
pub(crate) enum StoreError {
    #[error("another pagerd is using the database")]
    InUse,
    #[error("the file is not a pagerd database, and was left as it is")]
    Foreign,
    #[error("the database has format {found}, from a newer pagerd; this one reads up to {known}")]
    Newer { found: u32, known: u32 },
    #[error(
        "the database is damaged ({0}): restore a backup, try `pagerd restore --salvage`, or move the file away"
    )]
    Damaged(String),
    #[error("the database file was moved, removed or replaced: put it back, or restart pagerd")]
    Moved,
    #[error("the disk that holds the database is full")]
    Full,
    #[error(
        "the disk that holds the database is nearly full, and what is left is kept for new pages"
    )]
    NearlyFull,
    #[error("the database is read-only")]
    ReadOnly,
    #[error("the database is locked by another program")]
    Locked,
    #[error("the database cannot be written or read ({0}): check the disk and its free space")]
    Disk(String),
    #[error("{} holds the last run's results, but {problem}. If it is removed, pages that aired may air again", path.display())]
    Results {
        path: std::path::PathBuf,
        problem: String,
    },
    #[error(transparent)]
    File(#[from] std::io::Error),
    #[error("database error: {0}")]
    Other(String),
}

impl From<rusqlite::Error> for StoreError {
    fn from(error: rusqlite::Error) -> Self {
        match error.sqlite_error_code() {
            Some(ErrorCode::DiskFull) => Self::Full,
            Some(ErrorCode::ReadOnly) => Self::ReadOnly,
            Some(ErrorCode::DatabaseBusy | ErrorCode::DatabaseLocked) => Self::Locked,
            Some(ErrorCode::DatabaseCorrupt | ErrorCode::NotADatabase) => {
                Self::Damaged(error.to_string())
            }
            Some(ErrorCode::SystemIoFailure) => Self::Disk(error.to_string()),
            _ => Self::Other(error.to_string()),
        }
    }
}
