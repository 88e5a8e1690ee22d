//! Nothing airs from an inhibit until a resume, across restarts too.

use std::time::Duration;

use super::{Verdict, require};
use crate::testing::fault_simulator::world::World;

/// A radio whose thread is held up plays out what it has been given.
const MAX_LEAD: Duration = Duration::from_millis(2100);

pub(super) fn check(world: &World) -> Verdict {
    let history = &world.history;
    for inhibit in &history.inhibits {
        let is_held_up = history
            .pauses
            .iter()
            .any(|pause| pause.contains(&inhibit.start));
        let from = inhibit.start + if is_held_up { MAX_LEAD } else { Duration::ZERO };
        for air in &history.air {
            if let Some(next) =
                air.get(air.partition_point(|transmission| transmission.end <= from))
            {
                require!(
                    next.start.max(from) >= inhibit.end,
                    next.end,
                    None,
                    "the carrier was on under an inhibit"
                );
            }
        }
    }
    Ok(())
}
