//! A page as it came off the air.

use crate::air::{
    flex::{FrameIndex, Message, Mode, Phase, Word},
    page::{Charset, Content, Kind},
};

named_enum! {
    /// A kind of message whose content pagerd does not read.
    pub(crate) enum Format as "format" {
        Secure = "secure",
        Binary = "binary",
        Instruction = "instruction",
    }
}

/// A page as it was decoded, perhaps with damage.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Received {
    /// Not a `Capcode`, since groups and a network's own addresses lie in the reserved range.
    pub(crate) capcode: u64,
    /// For a temporary group, the pagers that were heard being told to listen to it.
    pub(crate) members: Vec<u64>,
    pub(crate) message: Message,
    /// If this is set, the message is empty.
    pub(crate) unread: Option<Format>,
    /// The number that a tone page may give of its caller.
    pub(crate) tone_source: Option<u8>,
    /// A word could not be trusted, a checksum failed, or a fragment is missing. Address and text are
    /// then best guesses.
    pub(crate) damaged: bool,
    /// All else was right.
    pub(crate) wrong_signature: bool,
    pub(crate) mode: Mode,
    /// The frame's place in the hour, unless that word was lost. This and all below it but the
    /// corrected bits are of the first fragment.
    pub(crate) index: Option<FrameIndex>,
    pub(crate) phase: Phase,
    /// The address's place in the phase.
    pub(crate) place: usize,
    /// The address, the vector and the body, each with its position among all words of the frame.
    pub(crate) words: Vec<(usize, Word)>,
    pub(crate) corrected_bits: u32,
}

impl Received {
    /// What a pager shows, without the padding.
    pub(crate) fn text(&self, charset: &Charset) -> String {
        let symbols = self.message.symbols.iter();
        if self.message.kind == Kind::Numeric {
            return symbols
                .map(|&it| Content::DIGITS[usize::from(it)])
                .collect();
        }
        let text: String = symbols.map(|&code| charset.character(code)).collect();
        (charset.in_sending_order(text.trim_end_matches(Charset::is_padding))).into_owned()
    }
}
