//! The station as a whole.

use std::{collections::BTreeMap, sync::Arc};

use axum::{
    Json,
    extract::{Request, State},
    http::StatusCode,
    response::IntoResponse,
};
use jiff::Timestamp;
use serde::Deserialize;
use serde_json::json;

use crate::daemon::{
    rejection::Cause,
    web::{
        app::App,
        body::Text,
        extract::{Caller, Operator, Params, within},
        reply::{Failure, Reply, ok},
    },
};

const TREND_POINTS: u32 = 60;

pub(in crate::daemon::web) async fn sender(
    State(app): State<Arc<App>>,
    Caller(sender): Caller,
) -> Reply {
    let warning = app.intake.why_pages_wait();
    ok(json!({
        "sender": sender.name,
        "operator": sender.is_operator(),
        "switchboard": sender.sees_all_pages(),
        "max_priority": sender.highest_priority(),
        "warning": warning,
    }))
}

pub(in crate::daemon::web) async fn status(State(app): State<Arc<App>>, _: Operator) -> Reply {
    ok(app.intake.status())
}

/// Open to anyone, so it says which part has failed, and not how.
pub(in crate::daemon::web) async fn health(State(app): State<Arc<App>>) -> Reply {
    let status = app.intake.status();
    let mut body = json!({
        "inhibited": status.controller.inhibited,
        "warnings": status.health.warning_summaries(),
    });
    let Some(faults) = status.health.fault_summary() else {
        if let Some(network) = status.network {
            body["network"] = json!(network.without_details());
        }
        return ok(body);
    };
    (body["ok"], body["code"]) = (json!(false), json!(Cause::Unavailable));
    body["error"] = json!(faults);
    Ok((StatusCode::SERVICE_UNAVAILABLE, Json(body)).into_response())
}

/// The query parameters of an inhibit or a resume.
#[derive(Deserialize)]
pub(in crate::daemon::web) struct Scope {
    /// The channel to act on. With none, all channels.
    channel: Option<String>,
    /// Unknown parameters, which never hold up an inhibit.
    #[serde(flatten)]
    unknown: BTreeMap<String, String>,
}

pub(in crate::daemon::web) async fn inhibit(
    State(app): State<Arc<App>>,
    Caller(sender): Caller,
    Params(Scope { channel, .. }): Params<Scope>,
) -> Reply {
    (app.intake.set_inhibited(&sender, true, channel.as_deref())).await?;
    ok(json!({ "inhibited": true }))
}

pub(in crate::daemon::web) async fn resume(
    State(app): State<Arc<App>>,
    Caller(sender): Caller,
    Params(Scope { channel, unknown }): Params<Scope>,
    request: Request,
) -> Reply {
    // A `channel` that is misspelt, or in the body, would resume them all.
    if app.intake.status().controller.channels.len() > 1 {
        if let Some(name) = unknown.keys().next() {
            let message = format!("unknown parameter {name:?}, expected `channel`");
            return Err(Failure::new(Cause::Invalid, message));
        }
        if channel.is_none()
            && Text::read(&app, &sender, request)
                .await?
                .json()
                .contains("channel")
        {
            let message = "name the channel in the address, as in /api/resume?channel=NAME";
            return Err(Failure::new(Cause::Invalid, message));
        }
    }
    (app.intake.set_inhibited(&sender, false, channel.as_deref())).await?;
    ok(json!({ "inhibited": false }))
}

/// The query parameter that says how far back a trend goes.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(in crate::daemon::web) struct Span {
    seconds: Option<u32>,
}

pub(in crate::daemon::web) async fn trend(
    State(app): State<Arc<App>>,
    _: Operator,
    Params(Span { seconds }): Params<Span>,
) -> Reply {
    let step = within("seconds", seconds.unwrap_or(3600), 60..=86_400)?.div_ceil(TREND_POINTS);
    let controller = &app.intake.controller;
    let points = controller.search(None, move |log| {
        log.trend(Timestamp::now(), step, TREND_POINTS)
    });
    ok(json!({ "step": step, "points": points.await? }))
}
