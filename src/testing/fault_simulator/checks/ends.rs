//! Every acknowledged page ends in exactly one state: `aired` only if the air holds it whole, and
//! nothing else if it does, unless its record says that it may have.

use std::time::Duration;

use super::{Verdict, require};
use crate::{
    engine::station::State,
    testing::fault_simulator::{history::Row, world::World},
};

/// It has not ended, and no long hold explains that.
pub(in crate::testing::fault_simulator) fn is_outstanding(world: &World, row: &Row) -> bool {
    let soon = world.wall()
        + Duration::from_secs(if world.now.since(row.stored).as_secs() < 90 {
            60
        } else {
            0
        });
    row.ends.is_empty()
        && (row.repeat_of.is_some() || row.not_before.is_none_or(|time| time < soon))
}

pub(super) fn check(world: &World) -> Verdict {
    let history = &world.history;
    require!(
        history.unanswered.is_empty(),
        history.unanswered[0],
        None,
        "a stop left a request unanswered"
    );
    for (id, row) in &history.rows {
        require!(
            row.ends.len() <= 1,
            row.ends[1].at,
            row.serial,
            "row {id} ended twice"
        );
        // A hold may have run out in the last moments.
        let just_due = row
            .not_before
            .is_some_and(|time| world.wall().duration_since(time).as_secs() < 3600);
        let is_lost = is_outstanding(world, row) && !(just_due && row.repeat_of.is_none());
        require!(
            !is_lost || row.serial.is_none(),
            world.now,
            row.serial,
            "row {id} never ended"
        );
    }
    for (serial, page) in history.pages.iter().enumerate() {
        for (at, receipt) in page.receipts() {
            let is_stored = history
                .rows
                .get(&receipt.id)
                .is_some_and(|row| row.stored <= at && row.serial == Some(serial));
            require!(
                is_stored,
                at,
                Some(serial),
                "it was acknowledged, and is not on disk"
            );
        }
        let ends = || page.rows.iter().flat_map(|id| &history.rows[id].ends);
        let mut aired: Vec<_> = ends()
            .filter(|end| end.state == State::Aired)
            .map(|end| end.at)
            .collect();
        aired.sort();
        for (earlier, &at) in aired.iter().enumerate() {
            let whole = page
                .airings
                .iter()
                .filter(|airing| airing.end <= at)
                .count();
            require!(
                whole > earlier,
                at,
                Some(serial),
                "it is called aired, and the air does not hold it whole"
            );
        }
        if let Some(end) = ends()
            .next()
            .filter(|_| aired.is_empty() && !page.airings.is_empty())
        {
            let says_so = ends().any(|end| end.reason.contains("may have received it"));
            require!(
                says_so,
                end.at,
                Some(serial),
                "it aired whole, and is called {}",
                end.state
            );
        }
        require!(
            page.airings.is_empty() || !page.rows.is_empty(),
            page.airings[0].end,
            Some(serial),
            "it aired with no record"
        );
    }
    Ok(())
}
