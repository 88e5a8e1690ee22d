//! Bodies whose words are not in their own fields, but in a wrapper, in a list, or under no known name.

use serde_json::{Map, Value};

use super::{
    fields::{self, from_fields, has_words_in, is_named, take_priority},
    plain,
};
use crate::{
    air::page::Request,
    daemon::{protocols::intake::wording::shorten, rejection::Rejection},
};

/// How deep a wrapper is looked for.
const MAX_DEPTH: usize = 3;
/// Further items of a list, or fields of a listing, are left out with a warning.
const MAX_ITEMS: usize = 100;
/// What programs put before a usual name, as in `eventDescription`.
const PREFIXES: [&str; 4] = ["alarm", "alert", "event", "eventdefinition"];
/// An object with one of these in its name holds the event itself.
const WRAPPERS: [&str; 7] = [
    "alarm", "alert", "data", "event", "incident", "message", "payload",
];
/// Beside a wrapped or prefixed text, these say where the event happened.
const PLACES: [(&str, &str); 2] = [("source", "host"), ("channelname", "sensor")];
/// Anyone can listen to a paging channel, so fields with these in their names are never listed.
const SECRETS: [&str; 8] = [
    "apikey",
    "authorization",
    "passw",
    "pwd",
    "routingkey",
    "secret",
    "signature",
    "token",
];

/// Lifts the fields of the one object that has a text or title, and gives fields their usual names.
pub(super) fn unwrap(fields: &mut Map<String, Value>) {
    // Beside a reading or an alarm, a `device` or a `zone` that only has a `description` is no event.
    let has_news = fields.values().any(|it| it.is_boolean() || it.is_number())
        || fields::has_event(fields)
        || has_words_in(fields, &["alarm", "alert"]);
    let is_wrapper = |(name, value): (&String, &Value)| {
        let (name, mut value) = (name.to_lowercase(), value.clone());
        if !WRAPPERS.iter().any(|it| name.contains(it)) {
            value.as_object_mut().map(|it| it.remove("description"));
        }
        has_text(&value, MAX_DEPTH)
    };
    let is_own_event = has_news && !fields.iter().any(is_wrapper);
    if !is_own_event && let Some(inner) = take_wrapped(fields, MAX_DEPTH) {
        merge(fields, inner);
    }
    let usual = (fields::TEXTS.iter().chain(&fields::TITLES)).chain(&["state", "status"]);
    let prefixed = usual.flat_map(|&name| PREFIXES.map(|it| ([it, name].concat(), name)));
    for (other, usual) in prefixed.chain(PLACES.map(|(other, usual)| (other.into(), usual))) {
        let found = fields.keys().find(|name| is_named(name, &other)).cloned();
        if let Some(name) = found.filter(|_| !fields.contains_key(usual)) {
            let value = fields.remove(&name).unwrap_or_default();
            fields.insert(usual.into(), value);
        }
    }
}

/// Where a name is in both, the wrapped field is the one that goes with the text.
pub(super) fn merge(outer: &mut Map<String, Value>, inner: Map<String, Value>) {
    for (name, value) in inner {
        if let Some(other) = outer.insert(name.clone(), value) {
            outer.insert(format!("outer {name}"), other);
        }
    }
}

fn has_text(value: &Value, depth: usize) -> bool {
    value.as_object().is_some_and(|fields| {
        has_words_in(fields, &fields::TEXTS)
            || has_words_in(fields, &fields::TITLES)
            || depth > 1 && fields.values().any(|value| has_text(value, depth - 1))
    })
}

/// `None` too if there are several, such as an old state and a new one.
fn take_wrapped(fields: &mut Map<String, Value>, depth: usize) -> Option<Map<String, Value>> {
    let mut wrappers = fields.iter().filter(|(_, value)| has_text(value, depth));
    let name = wrappers
        .next()
        .filter(|_| wrappers.next().is_none())?
        .0
        .clone();
    let wrapper = fields.get_mut(&name).filter(|it| !has_text(it, 1));
    match wrapper {
        Some(wrapper) => take_wrapped(wrapper.as_object_mut()?, depth - 1),
        None => fields.remove(&name)?.as_object_mut().map(std::mem::take),
    }
}

/// One page with the texts of all items, and the highest of their priorities.
pub(super) fn from_list(items: Vec<Value>) -> Result<Request, Rejection> {
    let count = items.len();
    let pages = (items.into_iter().take(MAX_ITEMS)).map(|item| match item {
        Value::String(text) => Ok(plain(text)),
        other => from_fields(other, None),
    });
    let (pages, failures): (Vec<_>, Vec<_>) = pages.partition(Result::is_ok);
    let pages: Vec<_> = pages.into_iter().flatten().collect();
    if pages.is_empty() {
        return (failures.into_iter().next()).unwrap_or_else(|| Err(fields::no_text()));
    }
    let texts: Vec<_> = pages.iter().filter_map(|it| it.text.as_deref()).collect();
    let lost = count - pages.len();
    let lost = (lost > 0).then(|| format!("{lost} of the list's {count} items were left out"));
    let mut warnings: Vec<_> = pages.iter().flat_map(|it| it.warnings.clone()).collect();
    warnings.dedup();
    warnings.truncate(4);
    Ok(Request {
        priority: pages.iter().filter_map(|page| page.priority).max(),
        warnings: lost.into_iter().chain(warnings).collect(),
        ..plain(texts.join("; "))
    })
}

/// For a sender that would not hear of a refusal: with no text, each field airs with its name.
pub(crate) fn from_any_fields(mut body: Value) -> Request {
    if let Ok(page) = from_fields(body.clone(), None) {
        return page;
    }
    let priority = body.as_object_mut().and_then(take_priority);
    let mut all = Vec::new();
    list(&body, "", &mut all);
    if let Some(last) = all.get_mut(MAX_ITEMS) {
        *last = "...".into();
    }
    Request {
        priority,
        warnings: vec!["there is no field \"text\", so the fields air with their names".into()],
        ..plain(all.join(", "))
    }
}

pub(super) fn is_secret(name: &str) -> bool {
    let letters = name.to_lowercase().replace(['_', '-'], "");
    letters == "pass" || SECRETS.iter().any(|secret| letters.contains(secret))
}

fn list(value: &Value, name: &str, all: &mut Vec<String>) {
    if all.len() > MAX_ITEMS || is_secret(name) {
        return;
    }
    match value {
        Value::Object(fields) => fields.iter().for_each(|(inner, value)| {
            let path = shorten(&format!("{name}.{inner}"), 80);
            list(value, path.trim_start_matches('.'), all);
        }),
        Value::Array(items) => items.iter().for_each(|item| list(item, name, all)),
        _ => {
            let words = fields::words(value).unwrap_or_else(|| value.to_string());
            all.push(format!("{name}={words}"));
        }
    }
}
