//! A plain FM receiver: a channel filter, and the change of phase from sample to sample.

use std::f64::consts::{PI, TAU};

use num_complex::Complex32;

/// The filter passes the tones and this much more on each side: ±8 kHz on a 25 kHz channel.
const BEYOND_THE_TONES_HZ: f64 = 3_500.0;
/// The filter's length, which gives it skirts 2 kHz wide.
const FILTER_SECONDS: f64 = 1.1e-3;
const MIN_IQ_RATE: f64 = 44_100.0;

pub(crate) struct Discriminator {
    /// IQ samples to each of audio.
    factor: usize,
    iq_rate: f64,
    taps: Vec<f32>,
    /// The channel's deviation gives half of full scale.
    gain: f32,
    pending: Vec<Complex32>,
    last: Complex32,
}

impl Discriminator {
    pub(crate) fn new(audio_rate: u32, deviation_hz: f64) -> Self {
        let cutoff_hz = deviation_hz + BEYOND_THE_TONES_HZ;
        let factor = (MIN_IQ_RATE.max(4.0 * cutoff_hz) / f64::from(audio_rate)).ceil();
        let iq_rate = factor * f64::from(audio_rate);
        let half = (FILTER_SECONDS * iq_rate / 2.0) as i32;
        let tap = |index: i32| {
            let time = f64::from(index) + 0.5;
            let window = (PI / 2.0 * time / f64::from(half)).cos().powi(2);
            ((TAU * cutoff_hz / iq_rate * time).sin() / time * window) as f32
        };
        Self {
            factor: factor as usize,
            iq_rate,
            taps: (-half..half).map(tap).collect(),
            gain: (16_384.0 * f64::from(audio_rate) / (TAU * deviation_hz)) as f32,
            pending: Vec::new(),
            last: Complex32::ZERO,
        }
    }

    pub(crate) fn iq_rate(&self) -> f64 {
        self.iq_rate
    }

    /// Appends to `audio`. Noise may clip, as it does in a receiver.
    pub(crate) fn process(&mut self, iq: &[Complex32], audio: &mut Vec<i16>) {
        self.pending.extend_from_slice(iq);
        let mut used = 0;
        while used + self.factor + self.taps.len() <= self.pending.len() {
            let mut radians = 0.0;
            for _ in 0..self.factor {
                let window = self.pending[used..].iter().zip(&self.taps);
                let filtered: Complex32 = window.map(|(sample, tap)| sample * tap).sum();
                let turn = filtered * self.last.conj();
                // Negative zeros have an angle too.
                radians += if turn == Complex32::ZERO {
                    0.0
                } else {
                    turn.arg()
                };
                (self.last, used) = (filtered, used + 1);
            }
            audio.push((self.gain * radians) as i16);
        }
        self.pending.drain(..used);
    }
}
