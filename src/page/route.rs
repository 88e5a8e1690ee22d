//! Where a page airs, and how fast.

use std::sync::Arc;

use super::Baud;

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct Route {
    /// `None` is the main channel.
    pub(crate) channel: Option<Arc<str>>,
    /// `None` is whatever the channel's baud is when the page airs.
    pub(crate) baud: Option<Baud>,
}
