//! The channel's recent past.

use num_complex::Complex32;

use super::{MAX_BIT, RATE};

/// Five words at the slowest rate: a lock looks three words back, and reads a word late.
const HISTORY: usize = 5 * 32 * 75;
/// With that, enough of a preamble to measure the bit clock of a short page.
const PREAMBLE_SECONDS: f64 = 0.4;

/// A buffer of the channel's recent samples, indexed from the start of the stream. Before the start
/// lies silence.
pub(crate) struct SampleHistory {
    samples: Vec<Complex32>,
    first: i64,
    history: usize,
}

impl Default for SampleHistory {
    fn default() -> Self {
        Self::keeping(PREAMBLE_SECONDS)
    }
}

impl SampleHistory {
    /// Keeps so many seconds more than a lock needs.
    pub(crate) fn keeping(seconds: f64) -> Self {
        Self {
            samples: vec![Complex32::ZERO; HISTORY],
            first: -(HISTORY as i64),
            history: HISTORY + (seconds * RATE) as usize,
        }
    }

    /// Every reader must have caught up before more is appended.
    pub(crate) fn append(&mut self, samples: &[Complex32]) {
        if self.samples.len() > 2 * (self.history + HISTORY) {
            let old = self.samples.len() - self.history;
            self.samples.drain(..old);
            self.first += old as i64;
        }
        self.samples.extend_from_slice(samples);
    }

    pub(super) fn start(&self) -> f64 {
        self.first as f64
    }

    /// The position after the last sample.
    pub(super) fn end(&self) -> f64 {
        (self.first + self.samples.len() as i64) as f64
    }

    /// The time of the end.
    pub(crate) fn seconds(&self) -> f64 {
        self.end() / RATE
    }

    /// For a window of up to a bit, which may lie beyond what is kept.
    pub(super) fn window_or_silence(&self, start: f64, length: usize) -> &[Complex32] {
        match start >= self.start() && start + length as f64 <= self.end() {
            true => self.window(start, length),
            false => &[Complex32::ZERO; MAX_BIT][..length],
        }
    }

    pub(super) fn window(&self, start: f64, length: usize) -> &[Complex32] {
        let start = ((start + 0.5).floor() as i64 - self.first) as usize;
        &self.samples[start..start + length]
    }
}

pub(super) fn samples_per_bit(baud: u32) -> usize {
    (RATE / f64::from(baud)).round() as usize
}
