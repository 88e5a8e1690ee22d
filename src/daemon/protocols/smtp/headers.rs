//! Tells headers from text. Old equipment leaves out the headers, or the empty line after them.

use mail_parser::MessageParser;

use crate::daemon::protocols::{intake::decoder::Decoder, transport::session::decode};

/// A device's words may begin like any other header, so a head needs one of these. A name that
/// ends in `-` stands for all that begin with it.
const KNOWN_HEADERS: [&str; 7] = [
    "content-",
    "from",
    "message-id",
    "mime-version",
    "received",
    "subject",
    "to",
];
const USUAL: [&str; 25] = [
    "accept-language",
    "arc-",
    "authentication-",
    "auto-submitted",
    "bcc",
    "cc",
    "date",
    "delivered-to",
    "dkim-",
    "errors-to",
    "feedback-id",
    "importance",
    "in-reply-to",
    "list-",
    "organization",
    "precedence",
    "priority",
    "received-spf",
    "references",
    "reply-to",
    "return-path",
    "sender",
    "thread-",
    "user-agent",
    "x-",
];

pub(super) fn begins_with(line: &[u8], start: &str) -> bool {
    (line.get(..start.len())).is_some_and(|own| own.eq_ignore_ascii_case(start.as_bytes()))
}

fn name_of(line: &[u8]) -> Option<&[u8]> {
    let name = line[..line.iter().position(|&byte| byte == b':')?].trim_ascii_end();
    name.iter().all(u8::is_ascii_graphic).then_some(name)
}

fn is_among(names: &[&str], line: &[u8]) -> bool {
    // A panel lines up its words with spaces before the colon, which few mailers put there.
    let is_header = |own: &&[u8]| {
        line[own.len()] == b':' || begins_with(own, "subject") || line.contains(&b'@')
    };
    name_of(line).filter(is_header).is_some_and(|own| {
        (names.iter())
            .any(|name| begins_with(own, name) && (name.ends_with('-') || name.len() == own.len()))
    })
}

fn is_usual(line: &[u8]) -> bool {
    is_among(&KNOWN_HEADERS, line) || is_among(&USUAL, line) && !begins_with(line, "x-ray")
}

fn is_folded(line: &[u8]) -> bool {
    matches!(line, [b' ' | b'\t', ..])
}

pub(super) fn is_empty(line: &[u8]) -> bool {
    matches!(line, b"\r\n" | b"\n")
}

/// Whether each line before the first empty one has the form of a header.
pub(super) fn is_regular(bytes: &[u8]) -> bool {
    (bytes.split_inclusive(|&byte| byte == b'\n'))
        .take_while(|line| !is_empty(line))
        .all(|line| name_of(line).is_some() || is_folded(line))
}

/// The lines that are more likely a device's words than headers.
pub(super) fn strays(head: &[u8]) -> String {
    let mut is_stray = false;
    let lines = head.split_inclusive(|&byte| byte == b'\n').filter(|line| {
        if !is_folded(line) {
            is_stray = !is_usual(line);
        }
        is_stray
    });
    lines.map(decode).collect()
}

/// The message with its headers in UTF-8, and an empty line after them.
pub(super) fn tidy(bytes: &[u8], decoder: &Decoder) -> Vec<u8> {
    // A script that sends a message out of a mailbox leaves that file's own first line on it.
    let mut first = bytes.split_inclusive(|&byte| byte == b'\n');
    let bytes = match (first.next(), first.next()) {
        (Some(line), Some(next))
            if line.starts_with(b"From ")
                && line.contains(&b'@')
                && !is_usual(line)
                && is_usual(next) =>
        {
            &bytes[line.len()..]
        }
        _ => bytes,
    };
    let lines = bytes.split_inclusive(|&byte| byte == b'\n');
    let head = lines.clone().take_while(|line| !is_empty(line));
    let is_regular = lines.clone().any(is_empty) && is_regular(bytes);
    let headers = (head.enumerate())
        .take_while(|&(index, line)| is_regular || is_usual(line) || index > 0 && is_folded(line));
    let has_head = headers
        .clone()
        .any(|(_, line)| is_among(&KNOWN_HEADERS, line));
    let length = headers.filter(|_| has_head).map(|(_, line)| line.len());
    let (head, body) = bytes.split_at(length.sum());
    let body = (body.strip_prefix(b"\r\n").or(body.strip_prefix(b"\n"))).unwrap_or(body);
    // The parser needs at least one header.
    [
        b"X-Tidied: yes\r\n",
        padded(&decoder.decode(head)).as_bytes(),
        b"\r\n",
        body,
    ]
    .concat()
}

/// The parser drops the end of a word in base 64 that lacks its padding.
fn padded(head: &str) -> String {
    let pad = |piece: &str| {
        let word = piece.strip_suffix("?=")?;
        let (_, digits) = word.rsplit_once("?B?").or(word.rsplit_once("?b?"))?;
        let is_bare = (digits.chars()).all(|c| c.is_ascii_alphanumeric() || "+/".contains(c));
        let missing = digits.len().next_multiple_of(4) - digits.len();
        is_bare.then(|| format!("{word}{}?=", "=".repeat(missing)))
    };
    let pieces = head.split_inclusive("?=");
    pieces.map(|it| pad(it).unwrap_or(it.to_owned())).collect()
}

/// One header's value, with its encoded words (RFC 2047) as text.
pub(crate) fn decode_words(value: &str) -> String {
    let head = format!("Subject: {}\r\n\r\n", padded(value));
    let message = MessageParser::default().parse_headers(&head);
    let subject = message.as_ref().and_then(|it| it.subject());
    subject.unwrap_or(value).to_owned()
}
