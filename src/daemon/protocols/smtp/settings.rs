//! The `[smtp]` table.

use serde::Deserialize;

use crate::{
    air::page::Content, daemon::protocols::intake::wording::MIN_TEXT, support::range::within,
};

named_enum! {
    pub(super) enum Part as "part of a message" {
        From = "from",
        Subject = "subject",
        Body = "body",
    }
}

#[derive(Debug, Clone, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Settings {
    /// What makes the page's text, in this order.
    pub(super) text: Vec<Part>,
    /// The body ends before the first line that begins with one of these.
    pub(super) end_markers: Vec<String>,
    /// A longer text is cut. With no limit, one that cannot air whole is refused.
    pub(super) max_characters: Option<usize>,
    /// The accepted domains. With none, the recipient's domain does not count.
    pub(super) domains: Vec<String>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            text: vec![Part::Subject, Part::Body],
            end_markers: Vec::new(),
            max_characters: None,
            domains: Vec::new(),
        }
    }
}

impl Settings {
    /// The error begins with the key.
    pub(crate) fn check(&self) -> Result<(), String> {
        let most = Content::MAX_CHARACTERS;
        match self.max_characters {
            _ if self.text.is_empty() => Err("text must list subject, body or from".into()),
            _ if self
                .end_markers
                .iter()
                .any(|marker| marker.trim().is_empty()) =>
            {
                Err("end_markers holds an empty one, which would drop every body".into())
            }
            Some(limit) => within("max_characters", limit, MIN_TEXT..=most).map(drop),
            None => Ok(()),
        }
    }
}
