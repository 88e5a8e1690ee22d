//! The BCH(31,21) code with even parity, which POCSAG and FLEX share.

use std::sync::LazyLock;

use crc::{Algorithm, Crc};

/// Every flip of so many of a word's least sure bits is tried.
const WEAK_BITS: usize = 10;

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

/// For each syndrome, the error of two bits or fewer that gives it.
static ERRORS: LazyLock<Vec<Option<u32>>> = LazyLock::new(|| {
    let mut errors = vec![None; 1 << 11];
    errors[0] = Some(0);
    for first in 0..32 {
        for second in 0..=first {
            let error = 1 << first | 1 << second;
            errors[syndrome(error)] = Some(error);
        }
    }
    errors
});

fn syndrome(word: u32) -> usize {
    (protect(word >> 11) ^ word) as usize
}

/// The sum of the sizes of `bits`. The first size is that of the least significant bit.
pub(super) fn weigh(mut bits: u32, sizes: &[f32; 32]) -> f32 {
    let mut sum = 0.0;
    while bits != 0 {
        sum += sizes[bits.trailing_zeros() as usize];
        bits &= bits - 1;
    }
    sum
}

/// Chase's list: each codeword that differs from `sliced` in any of the weakest bits, and in two
/// others at most. The first size is that of the least significant bit.
pub(super) fn candidates(sliced: u32, sizes: &[f32; 32]) -> impl Iterator<Item = u32> {
    let mut order: [usize; 32] = std::array::from_fn(|bit| bit);
    order.sort_by(|&a, &b| sizes[a].total_cmp(&sizes[b]));
    let flips: [_; WEAK_BITS] =
        std::array::from_fn(|rank| (1u32 << order[rank], syndrome(1 << order[rank])));
    let weak = flips.iter().fold(0, |weak, flip| weak | flip.0);
    let errors = &*ERRORS;
    let (mut word, mut rest) = (sliced, syndrome(sliced));
    // In Gray-code order each trial is one flip from the last.
    (0..1u32 << WEAK_BITS).filter_map(move |trial| {
        if let Some((bit, change)) = flips.get(trial.trailing_zeros() as usize) {
            word ^= bit;
            rest ^= change;
        }
        errors[rest]
            .filter(|error| error & weak == 0)
            .map(|error| word ^ error)
    })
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
