//! The start of a lock: it sharpens what the search found, and looks back over the preamble.

use std::f32::consts::TAU;

use super::{Detector, Lock};
use crate::air::dsp::demodulate::{
    PREAMBLE, SampleHistory, SoftWord, WORD_BITS, correlate, equaliser::Equaliser, levels::Levels,
    meter::Edges, signs,
};

/// The clock's rate is first tried in these steps, each of which moves the furthest bit by 0.4.
const RATE_STEP: f64 = 0.004;
const RATE_STEPS: i8 = 6;
/// Another rate is believed only if it fits this much better, which noise seldom makes it do.
const MIN_RATE_ADVANTAGE: f32 = 1.08;
/// An equaliser is used only if it leaves no more than this share of the error, which noise does
/// not.
const MAX_ERROR_LEFT: f32 = 0.3;
/// With less squared error than this in a bit, there is nothing to mend.
const HARMLESS_ERROR: f32 = 0.02;

/// The alternating bits before the pattern that was found, as far back as the history goes.
pub(crate) struct Preamble {
    pub(crate) bits: u32,
    /// The edges in each whole word, from the last back.
    pub(crate) words: Vec<Edges>,
}

impl Lock {
    /// Sharpens the search's coarse timing and tones on the pattern that ends at `end`.
    pub(in super::super) fn new(
        history: &SampleHistory,
        detector: Detector,
        bit: usize,
        end: f64,
        pattern: &SoftWord,
    ) -> Self {
        let mut lock = Self {
            detector,
            as_found: detector,
            equaliser: None,
            bit,
            position: end,
            stretch: 0.0,
            previous: 0.0,
            had_changed: true,
            size: 0.0,
            pairs_errors: false,
            bits_read: 0,
            edges: Edges::default(),
        };
        let fit = |lock: &Self| correlate(&lock.look_back(history, 1), pattern);
        let mut improve = |change: &dyn Fn(&mut Self, f32)| {
            let trials = (-4..=4i8).map(|step| {
                let mut trial = lock;
                change(&mut trial, f32::from(step) / 16.0);
                (fit(&trial), trial)
            });
            if let Some((_, best)) = trials.max_by(|a, b| a.0.total_cmp(&b.0)) {
                lock = best;
            }
        };
        if let Detector::Tones(_) = detector {
            for tone in 0..2 {
                improve(&|trial, bauds| {
                    if let Detector::Tones(tones) = &mut trial.detector {
                        tones.radians[tone] += bauds * TAU / bit as f32;
                    }
                });
            }
        }
        improve(&|trial, bits| trial.position += f64::from(bits) * bit as f64);
        lock.find_clock(history, pattern);
        lock.size = fit(&lock) / WORD_BITS as f32;
        if let Detector::Levels(levels) = detector {
            lock.allow_for_filters(history, levels, pattern);
        }
        lock.previous = lock.size * pattern[WORD_BITS - 1];
        lock
    }

    fn allow_for_filters(&mut self, history: &SampleHistory, levels: Levels, pattern: &SoftWord) {
        let (sagging, error) = levels.sagging(&self.mean_levels(history), pattern);
        let (equaliser, left) =
            Equaliser::train(history, self.position, self.bit_length(), pattern);
        let is_better = match sagging.is_some_and(|levels| levels.is_steep()) {
            // Such a sag fits the pattern better than it is followed, so the equaliser need not
            // win.
            true => left < 2.0 * error.max(HARMLESS_ERROR),
            false => error > HARMLESS_ERROR && left < MAX_ERROR_LEFT * error,
        };
        if is_better {
            self.equaliser = Some(equaliser);
        } else if let Some(sagging) = sagging {
            (self.detector, self.size) = (Detector::Levels(sagging), 1.0);
        }
    }

    /// The pattern is too short to show the clock's rate, but the two words before it help,
    /// whatever they hold: bits are largest when the timing is right.
    fn find_clock(&mut self, history: &SampleHistory, pattern: &SoftWord) {
        let fit = |lock: &Self| {
            let before = [2, 3].map(|words| lock.look_back(history, words));
            let sizes = before.as_flattened().iter().map(|bit| bit.abs());
            correlate(&lock.look_back(history, 1), pattern) + sizes.sum::<f32>()
        };
        // The pattern's middle is what is known.
        let trial = |stretch: f64, bits: f64| {
            let shift = (stretch * WORD_BITS as f64 / 2.0 + bits) * self.bit as f64;
            let lock = Self {
                stretch,
                position: self.position + shift,
                ..*self
            };
            (fit(&lock), lock)
        };
        let better = |a: (f32, Self), b: (f32, Self)| if b.0 > a.0 { b } else { a };
        let nominal = [-0.12, -0.06, 0.06, 0.12].map(|bits| trial(0.0, bits));
        let nominal = nominal.into_iter().fold(trial(0.0, 0.0), better);
        let others = (-RATE_STEPS..=RATE_STEPS).map(|step| trial(f64::from(step) * RATE_STEP, 0.0));
        *self = (others.fold((nominal.0 * MIN_RATE_ADVANTAGE, nominal.1), better)).1;
    }

    /// The preamble of the pattern that was just found.
    pub(crate) fn preamble(&self, history: &SampleHistory) -> Preamble {
        let (bit, alternating) = (self.bit_length(), signs(PREAMBLE));
        let word = WORD_BITS as f64 * bit;
        let ending_at = |position: f64| Self { position, ..*self }.look_back(history, 1);
        let strength = |end: f64| correlate(&ending_at(end), &alternating) / WORD_BITS as f32;
        let (mut words, mut end, mut sign) = (Vec::new(), self.position - word, 0.0);
        while end - word - bit > history.start() {
            // Against the timing the strength is a triangular wave, and it is zero half a bit off.
            let [centred, straddling] = [end, end - bit / 2.0].map(strength);
            let size = centred.abs() + straddling.abs();
            if size <= self.size / 2.0 {
                break;
            }
            sign = centred.signum();
            end -= f64::from(straddling * sign / size) * bit / 2.0;
            let (mut edges, half) = (Edges::default(), (WORD_BITS + 1) as f64 / 2.0);
            let bits_back = ((words.len() + 1) * WORD_BITS) as f64;
            edges.add(-bits_back - half, end - half * bit);
            words.push(edges);
            end -= word;
        }
        // The first bit is in the earliest of those words or the one before: where bits stop fitting.
        let (mut bits, mut best, mut sum) = (words.len().saturating_sub(1) * WORD_BITS, 0.0, 0.0);
        let ends = [end + word, end].into_iter();
        let ends = ends.filter(|end| !words.is_empty() && end - word - 1.0 > history.start());
        let fits = ends.flat_map(|end| ending_at(end).into_iter().zip(alternating).rev());
        for (count, (soft, wanted)) in (bits + 1..).zip(fits) {
            sum += soft * wanted * sign - self.size / 2.0;
            if sum > best {
                (bits, best) = (count, sum);
            }
        }
        Preamble {
            bits: bits as u32,
            words,
        }
    }
}
