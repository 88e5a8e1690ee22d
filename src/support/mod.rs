//! Plumbing that knows nothing of paging, for any layer to use.

#[macro_use]
pub(crate) mod named;
pub(crate) mod checksum;
pub(crate) mod range;
pub(crate) mod report;
pub(crate) mod text;
pub(crate) mod zone;
