//! The history and the queue, a part at a time.

use std::sync::Arc;

use axum::extract::State;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use serde_json::json;

use crate::{
    air::{
        flex::Capcode,
        page::{Address, Priority, SubRic},
    },
    daemon::{
        access::Sender,
        history::TotalBy,
        rejection::Cause,
        store::{EventFilter, Filter, Parts},
        web::{
            app::App,
            extract::{Caller, Operator, Params, within},
            reply::{Failure, Reply, ok},
        },
    },
    engine::{
        station,
        station::{EventKind, PageRecord},
    },
};

const DEFAULT_LIMIT: u32 = 50;
pub(super) const MAX_LIMIT: u32 = 500;

/// One more than is asked for, which shows whether there are more.
fn limit_and_one(limit: Option<u32>) -> Result<u32, Failure> {
    Ok(1 + within("limit", limit.unwrap_or(DEFAULT_LIMIT), 1..=MAX_LIMIT)?)
}

/// Takes that one off again, and gives the id from which to go on, if there was one.
fn next_id<T>(items: &mut Vec<T>, limit_and_one: u32, id: fn(&T) -> u64) -> Option<u64> {
    let is_cut = items.len() == limit_and_one as usize;
    items.pop_if(|_| is_cut).and(items.last().map(id))
}

/// One part of a list of pages.
#[derive(Serialize)]
struct Listing {
    next: Option<u64>,
    pages: Vec<PageRecord>,
}

impl Listing {
    fn new(mut pages: Vec<PageRecord>, limit_and_one: u32) -> Self {
        let next = next_id(&mut pages, limit_and_one, |page| page.id);
        Self { next, pages }
    }
}

/// The query parameters that choose pages of the history.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(in crate::daemon::web) struct History {
    before: Option<u64>,
    limit: Option<u32>,
    since: Option<Timestamp>,
    until: Option<Timestamp>,
    state: Option<station::State>,
    priority: Option<Priority>,
    ric: Option<SubRic>,
    capcode: Option<Capcode>,
    sender: Option<String>,
    pager: Option<String>,
    group: Option<String>,
    heard: Option<bool>,
    search: Option<String>,
    /// For an export or totals.
    pub(super) zone: Option<String>,
    pub(super) by: Option<TotalBy>,
}

impl History {
    pub(super) fn filter(self, app: &App, caller: &Sender) -> Result<Filter, Failure> {
        let own = caller.name.as_deref().filter(|_| !caller.sees_all_pages());
        if own.is_some() && self.sender.is_some() && own != self.sender.as_deref() {
            let message = "only an operator or a switchboard may list another sender's pages";
            return Err(Failure::new(Cause::Forbidden, message));
        }
        if self.ric.is_some() && self.capcode.is_some() {
            return Err(Failure::new(
                Cause::Invalid,
                "give ric or capcode, not both",
            ));
        }
        let words =
            |text: Option<String>| Some(text?.trim().to_owned()).filter(|it| !it.is_empty());
        let (directory, search) = (app.intake.rules.directory(), words(self.search));
        let named = search.iter().flat_map(|it| directory.find(it)).flatten();
        Ok(Filter {
            is_oldest_first: false,
            from: self.before,
            since: self.since,
            until: self.until,
            state: self.state,
            priority: self.priority,
            address: Address::either(self.ric.map(|it| it.ric), self.capcode),
            function: self.ric.and_then(|address| address.function),
            heard: self.heard,
            sender: own.map(str::to_owned).or(self.sender),
            pager: words(self.pager)
                .map(|it| directory.pager(&it).map_or(it, |own| own.name.clone())),
            group: words(self.group),
            search_pagers: named.map(|it| (it.name.clone(), it.address())).collect(),
            search,
            limit: limit_and_one(self.limit)?,
        })
    }
}

pub(in crate::daemon::web) async fn history(
    State(app): State<Arc<App>>,
    Caller(caller): Caller,
    Params(query): Params<History>,
) -> Reply {
    let filter = query.filter(&app, &caller)?;
    let (limit, controller) = (filter.limit, &app.intake.controller);
    let pages = controller.search(caller.name.clone(), move |log| log.history(&filter));
    ok(Listing::new(pages.await?, limit))
}

/// The query parameters that choose events.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(in crate::daemon::web) struct Events {
    before: Option<u64>,
    limit: Option<u32>,
    since: Option<Timestamp>,
    until: Option<Timestamp>,
    kind: Option<EventKind>,
    by: Option<String>,
    /// For an export.
    pub(super) zone: Option<String>,
}

impl Events {
    pub(super) fn filter(self) -> Result<EventFilter, Failure> {
        Ok(EventFilter {
            since: self.since,
            until: self.until,
            kind: self.kind,
            by: self.by,
            is_oldest_first: false,
            from: self.before,
            limit: limit_and_one(self.limit)?,
        })
    }
}

pub(in crate::daemon::web) async fn events(
    State(app): State<Arc<App>>,
    _: Operator,
    Params(query): Params<Events>,
) -> Reply {
    let mut filter = query.filter()?;
    let (limit, controller) = (filter.limit, &app.intake.controller);
    let mut events = (controller.search(None, move |log| filter.next_part(log))).await?;
    let next = next_id(&mut events, limit, |event| event.id);
    ok(json!({ "events": events, "next": next }))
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
    Caller(caller): Caller,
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

    if !caller.sees_all_pages() {
        caller.require_operator()?;
    }
    let (limit, controller) = (limit_and_one(limit)?, &app.intake.controller);
    let pages = controller.search(None, move |log| log.queued(after, limit));
    let listing = Listing::new(pages.await?, limit);
    let status = controller.status();
    ok(Waiting {
        queued: status.counters.queued,
        held: status.held,
        queues: status.queues,
        listing,
    })
}
