//! The carrier stays within the station's time slots.

use super::{Verdict, require};
use crate::{
    engine::schedule::{TURNAROUND, Time},
    testing::fault_simulator::{history::any_within, world::World},
};

const SLOT_NANOS: i128 = 6_400_000_000;

pub(super) fn check(world: &World) -> Verdict {
    let history = &world.history;
    for (channel, air) in history.air.iter().enumerate() {
        let lead = world.scenario.settings.channels[channel]
            .schedule_for_radio()
            .lead();
        for transmission in air {
            let (start, end) = (transmission.start, transmission.end);
            let slots = history.slots_at(channel, start - lead);
            let slot =
                |time: Time| (time.nanos() + transmission.unix_offset).div_euclid(SLOT_NANOS);
            let is_inside = (slot(start)..=slot(end)).all(|slot| slots.allows((slot % 16) as u32));
            // The clock may step between its being chosen and its reaching the radio.
            let has_stepped = any_within(&history.clock_steps, start - lead - TURNAROUND..start);
            require!(
                is_inside || has_stepped,
                end,
                None,
                "the carrier was on outside the slots {slots}"
            );
        }
    }
    Ok(())
}
