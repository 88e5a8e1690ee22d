//! SQLite: writes what the station decided, and reads the log of pages and packets.

mod backup;
mod batch;
mod diversions;
mod error;
mod events;
mod files;
mod inspect;
mod keyings;
mod listing;
mod loss;
mod order;
mod purge;
mod reader;
mod recall;
mod replicas;
mod results_file;
mod rows;
mod salvage;
mod schema;
mod shared;
mod state_file;
#[cfg(test)]
mod tests;
mod trend;
mod writer;

use std::path::PathBuf;

use serde::Deserialize;

pub(crate) use backup::{back_up, restore};
pub(crate) use batch::{Update, Written};
pub(crate) use error::StoreError;
pub(crate) use events::EventFilter;
pub(crate) use files::{beside, files_of, has_been_used};
pub(crate) use inspect::inspect;
pub(crate) use keyings::LoggedKeying;
pub(crate) use listing::{Filter, Parts};
pub(crate) use reader::Reader;
pub(crate) use writer::Store;

/// The `[store]` table.
#[derive(Debug, Clone, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Settings {
    pub(crate) path: PathBuf,
    /// How long ended pages, packets, keyings and events are kept. 0 keeps them for ever.
    pub(crate) retention_days: u16,
    /// How long ended pages keep their texts. 0 keeps them as long as the pages.
    pub(crate) text_days: u16,
    /// How much is kept of each sender's pages that did not air. 0 keeps them all.
    pub(crate) unaired_limit_mib: u32,
    /// Erases a page's text when it ends.
    pub(crate) erase_text: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            path: "pagerd.db".into(),
            retention_days: 90,
            text_days: 0,
            unaired_limit_mib: 16,
            erase_text: false,
        }
    }
}
