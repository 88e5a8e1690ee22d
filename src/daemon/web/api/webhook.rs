//! A page from any program that can post to a URL, or only get one.

use std::sync::Arc;

use axum::{
    extract::{self, Path, State, rejection::PathRejection},
    http::{HeaderValue, Method, StatusCode, header, request::Parts},
    response::{IntoResponse, Response},
};
use serde::Deserialize;

use super::pages::count;
use crate::{
    air::page::{Content, Priority, Request},
    daemon::{
        access::Sender,
        protocols::{
            intake::{
                Pending,
                decoder::Decoder,
                wording::{MIN_TEXT, cut, left_out, repeats, shorten},
            },
            smtp::decode_words,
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
    support::text::printable,
};

const VIA: &str = "webhook";
/// The limit on a body. Its JSON is read into a tree, which takes many times its size.
const MAX_BYTES: usize = 256 << 10;
/// The parameters of a GET that are no part of its text, beside its secret and priority.
const OPTIONS: [&str; 3] = ["field", "max_characters", "key"];
/// The spellings of each header in which a script for ntfy says something.
const NTFY_HEADERS: [&[&str]; 4] = [
    &["title", "x-title", "t"],
    &["message", "x-message", "m"],
    &["priority", "x-priority", "prio", "p"],
    &["tags", "x-tags", "tag", "ta"],
];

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
        let page = read(&app, &sender, options.field.as_deref(), request).await;
        hand_over(&app, &sender, &to, options, page).await
    };
    reply(&app, &to, received.await).await
}

async fn read(
    app: &App,
    sender: &Sender,
    field: Option<&str>,
    request: extract::Request,
) -> Result<Request, Failure> {
    let headers = request.headers();
    // ntfy's way to label a text as Markdown.
    let is_markdown = (["markdown", "x-markdown", "md"]
        .iter()
        .filter_map(|&name| headers.get(name)))
    .any(|it| {
        ["1", "true", "yes"]
            .iter()
            .any(|yes| it.as_bytes().eq_ignore_ascii_case(yes.as_bytes()))
    });
    let kind = if is_markdown {
        "text/markdown"
    } else {
        content_type(headers)
    }
    .to_owned();
    let decoder = Decoder::new(sender.format());
    let [title, message, priority, tags] = NTFY_HEADERS.map(|names| {
        let value = names.iter().find_map(|&name| headers.get(name))?;
        Some(decode_words(&decoder.decode(value.as_bytes())))
    });
    let priority = priority.and_then(|it| header_priority(&it));
    let mut unread = Vec::from_iter(tags.map(|_| "Tags".to_owned()));
    let body = Text::read_up_to(app, sender, request, MAX_BYTES).await?;
    let mut page = webhook::read(body.json(), &kind, field, body.encoding)?;
    match message {
        Some(message) if body.json().trim().is_empty() => page.text = Some(message),
        other => unread.extend(other.map(|_| "Message".to_owned())),
    }
    page.warnings.extend(left_out(unread));
    if let Some((title, text)) = title.filter(|it| !it.is_empty()).zip(page.text.as_mut())
        && !repeats(text, &title)
    {
        *text = if text.is_empty() {
            title
        } else {
            format!("{title}: {text}")
        };
    }
    page.priority = page.priority.or(priority);
    (page.warnings).extend(decoder.take_warning().into_iter().chain(body.warning));
    Ok(page)
}

/// ntfy's header `Priority`. Its lower levels leave the pager's own priority.
fn header_priority(level: &str) -> Option<Priority> {
    match &*level.to_ascii_lowercase() {
        "5" | "max" | "urgent" => Some(Priority::Urgent),
        "4" | "high" => Some(Priority::Priority),
        _ => None,
    }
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
        let (options, fields): (Vec<_>, Vec<_>) = (query
            .split('&')
            .filter(|pair| !is_among(&["secret"], pair)))
        .partition(|pair| match pair.strip_prefix("priority=") {
            // A device's own levels are a field like any other.
            Some(level) => level.parse::<Priority>().is_ok(),
            None => is_among(&OPTIONS, pair),
        });
        let Params::<Options>(options) = Params::parse(&options.join("&"))?;
        let (field, encoding) = (options.field.as_deref(), sender.format().code_page());
        let page = webhook::from_query(&fields.join("&"), field, encoding);
        hand_over(&app, &sender, &to, options, page.map_err(Failure::from)).await
    };
    reply(&app, &to, received.await).await.into_response()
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
    to: &Address,
    options: Options,
    page: Result<Request, Failure>,
) -> Result<Pending, Failure> {
    let not_utf_8 = |_| Failure::new(Cause::Invalid, "the pager's name is not UTF-8");
    let Path(to) = to.as_ref().map_err(not_utf_8)?;
    let addressed = |page: Request| Request {
        to: Some(to.clone()),
        priority: options.priority.or(page.priority),
        key: options.key.clone(),
        ..page
    };
    let checked = page.and_then(|mut page| {
        if let Some(most) = options.max_characters {
            within("max_characters", most, MIN_TEXT..=Content::MAX_CHARACTERS)?;
        }
        cut(&mut page, options.max_characters, "max_characters");
        // Whoever wrote the URL chose its priority, and sees the refusal at the first test.
        sender.check_priority(options.priority.unwrap_or_default())?;
        Ok(addressed(page))
    });
    let request = checked.map_err(|mut failure| {
        let outline = [addressed(Request::default())];
        failure.rejection.is_urgent = app.intake.rules.has_urgent(sender, &outline);
        failure.rejection.sender = sender.name.clone();
        failure
    })?;
    let prepared = app.intake.prepare(sender, VIA, &[request]).await;
    Ok(app.intake.hand_over(prepared).await)
}

async fn reply(app: &App, to: &Address, received: Result<Pending, Failure>) -> Reply {
    let outcome = match received.inspect_err(|failure| count(app, failure)) {
        Ok(pending) => pending.outcome().await.map_err(Failure::from),
        Err(failure) => Err(failure),
    };
    // Few senders try again, or show the reply to anyone.
    ok(outcome.inspect_err(|Failure { rejection, .. }| {
        let to = to.as_ref().ok().map(|to| printable(&shorten(to, 100)));
        let sender = rejection.sender.as_deref();
        tracing::warn!(sender, to, "refused a webhook: {rejection}");
    })?)
}
