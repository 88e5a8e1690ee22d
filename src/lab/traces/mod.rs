//! Recorded traffic. A log is read once, sorted in a temporary file, and can then be played at any load.

mod channels;
mod database;
mod detect;
mod doubts;
mod entry;
mod error;
mod flex;
mod format;
mod json;
mod json_flex;
mod lines;
mod loader;
mod objects;
mod offer;
mod options;
mod pagermon;
mod poisson;
mod printed;
mod progress;
mod protocols;
mod read;
mod records;
mod select;
mod sheet;
mod spool;
mod stored;
mod summary;
#[cfg(test)]
mod tests;
mod time;
mod trace;

pub(crate) use channels::ChannelLabel;
pub(crate) use database::Database;
pub(crate) use error::TraceError;
pub(crate) use format::TraceFormat;
pub(crate) use offer::{OfferedPage, PageText, RelativeLifetime, filler, message_words};
pub(crate) use options::{DateOrder, NumberUnit, TraceOptions};
pub(crate) use poisson::{HOUR_SECONDS, poisson_gap};
pub(crate) use progress::Progress;
pub(crate) use read::AiredPage;
pub(crate) use sheet::NamedColumn;
pub(crate) use stored::StoredPage;
pub(crate) use summary::TraceSummary;
pub(crate) use time::{Clock, LocalTime};
pub(crate) use trace::{Playing, ShownPage, Trace};
