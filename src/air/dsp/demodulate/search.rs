//! Finds a known pattern whose time, tones and polarity are all unknown.
//!
//! Four times a bit, a transform one bit long gives the level of every possible tone. Each tone's
//! last 32 levels are correlated with the pattern. The tone of a 1 then scores highest, and the
//! tone of a 0 lowest. The pattern has as many ones as zeros, so a steady carrier scores nothing.
//! Audio is the same search with a single level.

use std::{f32::consts::TAU, ops::RangeInclusive, sync::Arc};

use multiversion::multiversion;
use num_complex::Complex32;
use rustfft::{Fft, FftPlanner};

use super::{
    Domain, Lock, RATE, SampleHistory, SoftWord, WORD_BITS, correlate, history::samples_per_bit,
    levels::Levels, lock::Detector, signs, tones::Tones,
};

const STEPS_PER_BIT: usize = 4;
const ROWS: usize = STEPS_PER_BIT * WORD_BITS;
/// Lets a lock finish any word that ends where the search is, however its timing moves.
const MARGIN_BITS: f64 = 8.0;
/// Tones that are scored side by side, with vector instructions.
const LANES: usize = 16;
const HIGHEST_TONE_HZ: f64 = 8_400.0;
const MAX_ERROR_HZ: f64 = 4_500.0;
const DEVIATION_HZ: RangeInclusive<f64> = 900.0..=8_400.0;
/// The least correlation coefficient. Noise reaches it every few seconds, which costs nothing: a
/// false lock gives no trusted words, and yields to a true one.
const AUDIO_THRESHOLD: f32 = 0.78;
/// The least correlation coefficient for IQ, which can be read in more noise than audio.
const IQ_THRESHOLD: f32 = 0.72;

/// A match of the pattern that a stronger one nearby may still replace.
struct Candidate {
    strength: f32,
    step: u64,
    detector: Detector,
}

/// A match of the pattern, from which a [`Lock`] can start.
pub(crate) struct Find {
    detector: Detector,
    end: f64,
    /// In proportion to the signal's amplitude.
    pub(crate) strength: f32,
}

impl Find {
    /// Roughly when the pattern ended, from the start of the history.
    pub(crate) fn seconds(&self) -> f64 {
        self.end / RATE
    }
}

/// A sliding correlator for one 32-bit pattern at one baud.
pub(crate) struct Search {
    signs: SoftWord,
    /// The pattern behind a steep high-pass, with an energy of 1.
    edges: SoftWord,
    bit: usize,
    /// The transform for IQ. It is twice a bit long, so tones lie half the baud apart.
    transform: Option<Arc<dyn Fft<f32>>>,
    spectrum: Vec<Complex32>,
    scratch: Vec<Complex32>,
    /// A ring of [`ROWS`] rows, each with a level for every tone from the lowest up.
    levels: Vec<f32>,
    scores: Vec<f32>,
    step: u64,
    best: Option<Candidate>,
}

impl Search {
    pub(crate) fn new(domain: Domain, baud: u32, pattern: u32) -> Self {
        let bit = samples_per_bit(baud);
        let transform = (domain == Domain::Iq).then(|| FftPlanner::new().plan_fft_forward(2 * bit));
        let (tones, scratch) = transform.as_ref().map_or((1, 0), |transform| {
            let each_side = (HIGHEST_TONE_HZ / RATE * transform.len() as f64).ceil() as usize;
            (2 * each_side + 1, transform.get_inplace_scratch_len())
        });
        Self {
            signs: signs(pattern),
            edges: edges(&signs(pattern)),
            bit,
            transform,
            spectrum: vec![Complex32::ZERO; 2 * bit],
            scratch: vec![Complex32::ZERO; scratch],
            levels: vec![0.0; ROWS * tones + LANES],
            scores: vec![0.0; tones],
            step: 0,
            best: None,
        }
    }

    /// Goes on to the next find, or to the end of the history.
    pub(crate) fn next(&mut self, history: &SampleHistory) -> Option<Find> {
        while self.position(self.step) + MARGIN_BITS * self.bit as f64 <= history.end() {
            self.measure(history.window(self.position(self.step), self.bit));
            if let Some(found) = self.candidate()
                && self
                    .best
                    .as_ref()
                    .is_none_or(|best| found.strength > best.strength)
            {
                self.best = Some(found);
            }
            self.step += 1;
            let passed = |best: &mut Candidate| self.step > best.step + STEPS_PER_BIT as u64;
            if let Some(best) = self.best.take_if(passed) {
                return Some(Find {
                    detector: best.detector,
                    strength: best.strength,
                    end: self.position(best.step) + self.bit as f64,
                });
            }
        }
        None
    }

    /// Takes it that no pattern begins before so many seconds.
    pub(crate) fn skip_to(&mut self, seconds: f64) {
        let step = (seconds * RATE * STEPS_PER_BIT as f64 / self.bit as f64) as u64;
        if step > self.step {
            (self.step, self.best) = (step, None);
            self.levels.fill(0.0);
        }
    }

    /// A lock that starts just after the pattern. It costs far more than the find did.
    pub(crate) fn lock(&self, history: &SampleHistory, find: &Find) -> Lock {
        Lock::new(history, find.detector, self.bit, find.end, &self.signs)
    }

    /// Every pattern that ends before this time has been found.
    pub(crate) fn seconds(&self) -> f64 {
        (self.position(self.step) - self.bit as f64) / RATE
    }

    fn position(&self, step: u64) -> f64 {
        step as f64 * self.bit as f64 / STEPS_PER_BIT as f64
    }

    /// Where the levels start for one bit of a pattern that ends at this step.
    fn row(&self, bit: usize) -> usize {
        let ring = (self.step % ROWS as u64) as usize;
        (ring + (bit + 1) * STEPS_PER_BIT) % ROWS * self.scores.len()
    }

    fn measure(&mut self, window: &[Complex32]) {
        let (start, tones) = (self.row(WORD_BITS - 1), self.scores.len());
        let row = &mut self.levels[start..start + tones];
        let Some(transform) = &self.transform else {
            row[0] = window.iter().map(|x| x.re).sum::<f32>() / window.len() as f32;
            return;
        };
        self.spectrum[..self.bit].copy_from_slice(window);
        self.spectrum[self.bit..].fill(Complex32::ZERO);
        transform.process_with_scratch(&mut self.spectrum, &mut self.scratch);
        self.spectrum.rotate_right(tones / 2);
        for (level, bin) in row.iter_mut().zip(&self.spectrum) {
            *level = bin.norm_sqr().sqrt();
        }
    }

    fn candidate(&mut self) -> Option<Candidate> {
        let (soft, detector) = if self.transform.is_some() {
            self.best_tones()?
        } else {
            let history: SoftWord = std::array::from_fn(|bit| self.levels[self.row(bit)]);
            let centre = history.iter().sum::<f32>() / WORD_BITS as f32;
            let swing = correlate(&history, &self.signs) / WORD_BITS as f32;
            // Below this is only the filter's rounding of a constant.
            if swing.abs() <= 1e-3 * centre.abs() + 1e-12 {
                return None;
            }
            let soft = history.map(|level| (level - centre) * swing.signum());
            (soft, Detector::Levels(Levels::new(centre, swing)))
        };
        let strength = correlate(&soft, &self.signs);
        let size = correlate(&soft, &soft).sqrt();
        let plain = strength / (WORD_BITS as f32).sqrt();
        let is_found = match detector {
            Detector::Tones(_) => plain > IQ_THRESHOLD * size,
            Detector::Levels(_) => {
                plain.max(correlate(&soft, &self.edges)) > AUDIO_THRESHOLD * size
            }
        };
        is_found.then_some(Candidate {
            strength,
            step: self.step,
            detector,
        })
    }

    fn best_tones(&mut self) -> Option<(SoftWord, Detector)> {
        let rows = std::array::from_fn(|bit| self.row(bit));
        score_tones(&self.levels, &rows, &self.signs, &mut self.scores);
        let [zero, one] = [-1.0f32, 1.0].map(|sign| {
            // Positive floats are ordered as their bits are, which compare with no branch.
            let scores = self
                .scores
                .iter()
                .map(|score| (sign * score).to_bits() as i32);
            let best = scores.clone().fold(0, i32::max);
            let tone = scores.into_iter().position(|score| score == best);
            (tone.unwrap_or(0), f32::from_bits(best as u32))
        });
        let middle = (self.scores.len() / 2) as f32;
        let radians = |tone| (tone as f32 - middle) * TAU / self.spectrum.len() as f32;
        let tones = Tones {
            radians: [zero.0, one.0].map(radians),
        };
        let tuning = tones.tuning();
        // One tone alone is the edge of a neighbouring channel.
        let balanced = 3.0 * zero.1.min(one.1) > zero.1.max(one.1);
        let plausible =
            tuning.error_hz.abs() <= MAX_ERROR_HZ && DEVIATION_HZ.contains(&tuning.deviation_hz);
        (balanced && plausible).then(|| {
            let soft = rows.map(|row| self.levels[row + one.0] - self.levels[row + zero.0]);
            (soft, Detector::Tones(tones))
        })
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

fn edges(signs: &SoftWord) -> SoftWord {
    let steps: SoftWord = std::array::from_fn(|bit| signs[bit] - signs[bit.saturating_sub(1)]);
    let size = correlate(&steps, &steps).sqrt();
    steps.map(|step| step / size)
}
