//! The station as a whole.

use std::{collections::BTreeMap, sync::Arc};

use axum::{body::Body, extract::State};
use jiff::Timestamp;
use serde::Deserialize;
use serde_json::json;

use crate::{
    daemon::{
        protocols::intake::StationStatus,
        rejection::Cause,
        web::{
            app::App,
            body::Text,
            extract::{Caller, Operator, Params, within},
            reply::{Failure, Reply, ok},
        },
    },
    engine::schedule::Slots,
};

const TREND_POINTS: u32 = 60;

pub(in crate::daemon::web) async fn sender(Caller(sender): Caller) -> Reply {
    ok(json!({ "sender": sender.name, "operator": sender.is_operator() }))
}

pub(in crate::daemon::web) async fn status(State(app): State<Arc<App>>, _: Operator) -> Reply {
    ok(app.intake.status())
}

/// Open to anyone, so it says which part has failed, and not how.
pub(in crate::daemon::web) async fn health(State(app): State<Arc<App>>) -> Reply {
    let StationStatus {
        controller: status,
        dapnet,
        network,
        ..
    } = app.intake.status();
    let mut slots = status
        .channels
        .iter()
        .map(|channel| channel.slots)
        .chain([status.slots]);
    let has_slots = slots.all(|slots| slots != Slots::NONE);
    let fault = match (status.radio_fault, status.store_fault) {
        (None, None) if status.healthy => {
            let mut body = json!({ "inhibited": status.inhibited });
            if let Some(network) = network {
                body["network"] = json!(network.without_details());
            }
            return ok(body);
        }
        (None, None)
            if network
                .as_ref()
                .is_some_and(|it| it.fault.is_some() && !it.connected) =>
        {
            "the station is cut off from etcd"
        }
        (None, None) if network.is_some_and(|it| it.fault.is_some()) => {
            "the site cannot air all of its pages"
        }
        (None, None) if status.schedule_fault.is_none() => "a link to a sender has a fault",
        (None, None) if has_slots => {
            "the station cannot identify itself in the time that it may transmit"
        }
        (None, None) if dapnet.is_some_and(|link| link.connected) => {
            "nothing can air, as the DAPNET master has assigned no time slots"
        }
        (None, None) => {
            "nothing can air, as the station has no time slots until it can log in to the DAPNET master"
        }
        _ if status.may_be_keyed => "the transmitter may still be keyed",
        (Some(_), None) => "the radio has a fault",
        (None, Some(_)) => "the store has a fault",
        (Some(_), Some(_)) => "the radio and the store have faults",
    };
    Err(Failure::new(Cause::Unavailable, fault))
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
    body: Body,
) -> Reply {
    // A `channel` that is misspelt, or in the body, would resume them all.
    if !app.intake.status().controller.channels.is_empty() {
        if let Some(name) = unknown.keys().next() {
            let message = format!("unknown parameter {name:?}, expected `channel`");
            return Err(Failure::new(Cause::Invalid, message));
        }
        if channel.is_none() && Text::read(&app, body).await?.json().contains("channel") {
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
