//! One page as a JSON object, in the shape of pagerd, multimon-ng or PagerMon.

use serde_json::{Map, Value};

use super::{
    TraceFormat,
    entry::{LogEntry, Skip},
    multimon,
};
use crate::page::{Arrival, Kind, Request};

type Object = Map<String, Value>;

pub(super) fn is_object(line: &str) -> bool {
    line.trim_start().starts_with('{')
}

/// `RIC:text`, but not a line that starts with a time of day.
pub(super) fn is_short_form(line: &str) -> bool {
    line.split_once(':').is_some_and(|(ric, text)| {
        let is_time =
            ric.len() <= 2 && matches!(text.as_bytes(), [b'0'..=b'5', b'0'..=b'9', b':', ..]);
        !is_time && ric.trim().parse::<u64>().is_ok()
    })
}

pub(super) fn format_of(text: &str) -> Option<TraceFormat> {
    is_object(text).then(|| serde_json::from_str(text).map_or(TraceFormat::Pagerd, |o| shape(&o)))
}

fn shape(object: &Object) -> TraceFormat {
    if object.contains_key("demod_name") {
        TraceFormat::Multimon
    } else if object.contains_key("address") && object.contains_key("message") {
        TraceFormat::PagerMon
    } else {
        TraceFormat::Pagerd
    }
}

pub(super) fn parse(text: &str) -> Result<LogEntry, Skip> {
    let error = match Request::from_line(text) {
        Ok(request) => {
            let time = request.at.map(|at| match at {
                Arrival::SecondsFromStart(seconds) => seconds.to_string(),
                Arrival::Time(time) => time.to_string(),
            });
            return Ok(own_entry(request, time));
        }
        Err(error) => error,
    };
    let mut object: Object = serde_json::from_str(text).map_err(|_| error.clone())?;
    match shape(&object) {
        TraceFormat::Multimon => from_multimon(&object),
        TraceFormat::PagerMon => from_pagermon(&object),
        _ => {
            // The time may be spelled in any of the ways that a log's can.
            let time = field(&object, "at");
            object.remove("at");
            let baud = field(&object, "baud").and_then(|baud| baud.parse().ok());
            // `listen --json` adds what it measured.
            if object.contains_key("damaged") {
                object
                    .retain(|name, _| ["ric", "function", "type", "text"].contains(&name.as_str()));
            }
            let request = Request::from_json(&Value::Object(object).to_string());
            Ok(LogEntry {
                baud,
                ..own_entry(request.map_err(|_| error)?, time)
            })
        }
    }
}

fn own_entry(request: Request, time: Option<String>) -> LogEntry {
    LogEntry {
        time,
        request,
        ..LogEntry::default()
    }
}

fn field(object: &Object, name: &str) -> Option<String> {
    match object.get(name)? {
        Value::Null => None,
        Value::String(text) => Some(text.clone()),
        // Tools that know only floats write a RIC as `1234567.0`.
        Value::Number(number) => number.as_f64().map(|number| number.to_string()),
        other => Some(other.to_string()),
    }
}

fn from_multimon(object: &Object) -> Result<LogEntry, Skip> {
    let mode = field(object, "demod_name").unwrap_or_default();
    let baud = mode.strip_prefix("POCSAG");
    let baud = baud.ok_or_else(|| Skip::new("not POCSAG", &mode))?;
    let ric = field(object, "address").ok_or_else(Skip::partial)?;
    let function = field(object, "function").ok_or_else(Skip::partial)?;
    let bodies = [
        ("alpha", Kind::Alpha),
        ("numeric", Kind::Numeric),
        ("skyper", Kind::Alpha),
    ];
    let body = |(name, kind)| Some((name, kind, field(object, name)?));
    let body = bodies.into_iter().find_map(body);
    let (name, kind, text) = body.unwrap_or(("", Kind::Tone, String::new()));
    Ok(LogEntry {
        time: field(object, "timestamp"),
        baud: baud.parse().ok(),
        skyper: name == "skyper",
        ..multimon::entry(&ric, &function, kind, &text)?
    })
}

/// PagerMon keeps no type, so a page with text is taken for alpha.
fn from_pagermon(object: &Object) -> Result<LogEntry, Skip> {
    let [ric, text] = ["address", "message"].map(|name| field(object, name).unwrap_or_default());
    Ok(LogEntry {
        time: field(object, "timestamp").or_else(|| field(object, "datetime")),
        ..LogEntry::aired(&ric, None, Kind::Alpha, &text)?
    })
}
