//! Follows a signal once it is found.
//!
//! The clock is a second-order loop on Gardner's detector: a window that straddles two unlike bits
//! reads zero when the timing is right.

use std::f32::consts::TAU;

use num_complex::Complex32;

use super::{
    RATE, SoftWord, Tape, Tuning, WORD_BITS, correlate, levels::Levels, signs, tones::Tones,
};

const PHASE_GAIN: f64 = 0.06;
const RATE_GAIN: f64 = 0.0008;
/// Sound cards and home-made transmitters are far outside the standard's 10 ppm.
const MOST_RATE_ERROR: f64 = 0.02;
const PREAMBLE: u32 = 0xAAAA_AAAA;

#[derive(Debug, Clone, Copy)]
pub(super) enum Detector {
    Tones(Tones),
    Levels(Levels),
}

impl Detector {
    fn soft(&self, bit: &[Complex32]) -> f32 {
        match self {
            Self::Tones(tones) => tones.soft(bit),
            Self::Levels(levels) => levels.soft(bit),
        }
    }

    fn straddling(&self, window: &[Complex32]) -> f32 {
        match self {
            Self::Tones(tones) => tones.soft(window),
            Self::Levels(levels) => levels.straddling(window),
        }
    }
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Lock {
    detector: Detector,
    bit: usize,
    /// Where the next bit starts.
    position: f64,
    /// How much longer a bit is than it should be, as a share.
    stretch: f64,
    previous: f32,
    /// The usual size of a soft bit.
    size: f32,
}

impl Lock {
    /// Sharpens the search's coarse timing and tones on the pattern that ends at `end`.
    pub(super) fn new(
        tape: &Tape,
        detector: Detector,
        bit: usize,
        end: f64,
        pattern: &SoftWord,
    ) -> Self {
        let mut lock = Self {
            detector,
            bit,
            position: end,
            stretch: 0.0,
            previous: 0.0,
            size: 0.0,
        };
        let fit = |lock: &Self| correlate(&lock.look_back(tape, 1), pattern);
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
        lock.size = fit(&lock) / WORD_BITS as f32;
        if let Detector::Levels(levels) = detector
            && let Some(sagging) = levels.sagging(&lock.mean_levels(tape), pattern)
        {
            (lock.detector, lock.size) = (Detector::Levels(sagging), 1.0);
        }
        lock.previous = lock.size * pattern[WORD_BITS - 1];
        lock
    }

    /// The word that started one or two `words` before the next.
    pub(crate) fn look_back(&self, tape: &Tape, words: usize) -> SoftWord {
        let start = self.position - (words * WORD_BITS * self.bit) as f64;
        std::array::from_fn(|index| {
            let window = tape.window(start + (index * self.bit) as f64, self.bit);
            self.detector.soft(window)
        })
    }

    /// Audio's level in each bit of the last word.
    fn mean_levels(&self, tape: &Tape) -> SoftWord {
        let start = self.position - (WORD_BITS * self.bit) as f64;
        std::array::from_fn(|index| {
            let window = tape.window(start + (index * self.bit) as f64, self.bit);
            window.iter().map(|x| x.re).sum::<f32>() / self.bit as f32
        })
    }

    /// The alternating bits before the pattern that was just found, to the nearest word, and as far
    /// back as the tape goes.
    pub(crate) fn preamble_bits(&self, tape: &Tape) -> u32 {
        let (length, alternating) = ((WORD_BITS * self.bit) as f64, signs(PREAMBLE));
        // The clock drifts over a long preamble, so each word is tried at four timings.
        let strength = |words: usize| {
            let timings = (0..4).map(|quarter| {
                let mut trial = *self;
                trial.position -= f64::from(quarter) / 4.0 * self.bit as f64;
                correlate(&trial.look_back(tape, words), &alternating).abs()
            });
            timings.fold(0.0, f32::max) / WORD_BITS as f32
        };
        let on_tape = ((self.position - self.bit as f64 - tape.start()) / length) as usize;
        let words = (2..=on_tape).take_while(|&words| strength(words) > self.size / 2.0);
        (words.count() * WORD_BITS) as u32
    }

    /// The next word, once the tape is sure to hold all of it.
    pub(crate) fn next_word(&mut self, tape: &Tape) -> Option<SoftWord> {
        let longest = (1.0 + MOST_RATE_ERROR + PHASE_GAIN / 2.0) * self.bit as f64;
        (self.position + WORD_BITS as f64 * longest + 1.0 <= tape.end())
            .then(|| std::array::from_fn(|_| self.next_bit(tape)))
    }

    fn next_bit(&mut self, tape: &Tape) -> f32 {
        let length = self.bit as f64;
        let soft = self.detector.soft(tape.window(self.position, self.bit));
        let straddle = tape.window(self.position - length / 2.0, self.bit);
        let changed = (soft > 0.0) != (self.previous > 0.0);
        if changed && self.size > 0.0 {
            let lean = self.detector.straddling(straddle) * soft.signum() / self.size;
            let late = f64::from(lean.clamp(-1.0, 1.0)) / 2.0;
            self.position -= PHASE_GAIN * late * length;
            self.stretch =
                (self.stretch - RATE_GAIN * late).clamp(-MOST_RATE_ERROR, MOST_RATE_ERROR);
        }
        match &mut self.detector {
            Detector::Tones(tones) if !changed => tones.follow(straddle, soft > 0.0),
            Detector::Tones(_) => {}
            Detector::Levels(levels) => levels.follow(soft),
        }
        self.size += (soft.abs() - self.size) / 32.0;
        self.previous = soft;
        self.position += length * (1.0 + self.stretch);
        soft
    }

    /// When the next word starts, from the start of the tape.
    pub(crate) fn seconds(&self) -> f64 {
        self.position / RATE
    }

    /// Whether a 1 is the higher tone.
    pub(crate) fn inverted(&self) -> bool {
        match &self.detector {
            Detector::Tones(tones) => tones.inverted(),
            Detector::Levels(levels) => levels.inverted(),
        }
    }

    /// Audio has no scale of frequency, and so gives none.
    pub(crate) fn tuning(&self) -> Option<Tuning> {
        match &self.detector {
            Detector::Tones(tones) => Some(tones.tuning()),
            Detector::Levels(_) => None,
        }
    }
}
