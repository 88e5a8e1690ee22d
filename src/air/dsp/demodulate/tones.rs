//! Bits from IQ: one matched filter for each tone.
//!
//! The soft bit is the difference of the two filters' magnitudes. That needs no carrier phase, and
//! unlike a discriminator it has no threshold below which noise takes over. It is divided by all
//! that the bit holds, so that fading barely moves it, and an impulse makes it weak instead of
//! strong.
//!
//! Two transmitters of a simulcast can all but cancel one tone, while at each edge they are on
//! different tones and do not cancel. The edges then outweigh the bit. A limiter, as in any FM
//! receiver, gives each instant the same weight. It costs sensitivity, so it is used only at need.
//!
//! The filters are as narrow as the baud. A transceiver that passes no DC lets a tone sag out of its
//! filter, and so does hum. A pager asks only on which side of the centre the signal is, and a strong
//! signal can be read in that way too.

use std::f32::consts::TAU;

use num_complex::Complex32;

use super::{MAX_BIT, RATE};

/// The share of each measured error by which a tone moves.
const GAIN: f32 = 1.0 / 32.0;
/// A discriminator's output is averaged over so many parts of a bit, and each is then cut off at this
/// share of the deviation.
const PARTS: usize = 4;
const FULL_SWING: f32 = 0.4;
/// The noise in samples this far apart is unrelated, while a fade or a beat has barely moved.
const ROUGHNESS_LAG: usize = 3;

/// How a bit is read from IQ.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Method {
    Filters,
    /// The filters, behind a limiter.
    Limiter,
    Discriminator,
}

/// Where a signal's tones lie.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Tuning {
    /// The signal's centre, less the channel's.
    pub(crate) error_hz: f64,
    pub(crate) deviation_hz: f64,
}

/// The bit detector for IQ, which tracks the frequencies of the two tones.
#[derive(Debug, Clone, Copy)]
pub(super) struct Tones {
    /// The tones of a 0 and of a 1, in radians a sample.
    pub(super) radians: [f32; 2],
    pub(super) method: Method,
}

impl Tones {
    pub(super) fn soft(&self, bit: &[Complex32]) -> f32 {
        if self.method == Method::Filters {
            return self.difference(bit);
        }
        let limited = &mut [Complex32::ZERO; MAX_BIT][..bit.len()];
        limited.copy_from_slice(bit);
        limit(limited);
        match self.method {
            Method::Discriminator => self.side(limited),
            _ => self.difference(limited),
        }
    }

    /// On which side of the centre the `limited` samples are, from -1 to 1.
    fn side(&self, limited: &[Complex32]) -> f32 {
        let [zero, one] = self.radians;
        let (centre, full) = (
            Complex32::cis(-(zero + one) / 2.0),
            FULL_SWING * (one - zero) / 2.0,
        );
        let part = |index: usize| {
            let [first, last] = [index, index + 1].map(|end| end * (limited.len() - 1) / PARTS);
            let turn = turn(&limited[first..=last]) * centre;
            (turn.im / (last - first) as f32 / full).clamp(-1.0, 1.0)
        };
        (0..PARTS).map(part).sum::<f32>() / PARTS as f32
    }

    fn difference(&self, bit: &[Complex32]) -> f32 {
        let [zero, one] = self.levels(bit);
        (one - zero) / full_scale(bit)
    }

    /// The magnitudes of the filters for a 0 and for a 1.
    pub(super) fn levels(&self, bit: &[Complex32]) -> [f32; 2] {
        (self.radians).map(|tone| matched(bit, tone).norm_sqr().sqrt())
    }

    /// Both filters on the scale of [`Self::soft`], with their phases as of `age` samples before
    /// `bit`.
    pub(super) fn matches(&self, bit: &[Complex32], age: f64) -> [Complex32; 2] {
        let (scale, last) = (full_scale(bit).recip(), age as f32 + (bit.len() - 1) as f32);
        self.radians
            .map(|tone| matched(bit, tone) * Complex32::from_polar(scale, -tone * last))
    }

    /// Corrects a tone from the phase that it gains across `steady`, which lies amid a run of
    /// equal bits, where the transmitter's shaping does not bend it.
    pub(super) fn follow(&mut self, steady: &[Complex32], bit: bool) {
        // A tone that sags would be followed towards the centre.
        if self.method == Method::Discriminator {
            return;
        }
        let tone = &mut self.radians[usize::from(bit)];
        let half = steady.len() / 2;
        let early = matched(&steady[..half], *tone);
        let late = matched(&steady[half..2 * half], *tone);
        let gained = late * early.conj() * Complex32::cis(-*tone * half as f32);
        if gained != Complex32::ZERO {
            *tone += GAIN * gained.arg() / half as f32;
        }
    }

    /// By how many radians a sample the `samples` are away from the tone of this `bit`.
    pub(super) fn miss(&self, samples: &[Complex32], bit: bool) -> f32 {
        (turn(samples) * Complex32::cis(-self.radians[usize::from(bit)])).arg()
    }

    pub(super) fn inverted(&self) -> bool {
        self.radians[1] > self.radians[0]
    }

    pub(super) fn tuning(&self) -> Tuning {
        let [zero, one] = self.radians.map(|tone| f64::from(tone / TAU) * RATE);
        Tuning {
            error_hz: (zero + one) / 2.0,
            deviation_hz: (zero - one).abs() / 2.0,
        }
    }
}

/// The sum of the turns from each sample to the next. Its angle is their mean frequency.
fn turn(samples: &[Complex32]) -> Complex32 {
    samples
        .windows(2)
        .map(|pair| pair[1] * pair[0].conj())
        .sum()
}

/// Gives every sample a size of 1, and keeps its phase.
pub(super) fn limit(samples: &mut [Complex32]) {
    for sample in samples {
        *sample /= sample.norm_sqr().sqrt().max(f32::MIN_POSITIVE.sqrt());
    }
}

/// The mean power over the square of the mean amplitude: 1 for a steady signal, and 1.27 for noise.
pub(super) fn peakiness(samples: &[Complex32]) -> f32 {
    let powers = samples.iter().map(Complex32::norm_sqr);
    let (energy, sum) = powers.fold((0.0, 0.0), |sums, power| {
        (sums.0 + power, sums.1 + power.sqrt())
    });
    samples.len() as f32 * energy / f32::max(sum * sum, f32::MIN_POSITIVE)
}

/// How much the power changes within a few samples: 1 for noise, and 0 for any signal without it.
pub(super) fn roughness(samples: &[Complex32]) -> f32 {
    let powers = samples.iter().map(Complex32::norm_sqr);
    let pairs = powers.clone().zip(powers.skip(ROUGHNESS_LAG));
    let (change, all) = pairs.fold((0.0, 0.0), |sums, (early, late)| {
        (sums.0 + (late - early).abs(), sums.1 + late)
    });
    change / f32::max(all, f32::MIN_POSITIVE)
}

/// What a filter would give if all of `bit` were its tone.
fn full_scale(bit: &[Complex32]) -> f32 {
    let energy: f32 = bit.iter().map(Complex32::norm_sqr).sum();
    (energy * bit.len() as f32).sqrt().max(f32::MIN_POSITIVE)
}

/// The samples' correlation with a tone. Its phase has a bias that depends only on their number.
fn matched(samples: &[Complex32], radians: f32) -> Complex32 {
    let turn = Complex32::cis(radians);
    let step = |sum: Complex32, sample: &Complex32| sum * turn + sample;
    // Four sums that do not wait for each other are much faster than one.
    let (fours, rest) = samples.as_chunks::<4>();
    let (mut sums, four_turns) = ([Complex32::ZERO; 4], turn.powu(4));
    for four in fours {
        sums = std::array::from_fn(|lane| sums[lane] * four_turns + four[lane]);
    }
    sums.iter().chain(rest).fold(Complex32::ZERO, step)
}
