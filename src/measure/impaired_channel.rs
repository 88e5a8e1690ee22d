//! A simulated radio channel, with white noise and a tuning error.

use num_complex::Complex32;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use crate::dsp::Fsk;

/// The modulator's carrier, at 90% of full scale.
const CARRIER_POWER: f64 = 0.81;

#[derive(Debug, Clone, Copy, serde::Serialize)]
pub(crate) struct ImpairedChannel {
    pub(crate) ebn0_db: f64,
    pub(crate) frequency_error_hz: f64,
    pub(crate) seed: u64,
}

impl ImpairedChannel {
    pub(crate) fn detune(&self, fsk: &mut Fsk) {
        fsk.offset_hz += self.frequency_error_hz;
    }

    /// The noise that gives the modulator's signal this channel's Eb/N0.
    pub(crate) fn noise(&self, sample_rate: f64, baud: u32) -> GaussianNoise {
        let bit_energy = CARRIER_POWER * sample_rate / f64::from(baud);
        GaussianNoise {
            sigma: (bit_energy / 10f64.powf(self.ebn0_db / 10.0) / 2.0).sqrt() as f32,
            random: ChaCha8Rng::seed_from_u64(self.seed),
        }
    }
}

pub(crate) struct GaussianNoise {
    /// Of I and of Q alike.
    sigma: f32,
    random: ChaCha8Rng,
}

impl GaussianNoise {
    pub(crate) fn add_to(&mut self, samples: &mut [Complex32]) {
        let mut draw = || self.sigma * self.random.sample::<f32, _>(StandardNormal);
        for sample in samples {
            *sample += Complex32::new(draw(), draw());
        }
    }
}
