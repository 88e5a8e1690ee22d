//! The flags that spoil a signal on purpose.

use std::ops::RangeInclusive;

use anyhow::ensure;

use crate::{
    air::dsp::Trim,
    test_set::{Impairments, Propagation, Simulcast, sweep::Swept},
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
    /// Add a second transmitter, whose signal comes so much later
    #[arg(long, value_name = "MICROSECONDS", allow_hyphen_values = true)]
    simulcast_delay: Option<f64>,
    /// How much weaker the second transmitter is [default: 1]
    #[arg(
        long,
        value_name = "DB",
        allow_hyphen_values = true,
        requires = "simulcast_delay"
    )]
    simulcast_ratio: Option<f64>,
    /// How far apart the two carriers are [default: 1]
    #[arg(
        long,
        value_name = "HZ",
        allow_hyphen_values = true,
        requires = "simulcast_delay"
    )]
    simulcast_beat: Option<f64>,
    /// Add Rayleigh fading with this Doppler shift; 40 is 100 km/h at 440 MHz
    #[arg(long, value_name = "HZ", allow_hyphen_values = true)]
    fading: Option<f64>,
    /// Chooses the noise, the fades and the flipped bits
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
        for (flag, value, allowed) in [
            ("--simulcast-delay", self.simulcast_delay, 0.0..=5_000.0),
            ("--simulcast-ratio", self.simulcast_ratio, -60.0..=60.0),
            ("--simulcast-beat", self.simulcast_beat, -500.0..=500.0),
            ("--fading", self.fading, 0.1..=500.0),
        ] {
            value.map_or(Ok(()), |value| check_within(flag, value, &allowed))?;
        }
        let simulcast = |delay_us| Simulcast {
            delay_us,
            weaker_db: self.simulcast_ratio.unwrap_or(1.0),
            beat_hz: self.simulcast_beat.unwrap_or(1.0),
        };
        Ok(Impairments {
            propagation: Propagation {
                simulcast: self.simulcast_delay.map(simulcast),
                fading_hz: self.fading,
            },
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
