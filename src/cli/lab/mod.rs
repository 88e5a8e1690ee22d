//! The commands that measure capacity.

pub(super) mod capacity;
pub(super) mod plan;
pub(super) mod replay;
pub(super) mod report;
pub(super) mod simulate;
mod traffic;
