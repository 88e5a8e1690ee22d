//! The figures that define a signal.

use std::ops::RangeInclusive;

use super::Trim;

const SAMPLE_RATES: RangeInclusive<f64> = 7_900.0..=126e6;
/// The edges between faster symbols would be too sharp for the emission masks.
const BAUDS: RangeInclusive<u32> = 1..=3200;
const DEVIATIONS: RangeInclusive<f64> = 100.0..=25_000.0;

/// A two-tone signal, and the rate at which it is sampled.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Fsk {
    /// Samples a second. The baud need not divide it.
    pub sample_rate: f64,
    /// Bits a second.
    pub baud: u32,
    /// Each tone's distance from the channel's centre.
    pub deviation_hz: f64,
    /// The channel's distance from the centre of the samples.
    pub offset_hz: f64,
    /// Makes a 1 the higher tone.
    pub invert: bool,
}

/// A signal that cannot be made.
#[derive(Debug, Clone, Copy, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum FskError {
    /// The sample rate is out of range.
    #[error("the sample rate must be from 8000 to 125000000, not {0}")]
    SampleRate(f64),
    /// The baud is out of range.
    #[error("the baud must be from 1 to 3200, not {0}")]
    Baud(u32),
    /// The deviation is out of range.
    #[error("the deviation must be from 100 to 25000 Hz, not {0}")]
    Deviation(f64),
    /// Part of the signal lies beyond half the sample rate, which must be at least this.
    #[error("this offset, deviation and baud need a sample rate of {0:.0} or more")]
    Aliased(f64),
}

impl Fsk {
    /// POCSAG's usual signal: ±4.5 kHz with no offset, and a 1 as the lower tone.
    pub fn new(sample_rate: f64, baud: u32) -> Self {
        Self {
            sample_rate,
            baud,
            deviation_hz: 4500.0,
            offset_hz: 0.0,
            invert: false,
        }
    }

    /// Corrects carrier and bit clock for a radio, tuned to `tuned_hz`, whose clock is `ppm` fast.
    #[must_use]
    pub fn corrected(mut self, ppm: f64, tuned_hz: f64) -> Self {
        self.sample_rate *= 1.0 + ppm * 1e-6;
        self.offset_hz -= tuned_hz * ppm * 1e-6;
        self
    }

    pub(crate) fn trimmed(mut self, trim: Trim) -> Self {
        self.offset_hz += trim.frequency_hz;
        self.deviation_hz = trim.deviation_hz.unwrap_or(self.deviation_hz);
        self
    }

    /// The checks that hold for audio too, which has no carrier to alias.
    pub(crate) fn check_ranges(&self) -> Result<(), FskError> {
        if !SAMPLE_RATES.contains(&self.sample_rate) {
            Err(FskError::SampleRate(self.sample_rate))
        } else if !BAUDS.contains(&self.baud) {
            Err(FskError::Baud(self.baud))
        } else if !DEVIATIONS.contains(&self.deviation_hz) {
            Err(FskError::Deviation(self.deviation_hz))
        } else {
            Ok(())
        }
    }

    pub(crate) fn check(&self) -> Result<(), FskError> {
        self.check_ranges()?;
        let needed = 2.0 * (self.offset_hz.abs() + self.deviation_hz + f64::from(self.baud));
        if needed <= self.sample_rate {
            Ok(())
        } else {
            Err(FskError::Aliased(needed.ceil()))
        }
    }
}
