//! From a mail message to a page's text.

use std::thread;

use mail_parser::{Message, MessageParser, MimeHeaders};

use super::{
    Settings, body,
    data::{Data, MAX_KEPT_BYTES},
    headers,
    settings::Part,
};
use crate::{
    air::page::{Content, Request},
    daemon::{
        access::Format,
        protocols::intake::{
            decoder::Decoder,
            wording::{checksum, cut, left_out, one_line, repeats},
        },
    },
};

/// The line that begins a signature (RFC 3676).
const SIGNATURE: &str = "-- ";
/// The parser copies and frees messages within messages by recursion, and what is kept of one can
/// hold 9,000 of them. Only as much of this as is touched takes memory.
const STACK_BYTES: usize = 128 << 20;

/// Why a message gave no text.
#[derive(Debug, PartialEq, Eq)]
pub(super) enum Unreadable {
    /// The body is needed, and not all of it was kept.
    Cut,
    /// Its only words were in a part that was too large to keep.
    TooLarge,
    Malformed,
    NoThread,
}

/// The page, without its address. Its key stays the same when the message is sent again.
pub(super) fn read(
    data: &Data,
    settings: &Settings,
    format: Format,
) -> Result<Request, Unreadable> {
    thread::scope(|scope| {
        let parser = thread::Builder::new()
            .name("mail".into())
            .stack_size(STACK_BYTES);
        let parser = parser.spawn_scoped(scope, || parse(data, settings, &Decoder::new(format)));
        let outcome = parser.map_err(|_| Unreadable::NoThread)?.join();
        outcome.unwrap_or(Err(Unreadable::Malformed))
    })
}

fn parse(data: &Data, settings: &Settings, decoder: &Decoder) -> Result<Request, Unreadable> {
    let (bytes, is_cut) = (&data.kept, data.is_cut);
    if is_cut
        && !bytes
            .split_inclusive(|&byte| byte == b'\n')
            .any(headers::is_empty)
    {
        return Err(Unreadable::Cut);
    }
    let mut bytes = headers::tidy(bytes, decoder);
    if !is_cut {
        bytes.extend(missing_boundaries(&bytes).bytes());
    }
    let message = MessageParser::default()
        .parse(&bytes)
        .ok_or(Unreadable::Malformed)?;
    let mut subject = one_line(message.subject().unwrap_or_default());
    let mut parts = settings.text.clone();
    // A device that says everything in the body must not lose its words.
    if subject.is_empty() && !parts.contains(&Part::Body) {
        parts.push(Part::Body);
    }
    let (mut body, mut warnings) = (String::new(), Vec::new());
    if parts.contains(&Part::Body) {
        match self::body(&message, is_cut, settings, decoder, &mut warnings) {
            Ok(words) => body = words,
            // What was cut for lack of shared memory comes again.
            Err(cause) if subject.is_empty() || is_cut && data.kept.len() < MAX_KEPT_BYTES => {
                return Err(cause);
            }
            Err(_) => {
                subject += ": ...";
                warnings.push("the body is malformed or too large, and was left out".to_owned());
            }
        }
        if data.has_dropped_a_part && body.is_empty() && subject.is_empty() {
            return Err(Unreadable::TooLarge);
        } else if data.has_dropped_a_part {
            warnings.push("a part of the message was too large, and was left out".to_owned());
        } else if message
            .parts
            .iter()
            .any(|part| body::is_file(&message, part))
        {
            warnings.push("the message has attachments, which were left out".to_owned());
        }
    }
    if body.is_empty() && !parts.contains(&Part::Subject) {
        let place = parts.iter().position(|part| *part == Part::Body);
        parts.insert(place.unwrap_or(parts.len()), Part::Subject);
    }
    let is_handmade = ["MIME-Version", "Received"]
        .iter()
        .all(|&name| message.header(name).is_none());
    // A line such as `Alarm: zone 4` looks just like a header.
    let head = bytes.get(..message.root_part().offset_body as usize);
    let strays = headers::strays(head.unwrap_or_default());
    let mut lost = Vec::new();
    if body.is_empty() && (subject.is_empty() || is_handmade) {
        body = one_line(&strays);
    } else {
        let lines = strays
            .lines()
            .filter(|it| it.starts_with(|c: char| !c.is_whitespace()));
        lost.extend(lines.map(|line| line.split(':').next().unwrap_or(line).trim().to_owned()));
    }
    let subjects = message
        .header_values("Subject")
        .filter_map(|it| it.as_text());
    if subjects.filter(|&it| Some(it) != message.subject()).count() > 0 {
        lost.push("Subject".into());
    }
    warnings.extend(left_out(lost));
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
    // The key covers the text too, as a device without a clock may give every message the same id.
    let key = message.message_id().map(|id| {
        format!(
            "mail-{:016x}-{:016x}",
            checksum(id.as_bytes()),
            checksum(whole.as_bytes())
        )
    });
    warnings.extend(decoder.take_warning());
    let mut request = Request {
        text: Some(whole),
        key,
        warnings,
        may_adapt: true,
        ..Request::default()
    };
    cut(&mut request, settings.max_characters, "smtp.max_characters");
    Ok(request)
}

/// `is_cut` if the message's end is missing. That does no harm if nothing there would have aired.
fn body(
    message: &Message<'_>,
    is_cut: bool,
    settings: &Settings,
    decoder: &Decoder,
    warnings: &mut Vec<String>,
) -> Result<String, Unreadable> {
    let root = message.root_part();
    let text = match (body::text_of(message, decoder, warnings), is_cut) {
        (_, true) if body::is_multipart(root) => return Err(Unreadable::Cut),
        (_, true) if body::is_file(message, root) => return Ok(String::new()),
        (None, true) => return Err(Unreadable::Cut),
        (text, _) => text.ok_or(Unreadable::Malformed)?,
    };
    let is_end = |line: &str| {
        let mut markers = settings.end_markers.iter();
        line == SIGNATURE || markers.any(|marker| line.trim_start().starts_with(marker.trim()))
    };
    let (mut lines, mut is_in_file, mut has_ended) = (Vec::new(), false, false);
    let mut has_file = false;
    for (index, (line, next)) in text
        .lines()
        .zip(text.lines().skip(1).chain([""]))
        .enumerate()
    {
        has_ended = is_end(line) && !is_in_file;
        if has_ended {
            // What follows the site's own marker is left out at its wish.
            let mut tail = text
                .lines()
                .skip(index + 1)
                .take_while(|it| *it == SIGNATURE || !is_end(it));
            if line == SIGNATURE && tail.any(|it| !it.trim().is_empty()) {
                warnings.push("the text after the signature line was left out".into());
            }
            break;
        }
        is_in_file |= begins_uuencoded_file(line, next);
        has_file |= is_in_file;
        lines.extend((!is_in_file).then_some(line));
        is_in_file &= line != "end";
    }
    warnings.extend(has_file.then(|| "a uuencoded file was left out".to_owned()));
    let body = one_line(&lines.join(" "));
    // What follows a `<` may be the beginning of a tag whose end was lost.
    let sure = body.rsplit_once('<').map_or(&*body, |(before, _)| before);
    let is_enough =
        sure.chars().count() > settings.max_characters.unwrap_or(Content::MAX_CHARACTERS);
    if is_cut && !(has_ended || is_in_file || is_enough) {
        return Err(Unreadable::Cut);
    }
    Ok(body)
}

/// As in `begin 644 log.txt`, before a full line of 45 encoded bytes.
fn begins_uuencoded_file(line: &str, next: &str) -> bool {
    let mode = line
        .strip_prefix("begin ")
        .and_then(|rest| rest.split_once(' '));
    mode.is_some_and(|(mode, _)| u16::from_str_radix(mode, 8).is_ok())
        && next.starts_with('M')
        && next.len() == 61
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
