//! The fields of a form or a query string.

use percent_encoding::percent_decode_str;

use super::{
    body::{Body, WRAPPERS},
    fields::is_known,
    invalid, plain,
};
use crate::{
    air::page::Request,
    daemon::{
        access::{Format, SenderEncoding},
        protocols::intake::decoder::Decoder,
        rejection::Rejection,
    },
    support::text::Encoding,
};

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
    let is_object = |text: &str| Body::json(text).is_ok_and(|it| it.fields.is_object());
    let wrapping =
        |json: &str| Body::form(vec![(name.into(), Some(json.into()))], field).page(field);
    if WRAPPERS.contains(&name) && value.contains(' ') && is_object(value) {
        return Some(wrapping(value));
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
        return Some(page(body, field, encoding, |form| form.page(field)));
    }
    if is_list_of_fields(body) {
        return Some(from_query(body, field, encoding));
    }
    // One field of any name, whose words were plainly encoded, as those of `Dose=5+5mg` are not.
    let has_escapes = words != value.replace('+', " ");
    let is_phrase = words.starts_with(char::is_alphabetic) && words.trim().contains(' ');
    // In `Load=95%ab`, what looks like an escape gives no letter.
    let is_form = (has_escapes || is_phrase) && decoder.take_warning().is_none();
    if !(is_encoded && is_name(name) && field.is_none() && is_form) {
        return None;
    }
    Some(if is_object(&words) {
        wrapping(&words)
    } else if words.starts_with(|c: char| c.is_ascii_digit()) {
        // A reading means nothing without its name.
        Ok(plain(format!("{name}={words}")))
    } else {
        Ok(Request {
            warnings: vec![format!(
                "the name of the form's one field was left out: add ?field={name:.40} to the URL"
            )],
            ..plain(words.trim().to_owned())
        })
    })
}

fn is_name(name: &str) -> bool {
    (name.chars()).all(|c| c.is_ascii_alphanumeric() || "_-".contains(c))
}

/// As in `host=db1&output=Ping timeout`, which a script has not encoded.
fn is_list_of_fields(body: &str) -> bool {
    let is_field = |pair: &str| pair.split_once('=').is_some_and(|it| is_name(it.0));
    body.contains('&') && body.split('&').all(is_field)
}

/// Whether it begins like `payload={`, whatever its sender calls it.
pub(super) fn is_wrapper(body: &str) -> bool {
    body.split_once('=').is_some_and(|(name, value)| {
        WRAPPERS.contains(&name) && ["{", "%7B", "%7b"].iter().any(|it| value.starts_with(it))
    })
}

/// The page in a query string, whose device reads no refusal. `encoding` is that of the `%` escapes.
pub(crate) fn from_query(
    text: &str,
    field: Option<&str>,
    encoding: Option<Encoding>,
) -> Result<Request, Rejection> {
    page(text, field, encoding, |form| match field {
        None if !text.is_empty() => Ok(form.any_page(None)),
        _ => form.page(field),
    })
}

fn page(
    text: &str,
    field: Option<&str>,
    encoding: Option<Encoding>,
    read: impl Fn(Body) -> Result<Request, Rejection>,
) -> Result<Request, Rejection> {
    let decoder = decoder_for(text, encoding);
    let mut pairs = Vec::<(String, Option<String>)>::new();
    for pair in text.split('&').filter(|pair| !pair.is_empty()) {
        match (pair.split_once('='), pairs.last_mut()) {
            // What follows an `&` that was not escaped, as in `text=R&D`, is more of the value before it.
            (None, Some((_, Some(value)))) => value.extend([" & ", &unescape(pair, &decoder)]),
            (split, _) => {
                let (name, value) = split.unwrap_or(("text", pair));
                pairs.push((unescape(name, &decoder), Some(unescape(value, &decoder))));
            }
        }
    }
    let mut page = read(Body::form(pairs, field))?;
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
    // Among real spaces, as in `2 units A+`, a plus sign cannot stand for one.
    let plus = if text.contains(' ') { "+" } else { " " };
    let bytes: Vec<_> = percent_decode_str(&text.replace('+', plus)).collect();
    decoder.decode(&bytes).into_owned()
}

/// Each part's name and text. A part that is no text, or cannot be read, has none.
pub(super) fn multipart(body: &str, content_type: &str) -> Vec<(String, Option<String>)> {
    let boundary = parameter(content_type, "boundary").unwrap_or_default();
    let separator = format!("\r\n--{boundary}");
    let body = format!("\r\n{body}");
    let parts = (body.split(&separator)).filter(|part| !matches!(part.trim(), "" | "--"));
    let read = |part: &str| {
        let (head, value) = part.split_once("\r\n\r\n").unzip();
        let head = head.unwrap_or(part);
        let name = head.lines().find_map(|header| parameter(header, "name"));
        let is_binary =
            |value: &&str| head.contains("filename") && value.contains(['\0', '\u{fffd}']);
        let text = value.filter(|it| !is_binary(it)).map(str::to_owned);
        (name.unwrap_or_default().to_owned(), text)
    };
    parts.map(read).collect()
}

/// A header's parameter, such as `charset`.
pub(crate) fn parameter<'a>(header: &'a str, wanted: &str) -> Option<&'a str> {
    let mut pairs = header
        .split(';')
        .filter_map(|pair| pair.trim().split_once('='));
    let (_, value) = pairs.find(|(name, _)| name.eq_ignore_ascii_case(wanted))?;
    Some(value.trim_matches('"'))
}
