//! The JSON reply that the line protocol and HTTP share.

use serde::Serialize;

use crate::daemon::rejection::{Cause, Rejection};

#[derive(Serialize)]
struct Reply<T> {
    ok: bool,
    #[serde(flatten)]
    fields: T,
}

/// The fields of a reply that refuses a request.
#[derive(Serialize)]
struct Failure<'a> {
    error: &'a str,
    code: Cause,
    #[serde(skip_serializing_if = "Option::is_none")]
    retry_after_seconds: Option<u64>,
}

/// `{"ok":true}` with the fields of the value, or `{"ok":false}` with the cause.
pub(crate) fn to_json<T: Serialize>(outcome: &Result<T, Rejection>) -> String {
    let json = match outcome {
        Ok(fields) => serde_json::to_string(&Reply { ok: true, fields }),
        Err(Rejection {
            cause,
            message,
            retry_after,
            ..
        }) => {
            let retry_after_seconds = retry_after.map(|wait| wait.as_secs());
            serde_json::to_string(&Reply {
                ok: false,
                fields: Failure {
                    error: message,
                    code: *cause,
                    retry_after_seconds,
                },
            })
        }
    };
    json.unwrap_or_else(|error| to_json::<()>(&Err(Rejection::new(Cause::Unavailable, error))))
}
