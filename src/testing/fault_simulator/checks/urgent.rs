//! Once faults stop, an urgent page airs within the bound in `docs/reliability.md`, whatever the
//! other traffic.

use std::time::Duration;

use super::{Verdict, require};
use crate::{
    air::pocsag::{BATCH_BITS, Baud},
    engine::{
        schedule::{Mode, Packer, Policy},
        station::State,
    },
    testing::fault_simulator::{scenario::Scenario, senders::DOCTOR, world::World},
};

const SLOT_CYCLE: Duration = Duration::from_millis(102_400);
/// The batches that the longest page of the other senders takes.
const MAX_OTHER: u32 = 6;

/// The longest from the start of one transmission to that of the next.
pub(super) fn cycle(world: &World, channel: usize) -> Duration {
    let schedule = world.scenario.settings.channels[channel].schedule_for_radio();
    let window = schedule
        .duty_cycle
        .map(|_| Duration::from_secs_f64(schedule.duty_window_seconds));
    let morse = world.scenario.morse_length(channel).unwrap_or_default();
    schedule.packet().max(morse)
        + schedule.lead()
        + window.unwrap_or_default()
        + schedule.slots.map_or(Duration::ZERO, |_| SLOT_CYCLE)
}

/// The most pages that can have a better right to go than a sender's only urgent page.
pub(super) fn max_ahead(world: &World, channel: usize) -> u32 {
    let Scenario {
        settings, senders, ..
    } = &world.scenario;
    let schedule = &settings.channels[channel].schedule;
    // The station's own identification stands in for the doctor among the senders.
    let each = schedule.queue_limit + schedule.hold_limit();
    (senders.len()
        * match schedule.packer {
            Packer::Tight => 1,
            Packer::Fifo => 3 * each,
            _ => each,
        }) as u32
}

/// The longest wait until the page's address airs.
pub(super) fn bound(world: &World, channel: usize, ahead: u32) -> Duration {
    let settings = &world.scenario.settings.channels[channel];
    let schedule = settings.schedule_for_radio();
    let is_default = (schedule.mode, schedule.packer, schedule.policy)
        == (Mode::Continuous, Packer::Tight, Policy::Strict)
        && schedule.slots.is_none()
        && schedule.duty_cycle.is_none();
    let slowest = if world.scenario.mixes_bauds {
        Baud::B512
    } else {
        settings.modulation.baud
    };
    if !is_default {
        return cycle(world, channel) * 3 * (ahead + 1);
    }
    let step = slowest.airtime((MAX_OTHER + 2) * BATCH_BITS + schedule.preamble_bits)
        + schedule.extra_carrier;
    // Each other baud may have a turn first.
    let ahead = ahead + 2 * u32::from(world.scenario.mixes_bauds);
    schedule.lead() + step * (ahead + 1) + world.scenario.morse_length(channel).unwrap_or_default()
}

pub(in crate::testing::fault_simulator) fn longest_bound(world: &World) -> Duration {
    let each =
        (0..world.radios.len()).map(|channel| bound(world, channel, max_ahead(world, channel)));
    each.max().unwrap_or_default() + Duration::from_secs(120)
}

pub(super) fn check(world: &World) -> Verdict {
    let history = &world.history;
    for (serial, page) in history
        .pages
        .iter()
        .enumerate()
        .filter(|(_, page)| page.sender == DOCTOR)
    {
        let Some((accepted, id)) = page.accepted() else {
            continue;
        };
        let bound = bound(world, page.channel, max_ahead(world, page.channel));
        let limit = history.calm_until(accepted, bound);
        let aired = page
            .airings
            .first()
            .is_some_and(|airing| airing.start <= limit);
        // Its own time limit, a fault or shorter slots may end it, and its sender is told.
        let ended = history.rows[&id]
            .ends
            .iter()
            .any(|end| end.state != State::Aired);
        require!(
            aired || ended || limit > world.now,
            limit,
            Some(serial),
            "it did not air within {bound:.1?} of calm"
        );
    }
    Ok(())
}
