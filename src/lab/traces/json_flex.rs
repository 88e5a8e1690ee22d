//! A received FLEX message as a JSON object: from either of multimon-ng's decoders, or from `listen`.

use serde_json::Value;

use super::{
    entry::{LogEntry, Skip},
    flex::{FlexLine, Part},
    json::{Object, field, first_field, required},
    lines::multimon_flex,
};
use crate::air::page::Kind;

/// `FLEX_NEXT` names no decoder. Its statistics have no capcode.
pub(super) fn is_from_next(object: &Object) -> bool {
    object.contains_key("msg_type") && object.contains_key("level")
}

fn numbers(object: &Object, name: &str) -> Vec<u64> {
    let list = object.get(name).and_then(Value::as_array);
    (list.into_iter().flatten().filter_map(Value::as_u64)).collect()
}

pub(super) fn from_multimon(object: &Object) -> Result<LogEntry, Skip> {
    let is_next = is_from_next(object);
    let text = |names: &[&str]| first_field(object, names).unwrap_or_default();
    let capcode = match is_next {
        true => field(object, "capcode").ok_or_else(|| Skip::harmless(Skip::NOT_A_PAGE))?,
        false => required(object, "capcode")?,
    };
    let address = multimon_flex::address(&capcode, is_next)?;
    let kind = match text(&["demod_name", "msg_type"]).trim_start_matches("flex_") {
        "alphanumeric" => Kind::Alpha,
        "numeric" | "special_numeric" | "numbered_numeric" => Kind::Numeric,
        "tone_only" | "short_msg" => Kind::Tone,
        other => multimon_flex::kind(&field(object, "type_tag").unwrap_or(other.into()))?,
    };
    let fragment = text(&["fragment"]);
    let flex = FlexLine {
        members: numbers(object, "group_capcodes"),
        part: match fragment.as_str() {
            "fragment_start" | "fragment_mid" => Part::Unfinished,
            "fragment_end" => Part::Last,
            "reassembled" | "reassembled_partial" => Part::Joined,
            _ => Part::Whole,
        },
        frame: multimon_flex::frame(
            &text(&["cycle", "cycle_number"]),
            &text(&["frame", "frame_number"]),
        ),
        is_next,
        ..address
    };
    let mode = multimon_flex::mode(
        &text(&["baud", "sync_baud"]),
        &text(&["level", "sync_level"]),
    );
    let message = text(&["message", "tone"]) + &text(&["tone_long"]);
    let message = match is_next {
        true => multimon_flex::unescaped(&message),
        false => message,
    };
    let mut entry = flex.entry(mode, kind, &message);
    entry.damaged = text(&["k_ok"]) == "false" || fragment == "reassembled_partial";
    if !is_next {
        let note = "The FLEX decoder's JSON does not mark fragments, so each counts as a page.";
        entry.assumptions.push(note);
    }
    Ok(entry)
}

pub(super) fn from_listen(object: &Object) -> Result<LogEntry, Skip> {
    let kind = required(object, "type")?;
    let kind = kind.parse().map_err(|_| Skip::unread(&kind))?;
    let flex = FlexLine {
        members: numbers(object, "members"),
        ..FlexLine::to(&required(object, "capcode")?)?
    };
    let mode = field(object, "flex_mode").and_then(|mode| mode.parse().ok());
    Ok(LogEntry {
        damaged: object.get("damaged") == Some(&Value::Bool(true)),
        ..flex.entry(mode, kind, &field(object, "text").unwrap_or_default())
    })
}
