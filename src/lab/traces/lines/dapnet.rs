//! DAPNETGateway's log:
//! `M: 2026-12-20 14:03:29.456 Sending message in slot 3 to 1234567, type 6, func Alphanumeric: "Hi"`.

use super::found::Found;
use crate::{
    air::page::{Function, Kind},
    lab::traces::entry::{LogEntry, Mention, Skip},
};

/// The gateway's names for functions 0 to 3.
const FUNCTIONS: [&str; 4] = ["Numeric", "Alert 1", "Alert 2", "Alphanumeric"];

/// `None` for a line that is not about a page being queued or sent.
pub(super) fn parse(line: &str) -> Option<Found<'_>> {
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
    let entry = LogEntry::aired(ric, Function::new(function as u8).ok(), kind, text);
    let mention = Some(mention);
    let entry = entry.map(|entry| LogEntry { mention, ..entry });
    Some(Found { prefix, entry })
}

/// The gateway's other lines start with a level too.
pub(super) fn other_line(line: &str) -> Option<Skip> {
    let levels = ["D: 2", "M: 2", "I: 2", "W: 2", "E: 2", "F: 2"];
    let is_own = levels.iter().any(|level| line.contains(level));
    is_own.then(|| Skip::harmless(Skip::NOT_A_PAGE))
}
