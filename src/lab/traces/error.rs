//! Why a log cannot be read or played.

use std::io;

use super::channels::MAX_CHANNELS;
use crate::{daemon::store::StoreError, support::text::table::SheetError};

/// Well inside what the scheduler's time can count.
pub(super) const MAX_YEARS: f64 = 100.0;

#[derive(Debug, thiserror::Error)]
pub(crate) enum TraceError {
    #[error("it has no channel {0:?}, only {1}")]
    NoChannel(String, String),
    #[error(
        "it has more than {MAX_CHANNELS} channels: if a CSV's column means something else, give \
         --columns channel=none"
    )]
    TooManyChannels,
    #[error("{0} {1:?} cannot be read: {2}")]
    Bound(&'static str, String, &'static str),
    #[error("--since must come before --until")]
    Backwards,
    #[error("--since and --until need the pages' own times, and these arrive at random")]
    NoTimes,
    #[error("--since and --until leave no page: its pages are from {0}")]
    NoneInPeriod(String),
    #[error("it has more pagers than {0} has short addresses")]
    TooManyPagers(&'static str),
    #[error(transparent)]
    Io(#[from] io::Error),
    #[error(transparent)]
    Sheet(#[from] SheetError),
    #[error(transparent)]
    Store(#[from] StoreError),
    #[error("cannot keep the pages in a temporary file (see TMPDIR): {0}")]
    Spool(io::Error),
    #[error("cannot read PagerMon's messages: {0}")]
    PagerMon(rusqlite::Error),
    #[error(
        "no page in a known format: expected pagerd's JSON Lines or database; a log of multimon-ng, \
         PDW, PagerMon, SDRangel, BOSWatch or DAPNETGateway; or CSV with a header such as \
         time,ric,text. For another CSV, name its columns, as in --columns time=1,ric=2,text=3; \
         for a recording, give its --format"
    )]
    UnknownFormat,
    #[error(
        "it is compressed: unpack it, as in `{0} FILE | pagerd replay -`, \
         or save a workbook as CSV"
    )]
    Compressed(&'static str),
    #[error(
        "{0} has a column of RICs: name the columns as the file has them, \
         as in --columns ric=Capcode,text=Message or --columns time=1,ric=2,text=3"
    )]
    NoHeader(SheetError),
    #[error("line {line}: there is no column {column}, which --columns names")]
    NoColumn { line: u64, column: String },
    #[error(
        "no text was found, but column {0} was not read: if it holds the texts, give \
         --columns text={0}; if all are tone pages, --columns text=none"
    )]
    UnusedText(String),
    #[error(
        "the times have no dates, but column {0} has some, and was not read: \
         give --columns date={0}, or --columns date=none"
    )]
    UnusedDate(String),
    #[error(
        "line {0}: the time beside the date is a plain number: if it counts from midnight, give \
         --numbers seconds or --numbers days; if from the start, --columns date=none; \
         if it is hours and minutes, write it as 09:00"
    )]
    NumberBesideDate(u64),
    #[error(
        "its columns are like BOSWatch's, which counts functions from 1, and no line has function 0: \
         settle it with --first-function 1 or --first-function 0"
    )]
    FirstFunction,
    #[error("two columns may hold the texts: say which, as in --columns text={0}")]
    TwoTexts(String),
    #[error(
        "line {0} and all others have no text, so the pages' lengths are unknown: \
         PDW's message column must be on"
    )]
    NoTexts(u64),
    #[error(
        "line {0} is not UTF-8, and makes no sense as Windows-1252: name the file's code page, \
         as in --encoding windows-1251"
    )]
    Encoding(u64),
    #[error(
        "line {0} has function 4, and no line has function 0: if the file counts them from 1 to 4, \
         give --first-function 1; to skip such lines, --first-function 0"
    )]
    FunctionFour(u64),
    #[error(
        "line {0}: the address is a digit too long for a RIC, and all end in 0 to 3, as when \
         PagerMon appends the function: read them so with --function-digit"
    )]
    FunctionDigit(u64),
    #[error(
        "all addresses end in 0 to 3, as when PagerMon appends the function: \
         settle it with --function-digit or --no-function-digit"
    )]
    MaybeFunctionDigit,
    #[error(
        "most of its lines were skipped, and it gave only {0}. If those lines do not matter, give \
         --allow-skipped; if they were misread, see --format and --columns"
    )]
    MostSkipped(String),
    #[error("its dates have no year, and {0}: give the first line's, with --year")]
    NoYear(&'static str),
    #[error(
        "it has dates but no times of day: name their column with --columns time=NAME, \
         or say how many pages arrive in an hour, with --rate"
    )]
    DatesOnly,
    #[error("a database must be named as a file: it cannot be read from a pipe")]
    PipedDatabase,
    #[error("it holds no page that can be replayed{0}")]
    Empty(String),
    #[error(
        "{0} of its {1} pages have no time: say how many arrive in an hour, with --rate, \
         or name a CSV's column of times, with --columns time=NAME"
    )]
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
