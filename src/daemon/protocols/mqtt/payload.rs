//! From a message's payload to its pages.

use crate::{
    air::page::Request,
    daemon::{
        access::Format,
        protocols::{
            intake::{
                decoder::{ADVICE, Decoder, decode_strictly},
                json,
                wording::shorten,
            },
            webhook::{self, Body},
        },
        rejection::Rejection,
    },
};

/// `address` is the one in the topic. With none, the payload is a page in JSON, or several.
pub(super) fn requests(
    address: Option<String>,
    payload: &[u8],
    format: &Format,
) -> Result<Vec<Request>, Rejection> {
    let Some(address) = address else {
        let text = decode_strictly("message", payload, format.code_page(), ADVICE)?;
        return json::requests(text.trim_start_matches('\u{feff}'));
    };
    let decoder = Decoder::new(format.clone());
    let mut request = page_in(
        decoder
            .decode(payload)
            .trim_start_matches('\u{feff}')
            .trim_end(),
    );
    // The broker's access list goes by the topic, so the payload cannot name another pager.
    let others = [
        request.address().map(|number| number.to_string()),
        request.to.take(),
    ];
    if let Some(other) =
        (others.into_iter().flatten()).find(|it| !it.trim().eq_ignore_ascii_case(&address))
    {
        (request.warnings).push(format!(
            "the topic's pager was paged, and not {:?}",
            shorten(&other, 40)
        ));
    }
    request.warnings.extend(decoder.take_warning());
    (request.to, request.may_adapt) = (Some(address), true);
    Ok(vec![request.with_address(None)])
}

/// Few publishers read their results, so any payload makes a page.
fn page_in(payload: &str) -> Request {
    if let Some(json) = webhook::python_as_json(payload) {
        let mut request = page_in(&json);
        request.warnings.push(webhook::NOT_JSON.into());
        return request;
    }
    match Body::json(payload) {
        Ok(json) if json.fields.is_string() => {
            webhook::from_string(json.fields.as_str().unwrap_or_default())
        }
        Ok(object) if object.fields.is_object() => {
            // A keypad's `key` or a camera's `channel` alone is its news, and no option of a tone page.
            let is_page = |it: &Request| {
                it.text.is_some() || it.kind.is_some() || it.key.is_none() && it.channel.is_none()
            };
            // An unknown field beside a page's own must not move it to another channel.
            let channel = object.fields["channel"].as_str();
            let channel = channel.filter(|_| object.fields["text"].is_string());
            let own = json::request(&webhook::without_line_breaks(payload));
            (own.ok().filter(is_page))
                .unwrap_or_else(|| object.any_page(channel.map(str::to_owned)))
        }
        Ok(list) if list.fields[0].is_object() || list.fields[0].is_string() => list.any_page(None),
        _ => webhook::from_text(payload),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::air::page::Priority;

    #[test]
    fn json_at_a_pagers_topic_is_unwrapped_and_never_lost() {
        let read =
            |payload: &str| requests(Some("8".into()), payload.as_bytes(), &Format::default());
        for (payload, text, priority, warnings) in [
            (
                r#"{"ric":8,"text":"Bed 4","priority":"urgent","repeats":1}"#,
                "Bed 4",
                Some(Priority::Urgent),
                0,
            ),
            (
                r#"{"title":"Door","message":"open","priority":"priority"}"#,
                "Door: open",
                Some(Priority::Priority),
                0,
            ),
            (r#"{"text":"Bed 4","priority":"high"}"#, "Bed 4", None, 1),
            (
                r#"{"battery":7,"water_leak":true}"#,
                "battery=7, water_leak=true",
                None,
                1,
            ),
            (r#"{"text":"Bed"#, r#"{"text":"Bed"#, None, 1),
            (
                "{'text': 'Leak', 'priority': 'urgent', 'key': None}",
                "Leak",
                Some(Priority::Urgent),
                1,
            ),
            (
                r#"{"priority":"urgent","room":{"bed":4},"api_key":"k"}"#,
                "room.bed=4",
                Some(Priority::Urgent),
                2,
            ),
            (
                r#"[{"Text":"Bed 4","Priority":"Urgent"},{"text":"Bed 5"}]"#,
                "Bed 4; Bed 5",
                Some(Priority::Urgent),
                0,
            ),
            (
                r#"{"leak":true,"device":{"description":"Boiler"}}"#,
                "leak=true, device.description=Boiler",
                None,
                1,
            ),
            (
                "<E id='1'><priority>urgent</priority><bed id='4'/></E>",
                "E, id=1, bed.id=4",
                Some(Priority::Urgent),
                0,
            ),
            (r#"{"text":"Bed 4","text":"Bed 5"}"#, "Bed 5", None, 1),
            (r#"{"to":8,"text":"Bed 4"}"#, "Bed 4", None, 0),
            (r#"{"key":"F1"}"#, "key=F1", None, 1),
            ("<Event><text>Bed 4</text></Event>", "Bed 4", None, 0),
            (r#""Bed 4""#, "Bed 4", None, 0),
            ("{Bed 4} [1]", "{Bed 4} [1]", None, 0),
        ] {
            let page = read(payload).unwrap().remove(0);
            assert_eq!(
                (page.text.as_deref(), page.priority, page.warnings.len()),
                (Some(text), priority, warnings)
            );
        }
        let page = read(r#"{"text":"Bed","channel":"ward","room":4}"#)
            .unwrap()
            .remove(0);
        assert_eq!(page.channel.as_deref(), Some("ward"));
        let page = read(r#"{"to":"9","text":"Bed 4"}"#).unwrap().remove(0);
        assert_eq!((page.to.as_deref(), page.warnings.len()), (Some("8"), 1));
    }

    #[test]
    fn an_address_may_be_a_whole_number() {
        let read = |json: &str| requests(None, json.as_bytes(), &Format::default());
        let pages = read(r#"[{"text":"201", "to": 201 },{"to":"lab"}]"#).unwrap();
        let addresses: Vec<_> = pages.iter().map(|it| it.to.as_deref()).collect();
        assert_eq!(addresses, [Some("201"), Some("lab")]);
        assert!(read(r#"{"to":20.1}"#).is_err() && read(r#"{"to":-1}"#).is_err());
    }
}
