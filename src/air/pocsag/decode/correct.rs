//! Error correction that knows how sure it is.
//!
//! A quarter of all 32-bit words lie within two bits of a codeword, so correction alone turns noise
//! into text. Here each bit has a likelihood, from its size and the noise around it. Chase's method
//! lists the codewords that could have been sent: every flip of the weakest bits, each followed by
//! BCH correction. The best is trusted only if all its rivals together are very unlikely. Where
//! the detector can weigh whole words, that may clear a word which its bits leave in doubt.

use super::{Likelihoods, SoftWord};
use crate::air::{
    bch::{candidates, weigh},
    pocsag::Codeword,
};

/// The highest chance of being wrong that a trusted word may have.
const MAX_DOUBT: f32 = 1e-5;
/// One wrong word within a text makes a wrong page only if all the others are trusted, which in heavy
/// noise is rare. But text that is taken for an address or for idle cuts a page short, and a false address
/// invents one. The logarithm of how much less doubt is allowed of those mistakes.
const BOUNDARY_STAKE: f32 = 9.0;
/// The logarithm of how much more often idle is sent than any one other word.
const IDLE_ODDS: f32 = 11.0;
/// Noise is never taken for less, since interference can flip even a strong bit.
const MIN_NOISE: f32 = 0.04;
/// Where errors come in pairs the sizes understate the noise, and the more so the heavier it is.
const HIDDEN_NOISE: f32 = 1.5;
/// The code corrects two sound bits. A word that needs more is not from this channel's noise.
const MAX_OVERRULED: f32 = 2.5;
const MAX_OVERRULED_IF_DISTURBED: f32 = 0.7;
/// The limit for a word that is sure only as a whole, since an echo can mislead that judgement.
const MAX_OVERRULED_BY_WHOLE: f32 = 1.6;
/// The variance of a word with an Eb/N0 of about 17 dB, at which noise flips no bit.
const CRISP: f32 = 0.02;
/// The variance that shaping and filters alone give a clean word.
const RIPPLE: f32 = 0.003;

/// One word as it was read.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Word {
    /// The likeliest codeword.
    pub(super) value: Codeword,
    /// The bits before correction.
    pub(super) sliced: u32,
    pub(super) trusted: bool,
    /// Its bits were all nearly of one size.
    pub(super) is_crisp: bool,
}

impl Word {
    pub(super) fn is_message(self) -> bool {
        self.value.get() >> 31 == 1
    }

    pub(super) fn payload(self) -> u32 {
        self.value.get() >> 11 & 0xF_FFFF
    }

    /// All zeros or all ones. Both are codewords.
    pub(super) fn is_steady(self) -> bool {
        [0, u32::MAX].contains(&self.value.get())
    }

    /// This word as a doubtful message word, which damages an open page and opens none.
    pub(super) fn doubted(self) -> Self {
        Self {
            value: Codeword::message(self.payload()),
            trusted: false,
            ..self
        }
    }

    pub(super) fn corrected_bits(self) -> u32 {
        (self.value.get() ^ self.sliced).count_ones()
    }
}

/// Corrects the words of one transmission, and remembers how noisy it is.
#[derive(Debug, Default)]
pub(super) struct Corrector {
    /// The variance of the bits' sizes, over the square of their mean.
    noise: Option<f32>,
    /// Like `noise`, but slow to rise, so that it tells of the words that nothing disturbed.
    calm: Option<f32>,
    /// The last word was surely idle, so this one is no text.
    after_idle: bool,
    pub(super) errors_are_paired: bool,
}

impl Corrector {
    pub(super) fn correct(
        &mut self,
        soft: &SoftWord,
        likelihoods: Option<Likelihoods<'_>>,
    ) -> Word {
        let sliced = soft
            .iter()
            .fold(0, |word, &bit| word << 1 | u32::from(bit > 0.0));
        let mean = soft.iter().map(|bit| bit.abs()).sum::<f32>() / 32.0;
        if !mean.is_normal() {
            return Word {
                value: Codeword::protect(sliced >> 11),
                sliced,
                trusted: false,
                is_crisp: false,
            };
        }
        let sizes: SoftWord = std::array::from_fn(|bit| soft[31 - bit].abs() / mean);
        let own = sizes.iter().map(|size| (size - 1.0).powi(2)).sum::<f32>() / 31.0;
        let usual = self.noise.get_or_insert(own);
        *usual += (own - *usual) / 4.0;
        let calm = self.calm.get_or_insert(own);
        let disturbed = own > 2.0 * *calm + RIPPLE;
        *calm += (own.min(2.0 * *calm + RIPPLE) - *calm) / 8.0;
        // 32 bits are few, so a word that looks quieter than its neighbours is not believed.
        let noise = own.max(*usual).max(MIN_NOISE);
        let hidden = if self.errors_are_paired {
            HIDDEN_NOISE * noise
        } else {
            0.0
        };
        let nats = 2.0 / (noise * (1.0 + hidden));
        let cost = |word: u32| nats * weigh(word ^ sliced, &sizes) - prior(word);

        let mut rivals: Vec<_> = candidates(sliced, &sizes)
            .filter(|&word| word != Codeword::IDLE.get())
            .map(|word| (word, cost(word)))
            .collect();
        let mut best = (Codeword::IDLE.get(), cost(Codeword::IDLE.get()));
        for rival in &mut rivals {
            if rival.1 < best.1 {
                std::mem::swap(rival, &mut best);
            }
        }
        // The next transmission's preamble is no codeword, but may lie near one.
        let preamble = Codeword::PREAMBLE.get();
        rivals.extend([preamble, !preamble].map(|word| (word, cost(word))));
        let stake = |rival: u32| self.stake(best.0, rival);
        let odds = |&(word, cost): &(u32, f32)| (best.1 - cost + stake(word)).exp();
        let doubt: f32 = rivals.iter().map(odds).sum();
        let overruled = weigh(best.0 ^ sliced, &sizes.map(|size| size.min(1.0)));
        // Interference flips strong bits, and then seldom only the few that the code shows.
        let jammed = disturbed && overruled > MAX_OVERRULED_IF_DISTURBED;
        let is_sure = doubt < MAX_DOUBT && !jammed
            || overruled < MAX_OVERRULED_BY_WHOLE
                && likelihoods
                    .is_some_and(|of| doubt_of_whole(of, best.0, &rivals, stake) < MAX_DOUBT);
        let trusted = is_sure && overruled < MAX_OVERRULED;
        self.after_idle = trusted && best.0 == Codeword::IDLE.get();
        Word {
            value: Codeword::protect(best.0 >> 11),
            sliced,
            is_crisp: own < CRISP,
            trusted,
        }
    }

    /// The logarithm of how much worse than usual it is to take `rival` for `best`.
    fn stake(&self, best: u32, rival: u32) -> f32 {
        let is_text = |word: u32| word >> 31 == 1;
        let may_be_sent = rival == Codeword::IDLE.get() || is_text(rival) && !self.after_idle;
        if may_be_sent && !is_text(best) {
            BOUNDARY_STAKE
        } else {
            0.0
        }
    }
}

/// The logarithm of how much more often `word` is sent than others.
fn prior(word: u32) -> f32 {
    if word == Codeword::IDLE.get() {
        IDLE_ODDS
    } else {
        0.0
    }
}

/// The odds against `best`, when it and its rivals are each weighed as a whole.
fn doubt_of_whole(
    likelihoods: Likelihoods<'_>,
    best: u32,
    rivals: &[(u32, f32)],
    stake: impl Fn(u32) -> f32,
) -> f32 {
    let words: Vec<_> = [best]
        .into_iter()
        .chain(rivals.iter().map(|rival| rival.0))
        .collect();
    let likelihoods = likelihoods(&words);
    let odds = |index: usize| likelihoods[index] + prior(words[index]);
    (1..words.len())
        .map(|rival| (odds(rival) - odds(0) + stake(words[rival])).exp())
        .sum()
}

/// How like `pattern` the bits are, from -1 to 1.
pub(super) fn correlation(soft: &SoftWord, pattern: Codeword) -> f32 {
    let sign = |bit: usize| {
        if pattern.get() << bit >> 31 == 1 {
            1.0
        } else {
            -1.0
        }
    };
    let agreement: f32 = (0..32).map(|bit| soft[bit] * sign(bit)).sum();
    let energy: f32 = soft.iter().map(|bit| bit * bit).sum();
    agreement / (32.0 * energy).sqrt().max(f32::MIN_POSITIVE)
}
