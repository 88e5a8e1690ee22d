//! The network's promises, judged from what the radios sent and what senders were told.

use std::{collections::BTreeMap, time::Duration};

use super::{
    machine::{Heard, SILENCE_SECONDS},
    world::World,
};
use crate::{
    daemon::store::Filter,
    engine::{
        schedule::Time,
        station::{SiteState, State},
    },
};

type Verdict = Result<(), String>;

/// Beyond the station's own limit: a takeover, a wait for a time slot, and a slow disk.
const MAX_UNNOTICED_SECONDS: f64 = SILENCE_SECONDS + 20.0;

/// What is noted four times a second, as it cannot be judged afterwards.
#[derive(Debug, Default)]
pub(super) struct Watch {
    /// Since when each site has owed a page, sent nothing, and had only healthy stations.
    silent_since: BTreeMap<&'static str, Time>,
    pub(super) longest_silence: Duration,
    /// The moments at which no station of the first site would take a page.
    pub(super) network_refusals: usize,
    /// The moments at which its first station, as one box, would not.
    pub(super) box_refusals: usize,
}

impl World {
    pub(super) fn look_around(&mut self) {
        let now = self.now;
        for (site, _) in self.plan.sites.clone() {
            let stations = || self.machines.iter().filter(|it| &*it.profile.site == site);
            let is_owed = |serial: usize| {
                let sent = &self.sent[serial];
                let is_due_here = |&(id, machine): &(u64, usize)| {
                    let record = self.record(machine, id).filter(|_| {
                        sent.warnings.is_empty() || &*self.machines[machine].profile.site == site
                    });
                    record.is_some_and(|it| {
                        (it.site_states.iter())
                            .any(|it| &*it.site == site && it.state == State::Queued)
                    })
                };
                !sent.cancel_asked
                    && sent.ids.iter().any(is_due_here)
                    && self.airings(serial, site).is_empty()
            };
            let is_silent = stations().all(|it| !it.radio.is_keyed())
                && (0..self.sent.len()).rev().any(is_owed)
                && stations().all(|it| it.is_healthy(now));
            if is_silent {
                let since = *self.watch.silent_since.entry(site).or_insert(now);
                self.watch.longest_silence = self.watch.longest_silence.max(now.since(since));
            } else {
                self.watch.silent_since.remove(site);
            }
        }
        let mut first_site = self.machines[..self.plan.sites[0].1]
            .iter()
            .filter_map(|it| it.running(now));
        self.watch.network_refusals +=
            usize::from(first_site.all(|it| it.node.refusal().is_some()));
        self.watch.box_refusals += usize::from(self.machines[0].running(now).is_none());
    }
}

pub(super) fn all(world: &World) -> Verdict {
    [overlap, ends, history, keys, duty_cycle, health]
        .iter()
        .try_for_each(|check| check(world))
}

/// No site is silent for long while it owes a page and all its stations are healthy.
pub(super) fn health(world: &World) -> Verdict {
    match world.watch.longest_silence {
        span if span.as_secs_f64() > MAX_UNNOTICED_SECONDS => Err(format!(
            "health: a site was silent and healthy for {span:?}"
        )),
        _ => Ok(()),
    }
}

/// Every station's own database has every page, as it ended at that station's site.
pub(super) fn history(world: &World) -> Verdict {
    for (index, machine) in world.machines.iter().enumerate() {
        let filter = Filter {
            limit: 100_000,
            ..Filter::default()
        };
        let rows = world.reader(index).history(&filter).unwrap();
        let states: BTreeMap<_, _> = rows.iter().map(|row| (row.id, row.state)).collect();
        if let Some(row) = rows
            .iter()
            .find(|row| row.state == State::Queued && row.via == "line")
        {
            return Err(format!("history: machine {index} still has {row:?}"));
        }
        for record in (world.sent.iter().flat_map(|it| &it.ids))
            .filter_map(|&(id, _)| world.record(index, id))
        {
            let own = (record.site_states.iter()).find(|it| it.site == machine.profile.site);
            let stored = states.get(&record.id);
            if stored.is_none() || own.is_some_and(|own| Some(&own.state) != stored) {
                return Err(format!(
                    "history: machine {index} has {stored:?} for {record:?}"
                ));
            }
        }
    }
    Ok(())
}

pub(super) fn handovers(world: &World) -> usize {
    let at_site = |&(site, _): &(&str, _)| {
        (world.air_at(site).windows(2))
            .filter(|pair| pair[0].machine != pair[1].machine)
            .count()
    };
    world.plan.sites.iter().map(at_site).sum()
}

/// No two stations of a site are on the air together. The exception is one that airs on alone
/// after etcd has lost its data, which a standby cannot tell from one that has died.
pub(super) fn overlap(world: &World) -> Verdict {
    let is_unknown = |heard: &&Heard| {
        let mut spans = world.unknown_to_etcd.iter();
        spans.any(|(machine, span)| *machine == heard.machine && span.contains(&heard.start))
    };
    for (site, _) in &world.plan.sites {
        let mut air = world.air_at(site);
        air.retain(|heard| !is_unknown(heard));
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
        for &(id, _) in &sent.ids {
            let Some(record) = world.record(0, id) else {
                return fail(format!("is lost, as {id}"));
            };
            if (1..world.machines.len())
                .any(|other| world.record(other, id).as_ref() != Some(&record))
            {
                return fail("has records that differ".into());
            }
            if sent.tries == 1 && record.sites != sent.sites
                || sent.in_calm && record.sites.len() != world.plan.sites.len()
            {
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
    let owns_up = || airings == 0 || reason.contains("may have received") || sent.tries > 1;
    match site.state {
        State::Aired if sent.in_calm => airings == 1,
        State::Aired => airings > repeats.unwrap_or(0) as usize,
        State::Cancelled => sent.cancel_asked && owns_up(),
        State::Failed => reason.contains("cut short") && owns_up(),
        _ => false,
    }
}

/// An id names one page. A resend gets the first one's, unless a fault kept that from its station.
pub(super) fn keys(world: &World) -> Verdict {
    let mut serials = BTreeMap::new();
    for (serial, sent) in world.sent.iter().enumerate() {
        if sent.in_calm && sent.ids.iter().any(|it| it.0 != sent.ids[0].0) {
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
