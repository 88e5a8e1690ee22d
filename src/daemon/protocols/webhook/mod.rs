//! Finds a page in the body of another program's webhook, or of its MQTT message.

mod audit;
mod body;
mod chat;
mod fields;
mod form;
mod nested;
mod pieces;
#[cfg(test)]
mod properties;
#[cfg(test)]
mod tests;
mod xml;

use serde_json::Value;

pub(crate) use self::{
    body::{Body, without_line_breaks},
    form::{from_query, parameter},
};
use super::intake::{html, wording::one_line};
use crate::{
    air::page::Request,
    daemon::rejection::{Cause, Rejection},
    support::text::Encoding,
};

pub(crate) const NOT_JSON: &str = "the message is not JSON, which has double quotes";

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
        return Body::form(form::multipart(body, content_type), field).page(field);
    }
    let is_called_json = kind.contains("json");
    let may_be_plain = kind.starts_with("text/plain") && field.is_none() && !body.starts_with('{');
    match Body::json(body) {
        Ok(list) if list.fields.is_array() && field.is_none() && !is_called_json => {
            if let Ok(page) = list.page(None) {
                return Ok(page);
            }
        }
        _ if may_be_plain => {}
        Ok(json) => match json.fields {
            Value::String(text) if is_called_json && field.is_none() => {
                return Ok(from_string(&text));
            }
            Value::Object(_) | Value::Array(_) => return json.page(field),
            _ if field.is_some() => return json.page(field),
            _ => {}
        },
        // Some programs call their plain text JSON, so only what begins like JSON can be broken.
        Err(error) if body.starts_with("{\"") || is_called_json && begins_like_json(body) => {
            return Err(invalid(format_args!("broken JSON: {error}")));
        }
        _ => {}
    }
    // `curl -d` calls everything a form.
    if (kind.contains("x-www-form-urlencoded") || form::is_wrapper(body))
        && let Some(page) = form::read(body, field, encoding)
    {
        return page;
    }
    match field {
        Some(_) => Body::xml(body).unwrap_or_default().page(field),
        None if kind.contains("html") && !body.is_empty() => {
            from_html(body).ok_or_else(|| invalid("the HTML has no words"))
        }
        None if kind.contains("markdown") => {
            let mut page = plain(chat::without_markup(&chat::without_headings(body)));
            let whole = pieces::Piece::new(None, "text", Some(chat::without_headings(body)));
            page.warnings = audit::warnings(&[whole], &page, None);
            Ok(page)
        }
        None if kind.contains("xml") => {
            Ok(Body::xml(body).map_or_else(|| from_text(body), |xml| xml.any_page(None)))
        }
        None => Ok(from_text(body)),
    }
}

fn from_html(text: &str) -> Option<Request> {
    let words = Some(one_line(&html::to_text(text))).filter(|it| !it.is_empty())?;
    Some(Request {
        warnings: Vec::from_iter(html::warning(text, &words)),
        ..plain(words)
    })
}

/// The page in a body that is one JSON string. A script may have encoded its object twice.
pub(crate) fn from_string(text: &str) -> Request {
    let object = Body::json(text).ok().filter(|it| it.fields.is_object());
    object.map_or_else(|| plain(text.to_owned()), |it| it.any_page(None))
}

/// What a template meant that has written Python's quotes and constants in place of JSON's.
pub(crate) fn python_as_json(text: &str) -> Option<String> {
    const SPELLINGS: [(&str, &str); 4] = [
        ("'", "\""),
        ("\": True", "\": true"),
        ("\": False", "\": false"),
        ("\": None", "\": null"),
    ];
    let text = Some(text.to_owned()).filter(|it| it.starts_with("{'") && !it.contains('"'))?;
    let json = (SPELLINGS.iter()).fold(text, |text, (python, json)| text.replace(python, json));
    Body::json(&json).is_ok().then_some(json)
}

/// The page in a text that is neither JSON nor a form. A whole document of HTML or XML is unwrapped.
pub(crate) fn from_text(text: &str) -> Request {
    let is_markup = text.starts_with('<');
    let is_html = is_markup && !text.starts_with("<?xml") && html::is_html(text);
    if is_markup
        && !(is_html && html::is_document(text))
        && let Some(xml) = Body::xml(text)
    {
        xml.any_page(None)
    } else if is_html && let Some(mut page) = from_html(text) {
        page.warnings.push(html::TAGS_LEFT_OUT.into());
        page
    } else if let Some(json) = python_as_json(text) {
        let mut page = from_string(&json);
        page.warnings.push(NOT_JSON.into());
        page
    } else if ["<?xml", "{'"].iter().any(|it| text.starts_with(it))
        || text.starts_with('{') && begins_like_json(&text[1..])
        || form::is_wrapper(text)
    {
        Request {
            warnings: vec!["the JSON or XML is broken, so it airs as it stands".into()],
            ..plain(text.to_owned())
        }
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
