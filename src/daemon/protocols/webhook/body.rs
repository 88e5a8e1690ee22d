//! A body in JSON, XML or a form. Every page from one is made here, and so passes the audit.

use serde_json::{Map, Value};

use super::{
    audit,
    fields::{from_fields, is_known, is_named, words},
    nested::{MAX_ITEMS, merge},
    pieces::{self, Piece, has_children, path},
    plain, xml,
};
use crate::{
    air::page::{Priority, Request},
    daemon::{protocols::intake::wording::shorten, rejection::Rejection},
};

/// The fields in which Slack, Discord and Uptime Kuma have their whole JSON.
pub(super) const WRAPPERS: [&str; 3] = ["payload", "payload_json", "data"];

#[derive(Default)]
pub(crate) struct Body {
    /// Where the text is looked for. It may lack some of the pieces.
    pub(crate) fields: Value,
    pieces: Vec<Piece>,
    is_xml: bool,
    /// XML with one name twice may hold two alarms, or a state and the one before.
    is_ambiguous: bool,
}

/// Scripts put a check's output between quotes as it is, with line breaks that JSON forbids there.
pub(crate) fn without_line_breaks(json: &str) -> String {
    json.trim().replace(['\t', '\r', '\n'], " ")
}

impl Body {
    pub(crate) fn json(text: &str) -> serde_json::Result<Self> {
        let line = without_line_breaks(text);
        Ok(Self {
            // The text as it came gives the error its line number.
            fields: serde_json::from_str(&line).or_else(|_| serde_json::from_str(text))?,
            pieces: pieces::of_json(&line),
            ..Self::default()
        })
    }

    /// Each field has the name of its own element or attribute. `None` for what is not XML.
    pub(super) fn xml(text: &str) -> Option<Self> {
        let (pieces, ending) = xml::read(text)?;
        let (mut fields, mut is_ambiguous) = (Map::new(), false);
        for piece in pieces.iter().rev() {
            if let Some(words) = piece.words() {
                is_ambiguous |= (fields.insert(piece.name.to_string(), words.into())).is_some();
            }
        }
        let is_a_value = |ending: &&str| {
            (fields.values().filter_map(Value::as_str)).any(|it| it.eq_ignore_ascii_case(ending))
        };
        if let Some(ending) = ending.filter(|it| !is_a_value(it)) {
            is_ambiguous |= fields.insert("event".into(), ending.into()).is_some();
        }
        (!fields.is_empty()).then(|| Self {
            fields: fields.into(),
            pieces,
            is_xml: true,
            is_ambiguous,
        })
    }

    /// A form's fields, with those of the JSON or XML that one of them wraps, unless the `wanted`
    /// one is among its own. A field with no value is a file that is no text.
    pub(super) fn form(pairs: Vec<(String, Option<String>)>, wanted: Option<&str>) -> Self {
        let has_text = pairs.iter().any(|(name, _)| is_known(name));
        let may_unwrap = !pairs.iter().any(|(name, _)| Some(&**name) == wanted);
        let (mut fields, mut pieces, mut wrapped) = (Map::new(), Vec::new(), None);
        for (name, value) in pairs {
            let Some(value) = value else {
                pieces.push(Piece::new(None, &name, Some("(a file)".into())));
                continue;
            };
            let inner = || {
                let json = Self::json(&value).ok().filter(|it| it.fields.is_object());
                let json = json.filter(|_| WRAPPERS.contains(&&*name) || !has_text);
                json.or_else(|| Self::xml(value.trim()).filter(|_| !has_text))
            };
            if may_unwrap
                && wrapped.is_none()
                && let Some(inner) = inner()
            {
                let own = pieces.len();
                pieces.push(Piece::new(None, &name, None));
                pieces.extend(inner.pieces.into_iter().map(|piece| Piece {
                    parent: Some(piece.parent.map_or(own, |parent| own + 1 + parent)),
                    ..piece
                }));
                wrapped = Some(inner.fields);
                continue;
            }
            // A name may come twice.
            if let Value::String(all) = fields.entry(&name).or_insert("".into()) {
                all.extend([if all.is_empty() { "" } else { " " }, &value]);
            }
            pieces.push(Piece::new(None, &name, Some(value)));
        }
        if let Some(Value::Object(inner)) = wrapped {
            merge(&mut fields, inner);
        }
        Self {
            fields: fields.into(),
            pieces,
            ..Self::default()
        }
    }

    /// The page in its fields, or in the one that `field` names.
    pub(super) fn page(&self, field: Option<&str>) -> Result<Request, Rejection> {
        let mut page = from_fields(self.fields.clone(), field)?;
        // Whoever names a field has given up the others, but not a second one of that name.
        let chosen = field.map(|field| {
            let named = (self.pieces.iter())
                .filter(|it| *it.name == *field && (self.is_xml || it.parent.is_none()));
            Vec::from_iter(named.map(|it| Piece::new(None, field, it.value.clone())))
        });
        page.warnings = audit::warnings(chosen.as_ref().unwrap_or(&self.pieces), &page, field);
        Ok(page)
    }

    /// For a sender that would not hear of a refusal: with no text, each field airs with its name.
    /// `channel` is the one that its field of that name has chosen.
    pub(crate) fn any_page(&self, channel: Option<String>) -> Request {
        let found = (!self.is_ambiguous).then(|| from_fields(self.fields.clone(), None));
        let mut page = found.and_then(Result::ok).unwrap_or_else(|| self.listing());
        page.channel = channel;
        (page.warnings).extend(audit::warnings(&self.pieces, &page, None));
        page
    }

    fn listing(&self) -> Request {
        let (pieces, mut all, mut priority) = (&self.pieces, Vec::new(), None);
        let secrets = pieces::secrets(pieces);
        for (index, piece) in pieces.iter().enumerate().filter(|it| !secrets[it.0]) {
            if is_named(&piece.name, "priority")
                && (self.is_xml || piece.parent.is_none())
                && let Some(Ok(own)) = piece.words().map(str::parse::<Priority>)
            {
                priority = priority.max(Some(own));
            } else if all.len() == MAX_ITEMS {
                all.push("...".to_owned());
            } else if all.len() < MAX_ITEMS {
                let path = path(pieces, index);
                // The root's name is said once, and not in every path.
                let start = usize::from(self.is_xml && path.len() > 1);
                let name = shorten(&path[start..].join("."), 80);
                let is_root = self.is_xml && piece.parent.is_none() && !audit::is_neutral(&name);
                all.extend(
                    match piece.value.as_deref().and_then(|it| words(&it.into())) {
                        Some(value) => Some(format!("{name}={value}")),
                        None => (is_root || !has_children(pieces, index)).then_some(name),
                    },
                );
            }
        }
        let warning = "there is no field \"text\", so the fields air with their names";
        Request {
            priority,
            warnings: Vec::from_iter((!self.is_ambiguous).then(|| warning.to_owned())),
            ..plain(all.join(", "))
        }
    }
}
