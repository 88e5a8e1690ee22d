//! What a handler takes from a request's head: who asks, and about what.

use std::{error::Error, fmt::Display, ops::RangeInclusive, sync::Arc};

use axum::{
    extract::{FromRequestParts, Path, Query},
    http::{HeaderValue, Uri, header, request::Parts},
};
use mail_parser::decoders::base64::base64_decode;
use serde::{Deserialize, de::DeserializeOwned};

use super::{app::App, connection::Link, reply::Failure};
use crate::{
    daemon::{
        access::{Access, Credentials, Sender},
        rejection::Cause,
    },
    support::range,
};

/// Any sender that the access rules know.
pub(super) struct Caller(pub(super) Arc<Sender>);

impl FromRequestParts<Arc<App>> for Caller {
    type Rejection = Failure;

    async fn from_request_parts(head: &mut Parts, app: &Arc<App>) -> Result<Self, Failure> {
        Self::identify(head, app, None).await
    }
}

impl Caller {
    /// `secret` is one from the URL, which counts in place of the header's.
    pub(super) async fn identify(
        head: &Parts,
        app: &App,
        secret: Option<String>,
    ) -> Result<Self, Failure> {
        let link = head.extensions.get::<Arc<Link>>();
        let link = link.ok_or_else(|| Failure::busy("the connection has gone"))?;
        let access = &app.intake.rules.access;
        let in_header = || head.headers.get(header::AUTHORIZATION).map(secret_in);
        let sender = match secret.map(Some).or_else(in_header) {
            Some(Some(secret)) => log_in(access, link, &secret).await?,
            // Another scheme is a failed login, even where the address alone would do.
            Some(None) if access.has_rules() => return Err(secret_needed(link)),
            _ => access
                .identify(link.peer, None)
                .map_err(|_| secret_needed(link))?,
        };
        link.permit.assign(Some(&sender)).map_err(Failure::busy)?;
        Ok(Self(sender))
    }
}

/// A connection that repeats its secret does not queue behind guesses from its address. Any other
/// secret ends that, since a proxy may hand the connection to a guesser.
async fn log_in(access: &Access, link: &Link, secret: &str) -> Result<Arc<Sender>, Failure> {
    let known = link.logged_in.lock().take();
    let sender = match known.filter(|sender| sender.has_secret(secret)) {
        Some(sender) => sender,
        None => {
            let credentials = Credentials { name: None, secret };
            let outcome = access.log_in(link.peer, Some(credentials)).await;
            outcome.inspect_err(|_| {
                tracing::warn!(peer = %link.peer, protocol = "http", "login refused");
            })?
        }
    };
    *link.logged_in.lock() = Some(sender.clone());
    Ok(sender)
}

fn secret_needed(link: &Link) -> Failure {
    let message = format_args!(
        "a secret is needed from {}: send the header \"Authorization: Bearer SECRET\"",
        link.peer
    );
    Failure::new(Cause::Unauthenticated, message)
}

/// The secret in an `Authorization` header. With `Basic` it is the password, as some senders can
/// only put a secret in a URL.
fn secret_in(authorization: &HeaderValue) -> Option<String> {
    let (scheme, value) = authorization.to_str().ok()?.split_once(' ')?;
    if !scheme.eq_ignore_ascii_case("basic") {
        return (scheme.eq_ignore_ascii_case("bearer")).then(|| value.trim().to_owned());
    }
    let login = String::from_utf8(base64_decode(value.trim().as_bytes())?).ok()?;
    Some(login.split_once(':')?.1.to_owned())
}

/// A sender that may see the whole station.
pub(super) struct Operator;

impl FromRequestParts<Arc<App>> for Operator {
    type Rejection = Failure;

    async fn from_request_parts(head: &mut Parts, app: &Arc<App>) -> Result<Self, Failure> {
        let Caller(sender) = Caller::from_request_parts(head, app).await?;
        sender.require_operator()?;
        Ok(Self)
    }
}

pub(super) struct PageId(pub(super) u64);

impl FromRequestParts<Arc<App>> for PageId {
    type Rejection = Failure;

    async fn from_request_parts(head: &mut Parts, app: &Arc<App>) -> Result<Self, Failure> {
        let id = Path::from_request_parts(head, app).await;
        id.map(|Path(id)| Self(id))
            .map_err(|_| Failure::new(Cause::Invalid, "a page's id is a whole number"))
    }
}

/// The query string.
pub(super) struct Params<T>(pub(super) T);

/// An empty query string, for a route on which a parameter such as `?priority=urgent` must not be
/// ignored.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct NoParams {}

impl<T: DeserializeOwned> FromRequestParts<Arc<App>> for Params<T> {
    type Rejection = Failure;

    async fn from_request_parts(head: &mut Parts, _: &Arc<App>) -> Result<Self, Failure> {
        Self::parse(head.uri.query().unwrap_or_default())
    }
}

impl<T: DeserializeOwned> Params<T> {
    pub(super) fn parse(query: &str) -> Result<Self, Failure> {
        let invalid = |cause: &dyn Error| {
            Failure::new(Cause::Invalid, format_args!("in the query string: {cause}"))
        };
        let uri = format!("/?{query}")
            .parse::<Uri>()
            .map_err(|error| invalid(&error))?;
        let Query(params) =
            Query::try_from_uri(&uri).map_err(|error| invalid(error.source().unwrap_or(&error)))?;
        Ok(Self(params))
    }
}

pub(super) fn within<T: PartialOrd + Display>(
    name: &str,
    value: T,
    allowed: RangeInclusive<T>,
) -> Result<T, Failure> {
    range::within(name, value, allowed).map_err(|problem| Failure::new(Cause::Invalid, problem))
}
