//! One tone's frequency and power, from pieces of a signal in which it is steady.
//!
//! A discriminator clicks in noise, and each click pulls its mean towards the centre. The peak of the
//! pieces' summed spectra has no such bias.

use std::f64::consts::TAU;

use num_complex::{Complex32, Complex64};

use crate::air::dsp::demodulate::RATE;

/// The channel filter passes this far each way, and as much noise as a flat filter of this width.
const PASS_HZ: i32 = 9_000;
const NOISE_WIDTH_HZ: f64 = 23_000.0;
const COARSE_HZ: usize = 100;

#[derive(Clone, Copy)]
pub(super) struct Tone {
    pub(super) hertz: f64,
    pub(super) power: f64,
    /// The power of all else in the channel.
    pub(super) noise: f64,
}

impl Tone {
    /// Each of the `pieces` has `length` samples from the channel filter. `None` if they hold no tone.
    pub(super) fn of<'a>(
        pieces: impl Iterator<Item = &'a [Complex32]>,
        length: usize,
    ) -> Option<Self> {
        // The summed spectra are the transform of the summed autocorrelations.
        let (mut lags, mut count) = (vec![Complex64::ZERO; length], 0.0);
        for piece in pieces {
            for (lag, sum) in lags.iter_mut().enumerate() {
                let own: Complex32 = (piece[lag..].iter().zip(piece))
                    .map(|(late, early)| late * early.conj())
                    .sum();
                *sum += Complex64::new(own.re.into(), own.im.into());
            }
            count += 1.0;
        }
        let spectrum = |hertz: i32| {
            let turn = Complex64::cis(-TAU * f64::from(hertz) / RATE);
            let sum = lags
                .iter()
                .rfold(Complex64::ZERO, |sum, lag| sum * turn + lag);
            2.0 * sum.re - lags[0].re
        };
        let higher = |&a: &i32, &b: &i32| spectrum(a).total_cmp(&spectrum(b));
        let coarse = (-PASS_HZ..=PASS_HZ).step_by(COARSE_HZ).max_by(higher)?;
        let hertz = (coarse - COARSE_HZ as i32..=coarse + COARSE_HZ as i32).max_by(higher)?;
        let length = length as f64;
        let (all, at_peak) = (
            lags[0].re / (count * length),
            spectrum(hertz) / (count * length * length),
        );
        let share_of_noise = RATE / NOISE_WIDTH_HZ / length;
        let noise = ((all - at_peak) / (1.0 - share_of_noise)).max(0.0);
        (all > noise).then(|| Self {
            hertz: hertz.into(),
            power: all - noise,
            noise,
        })
    }
}
