//! What the scheduler hands to a transmitter.

use super::{Dropped, Job, PacketFigures, Time, flex::FramePlan};
use crate::air::protocol::Speed;

/// What the transmitter does next. Steps come one lead before their air time, and an
/// [`Encoder`](super::Encoder) makes their symbols.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Step {
    /// Start a transmission. This step may come a run-up sooner than the others.
    Begin { on_air: Time, speed: Speed },
    /// So many idle codewords.
    Idle(u32),
    /// A FLEX frame, which follows the steps of the pages in it.
    Frame(Box<FramePlan>),
    /// This page begins to air, in `slot` of the transmission.
    Page {
        job: Job,
        slot: u32,
        on_air: Time,
        /// By when a pager has all of it, and knows that.
        whole_at: Time,
        /// It airs in fragments. `whole_at` is then only a bound, and a `PageEnd` follows.
        is_split: bool,
    },
    /// The last fragment of the page with this id.
    PageEnd { id: u64, whole_at: Time },
    /// The transmission is complete.
    End(PacketFigures),
    /// This page will not air.
    Dropped(Job, Dropped),
}
