//! The names to which pages can be sent, and their diversions.

use std::sync::Arc;

use axum::extract::{Path, Request, State, rejection::PathRejection};
use serde::Deserialize;
use serde_json::{Value, json};

use crate::{
    air::{page, protocol::Protocol},
    daemon::{
        directory::{Group, Pager},
        rejection::{Cause, Rejection},
        web::{
            app::App,
            body::Text,
            extract::{Caller, NoParams, Params, within},
            reply::{Failure, Reply, ok},
        },
    },
    support::text::{contains_folded, fold},
};

const DEFAULT_LIMIT: usize = 100;
const MAX_LIMIT: usize = 1000;

/// The query parameters of a directory search.
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(in crate::daemon::web) struct Search {
    search: String,
    /// Lists only this group's members.
    group: Option<String>,
    offset: usize,
    limit: Option<usize>,
}

#[derive(Clone, Copy)]
enum Entry<'a> {
    Group(&'a Group),
    Pager(&'a Pager),
}

impl<'a> Entry<'a> {
    /// Its name, and any id.
    fn names(self) -> (&'a str, Option<&'a str>) {
        match self {
            Self::Group(group) => (&group.name, group.id.as_deref()),
            Self::Pager(pager) => (&pager.name, pager.id.as_deref()),
        }
    }
}

/// An exact match comes first, then groups, then pagers; `offset` and `limit` count through all.
pub(in crate::daemon::web) async fn search(
    State(app): State<Arc<App>>,
    Caller(caller): Caller,
    Params(query): Params<Search>,
) -> Reply {
    let limit = within("limit", query.limit.unwrap_or(DEFAULT_LIMIT), 1..=MAX_LIMIT)?;
    let directory = app.intake.rules.directory();
    let mut entries: Vec<_> = match &query.group {
        Some(name) => (directory.members(name))
            .ok_or_else(|| Failure::new(Cause::NotFound, format!("there is no group {name:?}")))?
            .map(Entry::Pager)
            .collect(),
        None => (directory.groups.iter().map(Entry::Group))
            .chain(directory.pagers.iter().map(Entry::Pager))
            .collect(),
    };
    let named = (directory.group(&query.search).map(|group| &*group.name))
        .or_else(|| Some(&directory.pager(&query.search)?.name));
    let wanted = fold(query.search.trim());
    let reach = caller.addresses().map(|to| directory.reach(to));
    entries.retain(|entry| {
        let (name, id) = entry.names();
        let fits = named == Some(name)
            || [name]
                .into_iter()
                .chain(id)
                .any(|it| contains_folded(it, &wanted));
        fits && reach.as_ref().is_none_or(|reach| match entry {
            Entry::Group(group) => directory.targets(group).all(|it| reach.includes(it)),
            Entry::Pager(pager) => reach.includes(pager),
        })
    });
    entries.sort_by_key(|entry| named != Some(entry.names().0));
    let exact = named.filter(|&name| entries.first().is_some_and(|it| it.names().0 == name));
    let (diversions, now) = (
        app.intake.controller.diversions(),
        app.intake.controller.now().wall,
    );
    let (mut groups, mut pagers) = (Vec::new(), Vec::<Value>::new());
    for entry in entries.iter().skip(query.offset).take(limit) {
        match entry {
            Entry::Group(group) => groups.push(json!({
                "name": group.name,
                "size": group.members.len(),
                "id": group.id,
                "priority": group.priority,
                "ttl_seconds": group.ttl_seconds,
                "ric": group.shared_address().and_then(|it| it.0.number_in(Protocol::Pocsag)),
                "capcode": group.shared_address().and_then(|it| it.0.number_in(Protocol::Flex)),
            })),
            Entry::Pager(pager) => {
                let mut fields = json!(pager);
                fields["diverted_to"] = json!(diversions.chain(&pager.name, now).last());
                pagers.push(fields);
            }
        }
    }
    ok(json!({ "total": entries.len(), "exact": exact, "groups": groups, "pagers": pagers }))
}

pub(in crate::daemon::web) async fn diversions(State(app): State<Arc<App>>, _: Caller) -> Reply {
    ok(app.intake.diversions())
}

pub(in crate::daemon::web) async fn divert(
    State(app): State<Arc<App>>,
    Caller(sender): Caller,
    _: Params<NoParams>,
    request: Request,
) -> Reply {
    let text = Text::read(&app, &sender, request).await?;
    let divert = page::Request::parse_object(text.json()).map_err(Rejection::from)?;
    drop(text);
    ok(app.intake.divert(&sender, divert).await?)
}

pub(in crate::daemon::web) async fn lift(
    State(app): State<Arc<App>>,
    Caller(sender): Caller,
    name: Result<Path<String>, PathRejection>,
) -> Reply {
    let Path(name) = name.map_err(|error| Failure::new(Cause::Invalid, error.body_text()))?;
    ok(app.intake.lift(&sender, &name).await?)
}
