//! Once faults stop, every urgent page airs within its bound in `docs/reliability.md`, whatever the
//! other traffic.

use std::time::Duration;

use super::{Verdict, require};
use crate::{
    air::{page::Priority, pocsag::BATCH_BITS, protocol::Speed},
    engine::{
        schedule::{Mode, Packer, Policy, Time},
        station::State,
    },
    testing::fault_simulator::{
        flex_air::FRAME,
        history::{End, History, Sent, any_within, never},
        scenario::Scenario,
        world::World,
    },
};

const SLOT_CYCLE: Duration = Duration::from_millis(102_400);
/// The batches that the longest page of the other senders takes.
const MAX_OTHER_PAGE_BATCHES: u32 = 6;
/// A page expires a lead before its time limit.
const EXPIRY_MARGIN: Duration = Duration::from_secs(3);

/// The longest from the start of one transmission to that of the next.
pub(super) fn cycle(world: &World, channel: usize) -> Duration {
    let schedule = world.scenario.settings.channels[channel].schedule_for_radio();
    let window = schedule
        .duty_cycle
        .map(|_| Duration::from_secs_f64(schedule.duty_window_seconds));
    let morse = world.scenario.morse_length(channel).unwrap_or_default();
    schedule.packet().max(morse)
        + schedule.lead()
        + world.scenario.wait_for_frame(channel)
        + window.unwrap_or_default()
        + schedule.slots.map_or(Duration::ZERO, |_| SLOT_CYCLE)
}

/// The most pages that can have a better right to go than a sender's first urgent page.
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
    if !is_default {
        return cycle(world, channel) * 3 * (ahead + 1);
    }
    let airtime = match world.scenario.slowest(channel) {
        Speed::Pocsag(baud) => {
            baud.airtime((MAX_OTHER_PAGE_BATCHES + 2) * BATCH_BITS + schedule.preamble_bits)
        }
        Speed::Flex(_) => world.scenario.wait_for_frame(channel) + 2 * FRAME,
    };
    let step = airtime + schedule.extra_carrier;
    // Each other baud may have a turn first.
    let ahead = ahead + 2 * u32::from(world.scenario.mixes_bauds);
    schedule.lead() + step * (ahead + 1) + world.scenario.morse_length(channel).unwrap_or_default()
}

pub(in crate::testing::fault_simulator) fn longest_bound(world: &World) -> Duration {
    let each =
        (0..world.radios.len()).map(|channel| bound(world, channel, max_ahead(world, channel)));
    each.max().unwrap_or_default() + Duration::from_secs(120)
}

/// When the page was both accepted and due, unless a step of the clock has moved its hold.
fn due(history: &History, page: &Sent) -> Option<Time> {
    let (accepted, _) = page.accepted()?;
    let Some(hold_ends) = page.hold_ends else {
        return Some(accepted);
    };
    let last = page.airings.first().map_or(never(), |airing| airing.start);
    (!any_within(&history.clock_steps, page.tries[0].at..last)).then(|| accepted.max(hold_ends))
}

/// The urgent pages that may have waited on its channel when `page` came due.
fn earlier<'a>(history: &'a History, page: &Sent, id: u64, due: Time) -> Vec<&'a Sent> {
    let came_first = |other: &Sent| match page.hold_ends {
        Some(_) => other.tries[0].at <= due && !other.rows.contains(&id),
        None => other.rows[0] < id,
    };
    let outlasts = |id: &u64| {
        let end = history.rows[id].ends.first();
        end.is_none_or(|end| end.at >= page.tries[0].at)
    };
    let others = history.pages.iter().filter(|other| {
        (other.channel, other.valid.page.priority) == (page.channel, Priority::Urgent)
            && other.rows.iter().any(outlasts)
            && came_first(other)
    });
    others.collect()
}

/// The page's own bound, given that of a sender's first page.
fn bound_among(world: &World, page: &Sent, earlier: &[&Sent], first: Duration) -> Duration {
    let is_ahead = |other: &&Sent| other.sender == page.sender || other.ric() == page.ric();
    if !earlier.iter().any(is_ahead) {
        return first + page.valid.route.gap;
    }
    let waiting = earlier.len() as u32;
    let turns = match world.scenario.settings.channels[page.channel]
        .schedule
        .packer
    {
        Packer::Tight => 4 * waiting + 34,
        _ => 1,
    };
    first * turns + page.valid.route.gap * (waiting + 1)
}

/// The airtime of the doctor's pages before this one, which may be far longer than any other's.
fn doctors_airtime(world: &World, page: &Sent, due: Time) -> Duration {
    let until = page.airings.first().map_or(never(), |airing| airing.start);
    let calls = (world.doctors_calls.iter()).map(|&serial| &world.history.pages[serial]);
    calls
        .filter(|call| call.channel == page.channel)
        .flat_map(|call| &call.airings)
        .filter(|airing| airing.end > due && airing.start < until)
        .map(|airing| airing.end.since(airing.start))
        .sum()
}

pub(super) fn check(world: &World) -> Verdict {
    let history = &world.history;
    let pages = history.pages.iter().enumerate();
    for (serial, page) in pages.filter(|(_, page)| page.valid.page.priority == Priority::Urgent) {
        let (Some((_, id)), Some(due)) = (page.accepted(), due(history, page)) else {
            continue;
        };
        let is_kept = |limit| {
            let aired = (page.airings.first()).is_some_and(|airing| airing.start <= limit);
            // A cancellation, a fault or shorter slots may end it, and its sender is told. A time
            // limit is an excuse only if it is shorter than the bound.
            let ttl = page.valid.lifetime.ttl;
            let is_excused = |end: &End| match end.state {
                State::Aired => false,
                State::Expired => ttl.is_none_or(|ttl| due + ttl <= limit + EXPIRY_MARGIN),
                _ => true,
            };
            aired || history.rows[&id].ends.iter().any(is_excused) || limit > world.now
        };
        let first = bound(world, page.channel, max_ahead(world, page.channel));
        if is_kept(history.calm_until(due, first)) {
            continue;
        }
        let earlier = earlier(history, page, id, due);
        let bound = bound_among(world, page, &earlier, first) + doctors_airtime(world, page, due);
        let limit = history.calm_until(due, bound);
        require!(
            is_kept(limit),
            limit,
            Some(serial),
            "it did not air within {bound:.1?} of calm, behind {} urgent pages",
            earlier.len()
        );
    }
    Ok(())
}
