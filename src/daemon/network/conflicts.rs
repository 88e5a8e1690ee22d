//! Stations whose settings let them be on one frequency at one time.

use super::layout::{ChannelUse, Name, Presence, first_id};
use crate::{air::protocol::Protocol, engine::schedule::Slots};

const SLOTS: u32 = 16;

pub(super) type Member<'a> = (&'a (Name, Name), &'a Presence);

/// The slots that both lists allow, as hex digits.
pub(super) fn common_slots(one: &[Option<Slots>], other: &[Option<Slots>]) -> String {
    let has = |all: &[Option<Slots>], slot| all.iter().flatten().any(|it| it.allows(slot));
    let common = (0..SLOTS).filter(|&slot| has(one, slot) && has(other, slot));
    common.map(|slot| format!("{slot:X}")).collect()
}

fn channel_lacking<'a>(station: &Presence, other: &'a Presence) -> Option<&'a Name> {
    let mut names = other.channels.iter().map(|channel| &channel.name);
    names.find(|name| station.channels.iter().all(|own| own.name != **name))
}

/// What is wrong between `own` and the others.
pub(super) fn conflicts<'a>(
    own: Member<'_>,
    others: impl Iterator<Item = Member<'a>>,
) -> Vec<String> {
    let ((site, name), presence) = own;
    let mut found = Vec::new();
    for ((other_site, other_name), other) in others.filter(|(key, _)| *key != own.0) {
        let who = format!("{other_name} of the site {other_site}");
        if first_id(site, name) == first_id(other_site, other_name) {
            found.push(format!(
                "{who} gets the same page ids from its name: rename one of the two"
            ));
        }
        let unshared = channel_lacking(other, presence).or(channel_lacking(presence, other));
        if let Some(channel) = unshared.filter(|_| site == other_site) {
            found.push(format!(
                "only one of this station and {who} has the channel {channel}, whose pages fail while the other is active"
            ));
        }
        let own_flex = (presence.channels.iter()).find(|it| it.protocol == Some(Protocol::Flex));
        if let Some(ChannelUse { name, .. }) = own_flex.filter(|_| other.predates_flex()) {
            found.push(format!(
                "{who} runs release 0.2, which cannot air the FLEX pages of the channel {name}: upgrade it"
            ));
        }
        let pairs =
            (presence.channels.iter()).flat_map(|a| other.channels.iter().map(move |b| (a, b)));
        for (ours, theirs) in pairs {
            let all =
                |channel: &ChannelUse, of: &Presence| [Some(channel.slots), of.reserved_slots];
            let common = if site == other_site && ours.name == theirs.name {
                // The token keeps their schedules' slots apart, but not those that need none.
                common_slots(&[presence.reserved_slots], &all(theirs, other))
                    + &common_slots(&[Some(ours.slots)], &[other.reserved_slots])
            } else if site != other_site
                && ours
                    .frequency_hz
                    .is_some_and(|hz| theirs.frequency_hz == Some(hz))
            {
                common_slots(&all(ours, presence), &all(theirs, other))
            } else {
                continue;
            };
            if !common.is_empty() {
                found.push(format!(
                    "{who} may transmit on the frequency of the channel {} in the same time slots, {common}",
                    ours.name
                ));
            }
        }
    }
    found
}

/// The parts of the configuration that `own` and another station of its site do not have alike.
pub(super) fn differences<'a>(
    ((site, name), own): Member<'_>,
    others: impl Iterator<Item = Member<'a>>,
) -> Vec<String> {
    let mut found = Vec::new();
    for ((_, other), theirs) in others.filter(|(key, _)| key.0 == *site && key.1 != *name) {
        let differs = |(part, sum): &(&String, &u32)| {
            theirs.checksums.get(*part).is_some_and(|it| it != *sum)
        };
        let parts = own.checksums.iter().filter(differs);
        found.extend(
            parts.map(|(part, _)| format!("this station and {other} differ in their {part}")),
        );
    }
    found
}

pub(super) fn too_few_answer(answered: usize, listed: usize) -> String {
    format!(
        "only {answered} of etcd's {listed} members answer: if they are separate clusters, two stations may transmit at once"
    )
}
