//! A time page tells the time at which it airs, however long it has waited.

use std::time::Duration;

use jiff::Timestamp;

use super::{Verdict, require};
use crate::testing::fault_simulator::{history::any_within, world::World};

/// For rounding, at the turn of a second.
const NANOS_OFF: [i128; 2] = [-1_000_000, 1_000_000];
const MAX_PACKET: Duration = Duration::from_secs(35);

pub(super) fn check(world: &World) -> Verdict {
    let history = &world.history;
    for (at, wall, digits) in &history.time_pages {
        let told = |off| {
            Timestamp::from_nanosecond(wall + off)
                .unwrap()
                .strftime("%H%M%S%d%m%Y")
                .to_string()
        };
        let is_right = NANOS_OFF
            .map(told)
            .iter()
            .any(|right| *digits == [&right[..10], &right[12..]].concat());
        let has_stepped = any_within(&history.clock_steps, *at - MAX_PACKET..*at);
        require!(
            is_right || has_stepped,
            *at,
            None,
            "a time page said {digits} at {}",
            told(0)
        );
    }
    Ok(())
}
