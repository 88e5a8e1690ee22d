//! What a transmission's batches held.

use super::correct::Word;
use crate::air::pocsag::Codeword;

/// Noise now and then gives one trusted word, and very seldom two.
const MIN_TRUSTED: u64 = 3;

/// The numbers of batches and codewords in a transmission. Sync words are left out, so there is one
/// more codeword on the air for each batch.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct WordCount {
    pub(crate) batches: u64,
    pub(crate) codewords: u64,
    /// Address and message codewords.
    pub(crate) used: u64,
}

/// Keeps a [`WordCount`] as words are read. Nothing marks the end of a transmission, so it counts
/// as far as its last sure word.
#[derive(Debug, Default)]
pub(super) struct WordCounter {
    read: WordCount,
    sure: WordCount,
    trusted: u64,
}

impl WordCounter {
    pub(super) fn push(&mut self, word: Word, starts_batch: bool) {
        self.read.batches += u64::from(starts_batch);
        self.read.codewords += 1;
        self.read.used += u64::from(word.value != Codeword::IDLE);
    }

    /// The last word was trusted, and is part of a transmission.
    pub(super) fn confirm(&mut self) {
        self.sure = self.read;
        self.trusted += 1;
    }

    pub(super) fn count(&self) -> Option<WordCount> {
        (self.trusted >= MIN_TRUSTED).then_some(self.sure)
    }
}
