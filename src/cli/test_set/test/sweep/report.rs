//! What `test sweep` reports.

use std::fmt;

use serde::{Serialize, Serializer};
use serde_json::json;

use crate::{
    support::report::{Axis, Chart, Document, Table},
    test_set::sweep::{Scale, Step, Swept, Threshold},
};

#[derive(Debug, Serialize)]
pub(super) struct Report {
    pub(super) sweep: Swept,
    pub(super) unit: &'static str,
    pub(super) simulated: bool,
    pub(super) judge: &'static str,
    pub(super) percent: f64,
    pub(super) steps: Vec<Step>,
    #[serde(flatten)]
    pub(super) thresholds: Thresholds,
    #[serde(skip)]
    pub(super) scale: Scale,
    /// The pages and the channel, in a sentence or two.
    #[serde(skip)]
    pub(super) conditions: String,
}

#[derive(Debug)]
pub(super) struct Thresholds {
    pub(super) all: Vec<Threshold>,
    /// The power at the pager when the level is 0 dB.
    pub(super) calibration_dbm: Option<f64>,
}

impl Serialize for Thresholds {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let values = |offset: f64| Vec::from_iter(self.all.iter().map(|it| it.value + offset));
        let fields = json!({
            "thresholds": values(0.0),
            "threshold_intervals": Vec::from_iter(self.all.iter().map(|it| it.interval)),
            "calibration_dbm": self.calibration_dbm,
            "thresholds_dbm": self.calibration_dbm.map(values),
        });
        fields.serialize(serializer)
    }
}

impl Report {
    fn heading(&self) -> String {
        format!("{} ({})", self.scale.name, self.unit)
    }

    fn table(&self) -> Table {
        let calibration = self.thresholds.calibration_dbm;
        let counts = ["Sent", "Received", "Share", "With 95% confidence"].map(String::from);
        let power = calibration.map(|_| "Power (dBm)".into());
        let mut table = Table::new([self.heading()].into_iter().chain(power).chain(counts));
        for step in &self.steps {
            let [least, most] = step.share_interval.map(|share| 100.0 * share);
            let power = calibration.map(|dbm| format!("{:.1}", dbm + step.value));
            table.row([step.value.to_string()].into_iter().chain(power).chain([
                step.sent.to_string(),
                step.received.to_string(),
                format!("{:.1}%", 100.0 * step.share),
                format!("{least:.0}% to {most:.0}%"),
            ]));
        }
        table
    }

    fn in_words(&self, threshold: &Threshold) -> String {
        let decimals = usize::from(matches!(self.sweep, Swept::Level | Swept::BitErrors));
        let (offset, unit) =
            (self.thresholds.calibration_dbm).map_or((0.0, self.unit), |dbm| (dbm, "dBm"));
        let shown = |value: f64| format!("{:.decimals$} {unit}", value + offset);
        let interval = match threshold.interval.map(|end| end.map(shown)) {
            [Some(low), Some(high)] => format!("with 95% confidence, between {low} and {high}"),
            [Some(low), None] => {
                format!("with 95% confidence only above {low}: more --pages would bound it")
            }
            [None, Some(high)] => {
                format!("with 95% confidence only below {high}: more --pages would bound it")
            }
            [None, None] => "a guess: more --pages would bound it".into(),
        };
        format!("{} ({interval})", shown(threshold.value))
    }

    fn verdict(&self) -> String {
        let percent = self.percent;
        let values = self.thresholds.all.iter().map(|it| self.in_words(it));
        match self.steps.first() {
            _ if !self.thresholds.all.is_empty() => {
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
            self.thresholds
                .all
                .iter()
                .map(|it| (it.value, self.percent)),
        );
        let chart = (0..2).fold(chart, |chart, end| {
            let bound = |step: &Step| (step.value, 100.0 * step.share_interval[end]);
            chart.dashed("95% confidence", self.steps.iter().map(bound))
        });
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
