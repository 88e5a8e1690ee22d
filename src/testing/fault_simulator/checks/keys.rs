//! A resend under a key makes no second page while the first can still air or has. That a
//! different page is never taken for a resend follows from `ends`, which checks each receipt.

use super::{Verdict, require};
use crate::{
    engine::station::State,
    testing::fault_simulator::{history::any_within, world::World},
};

pub(super) fn check(world: &World) -> Verdict {
    let history = &world.history;
    for (serial, page) in history.pages.iter().enumerate() {
        let firsts: Vec<_> = page
            .rows
            .iter()
            .map(|id| &history.rows[id])
            .filter(|row| row.repeat_of.is_none())
            .collect();
        for pair in firsts.windows(2) {
            let (first, again) = (pair[0], pair[1].stored);
            let could_not_air = first.ends.iter().any(|end| {
                end.at <= again && !matches!(end.state, State::Aired | State::Cancelled)
            });
            // Keys are remembered by the wall clock, and in the page's record.
            let is_forgotten = any_within(&history.clock_steps, page.tries[0].at..again)
                || first.deleted.is_some_and(|at| at <= again);
            require!(
                could_not_air || is_forgotten,
                again,
                Some(serial),
                "its resend made a second page"
            );
        }
    }
    Ok(())
}
