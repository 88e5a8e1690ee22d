//! No page airs after its cancellation was confirmed. After one that came too late, only the
//! airing that had been chosen goes on.

use std::time::Duration;

use super::{Verdict, require};
use crate::testing::fault_simulator::world::World;

pub(super) fn check(world: &World) -> Verdict {
    for (serial, page) in world.history.pages.iter().enumerate() {
        // A resend under its key may have made a second page, which was not cancelled.
        if page
            .rows
            .iter()
            .filter(|id| world.history.rows[id].repeat_of.is_none())
            .count()
            > 1
        {
            continue;
        }
        let lead = world.scenario.settings.channels[page.channel]
            .schedule_for_radio()
            .lead();
        for (at, in_time) in page
            .cancellations
            .iter()
            .filter_map(|cancellation| cancellation.answered)
        {
            let chosen_by = at + lead + Duration::from_millis(100);
            for airing in &page.airings {
                let is_allowed = if in_time {
                    airing.end <= at
                } else {
                    airing.start <= chosen_by
                };
                require!(
                    is_allowed,
                    airing.end,
                    Some(serial),
                    "it aired after it was cancelled"
                );
            }
        }
    }
    Ok(())
}
