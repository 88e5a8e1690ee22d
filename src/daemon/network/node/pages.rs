//! Takes in what is learnt of a page, from wherever it comes, and passes it on to all the others:
//! the station, etcd and the peers.

use std::{ops::RangeInclusive, time::Duration};

use super::{Node, Output, roster::GONE};
use crate::{
    daemon::network::{layout::Name, ledger::SharedPage},
    engine::station::{
        NETWORK_IDS, NewPage, Notice, Order, Outcome, Progress, Replica, Report, SharedState,
        arrival_order, place_of,
    },
};

/// Pages handed to the station in one poll, so that a long queue does not hold up the token.
const MAX_REPLICAS: usize = 500;
/// A peer that reaches etcd gets this long to copy its own news there.
const PEER_COPIES_WITHIN: Duration = Duration::from_secs(2);

#[derive(Debug, Clone, PartialEq)]
pub(super) enum Source {
    /// This station's own news, or what it worked out.
    Here,
    Disk,
    Listing,
    Watch,
    Peer {
        name: Name,
        is_cut_off: bool,
    },
}

impl Node {
    pub(super) fn recall(&mut self, pages: Vec<(NewPage, SharedState)>) {
        for (page, state) in pages {
            let id = page.id;
            if NETWORK_IDS.contains(&id) {
                self.take_page(page, Duration::ZERO..=Duration::MAX, &Source::Disk);
                self.merge(id, &state, &Source::Disk);
            } else if state.outcomes.values().all(|it| it.progress.left > 0) {
                self.private.insert(id);
            }
        }
        // The disk has them, unless a crash came between a page's end and the erasing of its text.
        let needs_nothing = |it: &SharedPage| {
            it.is_finished() && !self.profile.erase_text && it.page.symbols.is_empty()
        };
        (self.for_station).retain(|(_, id)| !needs_nothing(&self.ledger.pages[id]));
    }

    pub(super) fn take_report(&mut self, report: Report) {
        let site = self.profile.site.clone();
        let (id, progress) = match report {
            Report::Accepted(page) => {
                return self.take_page(*page, Duration::ZERO..=Duration::MAX, &Source::Here);
            }
            Report::Readdressed(id, address) => return self.ledger.readdress(id, &address),
            Report::Progress(id, mut progress) => {
                let page = self.ledger.pages.get(&id).map(|it| &it.page);
                if let Some((end, page)) = progress.end.as_mut().zip(page) {
                    end.recipient =
                        Some(page.addressee.recipient(page.address, page.function).into());
                }
                (id, Some(progress))
            }
            Report::Cut(id) => (id, None),
            Report::Heard(id, hearing) => {
                let mut progress = self.ledger.pages.get(&id).map(|it| it.progress(&site));
                if let Some(end) = progress.as_mut().and_then(|it| it.end.as_mut()) {
                    end.hearing = Some(hearing);
                }
                (id, progress)
            }
        };
        if let Some(progress) = progress {
            if progress.left == 0 {
                self.private.remove(&id);
            }
            let (station, at) = (Some(self.profile.station.clone()), self.now.wall);
            let outcome = Outcome {
                progress,
                station,
                at,
            };
            self.merge(id, &SharedState::at(site, outcome), &Source::Here);
        }
        // The station follows no other's word of a page while that is on the air.
        self.for_station.insert(arrival_order(id));
    }

    /// The clocks give the page's age, within the bounds that hold even if one of them is wrong.
    pub(super) fn take_page(
        &mut self,
        page: NewPage,
        ages: RangeInclusive<Duration>,
        source: &Source,
    ) {
        let by_clocks = Duration::try_from(self.now.wall.duration_since(page.arrived_at));
        let (id, age) = (
            page.id,
            by_clocks
                .unwrap_or_default()
                .clamp(*ages.start(), *ages.end()),
        );
        let is_on_disk = matches!(source, Source::Here | Source::Disk);
        if age >= GONE && !is_on_disk && !self.ledger.pages.contains_key(&id) {
            self.unchecked.insert(id, false);
        }
        // A station with a new disk must not give out its old ids again.
        self.latest_place = (self.latest_place).max((!is_on_disk).then(|| place_of(id)));
        if self.ledger.insert(page, self.now.steady - age, is_on_disk) {
            self.spread(id, source);
        }
    }

    pub(super) fn merge(&mut self, id: u64, news: &SharedState, source: &Source) {
        let Some(shared) = self.ledger.pages.get_mut(&id) else {
            return;
        };
        let is_given_up = |site: &&Name| {
            news.outcomes
                .get(*site)
                .is_some_and(|it| it.station.is_none())
        };
        let given_up: Vec<_> = shared.waits_at().filter(is_given_up).cloned().collect();
        let (address, priority) = (shared.page.address, shared.page.priority);
        if shared.state.merge(news) {
            self.spread(id, source);
        }
        // No station's own log has such an end, so each reports it.
        for site in given_up
            .iter()
            .filter(|_| !matches!(source, Source::Disk | Source::Listing))
        {
            self.log(Notice::Error(format!(
                "page {id} is given up at the site {site}, which is off the air"
            )));
            self.order(Order::WarnOfLoss(id, address, priority));
        }
    }

    /// Has all but `source` told of a page that has changed.
    fn spread(&mut self, id: u64, source: &Source) {
        let Some(shared) = self.ledger.pages.get_mut(&id) else {
            return;
        };
        if shared.is_finished() {
            self.ledger.unfinished.remove(&id);
            if self.profile.erase_text {
                (shared.page.text, shared.page.symbols) = Default::default();
            }
        } else {
            self.ledger.unfinished.insert(id);
        }
        let (need, now) = (shared.need(), self.now.steady);
        match source {
            Source::Disk | Source::Listing | Source::Watch => {}
            Source::Peer {
                is_cut_off: false, ..
            } => self.for_etcd.add(id, need, now + PEER_COPIES_WITHIN),
            Source::Here | Source::Peer { .. } => self.for_etcd.add(id, need, now),
        }
        for (name, peer) in &mut self.peers {
            let is_known_there = match source {
                Source::Peer { name: sender, .. } => sender == name,
                // A listing has mostly pages that have ended. Those that wait are passed on after it.
                _ => *source == Source::Listing && !shared.is_on_disk,
            };
            if !is_known_there {
                peer.add(id, need, now);
            }
        }
        self.for_station.insert(arrival_order(id));
        // A twin ends as its original does, and a cancellation of either holds for both.
        let (twins, original) = (shared.twins.clone(), shared.original);
        let cancellation = SharedState {
            cancel_asked: shared.state.cancel_asked,
            ..SharedState::default()
        };
        original.inspect(|&original| self.merge(original, &cancellation, &Source::Here));
        for (from, to) in (twins.into_iter().map(|twin| (id, twin))).chain(original.zip(Some(id))) {
            if let Some(state) = self.ledger.pages.get(&from).map(|it| it.state.clone()) {
                self.merge(to, &state, &Source::Here);
            }
        }
    }

    pub(super) fn renew_keys(&mut self, ids: Vec<u64>) {
        let news = SharedState {
            key_renewed_at: Some(self.now.wall),
            ..SharedState::default()
        };
        ids.into_iter()
            .for_each(|id| self.merge(id, &news, &Source::Here));
    }

    pub(super) fn take_recalled(&mut self, ids: &[u64], found: Vec<(NewPage, SharedState)>) {
        for (page, state) in found {
            self.merge(page.id, &state, &Source::Here);
        }
        for &id in ids {
            self.unchecked.remove(&id);
            self.for_station.insert(arrival_order(id));
        }
    }

    /// Call it after a long absence. A page that etcd no longer has may have ended meanwhile.
    pub(super) fn abandon_old_pages(&mut self) {
        let lost = self.ledger.waiting().filter(|it| self.is_stale(it));
        let lost = lost.map(|it| (it.page.id, it.page.address, it.page.priority));
        for (id, address, priority) in Vec::from_iter(lost) {
            let twins = self.ledger.remove(id);
            self.for_station
                .extend(twins.into_iter().map(arrival_order));
            self.order(Order::Abandon(id));
            self.order(Order::WarnOfLoss(id, address, priority));
        }
    }

    /// Whether etcd could have had the page, and have deleted it since.
    pub(super) fn is_stale(&self, shared: &SharedPage) -> bool {
        let (page, keep_for) = (&shared.page, self.profile.keep_for);
        let is_still_wanted = (page.fingerprint.not_before).is_some_and(|due| {
            self.now.wall.duration_since(due).as_secs_f64() < keep_for.as_secs_f64()
        });
        let was_never_copied = (self.memory.uncopied_since).is_some_and(|it| page.arrived_at >= it);
        self.age(shared.arrival) > keep_for
            && self.mirror.group_of(page.id).is_none()
            && !(is_still_wanted && was_never_copied)
    }

    pub(super) fn pass_on_pages(&mut self) {
        (self.latest_place.take()).inspect(|&place| self.order(Order::CountFrom(place)));
        let unasked = self
            .unchecked
            .iter_mut()
            .filter_map(|(&id, is_asked)| (!std::mem::replace(is_asked, true)).then_some(id));
        let unasked: Vec<_> = unasked.collect();
        self.outputs
            .extend((!unasked.is_empty()).then_some(Output::LookUp(unasked)));
        for _ in 0..MAX_REPLICAS {
            let Some((_, id)) = self.for_station.pop_first() else {
                return;
            };
            let shared = self
                .ledger
                .pages
                .get_mut(&id)
                .filter(|_| !self.unchecked.contains_key(&id));
            if let Some(replica) = shared.map(|shared| replica(shared, &self.profile.site)) {
                self.order(Order::Follow(replica.into()));
                self.outputs.push(Output::Changed(id));
            }
        }
    }

    /// Whether the station has yet to be told of a change. A sender that heard of a page's end
    /// first could send it again, and be told that it still waits.
    pub(crate) fn is_passing_on(&self, id: u64) -> bool {
        self.for_station.contains(&arrival_order(id))
    }

    /// Whether the station may still have a page waiting that has ended elsewhere.
    pub(super) fn station_is_behind(&self) -> bool {
        let mut changed = self
            .for_station
            .iter()
            .filter_map(|(_, id)| self.ledger.pages.get(id));
        changed.any(|it| it.is_on_disk && it.state != SharedState::default())
    }
}

fn replica(shared: &mut SharedPage, site: &Name) -> Replica {
    let is_for_here = shared.page.sites.contains(site);
    let progress = if is_for_here {
        shared.progress(site)
    } else {
        // The record of a page for other sites has the worst of their ends, once all have one.
        let each = shared.page.sites.iter().map(|site| shared.progress(site));
        match each
            .min_by_key(|it| it.state().rank())
            .filter(|it| it.end.is_some())
        {
            Some(worst) => Progress { left: 0, ..worst },
            None => shared.progress(site),
        }
    };
    let is_new = !std::mem::replace(&mut shared.is_on_disk, true);
    let was_left = std::mem::replace(&mut shared.was_left_to_original, shared.original.is_some());
    let needs_content = is_new
        || was_left && shared.original.is_none()
        || progress.end.is_some() && progress.left > 0;
    Replica {
        id: shared.page.id,
        state: shared.state.clone(),
        is_finished: shared.is_finished(),
        airs_here: is_for_here && shared.original.is_none(),
        is_new,
        arrival: shared.arrival,
        content: needs_content.then(|| shared.page.clone().into()),
        progress,
    }
}
