//! The level of every possible tone in each bit, and the two tones that best match a pattern.

use std::{f32::consts::TAU, ops::RangeInclusive, sync::Arc};

use multiversion::multiversion;
use num_complex::Complex32;
use rustfft::{Fft, FftPlanner};

use crate::air::dsp::demodulate::{
    RATE, SoftWord, WORD_BITS, energy, sum,
    tones::{Method, Tones, limit},
};

/// Tones that are scored side by side, with vector instructions.
pub(super) const LANES: usize = 16;
const HIGHEST_TONE_HZ: f64 = 8_400.0;
const MAX_ERROR_HZ: f64 = 4_500.0;
const DEVIATION_HZ: RangeInclusive<f64> = 900.0..=8_400.0;
/// How well one tone alone must match for a second look. Noise does so once or twice a second.
const SECOND_LOOK: f32 = 0.68;

/// A filter for every possible tone: a transform that is twice a bit long, so that the tones lie half
/// the baud apart.
pub(super) struct FilterBank {
    transform: Arc<dyn Fft<f32>>,
    spectrum: Vec<Complex32>,
    scratch: Vec<Complex32>,
}

impl FilterBank {
    pub(super) fn new(bit: usize) -> Self {
        let transform = FftPlanner::new().plan_fft_forward(2 * bit);
        Self {
            spectrum: vec![Complex32::ZERO; 2 * bit],
            scratch: vec![Complex32::ZERO; transform.get_inplace_scratch_len()],
            transform,
        }
    }

    pub(super) fn tones(&self) -> usize {
        2 * (HIGHEST_TONE_HZ / RATE * self.spectrum.len() as f64).ceil() as usize + 1
    }

    /// Fills `row` with each tone's level in `bit`, from the lowest up.
    pub(super) fn measure(&mut self, bit: &[Complex32], limits: bool, row: &mut [f32]) {
        let (samples, padding) = self.spectrum.split_at_mut(bit.len());
        samples.copy_from_slice(bit);
        padding.fill(Complex32::ZERO);
        if limits {
            limit(samples);
        }
        (self.transform).process_with_scratch(&mut self.spectrum, &mut self.scratch);
        let (below, above) = row.split_at_mut(row.len() / 2);
        let negative = &self.spectrum[self.spectrum.len() - below.len()..];
        for (levels, bins) in [(below, negative), (above, &self.spectrum)] {
            for (level, bin) in levels.iter_mut().zip(bins) {
                *level = bin.norm_sqr().sqrt();
            }
        }
    }
}

/// The two tones that best match the pattern's 0s and its 1s.
pub(super) struct TonePair {
    /// From the channel's centre, in half bauds.
    places: [f32; 2],
    pub(super) scores: [f32; 2],
    /// Each tone's level in each bit.
    levels: [SoftWord; 2],
}

impl TonePair {
    pub(super) fn best(
        levels: &[f32],
        rows: &[usize; WORD_BITS],
        signs: &SoftWord,
        scores: &mut [f32],
    ) -> Self {
        score_tones(levels, rows, signs, scores);
        let best = [-1.0f32, 1.0].map(|sign| {
            // Positive floats are ordered as their bits are, which compare with no branch.
            let scores = scores.iter().map(|score| (sign * score).to_bits() as i32);
            let best = scores.clone().fold(0, i32::max);
            let tone = scores.into_iter().position(|score| score == best);
            (tone.unwrap_or(0), f32::from_bits(best as u32))
        });
        Self {
            places: best.map(|(tone, _)| tone as f32 - (scores.len() / 2) as f32),
            scores: best.map(|(_, score)| score),
            levels: best.map(|(tone, _)| std::array::from_fn(|bit| levels[rows[bit] + tone])),
        }
    }

    /// The detector, if these are the tones of a signal that holds the pattern.
    pub(super) fn tones(&self, bit: usize, threshold: f32, method: Method) -> Option<Tones> {
        let [zero, one] = self.scores;
        // One tone alone is the edge of a neighbouring channel.
        if 3.0 * zero.min(one) <= zero.max(one) || self.likeness() <= threshold {
            return None;
        }
        let radians = self.places.map(|place| place * TAU / (2 * bit) as f32);
        let tones = Tones { radians, method };
        let tuning = tones.tuning();
        (tuning.error_hz.abs() <= MAX_ERROR_HZ && DEVIATION_HZ.contains(&tuning.deviation_hz))
            .then_some(tones)
    }

    pub(super) fn soft(&self) -> SoftWord {
        std::array::from_fn(|bit| self.levels[1][bit] - self.levels[0][bit])
    }

    pub(super) fn likeness(&self) -> f32 {
        let soft = self.soft();
        (self.scores[0] + self.scores[1])
            / (WORD_BITS as f32 * energy(&soft))
                .sqrt()
                .max(f32::MIN_POSITIVE)
    }

    pub(super) fn has_one_good_tone(&self) -> bool {
        let stronger = usize::from(self.scores[1] > self.scores[0]);
        let levels = &self.levels[stronger];
        let spread = WORD_BITS as f32 * energy(levels) - sum(levels).powi(2);
        self.scores[stronger] > SECOND_LOOK * spread.sqrt()
    }
}

/// Correlates each tone's levels in `rows` with `signs`. `levels` must end in [`LANES`] to spare.
#[multiversion(targets("x86_64+avx2"))]
fn score_tones(levels: &[f32], rows: &[usize; WORD_BITS], signs: &SoftWord, scores: &mut [f32]) {
    for (index, scores) in scores.chunks_mut(LANES).enumerate() {
        let mut sums = [0.0; LANES];
        for (row, sign) in rows.iter().zip(signs) {
            let levels = &levels[row + index * LANES..][..LANES];
            for lane in 0..LANES {
                sums[lane] += sign * levels[lane];
            }
        }
        scores.copy_from_slice(&sums[..scores.len()]);
    }
}
