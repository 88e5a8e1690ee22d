//! The network's promises, judged from what the radios sent and what senders were told.

use std::{collections::BTreeMap, time::Duration};

use super::world::World;
use crate::engine::station::{SiteState, State};

type Verdict = Result<(), String>;

/// Ids from here on were given out by a station that was cut off.
const FIRST_OWN_ID: u64 = 10_000_000_000;

pub(super) fn all(world: &World) -> Verdict {
    [overlap, ends, keys, duty_cycle]
        .iter()
        .try_for_each(|check| check(world))
}

pub(super) fn handovers(world: &World) -> usize {
    let at_site = |&(site, _): &(&str, _)| {
        (world.air_at(site).windows(2))
            .filter(|pair| pair[0].machine != pair[1].machine)
            .count()
    };
    world.plan.sites.iter().map(at_site).sum()
}

/// No two stations of a site are on the air together.
pub(super) fn overlap(world: &World) -> Verdict {
    for (site, _) in &world.plan.sites {
        let air = world.air_at(site);
        if let Some(pair) = air.windows(2).find(|pair| pair[1].start < pair[0].end) {
            return Err(format!("overlap: at {site}, {pair:?}"));
        }
    }
    Ok(())
}

/// Every acknowledged page has one record at every station, which has ended and tells the truth.
pub(super) fn ends(world: &World) -> Verdict {
    for (serial, sent) in world.sent.iter().enumerate() {
        let fail = |what: String| Err(format!("ends: page {serial} {what}: {sent:?}"));
        if sent.in_calm && sent.ids.is_empty() {
            return fail("was not accepted, though all is well".into());
        }
        for &(id, machine) in &sent.ids {
            let Some(record) = world.record(0, id) else {
                return fail(format!("is lost, as {id}"));
            };
            if (1..world.machines.len())
                .any(|other| world.record(other, id).as_ref() != Some(&record))
            {
                return fail("has records that differ".into());
            }
            let sites: Vec<&str> = match &sent.request.sites {
                _ if id >= FIRST_OWN_ID => vec![&world.machines[machine].profile.site],
                Some(named) => named.iter().map(String::as_str).collect(),
                None => world.plan.sites.iter().map(|(site, _)| *site).collect(),
            };
            // A resend may be answered by another site than the one that took the page.
            let is_resend = id >= FIRST_OWN_ID && sent.request.key.is_some();
            if !is_resend && !record.sites.iter().map(|site| &**site).eq(sites) {
                return fail(format!("is for {:?}", record.sites));
            }
            if let Some(site) = record
                .site_states
                .iter()
                .find(|it| !is_true(world, serial, it))
            {
                return fail(format!(
                    "aired at {:?}, and its record has {site:?}",
                    world.airings(serial, &site.site)
                ));
            }
        }
    }
    Ok(())
}

fn is_true(world: &World, serial: usize, site: &SiteState) -> bool {
    let (sent, airings) = (&world.sent[serial], world.airings(serial, &site.site).len());
    let repeats = sent.request.repeats.filter(|_| !sent.cancel_asked);
    let reason = site.reason.as_deref().unwrap_or_default();
    let owns_up =
        || airings == 0 || reason.contains("may have received") || was_stored_twice(world, serial);
    match site.state {
        State::Aired if sent.in_calm => airings == 1,
        State::Aired => airings > repeats.unwrap_or(0) as usize,
        State::Cancelled => sent.cancel_asked && owns_up(),
        State::Failed => reason.contains("cut short") && owns_up(),
        _ => false,
    }
}

/// A station that is cut off cannot know what etcd has, so then a page may be there under two ids.
fn was_stored_twice(world: &World, serial: usize) -> bool {
    let ids = world.etcd.history.iter().filter_map(|entry| {
        let text = world.sent[serial].request.text.as_ref()?;
        let holds_it = String::from_utf8_lossy(entry.value.as_ref()?).contains(text);
        entry
            .key
            .strip_prefix("page/")?
            .parse::<u64>()
            .ok()
            .filter(|_| holds_it)
    });
    let ids: Vec<_> = ids.collect();
    ids.iter().any(|&id| id != ids[0]) && ids.iter().any(|&id| id >= FIRST_OWN_ID)
}

/// An id names one page, and a resend through any station gets the first one's.
pub(super) fn keys(world: &World) -> Verdict {
    let mut serials = BTreeMap::new();
    for (serial, sent) in world.sent.iter().enumerate() {
        let shared = sent
            .ids
            .iter()
            .map(|&(id, _)| id)
            .filter(|&id| id < FIRST_OWN_ID);
        let has_failed = |id| {
            world
                .record(0, id)
                .is_some_and(|it| it.state == State::Failed)
        };
        if shared.clone().min() != shared.clone().max() && !shared.clone().any(has_failed) {
            return Err(format!("keys: page {serial} has the ids {:?}", sent.ids));
        }
        for &(id, _) in &sent.ids {
            if *serials.entry(id).or_insert(serial) != serial {
                return Err(format!("keys: the id {id} was given to two pages"));
            }
        }
    }
    Ok(())
}

/// The duty cycle holds for the site, whichever stations sent.
pub(super) fn duty_cycle(world: &World) -> Verdict {
    const WINDOW: Duration = Duration::from_secs(60);
    const DRIFT: f64 = 1.05;
    let Some(share) = world.plan.duty_cycle else {
        return Ok(());
    };
    for (site, _) in &world.plan.sites {
        let air = world.air_at(site);
        for last in &air {
            let since = last.end - WINDOW.div_f64(DRIFT);
            let spent: Duration = (air.iter())
                .map(|it| it.end.min(last.end).since(it.start.max(since)))
                .sum();
            if spent > WINDOW.mul_f64(share * DRIFT) {
                return Err(format!(
                    "duty cycle: {site} sent for {spent:?} up to {last:?}"
                ));
            }
        }
    }
    Ok(())
}
