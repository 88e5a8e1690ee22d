//! Tells a transmitter from its copies.
//!
//! A radio's mirror image and its spurs repeat a strong signal elsewhere, bit for bit and at the
//! same instant. Two transmitters that merely keep the same time differ in their bits.

use std::collections::VecDeque;

use super::{Heard, Signal};
use crate::air::pocsag::Codeword;

/// A copy is at least 10 dB weaker, unless it is mirrored.
const MIN_POWER_RATIO: f32 = 10.0;
/// Nearer than this, two signals are the same one.
const SAME_SIGNAL_HZ: f64 = 3_000.0;
/// A receiver this near to a signal can read it from one tone and the keying's sidebands.
const OVERLAP_HZ: f64 = 10_000.0;
/// Codewords differ in six bits or more.
const MAX_ERRORS: u32 = 2;
/// The mean errors allowed in each word of a damaged page. Unrelated words differ in sixteen.
const MAX_ERRORS_IF_DAMAGED: usize = 7;
/// The longest page, and the batches that it may wait for.
const WORDS_KEPT: usize = 4_608;
/// The frames in which a page may wait for its next fragment.
const FRAMES_KEPT: usize = 160;

/// From where a receiver's own times and frequencies count.
#[derive(Clone, Copy)]
pub(super) struct Origin {
    pub(super) seconds: f64,
    pub(super) hertz: f64,
}

/// The POCSAG words that a track has read lately, before correction, the oldest first.
#[derive(Default)]
pub(super) struct RecentWords(VecDeque<(u32, Signal)>);

impl RecentWords {
    pub(super) fn push(&mut self, soft: &[f32], signal: Signal) {
        if self.0.len() == WORDS_KEPT {
            self.0.pop_front();
        }
        let bits = (soft.iter()).fold(0, |word, &bit| word << 1 | u32::from(bit > 0.0));
        self.0.push_back((bits, signal));
    }

    /// Whether `heard` is a weaker copy of some of these words.
    pub(super) fn has_original_of(&self, heard: &Heard, origin: Origin) -> bool {
        let copy = &heard.signal;
        let is_then = |(_, it): &(u32, Signal)| is_together(copy, copy.at, origin.seconds + it.at);
        let (Some(page), Some(first)) = (heard.page.pocsag(), self.0.iter().rposition(is_then))
        else {
            return false;
        };
        let sent = (self.0.range(first..).map(|word| word.0))
            .filter(|word| (word ^ Codeword::SYNC.get()).count_ones() > MAX_ERRORS);
        let differences = (page.codewords().zip(sent)).map(|(word, sent)| word.get() ^ sent);
        is_copy(heard, &self.0[first].1, origin, differences)
    }
}

/// The words of the FLEX frames that a track has read lately, before correction, the oldest first.
#[derive(Default)]
pub(super) struct RecentFrames(VecDeque<(Vec<u32>, Signal)>);

impl RecentFrames {
    /// Keeps a frame as far as it has been read, since a copy of it may end a moment sooner.
    pub(super) fn note(&mut self, signal: Signal, words: impl Iterator<Item = u32>) {
        self.0.retain(|(_, known)| known.began != signal.began);
        if self.0.len() == FRAMES_KEPT {
            self.0.pop_front();
        }
        self.0.push_back((words.collect(), signal));
    }

    /// Whether `heard` is a weaker copy of a part of these frames.
    pub(super) fn has_original_of(&self, heard: &Heard, origin: Origin) -> bool {
        let (Some(page), copy) = (heard.page.flex(), &heard.signal) else {
            return false;
        };
        self.0.iter().any(|(sent, original)| {
            let differences = (page.words.iter())
                .filter_map(|(position, word)| Some(word.protected() ^ sent.get(*position)?));
            copy.speed == original.speed
                && is_together(copy, copy.began, origin.seconds + original.began)
                && is_copy(heard, original, origin, differences)
        })
    }
}

/// `differences` has the bits in which each word of `heard` differs from the `original` signal's.
fn is_copy(
    heard: &Heard,
    original: &Signal,
    origin: Origin,
    differences: impl Iterator<Item = u32>,
) -> bool {
    let copy = &heard.signal;
    let apart_hz = (error_hz(copy) - error_hz(original) - origin.hertz).abs();
    let is_suspect = copy.inverted != original.inverted || apart_hz < OVERLAP_HZ;
    let ratio = if is_suspect { 1.0 } else { MIN_POWER_RATIO };
    if apart_hz < SAME_SIGNAL_HZ || copy.power * ratio >= original.power {
        return false;
    }
    let errors: Vec<_> = differences.map(u32::count_ones).collect();
    !errors.is_empty()
        && match heard.page.is_damaged() {
            true => errors.iter().sum::<u32>() as usize <= MAX_ERRORS_IF_DAMAGED * errors.len(),
            false => errors.iter().all(|&count| count <= MAX_ERRORS),
        }
}

/// Whether `heard` adds nothing to `known`, which another receiver may have had from the same signal.
pub(super) fn repeats(heard: &Heard, known: &Heard) -> bool {
    // A FLEX block holds many addresses.
    let place = |heard: &Heard| heard.page.flex().map(|page| (page.phase, page.place));
    heard.signal.speed == known.signal.speed
        && is_together(&heard.signal, heard.signal.at, known.signal.at)
        && place(heard) == place(known)
        && (error_hz(&heard.signal) - error_hz(&known.signal)).abs() < SAME_SIGNAL_HZ
        && (heard.page.is_damaged() || !known.page.is_damaged())
}

/// Whether two times are within two of the signal's symbols.
fn is_together(signal: &Signal, first: f64, second: f64) -> bool {
    (first - second).abs() < 2.0 / f64::from(signal.speed.symbol_rate())
}

fn error_hz(signal: &Signal) -> f64 {
    signal.tuning.map_or(0.0, |tuning| tuning.error_hz)
}
