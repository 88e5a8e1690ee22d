//! The words in a message's parts.

use std::collections::{BTreeSet, HashSet};

use mail_parser::{
    Message, MessagePart, MimeHeaders, PartType,
    decoders::{
        base64::base64_decode, charsets::map::charset_decoder,
        quoted_printable::quoted_printable_decode,
    },
};

use super::headers::{is_regular, strays};
use crate::daemon::protocols::intake::{
    decoder::Decoder,
    html,
    wording::{self, says, without_escapes},
};

/// The kinds of part that hold no words for a pager.
pub(super) const WORDLESS: [&str; 5] = ["application", "audio", "image", "message", "video"];

/// Whether the part is a file, and none of the message's own words.
pub(super) fn is_file(message: &Message<'_>, part: &MessagePart<'_>) -> bool {
    let (kind, subtype) = part
        .content_type()
        .map_or(("text", None), |it| (it.ctype(), it.subtype()));
    let is_attached = part
        .content_disposition()
        .is_some_and(|way| way.is_attachment());
    if !is_attached && !WORDLESS.contains(&kind) {
        return false;
    }
    // mailx calls a body binary if it holds a control character, or a letter beyond ASCII.
    let may_be_text = kind == "text" || subtype == Some("octet-stream");
    let may_be_body = message.parts.len() == 1 || !is_attached && part.attachment_name().is_none();
    !(may_be_text && may_be_body && bytes_of(message, part).is_some_and(|it| reads_as_text(&it)))
}

fn reads_as_text(bytes: &[u8]) -> bool {
    let plain = without_escapes(bytes);
    let controls =
        (plain.iter()).filter(|byte| byte.is_ascii_control() && !byte.is_ascii_whitespace());
    !bytes.contains(&0) && !bytes.starts_with(b"%PDF") && controls.count() <= 1 + plain.len() / 50
}

fn may_have_words(message: &Message<'_>, part: &MessagePart<'_>) -> bool {
    !is_file(message, part)
        && !matches!(&part.body, PartType::Multipart(parts) if !parts.is_empty())
}

/// The text of a message's body, or `None` if there may be words that cannot be read.
pub(super) fn text_of(
    message: &Message<'_>,
    decoder: &Decoder,
    warnings: &mut Vec<String>,
) -> Option<String> {
    let may_have_words = |part: &&MessagePart<'_>| may_have_words(message, part);
    // The message's own head is not among these: `tidy` has already taken the words out of it.
    let mut heads = (message.parts.iter())
        .filter(|part| part.offset_header > 0 && may_have_words(part))
        .filter_map(|part| {
            let head = part.offset_header as usize..part.offset_body as usize;
            message.raw_message.get(head)
        });
    if heads.clone().any(|head| !is_regular(head)) || ends_in_unread_words(message) {
        return None;
    }
    let has_html_half = message
        .html_body
        .iter()
        .any(|id| !message.text_body.contains(id));
    let mut stand_in = None;
    // Attachments are tried for a misspelt type, and for a part that the parser found fault with.
    for ids in [&message.text_body, &message.html_body, &message.attachments] {
        let parts = ids.iter().filter_map(|&id| message.part(id));
        let texts = parts
            .filter(may_have_words)
            .map(|part| Some((is_html(part), words(message, part, decoder)?)));
        let text = without_second_half(&texts.collect::<Option<Vec<_>>>()?);
        // The plain half may only say that the message needs an HTML viewer.
        if has_html_half && stand_in.is_none() && says(&text, "HTML") {
            stand_in = Some(text);
        } else if !text.trim().is_empty() {
            warnings.extend(left_out(message, &text, decoder));
            return Some(text);
        }
    }
    warnings.extend(left_out(
        message,
        stand_in.as_deref().unwrap_or_default(),
        decoder,
    ));
    if stand_in.is_some() {
        return stand_in;
    }
    let has_lost_its_parts = is_multipart(message.root_part()) && message.parts.len() == 1;
    let is_damaged = has_lost_its_parts || heads.any(|head| !strays(head).trim().is_empty());
    (!is_damaged).then(String::new)
}

/// Holds every part against the text that was chosen, and warns of the words that it lacks.
fn left_out(message: &Message<'_>, text: &str, decoder: &Decoder) -> BTreeSet<String> {
    let vocabulary = |text: &str| -> HashSet<_> {
        let words = text.split(|c: char| !c.is_alphanumeric());
        (words.filter(|it| !it.is_empty()).map(str::to_lowercase)).collect()
    };
    let said = format!("{} {text}", message.subject().unwrap_or_default());
    let (known, beginning) = (vocabulary(&said), wording::shorten(&said, 2000));
    let (unwarned, mut warnings) = (Decoder::new(decoder.format.clone()), BTreeSet::new());
    for (part, id) in (message.parts.iter().zip(0..)).filter(|it| may_have_words(message, it.0)) {
        if has_broken_escapes(message, part) {
            warnings
                .insert("the body is not valid quoted-printable, so it airs as it stands".into());
        }
        let words = words(message, part, &unwarned);
        if words.is_some_and(|it| vocabulary(&it).is_subset(&known)) {
            let html = source(message, part, &unwarned).filter(|it| is_markup(part, it));
            warnings.extend(html.and_then(|html| html::warning(&html, &beginning)));
        } else if message.attachments.contains(&id) {
            warnings.insert("a further text in the message was left out".into());
        } else {
            warnings
                .insert("the message's plain and HTML forms differ, and one was left out".into());
        }
    }
    if is_multipart(message.root_part()) && has_words_outside_its_parts(message) {
        warnings.insert("text before or after the message's parts was left out".into());
    }
    warnings
}

/// It has a soft line break or an escaped letter, and yet cannot be decoded.
fn has_broken_escapes(message: &Message<'_>, part: &MessagePart<'_>) -> bool {
    let is_escape = |it: &[u8]| match it {
        [b'=', b'\r' | b'\n', _] => true,
        [b'=', b'C'..=b'F', digit] => digit.is_ascii_hexdigit(),
        _ => false,
    };
    let raw = (message.raw_message).get(part.offset_body as usize..part.offset_end as usize);
    let encoding = part.content_transfer_encoding().unwrap_or_default();
    encoding.trim().eq_ignore_ascii_case("quoted-printable")
        && raw.is_some_and(|raw| {
            raw.windows(3).any(is_escape) && quoted_printable_decode(raw).is_none()
        })
}

/// Mailers put a note there for readers that know no MIME, which does not count.
fn has_words_outside_its_parts(message: &Message<'_>) -> bool {
    let body = message
        .raw_message
        .get(message.root_part().offset_body as usize..);
    let [body, end] = [body.unwrap_or_default(), unread_end(message)].map(String::from_utf8_lossy);
    let is_boundary = |line: &&str| line.starts_with("--") && line.trim() != "--";
    let preamble: String = body.lines().take_while(|it| !is_boundary(it)).collect();
    let is_note = ["mime", "multi"]
        .iter()
        .any(|it| preamble.to_lowercase().contains(it));
    let mut epilogue = end.lines().rev().take_while(|it| !is_boundary(it));
    !is_note && preamble.contains(char::is_alphanumeric)
        || epilogue.any(|line| line.contains(char::is_alphanumeric))
}

/// What follows the last part that the parser has read.
fn unread_end<'a>(message: &'a Message<'_>) -> &'a [u8] {
    let leaves = message.parts.iter().filter(|part| !is_multipart(part));
    let read = leaves.map(|part| part.offset_end as usize).max();
    (message.raw_message.get(read.unwrap_or_default()..)).unwrap_or_default()
}

/// Joins the texts, each with whether it was HTML. Some devices send their one text in both forms
/// as `multipart/mixed`, where `multipart/alternative` is meant.
fn without_second_half(texts: &[(bool, String)]) -> String {
    let half = |wanted: bool| {
        let parts = texts.iter().filter(|(is_html, _)| *is_html == wanted);
        parts
            .map(|(_, text)| &**text)
            .collect::<Vec<_>>()
            .join("\n")
    };
    match (half(false), half(true)) {
        (plain, html) if says(&plain, &html) => plain,
        (plain, html) if says(&html, &plain) => html,
        _ => texts
            .iter()
            .map(|(_, text)| &**text)
            .collect::<Vec<_>>()
            .join("\n"),
    }
}

fn is_html(part: &MessagePart<'_>) -> bool {
    part.content_type()
        .is_some_and(|kind| kind.subtype() == Some("html"))
}

/// The parser leaves out a last part that has no empty line after its headers.
fn ends_in_unread_words(message: &Message<'_>) -> bool {
    let parts = message.parts.iter();
    let opens_a_part = |line: &[u8]| {
        (parts.clone())
            .filter_map(|part| part.content_type()?.attribute("boundary"))
            .any(|name| line.trim_ascii().strip_prefix(b"--") == Some(name.as_bytes()))
    };
    let lines: Vec<_> = unread_end(message)
        .split_inclusive(|&byte| byte == b'\n')
        .skip_while(|line| !opens_a_part(line))
        .filter(|line| !line.starts_with(b"--"))
        .collect();
    !strays(&lines.concat()).trim().is_empty()
}

pub(super) fn is_multipart(part: &MessagePart<'_>) -> bool {
    part.content_type()
        .is_some_and(|kind| kind.ctype() == "multipart")
}

/// Decodes a part from its raw bytes, since the parser drops the end of base 64 that lacks its
/// padding.
fn bytes_of(message: &Message<'_>, part: &MessagePart<'_>) -> Option<Vec<u8>> {
    let raw = message
        .raw_message
        .get(part.offset_body as usize..part.offset_end as usize);
    let raw = raw.filter(|_| !is_multipart(part))?;
    let encoding = part.content_transfer_encoding().unwrap_or_default();
    Some(match &*encoding.trim().to_ascii_lowercase() {
        "base64" => base64_decode(&[raw, b"=="].concat())?,
        // A bare `=`, as in `pH=2`, shows that the text was never encoded.
        "quoted-printable" => quoted_printable_decode(raw).unwrap_or_else(|| raw.to_vec()),
        _ => raw.to_vec(),
    })
}

fn words(message: &Message<'_>, part: &MessagePart<'_>, decoder: &Decoder) -> Option<String> {
    let text = source(message, part, decoder)?;
    Some(if is_markup(part, &text) {
        html::to_text(&text)
    } else {
        text
    })
}

/// A script that pipes a web page into `mail` gives it no label.
fn is_markup(part: &MessagePart<'_>, text: &str) -> bool {
    is_html(part) || html::is_document(text)
}

fn source(message: &Message<'_>, part: &MessagePart<'_>, decoder: &Decoder) -> Option<String> {
    let bytes = bytes_of(message, part)?;
    let charset = part
        .content_type()
        .and_then(|kind| kind.attribute("charset"));
    let text = match charset.and_then(|name| charset_decoder(name.as_bytes())) {
        Some(declared)
            if !charset.is_some_and(|name| name.to_ascii_lowercase().contains("ascii")) =>
        {
            declared(&bytes)
        }
        _ => decoder.decode(&bytes).into_owned(),
    };
    Some(text.trim_start_matches('\u{feff}').to_owned())
}
