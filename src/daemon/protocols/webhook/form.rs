//! The fields of a form or a query string.

use percent_encoding::percent_decode_str;
use serde_json::{Map, Value};

use super::{fields::is_known, from_fields, invalid, plain};
use crate::{
    air::page::Request,
    daemon::{
        access::{Format, SenderEncoding},
        protocols::intake::decoder::Decoder,
        rejection::Rejection,
    },
    support::text::Encoding,
};

/// The fields in which Slack, Discord and Uptime Kuma have their whole JSON.
const WRAPPERS: [&str; 3] = ["payload", "payload_json", "data"];

/// `None` for what is more likely plain text, such as `pH=2 in tank 4`.
pub(super) fn read(
    body: &str,
    field: Option<&str>,
    encoding: Option<Encoding>,
) -> Option<Result<Request, Rejection>> {
    let (name, value) = body.split_once('=')?;
    // The fields after a `?` are a link's own.
    if name
        .split('&')
        .next()
        .is_some_and(|first| first.contains('?'))
    {
        return None;
    }
    // Scripts seldom encode the JSON that they wrap, and its `&` and `+` then mean themselves.
    if WRAPPERS.contains(&name)
        && value.contains(' ')
        && let Ok(json @ Value::Object(_)) = serde_json::from_str(value)
    {
        return Some(from_fields(json, field));
    }
    let has_text = form_urlencoded::parse(body.as_bytes())
        .any(|(name, _)| is_known(&name) || Some(&*name) == field);
    let is_encoded = !body.contains(char::is_whitespace);
    let decoder = decoder_for(body, encoding);
    let words = unescape(value, &decoder);
    let wraps_json = WRAPPERS.contains(&name) && words.trim_start().starts_with('{');
    if has_text || is_encoded && (body.contains('&') || wraps_json) {
        return Some(from_query(body, field, encoding));
    }
    // One field of any name, whose words were plainly encoded, as those of `Dose=5+5mg` are not.
    let is_name = name
        .chars()
        .all(|c| c.is_ascii_alphanumeric() || "_-".contains(c));
    let has_escapes = words != value.replace('+', " ");
    let is_phrase = words.starts_with(char::is_alphabetic) && words.trim().contains(' ');
    // In `Load=95%ab`, what looks like an escape gives no letter.
    let is_form = (has_escapes || is_phrase) && decoder.take_warning().is_none();
    if !(is_encoded && is_name && field.is_none() && is_form) {
        return None;
    }
    Some(match serde_json::from_str(&words) {
        Ok(json @ Value::Object(_)) => from_fields(json, None),
        // A reading means nothing without its name.
        _ if words.starts_with(|c: char| c.is_ascii_digit()) => {
            Ok(plain(format!("{name}={words}")))
        }
        _ => Ok(Request {
            warnings: vec![format!(
                "the name of the form's one field was left out: add ?field={name:.40} to the URL"
            )],
            ..plain(words.trim().to_owned())
        }),
    })
}

/// The page in a form or a query string. `encoding` is that of the `%` escapes.
pub(crate) fn from_query(
    text: &str,
    field: Option<&str>,
    encoding: Option<Encoding>,
) -> Result<Request, Rejection> {
    let (decoder, mut fields) = (decoder_for(text, encoding), Map::new());
    for pair in text.split('&').filter(|pair| !pair.is_empty()) {
        let bare = || invalid("the form has a bare &: write it as %26, or send text/plain");
        let (name, value) = pair.split_once('=').ok_or_else(bare)?;
        let words = fields.entry(unescape(name, &decoder)).or_insert("".into());
        // A name may come twice.
        if let Value::String(words) = words {
            words.extend([
                if words.is_empty() { "" } else { " " },
                &unescape(value, &decoder),
            ]);
        }
    }
    let mut page = from_fields(unwrapped(fields, field), field)?;
    page.warnings.extend(decoder.take_warning());
    Ok(page)
}

fn decoder_for(form: &str, encoding: Option<Encoding>) -> Decoder {
    // Letters that were not escaped are in UTF-8 by now.
    let encoding = encoding.filter(|_| form.is_ascii());
    Decoder::new(Format {
        encoding: encoding.map(SenderEncoding::CodePage),
        ..Format::default()
    })
}

fn unescape(text: &str, decoder: &Decoder) -> String {
    let bytes: Vec<_> = percent_decode_str(&text.replace('+', " ")).collect();
    decoder.decode(&bytes).into_owned()
}

/// The JSON that the form wraps, or else its fields.
fn unwrapped(fields: Map<String, Value>, wanted: Option<&str>) -> Value {
    let wrapper = |name| {
        serde_json::from_str(fields.get(name)?.as_str()?)
            .ok()
            .filter(Value::is_object)
    };
    let json = WRAPPERS.into_iter().find_map(wrapper);
    (json.filter(|_| wanted.is_none_or(|name| !fields.contains_key(name)))).unwrap_or(fields.into())
}

pub(super) fn multipart(body: &str, content_type: &str) -> Value {
    let boundary = parameter(content_type, "boundary").unwrap_or_default();
    let separator = format!("\r\n--{boundary}");
    let body = format!("\r\n{body}");
    let fields = body.split(&separator).filter_map(|part| {
        let (head, value) = part.split_once("\r\n\r\n")?;
        let name = head.lines().find_map(|header| parameter(header, "name"))?;
        Some((name.to_owned(), Value::from(value)))
    });
    unwrapped(fields.collect(), None)
}

/// A header's parameter, such as `charset`.
pub(crate) fn parameter<'a>(header: &'a str, wanted: &str) -> Option<&'a str> {
    let mut pairs = header
        .split(';')
        .filter_map(|pair| pair.trim().split_once('='));
    let (_, value) = pairs.find(|(name, _)| name.eq_ignore_ascii_case(wanted))?;
    Some(value.trim_matches('"'))
}
