//! Pages of one priority to one pager air in the order in which they came due.

use std::{collections::HashMap, time::Duration};

use super::{Verdict, require};
use crate::{
    engine::schedule::Time,
    testing::fault_simulator::{history::any_within, world::World},
};

/// Times that are closer than this have no order.
const MOMENT: Duration = Duration::from_millis(1);

pub(super) fn check(world: &World) -> Verdict {
    let history = &world.history;
    let mut aired = Vec::new();
    for (serial, page) in history.pages.iter().enumerate() {
        let (Some((accepted, _)), Some(airing), 1) =
            (page.accepted(), page.airings.first(), page.tries.len())
        else {
            continue;
        };
        let (sent, hold_ends) = (page.tries[0].at, page.hold_ends.unwrap_or_default());
        // A step moves a hold, and the station may have to see it twice if it crashes.
        if page.hold_ends.is_none()
            || !any_within(
                &history.clock_steps,
                sent - Duration::from_secs(1)..airing.start,
            )
        {
            // A page joins its new pager's line only when it is diverted.
            let diversion = page.diversion.filter(|it| it.ric == airing.ric);
            let joined = diversion.map_or(accepted, |it| it.answered.unwrap_or(airing.start));
            aired.push((
                airing.start,
                serial,
                sent.max(hold_ends),
                joined.max(hold_ends),
            ));
        }
    }
    aired.sort();
    // For each pager and priority, the page so far that came due last, and when it aired.
    let mut latest: HashMap<_, (Time, usize, Time)> = HashMap::new();
    for (at, serial, due_from, due_by) in aired {
        let page = &history.pages[serial];
        let line = (page.channel, page.airings[0].ric, page.valid.page.priority);
        let last = latest.entry(line).or_insert((due_from, serial, at));
        // It failed, expired or was cancelled, the next page went, and a crash then undid its end.
        // A cut just after its address leaves too little on the air to tell whose it was.
        let may_be_cut_unseen = world.scenario.settings.station.resends == 0
            && any_within(&history.cuts, due_by..last.2);
        // A start with the clock behind takes it to be younger than its class's longest wait.
        let schedule = &world.scenario.settings.channels[page.channel].schedule;
        let may_have_expired = (schedule.longest_wait(page.valid.page.priority))
            .is_some_and(|wait| due_from + wait <= last.2);
        let may_have_ended = !page.cut_at.is_empty()
            || may_be_cut_unseen
            || may_have_expired
            || !page.cancellations.is_empty();
        let mut crashes = history
            .crashes
            .iter()
            .filter(|crash| (last.2..at).contains(&crash.at));
        let came_back = may_have_ended && crashes.any(|crash| crash.saved_until < last.2);
        require!(
            due_by + MOMENT >= last.0 || came_back,
            at,
            Some(serial),
            "page {} passed it, after this:\n{}\n",
            last.1,
            history.trace(last.2, Some(last.1))
        );
        *last = (due_from, serial, at).max(*last);
    }
    Ok(())
}
