//! The names to which pages can be sent.

use std::sync::Arc;

use axum::extract::State;
use serde::Deserialize;
use serde_json::json;

use crate::daemon::web::{
    app::App,
    extract::{Caller, Params, within},
    reply::{Reply, ok},
};

const DEFAULT_LIMIT: usize = 100;
const MAX_LIMIT: usize = 1000;

/// The query parameters of a directory search.
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(in crate::daemon::web) struct Search {
    search: String,
    offset: usize,
    limit: Option<usize>,
}

/// Groups come first, then pagers; `offset` and `limit` count through both.
pub(in crate::daemon::web) async fn search(
    State(app): State<Arc<App>>,
    _: Caller,
    Params(query): Params<Search>,
) -> Reply {
    let limit = within("limit", query.limit.unwrap_or(DEFAULT_LIMIT), 1..=MAX_LIMIT)?;
    let directory = app.intake.rules.directory();
    let wanted = query.search.trim().to_lowercase();
    let fits = |name: &str| wanted.is_empty() || name.to_lowercase().contains(&wanted);
    let mut total = 0_usize;
    let mut is_shown = || {
        total += 1;
        total > query.offset && total - query.offset <= limit
    };
    let groups: Vec<_> = (directory.groups.iter())
        .filter(|group| fits(&group.name) && is_shown())
        .map(|group| json!({ "name": group.name, "size": group.members.len() }))
        .collect();
    let pagers: Vec<_> = (directory.pagers.iter())
        .filter(|pager| fits(&pager.name) || pager.id.as_deref().is_some_and(fits))
        .filter(|_| is_shown())
        .collect();
    ok(json!({ "total": total, "groups": groups, "pagers": pagers }))
}
