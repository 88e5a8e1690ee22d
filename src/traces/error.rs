//! Why a log cannot be read or played.

use std::io;

use crate::{store::StoreError, text::table::SheetError};

/// Well inside what the scheduler's time can count.
pub(super) const MAX_YEARS: f64 = 100.0;

#[derive(Debug, thiserror::Error)]
pub(crate) enum TraceError {
    #[error(transparent)]
    Io(#[from] io::Error),
    #[error(transparent)]
    Sheet(#[from] SheetError),
    #[error(transparent)]
    Store(#[from] StoreError),
    #[error("cannot sort the pages in a temporary file: {0}")]
    Spool(#[from] rusqlite::Error),
    #[error(
        "no page in a known format: expected pagerd's JSON Lines or database, a log of multimon-ng, \
         PDW, PagerMon or DAPNETGateway, or CSV with a header such as time,ric,text"
    )]
    UnknownFormat,
    #[error("a database must be named as a file: it cannot be read from a pipe")]
    PipedDatabase,
    #[error("it holds no page that can be replayed{0}")]
    Empty(String),
    #[error("{0} of its {1} pages have no time: say how many arrive in an hour, with --rate")]
    Untimed(u64, u64),
    #[error(
        "line {line}: day and month cannot be told apart in {date:?}: \
         settle it with --date-order {choices}"
    )]
    DateOrder {
        line: u64,
        date: String,
        choices: String,
    },
    #[error(
        "its times could be seconds or a spreadsheet's day numbers: \
         settle it with --numbers seconds or --numbers days"
    )]
    NumberUnit,
    #[error(
        "line {0}: not_before is a clock time, but the arrivals are not: \
         say when the trace starts, with --start"
    )]
    NoStart(u64),
    #[error("the replay would last more than {MAX_YEARS} years")]
    TooLong,
}
