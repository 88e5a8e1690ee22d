//! A pager is left alone for its gap after each page, across restarts too.

use std::time::Duration;

use super::{Verdict, require};
use crate::{
    engine::station::State,
    testing::fault_simulator::{history::any_within, world::World},
};

/// An airing ends with the codeword after the page, which may follow a sync word.
const CLOSING_BITS: u32 = 64;
const JUST_AFTER: Duration = Duration::from_secs(1);

pub(super) fn check(world: &World) -> Verdict {
    let history = &world.history;
    let mut airings = Vec::new();
    for (serial, page) in history.pages.iter().enumerate() {
        let pager = (page.channel, page.ric());
        let own = page
            .airings
            .iter()
            .filter(|airing| !page.valid.route.gap.is_zero() && airing.ric == pager.1);
        airings.extend(own.map(|airing| (pager, airing, serial)));
    }
    airings.sort_by_key(|&(pager, airing, _)| (pager, airing.start));
    for pair in airings.windows(2).filter(|pair| pair[0].0 == pair[1].0) {
        let [(_, first, earlier), (_, second, serial)] = *pair else {
            continue;
        };
        let gap = history.pages[earlier].valid.route.gap;
        let pause = second
            .start
            .since(first.end - first.speed.airtime(CLOSING_BITS));
        // A run that ends before it has recorded the first cannot tell the next of it.
        let between = first.start..second.start;
        let was_unrecorded = any_within(&history.starts, between.clone())
            && (any_within(&history.cuts, first.start..first.end + JUST_AFTER)
                || any_within(&history.clock_steps, between.clone())
                || any_within(&history.blind_starts, between.clone())
                || (history.crashes.iter()).any(|crash| {
                    between.contains(&crash.at)
                        && crash.saved_until < first.end + Duration::from_secs(3)
                }));
        // A radio that stalls just after a page hides that it left whole.
        let mut ends = (history.pages[earlier].rows.iter()).flat_map(|id| &history.rows[id].ends);
        let was_unnoticed = any_within(&history.starts, between.clone())
            && !ends.any(|end| end.state == State::Aired && between.contains(&end.at))
            && history.calm_until(first.end, JUST_AFTER) > first.end + JUST_AFTER;
        require!(
            pause >= gap || was_unrecorded || was_unnoticed,
            second.start,
            Some(serial),
            "it came {pause:.2?} after page {earlier}, and the gap is {gap:?}"
        );
    }
    Ok(())
}
