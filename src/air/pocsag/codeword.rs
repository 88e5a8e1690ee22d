//! The 32-bit word: a flag, 20 bits of address or data, 10 BCH check bits and even parity.

use std::fmt;

use crc::{Algorithm, Crc};

use crate::air::page::{Function, Ric};

/// The check bits of BCH(31,21) are the remainder of a division by 0x769, which is a plain CRC.
const BCH: Crc<u16> = Crc::<u16>::new(&Algorithm {
    width: 10,
    poly: 0x769 & 0x3FF,
    init: 0,
    refin: false,
    refout: false,
    xorout: 0,
    check: 0x28A,
    residue: 0,
});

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
        let check = u32::from(BCH.checksum(&payload.to_be_bytes()));
        let word = (payload << 10 | check) << 1;
        Self(word | word.count_ones() & 1)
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

    #[test]
    fn codewords_differ_in_six_bits_or_more() {
        // The code is linear, so the least weight is the least distance.
        let weights = (1..1 << 21).map(|payload| Codeword::protect(payload).get().count_ones());
        assert_eq!(weights.min(), Some(6));
    }
}
