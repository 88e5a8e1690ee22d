//! Sending, previewing, following and cancelling pages.

use std::{sync::Arc, time::Duration};

use axum::extract::{Request, State};
use serde::Deserialize;
use serde_json::json;
use tokio::time::timeout;

use crate::{
    daemon::{
        protocols::intake::json::requests,
        web::{
            app::App,
            body::Text,
            extract::{Caller, NoParams, PageId, Params, within},
            reply::{Failure, Reply, ok},
        },
    },
    engine::station::Demand,
};

const VIA: &str = "http";
const MAX_WAIT_SECONDS: f64 = 600.0;

pub(in crate::daemon::web) async fn submit(
    State(app): State<Arc<App>>,
    caller: Result<Caller, Failure>,
    params: Result<Params<NoParams>, Failure>,
    request: Request,
) -> Reply {
    let received = async {
        let (Caller(sender), _) = (caller?, params?);
        Ok((Text::read(&app, &sender, request).await?, sender))
    };
    let (text, sender) = received.await.inspect_err(|failure| count(&app, failure))?;
    let prepared = async {
        let mut requests = requests(text.json())?;
        (requests.iter_mut()).for_each(|it| it.warnings.extend(text.warning.clone()));
        app.intake.prepare(&sender, VIA, &requests).await
    };
    let stored = app.intake.hand_over(prepared.await).await;
    drop(text);
    ok(stored.outcome().await?)
}

/// Counts a submission that did not get as far as the intake.
pub(super) fn count(app: &App, failure: &Failure) {
    crate::daemon::protocols::intake::note_refusal(&app.intake.controller, &failure.rejection);
}

/// What `submit` would queue.
pub(in crate::daemon::web) async fn preview(
    State(app): State<Arc<App>>,
    Caller(sender): Caller,
    _: Params<NoParams>,
    request: Request,
) -> Reply {
    let text = Text::read(&app, &sender, request).await?;
    let rules = &app.intake.rules;
    let requests = requests(text.json())?;
    let _turn = app
        .intake
        .turns
        .take(&rules.workload(&sender, &requests))
        .await;
    let prepared = rules.prepare(&sender, VIA, &requests)?;
    app.intake.controller.preview(&prepared.submission)?;
    let pages = prepared
        .submission
        .pages
        .iter()
        .zip(&prepared.submission.warnings)
        .zip(&prepared.submission.addressees);
    let shown = pages.map(|((valid, warning), addressee)| {
        let page = &valid.page;
        json!({
            "name": addressee.name,
            "group": addressee.group,
            "diverted_from": addressee.diverted_from,
            "protocol": page.address.protocol(),
            page.address.protocol().address_field(): page.address.number(),
            "function": page.address.shown(page.function),
            "type": page.content.kind(),
            "priority": page.priority,
            "channel": valid.route.channel,
            "baud": valid.route.baud,
            "text": page.content.text(),
            "codewords": page.words(),
            "warning": warning,
        })
    });
    let demands = Demand::of(&prepared.submission, app.intake.controller.now());
    let warning = app.intake.controller.why_pages_wait(Some(&demands));
    ok(json!({ "pages": shown.collect::<Vec<_>>(), "warning": warning }))
}

/// The query parameters for showing one page.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(in crate::daemon::web) struct Show {
    /// How many seconds to wait for the page to end.
    wait: Option<f64>,
}

impl Show {
    /// What `ended` gives, if a wait was asked for and it comes within that.
    async fn wait_for<T>(&self, ended: impl Future<Output = T>) -> Result<Option<T>, Failure> {
        let Some(seconds) = self.wait else {
            return Ok(None);
        };
        let longest = Duration::from_secs_f64(within("wait", seconds, 0.0..=MAX_WAIT_SECONDS)?);
        Ok(timeout(longest, ended).await.ok())
    }
}

/// A page that has not ended when the wait is over is shown as it stands.
pub(in crate::daemon::web) async fn show(
    State(app): State<Arc<App>>,
    Caller(sender): Caller,
    PageId(id): PageId,
    Params(show): Params<Show>,
) -> Reply {
    match show.wait_for(app.intake.wait(&sender, id)).await? {
        Some(ended) => ok(ended?),
        None => ok(app.intake.page(&sender, id).await?),
    }
}

pub(in crate::daemon::web) async fn show_group(
    State(app): State<Arc<App>>,
    Caller(sender): Caller,
    PageId(id): PageId,
    Params(show): Params<Show>,
) -> Reply {
    match show
        .wait_for(app.intake.wait_for_group(&sender, id))
        .await?
    {
        Some(ended) => ok(ended?),
        None => ok(app.intake.group(&sender, id).await?),
    }
}

pub(in crate::daemon::web) async fn cancel_group(
    State(app): State<Arc<App>>,
    Caller(sender): Caller,
    PageId(id): PageId,
) -> Reply {
    ok(app.intake.cancel_group(&sender, id).await?)
}

pub(in crate::daemon::web) async fn cancel(
    State(app): State<Arc<App>>,
    Caller(sender): Caller,
    PageId(id): PageId,
) -> Reply {
    ok(app.intake.cancel(&sender, id).await?)
}
