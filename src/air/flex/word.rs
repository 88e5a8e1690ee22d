//! A word's 21 bits of data, and the checksums over them.

use std::fmt;

use crate::air::bch;

/// The data of one word. Bit 0 airs first.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(crate) struct Word(u32);

impl Word {
    pub(crate) const DATA_BITS: u32 = 21;
    pub(super) const ZEROS: Self = Self(0);
    pub(super) const ONES: Self = Self((1 << Self::DATA_BITS) - 1);

    pub(crate) fn new(data: u32) -> Self {
        Self(data & Self::ONES.0)
    }

    /// Fills in bits 0 to 3, so that the five nibbles and bit 20 sum to 15.
    pub(super) fn with_checksum(data: u32) -> Self {
        let sum: u32 = (1..=5).map(|nibble| data >> (4 * nibble) & 0xF).sum();
        Self::new(data & !0xF | !sum & 0xF)
    }

    pub(crate) fn get(self) -> u32 {
        self.0
    }

    /// Its part of a message's checksum.
    pub(super) fn byte_sum(self) -> u32 {
        self.0.to_le_bytes().into_iter().map(u32::from).sum()
    }

    /// With its check bits and parity. Bit 0 airs first.
    pub(crate) fn protected(self) -> u32 {
        bch::protect(self.0.reverse_bits() >> (u32::BITS - Self::DATA_BITS)).reverse_bits()
    }
}

impl fmt::Display for Word {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:08X}", self.protected())
    }
}

impl fmt::Debug for Word {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
