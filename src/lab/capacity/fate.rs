//! How a page's wait ends.

use std::time::Duration;

use crate::engine::schedule::{Refusal, Time};

/// What became of a page.
#[derive(Debug, Clone, Copy)]
pub(super) enum Fate {
    Aired(Placement),
    QueueFull,
    TooLong,
    Expired,
    Displaced,
    Cancelled,
    Failed,
    Queued,
}

impl Fate {
    pub(super) fn refused(refusal: &Refusal) -> Self {
        match refusal {
            Refusal::Full { .. } | Refusal::TooManyHeld { .. } => Self::QueueFull,
            Refusal::TooLong { .. }
            | Refusal::TooManyCharacters { .. }
            | Refusal::OtherProtocol => Self::TooLong,
        }
    }

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Aired(_) => "aired",
            Self::QueueFull | Self::TooLong => "refused",
            Self::Expired => "expired",
            Self::Displaced => "displaced",
            Self::Cancelled => "cancelled",
            Self::Failed => "failed",
            Self::Queued => "queued",
        }
    }
}

/// Where and when a page aired.
#[derive(Debug, Clone, Copy)]
pub(super) struct Placement {
    /// The packet's number, counted from 1.
    pub(super) packet: u64,
    pub(super) slot: u32,
    /// The slots of each batch, or FLEX frame.
    pub(super) batch_words: u32,
    pub(super) words: u32,
    pub(super) on_air: Time,
    pub(super) delay: Duration,
}
