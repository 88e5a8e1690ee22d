//! Which stations there are, and whether this one is in touch with etcd.

use std::{collections::BTreeMap, mem, time::Duration};

use super::{BEAT, Node, Output, SILENCE, TxnKind};
use crate::{
    daemon::network::{
        layout::{ChannelUse, Key, Name, PeerAddress, Presence, Token, VERSION},
        memory::Memory,
        transaction::{Entry, Transaction},
    },
    engine::{schedule::Time, station::Notice},
};

/// With a slower etcd, a permit would end before the next had come.
const MAX_ROUND_TRIP: Duration = Duration::from_millis(2400);
/// A station that is silent for so long, while etcd works, has gone.
pub(super) const GONE: Duration = Duration::from_secs(10);
const PROBE_EVERY: Duration = Duration::from_secs(3);

/// A station, as it was last heard of through etcd or the peer link.
#[derive(Debug)]
pub(super) struct Member {
    pub(super) presence: Presence,
    pub(super) heard_at: Time,
    /// That of its key in etcd, or 0 if it has none.
    pub(super) revision: u64,
}

impl Member {
    pub(super) fn remembered(memory: &Memory, now: Time) -> BTreeMap<(Name, Name), Self> {
        let each = memory.stations.iter().cloned();
        let member = |(names, peer, reserved_slots)| {
            let presence = Presence {
                peer,
                reserved_slots,
                ..Presence::default()
            };
            let (heard_at, revision) = (now - GONE, 0);
            (
                names,
                Self {
                    presence,
                    heard_at,
                    revision,
                },
            )
        };
        each.map(member).collect()
    }
}

/// How well this station reaches etcd.
#[derive(Debug, Default)]
pub(super) struct Reach {
    /// When the last presence that came back in time was sent, or else the start.
    pub(super) heard_at: Time,
    /// `sent` of the last presence that came back since the listing.
    pub(super) echo: Option<Duration>,
    /// When that came back, however late.
    echoed_at: Time,
    /// Since when they have come back with no break, so that a silent station is truly silent.
    pub(super) echoing_since: Time,
    next_presence: Time,
    pub(super) was_cut_off: bool,
    /// When this station last ceased to be cut off, or listed etcd anew.
    pub(super) reached_at: Time,
    /// The last error from etcd.
    pub(super) trouble: Option<String>,
    /// When another process last wrote this station's presence.
    pub(super) namesake_at: Option<Time>,
    /// The echo that the probe under way must find at every member.
    probing: Option<Duration>,
    next_probe: Time,
    pub(super) is_probed: bool,
    /// How many members answered the last probe.
    pub(super) answered: usize,
    /// The members that lacked what was written through another.
    pub(super) strays: Vec<String>,
    /// One of those gives the site's token to a station whose name comes before this one's.
    pub(super) has_rival: bool,
}

impl Reach {
    pub(super) fn new(now: Time) -> Self {
        Self {
            heard_at: now,
            ..Self::default()
        }
    }

    pub(super) fn start_afresh(&mut self, now: Time) {
        (self.echo, self.probing, self.is_probed) = (None, None, false);
        (self.reached_at, self.next_presence, self.next_probe) = (now, now, now);
    }

    pub(super) fn write_presence_soon(&mut self) {
        self.next_presence = Time::ZERO;
    }
}

impl Node {
    pub(super) fn names(&self) -> (Name, Name) {
        (self.profile.site.clone(), self.profile.station.clone())
    }

    /// The other stations of this site.
    pub(super) fn mates(&self) -> impl Iterator<Item = (&Name, &Member)> {
        let others = (self.members.iter()).filter(|((site, name), _)| {
            *site == self.profile.site && *name != self.profile.station
        });
        others.map(|((_, name), member)| (name, member))
    }

    pub(super) fn is_heard(&self, member: &Member) -> bool {
        self.age(member.heard_at) < SILENCE
    }

    pub(super) fn is_cut_off(&self) -> bool {
        self.age(self.reach.heard_at) >= SILENCE || !self.reach.strays.is_empty()
    }

    /// An etcd that is too slow to renew a permit can still change a linked site's holder or voters.
    pub(super) fn can_change_token(&self) -> bool {
        let is_slow = self.reach.echo.is_some() && self.age(self.reach.echoed_at) < SILENCE;
        self.mirror.is_loaded() && !self.is_cut_off()
            || is_slow && self.profile.peer.is_some() && self.reach.strays.is_empty()
    }

    /// Whether the node has neither caught up with the others yet, nor given up on that.
    pub(crate) fn is_starting(&self) -> bool {
        let by_link = !self.peers.is_empty() && self.peers.values().all(|it| it.has_told_all);
        !self.mirror.is_loaded() && !by_link && self.age(self.started) < SILENCE
    }

    /// Takes in a presence. `revision` is that of its key, if it came from etcd.
    pub(super) fn meet(&mut self, names: (Name, Name), presence: Presence, revision: Option<u64>) {
        let now = self.now.steady;
        if names == self.names() && presence.run == self.run {
            let sent = Time::ZERO + presence.sent;
            if self.reach.echo.is_none() || self.age(self.reach.echoed_at) >= SILENCE {
                self.reach.echoing_since = now;
            }
            (self.reach.echo, self.reach.echoed_at) = (Some(presence.sent), now);
            match self.age(sent) {
                trip if trip <= MAX_ROUND_TRIP => self.reach.heard_at = sent,
                trip => self.reach.trouble = Some(format!("a write took {trip:.1?}")),
            }
        } else if names == self.names() && self.reach.echo.is_some() {
            self.reach.namesake_at = Some(now);
        }
        if let Some(switches) = &presence.switches {
            self.memory.switches.merge(switches);
        }
        let member = self.members.entry(names).or_insert_with(|| Member {
            presence: Presence::default(),
            heard_at: now,
            revision: 0,
        });
        member.revision = revision.unwrap_or(member.revision);
        // The same presence may come late by its second path.
        let is_later = member.presence.sent < presence.sent || presence.sent.is_zero();
        if member.presence.run != presence.run || is_later {
            (member.presence, member.heard_at) = (presence, now);
        }
        self.follow_roster();
    }

    /// Call it when a member may have come, gone or changed.
    pub(super) fn follow_roster(&mut self) {
        let stations = self.members.iter().map(|(names, Member { presence, .. })| {
            (
                names.clone(),
                presence.peer.clone(),
                presence.reserved_slots,
            )
        });
        self.memory.stations = stations.collect();
        self.follow_peers();
    }

    pub(super) fn note_reach(&mut self) {
        let (is_cut_off, now) = (self.is_cut_off(), self.now.steady);
        if mem::replace(&mut self.reach.was_cut_off, is_cut_off) != is_cut_off {
            self.down_since.clear();
            if !is_cut_off {
                (self.reach.trouble, self.reach.reached_at) = (None, now);
                self.log(Notice::Info("etcd is in reach again".into()));
            }
        }
        // After a wipe of etcd, the others get this long to write themselves in again.
        if !is_cut_off && self.mirror.is_loaded() && self.age(self.reach.reached_at) >= GONE {
            let count = self.members.len();
            (self.members).retain(|_, it| it.revision > 0 || now.since(it.heard_at) < GONE);
            if self.members.len() < count {
                self.follow_roster();
            }
        }
        self.reach.is_probed |= self.profile.etcd_members == 1;
        let is_due = self.profile.etcd_members > 1 && now >= self.reach.next_probe;
        if is_due && self.reach.probing.is_none() && self.reach.echo.is_some() {
            self.reach.probing = self.reach.echo;
            let (site, station) = self.names();
            let keys = [Key::Station(site.clone(), station), Key::Token(site)];
            (self.outputs).push(Output::Probe(keys.map(|key| key.to_string())));
        }
    }

    /// Members that were set up as separate clusters may have equal ids. Only their data differs.
    pub(super) fn judge_probe(&mut self, answers: &[(String, Vec<Entry>)]) {
        let Some(echo) = self.reach.probing.take().filter(|_| !answers.is_empty()) else {
            return;
        };
        let has_namesake = (self.reach.namesake_at).is_some_and(|at| self.age(at) < SILENCE);
        let is_own = |it: Presence| it.run == self.run && it.sent >= echo || has_namesake;
        let is_rival = |it: Token| !it.released && it.station < self.profile.station;
        let strays = (answers.iter())
            .filter(|(_, entries)| !entries.iter().filter_map(Entry::read).any(is_own));
        let mut tokens = (strays.clone().flat_map(|it| &it.1)).filter_map(Entry::read);
        // A stray that falls silent is still one, unless etcd's data is new since it was found.
        let reach = &mut self.reach;
        (reach.strays).retain(|url| reach.is_probed && answers.iter().all(|it| it.0 != *url));
        reach.has_rival = tokens.any(is_rival) || reach.has_rival && !reach.strays.is_empty();
        reach.strays.extend(strays.map(|(url, _)| url.clone()));
        reach.answered = answers.len();
        (self.reach.is_probed, self.reach.next_probe) = (true, self.now.steady + PROBE_EVERY);
    }

    pub(super) fn presence(&self) -> Presence {
        let describe = |(channel, now): (&ChannelUse, &super::ChannelCondition)| ChannelUse {
            fault: now.fault.clone(),
            obstacle: now.obstacle.clone(),
            silence: now.silence.clone(),
            ..channel.clone()
        };
        let fault = match () {
            () if self.is_stopping => Some("it is stopping".into()),
            () if self.is_cut_off() => Some("it is cut off from etcd".into()),
            () => self.fault_of_all_channels(),
        };
        let secret = self.memory.secret;
        Presence {
            at: self.now.wall,
            run: self.run,
            sent: self.age(Time::ZERO),
            fault,
            channels: (self.profile.channels.iter().zip(&self.channels))
                .map(describe)
                .collect(),
            reserved_slots: self.profile.reserved_slots,
            inhibit_revision: self.mirror.inhibit.as_ref().map_or(0, |it| it.revision),
            switches: Some(self.switched.clone()),
            diversions: self.diversions.checksum(),
            peer: (self.profile.peer).map(|address| PeerAddress { address, secret }),
            is_cut_off: self.is_cut_off(),
            on_air: self.heard_on_air().cloned(),
            checksums: self.profile.checksums.clone(),
        }
    }

    pub(super) fn write_presence(&mut self) {
        if self.now.steady < self.reach.next_presence || !self.is_free(TxnKind::Presence) {
            return;
        }
        self.reach.next_presence = self.now.steady + BEAT;
        let (mut transaction, (site, station)) = (Transaction::default(), self.names());
        transaction.put(&Key::Station(site, station), &self.presence());
        if self.mirror.version.is_none() {
            transaction.replace(&Key::Version, 0, &VERSION);
        }
        self.commit(TxnKind::Presence, transaction);
    }
}
