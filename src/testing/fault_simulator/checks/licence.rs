//! A station that is set to stop when its licence runs out transmits nothing after that.

use std::time::Duration;

use super::{Verdict, require};
use crate::testing::fault_simulator::world::World;

/// The station looks at the clock before each codeword.
const MAX_OVERRUN: Duration = Duration::from_millis(200);

pub(super) fn check(world: &World) -> Verdict {
    let Some(term) = world.scenario.settings.licence.filter(|term| term.stops) else {
        return Ok(());
    };
    for sent in world.history.air.iter().flatten() {
        let wall = (sent.end - MAX_OVERRUN).nanos() + sent.unix_offset;
        require!(
            wall <= term.ends_at.as_nanosecond(),
            sent.end,
            None,
            "the carrier was on after the licence had run out"
        );
    }
    Ok(())
}
