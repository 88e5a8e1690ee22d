//! A low-pass filter that gives its output at another rate.
//!
//! The filter is a Kaiser-windowed sinc, tabled at several fractional delays. Only the samples that
//! are kept are computed, each with the table nearest to its time.

use std::f64::consts::PI;

use multiversion::multiversion;
use num_complex::Complex32;

const STOPBAND_DB: f64 = 90.0;
/// Tables for each period of the slower of the two rates.
const PHASES: f64 = 512.0;
/// Floats summed side by side, so that the compiler can use vector instructions.
const LANES: usize = 16;

/// A polyphase low-pass filter that changes the sample rate by any ratio.
pub(super) struct Resampler {
    /// Each tap stands twice, once for I and once for Q.
    tables: Vec<Vec<f32>>,
    pending: Vec<Complex32>,
    /// Where in `pending` the next output's window starts.
    position: f64,
    step: f64,
}

impl Resampler {
    /// Takes `step` input samples for each output. The band edges are in cycles an input sample.
    pub(super) fn new(step: f64, pass: f64, stop: f64) -> Self {
        let needed = (STOPBAND_DB - 8.0) / (2.285 * 2.0 * PI * (stop - pass));
        let length = (needed.max(step).ceil() as usize + 1).next_multiple_of(LANES / 2);
        let phases = if step.fract() == 0.0 {
            1
        } else {
            (PHASES / step.max(1.0)).ceil() as usize
        };
        let half = length as f64 / 2.0;
        let table = |phase| {
            let centre = half - 1.0 + phase as f64 / phases as f64;
            (0..length)
                .flat_map(|tap| [kaiser_sinc(tap as f64 - centre, half, pass + stop) as f32; 2])
                .collect()
        };
        Self {
            tables: (0..phases).map(table).collect(),
            // Puts the first output at the time of the first input.
            pending: vec![Complex32::ZERO; length / 2 - 1],
            position: 0.0,
            step,
        }
    }

    /// Appends to `output`.
    pub(super) fn process(&mut self, input: &[Complex32], output: &mut Vec<Complex32>) {
        self.pending.extend_from_slice(input);
        let length = self.tables[0].len() / 2;
        loop {
            let start = self.position as usize;
            let Some(window) = self.pending.get(start..start + length) else {
                break;
            };
            let phase = (self.position - start as f64) * self.tables.len() as f64;
            let sums = dot(window, &self.tables[phase as usize]);
            output.push(bytemuck::cast_slice::<_, Complex32>(&sums).iter().sum());
            self.position += self.step;
        }
        let used = self.position as usize;
        self.pending.drain(..used);
        self.position -= used as f64;
    }
}

/// Partial sums, of I and Q by turns.
#[multiversion(targets("x86_64+avx2"))]
fn dot(window: &[Complex32], taps: &[f32]) -> [f32; LANES] {
    let (samples, _) = bytemuck::cast_slice::<_, f32>(window).as_chunks::<LANES>();
    let mut sums = [0.0; LANES];
    for (samples, taps) in samples.iter().zip(taps.as_chunks::<LANES>().0) {
        for lane in 0..LANES {
            sums[lane] += samples[lane] * taps[lane];
        }
    }
    sums
}

/// The impulse response at `time`, for a window of ±`half` and a passband `width` wide.
fn kaiser_sinc(time: f64, half: f64, width: f64) -> f64 {
    let beta = 0.1102 * (STOPBAND_DB - 8.7);
    let taper = (1.0 - (time / half).powi(2)).max(0.0).sqrt();
    let sinc = if time == 0.0 {
        width
    } else {
        (PI * width * time).sin() / (PI * time)
    };
    sinc * bessel_i0(beta * taper) / bessel_i0(beta)
}

fn bessel_i0(x: f64) -> f64 {
    (1..24).rev().fold(1.0, |rest, k| {
        1.0 + rest * (x / (2.0 * f64::from(k))).powi(2)
    })
}
