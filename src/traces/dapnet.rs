//! DAPNETGateway's log:
//! `M: 2026-12-20 14:03:29.456 Sending message in slot 3 to 1234567, type 6, func Alphanumeric: "Hi"`.

use super::entry::{LogEntry, Mention, Skip};
use crate::page::Kind;

/// By function.
const FUNCTIONS: [&str; 4] = ["Numeric", "Alert 1", "Alert 2", "Alphanumeric"];

/// `None` for a line that is not about a page being queued or sent.
pub(super) fn parse(line: &str) -> Option<Result<LogEntry, Skip>> {
    let (head, rest) = line.split_once(", type ")?;
    let (head, ric) = head.rsplit_once(" to ")?;
    let (prefix, mention) = match head.split_once(" Queueing message") {
        Some((prefix, _)) => (prefix, Mention::Queued),
        None => (head.split_once(" Sending message")?.0, Mention::Sent),
    };
    let (kind, rest) = rest.split_once(", func ")?;
    let (function, quoted) = rest.split_once(':').unwrap_or((rest, ""));
    let function = FUNCTIONS.iter().position(|&name| name == function.trim())?;
    // Quotes within the text are not escaped.
    let text = quoted.trim().strip_prefix('"').unwrap_or_default();
    let text = text.strip_suffix('"').unwrap_or(text);
    let kind = if kind == "5" {
        Kind::Numeric
    } else {
        Kind::Alpha
    };
    // The time follows the level, and whatever a system log put in front of that.
    let time = prefix.rsplit_once(": ").map_or(prefix, |(_, time)| time);
    let entry = LogEntry::aired(ric, Some(&function.to_string()), kind, text);
    Some(entry.map(|entry| LogEntry {
        time: Some(time.to_owned()),
        mention: Some(mention),
        ..entry
    }))
}
