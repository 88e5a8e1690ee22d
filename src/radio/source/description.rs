//! What is known of a recording before its samples are read.

use std::path::PathBuf;

use jiff::Timestamp;

use super::{InputFormat, pcm::Coding};

/// What is known of a recording before its samples are read.
#[derive(Debug, Clone, Default)]
pub(super) struct Description {
    /// The file with the samples, if that is not the one that was named.
    pub(super) samples: Option<PathBuf>,
    pub(super) format: Option<InputFormat>,
    /// For the many ways to store samples that have no format's name.
    pub(super) coding: Option<Coding>,
    pub(super) sample_rate: Option<u32>,
    pub(super) centre_hz: Option<f64>,
    /// The paging channel's distance from the centre.
    pub(super) offset_hz: Option<f64>,
    pub(super) start: Option<Timestamp>,
    pub(super) header_bytes: u64,
    pub(super) trailing_bytes: u64,
}
