//! Recorded traffic. A log is read once, sorted in a temporary file, and can then be played at any load.

mod clock;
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
mod timeline;
mod trace;

pub(crate) use database::Database;
pub(crate) use error::TraceError;
pub(crate) use format::Format;
pub(crate) use offer::{Body, Life, Offer};
pub(crate) use options::{DateOrder, Numbers, Options};
pub(crate) use poisson::{HOUR_SECONDS, poisson_gap};
pub(crate) use progress::Progress;
pub(crate) use summary::Summary;
pub(crate) use trace::Trace;
