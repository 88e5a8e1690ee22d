//! The sample rates and offsets that the receiver can work with.

use std::ops::RangeInclusive;

pub(super) const SAMPLE_RATES: RangeInclusive<u32> = 6_000..=125_000_000;

pub(super) fn check_rate(rate: u32) -> Result<(), String> {
    if SAMPLE_RATES.contains(&rate) {
        return Ok(());
    }
    let (least, most) = SAMPLE_RATES.into_inner();
    Err(format!("must be from {least} to {most}, not {rate}"))
}

/// Both tones of a narrow channel must lie within the samples.
pub(super) fn check_offset(offset_hz: f64, sample_rate: f64) -> Result<(), String> {
    let most = sample_rate / 2.0 - 2_500.0;
    if offset_hz.abs() <= most {
        return Ok(());
    }
    Err(format!(
        "must be within ±{most:.0} Hz at {sample_rate:.0} samples a second, not {offset_hz}"
    ))
}
