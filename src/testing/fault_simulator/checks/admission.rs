//! No sender's backlog gets another's page refused, and no sender exceeds its rate.

use std::time::Duration;

use super::{Verdict, require};
use crate::{
    engine::{schedule::Refusal, station::RequestError},
    testing::fault_simulator::{history::any_within, senders::DOCTOR, world::World},
};

pub(super) fn check(world: &World) -> Verdict {
    let history = &world.history;
    // When each sender's pages were accepted, and the airings that each asked for.
    let mut spending = vec![[Vec::new(), Vec::new()]; world.scenario.senders.len()];
    for (serial, page) in history.pages.iter().enumerate() {
        let allowance = world.scenario.senders[page.sender].pages_per_minute;
        for attempt in &page.tries {
            match &attempt.reply {
                Some((
                    at,
                    Err(RequestError::Refused(Refusal::Full { .. } | Refusal::TooManyHeld { .. })),
                )) => {
                    require!(
                        page.sender != DOCTOR,
                        *at,
                        Some(serial),
                        "it was refused for others' pages"
                    );
                }
                Some((at, Ok(receipt))) if !receipt.duplicate && attempt.burst.is_some() => {
                    let is_resend = page.tries[0].at < attempt.at;
                    let fits =
                        allowance.is_none_or(|allowance| attempt.burst <= Some(allowance.get()));
                    require!(
                        fits || is_resend,
                        *at,
                        Some(serial),
                        "a burst above the allowance was accepted"
                    );
                    spending[page.sender][usize::from(page.is_urgent())]
                        .push((*at, 1 + page.valid.lifetime.repeats));
                }
                _ => {}
            }
        }
    }
    let each = world.scenario.senders.iter().zip(spending);
    for (sender, mut spent) in each.flat_map(|(sender, both)| both.map(|spent| (sender, spent))) {
        spent.sort();
        for (index, &(from, _)) in spent.iter().enumerate() {
            let until = from + Duration::from_secs(50);
            let within = spent[index..].iter().take_while(|(at, _)| *at < until);
            let airings: u32 = within.map(|(_, airings)| airings).sum();
            // A full bucket and a minute's refill. A start fills the bucket.
            let fits = sender
                .pages_per_minute
                .is_none_or(|limit| airings <= 2 * limit.get());
            require!(
                fits || any_within(&history.starts, from..until),
                until,
                None,
                "{} had {airings} pages accepted",
                sender.name
            );
        }
    }
    Ok(())
}
