//! A station that cannot air says that it is unhealthy, and one that is well again says so.

use super::{Verdict, require};
use crate::testing::fault_simulator::world::World;

pub(super) fn check(world: &World) -> Verdict {
    for sample in &world.history.health {
        if let Some(cause) = sample.cannot_air {
            require!(
                !sample.said_healthy,
                sample.at,
                None,
                "it says that it is healthy, though {cause}"
            );
        }
        require!(
            sample.said_healthy || !sample.is_well,
            sample.at,
            None,
            "it says that it is unhealthy, and is well"
        );
    }
    Ok(())
}
