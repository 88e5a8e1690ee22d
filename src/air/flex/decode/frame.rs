//! A frame's mode, number and words, from the soft bits of its parts.

use super::correct::{HeardWord, Trust, judge_block};
use crate::air::{
    dsp::demodulate::{SymbolFormat, SyncPattern},
    flex::{
        FrameIndex, Mode, PHASE_WORDS,
        frame::{BLOCK_WORDS, sync_bits},
    },
};

/// Where in sync 1 the bits start that all modes share, between the two words that name the mode.
const MARK_AT: usize = 48;
/// The ticks of sync 2 and of a block. A tick is a bit of sync 1.
const SYNC_2_TICKS: usize = 40;
const BLOCK_TICKS: usize = 32 * BLOCK_WORDS;
/// The share of sync 1's bits, by weight, that may be wrong. A frame's data now and then looks roughly
/// like it, and interleaved words that are read out of step can be valid.
const MAX_SYNC_MISS: f32 = 0.05;

/// Sync 1, without the bits that name the mode.
pub(crate) fn sync_pattern() -> SyncPattern {
    let word = Mode::default().sync_word();
    let pairs = sync_bits(word).zip(sync_bits(word ^ 0xFFFF_0000));
    SyncPattern {
        signs: pairs
            .map(|(a, b)| f32::from(a) + f32::from(b) - 1.0)
            .collect(),
        mark_at: MARK_AT,
    }
}

/// A frame, as far as it has been heard.
#[derive(Debug)]
pub(crate) struct HeardFrame {
    pub(crate) mode: Mode,
    /// Its place in the hour, unless that word was lost.
    pub(crate) index: Option<FrameIndex>,
    /// The parts after sync 1 that have been read.
    parts: usize,
    /// The words in the order of their places, and at each place in the order of the phases.
    words: Vec<HeardWord>,
}

impl HeardFrame {
    /// The ticks before the block that holds the word at `place`.
    pub(crate) fn tick_of(place: usize) -> usize {
        sync_bits(0).count() + 32 + SYNC_2_TICKS + place / BLOCK_WORDS * BLOCK_TICKS
    }

    /// The frame that these bits of sync 1 open, if they name a mode. The resynchronising burst does not.
    pub(crate) fn new(sync: &[f32]) -> Option<Self> {
        let miss = |word: u32| {
            let wrong =
                (sync.iter().zip(sync_bits(word))).filter(|&(&soft, bit)| (soft > 0.0) != bit);
            wrong.map(|(soft, _)| soft.abs()).sum::<f32>()
        };
        let misses = Mode::ALL.map(|mode| (miss(mode.sync_word()), mode));
        let (least, mode) = misses.into_iter().min_by(|a, b| a.0.total_cmp(&b.0))?;
        let all: f32 = sync.iter().map(|soft| soft.abs()).sum();
        (least < MAX_SYNC_MISS * all).then(|| Self {
            mode,
            index: None,
            parts: 0,
            words: Vec::new(),
        })
    }

    /// The ticks of the next part and how it is keyed, unless the frame has ended.
    pub(crate) fn next_part(&self) -> Option<(usize, SymbolFormat)> {
        let format = SymbolFormat {
            per_tick: (self.mode.symbol_rate() / Mode::SYNC_RATE) as usize,
            has_four_levels: self.mode.bits_per_symbol() == 2,
        };
        let has_all = self.words.len() == PHASE_WORDS as usize * self.mode.phases().len();
        match self.parts {
            0 => Some((32, SymbolFormat::SYNC)),
            1 => Some((SYNC_2_TICKS, format)),
            _ => (!has_all).then_some((BLOCK_TICKS, format)),
        }
    }

    /// Takes the bits of the next part, and tells whether most of them are surely of this frame.
    pub(crate) fn push(&mut self, soft: &[f32]) -> bool {
        self.parts += 1;
        match self.parts {
            1 => {
                let word = HeardWord::correct(|bit| soft[bit]);
                let index = word.field(4, 4) * FrameIndex::IN_CYCLE + word.field(8, 7);
                self.index = word.is_sound().then_some(FrameIndex(index.into()));
                self.index.is_some()
            }
            2 => false,
            _ => {
                let count = soft.len() / 32;
                let mut block: Vec<_> = (0..count)
                    .map(|word| HeardWord::correct(|bit| soft[bit * count + word]))
                    .collect();
                judge_block(&mut block, self.mode.phases().len());
                self.words.extend(&block);
                2 * block.iter().filter(|it| it.trust > Trust::Lost).count() > count
            }
        }
    }

    /// The bits of each word before correction, in the order that [`super::Received::words`] counts.
    pub(crate) fn sliced(&self) -> impl Iterator<Item = u32> {
        self.words.iter().map(|word| word.sliced)
    }

    /// Where [`Self::sliced`] has the word at `place` of the mode's phase number `phase`.
    pub(super) fn position(&self, phase: usize, place: usize) -> usize {
        place * self.mode.phases().len() + phase
    }

    /// A word that was not heard, or lies beyond the phase, is lost.
    pub(super) fn word(&self, phase: usize, place: usize) -> HeardWord {
        let word = self.words.get(self.position(phase, place));
        word.copied().unwrap_or_default()
    }
}
