//! A comparison as text, plots and a page.

use super::{Candidate, Comparison, Surge};
use crate::{
    cli::lab::plan::figures::Unit,
    lab::teletraffic::Outcome,
    support::report::{Axis, Chart, Document, Table},
};

/// One figure that the policies are judged by.
struct Measure {
    /// The section of the page that starts here.
    opens: Option<&'static str>,
    file: &'static str,
    title: &'static str,
    unit: Unit,
    of: fn(&Outcome) -> Option<f64>,
}

const MEASURES: [Measure; 5] = [
    Measure {
        opens: Some("Emergency calls"),
        file: "emergency-success",
        title: "Emergency calls completed",
        unit: Unit::Share,
        of: |outcome| outcome.emergency_success,
    },
    Measure {
        opens: None,
        file: "top-priority-success",
        title: "Emergency calls of the highest priority completed",
        unit: Unit::Share,
        of: |outcome| outcome.priority_success[0],
    },
    Measure {
        opens: None,
        file: "emergency-wait",
        title: "Mean wait of an emergency call",
        unit: Unit::Seconds,
        of: |outcome| outcome.emergency_wait,
    },
    Measure {
        opens: Some("Public calls"),
        file: "public-success",
        title: "Public calls completed",
        unit: Unit::Share,
        of: |outcome| outcome.public_success,
    },
    Measure {
        opens: None,
        file: "public-occupancy",
        title: "Channels held by public calls",
        unit: Unit::Share,
        of: |outcome| Some(outcome.public_occupancy),
    },
];

pub(super) fn text(comparison: &Comparison) -> String {
    let tables = MEASURES
        .iter()
        .map(|measure| format!("\n\n{}\n{}", measure.title, table(comparison, measure)));
    scenario(comparison).join("\n") + &tables.collect::<String>()
}

pub(super) fn charts(comparison: &Comparison) -> impl Iterator<Item = (&'static str, Chart)> {
    MEASURES
        .iter()
        .map(|measure| (measure.file, chart(comparison, measure)))
}

pub(super) fn document(comparison: &Comparison) -> Document {
    let mut policies = Table::new(["Policy", "When every channel is busy"]);
    for candidate in Candidate::ALL {
        policies.row([candidate.name(), description(candidate)]);
    }
    let mut document = Document::new("Admission policies under overload");
    document
        .paragraph(&scenario(comparison).join(" "))
        .table(&policies);
    for measure in &MEASURES {
        if let Some(heading) = measure.opens {
            document.section(heading);
        }
        document
            .chart(&chart(comparison, measure))
            .table(&table(comparison, measure));
    }
    document
}

fn description(candidate: Candidate) -> &'static str {
    match candidate {
        Candidate::NoPriority => "Any new call is lost.",
        Candidate::PurePreemption => "An emergency call ends a public one. Nobody waits.",
        Candidate::Threshold => {
            "An emergency call interrupts a public one while emergency calls hold fewer channels \
             than the threshold. Public calls wait."
        }
        Candidate::PurqAc => {
            "Both kinds wait, and take freed channels in a fixed cycle. Emergency calls go in order \
             of priority."
        }
        Candidate::SingleLevel => "The same, with emergency calls in order of arrival.",
    }
}

fn scenario(comparison: &Comparison) -> [String; 4] {
    let Comparison {
        channels,
        hold,
        calls,
        seed,
        ..
    } = comparison;
    let [emergency, handoff, originating] = [
        comparison.emergency,
        comparison.handoff,
        comparison.originating,
    ]
    .map(|rate| Unit::Number.show(Some(rate)));
    let trials = comparison.results.iter();
    let mut thresholds: Vec<_> = trials
        .filter_map(|trial| Some(trial.threshold?.to_string()))
        .collect();
    if thresholds.iter().all(|one| *one == thresholds[0]) {
        thresholds.truncate(1);
    }
    let tuning = comparison.public_share.map_or(String::new(), |share| {
        format!(", tuned for a public share of {share}")
    });
    [
        format!(
            "Calls a minute: {emergency} emergency, {handoff} handoff, {originating} originating."
        ),
        format!(
            "Channels: {channels}. Mean hold: {hold} s. The overload multiplies {} traffic.",
            comparison.surge
        ),
        format!("Threshold in channels{tuning}: {}.", thresholds.join(", ")),
        format!(
            "Each run has {calls} calls and seed {seed}; figures for rare calls are the roughest."
        ),
    ]
}

fn table(comparison: &Comparison, measure: &Measure) -> Table {
    let names = Candidate::ALL.map(Candidate::name);
    let mut table = Table::new(["Overload"].into_iter().chain(names));
    for trials in comparison.results.chunks(names.len()) {
        let values = trials.iter().map(|trial| (measure.of)(&trial.outcome));
        let cells = values.map(|value| measure.unit.show(value));
        table.row(
            [format!("{}×", trials[0].overload)]
                .into_iter()
                .chain(cells),
        );
    }
    table
}

fn chart(comparison: &Comparison, measure: &Measure) -> Chart {
    let (y, factor) = match measure.unit {
        Unit::Share => (Axis::linear("Share (%)").range(0.0, 100.0), 100.0),
        _ => (Axis::linear("Time (s)").including(0.0), 1.0),
    };
    let x = Axis::linear(match comparison.surge {
        Surge::All => "Overload (× the base traffic)".into(),
        class => format!("Overload (× the base {class} traffic)"),
    });
    let empty = Chart::new(measure.title, x, y);
    Candidate::ALL.into_iter().fold(empty, |chart, candidate| {
        let trials = comparison.results.iter();
        let points = trials
            .filter(|trial| trial.policy == candidate)
            .filter_map(|trial| Some((trial.overload, (measure.of)(&trial.outcome)? * factor)));
        let name = candidate.name();
        match candidate {
            // These often lie on the line before them, which dashes leave visible.
            Candidate::Threshold | Candidate::SingleLevel => chart.dashed(name, points),
            _ => chart.line(name, points.clone()).points(name, points),
        }
    })
}
