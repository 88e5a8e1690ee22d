//! Measures a frame's outer tones, level and noise, from the two halves of each steady tick.

use std::f64::consts::TAU;

use num_complex::{Complex32, Complex64};

use super::clock::EdgeSums;
use crate::air::dsp::demodulate::{
    RATE, Tuning,
    meter::{COVERAGE, MAX_EBN0_DB, ToneReading},
};

/// The samples in each half of the middle of a tick.
pub(super) const HALF: usize = 8;
/// The share of the deviation by which slow edges and filters may bend a tone's reading.
const TONE_BIAS: f64 = 0.01;
/// A half's filter is wide, and the channel filter has taken the rest of its noise.
const NOISE_SHARE: f64 = 0.9;

/// Sums over the ticks of one tone.
#[derive(Debug, Clone, Copy, Default)]
struct ToneSums {
    ticks: f64,
    /// Of the frequencies at which the tone was being followed.
    radians: f64,
    /// Of each second half times the conjugate of the first, less the turn that was expected. The
    /// noise cancels out of this.
    turn: Complex64,
    /// Of the squared difference of the halves' sizes, which is all noise.
    noise: f64,
}

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct FrameMeter {
    tones: [ToneSums; 2],
    pub(super) edges: EdgeSums,
}

impl FrameMeter {
    /// Adds a tick of the outer tone of `bit`, as a filter for `radians` a sample gave its halves.
    pub(super) fn push(&mut self, bit: usize, halves: [Complex32; 2], radians: f32) {
        let [first, second] = halves.map(|it| Complex64::new(it.re.into(), it.im.into()));
        self.tones[bit].add(&ToneSums {
            ticks: 1.0,
            radians: radians.into(),
            turn: second * first.conj() * Complex64::cis(-f64::from(radians) * HALF as f64),
            noise: (first.norm_sqr().sqrt() - second.norm_sqr().sqrt()).powi(2),
        });
    }

    pub(super) fn add(&mut self, other: &Self) {
        (self.tones.iter_mut().zip(&other.tones)).for_each(|(own, other)| own.add(other));
        self.edges.add(&other.edges);
    }

    pub(super) fn tones(&self, bit_rate: u32) -> Option<ToneReading> {
        let ([zero, one], half) = (self.tones, HALF as f64);
        let hertz = |turn: f64| turn / half * RATE / TAU;
        let [zero_hz, one_hz] = self
            .tones
            .map(|it| hertz(half * it.radians / it.ticks + it.turn.arg()));
        let tuning = Tuning {
            error_hz: (zero_hz + one_hz) / 2.0,
            deviation_hz: (zero_hz - one_hz).abs() / 2.0,
        };
        let signal = zero.turn.norm() + one.turn.norm();
        let noise = (zero.noise + one.noise) / NOISE_SHARE / signal;
        let variance = (noise + noise * noise / 2.0) * (1.0 / zero.ticks + 1.0 / one.ticks);
        let reading = ToneReading {
            tuning,
            uncertainty_hz: COVERAGE * hertz(variance.sqrt()) / 2.0
                + TONE_BIAS * tuning.deviation_hz,
            level_db: 10.0 * (signal / (zero.ticks + one.ticks) / (half * half)).log10(),
            ebn0_db: (10.0 * (RATE / f64::from(bit_rate) / half / noise).log10()).min(MAX_EBN0_DB),
        };
        reading.uncertainty_hz.is_finite().then_some(reading)
    }
}

impl ToneSums {
    fn add(&mut self, other: &Self) {
        self.ticks += other.ticks;
        self.radians += other.radians;
        self.turn += other.turn;
        self.noise += other.noise;
    }
}
