//! Steps one impairment, and finds where pages stop coming through.

pub(crate) mod decoder;
pub(crate) mod judges;
mod threshold;

use std::ops::RangeInclusive;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
pub(crate) use threshold::{Step, Threshold, thresholds};

use super::Impairments;
use crate::air::{
    dsp::Trim,
    page::{Address, AnyPage, Charset, Content, PageError},
};

/// Every text begins with this, its step and its number.
pub(crate) const MARK: &str = "TEST ";
pub(crate) const MIN_TEXT: u16 = 14;

named_enum! {
    /// The impairment that a sweep varies.
    pub(crate) enum Swept as "sweep" {
        Level = "level",
        Frequency = "frequency",
        Deviation = "deviation",
        Clock = "clock",
        BitErrors = "bit-errors",
    }
}

/// What a sweep's values mean, and which it may have.
#[derive(Debug, Clone)]
pub(crate) struct Scale {
    pub(crate) name: &'static str,
    pub(crate) unit: &'static str,
    pub(crate) allowed: RangeInclusive<f64>,
    /// The usual first value, last value and step.
    pub(crate) usual: [f64; 3],
}

impl Swept {
    /// A simulated channel's level is set against its noise, and a radio's against its usual one.
    pub(crate) fn scale(self, is_simulated: bool) -> Scale {
        let clock = Trim::MAX_CLOCK_PPM;
        let (name, unit, allowed, usual) = match self {
            Self::Level if is_simulated => ("Eb/N0", "dB", -30.0..=100.0, [20.0, 4.0, 1.0]),
            Self::Level => ("Level", "dB", -60.0..=0.0, [0.0, -40.0, 2.0]),
            Self::Frequency => ("Frequency error", "Hz", -1e4..=1e4, [-6e3, 6e3, 500.0]),
            Self::Deviation => ("Deviation", "Hz", 100.0..=9e3, [4.5e3, 250.0, 250.0]),
            Self::Clock => ("Clock error", "ppm", -clock..=clock, [-clock, clock, 5e3]),
            Self::BitErrors => (
                "Errors in each codeword",
                "bits",
                0.0..=32.0,
                [0.0, 4.0, 1.0],
            ),
        };
        Scale {
            name,
            unit,
            allowed,
            usual,
        }
    }

    pub(crate) fn set(self, mut base: Impairments, value: f64, is_simulated: bool) -> Impairments {
        match self {
            Self::Level if is_simulated => base.ebn0_db = Some(value),
            Self::Level => base.trim.level_db = value,
            Self::Frequency => base.trim.frequency_hz = value,
            Self::Deviation => base.trim.deviation_hz = Some(value),
            Self::Clock => base.trim.clock_ppm = value,
            Self::BitErrors => base.bit_errors = value as u8,
        }
        base
    }
}

/// One step's pages. No two in a sweep have the same text, so any decoder's output tells which came
/// through.
pub(crate) fn step_pages(
    address: Address,
    step: usize,
    count: u16,
    length: u16,
) -> Result<Vec<AnyPage>, PageError> {
    let mut random = ChaCha8Rng::seed_from_u64(step as u64);
    let page = |number| {
        let label = format!("{MARK}{step:03} {number:04} ");
        let letters = std::iter::repeat_with(|| random.random_range('a'..='z'));
        let text: String = label.chars().chain(letters).take(length.into()).collect();
        Ok(AnyPage::new(
            address,
            Content::alpha(&text, &Charset::ascii())?.0,
        ))
    };
    (0..count).map(page).collect()
}
