//! A page on the air is followed by the station's identification within its interval, across
//! restarts too.

use std::time::Duration;

use super::{Verdict, require, urgent};
use crate::{
    engine::schedule::{Packer, Time},
    testing::fault_simulator::{history::any_within, world::World},
};

/// The interval, and the wait for the channel that an urgent page may have.
pub(in crate::testing::fault_simulator) fn identification_bound(
    world: &World,
    channel: usize,
) -> Option<Duration> {
    let table = world.scenario.settings.channels[channel]
        .identification
        .as_ref()?;
    let every = Duration::from_secs(table.every_seconds.into());
    let packer = world.scenario.settings.channels[channel].schedule.packer;
    // It lets one page go first, however many wait. With `tight` a page also waits for its turn.
    let ahead = match packer {
        Packer::Tight => urgent::max_ahead(world, channel),
        _ => 1,
    };
    let waits_its_turn = table.address().is_some() || packer == Packer::Fifo;
    let turn = waits_its_turn.then(|| urgent::bound(world, channel, ahead));
    Some(every + turn.unwrap_or_default() + 4 * urgent::cycle(world, channel))
}

/// Where the slots are too short for it, the station must be unhealthy instead.
fn is_impossible(world: &World, channel: usize, at: Time) -> bool {
    let longest = world
        .scenario
        .longest_opening(channel, world.history.slots_at(channel, at));
    world.scenario.morse_length(channel) > Some(longest)
}

pub(in crate::testing::fault_simulator) fn owes_identification(
    world: &World,
    channel: usize,
) -> bool {
    let mut air = world.history.air[channel].iter().rev();
    let last = air.find(|sent| sent.last_page.or(sent.identification).is_some());
    last.is_some_and(|sent| sent.last_page > sent.identification)
        && !is_impossible(world, channel, world.now)
}

pub(super) fn check(world: &World) -> Verdict {
    let history = &world.history;
    for (channel, air) in history.air.iter().enumerate() {
        let Some(bound) = identification_bound(world, channel) else {
            continue;
        };
        let identifications: Vec<_> = air
            .iter()
            .filter_map(|transmission| transmission.identification)
            .collect();
        for page in air.iter().filter_map(|transmission| transmission.last_page) {
            let limit = history.calm_until(page, bound);
            let is_kept = any_within(&identifications, page..limit)
                || limit > world.now
                || is_impossible(world, channel, limit);
            require!(
                is_kept,
                limit,
                None,
                "the page at {:.3} s was followed by no identification",
                page.seconds()
            );
        }
    }
    Ok(())
}
