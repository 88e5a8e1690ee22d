//! From a mail message to a page's text.

use std::thread;

use mail_parser::{Message, MessageParser, MimeHeaders};

use super::{Settings, body, headers, settings::Part};
use crate::daemon::protocols::intake::wording::{checksum, one_line, repeats, shorten};

/// The line that begins a signature (RFC 3676).
const SIGNATURE: &str = "-- ";
/// The parser copies and frees messages within messages by recursion, and what is kept of one can
/// hold 9,000 of them. Only as much of this as is touched takes memory.
const STACK_BYTES: usize = 128 << 20;

/// The page's text and key, as made from a message.
#[derive(Debug)]
pub(super) struct Wording {
    pub(super) text: String,
    pub(super) is_shortened: bool,
    /// A key that stays the same when the message is sent again.
    pub(super) key: Option<String>,
}

/// Why a message gave no text.
#[derive(Debug, PartialEq, Eq)]
pub(super) enum Unreadable {
    /// The body is needed, and not all of it was kept.
    Cut,
    Malformed,
    NoThread,
}

/// `is_cut` if these are only the message's first bytes.
pub(super) fn read(bytes: &[u8], is_cut: bool, settings: &Settings) -> Result<Wording, Unreadable> {
    thread::scope(|scope| {
        let parser = thread::Builder::new()
            .name("mail".into())
            .stack_size(STACK_BYTES);
        let parser = parser.spawn_scoped(scope, || parse(bytes, is_cut, settings));
        let outcome = parser.map_err(|_| Unreadable::NoThread)?.join();
        outcome.unwrap_or(Err(Unreadable::Malformed))
    })
}

fn parse(bytes: &[u8], is_cut: bool, settings: &Settings) -> Result<Wording, Unreadable> {
    if is_cut
        && !bytes
            .split_inclusive(|&byte| byte == b'\n')
            .any(headers::is_empty)
    {
        return Err(Unreadable::Cut);
    }
    let mut bytes = headers::tidy(bytes);
    if !is_cut {
        bytes.extend(missing_boundaries(&bytes).bytes());
    }
    let message = MessageParser::default()
        .parse(&bytes)
        .ok_or(Unreadable::Malformed)?;
    let subject = one_line(message.subject().unwrap_or_default());
    let mut parts = settings.text.clone();
    // A device that says everything in the body must not lose its words.
    if subject.is_empty() && !parts.contains(&Part::Body) {
        parts.push(Part::Body);
    }
    let mut body = match parts.contains(&Part::Body) {
        true if is_cut => return Err(Unreadable::Cut),
        true => body(&message, settings)?,
        false => String::new(),
    };
    if body.is_empty() && !parts.contains(&Part::Subject) {
        let place = parts.iter().position(|part| *part == Part::Body);
        parts.insert(place.unwrap_or(parts.len()), Part::Subject);
    }
    let is_handmade = ["MIME-Version", "Received"]
        .iter()
        .all(|&name| message.header(name).is_none());
    if body.is_empty() && (subject.is_empty() || is_handmade) {
        // A line such as `Alarm: zone 4` looks just like a header.
        let head = bytes.get(..message.root_part().offset_body as usize);
        body = one_line(&headers::strays(head.unwrap_or_default()));
    }
    let repeats_subject = repeats(&body, &subject);
    let from = message.from().and_then(|from| from.first());
    let from = one_line(
        from.and_then(|from| from.name().or(from.address()))
            .unwrap_or_default(),
    );
    let words = parts.iter().map(|part| match part {
        Part::From => &*from,
        Part::Subject if repeats_subject => "",
        Part::Subject => &subject,
        Part::Body => &body,
    });
    let whole = words
        .filter(|words| !words.is_empty())
        .collect::<Vec<_>>()
        .join(": ");
    let text = shorten(&whole, settings.max_characters.unwrap_or(usize::MAX));
    // The key covers the text too, as a device without a clock may give every message the same id.
    let key = message.message_id().map(|id| {
        format!(
            "mail-{:016x}-{:016x}",
            checksum(id.as_bytes()),
            checksum(whole.as_bytes())
        )
    });
    Ok(Wording {
        is_shortened: text != whole,
        text,
        key,
    })
}

fn body(message: &Message<'_>, settings: &Settings) -> Result<String, Unreadable> {
    let text = body::text_of(message).ok_or(Unreadable::Malformed)?;
    let is_end = |line: &str| {
        let mut markers = settings.end_markers.iter();
        line == SIGNATURE || markers.any(|marker| line.trim_start().starts_with(marker.trim()))
    };
    let lines: Vec<_> = text.lines().take_while(|line| !is_end(line)).collect();
    Ok(one_line(&lines.join(" ")))
}

/// What closes the parts that the sender left open, innermost first.
fn missing_boundaries(bytes: &[u8]) -> String {
    let message = MessageParser::default().parse(bytes);
    let parts = message.as_ref().map_or(&[][..], |message| &message.parts);
    if !parts.last().is_some_and(|part| part.is_encoding_problem) {
        return String::new();
    }
    let boundaries =
        (parts.iter().rev()).filter_map(|part| part.content_type()?.attribute("boundary"));
    boundaries
        .flat_map(|boundary| ["\r\n--", boundary, "--\r\n"])
        .collect()
}
