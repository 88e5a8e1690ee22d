//! The flags that spoil a signal on purpose.

use std::ops::RangeInclusive;

use anyhow::ensure;

use crate::{
    air::dsp::Trim,
    test_set::{Impairments, sweep::Swept},
};

#[derive(Debug, Clone, clap::Args)]
#[command(next_help_heading = "Impairments")]
pub(crate) struct ImpairmentArgs {
    /// Add white noise: a bit's energy over the noise density
    #[arg(long, value_name = "DB", allow_hyphen_values = true)]
    ebn0: Option<f64>,
    /// How far the carrier is off tune
    #[arg(
        long,
        value_name = "HZ",
        allow_hyphen_values = true,
        default_value_t = 0.0
    )]
    frequency_error: f64,
    /// How fast the bits run
    #[arg(
        long,
        value_name = "PPM",
        allow_hyphen_values = true,
        default_value_t = 0.0
    )]
    clock_error: f64,
    /// Flip so many bits in each codeword after the preamble
    #[arg(long, value_name = "N", default_value_t = 0, value_parser = clap::value_parser!(u8).range(..=32))]
    bit_errors: u8,
    /// Chooses the noise and the flipped bits
    #[arg(long, default_value_t = 1)]
    seed: u64,
}

pub(crate) fn check_within(
    flag: &str,
    value: f64,
    allowed: &RangeInclusive<f64>,
) -> anyhow::Result<()> {
    let (least, most) = (allowed.start(), allowed.end());
    ensure!(
        allowed.contains(&value),
        "{flag} must be from {least} to {most}, not {value}"
    );
    Ok(())
}

impl ImpairmentArgs {
    pub(crate) fn checked(&self) -> anyhow::Result<Impairments> {
        check_within("--frequency-error", self.frequency_error, &(-1e6..=1e6))?;
        check_within(
            "--clock-error",
            self.clock_error,
            &Swept::Clock.scale(true).allowed,
        )?;
        if let Some(ebn0) = self.ebn0 {
            check_within("--ebn0", ebn0, &Swept::Level.scale(true).allowed)?;
        }
        Ok(Impairments {
            ebn0_db: self.ebn0,
            trim: Trim {
                frequency_hz: self.frequency_error,
                clock_ppm: self.clock_error,
                ..Trim::default()
            },
            bit_errors: self.bit_errors,
            seed: self.seed,
        })
    }
}
