//! PDW's log: `1234567 14:03:27 20-12-26 POCSAG-4  ALPHA  1200  Test page`.

use super::entry::{LogEntry, Skip};
use crate::{page::Kind, text::Lines};

/// What PDW writes for a line break within a page: byte 0xBB.
const LINE_BREAK: char = '»';

/// `None` for a line that does not start a page.
pub(super) fn parse(line: &str) -> Option<Result<LogEntry, Skip>> {
    let mut rest = line;
    let [ric, time, date, mode, kind, baud] = [(); 6].map(|()| {
        let start = rest.trim_start();
        let (field, after) = start.split_once(char::is_whitespace).unwrap_or((start, ""));
        rest = after;
        field
    });
    if time.matches(':').count() != 2 || !date.starts_with(|c: char| c.is_ascii_digit()) {
        return None;
    }
    let Some(number) = mode.strip_prefix("POCSAG-") else {
        return mode
            .starts_with("FLEX")
            .then(|| Err(Skip::new("not POCSAG", mode)));
    };
    if ric.contains('?') {
        return Some(Err(Skip::partial()));
    }
    let function = number.parse::<i16>().ok()?.saturating_sub(1).to_string();
    let text = rest.trim().replace(LINE_BREAK, "\n");
    let (kind, text) = match kind {
        "ALPHA" => (Kind::Alpha, text.as_str()),
        _ if text == "TONE ONLY" => (Kind::Tone, ""),
        _ => (Kind::Numeric, text.as_str()),
    };
    Some(
        LogEntry::aired(ric, Some(&function), kind, text).map(|entry| LogEntry {
            time: Some(format!("{date} {time}")),
            baud: baud.parse().ok(),
            ..entry
        }),
    )
}

pub(super) fn continues(line: &str) -> bool {
    line.starts_with(char::is_whitespace)
}

pub(super) fn append(page: &mut LogEntry, line: &str) {
    let text = page.request.text.get_or_insert_default();
    // Past this it is refused as too long anyway.
    if text.len() < Lines::MAX_BYTES {
        text.push('\n');
        text.push_str(&line.trim().replace(LINE_BREAK, "\n"));
    }
}
