//! Repeated runs: means and their confidence intervals.

use serde::Serialize;
use serde_json::Value;

use super::Outcome;
use crate::{
    air::page::{Baud, Priority},
    engine::schedule::DelayFigures,
};

/// Student's t at 97.5%, for 1 to 10 degrees of freedom.
const STUDENT: [f64; 10] = [
    12.706, 4.303, 3.182, 2.776, 2.571, 2.447, 2.365, 2.306, 2.262, 2.228,
];

/// A mean over several runs, with its confidence interval.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub(super) struct Estimate {
    pub(super) mean: f64,
    /// Half the width of the mean's 95% confidence interval. One value gives none.
    pub(super) ci95: Option<f64>,
}

impl Estimate {
    pub(super) fn exactly(mean: f64) -> Self {
        Self { mean, ci95: None }
    }

    pub(super) fn of(values: impl IntoIterator<Item = f64>) -> Self {
        let values: Vec<f64> = values.into_iter().collect();
        let count = values.len().max(1) as f64;
        let mean = values.iter().fold(0.0, |sum, value| sum + value) / count;
        let ci95 = values.len().checked_sub(2).map(|index| {
            let freedom = count - 1.0;
            // Beyond the table, the Cornish-Fisher series is good to three places.
            let series = 1.96 + 2.372 / freedom + 2.823 / freedom.powi(2) + 2.556 / freedom.powi(3);
            let squares: f64 = values.iter().map(|value| (value - mean).powi(2)).sum();
            STUDENT.get(index).unwrap_or(&series) * (squares / freedom / count).sqrt()
        });
        Self { mean, ci95 }
    }
}

/// The outcomes of runs that differ only in their seed.
#[derive(Debug, Clone)]
pub(crate) struct Outcomes(pub(crate) Vec<Outcome>);

impl Outcomes {
    pub(super) fn estimate(&self, of: impl Fn(&Outcome) -> f64) -> Estimate {
        Estimate::of(self.0.iter().map(of))
    }

    pub(super) fn utilisation(&self) -> Estimate {
        self.estimate(|run| run.figures.utilisation)
    }

    pub(super) fn occupancy(&self) -> Estimate {
        self.estimate(|run| run.occupancy)
    }

    pub(crate) fn mean_utilisation(&self) -> f64 {
        self.utilisation().mean
    }

    pub(super) fn sent(&self) -> Estimate {
        self.estimate(|run| run.figures.sent as f64)
    }

    /// A figure of one priority or of all, over the runs that aired such a page.
    pub(super) fn delay(&self, class: Option<Priority>, of: fn(&DelayFigures) -> f64) -> Estimate {
        let delays = self.0.iter().map(|run| run.delay(class));
        Estimate::of(delays.filter(|delay| delay.count > 0).map(of))
    }

    pub(super) fn is_flex(&self) -> bool {
        self.0.iter().any(Outcome::is_flex)
    }

    pub(super) fn has_several_bauds(&self) -> bool {
        let is_used =
            |baud: &&Baud| (self.0.iter()).any(|run| run.bauds.0[baud.index()].packets > 0);
        Baud::ALL.iter().filter(is_used).count() > 1
    }

    /// One run's figures; or their means, with each interval in the same place under `ci95`.
    pub(crate) fn json(&self) -> serde_json::Result<Value> {
        let mut runs: Vec<Value> = self
            .0
            .iter()
            .map(serde_json::to_value)
            .collect::<Result<_, _>>()?;
        // A run that happened to use one baud leaves them out, and must still count in their means.
        if self.has_several_bauds() {
            for (json, run) in runs.iter_mut().zip(&self.0) {
                json["bauds"] = serde_json::to_value(run.bauds)?;
            }
        }
        let runs: Vec<&Value> = runs.iter().collect();
        let mut json = match runs[..] {
            [only] => only.clone(),
            _ => {
                let mut means = summarise(&runs, |estimate| Some(estimate.mean));
                means["ci95"] = summarise(&runs, |estimate| estimate.ci95);
                means
            }
        };
        json["runs"] = runs.len().into();
        Ok(json)
    }
}

/// Puts `part` of an estimate in the place of each number of like objects.
fn summarise(values: &[&Value], part: fn(Estimate) -> Option<f64>) -> Value {
    let Some(Value::Object(first)) = values.first() else {
        return part(Estimate::of(
            values.iter().filter_map(|value| value.as_f64()),
        ))
        .into();
    };
    let field = |key: &String| {
        // A run that aired no page of some priority says nothing of its delay.
        let telling = values
            .iter()
            .filter(|value| key == "count" || value["count"] != 0);
        let fields: Vec<_> = telling.map(|value| &value[key]).collect();
        (key.clone(), summarise(&fields, part))
    };
    Value::Object(first.keys().map(field).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn intervals_follow_students_distribution() {
        // Both have a standard error of 1.
        let two = Estimate::of([9.0, 11.0]);
        assert_eq!((two.mean, two.ci95), (10.0, Some(12.706)));
        let sixteen = Estimate::of([-15f64.sqrt(), 15f64.sqrt()].repeat(8));
        assert!((sixteen.ci95.unwrap() - 2.131).abs() < 0.001);
        assert_eq!(Estimate::of([3.0]), Estimate::exactly(3.0));
    }
}
