//! A sender is refused for its rate only if the pages that it really had accepted explain that.
//! Urgent pages count only against urgent ones, and a commit that failed costs nothing.

use std::time::Duration;

use super::{Verdict, require};
use crate::{
    engine::{schedule::Time, station::RequestError},
    testing::fault_simulator::{
        history::{Sent, Try},
        world::World,
    },
};

/// The latest moment up to `now` at which a try can have spent its sender's allowance.
fn spent_at(attempt: &Try, now: Time) -> Option<Time> {
    match &attempt.reply {
        _ if attempt.at > now => None,
        Some((at, _)) if *at > now => Some(now),
        Some((at, Ok(receipt))) if !receipt.duplicate => Some(*at),
        // Refused in the same commit, or before.
        Some(_) => None,
        // A crash lost the reply, and the allowance with it.
        None => Some(attempt.at).filter(|_| now.since(attempt.at).as_secs() < 10),
    }
}

pub(super) fn check(world: &World) -> Verdict {
    for (index, sender) in world.scenario.senders.iter().enumerate() {
        let Some(limit) = sender.pages_per_minute.map(|limit| f64::from(limit.get())) else {
            continue;
        };
        for is_urgent in [false, true] {
            let is_own = |page: &&Sent| page.sender == index && page.is_urgent() == is_urgent;
            let mut tries: Vec<(f64, &Try)> = (world.history.pages.iter().filter(is_own))
                .flat_map(|page| {
                    let airings = f64::from(1 + page.valid.lifetime.repeats);
                    page.tries.iter().map(move |attempt| (airings, attempt))
                })
                .collect();
            tries.sort_by_key(|(_, attempt)| attempt.at);
            for (_, refused) in &tries {
                let Some((now, Err(RequestError::RateLimited(_)))) = refused.reply else {
                    continue;
                };
                let first = tries.partition_point(|(_, it)| now.since(it.at).as_secs() > 3600);
                let recent = tries[first..].iter().take_while(|(_, it)| it.at <= now);
                let together = recent.clone().filter(|(_, it)| it.at == refused.at);
                let asked: f64 = together.map(|(airings, _)| airings).sum();
                let mut spending: Vec<_> = recent
                    .filter_map(|&(airings, it)| Some((spent_at(it, now)?, airings)))
                    .collect();
                spending.sort_by_key(|&(at, _)| at);
                // What came before the last hour is taken to have left the largest debt that it can.
                let mut left = if first == 0 { limit } else { -100.0 };
                let mut last = now - Duration::from_secs(3600);
                for (at, airings) in spending.into_iter().chain([(now, 0.0)]) {
                    left =
                        (left + at.since(last).as_secs_f64() * limit / 60.0).min(limit) - airings;
                    last = at;
                }
                require!(
                    left < asked.min(limit) + 0.01 && left < limit,
                    now,
                    None,
                    "{} was refused {asked} pages with {left:.1} left of its allowance",
                    sender.name
                );
            }
        }
    }
    Ok(())
}
