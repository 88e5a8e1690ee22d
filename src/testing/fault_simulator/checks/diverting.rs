//! Once a page has been given to another pager, only an airing that was under way goes to the old
//! one. Its record names the pager that got it.

use std::time::Duration;

use super::{Verdict, require};
use crate::{engine::station::State, testing::fault_simulator::world::World};

/// The longest from choosing a page until its address airs.
const MAX_LEAD: Duration = Duration::from_secs(4);

pub(super) fn check(world: &World) -> Verdict {
    let history = &world.history;
    for (serial, page) in history.pages.iter().enumerate() {
        let Some(diversion) = page.diversion else {
            continue;
        };
        let (old, new) = (page.ric(), diversion.ric);
        let ends = || page.rows.iter().flat_map(|id| &history.rows[id].ends);
        for ric in [old, new] {
            let recorded = ends().filter(|end| end.state == State::Aired && end.ric == ric);
            let heard = page.airings.iter().filter(|airing| airing.ric == ric);
            require!(
                recorded.count() <= heard.count(),
                diversion.asked,
                Some(serial),
                "its record says that it aired to {ric}, and the air does not"
            );
        }
        let Some(answered) = diversion.answered else {
            continue;
        };
        // A page that was on the air is readdressed only in memory. `serve` does that again at a start.
        let restart = history
            .starts
            .iter()
            .find(|&&start| start > diversion.asked);
        let stored = page.rows.iter().find_map(|id| history.rows[id].readdressed);
        let late = page.airings.iter().find(|airing| {
            let is_bound = restart
                .is_none_or(|&start| airing.start < start || stored.is_some_and(|at| at < start));
            airing.ric == old && airing.start > answered + MAX_LEAD && is_bound
        });
        require!(
            late.is_none(),
            late.unwrap().start,
            Some(serial),
            "it aired to its old pager after it was diverted"
        );
    }
    Ok(())
}
