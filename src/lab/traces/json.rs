//! One page as a JSON object, in the shape of pagerd, multimon-ng, PagerMon or BOSWatch.

use serde_json::{Map, Value};

use super::{
    ChannelLabel, TraceFormat, TraceOptions,
    entry::{Alphabet, LogEntry, Skip, function_from_one},
    json_flex, pagermon, printed,
};
use crate::air::page::{Arrival, Kind, Request};

pub(super) type Object = Map<String, Value>;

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

/// Whether the object names a pager, as every shape of page does.
pub(super) fn has_address(text: &str) -> bool {
    text.contains("\"ric\"") || text.contains("\"address\"") || text.contains("\"capcode\"")
}

pub(super) fn format_of(text: &str) -> Option<TraceFormat> {
    is_object(text).then(|| serde_json::from_str(text).map_or(TraceFormat::Pagerd, |o| shape(&o)))
}

fn shape(object: &Object) -> TraceFormat {
    let has = |name| object.contains_key(name);
    if has("demod_name") || json_flex::is_from_next(object) {
        TraceFormat::Multimon
    } else if has("address") && has("message") {
        TraceFormat::PagerMon
    } else if has("functionChar") || has("subric") {
        TraceFormat::Boswatch
    } else {
        TraceFormat::Pagerd
    }
}

pub(super) fn parse(text: &str, options: &TraceOptions) -> Result<LogEntry, Skip> {
    let error = match Request::from_line(text, options.protocol) {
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
    let is_flex = object.contains_key("capcode");
    let entry = match shape(&object) {
        TraceFormat::Multimon if is_flex || json_flex::is_from_next(&object) => {
            json_flex::from_multimon(&object)?
        }
        TraceFormat::Multimon => from_multimon(&object, options)?,
        TraceFormat::PagerMon => {
            let [address, text] = ["address", "message"].map(|name| required(&object, name));
            pagermon::entry(&address?, &text.unwrap_or_default(), options)?
        }
        TraceFormat::Boswatch => from_boswatch(&object, options)?,
        _ if is_flex && object.contains_key("damaged") => json_flex::from_listen(&object)?,
        _ if object.contains_key("damaged") => from_listen(&object)?,
        _ => {
            // The time may be spelled in any of the ways that a log's can.
            let time = field(&object, "at");
            object.remove("at");
            let request = Request::from_json(&Value::Object(object).to_string());
            return Ok(own_entry(request.map_err(|_| error)?, time));
        }
    };
    Ok(LogEntry {
        time: first_field(&object, &["timestamp", "datetime", "time", "at"]),
        channel: first_field(&object, &["frequency_hz", "offset_hz"])
            .and_then(|hertz| hertz.parse().ok().filter(|hertz: &f64| hertz.is_finite()))
            .map(ChannelLabel::Hertz)
            .or_else(|| field(&object, "frequency").map(|text| ChannelLabel::parse(&text))),
        receiver: field(&object, "source"),
        ..entry
    })
}

fn own_entry(request: Request, time: Option<String>) -> LogEntry {
    LogEntry {
        time,
        request,
        ..LogEntry::default()
    }
}

pub(super) fn field(object: &Object, name: &str) -> Option<String> {
    match object.get(name)? {
        Value::Null => None,
        Value::String(text) => Some(text.clone()),
        // Tools that know only floats write a RIC as `1234567.0`.
        Value::Number(number) => number.as_f64().map(|number| number.to_string()),
        other => Some(other.to_string()),
    }
}

pub(super) fn first_field(object: &Object, names: &[&str]) -> Option<String> {
    names.iter().find_map(|name| field(object, name))
}

pub(super) fn required(object: &Object, name: &str) -> Result<String, Skip> {
    field(object, name).ok_or_else(|| Skip::invalid(format!("the field {name:?} is missing")))
}

fn from_listen(object: &Object) -> Result<LogEntry, Skip> {
    let function = required(object, "function")?.parse()?;
    let kind = required(object, "type")?.parse().map_err(Skip::invalid)?;
    let text = field(object, "text").unwrap_or_default();
    Ok(LogEntry {
        baud: field(object, "baud").and_then(|baud| baud.parse().ok()),
        damaged: object.get("damaged") == Some(&Value::Bool(true)),
        ..LogEntry::aired(&required(object, "ric")?, Some(function), kind, &text)?
    })
}

fn from_multimon(object: &Object, options: &TraceOptions) -> Result<LogEntry, Skip> {
    let mode = field(object, "demod_name").unwrap_or_default();
    let baud = mode.strip_prefix("POCSAG");
    let baud = baud.ok_or_else(|| Skip::not_pocsag(&mode))?;
    let ric = field(object, "address").ok_or_else(Skip::partial)?;
    let function = field(object, "function").ok_or_else(Skip::partial)?;
    let mut entry = LogEntry::aired(&ric, Some(function.parse()?), Kind::Tone, "")?;
    entry.baud = baud.parse().ok();
    let bodies = [
        ("alpha", Alphabet::Alpha),
        ("numeric", Alphabet::Numeric),
        ("skyper", Alphabet::Skyper),
    ];
    let body = |(name, alphabet)| Some((alphabet, field(object, name)?));
    if let Some((alphabet, text)) = bodies.into_iter().find_map(body) {
        entry.reading = Some(printed::set_text(
            &mut entry,
            alphabet,
            &text,
            options.charset(),
        ));
    }
    Ok(entry)
}

/// Version 2 has `function` and `msg`, and version 3 `subric` and `message`.
fn from_boswatch(object: &Object, options: &TraceOptions) -> Result<LogEntry, Skip> {
    let function = first_field(object, &["function", "subric"]).unwrap_or_default();
    let function = Some(function_from_one(&function)?);
    let mut entry = LogEntry::aired(&required(object, "ric")?, function, Kind::Tone, "")?;
    entry.baud = field(object, "bitrate").and_then(|baud| baud.parse().ok());
    let text = first_field(object, &["msg", "message"]).unwrap_or_default();
    super::lines::boswatch::set_text(&mut entry, &text, options);
    Ok(entry)
}
