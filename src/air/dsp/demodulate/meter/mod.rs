//! Measures a signal from words whose bits are known, since error correction has vouched for them.

mod clock;
mod runs;

use clock::ClockFit;
pub(crate) use clock::Edges;
use runs::{ToneFit, ToneMean};

use super::{Lock, RATE, SampleHistory, Tuning, WORD_BITS, tones::Method};

/// An uncertainty is so many standard deviations.
pub(super) const COVERAGE: f64 = 3.0;
/// The share of the deviation by which slow edges and filters may bend a tone's reading.
const TONE_BIAS: f64 = 0.003;
/// Tones that sag or hum have no one frequency. So many times their root-mean-square distance from
/// their places is added to the uncertainty.
const WANDER_COVERAGE: f64 = 2.0;
/// Each word keeps this share of the weight of those before it.
const MEMORY: f64 = 1.0 - 1.0 / 32.0;
/// Above this, the noise that is seen is the arithmetic's own.
pub(super) const MAX_EBN0_DB: f64 = 60.0;

/// What a [`Meter`] says of the tones, which only IQ shows.
#[derive(Debug, Clone, Copy)]
pub(crate) struct ToneReading {
    pub(crate) tuning: Tuning,
    /// Of both figures of the tuning.
    pub(crate) uncertainty_hz: f64,
    pub(crate) level_db: f64,
    pub(crate) ebn0_db: f64,
}

/// What a [`Meter`] says of the bit clock.
#[derive(Debug, Clone, Copy)]
pub(crate) struct ClockReading {
    pub(crate) error_ppm: f64,
    pub(crate) uncertainty_ppm: f64,
}

/// The measurement of one transmission. The tones are those of its last few dozen words, and the
/// clock is that of all of it.
pub(crate) struct Meter {
    /// Samples in a bit, if the clock were right.
    bit: f64,
    tones: [ToneMean; 2],
    /// The fading sums of the words, and of the mean squared distance of their bits from the tones.
    /// Only a word that needed the discriminator adds to the second.
    words: f64,
    wander: f64,
    clock: ClockFit,
}

impl Meter {
    /// Starts with the `pattern` on which `lock` has just locked, and the edges of the `preamble`.
    pub(crate) fn new(
        history: &SampleHistory,
        lock: &Lock,
        pattern: u32,
        preamble: &[Edges],
    ) -> Self {
        let mut meter = Self {
            bit: lock.nominal_bit() as f64,
            tones: Default::default(),
            words: 0.0,
            wander: 0.0,
            clock: ClockFit::new(lock.tones().is_none()),
        };
        // An audio filter delays a preamble's edges and a text's by different times.
        if lock.tones().is_some() {
            preamble.iter().for_each(|edges| meter.clock.add(edges));
        }
        meter.add(history, lock, pattern);
        meter
    }

    /// Measures the word that `lock` has just read, which was sent as `word`.
    pub(crate) fn add(&mut self, history: &SampleHistory, lock: &Lock, word: u32) {
        self.clock.add(lock.edges());
        let Some(tones) = lock.tones() else { return };
        let (start, bit) = lock.last_word();
        for (value, mean) in self.tones.iter_mut().enumerate() {
            let marks = if value == 1 { word } else { !word };
            let rough = f64::from(tones.radians[value]);
            mean.add(ToneFit::new(history, start, bit, marks, rough));
        }
        (self.words, self.wander) = (MEMORY * self.words + 1.0, MEMORY * self.wander);
        if tones.method == Method::Discriminator {
            let miss = |index: usize| {
                let middle = history.window(start + (index as f64 + 0.25) * bit, bit as usize / 2);
                f64::from(tones.miss(middle, word << index >> 31 == 1)).powi(2)
            };
            self.wander += (0..WORD_BITS).map(miss).sum::<f64>() / WORD_BITS as f64;
        }
    }

    pub(crate) fn tones(&self) -> Option<ToneReading> {
        let [zero, one] = [self.tones[0].estimate()?, self.tones[1].estimate()?];
        let hertz = |radians: f64| radians * RATE / std::f64::consts::TAU;
        let tuning = Tuning {
            error_hz: hertz(zero.radians + one.radians) / 2.0,
            deviation_hz: hertz(zero.radians - one.radians).abs() / 2.0,
        };
        let spread = hertz((zero.variance + one.variance).sqrt()) / 2.0;
        let wander = WANDER_COVERAGE * hertz((self.wander / self.words).sqrt());
        let (power, noise) = (
            (zero.power + one.power) / 2.0,
            (zero.noise + one.noise) / 2.0,
        );
        Some(ToneReading {
            tuning,
            uncertainty_hz: COVERAGE * spread + wander + TONE_BIAS * tuning.deviation_hz,
            level_db: 10.0 * power.log10(),
            ebn0_db: (10.0 * (power * self.bit / noise).log10()).min(MAX_EBN0_DB),
        })
    }

    pub(crate) fn clock(&self) -> Option<ClockReading> {
        self.clock.reading(self.bit)
    }
}
