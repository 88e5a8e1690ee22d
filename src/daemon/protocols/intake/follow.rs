//! Makes waiting pages follow a diversion, its end, or a change of the directory.

use std::{collections::BTreeSet, sync::Arc, time::Duration};

use jiff::Timestamp;
use tokio::{
    sync::{MutexGuard, broadcast::error::RecvError},
    time::interval,
};

use super::{
    Intake, Rules,
    recipients::{Routing, Target},
};
use crate::{
    air::page::{Request, Ric},
    daemon::{
        access::Sender,
        controller::News,
        directory::{Directory, Pager},
        protocols::dapnet,
        store::{Reader, Store, StoreError},
    },
    engine::station::{
        Addressee, Amendment, Commit, Diversions, EventKind, IDENTIFICATION, PageRecord,
        RequestError, State, TIME_PAGE, WarningKind,
    },
};

/// How soon pages go back to their pager when its diversion runs out.
const LOOK_EVERY: Duration = Duration::from_millis(500);

/// What became of the waiting pages.
#[derive(Debug, Default)]
pub(crate) struct Followed {
    pub(crate) moved: usize,
    /// Pages whose name has left the directory, and that keep their RIC.
    pub(crate) orphaned: usize,
    /// A page to a shared RIC waits, and so reaches no cover of its group's members.
    pub(super) shared: Vec<(u64, String)>,
}

/// All that decides where a waiting page should go.
#[derive(Clone, Copy)]
struct Review<'a> {
    rules: &'a Rules,
    routing: Routing<'a>,
    /// The directory before a reload. Only what that changed is followed, since the page may have
    /// come from a station with another directory.
    earlier: Option<&'a Directory>,
}

impl Review<'_> {
    /// The RICs whose pages may have to move, beside those that are diverted already.
    fn rics(self) -> Vec<Ric> {
        let Routing {
            directory,
            diversions,
            time,
        } = self.routing;
        let diverted = diversions
            .in_force(time)
            .filter_map(|it| directory.pager(&it.name));
        let mut rics: BTreeSet<_> = diverted.map(Pager::ric).collect();
        rics.extend(
            directory
                .groups
                .iter()
                .filter_map(|it| Some(it.shared_ric()?.ric)),
        );
        if let Some(earlier) = self.earlier {
            let shared = earlier
                .groups
                .iter()
                .filter_map(|it| earlier.pager(&it.name));
            let has_changed = |old: &&Pager| {
                (directory.pager(&old.name)).is_none_or(|new| !new.is_paged_like(old))
            };
            rics.extend(
                earlier
                    .pagers
                    .iter()
                    .chain(shared)
                    .filter(has_changed)
                    .map(Pager::ric),
            );
        }
        rics.into_iter().collect()
    }

    fn amendment(self, page: &PageRecord) -> Option<Amendment> {
        let Addressee {
            to,
            name,
            group,
            diverted_from,
            ..
        } = &page.addressee;
        let (directory, known) = (
            self.routing.directory,
            self.earlier.unwrap_or(self.routing.directory),
        );
        if [IDENTIFICATION, TIME_PAGE, dapnet::NAME].contains(&page.via.as_str()) {
            return None;
        }
        let is_named = |to: &String| known.has_name(known.without_letter(to).0);
        let has_name =
            diverted_from.is_some() || group.is_some() || to.as_ref().is_some_and(is_named);
        let by_ric = || {
            directory
                .find_ric(page.ric, Some(page.function), Some(&page.channel))
                .ok()
        };
        let holder = name.as_ref().filter(|_| has_name).cloned();
        let holder = holder.or_else(|| {
            let found = known
                .find_ric(page.ric, Some(page.function), Some(&page.channel))
                .ok();
            found
                .filter(|it| has_name && known.sharers(it).is_some())
                .map(|it| it.name)
        });
        let old = holder.as_ref().and_then(|holder| known.pager(holder));
        let old = old.filter(|old| old.ric() == page.ric);
        let meant = match diverted_from.as_ref().or(holder.as_ref()) {
            Some(meant) => directory.pager(meant).cloned(),
            None => by_ric().filter(|pager| !pager.is_unlisted),
        };
        let routing = self.routing.held_until(page.not_before);
        let cover = meant.as_ref().map(|meant| routing.cover_of(&meant.name));
        let (Some(meant), Some(Ok(cover))) = (meant, cover) else {
            let gone = old.filter(|old| directory.pager(&old.name).is_none())?;
            let warning = format!(
                "{:?} has left the directory, so the page keeps its RIC",
                gone.name
            );
            return Some(Amendment::Warn(page.id, warning));
        };
        let pager = cover.unwrap_or(&meant);
        let has_moved = diverted_from.is_some() != cover.is_some()
            || cover.is_some() && holder.as_ref() != Some(&pager.name);
        let warning = match cover {
            Some(cover) if has_moved => format!(
                "{:?} was diverted to {:?} while it waited",
                meant.name, cover.name
            ),
            None if has_moved => format!("the diversion of {:?} ended while it waited", meant.name),
            _ if old.is_none_or(|old| old.is_paged_like(pager)) => return None,
            _ => format!(
                "the directory's entry for {:?} changed while it waited",
                pager.name
            ),
        };
        let addressee = Addressee {
            name: directory
                .sharers(pager)
                .is_none()
                .then(|| pager.name.clone()),
            diverted_from: cover.map(|_| meant.name.clone()),
            ..page.addressee.clone()
        };
        let mut target = Target::new(pager.clone(), addressee);
        target.pager.forbid_splitting();
        target.warning = Some(warning);
        Some(self.readdress(page, old.unwrap_or(&meant), &target))
    }

    /// `old` is the pager that the page was made for.
    fn readdress(self, page: &PageRecord, old: &Pager, target: &Target) -> Amendment {
        // What differs from the old pager's settings is what its sender asked for.
        let usual = old.function.unwrap_or(page.kind.default_function());
        let request = Request {
            text: page.text.clone(),
            function: Some(page.function).filter(|&function| function != usual),
            kind: Some(page.kind).filter(|_| old.kind.is_none() && target.pager.kind.is_none()),
            priority: Some(page.priority),
            may_adapt: true,
            ..Request::default()
        };
        match self
            .rules
            .page_for(&Sender::trusted("pagerd"), target, &request)
        {
            Ok((mut parts, warning, _)) => {
                let valid = parts.swap_remove(0);
                let recipient = target
                    .addressee
                    .recipient(valid.page.ric, valid.page.function);
                let warning = page.warning.iter().chain(&warning).cloned();
                let ids = (page.id, page.repeat_of.unwrap_or(page.id));
                Amendment::readdress(
                    ids,
                    valid,
                    recipient,
                    last_of(Vec::from_iter(warning).join("; ")),
                )
            }
            Err(rejection) => {
                let name = &target.pager.name;
                Amendment::Warn(
                    page.id,
                    format!("it could not be moved to {name:?}: {}", rejection.cause),
                )
            }
        }
    }
}

/// A page may be moved any number of times, so its warning keeps only the latest words.
fn last_of(warning: String) -> String {
    const MAX_CHARACTERS: usize = 1000;
    match warning.char_indices().nth_back(MAX_CHARACTERS) {
        Some((start, _)) => format!("...{}", &warning[start..]),
        None => warning,
    }
}

/// For a station that has not started yet, so that no page airs to its old address first.
pub(crate) fn follow_at_start(
    store: &mut Store,
    rules: &Rules,
    earlier: Option<&Directory>,
) -> Result<(), StoreError> {
    let log = Reader::open(store.path())?;
    let routing = Routing {
        directory: &rules.directory(),
        diversions: &log.diversions()?,
        time: Timestamp::now(),
    };
    let review = Review {
        rules,
        routing,
        earlier,
    };
    let pages = log.waiting_for(&review.rics())?;
    let amendments = pages.iter().filter_map(|page| review.amendment(page));
    let commit = Commit {
        changes: amendments.map(Amendment::into_change).collect(),
        ..Commit::default()
    };
    if !commit.changes.is_empty() {
        store.commit(&commit)?;
    }
    Ok(())
}

impl Intake {
    /// Resolves once the changes are stored. `earlier` is the directory that a reload has replaced.
    pub(crate) async fn follow(
        &self,
        earlier: Option<&Directory>,
    ) -> Result<Followed, RequestError> {
        self.follow_in(self.following.lock().await, earlier).await
    }

    pub(super) async fn follow_in(
        &self,
        _turn: MutexGuard<'_, ()>,
        earlier: Option<&Directory>,
    ) -> Result<Followed, RequestError> {
        let (directory, diversions) = (self.rules.directory(), self.controller.diversions());
        let review = self.review(&directory, &diversions, earlier);
        let mut each = diversions.in_force(review.routing.time);
        let problem = each.find_map(|it| review.routing.cover_of(&it.name).err());
        self.controller.set_warning(WarningKind::Diversion, problem);
        let rics = review.rics();
        let pages = self
            .controller
            .look_up(move |log| log.waiting_for(&rics))
            .await?;
        let amendments: Vec<_> = pages.iter().filter_map(|it| review.amendment(it)).collect();
        let orphaned = (amendments.iter())
            .filter(|it| matches!(it, Amendment::Warn(..)))
            .count();
        let shared = pages
            .into_iter()
            .filter(|page| page.addressee.name.is_none());
        let followed = Followed {
            moved: amendments.len() - orphaned,
            orphaned,
            shared: shared
                .filter_map(|page| Some((page.id, page.addressee.group?)))
                .collect(),
        };
        self.controller.amend(amendments).await.map(|()| followed)
    }

    fn review<'a>(
        &'a self,
        directory: &'a Directory,
        diversions: &'a Diversions,
        earlier: Option<&'a Directory>,
    ) -> Review<'a> {
        let (rules, time) = (&self.rules, self.controller.now().wall);
        let routing = Routing {
            directory,
            diversions,
            time,
        };
        Review {
            rules,
            routing,
            earlier,
        }
    }

    /// Follows what no request here brings about: a diversion that runs out or comes from another
    /// station, and a page that was made before its pager was diverted.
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
                Some(Ok(News::Page(page)))
                    if page.state == State::Queued
                        && (in_force != Some(0) || page.addressee.diverted_from.is_some()) =>
                {
                    let (directory, diversions) =
                        (self.rules.directory(), self.controller.diversions());
                    let amendment = self.review(&directory, &diversions, None).amendment(&page);
                    matches!(amendment, Some(Amendment::Readdress(_)))
                }
                Some(Ok(_)) => false,
                Some(Err(RecvError::Lagged(_))) => {
                    in_force = in_force.filter(|&count| count == 0);
                    false
                }
                Some(Err(RecvError::Closed)) => return,
                None => in_force != Some(self.count_diversions()),
            };
            if is_due {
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
