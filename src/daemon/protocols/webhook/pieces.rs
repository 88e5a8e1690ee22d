//! All that a structured body holds, whatever its format, in its own order and with nothing merged.

use std::{fmt, rc::Rc};

use serde::{
    Deserializer,
    de::{MapAccess, Visitor},
};
use serde_json::{Value, value::RawValue};

use super::fields::{has_role, is_named};
use crate::daemon::protocols::intake::wording::shorten;

pub(super) const MAX_NAME_CHARACTERS: usize = 200;
/// Anyone can listen to a paging channel, so fields with these in their names are never listed.
const SECRETS: [&str; 8] = [
    "apikey",
    "authorization",
    "passw",
    "pwd",
    "routingkey",
    "secret",
    "signature",
    "token",
];
/// The fields whose value is the name of a name and value pair.
const LABELS: [&str; 4] = ["id", "key", "label", "name"];

/// A field, an element or an attribute. Each item of a list is a piece with the list's name.
pub(super) struct Piece {
    /// The index of the piece that this one is in. Pieces follow their parent directly.
    pub(super) parent: Option<usize>,
    pub(super) name: Rc<str>,
    /// `None` for what only holds other pieces, or is only a name, as `<Restore/>` is.
    pub(super) value: Option<String>,
}

impl Piece {
    pub(super) fn new(parent: Option<usize>, name: &str, value: Option<String>) -> Self {
        Self {
            parent,
            name: shorten(name, MAX_NAME_CHARACTERS).into(),
            value,
        }
    }

    /// Its value, unless that is blank.
    pub(super) fn words(&self) -> Option<&str> {
        (self.value.as_deref().map(str::trim)).filter(|it| !it.is_empty())
    }
}

pub(super) fn has_children(pieces: &[Piece], index: usize) -> bool {
    (pieces.get(index + 1)).is_some_and(|next| next.parent == Some(index))
}

/// The names that lead to a piece, outermost first.
pub(super) fn path(pieces: &[Piece], index: usize) -> Vec<&str> {
    let lineage = std::iter::successors(Some(index), |&index| pieces[index].parent);
    let mut names: Vec<_> = lineage.map(|index| &*pieces[index].name).collect();
    names.retain(|name| !name.is_empty());
    names.reverse();
    names
}

pub(super) fn is_secret(name: &str) -> bool {
    let letters = name.to_lowercase().replace(['_', '-', ' '], "");
    letters == "pass" || SECRETS.iter().any(|secret| letters.contains(secret))
}

/// For each piece, whether it is in a field that is named like a secret, or is the value of such a
/// pair as `<param name="password" value="..."/>`.
pub(super) fn secrets(pieces: &[Piece]) -> Vec<bool> {
    let names_a_secret = |piece: &Piece| {
        let is_label = LABELS.iter().any(|it| is_named(&piece.name, it));
        piece.words().filter(|_| is_label).map(is_secret)
    };
    let slot = |piece: &Piece| piece.parent.unwrap_or(pieces.len());
    // A label governs its siblings up to the next label, and the first one also those before it.
    let mut is_labelled = vec![false; pieces.len() + 1];
    for piece in pieces.iter().rev() {
        is_labelled[slot(piece)] = names_a_secret(piece).unwrap_or(is_labelled[slot(piece)]);
    }
    let (mut is_within, mut secrets) = (vec![false; pieces.len() + 1], Vec::new());
    for (index, piece) in pieces.iter().enumerate() {
        let label = names_a_secret(piece);
        is_labelled[slot(piece)] = label.unwrap_or(is_labelled[slot(piece)]);
        let is_value = is_labelled[slot(piece)] && label.is_none() && !has_role(&piece.name);
        is_within[index] = is_within[slot(piece)] || is_value || is_secret(&piece.name);
        secrets.push(is_within[index] || is_labelled[index]);
    }
    secrets
}

/// The pieces of valid JSON, whose depth its parser has limited.
pub(super) fn of_json(json: &str) -> Vec<Piece> {
    let mut pieces = Vec::new();
    if json.starts_with('{') {
        add_members(&mut pieces, None, json);
    } else {
        add(&mut pieces, None, &Rc::from(""), json);
    }
    pieces
}

fn add_members(pieces: &mut Vec<Piece>, parent: Option<usize>, json: &str) {
    let members = serde_json::Deserializer::from_str(json).deserialize_map(Members);
    for (name, value) in members.unwrap_or_default() {
        let name = shorten(&name, MAX_NAME_CHARACTERS).into();
        add(pieces, parent, &name, value.get());
    }
}

fn add(pieces: &mut Vec<Piece>, parent: Option<usize>, name: &Rc<str>, json: &str) {
    let piece = |value| Piece {
        parent,
        name: name.clone(),
        value,
    };
    if json.starts_with('{') {
        pieces.push(piece(None));
        add_members(pieces, Some(pieces.len() - 1), json);
    } else if json.starts_with('[') {
        let items: Vec<&RawValue> = serde_json::from_str(json).unwrap_or_default();
        pieces.extend(items.is_empty().then(|| piece(Some(String::new()))));
        (items.iter()).for_each(|item| add(pieces, parent, name, item.get()));
    } else {
        pieces.push(piece(Some(match serde_json::from_str(json) {
            Ok(Value::String(text)) => text,
            Ok(Value::Null) | Err(_) => String::new(),
            Ok(other) => other.to_string(),
        })));
    }
}

/// Reads an object's members. A map would keep only the last of two with one name.
struct Members;

impl<'de> Visitor<'de> for Members {
    type Value = Vec<(String, &'de RawValue)>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Self::Value, A::Error> {
        std::iter::from_fn(|| map.next_entry().transpose()).collect()
    }
}
