//! A start after a crash books little more of the duty cycle than can have aired unrecorded.

use std::time::Duration;

use super::{Verdict, require};
use crate::{
    air::pocsag::{BATCH_BITS, BATCH_SLOTS},
    engine::schedule::Time,
    testing::fault_simulator::{flex_air::FRAME, history::Row, world::World},
};

/// The codewords of a time page or a callsign, at most.
const OWN_WORDS: u32 = 8;
/// How many cut keyings the disk may lack.
const RESENDS: u32 = 2;
/// What a transmission that has been begun may take beyond its packet.
const OVERRUN: Duration = Duration::from_secs(6);

/// The most that can have aired on the channel unrecorded, by what the database held at `start`.
fn max_unrecorded(world: &World, channel: usize, start: Time) -> Duration {
    let (history, scenario) = (&world.history, &world.scenario);
    let settings = &scenario.settings.channels[channel];
    let schedule = settings.schedule_for_radio();
    let speed = scenario.slowest(channel);
    let alone = |words: u32| {
        let bits = schedule.preamble_bits + (words / BATCH_SLOTS + 2) * BATCH_BITS;
        let frames = scenario.resync_frames(channel) + words.div_ceil(84);
        speed
            .baud()
            .map_or(FRAME * frames, |baud| baud.airtime(bits))
            + schedule.extra_carrier
            + Duration::from_millis(50)
    };
    let waited = |row: &&Row| row.stored <= start && row.ends.iter().all(|end| end.at > start);
    let (mut tries, mut airtime, mut longest) = (RESENDS, Duration::ZERO, alone(OWN_WORDS));
    for row in history.rows.values().filter(waited) {
        let (airings, words) = match row.serial.map(|serial| &history.pages[serial]) {
            Some(page) if page.channel != channel => continue,
            Some(page) => (1 + page.valid.lifetime.repeats, page.valid.page.words()),
            None => (1, OWN_WORDS),
        };
        tries += airings;
        airtime += alone(words) * airings;
        longest = longest.max(alone(words));
    }
    if let Some(every) = schedule.flex.sync {
        let syncs = 2 + (schedule.duty_window_seconds / every.as_secs_f64()) as u32;
        (tries, airtime) = (tries + syncs, airtime + alone(OWN_WORDS) * syncs);
    }
    if let Some(table) = &settings.identification {
        let each = match scenario.morse_length(channel) {
            Some(morse) => morse + schedule.extra_carrier + Duration::from_millis(50),
            None => alone(OWN_WORDS),
        };
        let intervals = schedule.duty_window_seconds / (0.75 * f64::from(table.every_seconds));
        airtime += each * (2 + tries.min(intervals.ceil() as u32));
    }
    airtime += airtime.min(longest + OVERRUN) * RESENDS;
    let crash = history.crashes.iter().rfind(|crash| crash.at <= start);
    let last = history.air[channel].iter().rfind(|sent| sent.start < start);
    let was_busy =
        (crash.zip(last)).is_some_and(|(crash, last)| last.end + OVERRUN > crash.saved_until);
    if was_busy || tries > RESENDS {
        airtime += schedule.packet() + OVERRUN;
    }
    airtime
}

pub(super) fn check(world: &World) -> Verdict {
    let (history, channels) = (&world.history, &world.scenario.settings.channels);
    for (stored, name, length) in &history.carriers {
        let run = history.starts.partition_point(|start| start <= stored);
        let start = history.starts[run - 1];
        // Otherwise it was left by a stop, or may be a transmission of this run.
        let is_assumed = start < *stored && *length > stored.since(start);
        if !is_assumed {
            continue;
        }
        let channel = channels.iter().position(|it| *it.name == **name).unwrap();
        let most = max_unrecorded(world, channel, start);
        require!(
            *length <= most,
            *stored,
            None,
            "the start booked {length:.1?} on {name}, where at most {most:.1?} can have aired"
        );
    }
    Ok(())
}
