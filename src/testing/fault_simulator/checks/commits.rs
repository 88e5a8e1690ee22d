//! What is decided while a commit is under way, or after one has failed, is as right as at any other time.

use std::{collections::HashMap, time::Duration};

use super::{Verdict, require};
use crate::{
    engine::station::State,
    testing::fault_simulator::{history::any_within, world::World},
};

pub(super) fn check(world: &World) -> Verdict {
    let history = &world.history;
    let first_false = history.false_answers.first();
    let (at, what) = first_false.copied().unwrap_or_default();
    require!(
        first_false.is_none(),
        at,
        None,
        "{what} was confirmed, and is not on disk"
    );

    let mut stored_together: HashMap<_, usize> = HashMap::new();
    for (serial, page) in history.pages.iter().enumerate() {
        let firsts =
            (page.rows.iter().map(|id| &history.rows[id])).filter(|row| row.repeat_of.is_none());
        let is_taken = |reply: &Option<(_, Result<_, _>)>| !matches!(reply, Some((_, Err(_))));
        require!(
            firsts.clone().count() <= page.tries.iter().filter(|it| is_taken(&it.reply)).count(),
            world.now,
            Some(serial),
            "it was refused, and stored all the same"
        );
        for row in firsts.filter(|_| page.hold_ends.is_none()) {
            let queue = (
                row.stored,
                page.sender,
                page.channel,
                page.valid.page.priority,
            );
            let count = stored_together.entry(queue).or_default();
            *count += 1;
            require!(
                *count
                    <= world.scenario.settings.channels[page.channel]
                        .schedule
                        .queue_limit,
                row.stored,
                Some(serial),
                "one commit took more of its sender's pages than a queue holds"
            );
        }
        for attempt in &page.tries {
            let Some((at, Ok(receipt))) = attempt.reply else {
                continue;
            };
            let lost = (history
                .rows
                .get(&receipt.id)
                .into_iter()
                .flat_map(|row| &row.ends))
            .find(|end| !matches!(end.state, State::Aired | State::Cancelled));
            let was_lost_before = lost.is_some_and(|end| {
                end.decided + Duration::from_millis(1) < attempt.wall
                    && !any_within(&history.clock_steps, page.tries[0].at..end.at.max(at))
            });
            require!(
                !(receipt.duplicate && was_lost_before),
                at,
                Some(serial),
                "its resend was called a duplicate of a page that could no longer air"
            );
        }
    }
    if let Some(counted) = history.queued_at_rest {
        let waiting = history.rows.values().filter(|row| row.stored <= counted.0);
        let waiting = waiting.filter(|row| row.ends.first().is_none_or(|end| end.at > counted.0));
        let waiting = waiting.count() as u64;
        require!(
            counted.1 == waiting,
            counted.0,
            None,
            "it counts {} waiting pages, and the database has {waiting}",
            counted.1
        );
    }
    Ok(())
}
