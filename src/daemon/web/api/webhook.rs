//! A page from any program that can post to a URL, or only get one.

use std::sync::Arc;

use axum::{
    extract::{self, Path, State, rejection::PathRejection},
    http::{HeaderValue, Method, StatusCode, header, request::Parts},
    response::{IntoResponse, Response},
};
use serde::Deserialize;
use serde_json::Value;

use super::pages::count;
use crate::{
    air::page::{Content, Priority, Request},
    daemon::{
        access::Sender,
        protocols::{
            intake::{
                Pending,
                decoder::Decoder,
                wording::{MIN_TEXT, cut, repeats},
            },
            webhook,
        },
        rejection::Cause,
        web::{
            app::App,
            body::{Text, content_type},
            extract::{Caller, Params, within},
            reply::{Failure, Reply, ok},
        },
    },
};

const VIA: &str = "webhook";
/// The limit on a body. Its JSON is read into a tree, which takes many times its size.
const MAX_BYTES: usize = 256 << 10;
/// The parameters of a GET that are no part of its text.
const OPTIONS: [&str; 4] = ["field", "priority", "max_characters", "key"];

/// The webhook's query parameters.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(in crate::daemon::web) struct Options {
    field: Option<String>,
    priority: Option<Priority>,
    max_characters: Option<usize>,
    key: Option<String>,
}

type Address = Result<Path<String>, PathRejection>;

pub(in crate::daemon::web) async fn receive(
    State(app): State<Arc<App>>,
    caller: Result<Caller, Failure>,
    to: Address,
    options: Result<Params<Options>, Failure>,
    request: extract::Request,
) -> Reply {
    let received = async {
        let (Caller(sender), Params(options)) = (caller?, options?);
        let headers = request.headers();
        let kind = content_type(headers).to_owned();
        // Scripts that were written for ntfy have their title here.
        let title = headers.get("title").or(headers.get("x-title"));
        let decoder = Decoder::new(sender.format());
        let title = title.map(|title| decoder.decode(title.as_bytes()).into_owned());
        let body = Text::read_up_to(&app, &sender, request, MAX_BYTES).await?;
        let mut page = webhook::read(body.json(), &kind, options.field.as_deref(), body.encoding)?;
        if let Some((title, text)) = title.filter(|it| !it.is_empty()).zip(page.text.as_mut())
            && !repeats(text, &title)
        {
            *text = if text.is_empty() {
                title
            } else {
                format!("{title}: {text}")
            };
        }
        page.warnings.extend(decoder.take_warning());
        hand_over(&app, &sender, to, options, page).await
    };
    reply(&app, received.await).await
}

/// For devices that can only fetch a URL.
pub(in crate::daemon::web) async fn receive_get(
    State(app): State<Arc<App>>,
    to: Address,
    head: Parts,
) -> Response {
    if head.method != Method::GET || !app.intake.rules.access.lets_anyone_page_by_get() {
        let message = "this route takes POST, or GET from a sender that has allow_get = true";
        let failure =
            Failure::new(Cause::Invalid, message).with_status(StatusCode::METHOD_NOT_ALLOWED);
        return ([(header::ALLOW, HeaderValue::from_static("POST"))], failure).into_response();
    }
    let received = async {
        let query = head.uri.query().unwrap_or_default();
        let sender = fetcher(&app, &head, query).await?;
        let is_among = |names: &[&str], pair: &str| {
            pair.split_once('=')
                .is_some_and(|(name, _)| names.contains(&name))
        };
        let (options, fields): (Vec<_>, Vec<_>) =
            (query.split('&').filter(|pair| !is_among(&["secret"], pair)))
                .partition(|pair| is_among(&OPTIONS, pair));
        let Params::<Options>(options) = Params::parse(&options.join("&"))?;
        let fields = webhook::query(&fields.join("&"), sender.format().code_page())?;
        let page = webhook::from_fields(Value::Object(fields), options.field.as_deref())?;
        hand_over(&app, &sender, to, options, page).await
    };
    reply(&app, received.await).await.into_response()
}

/// The sender of a GET, which must have shown its secret and meant to page.
async fn fetcher(app: &App, head: &Parts, query: &str) -> Result<Arc<Sender>, Failure> {
    let forbidden = |reason| Err(Failure::new(Cause::Forbidden, reason));
    let site = head.headers.get("sec-fetch-site");
    if site.is_some_and(|site| site != "none") {
        return forbidden("a link on a web page may not send a page");
    }
    if ["purpose", "sec-purpose", "x-purpose"]
        .iter()
        .any(|name| head.headers.contains_key(*name))
    {
        return forbidden("a preview or prefetch may not send a page");
    }
    // A secret has no spaces, so a `+` in it stands for itself.
    let secret = form_urlencoded::parse(query.as_bytes()).find(|(name, _)| name == "secret");
    let secret = secret.map(|(_, secret)| secret.replace(' ', "+"));
    if secret.is_none() && !head.headers.contains_key(header::AUTHORIZATION) {
        return Err(Failure::new(
            Cause::Unauthenticated,
            "a GET needs a secret: add &secret=SECRET to the URL",
        ));
    }
    let Caller(sender) = Caller::identify(head, app, secret).await?;
    if !sender.may_page_by_get() {
        return forbidden("only a sender with allow_get = true may page with GET");
    }
    Ok(sender)
}

async fn hand_over(
    app: &App,
    sender: &Arc<Sender>,
    to: Address,
    options: Options,
    mut page: Request,
) -> Result<Pending, Failure> {
    let Path(to) = to.map_err(|_| Failure::new(Cause::Invalid, "the pager's name is not UTF-8"))?;
    if let Some(most) = options.max_characters {
        within("max_characters", most, MIN_TEXT..=Content::MAX_CHARACTERS)?;
    }
    cut(&mut page, options.max_characters, "max_characters");
    let request = Request {
        to: Some(to),
        priority: options.priority.or(page.priority),
        // Whoever wrote the URL chose its priority, and sees the refusal at the first test.
        may_lower_priority: options.priority.is_none(),
        key: options.key,
        ..page
    };
    let prepared = app.intake.prepare(sender, VIA, &[request]).await;
    Ok(app.intake.hand_over(prepared).await)
}

async fn reply(app: &App, received: Result<Pending, Failure>) -> Reply {
    let outcome = match received.inspect_err(|failure| count(app, failure)) {
        Ok(pending) => pending.outcome().await.map_err(Failure::from),
        Err(failure) => Err(failure),
    };
    // Few senders try again, or show the reply to anyone.
    ok(
        outcome
            .inspect_err(|failure| tracing::warn!("refused a webhook: {}", failure.rejection))?,
    )
}
