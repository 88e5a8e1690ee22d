//! Finds a reset's calls among the pages from before a restart, which only their records describe.
//!
//! A record from release 0.2 does not say to which address its call went. A page is cancelled only if
//! it cannot be another call's, as one page too many is better than one too few.

use std::collections::{BTreeMap, BTreeSet};

use crate::{
    air::page::{Address, Function, Request, Validated},
    daemon::directory::Directory,
    engine::station::{Addressee, PageRecord, Submission},
};

/// The ids of those `waiting` pages that `reset` is for. As a call, it would make `expected`.
pub(super) fn pages_of(
    reset: &Request,
    expected: &Submission,
    waiting: &[PageRecord],
    directory: &Directory,
) -> Vec<u64> {
    // The pager that a page was meant for, whichever gets it.
    let pager =
        |addressee: &Addressee, address: Address, function: Function, channel: Option<&str>| {
            if let Some(origin) = &addressee.origin {
                return origin.entry.clone();
            }
            let found = || {
                Some(
                    directory
                        .find_address(address, Some(function), channel)
                        .ok()?
                        .name,
                )
            };
            (addressee.diverted_from.clone().or_else(found)).unwrap_or(address.to_string())
        };
    let pager_of = |page: &PageRecord| {
        pager(
            &page.addressee,
            page.address,
            page.function(),
            Some(&page.channel),
        )
    };
    let texts: BTreeSet<_> = (expected.pages.iter().zip(&expected.addressees))
        .map(|(Validated { page, route, .. }, addressee)| {
            let name = pager(
                addressee,
                page.address,
                page.function,
                route.channel.as_deref(),
            );
            (name, page.content.text().to_owned())
        })
        .collect();
    let group = expected.addressees.first().and_then(|it| it.group.as_ref());
    let addressed: BTreeSet<_> = texts.iter().map(|(name, _)| name.clone()).collect();
    let is_to_group = reset.to.as_deref().is_some_and(|to| directory.is_group(to));
    let mut members = (directory.groups.iter())
        .flat_map(|group| directory.members(&group.name))
        .flatten();
    let is_to_member = !is_to_group && members.any(|member| addressed.contains(&member.name));
    let is_meant = |call: &Vec<&PageRecord>| {
        let names_its_group = call.iter().all(|page| page.addressee.origin.is_some());
        if names_its_group && call.iter().any(|it| it.addressee.group.as_ref() != group) {
            return false;
        } else if reset.text.is_none() {
            let paged: BTreeSet<_> = call.iter().map(|page| pager_of(page)).collect();
            let may_be_another =
                !names_its_group && (is_to_member || is_to_group && paged.len() == 1);
            return paged.is_subset(&addressed) && !may_be_another;
        }
        let text_of = |page: &PageRecord| page.text.clone().unwrap_or_default();
        // A tone page shows no text, and two long texts may share a later part.
        let shows_its_call = |page: &&PageRecord| {
            !text_of(page).is_empty() && page.part_of.is_none_or(|first| first == page.id)
        };
        let is_expected = |page: &&PageRecord| {
            texts.contains(&(pager_of(page), text_of(page)))
                || page.sent_text == reset.text && addressed.contains(&pager_of(page))
        };
        call.iter().all(is_expected) && call.iter().any(shows_its_call)
    };
    // The pages of one call arrive together.
    let mut calls = BTreeMap::<_, Vec<_>>::new();
    for page in waiting {
        calls.entry(page.arrived_at).or_default().push(page);
    }
    let meant = calls.into_values().filter(is_meant);
    meant.flatten().map(|page| page.id).collect()
}
