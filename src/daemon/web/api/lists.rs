//! The history and the queue, a part at a time.

use std::sync::Arc;

use axum::extract::State;
use serde::{Deserialize, Serialize};

use crate::{
    air::page::{Priority, SubRic},
    daemon::{
        directory::Directory,
        rejection::Cause,
        store::Filter,
        web::{
            app::App,
            extract::{Caller, Operator, Params, within},
            reply::{Failure, Reply, ok},
        },
    },
    engine::{station, station::PageRecord},
};

const DEFAULT_LIMIT: u32 = 50;
const MAX_LIMIT: u32 = 500;

/// One part of a list of pages.
#[derive(Serialize)]
struct Listing {
    pages: Vec<Listed>,
    /// The id from which to go on, if there are more.
    next: Option<u64>,
}

/// A page in a listing, with its pager's name.
#[derive(Serialize)]
struct Listed {
    #[serde(flatten)]
    page: PageRecord,
    /// The pager's name in today's directory.
    name: Option<String>,
}

impl Listing {
    /// A page beyond `limit` shows that there are more.
    fn new(mut pages: Vec<PageRecord>, limit: u32, directory: &Directory) -> Self {
        let more = pages.len() > limit as usize;
        pages.truncate(limit as usize);
        let next = pages.last().filter(|_| more).map(|page| page.id);
        let name = |&PageRecord {
                        ric, ref channel, ..
                    }: &PageRecord| {
            let name = directory.find_ric(ric, None, Some(channel)).ok()?.name;
            (name != ric.to_string()).then_some(name)
        };
        let named = pages.into_iter().map(|page| Listed {
            name: name(&page),
            page,
        });
        Self {
            pages: named.collect(),
            next,
        }
    }
}

/// The query parameters for listing the history.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(in crate::daemon::web) struct History {
    before: Option<u64>,
    limit: Option<u32>,
    state: Option<station::State>,
    priority: Option<Priority>,
    ric: Option<SubRic>,
    sender: Option<String>,
    heard: Option<bool>,
    search: Option<String>,
}

pub(in crate::daemon::web) async fn history(
    State(app): State<Arc<App>>,
    Caller(caller): Caller,
    Params(query): Params<History>,
) -> Reply {
    let limit = within("limit", query.limit.unwrap_or(DEFAULT_LIMIT), 1..=MAX_LIMIT)?;
    let own = caller.name.as_deref().filter(|_| !caller.is_operator());
    if own.is_some() && query.sender.is_some() && own != query.sender.as_deref() {
        let message = "only an operator may list another sender's pages";
        return Err(Failure::new(Cause::Forbidden, message));
    }
    let directory = app.intake.rules.directory();
    let search = query.search.map(|words| words.trim().to_owned());
    let search = search.filter(|words| !words.is_empty());
    let named = search
        .iter()
        .flat_map(|name| directory.find(name))
        .flatten();
    let filter = Filter {
        before: query.before,
        state: query.state,
        priority: query.priority,
        ric: query.ric.map(|address| address.ric),
        function: query.ric.and_then(|address| address.function),
        heard: query.heard,
        sender: own.map(str::to_owned).or(query.sender),
        search_rics: named.map(|pager| pager.ric()).collect(),
        search,
        limit: limit + 1,
    };
    let controller = &app.intake.controller;
    let pages = controller
        .search(caller.name.clone(), move |log| log.history(&filter))
        .await?;
    ok(Listing::new(pages, limit, &directory))
}

/// The query parameters for listing the queue.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(in crate::daemon::web) struct Queue {
    #[serde(default)]
    after: u64,
    limit: Option<u32>,
}

pub(in crate::daemon::web) async fn queue(
    State(app): State<Arc<App>>,
    _: Operator,
    Params(Queue { after, limit }): Params<Queue>,
) -> Reply {
    #[derive(Serialize)]
    struct Waiting<Queues> {
        queued: u64,
        held: usize,
        queues: Queues,
        #[serde(flatten)]
        listing: Listing,
    }

    let limit = within("limit", limit.unwrap_or(DEFAULT_LIMIT), 1..=MAX_LIMIT)?;
    let controller = &app.intake.controller;
    let pages = controller.search(None, move |log| log.queued(after, limit + 1));
    let listing = Listing::new(pages.await?, limit, &app.intake.rules.directory());
    let status = controller.status();
    ok(Waiting {
        queued: status.counters.queued,
        held: status.held,
        queues: status.queues,
        listing,
    })
}
