//! How a transmission departs from the standard's framing.
//!
//! Noise and fading can imitate most faults. So a word counts against the transmitter only if it is
//! crisp: all its bits were of one size, which no noise that flips a bit leaves them.

use super::correct::Word;
use crate::air::pocsag::{BATCH_SLOTS, Codeword};

/// The faults in one transmission's batches.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Framing {
    /// Crisp words that are not codewords.
    pub(crate) malformed_words: u64,
    /// Batches that begin with a crisp word other than the sync word.
    pub(crate) missing_syncs: u64,
    /// Messages that follow another with no idle or address word between.
    pub(crate) missing_separators: u64,
    /// The last word is not idle, or is not the last of its batch.
    pub(crate) ends_early: bool,
    /// Some word was not crisp, so the signal may have been lost before its end.
    pub(crate) is_noisy: bool,
}

/// Keeps a [`Framing`] as words are read, as far as the last sure one.
#[derive(Debug, Default)]
pub(super) struct FramingCheck {
    read: Framing,
    sure: Framing,
    /// Whether each of the last two words was a message word, if it was a trusted word of a page.
    last: [Option<bool>; 2],
}

impl FramingCheck {
    pub(super) fn push(&mut self, word: Word, slot: u32) {
        let (read, is_idle) = (&mut self.read, word.value == Codeword::IDLE);
        read.is_noisy |= !word.is_crisp;
        read.malformed_words += u64::from(word.is_crisp && word.corrected_bits() > 0);
        read.ends_early = !is_idle || slot + 1 < BATCH_SLOTS;
        let own = (word.trusted && !is_idle).then(|| word.is_message());
        read.missing_separators +=
            u64::from(self.last == [Some(true), Some(false)] && own == Some(true));
        self.last = [self.last[1], own];
    }

    /// A batch began with `word` in place of the sync word.
    pub(super) fn miss_sync(&mut self, word: Word) {
        self.read.missing_syncs += u64::from(word.is_crisp);
        self.read.is_noisy |= !word.is_crisp;
    }

    /// The last word was trusted, and is part of a transmission.
    pub(super) fn confirm(&mut self) {
        self.sure = self.read;
    }

    pub(super) fn framing(&self) -> Framing {
        self.sure
    }
}
