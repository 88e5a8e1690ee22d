//! Cuts a keying's segments into the short pieces in which a radio is fed, so that it can be stopped
//! at any moment.

use std::{collections::VecDeque, mem, time::Duration};

use super::{
    dsp::Trim,
    keying::Segment,
    pocsag::{BATCH_BITS, Codeword},
};

/// Of FLEX symbols, a bare carrier, or a long silence. A codeword is a piece by itself.
const PIECE: Duration = Duration::from_millis(25);

/// What has been chosen for the air, and is not yet due at the radio.
#[derive(Debug, Default)]
pub(crate) struct Outbox {
    /// Each piece's airtime, and what the radio is sent when it is due.
    pieces: VecDeque<(Duration, Option<Segment>)>,
    /// The length of the preamble, for a radio that takes only that or a whole batch.
    whole_batches_after: Option<u32>,
    /// Codewords that wait for the rest of their batch, and the packet's bits up to their end.
    part_batch: Vec<Codeword>,
    packet_bits: u32,
    /// Of the transmission that is being added.
    symbol_rate: u32,
    trim: Trim,
}

impl Outbox {
    pub(crate) fn new(whole_batches_after: Option<u32>) -> Self {
        Self {
            whole_batches_after,
            ..Self::default()
        }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.pieces.is_empty()
    }

    pub(crate) fn pop(&mut self) -> Option<(Duration, Option<Segment>)> {
        self.pieces.pop_front()
    }

    pub(crate) fn push(&mut self, segment: Segment) {
        match segment {
            Segment::Words(words) => return words.into_iter().for_each(|it| self.push_word(it)),
            Segment::Levels(levels) => {
                for piece in levels.chunks((PIECE * self.symbol_rate).as_secs().max(1) as usize) {
                    let length = self.trim.airtime(self.symbol_rate, piece.len());
                    (self.pieces).push_back((length, Some(Segment::Levels(piece.to_vec()))));
                }
                return;
            }
            Segment::Modulation(modulation) => {
                self.symbol_rate = modulation.speed.symbol_rate();
                (self.trim, self.packet_bits) = (Trim::default(), 0);
            }
            Segment::Trim(trim) => self.trim = trim,
            _ => {}
        }
        let length = segment.length(self.symbol_rate.into());
        self.pieces.push_back((length, Some(segment)));
    }

    /// Adds `length` of what `segment` makes, in short pieces.
    pub(crate) fn push_long(&mut self, mut length: Duration, segment: fn(Duration) -> Segment) {
        while !length.is_zero() {
            self.push(segment(length.min(PIECE)));
            length = length.saturating_sub(PIECE);
        }
    }

    fn push_word(&mut self, word: Codeword) {
        self.part_batch.push(word);
        self.packet_bits += Codeword::BITS;
        let goes = self.whole_batches_after.is_none_or(|preamble| {
            let in_batches = self.packet_bits.checked_sub(preamble);
            in_batches.is_some_and(|bits| bits.is_multiple_of(BATCH_BITS))
        });
        let words = goes.then(|| Segment::Words(mem::take(&mut self.part_batch)));
        let length = self.trim.airtime(self.symbol_rate, Codeword::BITS as usize);
        self.pieces.push_back((length, words));
    }
}
