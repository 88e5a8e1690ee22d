//! The few waveforms from which every signal is put together.

use std::{
    f64::consts::{PI, TAU},
    time::Duration,
};

use super::Fsk;

pub(super) const RAMP: Duration = Duration::from_millis(2);
/// An edge of this length rises from 10% to 90% in 150 µs.
const MAX_EDGE_SECONDS: f64 = 400e-6;
/// An edge takes no more of a symbol than this, so that two never overlap, even with a fast clock.
const MAX_EDGE_SHARE: f64 = 0.96;
/// The Gaussian is cut so many standard deviations from the edge's middle.
const HALF_EDGE_SIGMAS: f64 = 200.0 / 58.5;
/// Edges are placed on a grid at least this fine, whatever the sample rate.
const EDGE_GRID_HZ: f64 = 2e6;
/// Small enough to stay in the first-level cache.
const STEADY_SAMPLES: usize = 2048;
/// 47 CFR 90.425(b): a tone of 1200 Hz, at 40% of the deviation.
const MORSE_HZ: f64 = 1200.0;
const MORSE_DEVIATION: f64 = 0.4;

/// A frequency, in thirds of the deviation from the channel's centre.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Tone(pub(super) i8);

impl Tone {
    pub(super) const CENTRE: Self = Self(0);
}

/// A kind of waveform, which is computed once and played many times.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Shape {
    Silence,
    Steady(Tone),
    RampUp(Tone),
    RampDown(Tone),
    /// A change of tone, which starts `early` grid steps before its first sample.
    Edge {
        from: Tone,
        to: Tone,
        early: u32,
    },
    MorseCycle,
}

/// The lengths of one signal's shapes, in samples.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Lengths {
    pub(super) ramp: u64,
    pub(super) half_edge: f64,
    /// Grid steps in a sample.
    pub(super) grid: f64,
    pub(super) morse_cycle: u64,
}

impl Lengths {
    pub(super) fn of(
        &Fsk {
            sample_rate, baud, ..
        }: &Fsk,
    ) -> Self {
        let edge_seconds = MAX_EDGE_SECONDS.min(MAX_EDGE_SHARE / f64::from(baud));
        Self {
            ramp: (RAMP.as_secs_f64() * sample_rate) as u64,
            half_edge: edge_seconds / 2.0 * sample_rate,
            grid: (EDGE_GRID_HZ / sample_rate).ceil(),
            morse_cycle: (sample_rate / MORSE_HZ).round() as u64,
        }
    }

    pub(super) fn edge(&self, early: u32) -> u64 {
        (2.0 * self.half_edge - f64::from(early) / self.grid).ceil() as u64
    }
}

/// A shape's samples, from phase 0.
#[derive(Debug, Default)]
pub(super) struct Waveform {
    pub(super) re: Vec<f32>,
    pub(super) im: Vec<f32>,
    /// What a discriminator gives, in deviations.
    pub(super) audio: Vec<f32>,
    /// The phase before each sample and after the last, in turns.
    pub(super) turns: Vec<f64>,
}

impl Waveform {
    pub(super) fn new(shape: Shape, fsk: &Fsk) -> Self {
        let lengths = Lengths::of(fsk);
        let level = |tone: Tone| f64::from(tone.0) / 3.0;
        let ramp = |n: f64| 0.5 - 0.5 * (PI * n / lengths.ramp as f64).cos();
        let steady = STEADY_SAMPLES as u64;
        match shape {
            Shape::Silence => Self::trace(fsk, steady, |_| (0.0, 0.0)),
            Shape::Steady(tone) => Self::trace(fsk, steady, |_| (1.0, level(tone))),
            Shape::RampUp(tone) => Self::trace(fsk, lengths.ramp, |n| (ramp(n), level(tone))),
            Shape::RampDown(tone) => {
                Self::trace(fsk, lengths.ramp, |n| (1.0 - ramp(n), level(tone)))
            }
            Shape::Edge { from, to, early } => Self::trace(fsk, lengths.edge(early), |n| {
                let from_middle = n + f64::from(early) / lengths.grid - lengths.half_edge;
                let done = gaussian_step(from_middle / lengths.half_edge);
                (1.0, level(from) + (level(to) - level(from)) * done)
            }),
            Shape::MorseCycle => Self::trace(fsk, lengths.morse_cycle, |n| {
                let angle = TAU * n / lengths.morse_cycle as f64;
                (1.0, MORSE_DEVIATION * angle.sin())
            }),
        }
    }

    /// `at` gives the amplitude and the tone at a time in samples.
    fn trace(fsk: &Fsk, length: u64, at: impl Fn(f64) -> (f64, f64)) -> Self {
        let mut waveform = Self::default();
        let mut turns = 0.0;
        for n in 0..length {
            let (amplitude, tone) = at(n as f64);
            let (sin, cos) = (TAU * turns).sin_cos();
            waveform.re.push((amplitude * cos) as f32);
            waveform.im.push((amplitude * sin) as f32);
            waveform.audio.push((amplitude * tone) as f32);
            waveform.turns.push(turns);
            let (_, midway) = at(n as f64 + 0.5);
            turns = (turns + (fsk.offset_hz + fsk.deviation_hz * midway) / fsk.sample_rate).fract();
        }
        waveform.turns.push(turns);
        waveform
    }
}

/// A Gaussian filter's answer to a step, stretched to run from exactly 0 at time -1 to 1 at time 1.
fn gaussian_step(time: f64) -> f64 {
    // The integral of exp(-x²/2) is exp(-x²/2) (x + x³/3 + x⁵/15 + ...).
    let integral = |time: f64| {
        let x = time * HALF_EDGE_SIGMAS;
        let terms = (1..40).scan(x, |term, k| {
            *term *= x * x / f64::from(2 * k + 1);
            Some(*term)
        });
        (x + terms.sum::<f64>()) * (-x * x / 2.0).exp()
    };
    0.5 + 0.5 * integral(time.min(1.0)) / integral(1.0)
}
