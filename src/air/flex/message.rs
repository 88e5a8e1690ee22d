//! A page's own words: the body that its vector points to.

use std::ops::Range;

use super::{Capcode, PHASE_WORDS, Word};
use crate::air::page::{Content, Kind};

/// Pads an alpha text, and is not shown.
pub(super) const ETX: u8 = 3;
const NUMERIC_SPACE: u8 = 0xC;
/// The bits of a numeric body before its first digit, which hold a part of its checksum.
pub(super) const NUMERIC_LEAD_BITS: usize = 2;

/// What a page says, as FLEX carries it. Padding cannot be told from the text, so it is left off.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Message {
    pub(crate) kind: Kind,
    /// Seven bits for each character, or four for each digit.
    pub(crate) symbols: Vec<u8>,
}

/// The part of a message that one frame carries. Only an alpha text can have several.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Fragment {
    /// How many came before it.
    pub(crate) index: u32,
    /// Which of the words of [`Message::text_words`] it has.
    pub(crate) words: Range<u32>,
}

impl Message {
    pub(crate) const MAX_DIGITS: usize = 41;

    pub(crate) fn new(kind: Kind, symbols: &[u8]) -> Self {
        let symbols = without_padding(kind, symbols).to_vec();
        Self { kind, symbols }
    }

    /// The words that every page or fragment to `capcode` has beside its text: the address, the
    /// vector, and one more for a header or a long tone page's second vector word.
    pub(crate) fn overhead(capcode: Capcode, kind: Kind) -> u32 {
        let is_long = capcode.is_long();
        let has_header = kind == Kind::Alpha || kind == Kind::Tone && is_long;
        2 + u32::from(is_long) + u32::from(has_header)
    }

    /// The most text words of one alpha fragment, in a phase of its own.
    pub(crate) fn max_fragment(capcode: Capcode) -> u32 {
        PHASE_WORDS - 1 - Self::overhead(capcode, Kind::Alpha)
    }

    /// The words that a text of so many characters fills.
    pub(crate) fn text_words(kind: Kind, characters: usize) -> u32 {
        let words = match kind {
            // The signature takes the first character's place.
            Kind::Alpha => characters.saturating_add(1).div_ceil(3),
            Kind::Numeric => (characters.saturating_mul(4))
                .saturating_add(NUMERIC_LEAD_BITS)
                .div_ceil(Word::DATA_BITS as usize),
            Kind::Tone => 0,
        };
        u32::try_from(words).unwrap_or(u32::MAX)
    }

    /// The words of a page that airs in one piece.
    pub(crate) fn words(capcode: Capcode, content: &Content) -> u32 {
        let kind = content.kind();
        let characters = without_padding(kind, content.symbols()).len();
        Self::overhead(capcode, kind) + Self::text_words(kind, characters)
    }

    pub(crate) fn whole(&self) -> Fragment {
        Fragment {
            index: 0,
            words: 0..Self::text_words(self.kind, self.symbols.len()),
        }
    }

    /// The checksum of a whole alpha text.
    pub(crate) fn signature(&self) -> u8 {
        !(self.symbols.iter()).fold(0u8, |sum, &symbol| sum.wrapping_add(symbol)) & 0x7F
    }

    /// The header and the text of an alpha fragment. Its fragments share one `number`, of 6 bits.
    pub(super) fn alpha_body(&self, fragment: &Fragment, number: u8) -> Vec<Word> {
        let slot = |place: u32| match place.checked_sub(1) {
            None => self.signature(),
            Some(index) => *self.symbols.get(index as usize).unwrap_or(&ETX),
        };
        let word = |index: u32| {
            let slots = (0..3).map(|n| u32::from(slot(3 * index + n) & 0x7F) << (7 * n));
            Word::new(slots.sum())
        };
        let has_more = fragment.words.end < self.whole().words.end;
        let count = fragment.index.checked_sub(1).map_or(3, |later| later % 3);
        // The retrieval flag stays clear, or a pager would report a gap in the numbers as a lost page.
        let header = u32::from(has_more) << 10 | count << 11 | u32::from(number & 0x3F) << 13;
        let mut body = vec![Word::new(header)];
        body.extend(fragment.words.clone().map(word));
        body[0] = Word::new(header | alpha_checksum(&body));
        body
    }

    /// The digits, and the four bits of their checksum that go in the vector.
    pub(super) fn numeric_body(&self) -> (Vec<Word>, u32) {
        let word_bits = Word::DATA_BITS as usize;
        let mut words = vec![0; self.whole().words.len()];
        let digits = (words.len() * word_bits - NUMERIC_LEAD_BITS) / 4;
        for bit in 0..4 * digits {
            let digit = self.symbols.get(bit / 4).unwrap_or(&NUMERIC_SPACE);
            let place = NUMERIC_LEAD_BITS + bit;
            words[place / word_bits] |= u32::from(digit >> (bit % 4) & 1) << (place % word_bits);
        }
        let mut body: Vec<_> = words.iter().copied().map(Word::new).collect();
        let checksum = numeric_checksum(&body);
        body[0] = Word::new(words[0] | checksum >> 4);
        (body, checksum & 0xF)
    }
}

fn without_padding(kind: Kind, symbols: &[u8]) -> &[u8] {
    let padding = match kind {
        Kind::Numeric => NUMERIC_SPACE,
        Kind::Alpha | Kind::Tone => ETX,
    };
    let last = symbols.iter().rposition(|&symbol| symbol != padding);
    &symbols[..last.map_or(0, |last| last + 1)]
}

/// The K of an alpha fragment.
pub(super) fn alpha_checksum(body: &[Word]) -> u32 {
    !byte_sum(body, 10) & 0x3FF
}

/// The K of a numeric page.
pub(super) fn numeric_checksum(body: &[Word]) -> u32 {
    let sum = byte_sum(body, NUMERIC_LEAD_BITS) & 0xFF;
    !(sum % 64 + sum / 64) & 0x3F
}

/// Leaves out the first word's lowest bits, where the checksum goes.
fn byte_sum(body: &[Word], checksum_bits: usize) -> u32 {
    let own = Word::new(body[0].get() % (1 << checksum_bits));
    body.iter().map(|word| word.byte_sum()).sum::<u32>() - own.byte_sum()
}
