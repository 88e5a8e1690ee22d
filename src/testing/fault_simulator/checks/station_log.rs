//! Each transmission is in the station log, with its true length.

use std::time::Duration;

use super::{Verdict, require};
use crate::testing::fault_simulator::world::World;

/// A crash or a failing disk this soon after a transmission can cost its entry.
const STORED_WITHIN: Duration = Duration::from_secs(10);
const MAX_ERROR: Duration = Duration::from_millis(10);

pub(super) fn check(world: &World) -> Verdict {
    let history = &world.history;
    for (air, settings) in history.air.iter().zip(&world.scenario.settings.channels) {
        let extra_carrier = settings.schedule_for_radio().extra_carrier;
        for sent in air {
            let (from, until) = (sent.start - STORED_WITHIN, sent.end + STORED_WITHIN);
            if until > world.now || history.calm_until(from, until.since(from)) != until {
                continue;
            }
            let length = sent.end.since(sent.start) + extra_carrier;
            let first = history.keyings.partition_point(|(at, ..)| *at < sent.start);
            let mut entries = (history.keyings[first..].iter()).take_while(|(at, ..)| *at <= until);
            require!(
                entries.any(|(_, name, logged)| **name == *settings.name
                    && logged.abs_diff(length) < MAX_ERROR),
                sent.end,
                None,
                "the station log lacks a transmission of {length:.2?} on {}",
                settings.name
            );
        }
    }
    Ok(())
}
