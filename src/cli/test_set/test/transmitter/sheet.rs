//! The sheet of a transmitter test, as one HTML page.

use super::report::Report;
use crate::{
    air::{
        dsp::spectrum::{Mask, Trace},
        limits::{Expected, Limits},
    },
    cli::test_set::{spectrum::plot, verdict},
    support::report::{Axis, Chart, Document, Table},
    test_set::transmitter::Findings,
};

/// The spectrum is shown this far beyond the signal's centre.
const SPAN_HZ: f64 = 25_000.0;

pub(super) fn html(report: &Report, findings: &Findings, expected: &Expected) -> String {
    let verdict = report.judgement.verdict.name().to_uppercase();
    let mut sheet = Document::new(&format!("Transmitter test: {verdict}"));
    sheet.table(&pairs(report.setting()));
    let mut checks = Table::new(["Check", "Verdict", "Finding"]);
    for row in verdict::rows(&report.judgement) {
        checks.row(row);
    }
    sheet.section("Checks").table(&checks);
    let is_iq = findings.spectrum.is_some();
    sheet.section("Limits");
    sheet.table(&pairs(limits(&report.limits, expected, is_iq)));
    sheet.section("Figures");
    sheet.table(&pairs(verdict::figures(&report.signal)));
    sheet.paragraph(
        "The frequency and baud errors are against the receiver's clock, and the level is against its full scale.",
    );
    let centre_hz = report.signal.frequency_error_hz;
    if !findings.eye.is_empty() {
        let tones = centre_hz.map(|hertz| (hertz, expected.deviation_hz));
        sheet
            .section("Eye diagram")
            .chart(&eye(&findings.eye, tones));
    }
    if let Some(trace) = &findings.spectrum {
        let chart = spectrum(trace.clone(), centre_hz.unwrap_or(0.0));
        sheet.section("Spectrum").chart(&chart).paragraph(
            "This includes the receiver's noise and any other signal. It is not part of the verdict.",
        );
    }
    sheet.html()
}

fn pairs(rows: impl IntoIterator<Item = (&'static str, String)>) -> Table {
    let mut table = Table::new([""; 2]);
    for (name, value) in rows {
        table.row([name, &value]);
    }
    table
}

fn limits(limits: &Limits, expected: &Expected, is_iq: bool) -> [(&'static str, String); 4] {
    let if_iq = |text: String| {
        if is_iq {
            text
        } else {
            "not judged, since audio does not show it".into()
        }
    };
    let frequency = limits
        .frequency_hz
        .map(|hertz| format!("within ±{hertz} Hz"));
    let baud = expected
        .baud
        .map_or("512, 1200 or 2400".into(), |baud| baud.to_string());
    let (deviation, percent) = (expected.deviation_hz, limits.deviation_percent);
    [
        (
            "Frequency",
            if_iq(frequency.unwrap_or("not judged, since no limit was given".into())),
        ),
        (
            "Deviation",
            if_iq(format!("{deviation} Hz, within ±{percent}%")),
        ),
        ("Baud", format!("{baud}, within ±{} ppm", limits.baud_ppm)),
        (
            "Polarity",
            if expected.invert {
                "either"
            } else {
                "normal: a 1 is the lower tone"
            }
            .into(),
        ),
    ]
}

/// `tones` is the signal's centre and the deviation that it should have. Audio has none.
fn eye(traces: &[Vec<(f64, f64)>], tones: Option<(f64, f64)>) -> Chart {
    let title = format!("{} bits of one page, laid over each other", traces.len());
    let time = Axis::linear("Time (bits)").range(-0.5, 1.5);
    let points = |scale: f64| {
        let traces = traces
            .iter()
            .flat_map(|trace| trace.iter().chain(&[(f64::NAN, f64::NAN)]));
        traces.map(move |&(bits, level)| (bits, level * scale))
    };
    let Some((centre, deviation)) = tones else {
        return Chart::new(title, time, Axis::linear("Audio (full scale is 1)"))
            .line("", points(1.0));
    };
    let chart = Chart::new(title, time, Axis::linear("Offset from the channel (kHz)"));
    let wanted = [centre - deviation, centre + deviation].map(|hertz| hertz / 1e3);
    wanted
        .into_iter()
        .fold(chart.line("Signal", points(1e-3)), |chart, tone| {
            chart.dashed("The right deviation", [(-0.5, tone), (1.5, tone)])
        })
}

fn spectrum(mut trace: Trace, centre_hz: f64) -> Chart {
    trace.narrow(centre_hz.abs() + SPAN_HZ);
    let resolution = Mask::G.resolution_hz();
    plot::of_trace(format!("Peak hold at {resolution} Hz resolution"), &trace)
}
