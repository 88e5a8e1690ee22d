//! Groups a transmission's words into pages.

use super::{Received, correct::Word};
use crate::air::pocsag::Codeword;

/// More than the longest text that can be sent. A longer message is cut off there, as damaged.
const MAX_WORDS: usize = 4096;

/// One word with its place, and the caller's note of when and how it was heard.
#[derive(Debug, Clone, Copy)]
pub(super) struct Slot<T> {
    pub(super) word: Word,
    pub(super) frame: u32,
    pub(super) note: T,
}

/// A page whose address has been read, and whose end has not.
#[derive(Debug)]
struct OpenPage<T> {
    page: Received,
    note: T,
    /// Noise now and then gives one trusted word, so an address needs a trusted neighbour.
    credible: bool,
}

/// Collects corrected words into pages.
#[derive(Debug)]
pub(super) struct Assembler<T> {
    open: Option<OpenPage<T>>,
    after_doubt: bool,
    /// Pages that have ended, each with the note of its address.
    pub(super) ended: Vec<(Received, T)>,
}

impl<T> Assembler<T> {
    pub(super) fn new() -> Self {
        Self {
            open: None,
            after_doubt: false,
            ended: Vec::new(),
        }
    }

    pub(super) fn push(&mut self, slot: Slot<T>) {
        let word = slot.word;
        let idle = word.value == Codeword::IDLE;
        if let Some(open) = &mut self.open {
            if let [address] = open.page.words[..] {
                open.credible |= word.trusted && (address.trusted || word.is_message());
            }
            open.page.damaged |= !word.trusted;
            // A doubtful word amid a text is more likely text than the address that it resembles.
            let continues = word.is_message() || !(word.trusted || idle);
            if open.credible && continues && open.page.words.len() < MAX_WORDS {
                open.page.words.push(word);
            } else {
                self.close(continues);
            }
        }
        if self.open.is_none() && !idle && !word.is_message() {
            self.open = Some(OpenPage {
                page: Received::new(word, slot.frame),
                note: slot.note,
                credible: word.trusted && !self.after_doubt,
            });
        }
        self.after_doubt = !word.trusted;
    }

    /// The words stop here, perhaps in the middle of a text.
    pub(super) fn interrupt(&mut self) {
        self.close(true);
        self.after_doubt = true;
    }

    fn close(&mut self, cut_short: bool) {
        let Some(OpenPage { mut page, note, .. }) = self.open.take().filter(|open| open.credible)
        else {
            return;
        };
        page.damaged |= cut_short;
        let last_trusted = page.words.iter().rposition(|word| word.trusted);
        page.words.truncate(last_trusted.unwrap_or(0) + 1);
        self.ended.push((page, note));
    }
}
