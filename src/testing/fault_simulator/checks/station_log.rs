//! Each transmission is in the station log, with its true length.

use std::time::Duration;

use super::{Verdict, require};
use crate::testing::fault_simulator::{history::Transmission, world::World};

/// The station learns within this that a transmission has ended.
const MARGIN: Duration = Duration::from_secs(2);
const MAX_ERROR: Duration = Duration::from_millis(10);

pub(super) fn check(world: &World) -> Verdict {
    let history = &world.history;
    // A fault blurs the length, and a crash loses what a slow or failing disk had not taken.
    let must_be_logged = |sent: &&Transmission| {
        let (from, until) = (sent.start - MARGIN, sent.end + MARGIN);
        let crash = history.crashes.iter().find(|crash| crash.at >= from);
        until < crash.map_or(world.saved_until, |crash| crash.saved_until)
            && history.calm_until(from, until.since(from)) == until
    };
    for (air, settings) in history.air.iter().zip(&world.scenario.settings.channels) {
        let extra_carrier = settings.schedule_for_radio().extra_carrier;
        let mut entries = (history.keyings.iter()).filter(|(_, name, _)| **name == *settings.name);
        for sent in air.iter().filter(must_be_logged) {
            let length = sent.end.since(sent.start) + extra_carrier;
            require!(
                entries.any(|(at, _, logged)| *at >= sent.start && logged.abs_diff(length) < MAX_ERROR),
                sent.end,
                None,
                "the station log lacks a transmission of {length:.2?} on {}",
                settings.name
            );
        }
    }
    Ok(())
}
