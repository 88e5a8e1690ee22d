//! Plans POCSAG: packets of a preamble and batches, at each baud in turn.

mod cursor;
mod encoder;
mod packer;
mod packet;
mod planner;

use std::time::Duration;

pub(super) use encoder::PocsagEncoder;
pub use packer::Packer;
pub(super) use planner::PocsagPlanner;

use super::{Settings, planner::Spans};
use crate::air::pocsag::{BATCH_BITS, Baud};

pub(super) fn spans(settings: &Settings, baud: Baud) -> Spans {
    Spans {
        run_up: Duration::ZERO,
        lead_in: baud.airtime(settings.preamble_bits),
        batch: baud.airtime(BATCH_BITS),
        // A wait for a page that is then withdrawn, and the end of its batch.
        max_idle: baud.airtime(3 * BATCH_BITS),
        max_sleep: Duration::ZERO,
    }
}

/// Whole batches that fit in `airtime` after a preamble.
pub(super) fn batches_in(airtime: Duration, baud: Baud, preamble_bits: u32) -> u32 {
    // Times are rounded to nanoseconds, which must not cost a batch that fits exactly.
    let nanos = u64::try_from(airtime.as_nanos() + 1).unwrap_or(u64::MAX);
    let bits = nanos.saturating_mul(baud.get().into()) / 1_000_000_000;
    u32::try_from(bits)
        .unwrap_or(u32::MAX)
        .saturating_sub(preamble_bits)
        / BATCH_BITS
}
