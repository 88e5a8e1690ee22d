//! What `simulate`, `replay`, `capacity` and `report` share: their flags, progress and output.

mod air;
mod channels;
mod generated;
mod outputs;
mod progress;
mod recorded;
mod station;
mod target;

use std::ops::RangeInclusive;

pub(super) use channels::{ChannelResult, combine, extend, only_channel};
pub(super) use generated::{MixArgs, check_size};
pub(super) use outputs::{OutputArgs, RunArgs, add_station};
pub(super) use progress::Meter;
pub(super) use recorded::LogArgs;
pub(super) use station::StationArgs;
pub(super) use target::TargetArgs;

pub(crate) const RATES: RangeInclusive<f64> = 0.001..=1e7;
pub(crate) const HOURS: RangeInclusive<f64> = 0.001..=1e5;
pub(crate) const CALL_RATES: RangeInclusive<f64> = 1e-6..=1e4;
pub(crate) const RUNS: RangeInclusive<i64> = 1..=10_000;

/// A flag's parser.
pub(crate) fn number_in(
    allowed: RangeInclusive<f64>,
) -> impl Fn(&str) -> Result<f64, String> + Clone + Send + Sync + 'static {
    move |text| {
        let number = text.parse().ok().filter(|number| allowed.contains(number));
        let (least, most) = (allowed.start(), allowed.end());
        number.ok_or_else(|| format!("give a number from {least} to {most}"))
    }
}
