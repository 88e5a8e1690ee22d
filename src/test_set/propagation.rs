//! What happens to a signal on its way: a second transmitter, and fading.

use std::{collections::VecDeque, f64::consts::TAU};

use num_complex::{Complex32, Complex64};
use rand::{Rng, RngExt};

/// So many paths give nearly Rayleigh's distribution.
const PATHS: usize = 24;
/// A fading signal is seldom stronger than this: for one sample in 200,000.
const FADING_PEAK: f64 = 3.5;
/// The gains are computed this often, and run straight in between.
const STEP_SECONDS: f64 = 100e-6;

/// A second transmitter that sends the same signal.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Simulcast {
    pub(crate) delay_us: f64,
    pub(crate) weaker_db: f64,
    /// The difference between the two carriers.
    pub(crate) beat_hz: f64,
}

/// The default is one steady path. The mean power is always that of the signal that was sent.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Propagation {
    pub(crate) simulcast: Option<Simulcast>,
    /// The greatest Doppler shift of Rayleigh fading. Each transmitter fades by itself.
    pub(crate) fading_hz: Option<f64>,
}

impl Propagation {
    pub(crate) fn is_steady(&self) -> bool {
        *self == Self::default()
    }

    /// The amplitudes of the two transmitters.
    fn amplitudes(&self) -> [f64; 2] {
        let second = self
            .simulcast
            .map_or(0.0, |it| 10f64.powf(-it.weaker_db / 20.0));
        [1.0, second].map(|amplitude| amplitude / second.hypot(1.0))
    }

    /// By how much the signal's amplitude may grow.
    pub(super) fn peak(&self) -> f64 {
        self.amplitudes().iter().sum::<f64>() * self.fading_hz.map_or(1.0, |_| FADING_PEAK)
    }
}

/// One wave that arrives from a transmitter.
struct Ray {
    amplitude: f64,
    hertz: f64,
    turns: f64,
}

/// Applies a [`Propagation`] to samples.
pub(super) struct Paths {
    rays: [Vec<Ray>; 2],
    /// What the later transmitter has yet to send. The delay is rounded to a whole sample.
    delayed: VecDeque<Complex32>,
    sample_rate: f64,
    samples: u64,
}

impl Paths {
    pub(super) fn new(propagation: Propagation, sample_rate: f64, random: &mut impl Rng) -> Self {
        let (delay_us, beat_hz) =
            (propagation.simulcast).map_or((0.0, 0.0), |it| (it.delay_us, it.beat_hz));
        let mut rays = |amplitude: f64, shift_hz: f64| {
            let count = propagation.fading_hz.map_or(1, |_| PATHS);
            let ray = |index: usize| {
                let angle = TAU / 2.0 * (index as f64 + random.random::<f64>()) / count as f64;
                Ray {
                    amplitude: amplitude / (count as f64).sqrt(),
                    hertz: shift_hz + propagation.fading_hz.unwrap_or(0.0) * angle.cos(),
                    turns: random.random(),
                }
            };
            (0..count).map(ray).collect()
        };
        let [first, second] = propagation.amplitudes();
        Self {
            rays: [rays(first, 0.0), rays(second, beat_hz)],
            delayed: vec![Complex32::ZERO; (delay_us * 1e-6 * sample_rate).round() as usize].into(),
            sample_rate,
            samples: 0,
        }
    }

    pub(super) fn apply(&mut self, samples: &mut [Complex32]) {
        let mut from = self.gains();
        for step in samples.chunks_mut((STEP_SECONDS * self.sample_rate).ceil() as usize) {
            self.samples += step.len() as u64;
            let (to, length) = (self.gains(), step.len() as f32);
            for (index, sample) in step.iter_mut().enumerate() {
                let gain = |own: usize| from[own] + (to[own] - from[own]) * (index as f32 / length);
                self.delayed.push_back(*sample);
                *sample =
                    *sample * gain(0) + self.delayed.pop_front().unwrap_or_default() * gain(1);
            }
            from = to;
        }
    }

    fn gains(&self) -> [Complex32; 2] {
        let seconds = self.samples as f64 / self.sample_rate;
        self.rays.each_ref().map(|rays| {
            let wave = |ray: &Ray| {
                Complex64::from_polar(ray.amplitude, TAU * (ray.turns + ray.hertz * seconds))
            };
            let sum: Complex64 = rays.iter().map(wave).sum();
            Complex32::new(sum.re as f32, sum.im as f32)
        })
    }
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;
    use rand_chacha::ChaCha8Rng;

    use super::*;

    const RATE: f64 = 10_000.0;

    fn through(propagation: Propagation, mut samples: Vec<Complex32>) -> Vec<f32> {
        Paths::new(propagation, RATE, &mut ChaCha8Rng::seed_from_u64(1)).apply(&mut samples);
        samples.iter().map(Complex32::norm_sqr).collect()
    }

    #[test]
    fn a_second_transmitter_comes_late_and_weaker_and_beats() {
        let simulcast = Propagation {
            simulcast: Some(Simulcast {
                delay_us: 300.0,
                weaker_db: 6.02,
                beat_hz: 5.0,
            }),
            fading_hz: None,
        };
        let click = through(simulcast, [1.0, 0.0, 0.0, 0.0].map(Complex32::from).into());
        let tenths: Vec<_> = click.iter().map(|power| (10.0 * power).round()).collect();
        assert_eq!(tenths, [8.0, 0.0, 0.0, 2.0]);
        let carrier = through(simulcast, vec![Complex32::ONE; 10_003]);
        let falls = carrier[3..]
            .windows(2)
            .filter(|it| it[0] >= 0.3 && it[1] < 0.3);
        assert_eq!(falls.count(), 5);
    }

    #[test]
    fn fading_has_rayleighs_depth_and_rate() {
        let fading = Propagation {
            simulcast: None,
            fading_hz: Some(100.0),
        };
        let powers = through(fading, vec![Complex32::ONE; 100_000]);
        let mean = powers.iter().sum::<f32>() / 1e5;
        let deep = powers.iter().filter(|&&power| power < 0.1).count();
        let falls = powers
            .windows(2)
            .filter(|it| it[0] >= 1.0 && it[1] < 1.0)
            .count();
        // In theory 1 - exp(-0.1) of the time, and √(2π) / e falls for each cycle of the Doppler shift.
        assert!((0.9..1.1).contains(&mean), "{mean}");
        assert!(
            (8_000..11_000).contains(&deep) && (830..1_010).contains(&falls),
            "{deep} {falls}"
        );
    }
}
