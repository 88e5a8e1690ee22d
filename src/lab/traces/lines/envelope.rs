//! What loggers wrap around a line, beyond a prefix: colours, JSON and quotes.

use std::borrow::Cow;

use crate::lab::traces::json;

/// The fields in which Docker, journald and logging libraries put the line.
const MESSAGE_FIELDS: [&str; 4] = ["log", "MESSAGE", "msg", "message"];
const TIME_FIELDS: [&str; 6] = [
    "time",
    "__REALTIME_TIMESTAMP",
    "timestamp",
    "@timestamp",
    "ts",
    "asctime",
];

/// The line as a prefix and what the program itself printed.
pub(super) fn open(line: &str) -> Cow<'_, str> {
    // Most lines have no quote, no `#` and no control character.
    let is_plain = |byte: u8| matches!(byte, b' ' | b'!' | b'$'..=b'&' | b'('..=b'~');
    if line
        .bytes()
        .fold(true, |so_far, byte| so_far & is_plain(byte))
    {
        return line.into();
    }
    // A log that was copied from a web page keeps its columns with no-break spaces.
    if line.contains('\u{a0}') && !json::is_object(line) {
        return open(&line.replace('\u{a0}', " ")).into_owned().into();
    }
    match out_of_json(line).or_else(|| out_of_quotes(line)) {
        Some(inner) => without_colours(&inner).into_owned().into(),
        None => without_colours(line),
    }
}

/// rsyslog's `message repeated 3 times: [ line]`: how often, the prefix, and the line.
pub(super) fn repeated(line: &str) -> Option<(u64, &str, &str)> {
    let (prefix, rest) = line.strip_suffix(']')?.split_once(" message repeated ")?;
    let (count, inner) = rest.split_once(" times: [")?;
    Some((count.parse().ok()?, prefix, inner))
}

fn out_of_json(line: &str) -> Option<String> {
    if !json::is_object(line) || json::has_address(line) {
        return None;
    }
    let object: json::Object = serde_json::from_str(line).ok()?;
    let message = json::first_field(&object, &MESSAGE_FIELDS)?;
    let time = json::first_field(&object, &TIME_FIELDS).unwrap_or_default();
    Some(format!("{time} {}", message.trim_end_matches(['\r', '\n'])))
}

/// As in `msg="POCSAG1200: ..."`, a CSV's cell, and Python's `b'POCSAG1200: ...\n'`.
fn out_of_quotes(line: &str) -> Option<String> {
    let (prefix, quoted) = line.split_at(
        ["POCSAG", "FLEX|", "FLEX: ", "FLEX_NEXT|"]
            .iter()
            .filter_map(|mode| line.find(mode))
            .min()?,
    );
    let quote = prefix.chars().next_back().filter(|c| "\"'".contains(*c))?;
    if prefix.contains("{\"") {
        return None;
    }
    let (mut inner, mut characters) = (prefix.to_owned(), quoted.chars().peekable());
    while let Some(character) = characters.next() {
        if character == '\\' {
            match characters.next_if(|&next| next == quote || "\\nr".contains(next)) {
                Some('n' | 'r') => {}
                escaped => inner.push(escaped.unwrap_or(character)),
            }
        } else if character != quote || characters.next_if_eq(&quote).is_some() {
            inner.push(character);
        } else {
            return Some(inner);
        }
    }
    None
}

fn without_colours(line: &str) -> Cow<'_, str> {
    // syslog spells the escape character out.
    let mut escapes = ["\x1b[", "#033["].into_iter();
    let Some(escape) = escapes.find(|escape| line.contains(escape)) else {
        return line.into();
    };
    let mut pieces = line.split(escape);
    let mut plain = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        let rest = piece.trim_start_matches(|c: char| c.is_ascii_digit() || c == ';');
        match rest.strip_prefix(['m', 'K']) {
            Some(rest) => plain.push_str(rest),
            None => plain.extend([escape, piece]),
        }
    }
    plain.into()
}
