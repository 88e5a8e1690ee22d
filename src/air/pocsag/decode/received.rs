//! A page as it came off the air.

use bitvec::prelude::*;

use super::correct::Word;
use crate::air::{
    page::{Charset, Content, Kind},
    pocsag,
    pocsag::Codeword,
};

/// A page as it was decoded, perhaps with damage.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Received {
    /// Not a `Ric`, since another station may send an address that this one would refuse.
    pub(crate) ric: u32,
    pub(crate) function: u8,
    /// A word could not be trusted, or the end was not heard. Address and text are then best
    /// guesses.
    pub(crate) damaged: bool,
    /// The address, then the message.
    pub(super) words: Vec<Word>,
}

impl Received {
    pub(super) fn new(address: Word, frame: u32) -> Self {
        Self {
            ric: address.payload() >> 2 << 3 | frame,
            function: (address.payload() & 3) as u8,
            damaged: !address.trusted,
            words: vec![address],
        }
    }

    /// The address and message codewords, to compare with those of `pocsag::encode`.
    pub(crate) fn codewords(&self) -> impl ExactSizeIterator<Item = Codeword> {
        self.words.iter().map(|word| word.value)
    }

    pub(crate) fn corrected_bits(&self) -> u32 {
        self.words.iter().map(|word| word.corrected_bits()).sum()
    }

    /// For each word that was heard, how many of its bits differed from `sent` before correction.
    pub(crate) fn bit_errors(&self, sent: &[Codeword]) -> impl Iterator<Item = u32> {
        let pairs = self.words.iter().zip(sent);
        pairs.map(|(word, sent)| (word.sliced ^ sent.get()).count_ones())
    }

    /// The air does not say how a text is coded, but function 0 is usually numeric.
    pub(crate) fn usual_kind(&self) -> Kind {
        match (self.words.len(), self.function) {
            (1, _) => Kind::Tone,
            (_, 0) => Kind::Numeric,
            _ => Kind::Alpha,
        }
    }

    /// The type as which the text makes more sense.
    pub(crate) fn likeliest_kind(&self, charset: &Charset) -> Kind {
        if self.usual_kind() == Kind::Tone {
            return Kind::Tone;
        }
        let [numeric, alpha] = [Kind::Numeric, Kind::Alpha].map(|kind| self.text(kind, charset));
        pocsag::likelier_kind(self.function, &numeric, &alpha)
    }

    /// What a pager of this `kind` shows, without the padding.
    pub(crate) fn text(&self, kind: Kind, charset: &Charset) -> String {
        if kind == Kind::Tone {
            return String::new();
        }
        let mut bits = BitVec::<u8, Lsb0>::new();
        for word in &self.words[1..] {
            bits.extend(&word.payload().view_bits::<Msb0>()[32 - Codeword::DATA_BITS..]);
        }
        let symbols = bits.chunks_exact(kind.bits_per_symbol());
        let symbols: Vec<u8> = symbols.map(|bits| bits.load_le()).collect();
        if kind == Kind::Numeric {
            let digits = symbols
                .iter()
                .map(|&code| Content::DIGITS[usize::from(code)]);
            return digits.collect::<String>().trim_end().to_owned();
        }
        let text: String = symbols
            .iter()
            .map(|&code| charset.character(code))
            .collect();
        (charset.in_sending_order(text.trim_end_matches(Charset::is_padding))).into_owned()
    }
}
