//! The line protocol's JSON, under the HTTP status that fits.

use std::{fmt::Display, time::Duration};

use axum::{
    http::{HeaderValue, StatusCode, header},
    response::{IntoResponse, Response},
};
use serde::Serialize;

use crate::{
    daemon::{
        protocols::intake::reply::to_json,
        rejection::{Cause, Rejection},
    },
    engine::station::RequestError,
};

pub(super) type Reply = Result<Response, Failure>;

pub(super) fn ok(fields: impl Serialize) -> Reply {
    Ok(json(&Ok(fields)))
}

fn json<T: Serialize>(outcome: &Result<T, Rejection>) -> Response {
    let mut text = to_json(outcome) + "\n";
    // The budget counts only its length.
    text.shrink_to_fit();
    ([(header::CONTENT_TYPE, "application/json")], text).into_response()
}

/// A rejection, with its HTTP status.
#[derive(Debug)]
pub(super) struct Failure {
    status: StatusCode,
    pub(super) rejection: Rejection,
}

impl Failure {
    pub(super) fn new(cause: Cause, message: impl Display) -> Self {
        Rejection::new(cause, message).into()
    }

    /// The same request should succeed in a moment.
    pub(super) fn busy(message: impl Display) -> Self {
        let mut failure = Self::new(Cause::Unavailable, message);
        failure.rejection.retry_after = Some(Duration::from_secs(1));
        failure
    }

    pub(super) fn with_status(self, status: StatusCode) -> Self {
        Self { status, ..self }
    }
}

impl From<Rejection> for Failure {
    fn from(rejection: Rejection) -> Self {
        let status = match rejection.cause {
            Cause::Invalid
            | Cause::BadAddress
            | Cause::UnknownPager
            | Cause::TooLong
            | Cause::TooMany => StatusCode::BAD_REQUEST,
            Cause::Unauthenticated => StatusCode::UNAUTHORIZED,
            Cause::Forbidden => StatusCode::FORBIDDEN,
            Cause::NotFound => StatusCode::NOT_FOUND,
            Cause::KeyReused | Cause::TooLate => StatusCode::CONFLICT,
            Cause::RateLimited => StatusCode::TOO_MANY_REQUESTS,
            // Clients send a request again that got 503, and this one can never fit.
            Cause::QueueFull if rejection.retry_after.is_none() => StatusCode::BAD_REQUEST,
            Cause::QueueFull | Cause::Unavailable => StatusCode::SERVICE_UNAVAILABLE,
        };
        Self { status, rejection }
    }
}

impl From<RequestError> for Failure {
    fn from(error: RequestError) -> Self {
        Rejection::from(error).into()
    }
}

impl IntoResponse for Failure {
    fn into_response(self) -> Response {
        let retry_after = self.rejection.retry_after;
        let mut response = (self.status, json::<()>(&Err(self.rejection))).into_response();
        let headers = response.headers_mut();
        if let Some(wait) = retry_after {
            headers.insert(header::RETRY_AFTER, wait.as_secs().into());
        }
        if self.status == StatusCode::UNAUTHORIZED {
            let challenge = HeaderValue::from_static("Bearer realm=\"pagerd\"");
            headers.insert(header::WWW_AUTHENTICATE, challenge);
        }
        response
    }
}
