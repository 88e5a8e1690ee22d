//! What a packer is shown, and what it answers.

use crate::schedule::{
    Time,
    cursor::Cursor,
    policy::Favour,
    queues::{Place, Queues},
};

/// All that a packer may look at.
#[derive(Debug, Clone, Copy)]
pub(in crate::schedule) struct Situation<'a> {
    pub(in crate::schedule) queues: &'a Queues,
    pub(in crate::schedule) cursor: Cursor,
    pub(in crate::schedule) favour: Favour,
    pub(in crate::schedule) now: Time,
    /// When the packet was begun.
    pub(in crate::schedule) begun: Time,
    /// No page has joined the candidates since then, and no policy will switch between classes.
    pub(in crate::schedule) settled: bool,
    /// A new packet with more room can follow as soon as this one ends.
    pub(in crate::schedule) may_restart: bool,
}

/// The next page, and the slot for its address.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(in crate::schedule) struct Choice {
    pub(in crate::schedule) place: Place,
    pub(in crate::schedule) slot: u32,
}
