//! The duty cycle holds in every window, across restarts too.

use std::time::Duration;

use super::{Verdict, require};
use crate::testing::fault_simulator::{history::any_within, world::World};

pub(super) fn check(world: &World) -> Verdict {
    for (channel, air) in world
        .scenario
        .settings
        .channels
        .iter()
        .zip(&world.history.air)
    {
        let Some(share) = channel.schedule.duty_cycle else {
            continue;
        };
        let window = Duration::from_secs_f64(channel.schedule.duty_window_seconds);
        let extra = channel.radio.extra_carrier.unwrap_or_default();
        for (index, last) in air.iter().enumerate() {
            let from = last.end - window;
            let within = air[..=index]
                .iter()
                .rev()
                .take_while(|earlier| earlier.end > from);
            let on: Duration = within
                .map(|earlier| earlier.end.since((earlier.start - extra).max(from)))
                .sum();
            // A step of the clock that no run recorded cannot be told from a long stop.
            let is_blind = any_within(&world.history.blind_starts, from..last.end);
            require!(
                on <= window.mul_f64(share) || is_blind,
                last.end,
                None,
                "the carrier was on for {on:.2?} of {window:?}"
            );
        }
    }
    Ok(())
}
