//! Finds a page's text in the body of another program's webhook.

use serde_json::{Map, Value};

use super::intake::wording::repeats;
use crate::daemon::rejection::{Cause, Rejection};

/// Uptime Kuma's is `msg`, and that of Apprise and Grafana `message`.
const USUAL_FIELDS: [&str; 6] = ["text", "msg", "message", "body", "content", "description"];

/// `field` may be a path, such as `alerts.0.summary`.
pub(crate) fn text_in(
    body: &str,
    content_type: &str,
    field: Option<&str>,
) -> Result<String, Rejection> {
    let invalid = |problem: String| Rejection::new(Cause::Invalid, problem);
    let kind = content_type.to_ascii_lowercase();
    let json = serde_json::from_str::<Value>(body);
    // `curl -d` calls everything a form.
    let form = (kind
        .contains("x-www-form-urlencoded")
        .then(|| form(body, field)))
    .flatten();
    let fields = match (json, form) {
        _ if kind.starts_with("multipart/") => multipart(body, content_type),
        (Ok(Value::String(text)), _) if kind.contains("json") && field.is_none() => {
            return Ok(text);
        }
        _ if kind.starts_with("text/plain")
            && field.is_none()
            && !body.trim_start().starts_with('{') =>
        {
            return Ok(body.trim().to_owned());
        }
        (Ok(fields), _) if fields.is_object() || kind.contains("json") || field.is_some() => fields,
        (Err(error), _)
            if kind.contains("json") && !body.trim().is_empty()
                || body.trim_start().starts_with("{\"") =>
        {
            return Err(invalid(format!("broken JSON: {error}")));
        }
        (_, Some(_))
            if body
                .trim()
                .split('&')
                .any(|pair| !pair.is_empty() && !pair.contains('=')) =>
        {
            return Err(invalid(
                "the form has a bare &: write it as %26, or send text/plain".into(),
            ));
        }
        (_, Some(fields)) => fields,
        _ if field.is_some() => Value::Null,
        _ => return Ok(body.trim().to_owned()),
    };
    if let Some(field) = field {
        let value = fields
            .get(field)
            .or_else(|| fields.pointer(&format!("/{}", field.replace('.', "/"))));
        return (value.and_then(words)).ok_or_else(|| {
            invalid(format!(
                "the body has no text or number in the field {field:?}"
            ))
        });
    }
    let usual = |name| {
        fields
            .get(name)
            .and_then(words)
            .filter(|text| !text.is_empty())
    };
    match (usual("title"), USUAL_FIELDS.into_iter().find_map(usual)) {
        (_, None)
            if USUAL_FIELDS
                .iter()
                .any(|&name| fields[name].is_object() || fields[name].is_array()) =>
        {
            Err(invalid(
                "the body's text has fields of its own: add ?field=NAME.PART to the URL".into(),
            ))
        }
        (Some(title), Some(text)) if !repeats(&text, &title) => Ok(format!("{title}: {text}")),
        (_, Some(text)) | (Some(text), None) => Ok(text),
        (None, None) => Err(invalid(format!(
            "the body has no text in any of the fields {}: add ?field=NAME to the URL",
            USUAL_FIELDS.join(", ")
        ))),
    }
}

fn words(value: &Value) -> Option<String> {
    match value {
        Value::String(text) => Some(text.trim().to_owned()),
        Value::Number(number) => Some(number.to_string()),
        _ => None,
    }
}

/// `None` for what is more likely plain text, such as `pH=2 in tank 4`.
fn form(body: &str, field: Option<&str>) -> Option<Value> {
    let pairs = form_urlencoded::parse(body.trim().as_bytes());
    let fields: Map<_, _> = pairs
        .map(|(name, value)| (name.into_owned(), value.into()))
        .collect();
    let has_text = USUAL_FIELDS
        .into_iter()
        .chain(field)
        .any(|name| fields.contains_key(name));
    // The fields after a `?` are a link's own.
    if body
        .split(['=', '&'])
        .next()
        .is_some_and(|first| first.contains('?'))
    {
        return None;
    }
    let is_encoded = body.contains('&') && !body.trim().contains(char::is_whitespace);
    (body.contains('=') && (has_text || is_encoded)).then_some(fields.into())
}

/// Uptime Kuma puts its JSON in the field `data`.
fn multipart(body: &str, content_type: &str) -> Value {
    let boundary = parameter(content_type, "boundary").unwrap_or_default();
    let separator = format!("\r\n--{boundary}");
    let body = format!("\r\n{body}");
    let fields = body.split(&separator).filter_map(|part| {
        let (head, value) = part.split_once("\r\n\r\n")?;
        let name = head.lines().find_map(|header| parameter(header, "name"))?;
        Some((name.to_owned(), Value::from(value)))
    });
    let fields = Value::Object(fields.collect());
    let data = fields["data"]
        .as_str()
        .and_then(|data| serde_json::from_str(data).ok());
    data.filter(Value::is_object).unwrap_or(fields)
}

fn parameter<'a>(header: &'a str, wanted: &str) -> Option<&'a str> {
    let mut pairs = header
        .split(';')
        .filter_map(|pair| pair.trim().split_once('='));
    let (_, value) = pairs.find(|(name, _)| name.eq_ignore_ascii_case(wanted))?;
    Some(value.trim_matches('"'))
}

#[cfg(test)]
mod tests {
    use super::*;

    const FORM: &str = "application/x-www-form-urlencoded";
    const JSON: &str = "application/json; charset=utf-8";

    #[test]
    fn each_senders_body_gives_its_text() {
        let parts = "--b\r\nContent-Disposition: form-data; name=\"data\"\r\n\r\n{\"msg\":\"up\"}\r\n--b--\r\n";
        for (body, kind, field, text) in [
            ("Bed 4\n", "", None, "Bed 4"),
            ("text=1+1", "text/plain", None, "text=1+1"),
            ("pH=2 & 5% + rising", FORM, None, "pH=2 & 5% + rising"),
            (
                "See http://a/b?c=d&text=e",
                FORM,
                None,
                "See http://a/b?c=d&text=e",
            ),
            ("4711", FORM, None, "4711"),
            ("a=b&message=Bed+4%21", FORM, None, "Bed 4!"),
            ("note=Bed+4", FORM, Some("note"), "Bed 4"),
            (r#"{"text":"a=b"}"#, FORM, None, "a=b"),
            (
                r#"{"heartbeat":null,"monitor":null,"msg":"[db] [Down]"}"#,
                JSON,
                None,
                "[db] [Down]",
            ),
            (
                r#"{"version":"1.0","title":"Disk","message":"full","type":"info"}"#,
                JSON,
                None,
                "Disk: full",
            ),
            (r#"{"title":"","message":"full"}"#, JSON, None, "full"),
            (r#"{"a":[{"b":7}]}"#, JSON, Some("a.0.b"), "7"),
            (parts, "multipart/form-data; boundary=b", None, "up"),
            ("", JSON, None, ""),
        ] {
            assert_eq!(text_in(body, kind, field).as_deref(), Ok(text), "{body}");
        }
    }

    #[test]
    fn a_body_whose_text_cannot_be_found_is_refused_and_not_paged_as_it_stands() {
        for (body, kind, field) in [
            (r#"{"note":"Bed 4"}"#, JSON, None),
            (r#"{"text":"Bed"#, FORM, None),
            (r#"{"text":"Bed 4"}"#, JSON, Some("note")),
            (r#"{"a":{"b":1}}"#, JSON, Some("a")),
            ("[1]", JSON, None),
            ("text=Fire in R&D lab", FORM, None),
            (r#"{"title":"Alarm","message":{"text":"Fire"}}"#, JSON, None),
            ("a=1&b=2", FORM, None),
            ("Bed 4", "", Some("note")),
        ] {
            assert!(text_in(body, kind, field).is_err(), "{body}");
        }
    }
}
