//! A frame's symbols: its two syncs, its number, and the phases' words, interleaved.

use std::iter::repeat_n;

use jiff::civil::DateTime;

use super::{Collapse, FRAME, FrameIndex, Mode, PHASE_WORDS, PhaseContents, Word};
use crate::air::dsp::Level;

pub(super) const BLOCK_WORDS: usize = 8;
/// Takes a mode's place in sync 1, and makes a pager that hears it drop its timing.
const RESYNC_WORD: u32 = 0xCB20_5939;

/// One frame, as it is to air.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Frame {
    pub(crate) index: FrameIndex,
    pub(crate) mode: Mode,
    pub(crate) collapse: Collapse,
    /// The time of day that pagers may set their clocks by.
    pub(crate) time: Option<DateTime>,
    /// One for each of the mode's phases.
    pub(crate) phases: Vec<PhaseContents>,
}

impl Frame {
    /// The frame information word.
    pub(crate) fn information(&self) -> Word {
        Word::with_checksum(self.index.cycle() << 4 | self.index.number() << 8)
    }

    /// All words of the phase at `place`, the idle ones too.
    fn words_of(&self, place: usize) -> Vec<Word> {
        let mut words = self.phases[place].words(self.collapse, self.time);
        // With zeros on a symbol's right bit, an idle frame keeps to the outer tones.
        let is_right_bit = self.mode.bits_per_symbol() == 2 && place % 2 == 1;
        let idle = |at: usize| match at % 2 == 1 && !is_right_bit {
            true => Word::ONES,
            false => Word::ZEROS,
        };
        words.extend((words.len()..PHASE_WORDS as usize).map(idle));
        words
    }

    /// At the mode's symbol rate.
    pub(crate) fn symbols(&self) -> Vec<Level> {
        self.symbols_with(|word| word)
    }

    /// Each word of the phases passes through `spoil`, with its check bits.
    pub(crate) fn symbols_with(&self, mut spoil: impl FnMut(u32) -> u32) -> Vec<Level> {
        let mode = self.mode;
        let sync = sync_bits(mode.sync_word());
        let information = (self.information().protected().reverse_bits(), 32);
        let mut symbols = at_sync_rate(mode, sync.chain(bits(information)));

        // Sync 2 lasts 25 ms: twice over, a comma of alternating tones and 16 bits.
        let comma = mode.symbol_rate() / 80 - 16 / mode.bits_per_symbol();
        for (starts_high, constant) in [(true, 0xED84), (false, 0x127B)] {
            symbols.extend((0..comma).map(|n| Level::of_bit((n % 2 == 0) == starts_high)));
            symbols.extend(levels(mode, &Vec::from_iter(bits((constant, 16)))));
        }

        let protected =
            |place| Vec::from_iter(self.words_of(place).iter().map(|it| spoil(it.protected())));
        let phases: Vec<_> = (0..self.phases.len()).map(protected).collect();
        let mut data = Vec::new();
        for block in (0..PHASE_WORDS as usize).step_by(BLOCK_WORDS) {
            for bit in 0..u32::BITS {
                for word in block..block + BLOCK_WORDS {
                    data.extend(phases.iter().map(|phase| phase[word] >> bit & 1 == 1));
                }
            }
        }
        symbols.extend(levels(mode, &data));
        symbols
    }
}

/// Sync 1, around the `word` that names a mode.
pub(super) fn sync_bits(word: u32) -> impl Iterator<Item = bool> {
    let parts = [(0xAAAA_AAAA, 32), (word, 32), (0x5555, 16), (!word, 32)];
    parts.into_iter().flat_map(bits)
}

/// The pattern that wakes every pager, for as long as so many frames.
pub(crate) fn resync_burst(mode: Mode, frames: u32) -> Vec<Level> {
    let pattern = [
        (0xAAAA, 16),
        (RESYNC_WORD, 32),
        (0x5555, 16),
        (!RESYNC_WORD, 32),
    ];
    let pattern: Vec<_> = pattern.into_iter().flat_map(bits).collect();
    let length = ((FRAME * frames * Mode::SYNC_RATE).as_secs()) as usize;
    // It is cut at its start, so that the last pattern before the frame is whole.
    let skipped = length.next_multiple_of(pattern.len()) - length;
    at_sync_rate(mode, pattern.into_iter().cycle().skip(skipped).take(length))
}

/// The low `count` bits of `value`, the most significant first.
fn bits((value, count): (u32, u32)) -> impl Iterator<Item = bool> {
    (0..count).rev().map(move |bit| value >> bit & 1 == 1)
}

fn at_sync_rate(mode: Mode, bits: impl Iterator<Item = bool>) -> Vec<Level> {
    let each = (mode.symbol_rate() / Mode::SYNC_RATE) as usize;
    bits.flat_map(|bit| repeat_n(Level::of_bit(bit), each))
        .collect()
}

fn levels(mode: Mode, bits: &[bool]) -> impl Iterator<Item = Level> {
    (bits.chunks(mode.bits_per_symbol() as usize)).map(|symbol| match symbol {
        [true, true] => Level::InnerHigh,
        [false, true] => Level::InnerLow,
        _ => Level::of_bit(symbol[0]),
    })
}
