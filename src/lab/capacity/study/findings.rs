//! A study's figures, as tables and by key.

use std::collections::BTreeMap;

use serde::Serialize;

use super::Seeds;
use crate::{
    lab::capacity::{
        outcomes::Estimate,
        render::{Report, Unit},
    },
    support::report::Table,
};

/// One figure of a study, beside its reference value if it has one.
#[derive(Debug, Clone, Copy, Serialize)]
pub(crate) struct Finding {
    reference: Option<Estimate>,
    result: Estimate,
}

/// A study's results, as a report and by key.
pub(crate) struct Study {
    pub(crate) report: Report,
    /// Each finding, under a key such as `poisson.3794.utilisation`.
    pub(crate) findings: BTreeMap<String, Finding>,
}

impl Study {
    pub(super) fn new(title: &str, seeds: Seeds, setting: &str) -> Self {
        seeds.progress.begin("Simulating", None);
        let mut report = Report::new(title);
        report.text(format!(
            "{setting} Each figure is the mean of {} runs of an hour, with its 95% confidence interval.",
            seeds.runs
        ));
        let findings = BTreeMap::new();
        Self { report, findings }
    }

    pub(super) fn section(&mut self, heading: &str, note: &str, columns: &[&str], rows: Vec<Row>) {
        self.report.heading(heading);
        self.report.text(note);
        let mut table = Table::new([""].iter().chain(columns));
        for Row {
            key,
            label,
            unit,
            finding,
        } in rows
        {
            let Finding { reference, result } = finding;
            let ratio = reference.filter(|reference| reference.mean > 0.0);
            let cells = [
                Some(label),
                reference.map(|reference| unit.estimate(reference)),
                Some(unit.estimate(result)),
                ratio.map(|reference| format!("{:.3}×", result.mean / reference.mean)),
            ];
            let cells = cells.into_iter().take(1 + columns.len());
            table.row(cells.map(|cell| cell.unwrap_or_else(|| "-".into())));
            self.findings.insert(key, finding);
        }
        self.report.table(table);
    }
}

/// A finding as a row of the report's table.
pub(super) struct Row {
    key: String,
    label: String,
    unit: Unit,
    finding: Finding,
}

/// What the rows of one experiment have in common.
pub(super) struct Case {
    key: String,
    pub(super) label: String,
}

impl Case {
    pub(super) fn new(key: impl Into<String>, label: impl Into<String>) -> Self {
        let (key, label) = (key.into(), label.into());
        Self { key, label }
    }

    pub(super) fn at_load(key: &str, per_hour: f64) -> Self {
        Self::new(
            format!("{key}.{per_hour}"),
            format!("At {} an hour", Unit::Count.show(per_hour)),
        )
    }

    pub(super) fn row(
        &self,
        measure: &str,
        unit: Unit,
        reference: Option<Estimate>,
        result: Estimate,
    ) -> Row {
        Row {
            key: format!("{}.{}", self.key, measure.replace(' ', "_")),
            label: format!("{}: {measure}", self.label),
            unit,
            finding: Finding { reference, result },
        }
    }
}
