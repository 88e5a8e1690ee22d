//! A chart's axes: their extent, ticks and labels.

use std::ops::Range;

use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};

/// Keeps the distance between any two values finite.
const LARGEST: f64 = 1e300;
const MAX_TICKS: f64 = 8.0;

/// How one direction of a chart is titled and scaled. By default it fits the data.
#[derive(Debug, Clone)]
pub(crate) struct Axis {
    pub(super) title: String,
    logarithmic: bool,
    included: Vec<f64>,
    fixed: Option<(f64, f64)>,
    named_ticks: Vec<(f64, String)>,
}

impl Axis {
    /// The title should carry the unit, as in `Delay (s)`.
    pub(crate) fn linear(title: impl Into<String>) -> Self {
        Self {
            title: title.into(),
            logarithmic: false,
            included: Vec::new(),
            fixed: None,
            named_ticks: Vec::new(),
        }
    }

    /// A logarithmic axis. Values of zero or less leave a gap.
    pub(crate) fn log(title: impl Into<String>) -> Self {
        Self {
            logarithmic: true,
            ..Self::linear(title)
        }
    }

    /// Reaches at least to `value`, which is usually zero.
    pub(crate) fn including(mut self, value: f64) -> Self {
        self.included.push(value);
        self
    }

    /// Shows just this range. Values beyond it are drawn on its edge.
    pub(crate) fn range(mut self, low: f64, high: f64) -> Self {
        self.fixed = Some((low, high));
        self
    }

    /// Puts these ticks in place of round numbers.
    pub(crate) fn with_ticks(mut self, ticks: Vec<(f64, String)>) -> Self {
        self.named_ticks = ticks;
        self
    }

    pub(super) fn can_show(&self, value: f64) -> bool {
        value.abs() <= LARGEST && (!self.logarithmic || value >= 1.0 / LARGEST)
    }

    pub(super) fn fit(&self, values: impl Iterator<Item = f64>) -> Scale {
        let fixed = self
            .fixed
            .filter(|&(low, high)| low < high && self.can_show(low) && self.can_show(high));
        let (low, high) = fixed.unwrap_or_else(|| self.extent(values));
        let mut ticks = if self.logarithmic {
            log_ticks(low, high)
        } else {
            linear_ticks(low, high)
        };
        let (low, high) = fixed.unwrap_or((ticks[0], ticks[ticks.len() - 1]));
        if !self.named_ticks.is_empty() {
            ticks = self.named_ticks.iter().map(|(tick, _)| *tick).collect();
        }
        let slack = |end: f64| end.abs() * 1e-12;
        ticks.retain(|tick| (low - slack(low)..=high + slack(high)).contains(tick));
        Scale {
            logarithmic: self.logarithmic,
            low,
            high,
            ticks,
            names: self.named_ticks.clone(),
        }
    }

    /// The least and the greatest value, moved apart if they are the same.
    fn extent(&self, values: impl Iterator<Item = f64>) -> (f64, f64) {
        let (low, high) = values
            .chain(self.included.iter().copied())
            .filter(|&value| self.can_show(value))
            .map(|value| (value, value))
            .reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))
            .unwrap_or((1.0, 1.0));
        if high - low > (high.abs() * 1e-9).max(1.0 / LARGEST) {
            (low, high)
        } else if self.logarithmic || high.abs() > 1e-9 {
            (low - low.abs() / 2.0, high + high.abs() / 2.0)
        } else {
            (0.0, 1.0)
        }
    }
}

/// Round values from at or below `low` to at or above `high`.
fn linear_ticks(low: f64, high: f64) -> Vec<f64> {
    let least = (high - low) / MAX_TICKS;
    let decade = 10f64.powf(least.log10().floor());
    let step = [1.0, 2.0, 5.0]
        .into_iter()
        .find(|multiple| multiple * decade >= least)
        .unwrap_or(10.0)
        * decade;
    let first = (low / step + 1e-9).floor() as i64;
    let last = (high / step - 1e-9).ceil() as i64;
    (first..=last).map(|index| index as f64 * step).collect()
}

fn log_ticks(low: f64, high: f64) -> Vec<f64> {
    let (first, last) = (low.log10().floor() as i32, high.log10().ceil() as i32);
    let multiples: &[f64] = if high / low <= 1e3 {
        &[1.0, 2.0, 5.0]
    } else {
        &[1.0]
    };
    let stride = (f64::from(last - first) / MAX_TICKS).ceil().max(1.0) as i32;
    let ticks: Vec<f64> = (first..last + stride)
        .step_by(stride as usize)
        .flat_map(|power| multiples.iter().map(move |m| m * 10f64.powi(power)))
        .map(|tick| tick.min(f64::MAX))
        .collect();
    let start = ticks.iter().rposition(|&tick| tick <= low).unwrap_or(0);
    let end = ticks.iter().position(|&tick| tick >= high);
    ticks[start..=end.unwrap_or(ticks.len() - 1)].to_vec()
}

/// An axis fitted to its data. One type serves both kinds, so that plotters is compiled once.
#[derive(Debug, Clone)]
pub(super) struct Scale {
    logarithmic: bool,
    low: f64,
    high: f64,
    ticks: Vec<f64>,
    names: Vec<(f64, String)>,
}

impl Scale {
    pub(super) fn longest_label(&self) -> usize {
        let lengths = self.ticks.iter().map(|tick| self.format_ext(tick).len());
        lengths.max().unwrap_or(0)
    }
}

impl Ranged for Scale {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, (start, end): (i32, i32)) -> i32 {
        let place = |value: f64| if self.logarithmic { value.ln() } else { value };
        let share = (place(*value) - place(self.low)) / (place(self.high) - place(self.low));
        start + (share.clamp(0.0, 1.0) * f64::from(end - start)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        if hint.weight().allow_light_points() {
            return Vec::new();
        }
        self.ticks.clone()
    }

    fn range(&self) -> Range<f64> {
        self.low..self.high
    }
}

impl ValueFormatter<f64> for Scale {
    fn format_ext(&self, value: &f64) -> String {
        let named = self.names.iter().find(|(tick, _)| tick == value);
        named.map_or_else(|| Self::format(value), |(_, name)| name.clone())
    }

    fn format(value: &f64) -> String {
        // Twelve digits drop the binary noise from a multiple of 0.1.
        let value: f64 = format!("{value:.11e}").parse().unwrap_or(*value);
        if value == 0.0 || (1e-4..1e10).contains(&value.abs()) {
            value.to_string()
        } else {
            format!("{value:e}")
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(axis: Axis, values: &[f64]) -> String {
        let ticks = axis.fit(values.iter().copied()).ticks;
        let labels: Vec<_> = ticks.iter().map(Scale::format).collect();
        labels.join(" ")
    }

    #[test]
    fn ticks_are_round_and_enclose_the_data() {
        let linear = || Axis::linear("");
        assert_eq!(labels(linear(), &[0.12, 0.58]), "0.1 0.2 0.3 0.4 0.5 0.6");
        assert_eq!(labels(linear().including(0.0), &[9.0]), "0 2 4 6 8 10");
        assert_eq!(labels(linear().range(-25.0, 25.0), &[]), "-20 -10 0 10 20");
        assert_eq!(labels(Axis::log(""), &[0.0, 3.0, 40.0]), "2 5 10 20 50");
        assert_eq!(
            labels(Axis::log(""), &[2e-5, 0.1]),
            "1e-5 0.0001 0.001 0.01 0.1"
        );
    }
}
