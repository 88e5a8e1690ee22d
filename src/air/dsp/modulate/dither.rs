//! Noise that keeps the rounding to 8 bits from making spurs.
//!
//! The error of rounding a steady tone repeats with the tone, and so gathers in a few lines. Noise
//! of one step, evenly spread, makes it a floor instead. That noise doubles the error's power, so
//! it is kept away from the channel: each eight samples get one value from each eighth of the
//! step, in random order, which cancels within a sixteenth of the sample rate from the centre.

use std::sync::LazyLock;

use rand::{RngExt, SeedableRng, seq::SliceRandom};
use rand_chacha::ChaCha8Rng;

/// At 8 Msps the noise repeats every 61 Hz, which is finer than any mask's resolution.
const LENGTH: usize = 1 << 17;

/// The noise, in 256ths of a step: I's in the low half of each word, and Q's in the high.
static NOISE: LazyLock<Vec<u32>> = LazyLock::new(|| {
    let mut random = ChaCha8Rng::seed_from_u64(0);
    let mut eight = || {
        let mut values =
            [0, 1, 2, 3, 4, 5, 6, 7].map(|part| 32 * part + random.random_range(0..32));
        values.shuffle(&mut random);
        values
    };
    let pairs = (0..LENGTH / 8).flat_map(|_| eight().into_iter().zip(eight()));
    pairs.map(|(re, im): (u32, u32)| re | im << 16).collect()
});

/// A read position in the shared table of dither noise.
#[derive(Debug, Default)]
pub(super) struct Dither {
    position: usize,
}

impl Dither {
    /// The noise for the next samples: at least one, and at most `most`.
    pub(super) fn next(&mut self, most: usize) -> &'static [u32] {
        let (start, end) = (self.position, LENGTH.min(self.position + most));
        self.position = end % LENGTH;
        &NOISE[start..end]
    }
}
