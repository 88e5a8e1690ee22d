//! Tells headers from text. Old equipment leaves out the headers, or the empty line after them.

use crate::protocols::session::decode;

const USUAL: [&str; 26] = [
    "accept-language:",
    "arc-",
    "authentication-",
    "auto-submitted:",
    "bcc:",
    "cc:",
    "content-",
    "date:",
    "dkim-",
    "from:",
    "importance:",
    "in-reply-to:",
    "message-id:",
    "mime-version:",
    "organization:",
    "priority:",
    "received:",
    "references:",
    "reply-to:",
    "return-path:",
    "sender:",
    "subject:",
    "thread-",
    "to:",
    "user-agent:",
    "x-",
];

pub(super) fn begins_with(line: &[u8], start: &str) -> bool {
    (line.get(..start.len())).is_some_and(|own| own.eq_ignore_ascii_case(start.as_bytes()))
}

fn has_a_name(line: &[u8]) -> bool {
    let name = line
        .iter()
        .position(|&byte| byte == b':')
        .map(|end| &line[..end]);
    name.is_some_and(|name| name.trim_ascii_end().iter().all(u8::is_ascii_graphic))
}

fn is_usual(line: &[u8]) -> bool {
    has_a_name(line)
        && !begins_with(line, "x-ray")
        && USUAL.iter().any(|name| begins_with(line, name))
}

fn is_folded(line: &[u8]) -> bool {
    matches!(line, [b' ' | b'\t', ..])
}

pub(super) fn is_empty(line: &[u8]) -> bool {
    matches!(line, b"\r\n" | b"\n")
}

/// The lines that are more likely a device's words than headers.
pub(super) fn strays(head: &[u8]) -> String {
    let lines = head.split_inclusive(|&byte| byte == b'\n');
    (lines
        .filter(|line| !is_usual(line) && !is_folded(line))
        .map(decode))
    .collect()
}

/// The message with its headers in UTF-8, and an empty line after them.
pub(super) fn tidy(bytes: &[u8]) -> Vec<u8> {
    // A script that sends a message out of a mailbox leaves that file's own first line on it.
    let mut first = bytes.split_inclusive(|&byte| byte == b'\n');
    let bytes = match (first.next(), first.next()) {
        (Some(line), Some(next))
            if line.starts_with(b"From ") && line.contains(&b'@') && is_usual(next) =>
        {
            &bytes[line.len()..]
        }
        _ => bytes,
    };
    let lines = bytes.split_inclusive(|&byte| byte == b'\n');
    let head = lines.clone().take_while(|line| !is_empty(line));
    let is_regular = lines.clone().any(is_empty)
        && head.clone().any(is_usual)
        && head.clone().all(|line| has_a_name(line) || is_folded(line));
    let headers = (head.enumerate())
        .take_while(|&(index, line)| is_regular || is_usual(line) || index > 0 && is_folded(line));
    let (head, body) = bytes.split_at(headers.map(|(_, line)| line.len()).sum());
    let body = (body.strip_prefix(b"\r\n").or(body.strip_prefix(b"\n"))).unwrap_or(body);
    // The parser needs at least one.
    [b"X-Tidied: yes\r\n", decode(head).as_bytes(), b"\r\n", body].concat()
}
