//! A page that waited in an older database does not air until an operator releases it.

use super::{Verdict, require};
use crate::testing::fault_simulator::world::World;

pub(super) fn check(world: &World) -> Verdict {
    for review in &world.history.reviews {
        for (serial, page) in world.history.pages.iter().enumerate() {
            let is_older = page.accepted().is_some_and(|(at, _)| at <= review.start);
            for airing in page.airings.iter().filter(|_| is_older) {
                require!(
                    !review.contains(&airing.start),
                    airing.start,
                    Some(serial),
                    "it aired while it was withheld"
                );
            }
        }
    }
    Ok(())
}
