//! BOSWatch's log: `02.03.2026 09:00:00 - poc    [INFO    ] POCSAG1200: 0120008 1 Hello `.

use super::{found::Found, multimon};
use crate::{
    air::page::Kind,
    lab::traces::{
        TraceOptions,
        entry::{Alphabet, LogEntry, Skip, function_from_one},
        printed,
    },
};

const FILTERS: [&str; 4] = [
    "double alarm",
    "is not allowed",
    "is denied",
    "out of filter range",
];

pub(super) fn parse<'a>(line: &'a str, options: &TraceOptions) -> Option<Found<'a>> {
    multimon::after_mode(line).find_map(|(prefix, baud, rest)| {
        let (ric, rest) = rest.split_once(' ')?;
        let (function, text) = rest.split_once(' ').unwrap_or((rest, ""));
        let is_number = |text: &str| text.parse::<u32>().is_ok();
        if !is_number(ric) || function.len() != 1 || !is_number(function) {
            return None;
        }
        let entry = function_from_one(function).and_then(|function| {
            let mut entry = LogEntry::aired(ric, Some(function), Kind::Tone, "")?;
            entry.baud = Some(baud);
            set_text(&mut entry, text, options);
            Ok(entry)
        });
        Some(Found { prefix, entry })
    })
}

pub(in crate::lab::traces) fn set_text(entry: &mut LogEntry, text: &str, options: &TraceOptions) {
    printed::set_text(entry, Alphabet::Alpha, text.trim(), options.charset());
    if entry.text().is_empty() {
        let note = "BOSWatch keeps no numeric text, so its pages without text count as tone pages.";
        entry.assumptions.push(note);
    }
}

/// Why one of BOSWatch's other lines gives no page.
pub(super) fn other_line(line: &str) -> Option<Skip> {
    if line.contains("POC") && FILTERS.iter().any(|filter| line.contains(filter)) {
        return Some(Skip::new("a page that BOSWatch filtered out", ""));
    }
    let levels = ["[DEBUG", "[INFO", "[WARNING", "[ERROR", "[CRITICAL"];
    let is_own = levels.iter().any(|level| line.contains(level));
    is_own.then(|| Skip::harmless(Skip::NOT_A_PAGE))
}
