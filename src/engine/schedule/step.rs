//! What the scheduler hands to a transmitter.

use super::{Dropped, Job, PacketFigures, Time};
use crate::air::pocsag::Baud;

/// What the transmitter does next. Steps come one lead before their air time.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Step {
    /// Send a preamble.
    Begin { on_air: Time, baud: Baud },
    /// Send so many idle codewords.
    Idle(u32),
    /// Send this page, whose address is in `slot` of the packet.
    Page { job: Job, slot: u32, on_air: Time },
    /// The packet is complete.
    End(PacketFigures),
    /// This page will not air.
    Dropped(Job, Dropped),
}
