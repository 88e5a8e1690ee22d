//! A FLEX page airs in a frame that is on time, and in a frame and a phase in which its pager listens.

use std::time::Duration;

use super::{Verdict, require};
use crate::testing::fault_simulator::{history::any_within, world::World};

const MAX_ERROR: Duration = Duration::from_micros(100);
/// The clock may step between a transmission's being begun and its reaching the radio.
const RUN_UP: Duration = Duration::from_secs(4);

pub(super) fn check(world: &World) -> Verdict {
    let history = &world.history;
    for (serial, page) in history.pages.iter().enumerate() {
        let packet = world.scenario.settings.channels[page.channel]
            .schedule
            .packet();
        for (airing, place) in (page.airings.iter()).filter_map(|it| Some((it, it.place?))) {
            let (at, wake) = (airing.start, page.valid.route.wake);
            require!(
                place.error < MAX_ERROR
                    || any_within(&history.clock_steps, at - packet - RUN_UP..at),
                at,
                Some(serial),
                "its frame is {:?} off the clock",
                place.error
            );
            let frame = wake.frame.map_or(airing.ric / 16, u32::from);
            let phase = wake.phase.map_or(airing.ric / 4 % 4, |phase| phase as u32);
            let (own_phase, phases) = place.phase;
            require!(
                frame
                    .abs_diff(place.frame)
                    .is_multiple_of(1 << place.collapse)
                    && phase * phases / 4 == own_phase,
                at,
                Some(serial),
                "its pager was not listening at {place:?}"
            );
        }
    }
    Ok(())
}
