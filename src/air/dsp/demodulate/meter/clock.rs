//! The bit clock: the slope of a straight line through the times of the edges.

use super::ClockReading;

/// A step in the timing tilts the line by this many times the scatter that it leaves. Noise, to three
/// standard deviations, tilts it less.
const TILT_PER_SCATTER: f64 = 6.0;
/// By how many bits the pattern of the bits can move an edge's reading, in IQ and in filtered audio.
const IQ_BIAS: f64 = 0.03;
const AUDIO_BIAS: f64 = 0.1;
/// With fewer points the scatter says too little.
const MIN_WORDS: f64 = 5.0;

/// The edges in one word, summed.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Edges {
    count: f64,
    bits: f64,
    samples: f64,
}

impl Edges {
    /// Adds the edge before the transmission's `bit`, which was seen at `sample`.
    pub(in super::super) fn add(&mut self, bit: f64, sample: f64) {
        self.count += 1.0;
        self.bits += bit;
        self.samples += sample;
    }
}

/// A least-squares line with a point for each word. It is updated about its means, so that hours of
/// samples lose no precision.
#[derive(Default)]
pub(super) struct ClockFit {
    bias: f64,
    words: f64,
    mean_bit: f64,
    mean_sample: f64,
    bit_squares: f64,
    products: f64,
    /// The sum of the squared distances from the line.
    residue: f64,
}

impl ClockFit {
    pub(super) fn new(is_audio: bool) -> Self {
        Self {
            bias: if is_audio { AUDIO_BIAS } else { IQ_BIAS },
            ..Self::default()
        }
    }

    pub(super) fn add(&mut self, edges: &Edges) {
        if edges.count == 0.0 {
            return;
        }
        let bit = edges.bits / edges.count - self.mean_bit;
        let sample = edges.samples / edges.count - self.mean_sample;
        if self.bit_squares > 0.0 {
            let miss = sample - bit * self.products / self.bit_squares;
            self.residue += miss * miss / (1.0 + 1.0 / self.words + bit * bit / self.bit_squares);
        }
        self.words += 1.0;
        let share = (self.words - 1.0) / self.words;
        self.bit_squares += share * bit * bit;
        self.products += share * bit * sample;
        self.mean_bit += bit / self.words;
        self.mean_sample += sample / self.words;
    }

    /// `nominal` is the samples in a bit of the right length.
    pub(super) fn reading(&self, nominal: f64) -> Option<ClockReading> {
        if self.words < MIN_WORDS {
            return None;
        }
        let scatter = (self.residue / (self.words - 2.0)).sqrt() / nominal;
        let span = (12.0 * self.bit_squares / self.words).sqrt();
        Some(ClockReading {
            error_ppm: 1e6 * (nominal * self.bit_squares / self.products - 1.0),
            uncertainty_ppm: 1e6 * (TILT_PER_SCATTER * scatter + self.bias) / span,
        })
    }
}
