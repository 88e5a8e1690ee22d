//! The same pages at each of FLEX's collapses, which trade delay against the pagers' batteries.

use serde::Serialize;

use super::{
    Assessment, Experiment, RunError, RunLength, Traffic,
    search::{self, DelayTarget},
};
use crate::{air::flex::Collapse, engine::schedule::DelayFigures};

/// A run of more pages is cut short, since it is made eight times.
const MAX_PAGES: u64 = 50_000;

/// What became of the pages at one collapse.
#[derive(Debug, Serialize)]
pub(super) struct AtCollapse {
    pub(super) collapse: Collapse,
    /// The time from one waking of a pager to the next.
    pub(super) wake_seconds: f64,
    pub(super) sent: u64,
    pub(super) delay: DelayFigures,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) share_within: Option<f64>,
    pub(super) occupancy: f64,
    pub(super) utilisation: f64,
    /// The highest load that meets the target, if it was searched for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) pages_per_hour: Option<f64>,
}

/// A row for each collapse that the schedule allows.
#[derive(Debug, Serialize)]
#[serde(transparent)]
pub(crate) struct Collapses {
    pub(super) rows: Vec<AtCollapse>,
    /// Which pages were run, as the subject of a sentence.
    #[serde(skip)]
    pub(super) pages: String,
}

impl Collapses {
    /// `None` unless the station is FLEX. A log is judged by its busy hour. With a `target`, the
    /// limit is searched for too.
    pub(crate) fn of(
        experiment: &Experiment,
        assessment: Option<&Assessment>,
        target: Option<DelayTarget>,
    ) -> Result<Option<Self>, RunError> {
        if !experiment.station.is_flex() {
            return Ok(None);
        }
        let (mut whole, mut pages) = (experiment.clone(), "The same pages".to_owned());
        if let Some(assessment) = assessment.filter(|it| !it.is_whole) {
            whole.traffic = Traffic::Recorded(&assessment.hour);
            pages = "The busy hour's pages".into();
        }
        whole.runs = 1;
        let mut run = whole.clone();
        if assessment.is_none() && run.pages() > MAX_PAGES {
            let share = MAX_PAGES as f64 / run.pages() as f64;
            run.length = match run.length {
                RunLength::Hours(hours) => RunLength::Hours(hours * share),
                _ => RunLength::Pages(MAX_PAGES),
            };
            pages = format!("About the first {MAX_PAGES} pages");
        }
        if let (Some(_), None, Some(load)) = (target, assessment, run.per_hour()) {
            pages = format!("Arrivals of {load:.0} pages an hour");
        }
        (experiment.progress).begin("Comparing the collapses", None);
        let mut rows = Vec::new();
        // Each search starts where the last one ended.
        let mut guess = 0.9;
        for collapse in (0..=Collapse::MAX.get()).filter_map(|it| it.to_string().parse().ok()) {
            run.station.settings.flex.collapse = collapse;
            whole.station.settings.flex.collapse = collapse;
            let (settings, speed) = (&run.station.settings, run.station.speed);
            if settings.check(speed).is_err() {
                continue;
            }
            let outcome = run.pooled()?.outcome();
            let limit = target.map(|target| search::rough_scale(&whole, target, guess));
            let limit =
                (limit.transpose()?.zip(whole.traffic.per_hour())).map(|(scale, own)| scale * own);
            guess = limit.unwrap_or_default() / whole.ceiling();
            rows.push(AtCollapse {
                collapse,
                wake_seconds: settings.spans(speed).max_sleep.as_secs_f64(),
                sent: outcome.figures.sent,
                delay: outcome.figures.delay.all,
                share_within: outcome.share_within,
                occupancy: outcome.occupancy,
                utilisation: outcome.figures.utilisation,
                pages_per_hour: limit,
            });
        }
        Ok(Some(Self { rows, pages }))
    }
}
