//! The words in a message's parts.

use mail_parser::{
    Message, MessagePart, MimeHeaders, PartType,
    decoders::{
        base64::base64_decode, charsets::map::charset_decoder,
        quoted_printable::quoted_printable_decode,
    },
};

use super::{headers::strays, html};
use crate::protocols::session::decode;

/// The kinds of part that hold no words for a pager.
pub(super) const WORDLESS: [&str; 5] = ["application", "audio", "image", "message", "video"];

/// `None` if there may be words that cannot be read.
pub(super) fn text_of(message: &Message<'_>) -> Option<String> {
    let may_have_words = |part: &&MessagePart<'_>| {
        let kind = part.content_type().map(|kind| kind.ctype());
        !part
            .content_disposition()
            .is_some_and(|way| way.is_attachment())
            && !kind.is_some_and(|kind| WORDLESS.contains(&kind))
            && !matches!(&part.body, PartType::Multipart(parts) if !parts.is_empty())
    };
    // The last is for a misspelt type, and for a part that the parser found fault with.
    for ids in [&message.text_body, &message.html_body, &message.attachments] {
        let parts = ids.iter().filter_map(|&id| message.part(id));
        let texts = parts
            .filter(may_have_words)
            .map(|part| words(message, part));
        let text = texts.collect::<Option<Vec<_>>>()?.join("\n");
        if !text.trim().is_empty() {
            return Some(text);
        }
    }
    let hides_words = |part: &MessagePart<'_>| {
        let head = message
            .raw_message
            .get(part.offset_header as usize..part.offset_body as usize);
        part.offset_header > 0 && !strays(head.unwrap_or_default()).trim().is_empty()
    };
    let has_lost_its_parts = is_multipart(message.root_part()) && message.parts.len() == 1;
    let is_damaged =
        has_lost_its_parts || message.parts.iter().filter(may_have_words).any(hides_words);
    (!is_damaged).then(String::new)
}

fn is_multipart(part: &MessagePart<'_>) -> bool {
    part.content_type()
        .is_some_and(|kind| kind.ctype() == "multipart")
}

/// From its bytes, since the parser drops the end of base 64 that lacks its padding, and takes a
/// part with no character set for UTF-8.
fn words(message: &Message<'_>, part: &MessagePart<'_>) -> Option<String> {
    let raw = message
        .raw_message
        .get(part.offset_body as usize..part.offset_end as usize);
    let raw = raw.filter(|_| !is_multipart(part))?;
    let encoding = part.content_transfer_encoding().unwrap_or_default();
    let bytes = match &*encoding.trim().to_ascii_lowercase() {
        "base64" => base64_decode(&[raw, b"=="].concat())?,
        // A bare `=`, as in `pH=2`, shows that the text was never encoded.
        "quoted-printable" => quoted_printable_decode(raw).unwrap_or_else(|| raw.to_vec()),
        _ => raw.to_vec(),
    };
    let charset = part
        .content_type()
        .and_then(|kind| kind.attribute("charset"));
    let text = match charset.and_then(|name| charset_decoder(name.as_bytes())) {
        Some(decoder)
            if !charset.is_some_and(|name| name.to_ascii_lowercase().contains("ascii")) =>
        {
            decoder(&bytes)
        }
        _ => decode(&bytes).into_owned(),
    };
    let text = text.trim_start_matches('\u{feff}');
    let is_html = part
        .content_type()
        .is_some_and(|kind| kind.subtype() == Some("html"));
    Some(if is_html {
        html::to_text(text)
    } else {
        text.to_owned()
    })
}
