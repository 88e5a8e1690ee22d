//! The record of pages and events as people read it: totals and CSV.

pub(crate) mod csv;
mod totals;

pub(crate) use self::totals::{Counts, Total, TotalBy, Totals};
