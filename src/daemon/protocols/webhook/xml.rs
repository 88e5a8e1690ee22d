//! The texts and attributes of an XML document, as fields.

use std::collections::HashSet;

use html_escape::decode_html_entities;
use serde_json::{Map, Value, json};

use super::{
    fields::{ending_in, is_named},
    nested::is_secret,
};
use crate::{air::page::Priority, daemon::protocols::intake::html::read_tag};

const MAX_NAME_BYTES: usize = 200;

/// An element's text or an attribute, and the element that it is in.
struct Item<'a> {
    parent: &'a str,
    name: &'a str,
    text: String,
}

/// Each field has the name of its own element or attribute. `None` for what is not XML.
pub(super) fn fields(document: &str) -> Option<Value> {
    let mut fields = Map::new();
    for Item { name, text, .. } in items(document)?.into_iter().rev() {
        fields.insert(name.into(), text.into());
    }
    Some(fields.into())
}

/// As `fields`, but a document that has one name twice is listed in order, as one text. It may hold
/// two alarms, or a state and the one before.
pub(super) fn event(document: &str) -> Option<Value> {
    let (items, mut names) = (items(document)?, HashSet::new());
    if items.iter().all(|item| names.insert(item.name)) {
        return fields(document);
    }
    let (priorities, shown): (Vec<_>, Vec<_>) = (items.iter())
        .filter(|it| !is_secret(it.name) && !is_secret(it.parent))
        .partition(|it| is_named(it.name, "priority") && it.text.parse::<Priority>().is_ok());
    let priority = (priorities.iter())
        .filter_map(|it| it.text.parse::<Priority>().ok())
        .max();
    let each = shown
        .iter()
        .map(|Item { parent, name, text }| format!("{parent}.{name}={text}"));
    Some(json!({ "text": Vec::from_iter(each).join(", "), "priority": priority }))
}

fn local(name: &str) -> &str {
    name.rsplit(':').next().unwrap_or(name)
}

fn items(mut rest: &str) -> Option<Vec<Item<'_>>> {
    let (mut items, mut open) = (Vec::<Item<'_>>::new(), Vec::<&str>::new());
    // Once an element has a text, those of the elements within it are part of that item.
    let mut owner: Option<(usize, usize)> = None;
    // An all-clear may be the name of the root, of an element with content, or of a bare `<cleared/>`.
    let mut ending = None;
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
            let parent = local(name.filter(|name| name.len() <= MAX_NAME_BYTES)?);
            if tag.starts_with('/') {
                open.pop().filter(|last| *last == parent)?;
                owner = owner.filter(|&(depth, _)| depth < open.len());
            } else if !tag.starts_with(['?', '!']) {
                let is_denied = (attributes.iter()).any(|&(name, value)| {
                    local(name) == "nil" || ["", "0", "false", "no"].contains(&value)
                });
                let is_exact =
                    |ending: &str| tag.ends_with('/') && parent.eq_ignore_ascii_case(ending);
                let counts = |it: &&str| {
                    open.is_empty() || !is_denied && (!attributes.is_empty() || is_exact(it))
                };
                ending = ending.or(ending_in(parent).filter(counts));
                open.extend((!tag.ends_with('/')).then_some(parent));
                for (name, value) in attributes {
                    if !name.starts_with("xml") && !name.starts_with("xsi:") {
                        let (name, text) = (local(name), decode_html_entities(value).trim().into());
                        items.push(Item { parent, name, text });
                    }
                }
            }
            rest = next;
        } else {
            let (raw, next) = rest.split_at(rest.find('<')?);
            (text, rest) = (Some(decode_html_entities(raw)), next);
        }
        match (text.as_deref().map(str::trim), owner) {
            (None | Some(""), _) => {}
            (Some(text), Some((_, index))) => items[index].text.extend([" ", text]),
            (Some(text), None) => {
                let (&name, outer) = open.split_last()?;
                ending = ending.or(outer.iter().find_map(|name| ending_in(name)));
                owner = Some((outer.len(), items.len()));
                let (parent, text) = (outer.last().copied().unwrap_or(name), text.into());
                items.push(Item { parent, name, text });
            }
        }
    }
    items.extend(ending.map(|ending| Item {
        parent: "",
        name: "event",
        text: ending.into(),
    }));
    (open.is_empty() && !items.is_empty()).then_some(items)
}
