//! Fixed sets of experiments on the capacity paper's traffic, each figure beside a reference.

mod defaults;
mod paper;

use std::collections::BTreeMap;

use serde::Serialize;

pub(crate) use defaults::defaults;
pub(crate) use paper::paper;

use super::{
    Experiment, Generator, Law, Length, Mix, Station, Traffic,
    render::{Report, Unit},
    sample::Estimate,
};
use crate::{
    report::Table,
    schedule::{Mode, Packer},
    traces::Progress,
};

/// The seeds that every experiment of a study uses.
#[derive(Clone, Copy)]
pub(crate) struct Plan<'a> {
    pub(crate) seed: u64,
    pub(crate) runs: u32,
    pub(crate) progress: &'a dyn Progress,
}

impl<'a> Plan<'a> {
    /// An hour on the default station.
    fn hour(self, law: Law, mix: Mix, separator: u32) -> Experiment<'a> {
        let mut station = Station::default();
        station.settings.separator = separator;
        Experiment {
            station,
            traffic: Traffic::Generated(Generator { law, mix }),
            scale: 1.0,
            length: Length::Hours(1.0),
            seed: self.seed,
            runs: self.runs,
            progress: self.progress,
        }
    }

    /// The same on the paper's: interval mode and A1.
    fn papers_hour(self, law: Law, mix: Mix, separator: u32) -> Experiment<'a> {
        let mut experiment = self.hour(law, mix, separator).with_packer(Packer::A1);
        experiment.station.settings.mode = Mode::Interval;
        experiment
    }
}

#[derive(Debug, Clone, Copy, Serialize)]
pub(crate) struct Finding {
    reference: Option<Estimate>,
    result: Estimate,
}

pub(crate) struct Study {
    pub(crate) report: Report,
    /// By a key such as `poisson.3794.utilisation`.
    pub(crate) findings: BTreeMap<String, Finding>,
}

impl Study {
    fn new(title: &str, plan: Plan, setting: &str) -> Self {
        plan.progress.begin("Simulating", None);
        let mut report = Report::new(title);
        report.text(format!(
            "{setting} Each figure is the mean of {} runs of an hour, with its 95% confidence interval.",
            plan.runs
        ));
        let findings = BTreeMap::new();
        Self { report, findings }
    }

    fn section(&mut self, heading: &str, note: &str, columns: &[&str], rows: Vec<Row>) {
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

struct Row {
    key: String,
    label: String,
    unit: Unit,
    finding: Finding,
}

/// What the rows of one experiment have in common.
struct Case {
    key: String,
    label: String,
}

impl Case {
    fn new(key: impl Into<String>, label: impl Into<String>) -> Self {
        let (key, label) = (key.into(), label.into());
        Self { key, label }
    }

    fn at_load(key: &str, per_hour: f64) -> Self {
        Self::new(
            format!("{key}.{per_hour}"),
            format!("At {} an hour", Unit::Count.show(per_hour)),
        )
    }

    fn row(&self, measure: &str, unit: Unit, reference: Option<Estimate>, result: Estimate) -> Row {
        Row {
            key: format!("{}.{}", self.key, measure.replace(' ', "_")),
            label: format!("{}: {measure}", self.label),
            unit,
            finding: Finding { reference, result },
        }
    }
}
