//! What a reader makes of one line or record.

use unicode_normalization::UnicodeNormalization;

use crate::page::{Kind, PageError, Request};

#[derive(Debug, Clone, Default, PartialEq)]
pub(super) struct LogEntry {
    /// As the log spells it.
    pub(super) time: Option<String>,
    pub(super) request: Request,
    /// The text is as it aired, one code to a character, so it must not be transliterated.
    pub(super) as_aired: bool,
    pub(super) baud: Option<u32>,
    pub(super) mention: Option<Mention>,
    /// Message codewords with the padding, where a receiver printed that.
    pub(super) received_words: u32,
    /// It was read with the shifted alphabet of Skyper pagers.
    pub(super) skyper: bool,
}

/// How a line relates to others about the same page, which counts once.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Mention {
    /// It has a `key`, so only the first to its RIC with that key counts.
    Keyed,
    Queued,
    /// It counts only if no line said that it was queued.
    Sent,
}

impl LogEntry {
    /// A page from a receiver's or a gateway's log. Without text it is a tone page.
    pub(super) fn aired(
        ric: &str,
        function: Option<&str>,
        kind: Kind,
        text: &str,
    ) -> Result<Self, Skip> {
        Ok(Self {
            request: Request {
                ric: Some(ric.parse()?),
                function: function.map(str::parse).transpose()?,
                kind: Some(if text.is_empty() { Kind::Tone } else { kind }),
                text: Some(text.nfc().collect()),
                ..Request::default()
            },
            as_aired: true,
            ..Self::default()
        })
    }
}

/// Why a line gives no page.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct Skip {
    pub(super) reason: &'static str,
    pub(super) detail: String,
}

impl Skip {
    pub(super) fn new(reason: &'static str, detail: impl ToString) -> Self {
        let detail = detail.to_string();
        Self { reason, detail }
    }

    pub(super) fn not_a_page() -> Self {
        Self::new("not a page", "")
    }

    pub(super) fn invalid(detail: impl ToString) -> Self {
        Self::new("not a valid page", detail)
    }

    pub(super) fn too_long() -> Self {
        Self::new("longer than 64 KiB", "")
    }

    pub(super) fn same_page() -> Self {
        Self::new("the same page as another line", "")
    }

    pub(super) fn partial() -> Self {
        Self::new("received without its address", "")
    }
}

impl From<PageError> for Skip {
    fn from(error: PageError) -> Self {
        match error {
            PageError::RicOutOfRange(_) | PageError::RicReserved(_) => Self::new("bad RIC", error),
            _ => Self::invalid(error),
        }
    }
}
