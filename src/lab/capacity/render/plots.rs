//! The charts of a report.

use crate::{
    engine::schedule::Delays,
    lab::capacity::{
        history::RunHistory,
        search::{Curve, DelayTarget},
    },
    support::report::{Axis, Chart},
};

fn seconds_axis(title: &str) -> Axis {
    Axis::log(format!("{title} (s)"))
}

/// The share of the pages sent that aired within each delay.
pub(in crate::lab::capacity) fn delay_distribution<'a>(
    title: &str,
    series: impl IntoIterator<Item = (String, &'a Delays)>,
) -> Chart {
    let shares = Axis::linear("Pages sent within it (%)").range(0.0, 100.0);
    let chart = Chart::new(title, seconds_axis("Delay"), shares);
    series.into_iter().fold(chart, |chart, (name, delays)| {
        // An empty series keeps its place, so that each priority always has the same colour.
        let steps = if delays.count() > 0 { 200 } else { 0 };
        let percents = (1..=steps).map(|step| f64::from(step) / 2.0);
        chart.line(&name, percents.map(|p| (delays.quantile(p / 100.0), p)))
    })
}

/// The charts of utilisation and of backlog, in that order.
pub(super) fn over_time(history: &RunHistory) -> [Chart; 2] {
    let units = [(86_400.0, "days"), (3600.0, "hours"), (60.0, "minutes")];
    let unit = units
        .into_iter()
        .find(|(unit, _)| history.seconds() > 3.0 * unit);
    let (unit, name) = unit.unwrap_or((1.0, "seconds"));
    let time = Axis::linear(format!("Time ({name})")).including(0.0);
    let scaled = |points: Vec<(f64, f64)>, factor: f64| {
        points
            .into_iter()
            .map(move |(seconds, value)| (seconds / unit, value * factor))
    };
    let percent = Axis::linear("Share (%)").range(0.0, 100.0);
    let pages = Axis::linear("Pages waiting").including(0.0);
    [
        Chart::new("Utilisation over time", time.clone(), percent)
            .line(
                "Utilisation of the batches sent",
                scaled(history.utilisation(), 100.0),
            )
            .line("Carrier on", scaled(history.carrier(), 100.0)),
        Chart::new("Backlog over time", time, pages).line("", scaled(history.backlog(), 1.0)),
    ]
}

pub(super) fn load_against_delay(
    curves: &[Curve],
    share: f64,
    target: Option<DelayTarget>,
) -> Chart {
    let load = Axis::linear("Pages an hour").including(0.0);
    let delay = seconds_axis(&format!("Delay of {}% of the pages", percent(share)));
    let mut chart = Chart::new("Load against delay", load, delay);
    for curve in curves {
        chart = chart.line(curve.packer.name(), curve.points.iter().copied());
    }
    let loads = curves.iter().flat_map(|curve| &curve.points);
    let heaviest = loads.map(|&(load, _)| load).fold(0.0, f64::max);
    match target {
        Some(DelayTarget { within, .. }) => {
            chart.dashed("target", [(0.0, within), (heaviest, within)])
        }
        None => chart,
    }
}

/// A share as a percentage, without the noise that multiplying leaves in the last places.
pub(super) fn percent(share: f64) -> f64 {
    (share * 1e8).round() / 1e6
}
