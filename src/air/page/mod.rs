//! A valid page, and the request from which one is made.

mod address;
mod any_page;
mod baud;
mod charset;
mod content;
mod emoji;
mod lifetime;
mod parts;
mod request;
mod route;
mod terminator;
mod time_text;
mod transliterate;
mod visual_order;

pub use address::{Function, Priority, Ric};
pub(crate) use address::{SubRic, excerpt, from_number_or_text, whole_number};
pub(crate) use any_page::{Address, AnyPage, as_field};
pub use baud::{Baud, UnknownBaud};
pub(crate) use charset::Charsets;
pub use charset::{Charset, CharsetError};
pub use content::{Content, Kind, Replacement};
pub(crate) use lifetime::Lifetime;
pub(crate) use parts::numbered_parts;
pub(crate) use request::{Arrival, Request, Validated};
pub(crate) use route::{MAIN_CHANNEL, Route};
pub(crate) use terminator::Terminator;
pub(crate) use time_text::TimeFormat;

/// A page that can go on the air.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Page {
    /// The pager's address.
    pub ric: Ric,
    /// Which of the pager's four alerts sounds.
    pub function: Function,
    /// How soon the page must air.
    pub priority: Priority,
    /// What the pager shows.
    pub content: Content,
}

impl Page {
    /// A page of normal priority, with the usual function for its kind of content.
    pub fn new(ric: Ric, content: Content) -> Self {
        Self {
            ric,
            function: content.kind().default_function(),
            priority: Priority::Normal,
            content,
        }
    }
}

/// Why a page is not valid.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum PageError {
    /// The address is not a whole number of 21 bits.
    #[error("RIC {0} is out of range: it must be a whole number from 0 to {max}, \
         in plain digits", max = Ric::MAX)]
    RicOutOfRange(String),
    /// The address would encode to the idle or the sync codeword.
    #[error("RIC {0} is reserved: its address codeword can be taken for the idle or sync word")]
    RicReserved(u32),
    /// The FLEX address is not a whole number in range.
    #[error(
        "capcode {0} is out of range: it must be a whole number from 1 to 4297068542, \
         in plain digits"
    )]
    CapcodeOutOfRange(String),
    /// The FLEX address lies between the short and the long ones.
    #[error(
        "capcode {0} is reserved: FLEX keeps 1933313 to 2101248 for group and system addresses"
    )]
    CapcodeReserved(u64),
    /// A numeric FLEX page has more digits than the protocol can carry.
    #[error("the text is too long: {0} digits, and a numeric FLEX page holds 41")]
    TooManyDigits(usize),
    /// The function does not fit in two bits.
    #[error("function {0} is out of range: it must be 0, 1, 2 or 3, or a letter from A to D")]
    FunctionOutOfRange(String),
    /// A numeric page holds a character that numeric pagers lack.
    #[error(
        "character {position} of the text, {character:?}, is not allowed in a numeric page: \
         use digits, space and U * . - ( ) [ ], or the type \"alpha\""
    )]
    #[non_exhaustive]
    NotNumeric {
        /// The first such character.
        character: char,
        /// Its place in the text, from 1.
        position: usize,
    },
    /// The character set has neither the character nor anything to show in its place.
    #[error("the character set has nothing to show in place of {0:?}")]
    Unrepresentable(char),
    /// The text is longer than [`Content::MAX_CHARACTERS`].
    #[error("the text is too long: {0} characters, and the limit is {max}", max = Content::MAX_CHARACTERS)]
    TooLong(usize),
    /// A request is malformed, or its fields contradict each other.
    #[error("{0}")]
    Invalid(String),
}
