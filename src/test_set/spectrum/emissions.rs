//! Margins to the masks, occupied bandwidth, and power in the adjacent channels.

use std::collections::BTreeMap;

use anyhow::Context;
use serde::Serialize;

use super::Spectra;
use crate::air::{dsp::spectrum::Mask, limits::Verdict};

/// Channel spacings, each with the width of a receiver's filter there.
const NEIGHBOURS_HZ: [(f64, f64); 2] = [(12_500.0, 8_500.0), (25_000.0, 16_000.0)];

/// A signal's measured emissions, as `pagerd spectrum` reports them.
#[derive(Debug, Serialize)]
pub(crate) struct Emissions {
    pub(crate) mask: Mask,
    #[serde(flatten)]
    pub(crate) chosen: MaskMargin,
    pub(crate) masks: BTreeMap<&'static str, MaskMargin>,
    pub(crate) occupied_bandwidth_hz: f64,
    pub(crate) adjacent_channels: [AdjacentChannel; 2],
    pub(crate) power_watts: f64,
    pub(crate) span_hz: [f64; 2],
}

#[derive(Debug, Clone, Copy, Serialize)]
pub(crate) struct MaskMargin {
    pub(crate) pass: bool,
    pub(crate) verdict: Verdict,
    /// For a capture: how high its noise alone can reach, from the carrier.
    pub(crate) noise_peak_db: Option<f64>,
    pub(crate) margin_db: f64,
    pub(crate) worst_offset_hz: f64,
    pub(crate) resolution_hz: f64,
}

#[derive(Debug, Serialize)]
pub(crate) struct AdjacentChannel {
    pub(crate) spacing_hz: f64,
    pub(crate) width_hz: f64,
    pub(crate) power_db: Option<f64>,
}

impl Emissions {
    /// The noise floor of a capture may be the receiver's, and so fails no mask.
    pub(crate) fn new(
        spectra: &Spectra,
        mask: Mask,
        watts: f64,
        is_capture: bool,
    ) -> anyhow::Result<Self> {
        let hundredths = |db: f64| (db * 100.0).round() / 100.0;
        let mut masks = BTreeMap::new();
        for mask in Mask::ALL {
            let trace = spectra.for_mask(mask);
            let (mut hz, mut db) = (trace.margin(mask, watts))
                .with_context(|| format!("the samples do not reach mask {mask}"))?;
            let mut verdict = if db >= 0.0 {
                Verdict::Pass
            } else {
                Verdict::Fail
            };
            if is_capture && verdict == Verdict::Fail {
                match trace.without_noise().margin(mask, watts) {
                    Some(sure) if sure.1 < 0.0 => (hz, db) = sure,
                    _ => verdict = Verdict::Inconclusive,
                }
            }
            let margin = MaskMargin {
                pass: verdict == Verdict::Pass,
                verdict,
                noise_peak_db: is_capture.then(|| hundredths(trace.noise_peak_db())),
                margin_db: hundredths(db),
                worst_offset_hz: hz.round(),
                resolution_hz: mask.resolution_hz(),
            };
            masks.insert(mask.name(), margin);
        }
        let mut trace = spectra.fine.clone();
        let (lowest, highest) = trace.edges_hz();
        if let Some((nearest, _)) = trace.others_within_hz() {
            // The remaining figures are the first channel's.
            trace.narrow(nearest / 2.0);
        }
        Ok(Self {
            mask,
            chosen: masks[mask.name()],
            masks,
            occupied_bandwidth_hz: trace.occupied_bandwidth_hz().round(),
            adjacent_channels: NEIGHBOURS_HZ.map(|(spacing_hz, width_hz)| AdjacentChannel {
                spacing_hz,
                width_hz,
                power_db: trace
                    .adjacent_power_db(spacing_hz, width_hz)
                    .map(hundredths),
            }),
            power_watts: watts,
            span_hz: [lowest.round(), highest.round()],
        })
    }
}
