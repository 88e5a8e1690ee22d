//! Once a page has aired, each of its repeats gets its chance, and no more follow.

use super::{Verdict, require};
use crate::testing::fault_simulator::world::World;

pub(super) fn check(world: &World) -> Verdict {
    let rows = &world.history.rows;
    for (serial, page) in world.history.pages.iter().enumerate() {
        for first in page.rows.iter().filter(|id| rows[id].repeat_of.is_none()) {
            let made = page
                .rows
                .iter()
                .filter(|id| rows[id].repeat_of == Some(*first))
                .count() as u32;
            let asked = page.valid.lifetime.repeats * u32::from(rows[first].aired());
            let was_cancelled = page
                .cancellations
                .iter()
                .any(|cancellation| cancellation.asked >= rows[first].stored);
            let is_right = made == asked || made < asked && was_cancelled;
            require!(
                is_right,
                world.now,
                Some(serial),
                "it had {made} of {asked} repeats"
            );
        }
    }
    Ok(())
}
