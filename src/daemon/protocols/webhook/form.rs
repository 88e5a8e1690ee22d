//! The fields of a form or a query string.

use percent_encoding::percent_decode_str;
use serde_json::{Map, Value};

use super::{fields::is_known, from_any_fields, from_fields, invalid, nested::merge, plain, xml};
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
        if body
            .split('&')
            .any(|it| !it.is_empty() && !it.contains('='))
        {
            return Some(Err(invalid(
                "the form has a bare &: write it as %26, or send text/plain",
            )));
        }
        return Some(page(body, field, encoding, |it| from_fields(it, field)));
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

/// The page in a query string, whose device reads no refusal. `encoding` is that of the `%` escapes.
pub(crate) fn from_query(
    text: &str,
    field: Option<&str>,
    encoding: Option<Encoding>,
) -> Result<Request, Rejection> {
    page(text, field, encoding, |fields| match field {
        None if !text.is_empty() => Ok(from_any_fields(fields)),
        _ => from_fields(fields, field),
    })
}

fn page(
    text: &str,
    field: Option<&str>,
    encoding: Option<Encoding>,
    read: impl Fn(Value) -> Result<Request, Rejection>,
) -> Result<Request, Rejection> {
    let (decoder, mut fields) = (decoder_for(text, encoding), Map::new());
    let mut name = "text".to_owned();
    for pair in text.split('&').filter(|pair| !pair.is_empty()) {
        // What follows an `&` that was not escaped, as in `text=R&D`, is more of the value before it.
        let tail = format!("& {pair}");
        let value = match pair.split_once('=') {
            Some((own, value)) => {
                name = unescape(own, &decoder);
                value
            }
            None if fields.is_empty() => pair,
            None => &tail,
        };
        let words = fields.entry(&name).or_insert("".into());
        // A name may come twice.
        if let Value::String(words) = words {
            words.extend([
                if words.is_empty() { "" } else { " " },
                &unescape(value, &decoder),
            ]);
        }
    }
    let mut page = read(unwrapped(fields, field))?;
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
    // Beside a real space, as in `K+ 6.5`, a plus sign cannot stand for one.
    let text = text.replace("+ ", "%2B ").replace(" +", " %2B");
    let bytes: Vec<_> = percent_decode_str(&text.replace('+', " ")).collect();
    decoder.decode(&bytes).into_owned()
}

/// The form's fields, with those of the JSON or XML that one of them wraps.
fn unwrapped(mut fields: Map<String, Value>, wanted: Option<&str>) -> Value {
    let has_text = fields.keys().any(|name| is_known(name));
    let wrapped = |(name, value): (&String, &Value)| {
        let text = value.as_str()?.trim();
        let json = serde_json::from_str(text).ok();
        let json = json.filter(|_| WRAPPERS.contains(&&**name) || !has_text);
        match json.or_else(|| xml::fields(text).filter(|_| !has_text))? {
            Value::Object(inner) => Some((name.clone(), inner)),
            _ => None,
        }
    };
    if wanted.is_none_or(|name| !fields.contains_key(name))
        && let Some((name, inner)) = fields.iter().find_map(wrapped)
    {
        fields.remove(&name);
        merge(&mut fields, inner);
    }
    fields.into()
}

pub(super) fn multipart(body: &str, content_type: &str) -> Value {
    let boundary = parameter(content_type, "boundary").unwrap_or_default();
    let separator = format!("\r\n--{boundary}");
    let body = format!("\r\n{body}");
    let fields = body.split(&separator).filter_map(|part| {
        let (head, value) = part.split_once("\r\n\r\n")?;
        let name = head.lines().find_map(|header| parameter(header, "name"))?;
        // A file that is no text counts only as a field that was left out.
        let is_binary = head.contains("filename") && value.contains(['\0', '\u{fffd}']);
        Some((
            name.to_owned(),
            if is_binary { true.into() } else { value.into() },
        ))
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
