//! The highest load that meets a delay target, and delay over a range of loads.

use std::time::Duration;

use serde::Serialize;

use super::{Experiment, Outcome, Recorder, RunError, RunLength, Theory, Traffic};
use crate::{
    air::{
        pocsag::{BATCH_BITS, BATCH_SLOTS},
        protocol::Speed,
    },
    engine::schedule::Packer,
    lab::traces::HOUR_SECONDS,
};

/// The search ends when the loads that pass and fail are this close.
const PRECISION: f64 = 1.002;
/// Usual recorded pages reach about this share of the ceiling, so a search of them starts there.
const USUAL_SHARE_OF_CEILING: f64 = 0.88;
/// The first step away from a guess. Each further step is its square.
const FIRST_STEP: f64 = 1.03;
/// A light load is run for longer, or it could pass by luck.
const MIN_PAGES: u64 = 1000;
/// So many times the limit must fail, however chance falls between the two.
pub(super) const STEP_ABOVE: f64 = 1.05;
const CURVE_POINTS: u32 = 14;

/// So large a share of the pages offered must air within so many seconds.
#[derive(Debug, Clone, Copy, Serialize)]
pub(crate) struct DelayTarget {
    pub(crate) share: f64,
    pub(crate) within: f64,
}

impl DelayTarget {
    pub(crate) const USUAL: Self = Self {
        share: 0.95,
        within: 60.0,
    };

    pub(crate) fn deadline(self) -> Duration {
        Duration::from_secs_f64(self.within)
    }
}

/// What one packer can carry.
#[derive(Debug, Clone, Serialize)]
pub(crate) struct Capacity {
    pub(crate) packer: Packer,
    /// 0 if no load meets the target. The figures below are then those of the lightest load tried.
    pub(crate) pages_per_hour: f64,
    /// `pages_per_hour` over the recorded load.
    pub(super) scale: Option<f64>,
    pub(super) subscribers: Option<f64>,
    /// The target held at a load that the channel cannot keep up: the traffic is too short to tell.
    pub(super) at_ceiling: bool,
    /// Just above the limit, recorded pages fail only if they are repeated to fill an hour.
    pub(super) needs_full_hour: bool,
    /// The delay that the target's share of the pages did not exceed.
    pub(super) delay_at_share: f64,
    pub(super) theory: Theory,
    /// All runs together.
    #[serde(flatten)]
    pub(super) outcome: Outcome,
}

/// The result at one load that the search tried.
struct Trial {
    scale: f64,
    passes: bool,
    delay_at_share: f64,
    outcome: Outcome,
}

impl Experiment<'_> {
    /// Pages an hour in full packets, back to back, with no idle codeword.
    pub(crate) fn ceiling(&self) -> f64 {
        let settings = &self.station.settings;
        let words = self.station.mixed_rate(|speed| {
            let Speed::Pocsag(baud) = speed else {
                let (frames, seconds) = self.station.flex_round();
                return frames * f64::from(speed.batch_words()) * HOUR_SECONDS / seconds;
            };
            let batches = settings.batches(baud);
            let packet = baud.airtime(settings.preamble_bits + batches * BATCH_BITS);
            f64::from(batches * BATCH_SLOTS) * HOUR_SECONDS / packet.as_secs_f64()
        });
        words / self.theory(1.0, None).codewords_per_page
    }

    /// The load at scale 1, if the pages arrive at their own times.
    pub(super) fn recorded_per_hour(&self) -> Option<f64> {
        match self.traffic {
            Traffic::Recorded(trace) => trace.recorded_per_hour(),
            Traffic::Generated(_) => None,
        }
    }

    /// The same pages at another load, run until all have aired so that none is left uncounted.
    fn at_scale(&self, scale: f64) -> Self {
        let mut other = Self {
            scale,
            ..self.clone()
        };
        if let RunLength::Hours(hours) = self.length {
            let pages = (hours * other.per_hour().unwrap_or_default()) as u64;
            other.length = RunLength::Pages(pages.max(MIN_PAGES));
        }
        other
    }

    /// All runs in one recorder.
    pub(super) fn pooled(&self) -> Result<Recorder, RunError> {
        let mut recorder = Recorder::default();
        (0..self.runs).try_for_each(|run| self.run(run, &mut recorder))?;
        Ok(recorder)
    }

    fn judge(mut self, target: DelayTarget) -> Result<Trial, RunError> {
        self.deadline = Some(target.deadline());
        let recorder = self.pooled()?;
        let outcome = recorder.outcome();
        Ok(Trial {
            scale: self.scale,
            passes: outcome.share_within >= Some(target.share),
            delay_at_share: recorder.delay_of_offered(target.share),
            outcome,
        })
    }

    /// Recorded pages that are sped up are over sooner, perhaps before a backlog has built. So they
    /// must pass both when repeated to fill an hour, and once through.
    fn trial(&self, scale: f64, target: DelayTarget) -> Result<Trial, RunError> {
        let once = self.at_scale(scale);
        let filled = Self {
            length: RunLength::FullHour,
            ..once.clone()
        };
        if self.recorded_per_hour().is_none() || filled.rounds() == 1 {
            return once.judge(target);
        }
        let filled = filled.judge(target)?;
        if !filled.passes {
            return Ok(filled);
        }
        let once = once.judge(target)?;
        Ok(if once.passes { filled } else { once })
    }
}

pub(crate) fn capacities(
    experiment: &Experiment,
    packers: &[Packer],
    target: DelayTarget,
    call_rate: Option<f64>,
) -> Result<Vec<Capacity>, RunError> {
    let search = |&packer: &Packer| {
        (experiment.progress).begin(
            &format!("Searching with {}", experiment.station.method(packer)),
            None,
        );
        capacity(&experiment.with_packer(packer), target, call_rate)
    };
    packers.iter().map(search).collect()
}

pub(super) fn capacity(
    experiment: &Experiment,
    target: DelayTarget,
    call_rate: Option<f64>,
) -> Result<Capacity, RunError> {
    let guess = (experiment.recorded_per_hour()).map(|_| USUAL_SHARE_OF_CEILING);
    let (best, ceiling) = highest(experiment, target, guess, PRECISION)?;
    let (own, is_recorded) = (
        experiment.traffic.per_hour().unwrap_or(1.0),
        guess.is_some(),
    );
    let scale = if best.passes { best.scale } else { 0.0 };
    let once_above = || experiment.at_scale(STEP_ABOVE * scale).judge(target);
    Ok(Capacity {
        packer: experiment.station.settings.packer,
        pages_per_hour: scale * own,
        scale: is_recorded.then_some(scale),
        subscribers: call_rate.map(|rate| (scale * own / rate).floor()),
        at_ceiling: scale == ceiling,
        needs_full_hour: is_recorded && best.passes && scale < ceiling && once_above()?.passes,
        delay_at_share: best.delay_at_share,
        theory: experiment.theory(best.outcome.figures.utilisation, call_rate),
        outcome: best.outcome,
    })
}

/// The highest scale to 1%, or 0, for recorded pages that may reach `guess` of their ceiling.
pub(super) fn rough_scale(
    experiment: &Experiment,
    target: DelayTarget,
    guess: f64,
) -> Result<f64, RunError> {
    let (best, _) = highest(experiment, target, Some(guess.clamp(0.01, 1.0)), 1.01)?;
    Ok(if best.passes { best.scale } else { 0.0 })
}

/// Steps away from `guess`, a share of the channel's ceiling, until one load has passed and one has
/// failed, and then bisects. With no guess it halves from the ceiling. Every load gets the same
/// pages, so that chance does not blur the comparison. Also gives the ceiling, as a scale.
fn highest(
    experiment: &Experiment,
    target: DelayTarget,
    guess: Option<f64>,
    precision: f64,
) -> Result<(Trial, f64), RunError> {
    let own = experiment.traffic.per_hour().unwrap_or(1.0);
    let is_recorded = experiment.recorded_per_hour().is_some();
    // People type a recorded limit into `replay`, so only scales of four digits are tried.
    let rounded = |scale: f64| match is_recorded {
        true => format!("{scale:.3e}").parse().unwrap_or(scale),
        false => scale,
    };
    let trial = |scale| experiment.trial(rounded(scale), target);
    let ceiling = rounded(experiment.ceiling() / own);
    let lightest = match experiment.traffic {
        // A sparse log may fail in its bursts at far less than a thousandth of the ceiling.
        Traffic::Recorded(trace) => (ceiling.min(1.0) / 1000.0).max(2.0 * trace.min_scale()),
        Traffic::Generated(_) => ceiling / 1000.0,
    };
    let mut step = guess.map_or(2.0, |_| FIRST_STEP);
    let mut next_step = || {
        let own = step;
        step = f64::min(step * step, 2.0);
        own
    };
    let (mut best, mut failed) = (trial(ceiling * guess.unwrap_or(1.0))?, None);
    while !best.passes && best.scale / 2.0 >= lightest {
        failed = Some(best.scale);
        best = trial(best.scale / next_step())?;
    }
    while best.passes && best.scale < ceiling {
        let is_close = failed.is_some_and(|failed| failed <= best.scale * precision);
        let next = match failed {
            None => best.scale * next_step(),
            Some(failed) if !is_close => failed.midpoint(best.scale),
            // A heavier load may pack better, so a failure need not be the last word.
            Some(_) if is_recorded && precision == PRECISION => best.scale * STEP_ABOVE,
            Some(_) => break,
        };
        match trial(next.min(ceiling))? {
            higher if higher.passes => (best, failed) = (higher, failed.filter(|_| !is_close)),
            _ if is_close => break,
            higher => failed = Some(higher.scale),
        }
    }
    Ok((best, ceiling))
}

/// For one packer, pages an hour against the delay that some share of the pages did not exceed.
pub(super) struct Curve {
    pub(super) name: String,
    pub(super) points: Vec<(f64, f64)>,
}

/// The search's own trial at each of a range of loads, up to `heaviest` pages an hour.
pub(super) fn curves(
    experiment: &Experiment,
    packers: &[Packer],
    heaviest: f64,
    target: DelayTarget,
) -> Result<Vec<Curve>, RunError> {
    experiment
        .progress
        .begin("Plotting load against delay", None);
    let own = experiment.traffic.per_hour().unwrap_or(1.0);
    let curve = |&packer: &Packer| {
        let experiment = experiment.with_packer(packer);
        let point = |step| {
            // Delay changes fastest near the top, so the points lie closer there.
            let left = 1.0 - f64::from(step) / f64::from(CURVE_POINTS);
            let load = heaviest * (1.0 - left.powf(1.5));
            Ok((load, experiment.trial(load / own, target)?.delay_at_share))
        };
        let points = (1..=CURVE_POINTS)
            .map(point)
            .collect::<Result<_, RunError>>()?;
        Ok(Curve {
            name: experiment.station.label(packer),
            points,
        })
    };
    packers.iter().map(curve).collect()
}
