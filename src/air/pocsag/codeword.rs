//! The 32-bit word: a flag, 20 bits of address or data, 10 BCH check bits and even parity.

use std::fmt;

use crate::air::{
    bch,
    page::{Function, Ric},
};

/// One word on the air, sent most significant bit first.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Codeword(u32);

impl Codeword {
    /// Opens each batch.
    pub const SYNC: Self = Self(0x7CD2_15D8);
    /// Fills a slot that no page uses.
    pub const IDLE: Self = Self(0x7A89_C197);
    /// The preamble is 18 of these.
    pub const PREAMBLE: Self = Self(0xAAAA_AAAA);

    pub(crate) const BITS: u32 = u32::BITS;
    pub(crate) const DATA_BITS: usize = 20;

    /// The low three bits of the RIC are not sent: the frame stands for them.
    pub(crate) fn address(ric: Ric, function: Function) -> Self {
        Self::protect((ric.get() >> 3) << 2 | u32::from(function.get()))
    }

    pub(crate) fn message(data: u32) -> Self {
        Self::protect(1 << Self::DATA_BITS | data)
    }

    /// Appends the check bits and parity to 21 bits of flag and payload.
    pub(crate) fn protect(payload: u32) -> Self {
        Self(bch::protect(payload))
    }

    /// Any 32 bits, for a test.
    pub(crate) fn unchecked(bits: u32) -> Self {
        Self(bits)
    }

    /// The bits, in the order in which they are sent.
    pub(crate) fn bits(self) -> impl Iterator<Item = bool> {
        (0..Self::BITS).rev().map(move |bit| self.0 >> bit & 1 == 1)
    }

    /// The word as a number.
    pub fn get(self) -> u32 {
        self.0
    }
}

impl fmt::Display for Codeword {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:08X}", self.0)
    }
}

impl fmt::Debug for Codeword {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sync_and_idle_are_codewords() {
        for word in [Codeword::SYNC, Codeword::IDLE] {
            assert_eq!(Codeword::protect(word.get() >> 11), word);
        }
    }
}
