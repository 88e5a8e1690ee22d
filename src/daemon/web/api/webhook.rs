//! A page from any program that can post to a URL.

use std::sync::Arc;

use axum::{
    body::Body,
    extract::{Path, State, rejection::PathRejection},
    http::{HeaderMap, header},
};
use serde::Deserialize;

use super::pages::count;
use crate::{
    air::page::{Content, Priority, Request},
    daemon::{
        protocols::{
            intake::wording::{MIN_TEXT, shorten},
            webhook::text_in,
        },
        rejection::Cause,
        web::{
            app::App,
            body::Text,
            extract::{Caller, Params, within},
            reply::{Failure, Reply, ok},
        },
    },
};

const VIA: &str = "webhook";
/// The limit on a body. Its JSON is read into a tree, which takes many times its size.
const MAX_BYTES: usize = 256 << 10;

/// The webhook's query parameters.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(in crate::daemon::web) struct Options {
    field: Option<String>,
    priority: Option<Priority>,
    max_characters: Option<usize>,
    key: Option<String>,
}

pub(in crate::daemon::web) async fn receive(
    State(app): State<Arc<App>>,
    caller: Result<Caller, Failure>,
    to: Result<Path<String>, PathRejection>,
    options: Result<Params<Options>, Failure>,
    headers: HeaderMap,
    body: Body,
) -> Reply {
    let received = async {
        let (Caller(sender), Params(options)) = (caller?, options?);
        let Path(to) =
            to.map_err(|_| Failure::new(Cause::Invalid, "the pager's name is not UTF-8"))?;
        let lengths = MIN_TEXT..=Content::MAX_CHARACTERS;
        let most = options
            .max_characters
            .map(|most| within("max_characters", most, lengths));
        let (most, body) = (
            most.transpose()?,
            Text::read_up_to(&app, body, MAX_BYTES).await?,
        );
        let kind = headers
            .get(header::CONTENT_TYPE)
            .and_then(|kind| kind.to_str().ok());
        let whole = text_in(
            body.json(),
            kind.unwrap_or_default(),
            options.field.as_deref(),
        )?;
        let text = shorten(&whole, most.unwrap_or(usize::MAX));
        let warning = (text != whole).then(|| "the text was cut to max_characters".to_owned());
        let request = Request {
            to: Some(to),
            text: Some(text),
            priority: options.priority,
            key: options.key,
            ..Request::default()
        };
        let mut prepared = app.intake.prepare(&sender, VIA, &[request]).await;
        (prepared.iter_mut()).for_each(|prepared| prepared.warnings.push(warning.clone()));
        Ok(app.intake.hand_over(prepared).await)
    };
    let outcome = match received.await.inspect_err(|failure| count(&app, failure)) {
        Ok(pending) => pending.outcome().await.map_err(Failure::from),
        Err(failure) => Err(failure),
    };
    // Few senders try again, or show the reply to anyone.
    ok(
        outcome
            .inspect_err(|failure| tracing::warn!("refused a webhook: {}", failure.rejection))?,
    )
}
