//! Follows the batches of one transmission, from a sync word on.
//!
//! The code is cyclic, so after a slip of a bit or two the words still pass as codewords, but as
//! the wrong ones. Only an idle or a sync word proves the alignment, and a page waits for one.

use super::{
    Likelihoods, Received, SoftWord,
    assemble::{Assembler, Slot},
    correct::{Corrector, correlation},
    count::{WordCount, WordCounter},
    framing::{Framing, FramingCheck},
};
use crate::air::pocsag::{BATCH_SLOTS, Codeword};

/// A known word is there if the bits are this like it: six errors in a clean signal.
const MIN_CORRELATION: f32 = 0.6;
/// After so many doubtful words in a row, the signal may have been lost.
const SHAKY_WORDS: u32 = 3;

/// Turns one transmission's soft words into pages. `T` is the caller's note on each word. A page
/// comes back with the note of its address.
#[derive(Debug)]
pub(crate) struct Decoder<T> {
    corrector: Corrector,
    assembler: Assembler<T>,
    counter: WordCounter,
    framing: FramingCheck,
    /// The next slot of the batch. After the last comes a sync word.
    slot: u32,
    /// More than one sync word speaks for this being a transmission.
    proven: bool,
    lost: bool,
    doubtful_run: u32,
    /// A bit has been corrected since the alignment was last proven.
    may_have_slipped: bool,
    /// Words of all zeros or all ones, which a steady tone gives too. What follows decides.
    steady: Vec<Slot<T>>,
    may_be_silent: bool,
}

impl<T: Copy> Decoder<T> {
    /// Starts after a sync word, given the word that came `before` it.
    pub(crate) fn new(before: &SoftWord) -> Self {
        Self {
            corrector: Corrector::default(),
            assembler: Assembler::new(),
            counter: WordCounter::default(),
            framing: FramingCheck::default(),
            slot: 0,
            proven: correlation(before, Codeword::PREAMBLE).abs() > MIN_CORRELATION,
            lost: false,
            doubtful_run: 0,
            may_have_slipped: false,
            steady: Vec::new(),
            may_be_silent: false,
        }
    }

    /// Gives the word that was sent, if that is sure and no steady tone would give it.
    pub(crate) fn push(
        &mut self,
        soft: &SoftWord,
        likelihoods: Option<Likelihoods<'_>>,
        note: T,
        pages: &mut Vec<(Received, T)>,
    ) -> Option<Codeword> {
        if self.slot == BATCH_SLOTS {
            self.slot = 0;
            if correlation(soft, Codeword::SYNC) > MIN_CORRELATION {
                self.release_steady(true);
                self.aligned(pages);
                return Some(Codeword::SYNC);
            }
            self.framing
                .miss_sync(Corrector::default().correct(soft, None));
            // One more batch is read on trial, in case only the sync word faded.
            self.lost = !self.proven;
            self.finish(pages);
            return None;
        }
        let mut word = self.corrector.correct(soft, likelihoods);
        word.trusted &= word.value != Codeword::SYNC;
        if word.is_steady() && self.may_be_silent {
            word = word.doubted();
        }
        let slot = Slot {
            word,
            frame: self.slot / 2,
            note,
        };
        self.counter.push(word, self.slot == 0);
        self.framing.push(word, self.slot);
        self.slot += 1;
        if word.trusted && word.is_steady() {
            self.steady.push(slot);
            return None;
        }
        self.release_steady(word.trusted);
        self.assembler.push(slot);
        self.may_have_slipped |= word.trusted && word.corrected_bits() > 0;
        self.doubtful_run = if word.trusted {
            0
        } else {
            self.doubtful_run + 1
        };
        if word.trusted && word.value == Codeword::IDLE {
            self.aligned(pages);
        }
        if word.trusted && self.proven {
            self.counter.confirm();
            self.framing.confirm();
        }
        word.trusted.then_some(word.value)
    }

    /// Says whether the bits of the next words were judged by their neighbours, and so fail
    /// together.
    pub(crate) fn expect_paired_errors(&mut self, are_paired: bool) {
        self.corrector.errors_are_paired = are_paired;
    }

    /// Says whether the next words may be no signal at all, which audio reads as equal bits.
    pub(crate) fn expect_silence(&mut self, may_be_silent: bool) {
        self.may_be_silent = may_be_silent;
    }

    /// What has been sent so far, if this is a transmission at all.
    pub(crate) fn word_count(&self) -> Option<WordCount> {
        self.counter.count()
    }

    /// The faults in what has been sent so far.
    pub(crate) fn framing(&self) -> Framing {
        self.framing.framing()
    }

    /// Gives up what is left when the signal ends.
    pub(crate) fn finish(&mut self, pages: &mut Vec<(Received, T)>) {
        self.release_steady(false);
        self.assembler.interrupt();
        for (mut page, note) in self.assembler.ended.drain(..) {
            page.damaged |= self.may_have_slipped;
            if self.proven {
                pages.push((page, note));
            }
        }
        self.proven = false;
    }

    /// The transmission is over.
    pub(crate) fn is_lost(&self) -> bool {
        self.lost
    }

    /// A sync word found elsewhere is more likely to be right than this decoder.
    pub(crate) fn is_shaky(&self) -> bool {
        !self.proven || self.doubtful_run >= SHAKY_WORDS
    }

    /// Whether the decoder is within a transmission, and trusted its last word.
    pub(crate) fn is_sound(&self) -> bool {
        self.proven
            && self.doubtful_run == 0
            && self.steady.is_empty()
            && self.word_count().is_some()
    }

    /// The last word was in the place of a sync word.
    pub(crate) fn starts_batch(&self) -> bool {
        self.slot == 0
    }

    fn aligned(&mut self, pages: &mut Vec<(Received, T)>) {
        self.proven = true;
        self.may_have_slipped = false;
        pages.append(&mut self.assembler.ended);
    }

    fn release_steady(&mut self, next_is_trusted: bool) {
        let addresses = self.steady.iter().filter(|slot| !slot.word.is_message());
        let trusted = next_is_trusted && self.doubtful_run == 0 && addresses.count() <= 1;
        for mut slot in self.steady.drain(..) {
            if !trusted {
                slot.word = slot.word.doubted();
            }
            self.assembler.push(slot);
        }
    }
}
