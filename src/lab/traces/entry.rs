//! What a reader makes of one line or record.

use unicode_normalization::UnicodeNormalization;

use super::{ChannelLabel, flex::FlexLine};
use crate::air::{
    flex,
    page::{Function, Kind, PageError, Request, SubRic},
};

/// One page as a log gives it, before it is checked.
#[derive(Debug, Clone, Default, PartialEq)]
pub(super) struct LogEntry {
    /// The time as the log spells it.
    pub(super) time: Option<String>,
    /// A time from further out in the line, whose date serves if `time` has none.
    pub(super) outer_time: Option<String>,
    pub(super) request: Request,
    /// The text is as it aired, one code to a character, so it must not be transliterated.
    pub(super) as_aired: bool,
    pub(super) baud: Option<u32>,
    pub(super) flex_mode: Option<flex::Mode>,
    /// A received FLEX message has this until all its lines are read, and only then an address.
    pub(super) flex: Option<Box<FlexLine>>,
    /// Its channel, if that is not in the request.
    pub(super) channel: Option<ChannelLabel>,
    /// The receiver that heard it. Several may listen to one channel.
    pub(super) receiver: Option<String>,
    pub(super) mention: Option<Mention>,
    /// How its codewords were read, if the decoder may print other readings of them too.
    pub(super) reading: Option<Reading>,
    /// The receiver did not trust all of it.
    pub(super) damaged: bool,
    /// The address is PagerMon's, and nobody has said whether it ends in the function.
    pub(super) may_end_in_function: bool,
    /// What had to be assumed, as sentences for the user.
    pub(super) assumptions: Vec<&'static str>,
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

/// One way in which a decoder read a page's codewords.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Reading {
    pub(super) alphabet: Alphabet,
    /// Message codewords, with the padding if that was printed.
    pub(super) words: u32,
}

/// The character set in which a decoder read a page.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Alphabet {
    Numeric,
    Alpha,
    /// Skyper pagers shift every code by one.
    Skyper,
}

impl Alphabet {
    pub(super) fn kind(self) -> Kind {
        match self {
            Self::Numeric => Kind::Numeric,
            Self::Alpha | Self::Skyper => Kind::Alpha,
        }
    }
}

impl LogEntry {
    /// A page from a receiver's or a gateway's log. Without text it is a tone page.
    pub(super) fn aired(
        ric: &str,
        function: Option<Function>,
        kind: Kind,
        text: &str,
    ) -> Result<Self, Skip> {
        let address: SubRic = ric.parse()?;
        let mut entry = Self {
            request: Request {
                ric: Some(address.ric),
                function: address.function_or(function)?,
                ..Request::default()
            },
            as_aired: true,
            ..Self::default()
        };
        entry.set_text(kind, text);
        Ok(entry)
    }

    pub(super) fn set_text(&mut self, kind: Kind, text: &str) {
        self.request.kind = Some(if text.is_empty() { Kind::Tone } else { kind });
        self.request.text = Some(match text.is_ascii() {
            true => text.to_owned(),
            false => text.nfc().collect(),
        });
    }

    pub(super) fn text(&self) -> &str {
        self.request.text.as_deref().unwrap_or_default()
    }
}

/// A function that the log counts from 1, as PDW and BOSWatch do.
pub(super) fn function_from_one(text: &str) -> Result<Function, Skip> {
    match text.trim().parse::<u8>() {
        Ok(number @ 1..=4) => Ok(Function::new(number - 1)?),
        _ => Err(Skip::invalid(format!(
            "function {text:?} is out of range: this log counts them from 1 to 4"
        ))),
    }
}

/// Why a line gives no page.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct Skip {
    pub(super) reason: &'static str,
    pub(super) detail: String,
    /// The line is understood, and no page is lost with it.
    pub(super) harmless: bool,
}

impl Skip {
    pub(super) const NOT_A_PAGE: &str = "not a page";
    pub(super) const NOT_POCSAG: &str = "not POCSAG";
    pub(super) const UNREAD: &str = "a FLEX message that is not alpha, numeric or tone";
    pub(super) const BAD_CAPCODE: &str = "bad capcode";
    pub(super) const LONG_ADDRESS: &str = "a long capcode, which multimon-ng's FLEX misreads";
    pub(super) const TITLE: &str = "above the first row with a RIC";
    pub(super) const FUNCTION_FOUR: &str = "function 4";
    pub(super) const FUNCTION_DIGIT: &str = "a RIC with one digit too many";

    pub(super) fn new(reason: &'static str, detail: impl ToString) -> Self {
        Self {
            reason,
            detail: detail.to_string(),
            harmless: false,
        }
    }

    pub(super) fn harmless(reason: &'static str) -> Self {
        Self {
            harmless: true,
            ..Self::new(reason, "")
        }
    }

    pub(super) fn not_a_page() -> Self {
        Self::new(Self::NOT_A_PAGE, "")
    }

    pub(super) fn not_pocsag(mode: &str) -> Self {
        Self::new(Self::NOT_POCSAG, mode)
    }

    /// `kind` is the decoder's name for the type of a FLEX message.
    pub(super) fn unread(kind: &str) -> Self {
        match kind.to_ascii_lowercase().starts_with("ins") {
            true => Self::harmless("a FLEX instruction, such as to join a temporary group"),
            false => Self::new(Self::UNREAD, kind),
        }
    }

    pub(super) fn invalid(detail: impl ToString) -> Self {
        Self::new("not a valid page", detail)
    }

    pub(super) fn too_long() -> Self {
        Self::new("longer than 64 KiB", "")
    }

    pub(super) fn same_page() -> Self {
        Self::harmless("the same page as another line")
    }

    pub(super) fn partial() -> Self {
        Self::new("received without its address", "")
    }
}

impl From<PageError> for Skip {
    fn from(error: PageError) -> Self {
        match error {
            PageError::RicOutOfRange(_) | PageError::RicReserved(_) => Self::new("bad RIC", error),
            PageError::CapcodeOutOfRange(_) | PageError::CapcodeReserved(_) => {
                Self::new(Self::BAD_CAPCODE, error)
            }
            _ => Self::invalid(error),
        }
    }
}
