//! The highest load that meets a delay target, and delay over a range of loads.

use std::time::Duration;

use serde::Serialize;

use super::{Experiment, Outcome, Recorder, RunError, RunLength, Theory, Traffic};
use crate::{
    air::pocsag::{BATCH_BITS, BATCH_SLOTS},
    engine::schedule::Packer,
    lab::traces::HOUR_SECONDS,
};

/// The search ends when the loads that pass and fail are this close.
const PRECISION: f64 = 1.002;
/// A light load is run for longer, or it could pass by luck.
const MIN_PAGES: u64 = 1000;
/// A point of a curve uses no more of the traffic than this.
pub(super) const CURVE_PAGES: u64 = 10_000;
const CURVE_POINTS: u32 = 14;

/// So large a share of the pages offered must air within so many seconds.
#[derive(Debug, Clone, Copy, Serialize)]
pub(crate) struct DelayTarget {
    pub(crate) share: f64,
    pub(crate) within: f64,
}

/// What one packer can carry.
#[derive(Debug, Clone, Serialize)]
pub(crate) struct Capacity {
    pub(super) packer: Packer,
    /// 0 if no load meets the target. The figures below are then those of the lightest load tried.
    pub(super) pages_per_hour: f64,
    /// `pages_per_hour` over the recorded load.
    pub(super) scale: Option<f64>,
    pub(super) subscribers: Option<f64>,
    /// The target held at a load that the channel cannot keep up: the traffic is too short to tell.
    pub(super) at_ceiling: bool,
    pub(super) share_within: f64,
    pub(super) theory: Theory,
    /// All runs together.
    #[serde(flatten)]
    pub(super) outcome: Outcome,
}

/// The result at one load that the search tried.
struct Trial {
    per_hour: f64,
    share_within: f64,
    outcome: Outcome,
}

impl Experiment<'_> {
    /// Pages an hour in full packets, back to back, with no idle codeword.
    pub(super) fn ceiling(&self) -> f64 {
        let settings = &self.station.settings;
        let words = self.station.mixed_rate(|baud| {
            let batches = settings.batches(baud);
            let packet = baud.airtime(settings.preamble_bits + batches * BATCH_BITS);
            f64::from(batches * BATCH_SLOTS) * HOUR_SECONDS / packet.as_secs_f64()
        });
        words / self.theory(1.0, None).codewords_per_page
    }

    /// The same pages at another load, run until all have aired so that none is left uncounted.
    fn at_load(&self, per_hour: f64, max_pages: u64) -> Self {
        let pages = match self.length {
            RunLength::Hours(hours) => ((hours * per_hour) as u64).max(MIN_PAGES),
            RunLength::Pages(pages) => pages,
        };
        Self {
            scale: self.traffic.per_hour().map_or(1.0, |own| per_hour / own),
            length: RunLength::Pages(pages.min(max_pages)),
            ..self.clone()
        }
    }

    /// All runs in one recorder.
    pub(super) fn pooled(&self) -> Result<Recorder, RunError> {
        let mut recorder = Recorder::default();
        (0..self.runs).try_for_each(|run| self.run(run, &mut recorder))?;
        Ok(recorder)
    }

    fn trial(&self, per_hour: f64, target: DelayTarget) -> Result<Trial, RunError> {
        let recorder = self.at_load(per_hour, u64::MAX).pooled()?;
        let outcome = recorder.outcome();
        let within = recorder
            .tally
            .all
            .within(Duration::from_secs_f64(target.within));
        Ok(Trial {
            per_hour,
            share_within: within as f64 / outcome.offered as f64,
            outcome,
        })
    }
}

/// Halves the load from the channel's ceiling until it passes, then bisects. Every load gets the
/// same pages, so that chance does not blur the comparison.
pub(crate) fn capacity(
    experiment: &Experiment,
    packer: Packer,
    target: DelayTarget,
    call_rate: Option<f64>,
) -> Result<Capacity, RunError> {
    let experiment = experiment.with_packer(packer);
    experiment
        .progress
        .begin(&format!("Searching with {packer}"), None);
    let ceiling = experiment.ceiling();
    let (recorded, min_scale) = match experiment.traffic {
        Traffic::Recorded(trace) => (trace.recorded_per_hour(), trace.min_scale()),
        Traffic::Generated(_) => (None, 0.0),
    };
    // A sparse log may fail in its bursts at far less than a thousandth of the ceiling.
    let lightest = recorded.map_or(ceiling, |own| own.min(ceiling)) / 1000.0;
    let lightest = lightest.max(min_scale * experiment.traffic.per_hour().unwrap_or_default());
    let passes = |trial: &Trial| trial.share_within >= target.share;
    let mut best = experiment.trial(ceiling, target)?;
    let mut failed = ceiling;
    while !passes(&best) && best.per_hour / 2.0 >= lightest {
        failed = best.per_hour;
        best = experiment.trial(failed / 2.0, target)?;
    }
    while passes(&best) && failed > best.per_hour * PRECISION {
        match experiment.trial(failed.midpoint(best.per_hour), target)? {
            trial if passes(&trial) => best = trial,
            trial => failed = trial.per_hour,
        }
    }
    let pages_per_hour = if passes(&best) { best.per_hour } else { 0.0 };
    Ok(Capacity {
        packer,
        pages_per_hour,
        scale: recorded.map(|own| pages_per_hour / own),
        subscribers: call_rate.map(|rate| (pages_per_hour / rate).floor()),
        at_ceiling: pages_per_hour == ceiling,
        share_within: best.share_within,
        theory: experiment.theory(best.outcome.figures.utilisation, call_rate),
        outcome: best.outcome,
    })
}

/// For one packer, pages an hour against the delay that some share of the pages sent did not exceed.
pub(super) struct Curve {
    pub(super) packer: Packer,
    pub(super) points: Vec<(f64, f64)>,
}

/// One run at each of a range of loads up to `heaviest`.
pub(super) fn curves(
    experiment: &Experiment,
    packers: &[Packer],
    heaviest: f64,
    share: f64,
) -> Result<Vec<Curve>, RunError> {
    experiment
        .progress
        .begin("Plotting load against delay", None);
    let curve = |&packer: &Packer| {
        let mut experiment = experiment.with_packer(packer);
        experiment.runs = 1;
        let point = |step| {
            // Delay changes fastest near the top, so the points lie closer there.
            let left = 1.0 - f64::from(step) / f64::from(CURVE_POINTS);
            let load = heaviest * (1.0 - left.powf(1.5));
            let recorder = experiment.at_load(load, CURVE_PAGES).pooled()?;
            Ok((load, recorder.tally.all.quantile(share)))
        };
        let points = (1..=CURVE_POINTS)
            .map(point)
            .collect::<Result<_, RunError>>()?;
        Ok(Curve { packer, points })
    };
    packers.iter().map(curve).collect()
}
