//! A page airs at its own baud, or else at its channel's.

use super::{Verdict, require};
use crate::testing::fault_simulator::world::World;

pub(super) fn check(world: &World) -> Verdict {
    for (serial, page) in world.history.pages.iter().enumerate() {
        let usual = world.scenario.settings.channels[page.channel]
            .modulation
            .speed;
        for airing in &page.airings {
            let is_right = airing.speed == page.valid.route.baud.map_or(usual, Into::into);
            require!(
                is_right,
                airing.start,
                Some(serial),
                "it aired at {}",
                airing.speed
            );
        }
    }
    Ok(())
}
