//! What senders and operators are shown: pages' records, and the network's status.

use super::{BEAT, Node, SILENCE, token::TAKEOVER};
use crate::{
    daemon::network::{
        conflicts::conflicts,
        layout::{Name, Presence, SHARED_IDS, VERSION},
        mirror::{Seen, SharedPage},
        record::{AtSite, record},
        status::{MemberStatus, NetworkStatus, Role, SiteStatus},
    },
    engine::station::{NewPage, PageRecord, Permit},
};

impl Node {
    /// A page's record, or `None` if the network does not have it, or no longer does.
    pub(crate) fn page(&self, id: u64) -> Option<PageRecord> {
        if let Some(shared) = self.mirror.pages.get(&id) {
            return Some(self.record_of(shared));
        }
        let held = self.local_pages.pages.get(&id)?;
        let here = AtSite {
            site: self.profile.site.clone(),
            station: (held.progress.end.as_ref()).map(|_| self.profile.station.clone()),
            progress: held.progress.clone(),
        };
        Some(record(held.unshared.as_ref()?, &[here]))
    }

    fn record_of(&self, shared: &SharedPage) -> PageRecord {
        // With no standby, nobody can say otherwise, so its senders need not wait for etcd.
        let own = (self.local_pages.pages.get(&shared.page.id))
            .filter(|_| self.claim.is_marked_alone && self.is_cut_off());
        let at_site = |site: &Name| {
            let own =
                own.filter(|held| *site == self.profile.site && held.is_ahead_of(shared, site));
            let (station, progress) = match own {
                Some(held) => (
                    Some(self.profile.station.clone()),
                    held.merged_with(shared, site),
                ),
                None => {
                    let station = shared
                        .outcomes
                        .get(site)
                        .and_then(|it| it.value.station.clone());
                    (station, shared.progress(site))
                }
            };
            AtSite {
                site: site.clone(),
                station,
                progress,
            }
        };
        let mut record = record(
            &shared.page,
            &shared.sites.iter().map(at_site).collect::<Vec<_>>(),
        );
        record.text = record.text.filter(|_| !shared.is_erased);
        record
    }

    /// The pages in etcd that have not ended everywhere, and that `wanted` picks.
    pub(crate) fn waiting_pages(&self, wanted: impl Fn(&NewPage) -> bool) -> Vec<PageRecord> {
        let pages = self.mirror.pages.values();
        let waiting = pages.filter(|shared| wanted(&shared.page) && !shared.is_finished());
        waiting.map(|shared| self.record_of(shared)).collect()
    }

    pub(crate) fn were_repeats_cancelled(&self, id: u64) -> bool {
        let outcomes = self
            .mirror
            .pages
            .get(&id)
            .into_iter()
            .flat_map(|it| it.outcomes.values());
        outcomes
            .into_iter()
            .any(|seen| seen.value.progress.repeats_cancelled)
    }

    /// Another station may have given out this id, and the mirror here may be a moment behind.
    pub(crate) fn may_yet_learn_of(&self, id: u64) -> bool {
        SHARED_IDS.contains(&id) && id > self.mirror.counter.value
    }

    /// Why it cannot tell whether there is such a page.
    pub(crate) fn why_unsure(&self) -> Option<String> {
        (self.is_cut_off() || !self.mirror.is_loaded()).then(|| self.why_cut_off())
    }

    pub(super) fn last_trouble(&self) -> String {
        (self.trouble.as_ref()).map_or_else(String::new, |error| format!(" ({error})"))
    }

    pub(super) fn why_cut_off(&self) -> String {
        let consequence = match self.profile.reserved_slots {
            _ if self.claim.is_marked_alone => "as its site's only station it airs on, but new pages reach no other site".into(),
            Some(slots) => format!("it airs only in its reserved slots, {slots}, and new pages reach no other site"),
            None => "it neither airs nor takes pages, as another station of its site may be on the air. \
                     network.reserved_slots would let it go on".into(),
        };
        let cause = self
            .version_fault()
            .unwrap_or_else(|| format!("this station is cut off from etcd{}", self.last_trouble()));
        format!("{cause}: {consequence}")
    }

    fn version_fault(&self) -> Option<String> {
        let other = self.mirror.version.filter(|&version| version != VERSION)?;
        Some(format!(
            "etcd holds layout {other}, and this pagerd knows only layout {VERSION}"
        ))
    }

    pub(super) fn layout_fault(&self) -> Option<String> {
        let unreadable = |key| format!("the key {key} in etcd cannot be read: mend or delete it");
        self.version_fault()
            .or_else(|| self.mirror.unreadable.first().map(unreadable))
    }

    fn own_fault(&self) -> Option<String> {
        let (name, private) = (&self.profile.station, &self.local_pages.private);
        if self.namesake_at.is_some_and(|at| self.age(at) < SILENCE) {
            return Some(format!(
                "another running station is also called {name}, so both might transmit: give each its own network.station"
            ));
        }
        let is_standby = self.token().is_some_and(|it| it.value.station != *name);
        let first = private.first().filter(|_| is_standby)?;
        Some(format!(
            "{} pages from before [network], the first with the id {first}, cannot air while this station is a standby: \
             cancel them here, and send them again",
            private.len()
        ))
    }

    /// The names of those other stations that go on airing when they are out of reach.
    pub(super) fn unaided_stations(
        &self,
        is_wanted: impl Fn(&Name, &Seen<Presence>) -> bool,
    ) -> Option<String> {
        let unaided = self.mirror.stations.iter().filter(|((site, name), seen)| {
            let token = self.mirror.tokens.get(site).map(|it| &it.value);
            let is_alone = token.is_some_and(|it| it.alone && !it.released && it.station == *name);
            is_wanted(site, seen)
                && seen.value.run != self.run
                && (is_alone || seen.value.reserved_slots.is_some())
        });
        let names = unaided.map(|((_, name), _)| name.to_string());
        names.reduce(|all, next| format!("{all}, {next}"))
    }

    /// Whether the node has neither read etcd yet nor given up on that.
    pub(crate) fn is_starting(&self) -> bool {
        !self.mirror.is_loaded() && !self.is_cut_off()
    }

    fn site_fault(&self) -> Option<String> {
        let (site, token) = (&self.profile.site, &self.token()?.value);
        if self.age(*self.up_at.get(site)?) < 2 * BEAT {
            return None;
        }
        let holder = &token.station;
        Some(match &token.fault {
            _ if token.alone && *holder != self.profile.station => format!(
                "{holder} was the only station of the site {site}, and may be airing cut off from etcd. \
                 If it is switched off, delete token/{site} under the prefix in etcd"
            ),
            Some(fault) => format!("no station of the site {site} can air; {holder} says: {fault}"),
            None => format!("no station of the site {site} is on the air"),
        })
    }

    /// Why this station's site airs nothing, in words that any sender may be told.
    pub(crate) fn obstacle(&self) -> Option<String> {
        let is_off_the_air = !self.is_cut_off() && self.site_fault().is_some();
        is_off_the_air.then(|| format!("the site {} is off the air", self.profile.site))
    }

    pub(crate) fn status(&self) -> NetworkStatus {
        let sites: Vec<_> = self
            .mirror
            .sites()
            .iter()
            .map(|site| self.site_status(site))
            .collect();
        let key = (self.profile.site.clone(), self.profile.station.clone());
        let others = (self.mirror.stations.iter()).map(|(key, seen)| (key, &seen.value));
        let mut warnings = conflicts(
            (&key, &self.profile.presence(self.now.wall, self.run)),
            others,
        );
        let fault = if !self.is_cut_off() {
            let down = sites
                .iter()
                .filter(|it| it.on_air.is_none() && it.name != self.profile.site);
            warnings.extend(down.map(|site| format!("the site {} is off the air", site.name)));
            (self.layout_fault().or_else(|| self.own_fault())).or_else(|| self.site_fault())
        } else if self.can_air_unaided() {
            warnings.insert(0, self.why_cut_off());
            None
        } else {
            Some(self.why_cut_off())
        };
        NetworkStatus {
            site: key.0,
            station: key.1,
            connected: self.mirror.is_loaded() && !self.is_cut_off(),
            on_air: self.claim.permit != Permit::Withheld,
            fault,
            warnings,
            sites,
        }
    }

    fn site_status(&self, site: &Name) -> SiteStatus {
        let token = self.mirror.tokens.get(site);
        let token = token.filter(|seen| !seen.value.released && self.age(seen.at) < TAKEOVER);
        let stations = self
            .mirror
            .stations
            .iter()
            .filter(|((own, _), _)| own == site);
        let stations = stations.map(|((_, name), seen)| MemberStatus {
            name: name.clone(),
            role: match token {
                _ if self.age(seen.at) >= SILENCE => Role::Silent,
                Some(token) if token.value.run == seen.value.run => Role::Active,
                _ => Role::Standby,
            },
            fault: seen.value.fault.clone(),
        });
        let is_unaided = *site == self.profile.site && self.is_cut_off() && self.can_air_unaided();
        SiteStatus {
            name: site.clone(),
            on_air: (self
                .on_air_at(site)
                .or(is_unaided.then_some(&self.profile.station)))
            .cloned(),
            waiting: self.mirror.waiting_at(site),
            stations: stations.collect(),
        }
    }
}
