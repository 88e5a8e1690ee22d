//! Whom a sender may page.

use std::collections::HashSet;

use super::{Directory, Pager};
use crate::air::page::Address;

/// The pagers that a sender's `to` names, or that are in its groups.
#[derive(Debug)]
pub(crate) struct Reach<'a> {
    directory: &'a Directory,
    names: HashSet<&'a str>,
    numbers: HashSet<Address>,
    /// Its entries that are neither in the directory nor a RIC.
    pub(crate) unknown: Vec<String>,
}

impl Directory {
    pub(crate) fn reach(&self, addresses: &[String]) -> Reach<'_> {
        let (mut names, mut numbers, mut unknown) = (HashSet::new(), HashSet::new(), Vec::new());
        for address in addresses {
            if let Some(members) = self.members(address) {
                names.extend(members.map(|member| &*member.name));
            } else if let Some(pager) = self.pager(address) {
                names.insert(&*pager.name);
            } else if self.protocols.readings(address).count() > 0
                && self.refuse_former(address).is_ok()
            {
                numbers.extend(self.protocols.readings(address));
            } else {
                unknown.push(address.clone());
            }
        }
        Reach {
            directory: self,
            names,
            numbers,
            unknown,
        }
    }
}

impl Reach<'_> {
    pub(crate) fn includes(&self, pager: &Pager) -> bool {
        self.numbers.contains(&pager.address())
            || match self.directory.sharers(pager) {
                Some((_, mut readers)) => readers.all(|reader| self.includes(reader)),
                None => !pager.is_unlisted && self.names.contains(&*pager.name),
            }
    }
}
