//! Every page of the network that waits or has lately ended, as far as this station knows.

use std::{
    collections::{BTreeMap, BTreeSet, HashMap},
    time::Duration,
};

use super::{layout::Name, outbox::Need};
use crate::{
    air::page::{Address, Function, Priority},
    engine::{
        schedule::Time,
        station::{ID_BLOCK, NewAddress, NewPage, Progress, SharedState},
    },
};

/// The limits on the pages that are kept, ended or not. Past half of either, ended ones go early.
pub(super) const MAX_PAGES: usize = 200_000;
pub(super) const MAX_BYTES: usize = 256 << 20;
/// One page that two stations took under one key within this time airs once. It covers a sender
/// that sends to both at once, or to the second after the first has not answered.
const TWIN_WINDOW: Duration = Duration::from_secs(15);

#[derive(Debug)]
pub(super) struct SharedPage {
    pub(super) page: NewPage,
    /// When it reached the network, on this station's steady clock.
    pub(super) arrival: Time,
    pub(super) state: SharedState,
    /// What etcd has of `state`, and the revision of each site's outcome.
    pub(super) stored: SharedState,
    pub(super) revisions: BTreeMap<Name, u64>,
    pub(super) is_on_disk: bool,
    /// The same page from another station, which was here first. This one ends as that one does.
    pub(super) original: Option<u64>,
    pub(super) twins: Vec<u64>,
    /// The station has been told to leave it to its original.
    pub(super) was_left_to_original: bool,
}

impl SharedPage {
    pub(super) fn progress(&self, site: &str) -> Progress {
        let outcome = self.state.outcomes.get(site).map(|it| it.progress.clone());
        outcome.unwrap_or_else(|| Progress::waiting(self.page.fingerprint.repeats))
    }

    /// The sites at which it has an airing to come.
    pub(super) fn waits_at(&self) -> impl Iterator<Item = &Name> {
        let outcomes = &self.state.outcomes;
        (self.page.sites.iter())
            .filter(|&site| outcomes.get(site).is_none_or(|it| it.progress.left > 0))
    }

    pub(super) fn is_finished(&self) -> bool {
        self.waits_at().next().is_none()
    }

    pub(super) fn need(&self) -> Need {
        match self.page.priority {
            Priority::Urgent if self.state.outcomes.is_empty() => Need::UrgentPage,
            _ if self.state == SharedState::default() => Need::Page,
            _ => Need::Update,
        }
    }

    /// About what it takes as JSON.
    pub(super) fn bytes(&self) -> usize {
        900 + 15 * self.page.words as usize + 300 * self.page.sites.len()
    }

    fn is_twin_of(&self, page: &NewPage) -> bool {
        let own = &self.page;
        let mut outcomes = self.state.outcomes.values();
        own.id / ID_BLOCK != page.id / ID_BLOCK
            && (&own.fingerprint, &own.sites, own.function)
                == (&page.fingerprint, &page.sites, page.function)
            && (own.arrived_at.duration_since(page.arrived_at)).unsigned_abs() <= TWIN_WINDOW
            // After a page that could not air, a resend must get its chance.
            && !outcomes.any(|it| it.progress.state().has_missed())
    }
}

#[derive(Debug, Default)]
pub(super) struct Ledger {
    pub(super) pages: BTreeMap<u64, SharedPage>,
    pub(super) unfinished: BTreeSet<u64>,
    pub(super) bytes: usize,
    /// The last page under each key, by sender and address.
    keys: HashMap<KeyName, u64>,
}

type KeyName = (Option<Name>, String, (Address, Function));

fn key_name(page: &NewPage) -> Option<KeyName> {
    let address = page.addressee.key_address(page.address, page.function);
    Some((page.sender.clone(), page.key.clone()?, address))
}

impl Ledger {
    /// Takes in a page that is new here, or what another copy of it adds. Says whether it was new.
    pub(super) fn insert(&mut self, page: NewPage, arrival: Time, is_on_disk: bool) -> bool {
        let id = page.id;
        if let Some(known) = self.pages.get_mut(&id) {
            // A row from release 0.2 has no sites but its own.
            let is_fuller = page.sites.len() > known.page.sites.len();
            if is_fuller {
                self.bytes -= known.bytes();
                known.page = page;
                self.bytes += known.bytes();
            }
            return is_fuller;
        }
        let earlier = key_name(&page).and_then(|name| self.keys.insert(name, id));
        let first = earlier.and_then(|id| Some(self.pages.get(&id)?.original.unwrap_or(id)));
        let original = first.and_then(|id| self.pages.get_mut(&id));
        let original = original.filter(|it| it.is_twin_of(&page)).map(|original| {
            original.twins.push(id);
            original.page.id
        });
        let shared = SharedPage {
            page,
            arrival,
            state: SharedState::default(),
            revisions: BTreeMap::new(),
            stored: SharedState::default(),
            is_on_disk,
            original,
            twins: Vec::new(),
            was_left_to_original: false,
        };
        self.bytes += shared.bytes();
        self.pages.insert(id, shared);
        true
    }

    /// Gives its twins, which now stand by themselves.
    pub(super) fn remove(&mut self, id: u64) -> Vec<u64> {
        self.uncount(id);
        self.unfinished.remove(&id);
        let twins = self.pages.remove(&id).map_or_else(Vec::new, |it| it.twins);
        for twin in &twins {
            (self.pages.entry(*twin)).and_modify(|it| it.original = None);
        }
        twins
    }

    /// Changes this station's copy alone.
    pub(super) fn readdress(&mut self, id: u64, address: &NewAddress) {
        self.uncount(id);
        if let Some(shared) = self.pages.get_mut(&id) {
            address.apply_to(&mut shared.page);
            self.bytes += shared.bytes();
        }
    }

    /// Forgets the page's size and key.
    fn uncount(&mut self, id: u64) {
        let Some(shared @ SharedPage { page, .. }) = self.pages.get(&id) else {
            return;
        };
        self.bytes -= shared.bytes();
        if let Some(name) = key_name(page)
            && self.keys.get(&name) == Some(&id)
        {
            self.keys.remove(&name);
        }
    }

    /// How full it is, from 0 to 1.
    pub(super) fn fullness(&self) -> f64 {
        (self.pages.len() as f64 / MAX_PAGES as f64).max(self.bytes as f64 / MAX_BYTES as f64)
    }

    pub(super) fn waiting(&self) -> impl Iterator<Item = &SharedPage> {
        self.unfinished.iter().map(|id| &self.pages[id])
    }
}
