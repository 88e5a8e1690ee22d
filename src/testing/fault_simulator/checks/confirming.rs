//! A page is called "not heard" only if the receiver was listening when it aired.

use super::{Verdict, require};
use crate::testing::fault_simulator::{history::Airing, world::World};

pub(super) fn check(world: &World) -> Verdict {
    let history = &world.history;
    let was_listened_for = |airing: &&Airing| {
        let mut outages = history.receiver_outages.iter();
        !outages.any(|outage| outage.start < airing.end && airing.start < outage.end)
    };
    for (serial, page) in history.pages.iter().enumerate() {
        let unheard = page
            .rows
            .iter()
            .filter(|id| history.rows[id].unheard)
            .count();
        let is_fair =
            unheard == 0 || unheard <= page.airings.iter().filter(was_listened_for).count();
        require!(
            is_fair,
            world.now,
            Some(serial),
            "it is called not heard, and the receiver was unplugged"
        );
    }
    Ok(())
}
