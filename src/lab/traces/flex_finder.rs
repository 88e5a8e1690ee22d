//! Tells that samples hold FLEX, which cannot be replayed.
//!
//! Every frame opens at 1600 baud with a word that names its mode, 16 alternating bits, and the
//! same word inverted.

use num_complex::Complex32;

use crate::air::dsp::demodulate::{ChannelFilter, Domain, Lock, SampleHistory, Search};

const BAUD: u32 = 1600;
/// The half of the word that all modes share, and the alternating bits.
const MARK: u32 = 0x5939_5555;
/// What a frame with nothing to say is filled with.
const IDLE: u32 = 0x5555_5555;
const MODES: [u32; 4] = [0x78F3_5939, 0x84E7_5939, 0x4F97_5939, 0x215F_5939];
const MAX_ERRORS: u32 = 2;
const BLOCK_SAMPLES: usize = 256;

pub(crate) struct FlexFinder {
    filter: ChannelFilter,
    history: SampleHistory,
    search: Search,
    /// Marks whose next word has not all come yet.
    locks: Vec<Lock>,
}

impl FlexFinder {
    pub(crate) fn new(domain: Domain, rate: f64, offset_hz: f64) -> Self {
        Self {
            filter: ChannelFilter::new(rate, offset_hz),
            history: SampleHistory::default(),
            search: Search::new(domain, BAUD, MARK, IDLE),
            locks: Vec::new(),
        }
    }

    /// Whether these samples complete the opening of a frame.
    pub(crate) fn finds_frame(&mut self, samples: &[Complex32]) -> bool {
        let mut is_found = false;
        for block in self.filter.process(samples).chunks(BLOCK_SAMPLES) {
            self.history.append(block);
            while let Some(found) = self.search.next(&self.history) {
                self.locks.push(self.search.lock(&self.history, &found));
            }
            self.locks.retain_mut(|lock| {
                let Some((soft, _)) = lock.next_word(&self.history) else {
                    return true;
                };
                let word = (soft.iter()).fold(0, |word, &bit| word << 1 | u32::from(bit > 0.0));
                is_found |= MODES
                    .iter()
                    .any(|mode| (!mode ^ word).count_ones() <= MAX_ERRORS);
                false
            });
        }
        is_found
    }
}
