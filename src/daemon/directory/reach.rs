//! Whom a sender may page.

use std::collections::HashSet;

use super::{Directory, Pager};
use crate::air::page::Ric;

/// The pagers that a sender's `to` names, or that are in its groups.
#[derive(Debug)]
pub(crate) struct Reach<'a> {
    directory: &'a Directory,
    names: HashSet<&'a str>,
    rics: HashSet<Ric>,
    /// Its entries that are neither in the directory nor a RIC.
    pub(crate) unknown: Vec<String>,
}

impl Directory {
    pub(crate) fn reach(&self, addresses: &[String]) -> Reach<'_> {
        let (mut names, mut rics, mut unknown) = (HashSet::new(), HashSet::new(), Vec::new());
        for address in addresses {
            if let Some(members) = self.members(address) {
                names.extend(members.map(|member| &*member.name));
            } else if let Some(pager) = self.pager(address) {
                names.insert(&*pager.name);
            } else if let (Ok(ric), Ok(())) = (address.parse(), self.refuse_former(address)) {
                rics.insert(ric);
            } else {
                unknown.push(address.clone());
            }
        }
        Reach {
            directory: self,
            names,
            rics,
            unknown,
        }
    }
}

impl Reach<'_> {
    pub(crate) fn includes(&self, pager: &Pager) -> bool {
        self.rics.contains(&pager.ric())
            || match self.directory.sharers(pager) {
                Some((_, mut readers)) => readers.all(|reader| self.includes(reader)),
                None => !pager.is_unlisted && self.names.contains(&*pager.name),
            }
    }
}
