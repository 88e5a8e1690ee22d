//! What a loopback test shows of the radios.

use serde::Serialize;

use super::{
    Reception,
    score::{Score, score},
};
use crate::air::{
    limits::{Check, Expected, Judgement, Limits, Verdict},
    measured::Summary,
    page::AnyPage,
};

/// How the radios were set for the test.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Calibration {
    pub(crate) radio_ppm: f64,
    pub(crate) receiver_ppm: f64,
}

#[derive(Debug, Serialize)]
pub(crate) struct LoopbackFigures {
    #[serde(flatten)]
    pub(crate) score: Score,
    pub(crate) bit_error_rate: Option<f64>,
    #[serde(flatten)]
    pub(crate) signal: Summary,
    /// Either `radio_ppm` or `receiver_ppm` removes the frequency error.
    pub(crate) radio_ppm: Option<f64>,
    pub(crate) receiver_ppm: Option<f64>,
    pub(crate) latency: Option<LatencyFigures>,
    #[serde(flatten)]
    pub(crate) judgement: Judgement,
}

/// Seconds from handing over all pages at once until each was heard.
#[derive(Debug, Serialize)]
pub(crate) struct LatencyFigures {
    pub(crate) min: f64,
    pub(crate) mean: f64,
    pub(crate) max: f64,
}

impl LoopbackFigures {
    pub(crate) fn new(
        pages: &[AnyPage],
        receptions: &[Reception],
        calibration: Calibration,
        limits: &Limits,
        expected: &Expected,
    ) -> Self {
        let (score, ours) = score(pages, receptions);
        let measured: Vec<_> = ours.iter().map(|it| it.heard.measured()).collect();
        let signal = Summary::of(&measured);
        let checks = limits.judge_all(measured, expected).checks;
        let error_hz = signal.frequency_error_hz;
        let error_ppm = (error_hz.zip(expected.frequency_hz))
            .map(|(error, frequency)| error / frequency as f64 * 1e6);
        let latencies = || ours.iter().map(|reception| reception.latency);
        Self {
            bit_error_rate: (score.bits > 0).then(|| score.bit_errors as f64 / score.bits as f64),
            judgement: [pages_check(&score)].into_iter().chain(checks).collect(),
            score,
            signal,
            radio_ppm: error_ppm.map(|error| thousandths(calibration.radio_ppm + error)),
            receiver_ppm: error_ppm.map(|error| thousandths(calibration.receiver_ppm - error)),
            latency: mean(latencies()).map(|mean| LatencyFigures {
                min: thousandths(latencies().fold(f64::INFINITY, f64::min)),
                mean: thousandths(mean),
                max: thousandths(latencies().fold(0.0, f64::max)),
            }),
        }
    }
}

fn pages_check(score: &Score) -> Check {
    let Score {
        sent, right, wrong, ..
    } = *score;
    let (verdict, reason) = match (sent - right, wrong) {
        (0, 0) => (Verdict::Pass, "every page came back whole".into()),
        (0, _) => (
            Verdict::Fail,
            format!("{wrong} pages came back that were not sent"),
        ),
        (lost, _) => (
            Verdict::Fail,
            format!("{lost} of {sent} pages did not come back whole"),
        ),
    };
    Check::new("pages", verdict, reason).with_figure(right as f64, sent as f64, "pages")
}

fn mean(values: impl Iterator<Item = f64>) -> Option<f64> {
    let (sum, count) = values.fold((0.0, 0u32), |(sum, count), value| (sum + value, count + 1));
    (count > 0).then(|| sum / f64::from(count))
}

fn thousandths(value: f64) -> f64 {
    (value * 1e3).round() / 1e3
}
