//! The spectrum under its masks.

use crate::{
    air::dsp::spectrum::{Mask, Trace},
    support::report::{Axis, Chart},
    test_set::spectrum::Spectra,
};

const USUAL_SPAN_HZ: f64 = 60_000.0;
const BOTTOM_DB: f64 = -110.0;
const POINTS: usize = 800;

/// The peak-hold trace alone.
pub(in crate::cli::test_set) fn of_trace(title: String, trace: &Trace) -> Chart {
    let peaks: Vec<_> = trace.peaks().collect();
    let shown = peaks
        .chunks(peaks.len().div_ceil(POINTS))
        .filter_map(|bins| bins.iter().copied().max_by(|a, b| a.1.total_cmp(&b.1)));
    let (lowest, highest) = trace.edges_hz();
    Chart::new(
        title,
        Axis::linear("Offset from the channel (kHz)").range(lowest / 1e3, highest / 1e3),
        Axis::linear("Level (dBc)").range(BOTTOM_DB, 5.0),
    )
    .line(
        "Signal",
        shown.map(|(hz, db)| (hz / 1e3, db.max(BOTTOM_DB))),
    )
}

pub(super) fn chart(spectra: &Spectra, required: Mask, watts: f64) -> Chart {
    let mut trace = spectra.for_mask(required).clone();
    // A failure far from the channel must be in the picture.
    let failure = trace.margin(required, watts).filter(|(_, db)| *db < 0.0);
    let span = USUAL_SPAN_HZ
        + trace
            .others_within_hz()
            .map_or(0.0, |(_, furthest)| furthest);
    trace.narrow(failure.map_or(span, |(hz, _)| span.max(1.2 * hz.abs())));
    let (lowest, highest) = trace.edges_hz();
    let resolution = required.resolution_hz();
    let mut chart = of_trace(
        format!("Peak hold at {resolution} Hz resolution; masks for {watts} W"),
        &trace,
    );
    let comparable = |mask: &Mask| mask.resolution_hz() == required.resolution_hz();
    for mask in Mask::ALL.into_iter().filter(comparable) {
        let name = format!("Mask {mask}");
        let limit = (0..=POINTS).map(|point| {
            let hz = lowest + (highest - lowest) * point as f64 / POINTS as f64;
            (
                hz / 1e3,
                -trace.attenuation_db(mask, hz, watts).unwrap_or(0.0),
            )
        });
        chart = if mask == required {
            chart.line(&name, limit)
        } else {
            chart.dashed(&name, limit)
        };
    }
    chart
}
