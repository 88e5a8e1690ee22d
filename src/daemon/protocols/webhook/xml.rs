//! The texts and attributes of an XML document, as fields.

use html_escape::decode_html_entities;
use serde_json::{Map, Value};

use crate::daemon::protocols::intake::html::read_tag;

const MAX_NAME_BYTES: usize = 200;

/// Each field has the name of its own element or attribute. `None` for what is not XML.
pub(super) fn fields(mut rest: &str) -> Option<Value> {
    let (mut fields, mut open) = (Map::new(), Vec::new());
    let mut add = |name: &str, separator: &str, text: &str| {
        let name = name.rsplit(':').next().unwrap_or(name);
        if let Value::String(all) = fields.entry(name).or_insert("".into()) {
            all.extend([if all.is_empty() { "" } else { separator }, text.trim()]);
        }
    };
    // Once an element has a text, those of the elements within it are part of that.
    let mut owner: Option<usize> = None;
    while !rest.is_empty() {
        let mut text = None;
        if let Some(inside) = rest.strip_prefix("<![CDATA[") {
            let (raw, next) = inside.split_once("]]>")?;
            (text, rest) = (Some(raw.into()), next);
        } else if let Some(comment) = rest.strip_prefix("<!--") {
            rest = comment.split_once("-->")?.1;
        } else if let Some(tag) = rest.strip_prefix('<') {
            let (attributes, length) = read_tag(tag)?;
            let (tag, next) = (&tag[..length - 1], &tag[length..]);
            let name = tag.trim_matches('/').split_whitespace().next();
            let name = name.filter(|name| name.len() <= MAX_NAME_BYTES)?;
            if tag.starts_with('/') {
                open.pop().filter(|last| *last == name)?;
                owner = owner.filter(|&depth| depth < open.len());
            } else if !tag.starts_with(['?', '!']) {
                open.extend((!tag.ends_with('/')).then_some(name));
                for (name, value) in attributes {
                    if !name.starts_with("xml") && !name.starts_with("xsi:") {
                        add(name, ", ", &decode_html_entities(value));
                    }
                }
            }
            rest = next;
        } else {
            let (raw, next) = rest.split_at(rest.find('<')?);
            (text, rest) = (Some(decode_html_entities(raw)), next);
        }
        if let Some(text) = text.filter(|text| !text.trim().is_empty()) {
            let separator = if owner.is_some() { " " } else { ", " };
            let depth = *owner.get_or_insert(open.len().checked_sub(1)?);
            add(open[depth], separator, &text);
        }
    }
    (open.is_empty() && !fields.is_empty()).then(|| fields.into())
}
