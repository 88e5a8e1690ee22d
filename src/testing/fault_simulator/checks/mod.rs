//! One small check for each promise. Each reads only the history.

mod admission;
mod allowance;
mod bauds;
mod booking;
mod cancelling;
mod commits;
mod confirming;
mod diverting;
mod duty_cycle;
mod ends;
mod frames;
mod gaps;
mod health;
mod identification;
mod inhibit;
mod keys;
mod licence;
mod order;
mod repeats;
mod retention;
mod silence;
mod slots;
mod station_log;
mod time_pages;
mod twice;
mod urgent;
mod withheld;

pub(super) use self::{
    ends::is_outstanding,
    identification::{identification_bound, owes_identification},
    urgent::longest_bound,
};
use super::{history::Serial, world::World};
use crate::engine::schedule::Time;

/// A promise that a check found broken.
struct Violation {
    at: Time,
    page: Option<Serial>,
    what: String,
}

type Verdict = Result<(), Violation>;
type Check = fn(&World) -> Verdict;

/// Returns a violation, at a time and perhaps of a page, unless the condition holds.
macro_rules! require {
    ($holds:expr, $at:expr, $page:expr, $($what:tt)+) => {
        if !$holds {
            return Err(super::Violation { at: $at, page: $page, what: format!($($what)+) });
        }
    };
}
use require;

const CHECKS: &[(&str, Check)] = &[
    ("ends", ends::check),
    ("twice", twice::check),
    ("cancelling", cancelling::check),
    ("diverting", diverting::check),
    ("repeats", repeats::check),
    ("keys", keys::check),
    ("admission", admission::check),
    ("order", order::check),
    ("bauds", bauds::check),
    ("frames", frames::check),
    ("gaps", gaps::check),
    ("time pages", time_pages::check),
    ("slots", slots::check),
    ("duty cycle", duty_cycle::check),
    ("booking", booking::check),
    ("inhibit", inhibit::check),
    ("licence", licence::check),
    ("station log", station_log::check),
    ("withheld", withheld::check),
    ("identification", identification::check),
    ("urgent", urgent::check),
    ("health", health::check),
    ("silence", silence::check),
    ("allowance", allowance::check),
    ("commits", commits::check),
    ("confirming", confirming::check),
    ("retention", retention::check),
];

/// The first violation, with a trace of what led to it.
pub(super) fn all(world: &mut World) -> Result<(), String> {
    // What a keyed radio has sent is entered when it goes off.
    (0..world.radios.len()).for_each(|channel| world.take_off_the_air(channel));
    CHECKS.iter().try_for_each(|(name, check)| {
        check(world).map_err(|Violation { at, page, what }| {
            let subject = page
                .map(|serial| format!("page {serial}: "))
                .unwrap_or_default();
            format!(
                "[{name}] at {:.3} s, {subject}{what}\n{}",
                at.seconds(),
                world.history.trace(at, page)
            )
        })
    })
}
