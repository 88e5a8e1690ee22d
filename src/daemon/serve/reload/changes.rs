//! Says what a reload has changed. Of the configuration it names keys, and never their values.

use std::collections::{BTreeMap, BTreeSet};

use toml::{Table, Value};

use crate::{
    daemon::{
        controller::Handle,
        directory::{Directory, Group, Pager},
    },
    engine::station::EventKind,
    support::text::printable,
};

const MAX_LISTED: usize = 50;

pub(super) fn of_senders(old: &Table, new: &Table) -> String {
    let keys = changed_keys("senders", old.get("senders"), new.get("senders"));
    list(&keys).map_or("no change".into(), |keys| format!("changed {keys}"))
}

/// The keys that differ, of those that a reload does not take.
pub(super) fn needing_restart(running: &Table, new: &Table) -> Option<String> {
    let names: BTreeSet<_> = running.keys().chain(new.keys()).collect();
    let has_tls = running.contains_key("tls") && new.contains_key("tls");
    let keys: Vec<_> = (names.into_iter())
        .filter(|name| !matches!(name.as_str(), "senders" | "directory"))
        .flat_map(|name| changed_keys(name, running.get(name), new.get(name)))
        .filter(|key| !(has_tls && matches!(key.as_str(), "tls.certificate" | "tls.key")))
        .collect();
    list(&keys)
}

fn changed_keys(key: &str, old: Option<&Value>, new: Option<&Value>) -> Vec<String> {
    if old == new {
        return Vec::new();
    }
    let tables = [old, new].map(|value| value.and_then(Value::as_table));
    let names: BTreeSet<_> = tables.into_iter().flatten().flat_map(Table::keys).collect();
    if names.is_empty() {
        return vec![key.to_owned()];
    }
    let within = |name: &String| {
        let [old, new] = tables.map(|table| table?.get(name));
        changed_keys(&format!("{key}.{name}"), old, new)
    };
    names.into_iter().flat_map(within).collect()
}

pub(super) fn summary(changes: &[String]) -> String {
    list(changes).unwrap_or("no change".into())
}

/// Puts the changes in the event log, which has room for more of them than a line of the log.
pub(in crate::daemon::serve) fn record(station: &Handle, changes: &[String]) {
    const MAX_EVENTS: usize = 40;
    let (listed, rest) = changes.split_at(changes.len().min(MAX_LISTED * (MAX_EVENTS - 1)));
    let parts = listed.chunks(MAX_LISTED).chain([rest]).filter_map(list);
    for part in parts.chain(changes.is_empty().then(|| "no change".into())) {
        station.record(EventKind::Reloaded, format!("directory: {part}"));
    }
}

pub(in crate::daemon::serve) fn of_directory(old: &Directory, new: &Directory) -> Vec<String> {
    let mut changes = differences(&pagers(old), &pagers(new), "pager", |pager| {
        let id = (pager.id.as_ref()).map_or(String::new(), |id| format!("id {id}, "));
        let function = (pager.function).map_or(String::new(), |it| format!(", function {it}"));
        format!("{id}{}{function}", pager.address().in_words())
    });
    let [old_groups, new_groups] = [old, new].map(groups);
    changes.extend(differences(
        &old_groups,
        &new_groups,
        "group",
        |(members, _)| format!("size {}", members.len()),
    ));
    for (group, (is, _)) in &new_groups {
        if let Some((was, _)) = old_groups.get(group) {
            changes.extend(
                was.difference(is)
                    .map(|name| format!("{name:?} left {group:?}")),
            );
            changes.extend(
                is.difference(was)
                    .map(|name| format!("{name:?} joined {group:?}")),
            );
        }
    }
    if old.listed_only != new.listed_only {
        changes.insert(0, format!("allow_unlisted is now {}", !new.listed_only));
    }
    changes
}

fn pagers(directory: &Directory) -> BTreeMap<&str, &Pager> {
    (directory.pagers.iter())
        .map(|pager| (&*pager.name, pager))
        .collect()
}

/// Each group's members, and something that differs if its settings do.
fn groups(directory: &Directory) -> BTreeMap<&str, (BTreeSet<&str>, impl PartialEq)> {
    let name = |&member: &usize| &*directory.pagers[member].name;
    let settings = |it: &Group| {
        (
            it.id.clone(),
            it.priority,
            it.ttl_seconds,
            it.shared_address(),
        )
    };
    (directory.groups.iter())
        .map(|it| {
            (
                &*it.name,
                (it.members.iter().map(name).collect(), settings(it)),
            )
        })
        .collect()
}

/// Additions come last, as they can lose no page.
fn differences<T: PartialEq>(
    old: &BTreeMap<&str, T>,
    new: &BTreeMap<&str, T>,
    kind: &str,
    describe: impl Fn(&T) -> String,
) -> Vec<String> {
    let altered = old.iter().filter_map(|(name, was)| match new.get(name) {
        None => Some(format!("removed {kind} {name:?} ({})", describe(was))),
        Some(is) if is == was => None,
        Some(is) => Some(match (describe(was), describe(is)) {
            (was, is) if was == is => format!("changed {kind} {name:?}"),
            (was, is) => format!("changed {kind} {name:?} (from {was} to {is})"),
        }),
    });
    let added = (new.iter().filter(|(name, _)| !old.contains_key(*name)))
        .map(|(name, is)| format!("added {kind} {name:?} ({})", describe(is)));
    altered.chain(added).collect()
}

fn list(items: &[String]) -> Option<String> {
    let (listed, rest) = items.split_at(items.len().min(MAX_LISTED));
    let listed = printable(&listed.join(", "));
    match rest.len() {
        0 => (!items.is_empty()).then_some(listed),
        more => Some(format!("{listed}, and {more} more")),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::air::page::Charsets;

    #[test]
    fn changed_keys_are_named_without_their_values() {
        let old = "senders.ward.secret = 'hunter2'\nmqtt.password = 'hunter2'\n\
                   tls.key = 'a'\nchannel.baud = 512\nlog.level = 'info'";
        let new = "senders.ward.secret = 'hunter3'\nmqtt.password = 'hunter3'\n\
                   tls.key = 'b'\ndirectory.file = 'c'\nlog.level = 'info'\n[espa]";
        let (old, new) = (old.parse().unwrap(), new.parse().unwrap());
        assert_eq!(of_senders(&old, &new), "changed senders.ward.secret");
        let keys = needing_restart(&old, &new).unwrap();
        assert_eq!(keys, "channel.baud, espa, mqtt.password");
        assert_eq!(needing_restart(&old, &old), None);
    }

    #[test]
    fn a_directorys_changes_are_listed_up_to_a_limit() {
        let load = |table: &str| {
            Directory::build(
                &toml::from_str(table).unwrap(),
                &[],
                &Charsets::default(),
                &Default::default(),
            )
            .unwrap()
        };
        let old = load("pagers = { a.ric = 8, b.ric = 9 }\ngroups.all = ['a', 'b']");
        let new = load("pagers = { a.ric = 16, c = { ric = 9, id = '7' } }\ngroups.all = ['a']");
        assert_eq!(
            summary(&of_directory(&old, &new)),
            "changed pager \"a\" (from RIC 8 to RIC 16), removed pager \"b\" (RIC 9), \
             added pager \"c\" (id 7, RIC 9), changed group \"all\" (from size 2 to size 1), \
             \"b\" left \"all\""
        );
        let many = (0..60).map(|n| format!("pagers.p{n}.ric = 8\n"));
        let changes = summary(&of_directory(&load(""), &load(&many.collect::<String>())));
        assert!(changes.ends_with(", and 10 more"), "{changes}");
    }
}
