//! Makes waiting pages follow a diversion, its end, or a change of the directory.

use std::{collections::BTreeMap, sync::Arc, time::Duration};

use jiff::Timestamp;
use tokio::{
    sync::{MutexGuard, broadcast::error::RecvError},
    time::interval,
};

use super::{Intake, Rules, destination::Destinations};
use crate::{
    daemon::{
        controller::News,
        directory::Directory,
        store::{Reader, Store, StoreError},
    },
    engine::station::{
        Amendment, Change, ChannelMemory, Commit, EventKind, RequestError, State, WarningKind,
    },
};

/// How soon pages go back to their pager when its diversion runs out.
const LOOK_EVERY: Duration = Duration::from_millis(500);

/// What became of the waiting pages.
#[derive(Debug, Default)]
pub(crate) struct Followed {
    pub(crate) moved: usize,
    /// Pages that keep their RIC, and whose record has gained a warning of why.
    pub(crate) warned: usize,
    /// The pages that wait for a shared RIC, each with its group. They reach no new cover.
    pub(super) shared: Vec<(u64, String)>,
}

/// For a station that has not started yet, so that no page airs to its old address first.
pub(crate) fn follow_at_start(
    store: &mut Store,
    rules: &Rules,
    earlier: Option<Arc<Directory>>,
) -> Result<(), StoreError> {
    let log = Reader::open(store.path())?;
    let destinations = Destinations {
        directory: rules.directory(),
        diversions: log.diversions()?.into(),
        time: Timestamp::now(),
        earlier,
        trusted_until: Timestamp::MAX,
    };
    let (memories, mut heirs) = (store.saved()?.channels, BTreeMap::new());
    let memory_of = |name: &Arc<str>| memories.iter().find(|it| it.name == *name);
    let mut changes = log.waiting_for(&destinations.watched_addresses(), |page| {
        let change = (destinations.of(&page)?.amendment(&page, rules)?).into_change()?;
        if let Change::Readdress(_, new) = &change
            && let name = &new.fingerprint.channel
            && let Some(old) = memory_of(&page.channel).filter(|old| old.name != *name)
        {
            let heir = heirs.entry(name.clone()).or_insert_with(|| ChannelMemory {
                name: name.clone(),
                ..memory_of(name).cloned().unwrap_or_default()
            });
            heir.take_over_silence(old, page.arrived_at, destinations.time);
        }
        Some(change)
    })?;
    changes.extend(heirs.into_values().map(Change::Channel));
    if !changes.is_empty() {
        store.commit(&Commit {
            changes,
            ..Commit::default()
        })?;
    }
    Ok(())
}

impl Intake {
    /// Resolves once the changes are stored. `earlier` is the directory that a reload has replaced.
    pub(crate) async fn follow(
        &self,
        earlier: Option<Arc<Directory>>,
    ) -> Result<Followed, RequestError> {
        self.follow_in(self.following.lock().await, earlier).await
    }

    pub(super) async fn follow_in(
        &self,
        _turn: MutexGuard<'_, ()>,
        earlier: Option<Arc<Directory>>,
    ) -> Result<Followed, RequestError> {
        let destinations = self.destinations(earlier);
        (self.controller).set_warning(WarningKind::Diversion, destinations.routing().problem());
        let (moves, shared) = (self.controller.search(Some("".into()), move |log| {
            let mut shared = Vec::new();
            let moves = log.waiting_for(&destinations.watched_addresses(), |page| {
                let origin = page.addressee.origin.as_ref();
                let group = origin.filter(|_| page.addressee.name.is_none());
                shared.extend(group.map(|it| (page.id, it.entry.clone())));
                Some((destinations.of(&page)?, page))
            })?;
            Ok((moves, shared))
        }))
        .await?;
        let amendments =
            (moves.into_iter()).filter_map(|(it, page)| it.amendment(&page, &self.rules));
        let amendments: Vec<_> = [Amendment::Begin].into_iter().chain(amendments).collect();
        let warned = (amendments.iter())
            .filter(|it| matches!(it, Amendment::Warn(..)))
            .count();
        let followed = Followed {
            moved: amendments.len() - 1 - warned,
            warned,
            shared,
        };
        self.controller.amend(amendments).await.map(|()| followed)
    }

    fn destinations(&self, earlier: Option<Arc<Directory>>) -> Destinations {
        Destinations {
            directory: self.rules.directory(),
            diversions: self.controller.diversions(),
            time: self.controller.now().wall,
            earlier,
            trusted_until: match self.controller.is_in_a_network() {
                true => self.rules.directory_since(),
                false => Timestamp::MAX,
            },
        }
    }

    /// Follows what no request here brings about: a diversion that runs out or comes from another
    /// station, and a page that was made before a diversion or a reload and stored after it.
    pub(crate) async fn keep_following(self: Arc<Self>) {
        let (mut news, mut ticks) = (self.controller.subscribe(), interval(LOOK_EVERY));
        // How many were in force at the last look. `None` asks for another at the next tick.
        let mut in_force = None;
        loop {
            let heard = tokio::select! {
                heard = news.recv() => Some(heard),
                _ = ticks.tick() => None,
            };
            let is_due = match heard {
                Some(Ok(News::Event(event))) => {
                    matches!(event.kind, EventKind::Diverted | EventKind::Lifted)
                }
                Some(Ok(News::Page(page))) => {
                    page.state == State::Queued
                        && (page.addressee.origin.is_some() || in_force != Some(0))
                        && (self.destinations(None).of(&page))
                            .is_some_and(|it| it.amendment(&page, &self.rules).is_some())
                }
                Some(Ok(_)) => false,
                Some(Err(RecvError::Lagged(_))) => {
                    // A station that joins its network takes in many pages at once.
                    let is_calm = !self.controller.is_in_a_network()
                        || self.rules.directory().pagers.is_empty();
                    in_force = in_force.filter(|&count| count == 0 && is_calm);
                    false
                }
                Some(Err(RecvError::Closed)) => return,
                None => in_force != Some(self.count_diversions()),
            };
            if is_due {
                // The store has all that the news so far could tell.
                news = news.resubscribe();
                let count = self.count_diversions();
                in_force = self.follow(None).await.ok().map(|_| count);
            }
        }
    }

    fn count_diversions(&self) -> usize {
        self.controller
            .diversions()
            .in_force(self.controller.now().wall)
            .count()
    }
}
