//! The charts of a report.

use crate::{
    engine::schedule::{Delays, Time},
    lab::{
        capacity::{
            history::RunHistory,
            search::{Curve, DelayTarget},
        },
        traces::Clock,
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

/// Seconds between ticks that fall on round times of day.
const CLOCK_STEPS: [u32; 15] = [
    1, 2, 5, 15, 30, 60, 120, 300, 900, 1800, 3600, 7200, 10_800, 21_600, 43_200,
];
const MAX_CLOCK_TICKS: f64 = 8.0;

/// An axis of so many seconds from time zero, with the times that `clock` shows.
fn clock_axis(clock: &Clock, seconds: f64) -> Axis {
    let least = seconds / MAX_CLOCK_TICKS;
    let step = CLOCK_STEPS
        .map(f64::from)
        .into_iter()
        .find(|&step| step >= least);
    let step = step.unwrap_or((least / 86_400.0).ceil() * 86_400.0);
    let zero = clock.local(Time::ZERO);
    let first = (-f64::from(zero.second)).rem_euclid(step.min(86_400.0));
    let places = (0..).map(|index| first + f64::from(index) * step);
    let tick = |at: f64| {
        // After a change of the clocks, a midnight may be an hour off.
        let day = clock.local(Time::from_seconds(at + 3600.0)).day;
        let time = clock.local(Time::from_seconds(at));
        let name = match step {
            ..60.0 => time.with_seconds(),
            ..86_400.0 if time.second > 0 => time.hours_and_minutes(),
            _ => clock.short_day_name(day),
        };
        (at, name)
    };
    Axis::linear(format!("Time, from {}", clock.day_name(zero.day)))
        .range(0.0, seconds)
        .with_ticks(places.take_while(|&at| at <= seconds).map(tick).collect())
}

/// The charts of utilisation and of backlog, in that order. With a `clock` they show its times,
/// which pass `scale` times as fast as the run's.
pub(super) fn over_time(
    history: &RunHistory,
    batches: &str,
    clock: Option<&Clock>,
    scale: f64,
) -> [Chart; 2] {
    let units = [(86_400.0, "days"), (3600.0, "hours"), (60.0, "minutes")];
    let unit = units
        .into_iter()
        .find(|(unit, _)| history.seconds() > 3.0 * unit);
    let (unit, name) = unit.unwrap_or((1.0, "seconds"));
    let (time, unit) = match clock {
        Some(clock) => (clock_axis(clock, history.seconds() * scale), 1.0 / scale),
        None => (Axis::linear(format!("Time ({name})")).including(0.0), unit),
    };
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
                &format!("Utilisation of the {batches} sent"),
                scaled(history.utilisation(), 100.0),
            )
            .line("Occupancy: carrier on", scaled(history.carrier(), 100.0)),
        Chart::new("Backlog over time", time, pages).line("", scaled(history.backlog(), 1.0)),
    ]
}

pub(super) fn load_against_delay(
    title: &str,
    curves: &[Curve],
    share: f64,
    target: Option<DelayTarget>,
) -> Chart {
    let load = Axis::linear("Pages an hour").including(0.0);
    let delay = seconds_axis(&format!("Delay of {}% of the pages", percent(share)));
    let mut chart = Chart::new(title, load, delay);
    for curve in curves {
        chart = chart.line(&curve.name, curve.points.iter().copied());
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
