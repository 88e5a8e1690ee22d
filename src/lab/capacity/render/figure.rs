//! Numbers as people read them.

use indicatif::HumanCount;

use crate::lab::capacity::outcomes::Estimate;

#[derive(Debug, Clone, Copy)]
pub(in crate::lab::capacity) enum Unit {
    Count,
    Percent,
    Seconds,
}

impl Unit {
    pub(in crate::lab::capacity) fn show(self, value: f64) -> String {
        self.estimate(Estimate::exactly(value))
    }

    /// As in `38.1 ± 2.0 s`.
    pub(in crate::lab::capacity) fn estimate(self, Estimate { mean, ci95 }: Estimate) -> String {
        if matches!((self, ci95), (Self::Seconds, None)) && mean >= 3600.0 {
            let minutes = (mean / 60.0).round() as u64;
            return format!("{} h {} min", HumanCount(minutes / 60), minutes % 60);
        }
        let number = |value: f64| match self {
            Self::Percent => format!("{:.1}", value * 100.0),
            Self::Seconds if mean < 10.0 => format!("{value:.2}"),
            Self::Seconds if mean < 100.0 => format!("{value:.1}"),
            Self::Count if mean < 10.0 && mean.fract() != 0.0 => format!("{value:.1}"),
            Self::Seconds | Self::Count => grouped(value),
        };
        let interval = ci95.map(|half| format!(" ± {}", number(half)));
        let unit = match self {
            Self::Count => "",
            Self::Percent => "%",
            Self::Seconds => " s",
        };
        format!("{}{}{unit}", number(mean), interval.unwrap_or_default())
    }
}

fn grouped(value: f64) -> String {
    HumanCount(value.round() as u64).to_string()
}

/// A limit as a multiple, to about three digits. It is rounded down, so that it still holds.
pub(super) fn times(scale: f64) -> String {
    let places = match scale {
        100.0.. => return grouped(scale.floor()),
        10.0.. => 1,
        0.1.. | 0.0 => 2,
        _ => 1 - scale.log10().floor() as i32,
    };
    let unit = 10f64.powi(places);
    format!(
        "{:.*}",
        places as usize,
        (scale * unit + 1e-9).floor() / unit
    )
}
