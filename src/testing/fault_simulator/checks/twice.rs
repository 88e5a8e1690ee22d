//! No page airs more often than is recorded without a crash or a cut that explains it, and no
//! failing radio cuts a page for ever.

use std::time::Duration;

use super::{Verdict, require};
use crate::testing::fault_simulator::{
    history::{Airing, History, any_within},
    world::World,
};

/// The longest that a page can be whole on the air before the station knows: the radio's tail, and
/// the time that the watchdog takes to give up on it.
const UNSURE: Duration = Duration::from_secs(4);

fn may_be_unrecorded(history: &History, airing: &Airing) -> bool {
    let next_crash = history.crashes.get(
        history
            .crashes
            .partition_point(|crash| crash.at < airing.end),
    );
    // The watchdog stands still while the radio's thread is held up.
    let pauses =
        (history.pauses.iter()).filter(|it| it.start < airing.end + UNSURE && airing.end < it.end);
    // A cut reaches a radio only once its thread runs again.
    let since = (pauses.clone().map(|it| it.start)).fold(airing.start, Ord::min);
    let known_by = pauses.fold(airing.end + UNSURE, |by, pause| {
        by + pause.end.since(pause.start)
    });
    any_within(&history.cuts, since..known_by)
        || next_crash.is_some_and(|crash| crash.saved_until < known_by)
}

pub(super) fn check(world: &World) -> Verdict {
    let history = &world.history;
    for (serial, page) in history.pages.iter().enumerate() {
        let recorded = page
            .rows
            .iter()
            .filter(|id| history.rows[id].aired())
            .count();
        let certain = page
            .airings
            .iter()
            .filter(|airing| !may_be_unrecorded(history, airing))
            .count();
        let last = page
            .airings
            .last()
            .map_or(world.now, |airing| airing.end + UNSURE);
        require!(
            certain <= recorded,
            last,
            Some(serial),
            "it aired {certain} times undisturbed, and {recorded} are recorded"
        );

        if let [first, .., last] = page.cut_at[..] {
            // A crash may lose the count.
            let runs = 1 + history
                .crashes
                .iter()
                .filter(|crash| (first..=last).contains(&crash.at))
                .count();
            let allowed =
                runs * page.rows.len() * (1 + usize::from(world.scenario.settings.station.resends));
            require!(
                page.cut_at.len() <= allowed,
                last,
                Some(serial),
                "it was cut {} times",
                page.cut_at.len()
            );
        }
    }
    Ok(())
}
