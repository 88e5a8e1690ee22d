//! How a transmitter used the air.

use crate::air::pocsag::{
    Baud, Codeword,
    decode::{Framing, WordCount},
};

/// One transmission, or the part of one that was heard without a break.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Transmission {
    /// Seconds of samples before its first batch.
    pub(crate) at: f64,
    pub(crate) baud: Baud,
    pub(crate) preamble_bits: u32,
    pub(crate) words: WordCount,
    pub(crate) framing: Framing,
}

/// The sum of the transmissions that were heard.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct AirUse {
    /// Preambles and batches. A carrier with no bits on it is not counted.
    pub(crate) carrier_seconds: f64,
    pub(crate) preambles: u64,
    pub(crate) preamble_bits: u64,
    pub(crate) words: WordCount,
}

impl AirUse {
    pub(super) fn add(&mut self, transmission: &Transmission) {
        // Noise moves the count by a few bits, and preambles are whole words.
        let preamble_words = (transmission.preamble_bits + Codeword::BITS / 2) / Codeword::BITS;
        let (words, preamble_bits) = (
            transmission.words,
            u64::from(preamble_words * Codeword::BITS),
        );
        let bits = preamble_bits + (words.batches + words.codewords) * u64::from(Codeword::BITS);
        self.carrier_seconds += bits as f64 / f64::from(transmission.baud.get());
        self.preambles += u64::from(preamble_bits > 0);
        self.preamble_bits += preamble_bits;
        self.words.batches += words.batches;
        self.words.codewords += words.codewords;
        self.words.used += words.used;
    }
}
