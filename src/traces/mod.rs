//! Recorded traffic. A log is read once, sorted in a temporary file, and can then be played at any load.

mod dapnet;
mod database;
mod entry;
mod error;
mod format;
mod json;
mod loader;
mod multimon;
mod objects;
mod offer;
mod options;
mod pdw;
mod poisson;
mod progress;
mod read;
mod sheet;
mod spool;
mod summary;
mod time_reader;
mod time_survey;
mod trace;

pub(crate) use database::Database;
pub(crate) use error::TraceError;
pub(crate) use format::TraceFormat;
pub(crate) use offer::{OfferedPage, PageText, RelativeLifetime};
pub(crate) use options::{DateOrder, NumberUnit, TraceOptions};
pub(crate) use poisson::{HOUR_SECONDS, poisson_gap};
pub(crate) use progress::Progress;
pub(crate) use summary::TraceSummary;
pub(crate) use trace::Trace;
