//! Peak-hold and mean spectra from overlapping transforms.
//!
//! The window is the four-term Blackman-Harris, whose sidelobes (-92 dB) lie below every mask. A
//! tone between two bins, or a click between two windows, reads at most 0.9 dB low.

use std::{f64::consts::TAU, sync::Arc};

use num_complex::Complex32;
use rustfft::{Fft, FftPlanner};

use super::Trace;

const WINDOW_TERMS: [f64; 4] = [0.35875, -0.48829, 0.14128, -0.01168];
/// The window's width at -3 dB.
const RESOLUTION_BINS: f64 = 1.9;
const OVERLAP: usize = 8;

/// A spectrum analyser that takes IQ samples and gives a [`Trace`].
pub(crate) struct Analyser {
    sample_rate: f64,
    /// Sums to one, so that a tone reads as its own power.
    window: Vec<f32>,
    transform: Arc<dyn Fft<f32>>,
    pending: Vec<Complex32>,
    started: bool,
    bins: Vec<Complex32>,
    scratch: Vec<Complex32>,
    peak: Vec<f32>,
    mean: Vec<f64>,
    carrier: f64,
}

impl Analyser {
    pub(crate) fn new(sample_rate: f64, resolution_hz: f64) -> Self {
        let length = (RESOLUTION_BINS * sample_rate / resolution_hz).round() as usize;
        let weight = |index: usize| {
            let angle = TAU * index as f64 / length as f64;
            let terms = (0..).zip(WINDOW_TERMS);
            let sum: f64 = terms
                .map(|(k, term)| term * (f64::from(k) * angle).cos())
                .sum();
            (sum / (WINDOW_TERMS[0] * length as f64)) as f32
        };
        // A little padding gives a length with small factors only.
        let size = length.next_multiple_of(length.next_power_of_two() / 8);
        let transform = FftPlanner::new().plan_fft_forward(size);
        Self {
            sample_rate,
            window: (0..length).map(weight).collect(),
            pending: Vec::new(),
            started: false,
            bins: Vec::new(),
            scratch: vec![Complex32::ZERO; transform.get_inplace_scratch_len()],
            transform,
            peak: vec![0.0; size],
            mean: vec![0.0; size],
            carrier: 0.0,
        }
    }

    pub(crate) fn push(&mut self, samples: &[Complex32]) {
        self.pending.extend_from_slice(samples);
        let length = self.window.len();
        if !self.started && self.pending.len() >= length {
            self.started = true;
            if is_quiet(self.pending[0], &self.pending[..length]) {
                self.pending.splice(..0, vec![Complex32::ZERO; length]);
            }
        }
        let mut start = 0;
        while start + length <= self.pending.len() {
            self.measure(start);
            start += length / OVERLAP;
        }
        self.pending.drain(..start);
    }

    /// The spectrum around `centre_hz`, unless the input was silent or shorter than one window.
    pub(crate) fn finish(mut self, centre_hz: f64) -> Option<Trace> {
        let last = *self.pending.last().filter(|_| self.started)?;
        if is_quiet(last, &self.pending) {
            self.push(&vec![Complex32::ZERO; self.window.len()]);
        }
        let size = self.peak.len();
        self.peak.rotate_right(size / 2);
        self.mean.rotate_right(size / 2);
        let total: f64 = self.mean.iter().sum();
        (self.carrier > 0.0).then(|| Trace {
            others_hz: Vec::new(),
            first_hz: -self.sample_rate / 2.0 - centre_hz,
            step_hz: self.sample_rate / size as f64,
            peak: (self
                .peak
                .iter()
                .map(|&power| f64::from(power) / self.carrier))
            .collect(),
            share: self.mean.iter().map(|power| power / total).collect(),
        })
    }

    fn measure(&mut self, start: usize) {
        let samples = self.pending[start..].iter().zip(&self.window);
        // The envelope is constant, so the power while keyed is the unmodulated carrier's.
        let powers = samples
            .clone()
            .map(|(x, weight)| f64::from(x.norm_sqr() * weight));
        let power: f64 = powers.sum();
        if power == 0.0 {
            return;
        }
        self.carrier = self.carrier.max(power);
        self.bins.clear();
        self.bins.extend(samples.map(|(x, weight)| x * weight));
        self.bins.resize(self.peak.len(), Complex32::ZERO);
        self.transform
            .process_with_scratch(&mut self.bins, &mut self.scratch);
        for ((bin, peak), mean) in self.bins.iter().zip(&mut self.peak).zip(&mut self.mean) {
            *peak = peak.max(bin.norm_sqr());
            // Weighting by power keeps a capture's noise between bursts out of the mean.
            *mean += f64::from(bin.norm_sqr()) * power;
        }
    }
}

/// An input that starts or ends quietly is extended with silence, so that a key ramp at its very
/// edge is measured. One that was cut in mid-carrier is not, since the cut would read as a click.
fn is_quiet(edge: Complex32, around: &[Complex32]) -> bool {
    let loudest = around.iter().map(Complex32::norm_sqr).fold(0.0, f32::max);
    edge.norm_sqr() <= 1e-6 * loudest
}
