//! A measured spectrum, and the figures drawn from it.

use super::Mask;

/// Below this lies only the arithmetic's own noise.
const FLOOR_DB: f64 = -160.0;

/// A measured spectrum. Frequencies are from the channel's centre.
#[derive(Debug, Clone)]
pub(crate) struct Trace {
    pub(super) first_hz: f64,
    pub(super) step_hz: f64,
    /// Each bin's highest power, over the carrier's.
    pub(super) peak: Vec<f64>,
    /// The highest that a bin's peak can be from the noise floor alone.
    pub(super) noise_peak: f64,
    /// Each bin's share of all the power.
    pub(super) share: Vec<f64>,
    /// The centres of the other channels in the same samples.
    pub(super) others_hz: Vec<f64>,
}

impl Trace {
    /// Keeps what lies within ±`span_hz`.
    pub(crate) fn narrow(&mut self, span_hz: f64) {
        let below = self.frequencies().filter(|hz| *hz < -span_hz).count();
        let end = self.frequencies().filter(|hz| *hz <= span_hz).count();
        self.first_hz += below as f64 * self.step_hz;
        for bins in [&mut self.peak, &mut self.share] {
            bins.truncate(end);
            bins.drain(..below);
        }
    }

    /// Makes the levels relative to one carrier, where each of several has an equal share.
    pub(crate) fn share_with(&mut self, others_hz: Vec<f64>) {
        let carriers = (1 + others_hz.len()) as f64;
        self.peak.iter_mut().for_each(|power| *power *= carriers);
        self.noise_peak *= carriers;
        self.others_hz = others_hz;
    }

    /// How far the nearest and the furthest of the other channels are, if there are any.
    pub(crate) fn others_within_hz(&self) -> Option<(f64, f64)> {
        let distances = self.others_hz.iter().map(|hz| hz.abs());
        distances
            .clone()
            .reduce(f64::min)
            .zip(distances.reduce(f64::max))
    }

    /// The mask's attenuation at `hz`, for the channel that allows most there.
    pub(crate) fn attenuation_db(&self, mask: Mask, hz: f64, watts: f64) -> Option<f64> {
        let mut centres = [0.0].iter().chain(&self.others_hz);
        centres.try_fold(f64::INFINITY, |least, centre| {
            Some(least.min(mask.attenuation_db(hz - centre, watts)?))
        })
    }

    /// The lowest and highest frequencies.
    pub(crate) fn edges_hz(&self) -> (f64, f64) {
        (
            self.first_hz,
            self.first_hz + self.peak.len() as f64 * self.step_hz,
        )
    }

    /// The peak-hold trace, in hertz and dB from the carrier.
    pub(crate) fn peaks(&self) -> impl Iterator<Item = (f64, f64)> {
        self.frequencies()
            .zip(self.peak.iter().copied().map(decibels))
    }

    /// Where the trace comes nearest to the mask, and by how many dB it clears it there.
    pub(crate) fn margin(&self, mask: Mask, watts: f64) -> Option<(f64, f64)> {
        self.peaks()
            .filter_map(|(hz, level)| Some((hz, -level - self.attenuation_db(mask, hz, watts)?)))
            .min_by(|a, b| a.1.total_cmp(&b.1))
    }

    /// How high the noise floor alone can reach, in dB from the carrier.
    pub(crate) fn noise_peak_db(&self) -> f64 {
        decibels(self.noise_peak)
    }

    /// The least that the signal can have been, if all of the noise floor is the receiver's.
    pub(crate) fn without_noise(&self) -> Self {
        // Noise reaches its peak in some one bin of all. In any given bin it stays below half of that.
        let least = |&peak: &f64| match peak > self.noise_peak {
            true => (peak.sqrt() - (self.noise_peak / 2.0).sqrt()).powi(2),
            false => 0.0,
        };
        Self {
            peak: self.peak.iter().map(least).collect(),
            ..self.clone()
        }
    }

    /// The width that holds 99% of the power.
    pub(crate) fn occupied_bandwidth_hz(&self) -> f64 {
        let total: f64 = self.share.iter().sum();
        let reaches = |part: f64| {
            let mut sum = 0.0;
            let below = self.share.iter().take_while(|share| {
                sum += *share;
                sum < part * total
            });
            below.count()
        };
        (reaches(0.995) - reaches(0.005)) as f64 * self.step_hz
    }

    /// The power in the louder neighbour, in dB from the whole, if the trace covers both.
    pub(crate) fn adjacent_power_db(&self, spacing_hz: f64, width_hz: f64) -> Option<f64> {
        let (lowest, highest) = self.edges_hz();
        let power = |centre: f64| -> f64 {
            let bins = self.frequencies().zip(&self.share);
            let within = bins.filter(|(hz, _)| (hz - centre).abs() <= width_hz / 2.0);
            within.map(|(_, share)| share).sum()
        };
        (highest.min(-lowest) >= spacing_hz + width_hz / 2.0)
            .then(|| decibels(power(spacing_hz).max(power(-spacing_hz))))
    }

    fn frequencies(&self) -> impl Iterator<Item = f64> {
        (0..self.peak.len()).map(|bin| self.first_hz + bin as f64 * self.step_hz)
    }
}

fn decibels(power: f64) -> f64 {
    (10.0 * power.log10()).max(FLOOR_DB)
}
