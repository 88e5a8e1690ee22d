//! What a packer is shown, and what it answers.

use crate::engine::schedule::{
    Time,
    pocsag::cursor::Cursor,
    policy::Preference,
    queues::{QueuePosition, Queues},
};

/// All that a packer may look at.
#[derive(Debug, Clone, Copy)]
pub(in crate::engine::schedule::pocsag) struct PackerInput<'a> {
    pub(in crate::engine::schedule::pocsag) queues: &'a Queues,
    pub(in crate::engine::schedule::pocsag) cursor: Cursor,
    pub(in crate::engine::schedule::pocsag) preference: Preference,
    pub(in crate::engine::schedule::pocsag) now: Time,
    /// When the packet was begun.
    pub(in crate::engine::schedule::pocsag) begun: Time,
    /// No page has joined the candidates since `begun`, and no policy will switch between classes.
    pub(in crate::engine::schedule::pocsag) settled: bool,
    /// A new packet with more room can follow as soon as this one ends.
    pub(in crate::engine::schedule::pocsag) may_restart: bool,
}

/// The next page, and the slot for its address.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(in crate::engine::schedule::pocsag) struct Choice {
    pub(in crate::engine::schedule::pocsag) place: QueuePosition,
    pub(in crate::engine::schedule::pocsag) slot: u32,
}
