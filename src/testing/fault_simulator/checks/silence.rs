//! A channel is never both silent with a due page and healthy for longer than the bound, whatever
//! the cause. Nor does it say that it is silent while pages air, or while it only waits for a slot.

use std::{ops::Range, time::Duration};

use super::{Verdict, require};
use crate::{
    air::{
        pocsag::{BATCH_BITS, BATCH_SLOTS},
        protocol::Speed,
    },
    engine::schedule::{Mode, Time},
    testing::fault_simulator::{
        history::{HealthPoll, Row, Sent, any_within},
        world::World,
    },
};

const SLOT_CYCLE: Duration = Duration::from_millis(102_400);
/// A slow disk's reply, the radio's buffers, and a slot that was only just missed.
const MARGIN: Duration = Duration::from_secs(4);
/// The rest of a slot is a chance only with 3 s to spare, and the shortest page takes half a second.
const LONG_PAGE: Duration = Duration::from_millis(3400);

fn longest_transmission(world: &World, channel: usize) -> Duration {
    let packet = world.scenario.settings.channels[channel].schedule.packet();
    packet.max(world.scenario.morse_length(channel).unwrap_or_default())
}

/// The next tick and slot, one transmission, and `silence_seconds`.
fn bound(world: &World, channel: usize) -> Duration {
    let settings = &world.scenario.settings;
    let schedule = settings.channels[channel].schedule_for_radio();
    schedule.packet() * u32::from(schedule.mode == Mode::Interval)
        + (SLOT_CYCLE + MARGIN) * u32::from(schedule.slots.is_some())
        + world.scenario.wait_for_frame(channel)
        + longest_transmission(world, channel)
        + Duration::from_secs_f64(settings.station.silence_seconds)
        + MARGIN
}

/// From when to when a page surely waited: it was due at once, and aired in the end.
fn sure_wait(page: &Sent) -> Option<(Time, Time)> {
    let is_plain =
        page.hold_ends.is_none() && page.valid.route.gap.is_zero() && page.rows.len() == 1;
    Some((page.accepted()?.0, page.airings.first()?.start)).filter(|_| is_plain)
}

/// Whether a page waited during `quiet` that can keep a shorter one from a slot, by not fitting it.
fn has_long_page(world: &World, channel: usize, quiet: &Range<Time>) -> bool {
    let (history, settings) = (&world.history, &world.scenario.settings.channels[channel]);
    let is_long = |sent: &Sent| {
        let page = &sent.valid.page;
        let words = 2 * page.address.queue() as u32 + page.words() + 1;
        let bits = settings.schedule.preamble_bits + words.div_ceil(BATCH_SLOTS) * BATCH_BITS;
        match settings
            .modulation
            .speed
            .unless_named(sent.valid.route.baud)
        {
            Speed::Pocsag(baud) => baud.airtime(bits) > LONG_PAGE,
            Speed::Flex(_) => page.words() > 87,
        }
    };
    let waited = |row: &Row| {
        let since = if row.aired() { quiet.end } else { quiet.start };
        row.stored <= quiet.end && row.ends.iter().all(|end| end.at > since)
    };
    (history.pages.iter())
        .filter(|sent| sent.channel == channel && is_long(sent))
        .any(|sent| sent.rows.iter().any(|id| waited(&history.rows[id])))
}

pub(super) fn check(world: &World) -> Verdict {
    let history = &world.history;
    for channel in 0..world.radios.len() {
        let (bound, air) = (bound(world, channel), &history.air[channel]);
        let grace = longest_transmission(world, channel) + MARGIN;
        let pages = || history.pages.iter().filter(|page| page.channel == channel);
        let long_waits: Vec<_> = (pages().filter_map(sure_wait))
            .filter(|&(due, aired)| aired.since(due) > bound)
            .collect();
        let mut whole: Vec<_> = (pages().flat_map(|page| &page.airings).map(|it| it.end)).collect();
        whole.sort();
        let mut last_inhibited = None;
        let polls = history.polls.iter().filter(|poll| poll.channel == channel);
        for &HealthPoll {
            at,
            said_healthy,
            said_silent,
            said_inhibited,
            ..
        } in polls
        {
            // An inhibit outlasts a resume that could not be stored.
            last_inhibited = said_inhibited.then_some(at).or(last_inhibited);
            let from = at - bound;
            let is_silent = || {
                let recent = air[air.partition_point(|it| it.end <= from)..].iter();
                let mut recent = recent.take_while(|it| it.start < at);
                !recent.any(|it| it.last_page.or(it.identification).is_some())
            };
            let is_excused = || {
                any_within(&history.starts, at - grace..at)
                    || any_within(&history.blind_starts, from..at)
                    || last_inhibited >= Some(from - 2 * MARGIN)
                    || (history.inhibits.iter()).any(|it| it.start <= at && from - MARGIN <= it.end)
            };
            let has_due_page = || {
                long_waits
                    .iter()
                    .any(|&(due, aired)| due <= from && at <= aired)
            };
            require!(
                !(said_healthy && is_silent() && has_due_page() && !is_excused()),
                at,
                None,
                "channel {channel} says that it is healthy, and has aired no due page for {bound:.0?}"
            );
            if !said_silent {
                continue;
            }
            // A fault may hide from the station that a page left whole.
            let is_calm = history.calm_until(from, bound) == at;
            let limit = Duration::from_secs_f64(world.scenario.settings.station.silence_seconds);
            let settings = &world.scenario.settings.channels[channel];
            // A packet whose page ends during the preamble airs only idles, and its slot is lost.
            let last = air.iter().rfind(|it| it.end <= at);
            let has_lost_a_slot =
                last.is_some_and(|it| it.last_page.or(it.identification).is_none());
            let quiet = last.map_or(from, |it| it.end)..at;
            // A late Morse identification keeps pages from the slots that are too short for it.
            let may_be_held_up = || {
                settings.schedule.duty_cycle.is_some()
                    || settings.schedule.slots.is_some()
                        && (has_lost_a_slot
                            || world.scenario.morse_length(channel).is_some()
                            || has_long_page(world, channel, &quiet))
            };
            require!(
                !is_calm || may_be_held_up() && !any_within(&whole, at - limit..at - MARGIN),
                at,
                None,
                "channel {channel} says that it is silent, and nothing holds it up"
            );
        }
    }
    Ok(())
}
