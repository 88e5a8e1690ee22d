//! Finds a page in the body of another program's webhook, or of its MQTT message.

mod chat;
mod fields;
mod form;
mod nested;
#[cfg(test)]
mod tests;
mod xml;

use serde_json::Value;

use self::fields::from_fields;
pub(crate) use self::{
    form::{from_query, parameter},
    nested::from_any_fields,
};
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
    match json(body) {
        Ok(list @ Value::Array(_)) if field.is_none() && !is_called_json => {
            if let Ok(page) = from_fields(list, None) {
                return Ok(page);
            }
        }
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
        Some(_) => from_fields(xml::fields(body).unwrap_or_default(), field),
        None if kind.contains("html") && !body.is_empty() => {
            let words = Some(one_line(&html::to_text(body))).filter(|it| !it.is_empty());
            words
                .map(plain)
                .ok_or_else(|| invalid("the HTML has no words"))
        }
        None => Ok(from_text(body)),
    }
}

/// Scripts put a check's output between quotes as it is, with line breaks that JSON forbids there.
pub(crate) fn json(text: &str) -> serde_json::Result<Value> {
    serde_json::from_str(text).or_else(|error| {
        serde_json::from_str(&text.replace(['\t', '\r', '\n'], " ")).map_err(|_| error)
    })
}

/// The page in a text that is neither JSON nor a form. A whole document of HTML or XML is unwrapped.
pub(crate) fn from_text(text: &str) -> Request {
    let with_warning = |text, warning: &str| Request {
        warnings: vec![warning.to_owned()],
        ..plain(text)
    };
    let is_markup = text.starts_with('<');
    let is_html = is_markup && !text.starts_with("<?xml") && html::is_html(text);
    if is_html
        && let words = one_line(&html::to_text(text))
        && !words.is_empty()
    {
        with_warning(words, "HTML tags were left out")
    } else if is_markup && let Some(fields) = xml::event(text) {
        from_any_fields(fields)
    } else if text.starts_with("<?xml") || text.starts_with('{') && begins_like_json(&text[1..]) {
        with_warning(
            text.to_owned(),
            "the JSON or XML is broken, so it airs as it stands",
        )
    } else {
        plain(text.to_owned())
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
