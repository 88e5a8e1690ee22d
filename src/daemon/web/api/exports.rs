//! All of the history that matches, as CSV or as totals.

use std::sync::Arc;

use axum::{Extension, body::Body, extract::State, http::header, response::IntoResponse};
use futures_util::{StreamExt, stream};
use jiff::tz::TimeZone;
use serde_json::json;

use super::lists::{Events, History, MAX_LIMIT};
use crate::{
    daemon::{
        access::Sender,
        history::{Totals, csv::CsvRow},
        rejection::Cause,
        store::{EventFilter, Filter, Parts},
        web::{
            app::App,
            connection::Link,
            extract::{Caller, Params},
            reply::{Failure, Reply, ok},
        },
    },
    engine::station::{PageRecord, RequestError},
    support::zone::time_zone,
};

/// Rows that an export holds in memory, for a client that may be slow to read them.
const EXPORT_ROWS: u32 = 100;

fn zone(name: Option<&str>) -> Result<TimeZone, Failure> {
    time_zone(name.unwrap_or("UTC")).map_err(|problem| Failure::new(Cause::Invalid, problem))
}

async fn pages_of(
    app: &App,
    caller: &Sender,
    query: History,
    limit: u32,
) -> Result<impl Parts<Item = PageRecord> + use<>, Failure> {
    let filter = Filter {
        is_oldest_first: true,
        from: None,
        limit,
        ..query.filter(app, caller)?
    };
    let listing = (app.intake.controller).search(caller.name.clone(), |log| log.listing(filter));
    Ok(listing.await?)
}

/// Each part waits for its turn, so a long list holds up nobody else's.
async fn next_part<L: Parts>(
    app: &App,
    caller: &Sender,
    mut list: L,
) -> Result<(Vec<L::Item>, L), RequestError> {
    let read = move |log: &_| Ok((list.next_part(log)?, list));
    (app.intake.controller)
        .search(caller.name.clone(), read)
        .await
}

/// An error breaks the connection, so that half a file is never taken for the whole.
fn csv<L: Parts<Item: CsvRow>>(
    app: Arc<App>,
    caller: Arc<Sender>,
    link: Arc<Link>,
    list: L,
    zone: TimeZone,
) -> Reply {
    let request = link.permit.activity.begin_request();
    let rows = stream::try_unfold((list, request), move |(list, request)| {
        let (app, caller, link, zone) = (app.clone(), caller.clone(), link.clone(), zone.clone());
        async move {
            link.wait_for_client();
            let (rows, list) = next_part(&app, &caller, list).await?;
            link.wait_for_client();
            let text: String = rows.iter().map(|row| row.to_csv(&zone) + "\n").collect();
            Ok::<_, RequestError>((!rows.is_empty()).then_some((text, (list, request))))
        }
    });
    // Without the byte order mark, spreadsheets take the file for their own code page.
    let head = stream::iter([Ok(format!("\u{feff}{}\n", L::Item::HEADER))]);
    let headers = [
        (header::CONTENT_TYPE, "text/csv; charset=utf-8"),
        (header::CONTENT_DISPOSITION, "attachment"),
    ];
    Ok((headers, Body::from_stream(head.chain(rows))).into_response())
}

pub(in crate::daemon::web) async fn pages(
    State(app): State<Arc<App>>,
    Caller(caller): Caller,
    Extension(link): Extension<Arc<Link>>,
    Params(query): Params<History>,
) -> Reply {
    let zone = zone(query.zone.as_deref())?;
    let list = pages_of(&app, &caller, query, EXPORT_ROWS).await?;
    csv(app, caller, link, list, zone)
}

pub(in crate::daemon::web) async fn events(
    State(app): State<Arc<App>>,
    Caller(caller): Caller,
    Extension(link): Extension<Arc<Link>>,
    Params(query): Params<Events>,
) -> Reply {
    caller.require_operator()?;
    let zone = zone(query.zone.as_deref())?;
    let list = EventFilter {
        is_oldest_first: true,
        from: None,
        limit: EXPORT_ROWS,
        ..query.filter()?
    };
    csv(app, caller, link, list, zone)
}

pub(in crate::daemon::web) async fn totals(
    State(app): State<Arc<App>>,
    Caller(caller): Caller,
    Params(query): Params<History>,
) -> Reply {
    let by = (query.by)
        .ok_or_else(|| Failure::new(Cause::Invalid, "give by=sender, by=group or by=day"))?;
    let mut totals = Totals::new(by, zone(query.zone.as_deref())?);
    let mut list = pages_of(&app, &caller, query, MAX_LIMIT).await?;
    loop {
        let pages;
        (pages, list) = next_part(&app, &caller, list).await?;
        if pages.is_empty() {
            return ok(json!({ "totals": totals.rows() }));
        }
        pages.iter().for_each(|page| totals.add(page));
    }
}
