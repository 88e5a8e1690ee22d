//! Peak-hold and mean spectra from overlapping transforms.
//!
//! The window is the four-term Blackman-Harris, whose sidelobes (-92 dB) lie below every mask. A
//! tone between two bins, or a click between two windows, reads at most 0.9 dB low.
//!
//! A receiver's noise is in every bin at all times, while a transmitter's splatter comes and goes with
//! its edges and falls away from the channel. So the noise is taken from the weak bins of the quiet
//! windows, or from those of the peak trace if that gives less.

use std::{f64::consts::TAU, sync::Arc};

use num_complex::Complex32;
use rustfft::{Fft, FftPlanner};

use super::Trace;

const WINDOW_TERMS: [f64; 4] = [0.35875, -0.48829, 0.14128, -0.01168];
/// The window's width at -3 dB.
const RESOLUTION_BINS: f64 = 1.9;
const OVERLAP: usize = 8;
/// The share of the bins at each end that a receiver's filter may have weakened.
const EDGE_SHARE: f64 = 0.1;
/// The noise is taken at these quantiles, of a window's bins and then of the windows.
const WEAK_BINS: f64 = 0.2;
const QUIET_WINDOWS: f64 = 0.05;
/// The quiet windows were also the lucky ones, by up to 3 dB.
const QUIET_MARGIN: f64 = 2.0;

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
    windows: usize,
    /// The noise in a bin, in each of the windows that do not overlap.
    noise: Vec<f32>,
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
            windows: 0,
            noise: Vec::new(),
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
        let (size, noise_peak) = (self.peak.len(), self.noise_peak()?);
        self.peak.rotate_right(size / 2);
        self.mean.rotate_right(size / 2);
        let total: f64 = self.mean.iter().sum();
        (self.carrier > 0.0).then(|| Trace {
            noise_peak: noise_peak / self.carrier,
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

    /// The highest power that noise alone gives any bin. `None` if nothing was measured.
    fn noise_peak(&mut self) -> Option<f64> {
        let windows = self.windows as f64;
        let when_quiet = quantile(&mut self.noise, QUIET_WINDOWS)?;
        // The highest of n draws of noise is about ln(n) times their mean. Windows that overlap are
        // fewer draws, and the weak bins were the unlucky ones.
        let weak_peak = ((windows / 4.0).ln() - 0.5).max(WEAK_BINS);
        let by_peaks = weak_bin(self.peak.iter().copied())? / weak_peak;
        let highest = (windows * self.peak.len() as f64).ln() + 2.0;
        Some(highest * (QUIET_MARGIN * when_quiet).min(by_peaks))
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
        if self.windows.is_multiple_of(OVERLAP) {
            // The power in a bin of noise is exponentially distributed.
            let weak = weak_bin(self.bins.iter().map(Complex32::norm_sqr));
            (self.noise).extend(weak.map(|power| (power / -(1.0 - WEAK_BINS).ln()) as f32));
        }
        self.windows += 1;
    }
}

/// The power of a weak bin, of `bins` in the transform's order.
fn weak_bin(bins: impl Iterator<Item = f32>) -> Option<f64> {
    let mut powers: Vec<_> = bins.collect();
    let kept = ((0.5 - EDGE_SHARE) * powers.len() as f64) as usize;
    powers.drain(kept..powers.len() - kept);
    quantile(&mut powers, WEAK_BINS)
}

fn quantile(values: &mut [f32], share: f64) -> Option<f64> {
    let index = (share * values.len() as f64) as usize;
    (!values.is_empty()).then(|| f64::from(*values.select_nth_unstable_by(index, f32::total_cmp).1))
}

/// An input that starts or ends quietly is extended with silence, so that a key ramp at its very
/// edge is measured. One that was cut in mid-carrier is not, since the cut would read as a click.
fn is_quiet(edge: Complex32, around: &[Complex32]) -> bool {
    let loudest = around.iter().map(Complex32::norm_sqr).fold(0.0, f32::max);
    edge.norm_sqr() <= 1e-6 * loudest
}
