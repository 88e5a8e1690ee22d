//! Where a page airs, how fast, and how soon after the last to its pager.

use std::{sync::Arc, time::Duration};

use super::Baud;

/// The channel of a page that names none.
pub(crate) const MAIN_CHANNEL: &str = "main";

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct Route {
    /// `None` is the main channel.
    pub(crate) channel: Option<Arc<str>>,
    /// `None` is whatever the channel's baud is when the page airs.
    pub(crate) baud: Option<Baud>,
    /// How long its pager must be left alone after it.
    pub(crate) gap: Duration,
    /// Of a split text, from 0. The parts follow each other in their request.
    pub(crate) part: Option<u8>,
}

impl Route {
    pub(crate) const LONGEST_GAP: Duration = Duration::from_secs(600);
}
