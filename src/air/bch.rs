//! The BCH(31,21) code with even parity, which POCSAG and FLEX share.

use crc::{Algorithm, Crc};

/// The check bits are the remainder of a division by 0x769, which is a plain CRC.
const REMAINDER: Crc<u16> = Crc::<u16>::new(&Algorithm {
    width: 10,
    poly: 0x769 & 0x3FF,
    init: 0,
    refin: false,
    refout: false,
    xorout: 0,
    check: 0x28A,
    residue: 0,
});

/// Appends the check bits and parity to 21 bits. The most significant bit airs first.
pub(crate) fn protect(payload: u32) -> u32 {
    let check = u32::from(REMAINDER.checksum(&payload.to_be_bytes()));
    let word = (payload << 10 | check) << 1;
    word | word.count_ones() & 1
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn codewords_differ_in_six_bits_or_more() {
        // The code is linear, so the least weight is the least distance.
        let weights = (1..1 << 21).map(|payload| protect(payload).count_ones());
        assert_eq!(weights.min(), Some(6));
    }
}
