//! Finds a reset's calls among the pages from before a restart, which only their records describe.
//!
//! A record does not say to which address its call went. A page is cancelled only if it cannot be
//! another call's, as one page too many is better than one too few.

use std::collections::{BTreeMap, BTreeSet};

use crate::{
    air::page::{Function, Request, Ric, Validated},
    daemon::directory::Directory,
    engine::station::PageRecord,
};

/// The ids of those `waiting` pages that `reset` is for. As a call, it would make `expected`.
pub(super) fn pages_of(
    reset: &Request,
    expected: &[Validated],
    waiting: &[PageRecord],
    directory: &Directory,
) -> Vec<u64> {
    let pager = |ric: Ric, function: Function, channel: Option<&str>| {
        let found = directory.find_ric(ric, Some(function), channel);
        found.map_or_else(|_| ric.to_string(), |pager| pager.name)
    };
    let pager_of = |page: &PageRecord| pager(page.ric, page.function, Some(&page.channel));
    let texts: BTreeSet<_> = (expected.iter())
        .map(|Validated { page, route, .. }| {
            let name = pager(page.ric, page.function, route.channel.as_deref());
            (name, page.content.text().to_owned())
        })
        .collect();
    let addressed: BTreeSet<_> = texts.iter().map(|(name, _)| name.clone()).collect();
    let is_to_group = reset.to.as_deref().is_some_and(|to| directory.is_group(to));
    let mut members = (directory.groups.iter())
        .flat_map(|group| directory.members(&group.name))
        .flatten();
    let is_to_member = !is_to_group && members.any(|member| addressed.contains(&member.name));
    let is_meant = |call: &Vec<&PageRecord>| {
        if reset.text.is_none() {
            let paged: BTreeSet<_> = call.iter().map(|page| pager_of(page)).collect();
            let may_be_another = is_to_member || is_to_group && paged.len() == 1;
            return paged.is_subset(&addressed) && !may_be_another;
        }
        let text_of = |page: &PageRecord| page.text.clone().unwrap_or_default();
        // A tone page shows no text, and two long texts may share a later part.
        let shows_its_call = |page: &&PageRecord| {
            !text_of(page).is_empty() && page.part_of.is_none_or(|first| first == page.id)
        };
        call.iter()
            .all(|page| texts.contains(&(pager_of(page), text_of(page))))
            && call.iter().any(shows_its_call)
    };
    // The pages of one call arrive together.
    let mut calls = BTreeMap::<_, Vec<_>>::new();
    for page in waiting {
        calls.entry(page.arrived_at).or_default().push(page);
    }
    let meant = calls.into_values().filter(is_meant);
    meant.flatten().map(|page| page.id).collect()
}
