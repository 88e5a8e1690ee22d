//! Bodies whose words are not in their own fields, but in a wrapper, in a list, or under no known name.

use serde_json::{Map, Value};

use super::{
    fields::{self, from_fields, has_words_in, is_named},
    plain,
};
use crate::{air::page::Request, daemon::rejection::Rejection};

/// How deep a wrapper is looked for.
const MAX_DEPTH: usize = 3;
/// Further items of a list, or fields of a listing, are left out with a warning.
pub(super) const MAX_ITEMS: usize = 100;
/// What programs put before a usual name, as in `eventDescription`.
const PREFIXES: [&str; 4] = ["alarm", "alert", "event", "eventdefinition"];
/// An object with one of these in its name holds the event itself.
const WRAPPERS: [&str; 7] = [
    "alarm", "alert", "data", "event", "incident", "message", "payload",
];
/// Beside a wrapped or prefixed text, these say where the event happened.
pub(super) const PLACES: [(&str, &str); 2] = [("source", "host"), ("channelname", "sensor")];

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
        None => {
            let mut inner = std::mem::take(fields.remove(&name)?.as_object_mut()?);
            inner.extend(fields::ending_in(&name).map(|ending| ("event".into(), ending.into())));
            Some(inner)
        }
    }
}

/// One page with the texts of all items, and the highest of their priorities.
pub(super) fn from_list(items: Vec<Value>) -> Result<Request, Rejection> {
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
    Ok(Request {
        priority: pages.iter().filter_map(|page| page.priority).max(),
        ..plain(texts.join("; "))
    })
}
