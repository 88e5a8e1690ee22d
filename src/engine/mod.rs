//! Every decision about a page, with no clock, thread or I/O.

pub mod schedule;
pub(crate) mod station;
