//! The judge of a measured signal, for `loopback`, `test transmitter` and the receiver in `serve`.
//!
//! A check passes or fails only if it would do so wherever within its uncertainty the true figure
//! lies. So a weak signal is inconclusive, and is never blamed on the transmitter.

mod check;
#[cfg(test)]
mod tests;

pub(crate) use check::{Check, Judgement, Verdict};
use serde::{Deserialize, Serialize};

use super::{measured::Measured, protocol::Speed};
use crate::support::range::within;

/// The clock error of a cheap receiver, which is not held against the transmitter.
const RECEIVER_PPM: f64 = 50.0;
/// This far off tune, one tone of a narrow channel is almost at the centre.
const UNREADABLE_HZ: f64 = 2_000.0;
const UNREADABLE_DEVIATION_PERCENT: f64 = 50.0;
/// Nearly three bits in each batch, and 500 times what the standard allows.
const UNREADABLE_BAUD_PPM: f64 = 5_000.0;

/// The `[limits]` table: how far each figure may be from what it should be.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Limits {
    /// Judged only if given, since it needs an accurate receiver.
    pub(crate) frequency_hz: Option<f64>,
    pub(crate) deviation_percent: f64,
    pub(crate) baud_ppm: f64,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            frequency_hz: None,
            deviation_percent: 15.0,
            baud_ppm: 500.0,
        }
    }
}

/// What a transmitter is meant to send.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Expected {
    /// Scales the allowance for a cheap receiver's clock.
    pub(crate) frequency_hz: Option<u64>,
    /// `None` allows any speed.
    pub(crate) baud: Option<Speed>,
    /// Of the outer tones.
    pub(crate) deviation_hz: f64,
    /// The sender inverts its bits. Either polarity is then right on the air, since that may be to
    /// undo a radio that inverts.
    pub(crate) invert: bool,
}

impl Limits {
    /// Checks the table's values.
    pub(crate) fn check(&self) -> Result<(), String> {
        self.check_as([
            "limits.frequency_hz",
            "limits.deviation_percent",
            "limits.baud_ppm",
        ])
    }

    /// Checks the values, and calls them by these names.
    pub(crate) fn check_as(&self, [frequency, deviation, baud]: [&str; 3]) -> Result<(), String> {
        if let Some(hertz) = self.frequency_hz {
            within(frequency, hertz, 1.0..=100_000.0)?;
        }
        within(deviation, self.deviation_percent, 0.1..=100.0)?;
        within(baud, self.baud_ppm, 1.0..=50_000.0).map(drop)
    }

    /// A figure that was not measured gets no check.
    pub(crate) fn judge(&self, measured: &Measured, expected: &Expected) -> Judgement {
        let checks = [
            self.frequency(measured),
            self.deviation(measured, expected),
            self.baud(measured, expected),
            Some(polarity(measured, expected)),
        ];
        checks.into_iter().flatten().collect()
    }

    /// Judges many pages of one transmitter. Each check is that of a page that fails it, if any
    /// does, and of those the one that was measured best.
    pub(crate) fn judge_all(
        &self,
        pages: impl IntoIterator<Item = Measured>,
        expected: &Expected,
    ) -> Judgement {
        let rank = |check: &Check| (check.verdict != Verdict::Fail, check.uncertainty);
        let mut kept: Vec<Check> = Vec::new();
        let judged = pages.into_iter().map(|page| self.judge(&page, expected));
        for check in judged.flat_map(|judgement| judgement.checks) {
            match kept.iter_mut().find(|kept| kept.name == check.name) {
                Some(kept) if rank(&check) <= rank(kept) => *kept = check,
                Some(_) => {}
                None => kept.push(check),
            }
        }
        if !kept.is_empty() && kept.iter().all(|check| check.name != "baud") {
            let reason = "the pages are too short to measure the bit clock";
            kept.push(Check::new("baud", Verdict::Inconclusive, reason));
        }
        kept.into_iter().collect()
    }

    fn frequency(&self, measured: &Measured) -> Option<Check> {
        let error = measured.frequency_error_hz?;
        let error = Error {
            name: "frequency",
            figure: error.into(),
            uncertainty: measured.uncertainty_hz?.into(),
            unit: "Hz",
            finding: format!("the carrier is {error:+} Hz off tune"),
        };
        Some(error.against(self.frequency_hz?))
    }

    fn deviation(&self, measured: &Measured, expected: &Expected) -> Option<Check> {
        let (hertz, wanted) = (measured.deviation_hz?, expected.deviation_hz);
        let percent = |hertz: f64| (1e3 * hertz / wanted).round() / 10.0 + 0.0;
        let figure = percent(f64::from(hertz) - wanted);
        let error = Error {
            name: "deviation",
            figure,
            uncertainty: percent(measured.uncertainty_hz?.into()),
            unit: "%",
            finding: format!("the deviation is {hertz} Hz, {figure:+}% from {wanted} Hz"),
        };
        Some(error.against(self.deviation_percent))
    }

    fn baud(&self, measured: &Measured, expected: &Expected) -> Option<Check> {
        let baud = measured.baud;
        if let Some(wanted) = (expected.baud.map(Speed::bit_rate)).filter(|&wanted| wanted != baud)
        {
            let reason = format!("the baud is {baud}, not {wanted}");
            return Some(Check::new("baud", Verdict::Fail, reason));
        }
        let error = measured.baud_error_ppm?;
        let error = Error {
            name: "baud",
            figure: error.into(),
            uncertainty: measured.uncertainty_ppm?.into(),
            unit: "ppm",
            finding: format!("the bit clock is {error:+} ppm from {baud} baud"),
        };
        Some(error.against(self.baud_ppm))
    }
}

/// The judgement of `serve` when there are no `[limits]`: it fails only a signal that no pager could
/// read. What passes this and fails the default [`Limits`] is marginal.
pub(crate) fn judge_readable(measured: &Measured, expected: &Expected) -> Judgement {
    let allowance = |hertz| (hertz as f64 * RECEIVER_PPM * 1e-6 + UNREADABLE_HZ).round();
    let limits = Limits {
        frequency_hz: expected.frequency_hz.map(allowance),
        deviation_percent: UNREADABLE_DEVIATION_PERCENT,
        baud_ppm: UNREADABLE_BAUD_PPM,
    };
    let mut checks = limits.judge(measured, expected).checks;
    for check in checks.iter_mut().filter(|it| it.verdict == Verdict::Fail) {
        match check.name {
            "frequency" => check.reason += " (if the receiver is the cause, set receiver.ppm)",
            // Many a receiver's audio output is upside down.
            "polarity" if measured.deviation_hz.is_none() => {
                check.verdict = Verdict::Inconclusive;
                check.reason = "the audio is inverted, which the receiver may have done".into();
            }
            _ => {}
        }
    }
    checks.into_iter().collect()
}

fn polarity(measured: &Measured, expected: &Expected) -> Check {
    let (verdict, reason) = match (measured.inverted, expected.invert) {
        (false, _) => (Verdict::Pass, "the polarity is normal"),
        (true, true) => (Verdict::Pass, "the polarity is inverted, as it was set"),
        (true, false) => (
            Verdict::Fail,
            "the polarity is inverted, which pagers cannot read",
        ),
    };
    Check::new("polarity", verdict, reason)
}

/// How far a figure is from what it should be.
struct Error {
    name: &'static str,
    figure: f64,
    uncertainty: f64,
    unit: &'static str,
    /// The start of the check's reason.
    finding: String,
}

impl Error {
    fn against(self, limit: f64) -> Check {
        let (finding, uncertainty) = (self.finding, self.uncertainty);
        let unit = match self.unit {
            "%" => "%".into(),
            unit => format!(" {unit}"),
        };
        let verdict = Verdict::of_excess(self.figure.abs() - limit, uncertainty);
        let reason = match verdict {
            Verdict::Pass => format!("{finding}, within ±{limit}{unit}"),
            Verdict::Fail => format!("{finding}, beyond ±{limit}{unit}"),
            Verdict::Inconclusive => format!(
                "{finding}, give or take {uncertainty}{unit}: \
                 the signal is too weak, short or unsteady to hold against ±{limit}{unit}"
            ),
        };
        Check {
            uncertainty: Some(uncertainty),
            ..Check::new(self.name, verdict, reason).with_figure(self.figure, limit, self.unit)
        }
    }
}
