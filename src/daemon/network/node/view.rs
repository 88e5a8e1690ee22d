//! What senders and operators are shown: pages' records, and the network's status.

use std::{collections::BTreeSet, time::Duration};

use super::{BEAT, Node, SILENCE, roster::Member, token::TAKEOVER};
use crate::{
    daemon::network::{
        conflicts::{conflicts, differences, too_few_answer},
        layout::{ChannelUse, Name, VERSION},
        ledger::{MAX_BYTES, MAX_PAGES, SharedPage},
        status::{MemberStatus, NetworkStatus, Role, SiteStatus},
    },
    engine::station::{NewPage, PageRecord, Permit},
};

/// Any longer, and a heartbeat's delay cannot explain it.
const MAX_CLOCK_ERROR: Duration = Duration::from_secs(6);

impl Node {
    /// A page's record, or `None` if the network does not have it, or no longer does.
    pub(crate) fn page(&self, id: u64) -> Option<PageRecord> {
        (self.ledger.pages.get(&id)).map(|it| PageRecord::of_sites(&it.page, &it.state))
    }

    /// The pages that have not ended everywhere, and that `wanted` picks.
    pub(crate) fn waiting_pages(&self, wanted: impl Fn(&NewPage) -> bool) -> Vec<PageRecord> {
        let waiting = self.ledger.waiting().filter(|it| wanted(&it.page));
        waiting.filter_map(|it| self.page(it.page.id)).collect()
    }

    pub(crate) fn were_repeats_cancelled(&self, id: u64) -> bool {
        let mut outcomes = self
            .ledger
            .pages
            .get(&id)
            .into_iter()
            .flat_map(|it| it.state.outcomes.values());
        outcomes.any(|it| it.progress.repeats_cancelled)
    }

    pub(crate) fn sites(&self) -> BTreeSet<Name> {
        let of_stations = self.members.keys().map(|(site, _)| site);
        of_stations.chain([&self.profile.site]).cloned().collect()
    }

    /// The sites whose stations all run a release that would leave a FLEX page waiting for ever.
    pub(crate) fn sites_without_flex(&self) -> BTreeSet<Name> {
        let mut sites = self.sites();
        sites.remove(&self.profile.site);
        for ((site, _), member) in &self.members {
            if !member.presence.predates_flex() {
                sites.remove(site);
            }
        }
        sites
    }

    /// Whether it knows the network's sites, and has had a moment to learn of their latest keys.
    pub(crate) fn is_ready(&self) -> bool {
        let is_counted = self.latest_place.is_none() || self.age(self.started) >= 2 * SILENCE;
        is_counted
            && (!self.is_starting() || !self.members.is_empty() && self.age(self.started) >= BEAT)
    }

    /// Why a new page had better go to another station.
    pub(crate) fn refusal(&self) -> Option<String> {
        if self.ledger.fullness() >= 1.0 {
            return Some(format!(
                "the network holds {MAX_PAGES} pages, or {} MiB of them",
                MAX_BYTES >> 20
            ));
        }
        let has_reserve = self.profile.reserved_slots.is_some();
        (self.is_stranded() && !has_reserve).then(|| self.why_cut_off())
    }

    /// It is cut off, and neither it nor a station that it reaches can air in the schedule's slots.
    fn is_stranded(&self) -> bool {
        self.is_isolated() && !self.is_on_air()
    }

    /// Why it cannot tell whether there is such a page.
    pub(crate) fn why_unsure(&self) -> Option<String> {
        (self.is_cut_off() || !self.mirror.is_loaded()).then(|| self.why_cut_off())
    }

    pub(super) fn why_cut_off(&self) -> String {
        let consequence = match (self.profile.reserved_slots, self.profile.peer) {
            _ if !self.is_stranded() && self.sites().len() == 1 => "its site airs on".into(),
            _ if !self.is_stranded() => "its site airs on, but new pages may reach no other site".into(),
            (Some(slots), _) => format!("it airs only in its reserved slots, {slots}"),
            (None, Some(_)) => "it neither airs nor takes pages, as not every station of its site answers".into(),
            (None, None) => "it neither airs nor takes pages, as another station of its site may be on the air. \
                             With listen.peer on each, the site would go on".into(),
        };
        let cause = match (
            self.mirror.version,
            &self.reach.strays[..],
            &self.reach.trouble,
        ) {
            (Some(other), ..) if other != VERSION => {
                format!("etcd holds layout {other}, and this pagerd knows only layout {VERSION}")
            }
            (_, [stray, ..], _) => format!(
                "network.etcd lists separate clusters, as {stray} lacks what another member has"
            ),
            (_, _, Some(error)) => format!("this station is cut off from etcd ({error})"),
            _ => "this station is cut off from etcd".into(),
        };
        format!("{cause}: {consequence}")
    }

    /// The station of this site that may key, if that is this one or one that it hears directly.
    pub(super) fn heard_on_air(&self) -> Option<&Name> {
        let mut peers = self
            .linked_peers()
            .filter(|(name, it)| it.on_air.as_ref() == Some(name));
        (self.is_on_air().then_some(&self.profile.station)).or_else(|| Some(peers.next()?.0))
    }

    /// The station that may key at a site.
    fn active_at(&self, site: &Name) -> Option<&Name> {
        let token = self
            .mirror
            .tokens
            .get(site)
            .filter(|it| !it.value.released && self.age(it.at) < TAKEOVER);
        let mut reporters =
            (self.members.iter()).filter(|((own, _), it)| own == site && self.is_heard(it));
        let reported = match *site == self.profile.site {
            true => self.heard_on_air(),
            false => reporters.find_map(|(_, it)| it.presence.on_air.as_ref()),
        };
        let is_own_lapsed = |name: &&Name| {
            *site == self.profile.site && **name == self.profile.station && self.is_cut_off()
        };
        reported.or(token
            .map(|it| &it.value.station)
            .filter(|name| !is_own_lapsed(name)))
    }

    /// The active station's channels, as it last described them.
    fn active_channels(&self, site: &Name) -> Option<impl Iterator<Item = &ChannelUse>> {
        let member = self
            .members
            .get(&(site.clone(), self.active_at(site)?.clone()))?;
        // Release 0.2 says only that some channel has a fault.
        let is_able = member.presence.switches.is_some() || member.presence.fault.is_none();
        is_able.then(|| member.presence.channels.iter())
    }

    /// A channel that the active station lacks counts too, since that station fails its pages.
    pub(super) fn can_air(&self, site: &Name, channel: &str) -> bool {
        (self.active_channels(site))
            .is_some_and(|mut all| all.all(|it| &*it.name != channel || it.fault.is_none()))
    }

    /// Why this channel of the site airs nothing, in words that any sender may be told.
    pub(crate) fn obstacle(&self, is_asked: impl Fn(usize, &str) -> bool) -> Option<String> {
        let site = &self.profile.site;
        let Some(channels) = self.active_channels(site) else {
            let is_off = !matches!(self.claim.permit, Permit::Reserved(_))
                && self.why_off_the_air().is_some();
            return is_off.then(|| format!("the site {site} is off the air"));
        };
        let mut asked = channels
            .enumerate()
            .filter(|(index, it)| is_asked(*index, &it.name));
        // An inhibit is known here first-hand, and the active station's word of it may be old.
        let is_current = (self.members.values()).all(|it| {
            !self.is_heard(it)
                || it
                    .presence
                    .switches
                    .as_ref()
                    .is_none_or(|it| *it == self.switched)
        });
        asked
            .find_map(|(_, it)| it.obstacle.clone())
            .filter(|_| self.claim.permit == Permit::Standby && is_current)
    }

    fn why_off_the_air(&self) -> Option<String> {
        let site = &self.profile.site;
        if self.is_stranded() {
            return Some(self.why_cut_off());
        }
        if let Some(holder) = self
            .holder_lost_with_etcd()
            .filter(|_| !self.is_cut_off() && self.active_at(site).is_none())
        {
            return Some(format!(
                "etcd has lost its data, and {holder} may be airing without it. \
                 If that is switched off, stop this station and delete its file that ends in -network"
            ));
        }
        // A handover takes a moment.
        let token = self
            .token()
            .filter(|it| self.age(it.at) >= 2 * BEAT && !self.is_cut_off())?;
        let holder = &token.value.station;
        self.active_at(site).is_none().then(|| match self.is_voter(&token.value) {
            true => format!("no station of the site {site} is on the air"),
            false => format!(
                "{holder} was the only station of the site {site} that it knew to be up, and may be airing without etcd. \
                 If it is switched off, delete token/{site} under the prefix in etcd"
            ),
        })
    }

    /// The pages that etcd has had the time to take, and has not.
    fn uncopied_pages(&self) -> impl Iterator<Item = &SharedPage> {
        self.ledger.waiting().filter(|it| {
            self.age(it.arrival) > SILENCE
                && self.age(self.reach.reached_at) > SILENCE
                && !self.is_cut_off()
                && !self.is_copied(it)
                && self.mirror.group_of(it.page.id).is_none()
        })
    }

    fn fault(&self) -> Option<String> {
        let (site, name) = (&self.profile.site, &self.profile.station);
        let is_standby = self.claim.permit == Permit::Standby && !self.is_starting();
        let namesake = self.reach.namesake_at.filter(|&at| self.age(at) < SILENCE);
        let uncopied = is_standby.then(|| self.uncopied_pages().next()).flatten();
        let deaf = self.mates().find(|&(name, mate)| {
            is_standby
                && self.active_at(site) == Some(name)
                && (mate.presence.is_cut_off || self.is_cut_off())
                && (self.peers.get(name)).is_some_and(|peer| peer.is_stuck(self.now.steady))
        });
        let mut channels = self
            .active_channels(site)
            .into_iter()
            .flatten()
            .filter(|_| is_standby);
        let faults = [
            (self.mirror.unreadable.first()).map(|key| format!("the key {key} in etcd cannot be read: mend or delete it")),
            namesake.map(|_| format!("another running station is also called {name}, so both might transmit: give each its own network.station")),
            self.private.first().filter(|_| is_standby).map(|first| format!(
                "{} pages from before [network], the first with the id {first}, cannot air while this station is a standby: \
                 cancel them here, and send them again",
                self.private.len()
            )),
            self.why_off_the_air(),
            uncopied.map(|it| format!("page {} has not reached the active station", it.page.id)),
            deaf.map(|(name, _)| format!("pages do not get through to the active station, {name}")),
            channels.find_map(|it| Some(format!("the active station of the site {site} cannot air the channel {}: {}", it.name, it.fault.as_ref().or(it.silence.as_ref())?))),
        ];
        faults.into_iter().flatten().next()
    }

    fn warnings(&self, sites: &[SiteStatus]) -> Vec<String> {
        let (names, presence) = (self.names(), self.presence());
        // A station that is only remembered has no channels.
        let known = || {
            (self.members.iter().map(|(names, it)| (names, &it.presence)))
                .filter(|it| it.1.run != 0)
        };
        let mut warnings = conflicts((&names, &presence), known());
        warnings.extend(differences((&names, &presence), known()));
        warnings.extend((self.is_cut_off() && !self.is_stranded()).then(|| self.why_cut_off()));
        warnings.extend((self.saving_fault.as_ref()).map(|error| {
            format!("the network's file beside the database cannot be written: {error}")
        }));
        let (answered, listed) = (self.reach.answered, self.profile.etcd_members);
        warnings.extend(
            (answered > 0 && 2 * answered <= listed && !self.is_cut_off())
                .then(|| too_few_answer(answered, listed)),
        );
        let down = sites
            .iter()
            .filter(|it| it.on_air.is_none() && it.name != names.0 && !self.is_cut_off());
        warnings.extend(down.map(|site| format!("the site {} is off the air", site.name)));
        let stuck = (self.uncopied_pages()).find(|it| it.waits_at().any(|site| *site != names.0));
        warnings.extend(stuck.map(|it| {
            format!(
                "etcd has not taken page {}, so it reaches no other site",
                it.page.id
            )
        }));
        let awaited = BTreeSet::from_iter(self.down_since.keys().map(|(site, _)| site.clone()));
        warnings.extend(awaited.difference(&self.sites()).map(|site| {
            format!("pages wait for the site {site}, which has no station: send them again")
        }));
        for ((site, name), member) in self
            .members
            .iter()
            .filter(|(others, _)| **others != names && self.age(self.started) >= SILENCE)
        {
            let error = self
                .now
                .wall
                .duration_since(member.presence.at)
                .unsigned_abs()
                .abs_diff(self.age(member.heard_at));
            let link = self
                .peers
                .get(name)
                .filter(|it| !it.answered_within(SILENCE, self.now.steady));
            warnings.extend(
                match (
                    self.is_heard(member),
                    *site == names.0,
                    link.and_then(|it| it.trouble.as_ref()),
                ) {
                    (false, true, _) => Some(format!("{name}, of the same site, is silent")),
                    (true, true, Some(error)) => {
                        Some(format!("the peer link to {name} is down: {error}"))
                    }
                    (true, ..)
                        if error > MAX_CLOCK_ERROR
                            && member.heard_at > self.reach.reached_at + SILENCE =>
                    {
                        Some(format!(
                            "the clock of {name} is {} s from this one's: run NTP on both",
                            error.as_secs()
                        ))
                    }
                    _ => None,
                },
            );
        }
        warnings
    }

    pub(crate) fn status(&self) -> NetworkStatus {
        let sites: Vec<_> = self.sites().iter().map(|it| self.site_status(it)).collect();
        NetworkStatus {
            site: self.profile.site.clone(),
            station: self.profile.station.clone(),
            connected: self.mirror.is_loaded() && !self.is_cut_off(),
            on_air: self.is_on_air() || matches!(self.claim.permit, Permit::Reserved(_)),
            fault: self.fault(),
            warnings: self.warnings(&sites),
            sites,
        }
    }

    fn site_status(&self, site: &Name) -> SiteStatus {
        let active = self.active_at(site);
        let describe = |(names, member): (&(Name, Name), &Member)| MemberStatus {
            name: names.1.clone(),
            role: match () {
                () if !self.is_heard(member) && *names != self.names() => Role::Silent,
                () if active == Some(&names.1) => Role::Active,
                () => Role::Standby,
            },
            // A station that is cut off could not take over, which is no fault while its site airs.
            fault: (member.presence.fault.clone())
                .filter(|_| !member.presence.is_cut_off || active.is_none())
                .or_else(|| {
                    member
                        .presence
                        .channels
                        .iter()
                        .find_map(|it| it.fault.clone())
                }),
        };
        let can_air =
            (self.active_channels(site)).is_some_and(|mut all| all.any(|it| it.fault.is_none()));
        SiteStatus {
            name: site.clone(),
            on_air: active
                .filter(|_| {
                    can_air || *site == self.profile.site && self.is_on_air() && self.is_cut_off()
                })
                .cloned(),
            waiting: (self
                .ledger
                .waiting()
                .filter(|it| it.waits_at().any(|it| it == site)))
            .count(),
            stations: (self.members.iter().filter(|((own, _), _)| own == site))
                .map(describe)
                .collect(),
        }
    }
}
