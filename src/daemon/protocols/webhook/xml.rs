//! The elements and attributes of an XML document.

use html_escape::decode_html_entities;

use super::{
    fields::{ending_in, is_known},
    pieces::{MAX_NAME_CHARACTERS, Piece, is_secret},
};
use crate::daemon::protocols::intake::html::read_tag;

const MAX_DEPTH: usize = 128;
/// How the attributes begin that only describe the document.
const DECLARATIONS: [&str; 5] = ["xmlns", "xml:", "xsi:nil", "xsi:no", "xsi:schema"];

fn local(name: &str) -> &str {
    name.rsplit(':').next().unwrap_or(name)
}

/// Its pieces, and the all-clear that an element's name gives. `None` for what is not XML.
pub(super) fn read(mut rest: &str) -> Option<(Vec<Piece>, Option<&'static str>)> {
    let (mut pieces, mut open) = (Vec::<Piece>::new(), Vec::<usize>::new());
    // Once a message has words, those of the elements within it are part of them.
    let mut message = None;
    let (mut last_empty, mut secret) = (None, None);
    // An all-clear may be the name of the root, of an element with content, or of a bare `<cleared/>`.
    let (mut ending, mut open_endings) = (None, Vec::new());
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
            let name = name.filter(|it| it.len() <= MAX_NAME_CHARACTERS && open.len() < MAX_DEPTH);
            let name = local(name?);
            if tag.starts_with('/') {
                let own = open.pop().filter(|&own| *pieces[own].name == *name)?;
                open_endings.pop();
                [message, secret] = [message, secret].map(|it| it.filter(|&it| it != own));
                if pieces[own].value.is_none() && pieces.len() == own + 1 {
                    pieces[own].value = Some(String::new());
                    last_empty = Some(own).filter(|_| message.is_none());
                } else if pieces[own].value.is_none()
                    && pieces.len() == own + 2
                    && last_empty.take() == Some(own + 1)
                {
                    // In `<type><Restore/></type>`, the inner name is the value.
                    pieces[own].value = pieces.pop().map(|inner| inner.name.to_string());
                }
            } else if !tag.starts_with(['?', '!']) {
                let is_nil = attributes.iter().any(|&(name, _)| local(name) == "nil");
                let is_denied = is_nil
                    || (attributes.iter())
                        .any(|(_, value)| ["", "0", "false", "no"].contains(value));
                let is_exact =
                    |ending: &str| tag.ends_with('/') && name.eq_ignore_ascii_case(ending);
                let counts = |it: &&str| {
                    open.is_empty() || !is_denied && (!attributes.is_empty() || is_exact(it))
                };
                ending = ending.or(ending_in(name).filter(counts));
                let own = pieces.len();
                pieces.push(Piece::new(
                    open.last().copied(),
                    name,
                    is_nil.then(String::new),
                ));
                if tag.ends_with('/') {
                    last_empty = Some(own).filter(|_| !is_nil);
                } else {
                    open.push(own);
                    open_endings.push(ending_in(name));
                    let is_hidden = is_secret(name) || attributes.iter().any(|it| is_secret(it.1));
                    secret = secret.or((is_hidden && message.is_some()).then_some(own));
                }
                for (name, value) in attributes {
                    if !DECLARATIONS.iter().any(|it| name.starts_with(it)) {
                        let value = decode_html_entities(value).into_owned();
                        pieces.push(Piece::new(Some(own), local(name), Some(value)));
                    }
                }
            }
            rest = next;
        } else {
            let (raw, next) = rest.split_at(rest.find('<')?);
            (text, rest) = (Some(decode_html_entities(raw)), next);
        }
        if let Some(text) = text.as_deref().map(str::trim).filter(|it| !it.is_empty()) {
            let own = message
                .filter(|_| secret.is_none())
                .or(open.last().copied())?;
            ending = ending.or(open_endings.iter().rev().skip(1).find_map(|it| *it));
            message = message.or(is_known(&pieces[own].name).then_some(own));
            let all = pieces[own].value.get_or_insert_default();
            all.extend([if all.is_empty() { "" } else { " " }, text]);
        }
    }
    open.is_empty().then_some((pieces, ending))
}
