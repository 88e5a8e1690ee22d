//! From a mail message to a page's text.

use std::borrow::Cow;

use mail_parser::{Message, MessageParser, MimeHeaders, PartType};

use super::{Settings, html, settings::Part};
use crate::protocols::{
    session::decode,
    wording::{checksum, one_line, shorten},
};

const USUAL_HEADERS: [&str; 16] = [
    "bcc:",
    "cc:",
    "content-",
    "date:",
    "dkim-",
    "from:",
    "importance:",
    "message-id:",
    "mime-version:",
    "received:",
    "reply-to:",
    "return-path:",
    "sender:",
    "subject:",
    "to:",
    "x-",
];
/// RFC 3676.
const SIGNATURE: &str = "-- ";
/// The parser frees messages within messages by recursion.
const MOST_ENCLOSED_MESSAGES: usize = 50;

#[derive(Debug)]
pub(super) struct Wording {
    pub(super) text: String,
    pub(super) is_shortened: bool,
    /// The same when the message is sent again.
    pub(super) key: Option<String>,
}

#[derive(Debug, PartialEq, Eq)]
pub(super) enum Unreadable {
    /// The body did not end within what was kept of the message.
    Cut,
    Malformed,
}

/// `is_cut` if these are only the message's first bytes.
pub(super) fn read(bytes: &[u8], is_cut: bool, settings: &Settings) -> Result<Wording, Unreadable> {
    let mut bytes = tidy(bytes);
    if count(&bytes, b"message/") > MOST_ENCLOSED_MESSAGES {
        return Err(Unreadable::Malformed);
    }
    if !is_cut {
        bytes.extend(missing_boundaries(&bytes).bytes());
    }
    let message = MessageParser::default()
        .parse(&bytes)
        .ok_or(Unreadable::Malformed)?;
    let subject = one_line(message.subject().unwrap_or_default());
    let mut parts = settings.text.clone();
    // A device that says everything in the other place must not lose its words.
    if subject.is_empty() && !parts.contains(&Part::Body) {
        parts.push(Part::Body);
    }
    let body = match parts.contains(&Part::Body) {
        true => body(&message, is_cut.then_some(bytes.len()), settings)?,
        false => String::new(),
    };
    if body.is_empty() && !parts.contains(&Part::Subject) {
        parts.push(Part::Subject);
    }
    let repeats_subject = body == subject || body.starts_with(&format!("{subject} "));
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
    // With the text, as a device without a clock may give every message the same id.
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

fn body(
    message: &Message<'_>,
    cut_at: Option<usize>,
    settings: &Settings,
) -> Result<String, Unreadable> {
    let parts = |ids: &[u32]| -> Vec<_> {
        let parts = ids.iter().filter_map(|&id| message.part(id));
        parts.filter(|part| part.is_text()).collect()
    };
    let mut chosen = parts(&message.text_body);
    if chosen.iter().all(|part| {
        part.text_contents()
            .is_none_or(|text| text.trim().is_empty())
    }) {
        chosen = parts(&message.html_body);
    }
    if let Some(end) = cut_at
        && (chosen.is_empty()
            || chosen
                .iter()
                .any(|part| part.offset_end as usize + 2 >= end))
    {
        return Err(Unreadable::Cut);
    }
    if chosen.is_empty() {
        // The parser files a part whose transfer encoding is faulty apart.
        let damaged = message.parts.iter().find(|part| part.is_encoding_problem);
        if damaged.is_some_and(|part| !part.contents().trim_ascii().is_empty()) {
            return Err(Unreadable::Malformed);
        }
    }
    let texts = chosen.iter().map(|part| match &part.body {
        PartType::Html(html) => Cow::Owned(html::to_text(html)),
        _ => part.text_contents().unwrap_or_default().into(),
    });
    let text = texts.collect::<Vec<_>>().join("\n");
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

/// Old equipment leaves out the headers or the empty line after them, and names no character set.
fn tidy(bytes: &[u8]) -> Vec<u8> {
    let is_usual = |line: &[u8]| {
        let begins = |name: &&str| {
            line.get(..name.len())
                .is_some_and(|start| start.eq_ignore_ascii_case(name.as_bytes()))
        };
        USUAL_HEADERS.iter().any(begins) && line.contains(&b':')
    };
    let has_a_name = |line: &[u8]| {
        let name = line
            .iter()
            .position(|&byte| byte == b':')
            .map(|end| &line[..end]);
        name.is_some_and(|name| name.iter().all(u8::is_ascii_graphic))
    };
    let is_folded = |line: &[u8]| matches!(line, [b' ' | b'\t', ..]);
    let is_empty = |line: &[u8]| matches!(line, b"\r\n" | b"\n");
    let lines = bytes.split_inclusive(|&byte| byte == b'\n');
    let head = lines.clone().take_while(|line| !is_empty(line));
    let is_regular = lines.clone().any(is_empty)
        && head.clone().any(is_usual)
        && head.clone().all(|line| has_a_name(line) || is_folded(line));
    let headers = (head.enumerate())
        .take_while(|&(index, line)| is_regular || is_usual(line) || index > 0 && is_folded(line));
    let (head, body) = bytes.split_at(headers.map(|(_, line)| line.len()).sum());
    let body = (body.strip_prefix(b"\r\n").or(body.strip_prefix(b"\n"))).unwrap_or(body);
    let mut tidied = b"X-Tidied: yes\r\n".to_vec();
    tidied.extend(decode(head).bytes().chain(*b"\r\n"));
    if count(bytes, b"charset") > 0 {
        tidied.extend(body);
    } else {
        tidied.extend(decode(body).bytes());
    }
    tidied
}

fn count(bytes: &[u8], word: &[u8]) -> usize {
    let places = bytes.windows(word.len());
    places
        .filter(|place| place.eq_ignore_ascii_case(word))
        .count()
}
