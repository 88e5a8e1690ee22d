//! Finds a page in the body of another program's webhook, or of its MQTT message.

mod chat;
mod fields;
mod form;
#[cfg(test)]
mod tests;

use serde_json::Value;

pub(crate) use self::fields::{from_fields, listed};
pub(crate) use self::form::{from_query, parameter};
use super::intake::{html, wording::one_line};
use crate::{
    air::page::Request,
    daemon::rejection::{Cause, Rejection},
    support::text::Encoding,
};

/// The page, without its address. `field` may be a path, such as `alerts.0.summary`, and
/// `encoding` is that of a form's `%` escapes.
pub(crate) fn read(
    body: &str,
    content_type: &str,
    field: Option<&str>,
    encoding: Option<Encoding>,
) -> Result<Request, Rejection> {
    let (kind, body) = (content_type.to_ascii_lowercase(), body.trim());
    if kind.starts_with("multipart/") {
        return from_fields(form::multipart(body, content_type), field);
    }
    let is_called_json = kind.contains("json");
    let may_be_plain = kind.starts_with("text/plain") && field.is_none() && !body.starts_with('{');
    match serde_json::from_str::<Value>(body) {
        _ if may_be_plain => {}
        Ok(Value::String(text)) if is_called_json && field.is_none() => return Ok(plain(text)),
        Ok(json) if json.is_object() || is_called_json && json.is_array() || field.is_some() => {
            return from_fields(json, field);
        }
        // Some programs call their plain text JSON, so only what begins like JSON can be broken.
        Err(error) if body.starts_with("{\"") || is_called_json && begins_like_json(body) => {
            return Err(invalid(format_args!("broken JSON: {error}")));
        }
        _ => {}
    }
    // `curl -d` calls everything a form.
    if kind.contains("x-www-form-urlencoded")
        && let Some(page) = form::read(body, field, encoding)
    {
        return page;
    }
    match field {
        Some(_) => from_fields(Value::Null, field),
        None if kind.contains("html") && !body.is_empty() => {
            let words = Some(one_line(&html::to_text(body))).filter(|it| !it.is_empty());
            words
                .map(plain)
                .ok_or_else(|| invalid("the HTML has no words"))
        }
        None => Ok(plain(body.to_owned())),
    }
}

fn begins_like_json(body: &str) -> bool {
    let within_list = body.strip_prefix('[').unwrap_or(body);
    within_list.trim_start().starts_with(['{', '"'])
}

fn plain(text: String) -> Request {
    Request {
        text: Some(text),
        may_adapt: true,
        ..Request::default()
    }
}

fn invalid(problem: impl std::fmt::Display) -> Rejection {
    Rejection::new(Cause::Invalid, problem)
}
