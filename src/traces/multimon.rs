//! multimon-ng's text: `rx1: 2026-12-20 01:21:28: POCSAG1200: Address: 1234567  Function: 3  Alpha:   Hi`.

use super::entry::{LogEntry, Skip};
use crate::{page::Kind, pocsag};

/// As it prints them, by code. The last is 127.
const CONTROLS: [&str; 33] = [
    "NUL", "SOH", "STX", "ETX", "EOT", "ENQ", "ACK", "BEL", "BS", "HT", "LF", "VT", "FF", "CR",
    "SO", "SI", "DLE", "DC1", "DC2", "DC3", "DC4", "NAK", "SYN", "ETB", "CAN", "EM", "SUB", "ESC",
    "FS", "GS", "RS", "US", "DEL",
];

/// `None` for a line that is not about a POCSAG page.
pub(super) fn parse(line: &str) -> Option<Result<LogEntry, Skip>> {
    let (head, rest) = line.split_once(": Address:")?;
    let (prefix, baud) = head.rsplit_once("POCSAG")?;
    let (ric, rest) = rest.split_once("Function:")?;
    let rest = rest.trim_start().trim_end_matches("<LOST SYNC>");
    let (function, rest) = rest.split_once(char::is_whitespace).unwrap_or((rest, ""));
    let labels = [
        ("Alpha:", "   ", Kind::Alpha),
        ("Numeric:", " ", Kind::Numeric),
        ("Skyper:", "  ", Kind::Alpha),
    ];
    let bodies = labels.into_iter().filter_map(|(label, gap, kind)| {
        let (_, text) = rest.split_once(label)?;
        Some((
            text.len(),
            kind,
            text.strip_prefix(gap).unwrap_or(text.trim_start()),
        ))
    });
    // The first label counts: the others are the page's own words.
    let body = bodies.max_by_key(|&(length, ..)| length);
    let (kind, text) = body.map_or((Kind::Tone, ""), |(_, kind, text)| (kind, text));
    Some(entry(ric, function, kind, text).map(|entry| LogEntry {
        time: time_in(prefix),
        baud: baud.parse().ok(),
        skyper: rest.trim_start().starts_with("Skyper:"),
        ..entry
    }))
}

/// The label and the time are both optional, and scripts often put a time of their own in front.
fn time_in(prefix: &str) -> Option<String> {
    let marks = |c: char| c.is_whitespace() || ":[]|,".contains(c);
    let mut parts = prefix.split(": ").map(|part| part.trim_matches(marks));
    let time = parts.find(|part| {
        let is_unix = part.parse().is_ok_and(|seconds: f64| seconds >= 1e9);
        is_unix || (part.contains(':') && part.matches(char::is_numeric).count() >= 4)
    });
    time.map(str::to_owned)
}

/// A page whose `printed` text has its padding, and its controls by name.
pub(super) fn entry(
    ric: &str,
    function: &str,
    kind: Kind,
    printed: &str,
) -> Result<LogEntry, Skip> {
    if ric.trim().starts_with('-') {
        return Err(Skip::partial());
    }
    // Spaces after the padding are an editor's.
    let trimmed = Some(printed.trim_end()).filter(|text| text.ends_with('>'));
    let padded = with_controls(trimmed.unwrap_or(printed));
    let text = match kind {
        Kind::Numeric => padded.trim_end(),
        // Transmitters pad with any of NUL, ETX and EOT.
        _ => padded.trim_end_matches(['\0', '\x03', '\x04']),
    };
    Ok(LogEntry {
        received_words: pocsag::words_for(kind, padded.chars().count()),
        ..LogEntry::aired(ric, Some(function), kind, text)?
    })
}

fn with_controls(printed: &str) -> String {
    let mut pieces = printed.split('<');
    let mut text = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        let control = piece.split_once('>').and_then(|(name, rest)| {
            let code = CONTROLS.iter().position(|&known| known == name)?;
            Some((
                if code == 32 {
                    '\x7f'
                } else {
                    char::from(code as u8)
                },
                rest,
            ))
        });
        let (first, rest) = control.unwrap_or(('<', piece));
        text.push(first);
        text.push_str(rest);
    }
    text
}

/// When it is not sure of a page's type, it prints a line for each way of reading it.
pub(super) fn is_same_page(first: &LogEntry, next: &LogEntry) -> bool {
    let page = |entry: &LogEntry| {
        (
            entry.request.ric,
            entry.request.function,
            entry.received_words,
        )
    };
    let second = |entry: &LogEntry| Some(entry.time.as_ref()?.chars().take(19).collect::<String>());
    let is_later_reading = (first.request.kind, next.request.kind)
        == (Some(Kind::Numeric), Some(Kind::Alpha))
        || (next.skyper && !first.skyper);
    is_later_reading && page(first) == page(next) && second(first) == second(next)
}

/// Every reading takes the same codewords. Text says more than digits, and Skyper is rare.
pub(super) fn keep_likelier(kept: &mut LogEntry, other: LogEntry) {
    if !other.skyper {
        *kept = other;
    }
}
