//! Which pages each call made, so that a reset cancels no other call's.
//!
//! The pages themselves cannot say: a tone-only pager gets no text, two long texts may share a
//! part, and a group's page looks like one to its member.

use std::{
    collections::{HashSet, VecDeque},
    hash::{BuildHasher, RandomState},
};

use crate::{
    air::page::Request,
    daemon::{access::Sender, directory::Directory, rejection::Rejection},
};

/// Past this many pages the oldest is forgotten, and is then reset as if it were from before a restart.
const MAX_PAGES: usize = 50_000;

/// A panel's call, identified by hashes of its address and its text.
#[derive(Debug, Clone, Copy)]
pub(super) struct Call {
    /// A hash of the sender and the pagers, so that a name, a short id and a RIC count as one.
    address: u64,
    text: Option<u64>,
}

/// The ids of recent pages, each with the call that made it.
#[derive(Debug, Default)]
pub(super) struct Calls {
    hashes: RandomState,
    pages: VecDeque<(Call, u64)>,
}

impl Calls {
    pub(super) fn identify(
        &self,
        sender: &Sender,
        request: &Request,
        directory: &Directory,
    ) -> Result<Call, Rejection> {
        let address = request.to.as_deref().unwrap_or_default();
        let pagers = directory.find(address)?;
        let pagers = (pagers.iter()).map(|pager| (&pager.name, pager.function.map(|it| it.get())));
        let address = match directory.group_key(address) {
            // A group is hashed by its name, since a reload may change its members.
            Some(group) => self.hashes.hash_one((&sender.name, group)),
            None => self
                .hashes
                .hash_one((&sender.name, pagers.collect::<Vec<_>>())),
        };
        Ok(Call {
            address,
            text: request.text.as_ref().map(|text| self.hashes.hash_one(text)),
        })
    }

    pub(super) fn add(&mut self, call: Call, ids: &[u64]) {
        let surplus = (self.pages.len() + ids.len()).saturating_sub(MAX_PAGES);
        self.pages.drain(..surplus.min(self.pages.len()));
        self.pages.extend(ids.iter().map(|&id| (call, id)));
    }

    /// Every page whose call is still known.
    pub(super) fn known_pages(&self) -> HashSet<u64> {
        self.pages.iter().map(|&(_, id)| id).collect()
    }

    /// A reset with no text is for every call to its address.
    pub(super) fn pages_of(&self, reset: Call) -> HashSet<u64> {
        let is_meant = |call: &Call| {
            call.address == reset.address && (reset.text.is_none() || call.text == reset.text)
        };
        let meant = self.pages.iter().filter(|(call, _)| is_meant(call));
        meant.map(|&(_, id)| id).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::daemon::protocols::testing::rules;

    #[test]
    fn a_reset_finds_only_its_own_senders_calls_to_its_own_address() {
        let config = "[directory]\npagers.anna = { ric = 8, id = '1', type = 'tone' }\ngroups.crash = ['anna']";
        let (directory, mut calls) = (rules(config).directory(), Calls::default());
        let call = |calls: &Calls, sender, to: &str, text: Option<&str>| {
            let request = Request {
                to: Some(to.into()),
                text: text.map(Into::into),
                ..Request::default()
            };
            calls
                .identify(&Sender::trusted(sender), &request, &directory)
                .unwrap()
        };
        let made = [
            ("a", "anna", "Bed 4"),
            ("a", "anna", "Bed 7"),
            ("a", "crash", "Bed 4"),
            ("b", "anna", "Bed 4"),
        ];
        for ((sender, to, text), id) in made.into_iter().zip(1..) {
            calls.add(call(&calls, sender, to, Some(text)), &[id]);
        }
        let reset = |to, text| calls.pages_of(call(&calls, "a", to, text));
        assert_eq!(reset("001", Some("Bed 4")), [1].into());
        assert_eq!(reset("8", None), [1, 2].into());
        assert_eq!(reset("crash", None), [3].into());
        let reloaded =
            rules(&config.replace("['anna']", "['anna', 'bo']\npagers.bo.ric = 9")).directory();
        let crash = Request {
            to: Some("Crash".into()),
            ..Request::default()
        };
        let same = calls.identify(&Sender::trusted("a"), &crash, &reloaded);
        assert_eq!(calls.pages_of(same.unwrap()), [3].into());
        assert!(reset("anna", Some("Bed")).is_empty());
    }
}
