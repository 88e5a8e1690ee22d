//! Margins to the masks, occupied bandwidth, and power in the adjacent channels.

use std::collections::BTreeMap;

use anyhow::Context;
use serde::Serialize;

use super::Spectra;
use crate::air::dsp::spectrum::Mask;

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
    pub(crate) fn new(spectra: &Spectra, mask: Mask, watts: f64) -> anyhow::Result<Self> {
        let hundredths = |db: f64| (db * 100.0).round() / 100.0;
        let mut masks = BTreeMap::new();
        for mask in Mask::ALL {
            let (hz, db) = (spectra.for_mask(mask).margin(mask, watts))
                .with_context(|| format!("the samples do not reach mask {mask}"))?;
            let margin = MaskMargin {
                pass: db >= 0.0,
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
