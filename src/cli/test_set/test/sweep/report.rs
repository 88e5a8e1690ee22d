//! What `test sweep` reports.

use std::fmt;

use serde::Serialize;

use crate::{
    support::report::{Axis, Chart, Document, Table},
    test_set::sweep::{Scale, Step, Swept},
};

#[derive(Debug, Serialize)]
pub(super) struct Report {
    pub(super) sweep: Swept,
    pub(super) unit: &'static str,
    pub(super) simulated: bool,
    pub(super) judge: &'static str,
    pub(super) percent: f64,
    pub(super) steps: Vec<Step>,
    pub(super) thresholds: Vec<f64>,
    #[serde(skip)]
    pub(super) scale: Scale,
    /// The pages and the channel, in a sentence or two.
    #[serde(skip)]
    pub(super) conditions: String,
}

impl Report {
    fn heading(&self) -> String {
        format!("{} ({})", self.scale.name, self.unit)
    }

    fn table(&self) -> Table {
        let mut table = Table::new([&self.heading(), "Sent", "Received", "Share"]);
        for step in &self.steps {
            let counts = [step.sent, step.received].map(|count| count.to_string());
            let [sent, received] = counts;
            table.row([
                step.value.to_string(),
                sent,
                received,
                format!("{:.1}%", 100.0 * step.share),
            ]);
        }
        table
    }

    fn verdict(&self) -> String {
        let (percent, unit) = (self.percent, self.unit);
        let decimals = usize::from(matches!(self.sweep, Swept::Level | Swept::BitErrors));
        let values = (self.thresholds.iter()).map(|value| format!("{value:.decimals$} {unit}"));
        match self.steps.first() {
            _ if !self.thresholds.is_empty() => {
                format!(
                    "The share received crosses {percent}% at {}.",
                    Vec::from_iter(values).join(" and ")
                )
            }
            Some(step) if step.share >= percent / 100.0 => {
                format!("No threshold: at least {percent}% came through at every step.")
            }
            _ => format!("No threshold: less than {percent}% came through at every step."),
        }
    }

    pub(super) fn html(&self) -> String {
        let curve = (self.steps.iter()).map(|step| (step.value, 100.0 * step.share));
        let chart = Chart::new(
            "Pages received whole",
            Axis::linear(self.heading()),
            Axis::linear("Share (%)").range(0.0, 102.0),
        )
        .line("Received", curve.clone())
        .dashed(
            &format!("{}%", self.percent),
            curve.map(|(value, _)| (value, self.percent)),
        )
        .points(
            "Threshold",
            self.thresholds.iter().map(|&value| (value, self.percent)),
        );
        let mut document = Document::new(&format!("Sweep: {}", self.scale.name));
        document
            .paragraph(&self.verdict())
            .paragraph(&self.conditions);
        document.chart(&chart).table(&self.table()).html()
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{}\n\n{}\n\n{}",
            self.conditions,
            self.table().to_string().trim_end(),
            self.verdict()
        )
    }
}
