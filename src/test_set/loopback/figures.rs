//! What a loopback test shows of the radios.

use serde::Serialize;

use super::{
    Reception,
    score::{Score, score},
};
use crate::air::page::Page;

/// How the radios were set for the test.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Calibration {
    pub(crate) frequency_hz: Option<u64>,
    pub(crate) radio_ppm: f64,
    pub(crate) receiver_ppm: f64,
}

#[derive(Debug, Serialize)]
pub(crate) struct LoopbackFigures {
    #[serde(flatten)]
    pub(crate) score: Score,
    pub(crate) bit_error_rate: Option<f64>,
    pub(crate) inverted: Option<bool>,
    pub(crate) deviation_hz: Option<f64>,
    pub(crate) frequency_error_hz: Option<f64>,
    /// Either `radio_ppm` or `receiver_ppm` removes the frequency error.
    pub(crate) radio_ppm: Option<f64>,
    pub(crate) receiver_ppm: Option<f64>,
    pub(crate) latency: Option<LatencyFigures>,
}

/// Seconds from handing over all pages at once until each was heard.
#[derive(Debug, Serialize)]
pub(crate) struct LatencyFigures {
    pub(crate) min: f64,
    pub(crate) mean: f64,
    pub(crate) max: f64,
}

impl LoopbackFigures {
    pub(crate) fn new(pages: &[Page], receptions: &[Reception], calibration: Calibration) -> Self {
        let (score, ours) = score(pages, receptions);
        let tunings = || {
            ours.iter()
                .filter_map(|reception| reception.heard.signal.tuning)
        };
        let error_hz = mean(tunings().map(|tuning| tuning.error_hz));
        let error_ppm = (error_hz.zip(calibration.frequency_hz))
            .map(|(error, frequency)| error / frequency as f64 * 1e6);
        let latencies = || ours.iter().map(|reception| reception.latency);
        Self {
            bit_error_rate: (score.bits > 0).then(|| score.bit_errors as f64 / score.bits as f64),
            score,
            inverted: ours
                .first()
                .map(|reception| reception.heard.signal.inverted),
            deviation_hz: mean(tunings().map(|tuning| tuning.deviation_hz)).map(f64::round),
            frequency_error_hz: error_hz.map(f64::round),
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

fn mean(values: impl Iterator<Item = f64>) -> Option<f64> {
    let (sum, count) = values.fold((0.0, 0u32), |(sum, count), value| (sum + value, count + 1));
    (count > 0).then(|| sum / f64::from(count))
}

fn thousandths(value: f64) -> f64 {
    (value * 1e3).round() / 1e3
}
