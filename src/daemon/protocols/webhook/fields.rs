//! Makes one text of the fields that say what failed.

use serde_json::{Map, Value};

use super::{chat, invalid, nested, plain};
use crate::{
    air::page::{Priority, Request},
    daemon::{
        protocols::intake::{
            html,
            wording::{names, one_line, repeats, says, shorten},
        },
        rejection::Rejection,
    },
};

/// Uptime Kuma's is `msg`, and that of Apprise and Grafana `message`.
pub(super) const TEXTS: [&str; 6] = ["text", "msg", "message", "body", "content", "description"];
/// What a check printed, or says beside its message.
const DETAILS: [&str; 4] = ["description", "output", "serviceoutput", "hostoutput"];
pub(super) const TITLES: [&str; 4] = ["title", "subject", "summary", "pretext"];
/// What the event is about.
const NAMES: [&str; 15] = [
    "host",
    "hostname",
    "device",
    "sensor",
    "service",
    "servicedesc",
    "eventname",
    "checkname",
    "monitor",
    "monitorname",
    "monitorfriendlyname",
    "alertname",
    "rulename",
    "check",
    "name",
];
const STATES: [&str; 7] = [
    "notificationtype",
    "servicestate",
    "hoststate",
    "currentstate",
    "state",
    "status",
    "alerttypefriendlyname",
];
/// These stand in for a state, but never replace one: an error may be resolved.
const LEVELS: [&str; 2] = ["level", "severity"];
/// A field of any name airs if it has one of these values, or an all-clear would read as its alarm.
const ENDINGS: [&str; 11] = [
    "acknowledge",
    "acknowledged",
    "acknowledgement",
    "cleared",
    "recovered",
    "recovery",
    "resolve",
    "resolved",
    "restoral",
    "restore",
    "restored",
];
/// A longer name or state is cut.
const MAX_NAME_CHARACTERS: usize = 200;
const MAX_ENDINGS: usize = 3;

/// Programs spell one field as `check_name`, `checkName` or `CheckName`.
pub(super) fn is_named(name: &str, wanted: &str) -> bool {
    let letters = name.bytes().filter(|byte| !b"_-".contains(byte));
    letters
        .map(|byte| byte.to_ascii_lowercase())
        .eq(wanted.bytes())
}

/// Whether a form that has this field is surely one.
pub(super) fn is_known(name: &str) -> bool {
    TEXTS
        .iter()
        .chain(&TITLES[..2])
        .any(|known| is_named(name, known))
}

/// Whether a field of this name is a text, a name or a state.
pub(super) fn has_role(name: &str) -> bool {
    let roles: [&[&str]; 6] = [&TEXTS, &DETAILS, &TITLES, &NAMES, &STATES, &LEVELS];
    let places = nested::PLACES.iter().map(|(place, _)| place);
    (roles.into_iter().flatten().chain(places)).any(|role| is_named(name, role))
}

pub(super) fn words(value: &Value) -> Option<String> {
    match value {
        Value::String(text) if html::is_html(text) => Some(one_line(&html::to_text(text))),
        Value::String(text) => Some(text.trim().to_owned()),
        Value::Number(number) => Some(number.to_string()),
        Value::Array(lines) if !lines.is_empty() && lines.iter().all(Value::is_string) => {
            Some(Vec::from_iter(lines.iter().filter_map(words)).join("; "))
        }
        _ => None,
    }
}

pub(super) fn has_words_in(fields: &Map<String, Value>, names: &[&str]) -> bool {
    fields.iter().any(|(name, value)| {
        names.iter().any(|it| is_named(name, it)) && words(value).is_some_and(|it| !it.is_empty())
    })
}

/// A name and a state are enough for a page, but one of them alone says too little.
pub(super) fn has_event(fields: &Map<String, Value>) -> bool {
    let has = |wanted: &[&str]| has_words_in(fields, wanted);
    has(&NAMES) && (has(&STATES) || has(&LEVELS))
}

/// The name and the state of a card that has a state.
pub(super) fn heading_of_card(card: &Value) -> Option<String> {
    let fields = card.as_object().filter(|it| has_words_in(it, &STATES))?;
    Some(heading(&mut fields.clone(), ""))
}

/// The all-clear in a name such as `AlarmCleared`, if it has one.
pub(super) fn ending_in(name: &str) -> Option<&'static str> {
    let name = name.to_lowercase();
    let is_denied =
        |rest: &str| rest.ends_with("un") || rest.trim_end_matches(['_', '-']).ends_with("not");
    (ENDINGS.into_iter()).find(|ending| {
        name.strip_suffix(ending)
            .is_some_and(|rest| !is_denied(rest))
    })
}

/// Takes the field `priority`, if it names one.
fn take_priority(fields: &mut Map<String, Value>) -> Option<Priority> {
    let (name, value) = fields.iter().find(|(name, _)| is_named(name, "priority"))?;
    let (name, priority) = (name.clone(), value.as_str()?.parse().ok()?);
    fields.remove(&name);
    Some(priority)
}

/// Takes the first of these fields that has words.
fn take(fields: &mut Map<String, Value>, names: &[&str]) -> Option<String> {
    let has_words = |value| words(value).is_some_and(|words| !words.is_empty());
    let found = |wanted: &&str| {
        fields
            .iter()
            .find(|(name, value)| is_named(name, wanted) && has_words(value))
    };
    let name = names.iter().find_map(found)?.0.clone();
    words(&fields.remove(&name)?)
}

/// The page in a body's fields, or in the one that `field` names.
pub(super) fn from_fields(body: Value, field: Option<&str>) -> Result<Request, Rejection> {
    if let Some(field) = field {
        let value =
            (body.get(field)).or_else(|| body.pointer(&format!("/{}", field.replace('.', "/"))));
        let missing = || {
            invalid(format_args!(
                "the body has no text or number in the field {field:?}"
            ))
        };
        return value.and_then(words).map(plain).ok_or_else(missing);
    }
    let mut fields = match body {
        Value::Object(fields) => fields,
        Value::Array(items) => return nested::from_list(items),
        _ => Map::new(),
    };
    let is_nested_text = |(name, value): (&String, &Value)| {
        (value.is_object() || value.is_array()) && TEXTS.iter().any(|it| is_named(name, it))
    };
    let is_markdown = chat::is_labelled_markdown(&fields);
    let is_chat = is_markdown || chat::is_chat_message(&fields);
    let has_alerts = fields.get("alerts").is_some_and(Value::is_array);
    if !(is_chat || has_alerts || has_words_in(&fields, &TEXTS))
        && (!has_words_in(&fields, &TITLES) || fields.iter().any(is_nested_text))
    {
        nested::unwrap(&mut fields);
    }
    flatten(&mut fields);
    let (title, text) = (take(&mut fields, &TITLES), take(&mut fields, &TEXTS));
    let mut cards = Vec::from_iter(take(&mut fields, &DETAILS));
    cards.extend(chat::cards(&fields));
    if text.is_none() && cards.is_empty() && fields.iter().any(is_nested_text) {
        return Err(invalid(
            "the body's text has fields of its own: add ?field=NAME.PART to the URL",
        ));
    }
    let has_event = has_event(&fields);
    if title.is_none() && text.is_none() && has_alerts {
        return Err(invalid(
            "this is Alertmanager's body: post it to /api/alertmanager?to=NAME",
        ));
    }
    if title.is_none() && text.is_none() && cards.is_empty() && !has_event {
        return Err(no_text());
    }
    let title = title.filter(|title| !text.as_ref().is_some_and(|text| repeats(text, title)));
    let mut parts: Vec<_> = title.into_iter().chain(text).collect();
    for part in (parts.iter_mut().chain(&mut cards)).filter(|_| is_chat) {
        if is_markdown {
            *part = chat::without_headings(part);
        }
        *part = chat::without_markup(part);
    }
    // The first cards often repeat the text. A later one may repeat a word, and mean another thing.
    let said = parts.join(" ");
    parts.extend(cards.into_iter().skip_while(|card| says(&said, card)));
    parts.insert(0, heading(&mut fields, &parts.join(" ")));
    parts.retain(|part| !part.is_empty());
    let text = parts.join(": ");
    if text.is_empty() {
        return Err(no_text());
    }
    Ok(Request {
        priority: take_priority(&mut fields),
        ..plain(text)
    })
}

/// Gives words to a state that is true or false, and to a host that is an object with a name.
fn flatten(fields: &mut Map<String, Value>) {
    for (name, value) in fields {
        let is_among = |names: &[&str]| names.iter().any(|it| is_named(name, it));
        if value.is_boolean() && is_among(&STATES) {
            *value = format!("{name}={value}").into();
        } else if value["name"].is_string() && is_among(&NAMES) {
            *value = value["name"].take();
        }
    }
}

pub(super) fn no_text() -> Rejection {
    let names = TEXTS.join(", ");
    invalid(format_args!(
        "the body has no text in any of the fields {names}: add ?field=NAME to the URL"
    ))
}

/// Takes the names and the states, and gives those that the text does not say already.
fn heading(fields: &mut Map<String, Value>, text: &str) -> String {
    let mut short =
        |name: &&str| take(fields, &[name]).map(|words| shorten(&words, MAX_NAME_CHARACTERS));
    let subjects: Vec<_> = NAMES.iter().filter_map(&mut short).collect();
    let mut states: Vec<_> = STATES.iter().filter_map(&mut short).collect();
    if states.is_empty() {
        states.extend(LEVELS.iter().find_map(short));
    }
    // Grafana begins its title with one state, as in `[FIRING:1]`, and has another word for it too.
    let lower = text.to_lowercase();
    let first_word = lower
        .split(|c: char| !c.is_alphanumeric())
        .find(|it| !it.is_empty());
    let leads = |state: &String| first_word == Some(&state.to_lowercase());
    if text.starts_with('[') && states.iter().any(leads) {
        states.clear();
    }
    // Elsewhere in a text, `up` or `on` is the state only if that text is about the same thing.
    let is_about_it = subjects.iter().any(|name| names(text, name));
    states.retain(|state| !(leads(state) || is_about_it && names(text, state)));
    let as_ending = |(name, value): (&String, &Value)| {
        let is_ending = |word: &str| ENDINGS.contains(&&*word.to_lowercase());
        let word = match value.as_str() {
            _ if is_ending(name) && (*value == true || *value == "true") => "true",
            word => word.filter(|it| is_ending(it))?,
        };
        Some((name.clone(), format!("{}={word}", shorten(name, 40))))
    };
    for (name, ending) in Vec::from_iter(fields.iter().filter_map(as_ending).take(MAX_ENDINGS)) {
        fields.remove(&name);
        states.push(ending);
    }
    let mut heading = String::new();
    for word in subjects
        .iter()
        .filter(|name| !names(text, name))
        .chain(&states)
    {
        if !names(&heading, word) {
            heading = format!("{heading} {word}");
        }
    }
    heading.trim_start().to_owned()
}
