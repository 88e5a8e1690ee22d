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

/// The words that a track has read lately, before correction, the oldest first.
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
}

/// Whether `heard` is a weaker copy of some of the `words`. Their times count from `start`, and
/// their frequencies from `shift_hz`.
pub(super) fn is_copy(heard: &Heard, words: &RecentWords, start: f64, shift_hz: f64) -> bool {
    let (copy, page) = (&heard.signal, &heard.page);
    let is_then = |(_, signal): &(u32, Signal)| is_together(copy, start + signal.at);
    let Some(first) = words.0.iter().rposition(is_then) else {
        return false;
    };
    let original = &words.0[first].1;
    let apart_hz = (error_hz(copy) - error_hz(original) - shift_hz).abs();
    let is_suspect = copy.inverted != original.inverted || apart_hz < OVERLAP_HZ;
    let ratio = if is_suspect { 1.0 } else { MIN_POWER_RATIO };
    if apart_hz < SAME_SIGNAL_HZ || copy.power * ratio >= original.power {
        return false;
    }
    let sent = (words.0.range(first..).map(|word| word.0))
        .filter(|word| (word ^ Codeword::SYNC.get()).count_ones() > MAX_ERRORS);
    let errors: Vec<_> = (page.codewords().zip(sent))
        .map(|(word, sent)| (word.get() ^ sent).count_ones())
        .collect();
    match page.damaged {
        true => errors.iter().sum::<u32>() as usize <= MAX_ERRORS_IF_DAMAGED * errors.len(),
        false => !errors.is_empty() && errors.iter().all(|&count| count <= MAX_ERRORS),
    }
}

/// Whether `heard` adds nothing to `known`, which another receiver may have had from the same signal.
pub(super) fn repeats(heard: &Heard, known: &Heard) -> bool {
    heard.signal.baud == known.signal.baud
        && is_together(&heard.signal, known.signal.at)
        && (error_hz(&heard.signal) - error_hz(&known.signal)).abs() < SAME_SIGNAL_HZ
        && (heard.page.damaged || !known.page.damaged)
}

fn is_together(signal: &Signal, at: f64) -> bool {
    (signal.at - at).abs() < signal.baud.airtime(2).as_secs_f64()
}

fn error_hz(signal: &Signal) -> f64 {
    signal.tuning.map_or(0.0, |tuning| tuning.error_hz)
}
