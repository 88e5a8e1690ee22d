//! Finds a known pattern whose time, tones and polarity are all unknown.
//!
//! Four times a bit, a transform one bit long gives the level of every possible tone. Each tone's
//! last 32 levels are correlated with the pattern. The tone of a 1 then scores highest, and the
//! tone of a 0 lowest. The pattern has as many ones as zeros, so a steady carrier scores nothing.
//! If only one tone shows the pattern, fading or a simulcast may have taken the other, and the same
//! bits are looked at again behind a limiter.
//!
//! Audio is the same search with a single level.

mod tone_bank;

use num_complex::Complex32;
use tone_bank::{FilterBank, LANES, TonePair};

use super::{
    Domain, Lock, PREAMBLE, RATE, SampleHistory, SoftWord, WORD_BITS, correlate, energy,
    history::samples_per_bit,
    levels::Levels,
    lock::Detector,
    signs,
    tones::{Method, Tones},
};

const STEPS_PER_BIT: usize = 4;
const ROWS: usize = STEPS_PER_BIT * WORD_BITS;
/// Lets a lock finish any word that ends where the search is, however its timing moves.
const MARGIN_BITS: f64 = 8.0;
/// The least correlation coefficient. Noise reaches it every few seconds, which costs nothing: a
/// false lock gives no trusted words, and yields to a true one.
const AUDIO_THRESHOLD: f32 = 0.78;
/// The least correlation coefficient for IQ, which can be read in more noise than audio.
const IQ_THRESHOLD: f32 = 0.72;
/// A weaker match will do if the word before it is this like a preamble, which noise seldom is.
const THRESHOLD_AFTER_PREAMBLE: f32 = 0.64;

/// A match of the pattern that a stronger one nearby may still replace.
struct Candidate {
    strength: f32,
    likeness: f32,
    step: u64,
    detector: Detector,
}

/// A match of the pattern, from which a [`Lock`] can start.
pub(crate) struct Find {
    detector: Detector,
    end: f64,
    /// In proportion to the signal's amplitude.
    pub(crate) strength: f32,
    /// The correlation coefficient with the pattern.
    pub(crate) likeness: f32,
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
    filler: u32,
    bit: usize,
    /// `None` for audio.
    bank: Option<FilterBank>,
    /// A ring of [`ROWS`] rows, each with a level for every tone from the lowest up.
    levels: Vec<f32>,
    scores: Vec<f32>,
    step: u64,
    best: Option<Candidate>,
}

impl Search {
    /// A run of the `filler` word, at some shift, may look much like the `pattern`.
    pub(crate) fn new(domain: Domain, baud: u32, pattern: u32, filler: u32) -> Self {
        let bit = samples_per_bit(baud);
        let bank = (domain == Domain::Iq).then(|| FilterBank::new(bit));
        let tones = bank.as_ref().map_or(1, FilterBank::tones);
        Self {
            signs: signs(pattern),
            edges: edges(&signs(pattern)),
            filler,
            bit,
            bank,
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
            if let Some(found) = self.candidate(history)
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
                    likeness: best.likeness,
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
        match &mut self.bank {
            Some(bank) => bank.measure(window, false, row),
            None => row[0] = window.iter().map(|x| x.re).sum::<f32>() / window.len() as f32,
        }
    }

    fn candidate(&mut self, history: &SampleHistory) -> Option<Candidate> {
        let (strength, likeness, detector) = match self.bank {
            Some(_) => self.match_iq(history)?,
            None => self.match_audio()?,
        };
        Some(Candidate {
            strength,
            likeness,
            step: self.step,
            detector,
        })
    }

    fn match_audio(&self) -> Option<(f32, f32, Detector)> {
        let levels: SoftWord = std::array::from_fn(|bit| self.levels[self.row(bit)]);
        let centre = levels.iter().sum::<f32>() / WORD_BITS as f32;
        let swing = correlate(&levels, &self.signs) / WORD_BITS as f32;
        // Below this is only the filter's rounding of a constant.
        if swing.abs() <= 1e-3 * centre.abs() + 1e-12 {
            return None;
        }
        let soft = levels.map(|level| (level - centre) * swing.signum());
        let strength = correlate(&soft, &self.signs);
        let best = (strength / (WORD_BITS as f32).sqrt()).max(correlate(&soft, &self.edges));
        let likeness = best / energy(&soft).sqrt();
        (likeness > AUDIO_THRESHOLD).then(|| {
            (
                strength,
                likeness,
                Detector::Levels(Levels::new(centre, swing)),
            )
        })
    }

    fn follows_preamble(&self, history: &SampleHistory, tones: &Tones) -> bool {
        let first = self.position(self.step) - ((2 * WORD_BITS - 1) * self.bit) as f64;
        let soft = std::array::from_fn(|bit| {
            tones.soft(history.window(first + (bit * self.bit) as f64, self.bit))
        });
        correlate(&soft, &signs(PREAMBLE)).abs()
            > THRESHOLD_AFTER_PREAMBLE * (WORD_BITS as f32 * energy(&soft)).sqrt()
    }

    fn match_iq(&mut self, history: &SampleHistory) -> Option<(f32, f32, Detector)> {
        let rows = std::array::from_fn(|bit| self.row(bit));
        let pair = TonePair::best(&self.levels, &rows, &self.signs, &mut self.scores);
        let strength = pair.scores[0] + pair.scores[1];
        if let Some(tones) = pair.tones(self.bit, THRESHOLD_AFTER_PREAMBLE, Method::Filters)
            && (pair.likeness() > IQ_THRESHOLD || self.follows_preamble(history, &tones))
        {
            return self.unless_filler(&pair, strength, tones);
        }
        if !pair.has_one_good_tone() {
            return None;
        }
        let (tones, end) = (self.scores.len(), self.position(self.step));
        let rows = std::array::from_fn(|bit| bit * tones);
        let mut levels = vec![0.0; WORD_BITS * tones + LANES];
        for (bit, row) in levels.chunks_exact_mut(tones).take(WORD_BITS).enumerate() {
            let start = end - ((WORD_BITS - 1 - bit) * self.bit) as f64;
            (self.bank.as_mut()?).measure(history.window(start, self.bit), true, row);
        }
        let limited = TonePair::best(&levels, &rows, &self.signs, &mut self.scores);
        self.unless_filler(
            &limited,
            strength,
            limited.tones(self.bit, IQ_THRESHOLD, Method::Limiter)?,
        )
    }

    fn unless_filler(
        &self,
        pair: &TonePair,
        strength: f32,
        tones: Tones,
    ) -> Option<(f32, f32, Detector)> {
        let soft = pair.soft();
        let fit = correlate(&soft, &self.signs);
        let mut shifts = (0..WORD_BITS as u32).map(|shift| signs(self.filler.rotate_left(shift)));
        (shifts.all(|filler| correlate(&soft, &filler).abs() < fit))
            .then(|| (strength, pair.likeness(), Detector::Tones(tones)))
    }
}

fn edges(signs: &SoftWord) -> SoftWord {
    let steps: SoftWord = std::array::from_fn(|bit| signs[bit] - signs[bit.saturating_sub(1)]);
    let size = correlate(&steps, &steps).sqrt();
    steps.map(|step| step / size)
}
