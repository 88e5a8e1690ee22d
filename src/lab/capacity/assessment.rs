//! What one channel's recorded traffic says of its capacity: how full its busy hour is, how far
//! that can grow, and what would make more room.

use std::ops::Range;

use serde::Serialize;
use serde_json::{Value, json};

use super::{
    Experiment, Outcome, RunError, StationModel, Traffic,
    busy_hour::{self, Backlog, DailyLoad},
    changes::Change,
    search::{self, Capacity, DelayTarget},
};
use crate::{
    engine::schedule::{Packer, Time},
    lab::traces::{Clock, HOUR_SECONDS, Progress, Trace},
};

/// Fewer pages show neither the mix of texts nor the bursts.
const TELLING_PAGES: u64 = 30;

/// The limit after one change.
#[derive(Debug, Clone, Serialize)]
pub(super) struct Gain {
    #[serde(skip)]
    pub(super) change: Change,
    #[serde(rename = "change")]
    key: String,
    /// The limit, as a multiple of the recorded load.
    pub(super) scale: f64,
    /// By what share the limit rises. `None` if no load met the target before.
    pub(super) gain: Option<f64>,
}

pub(crate) struct Assessment {
    pub(super) station: StationModel,
    pub(super) target: DelayTarget,
    pub(super) call_rate: Option<f64>,
    /// The whole trace's clock, and the busy hour on it.
    pub(super) clock: Clock,
    pub(super) period: Range<Time>,
    /// The trace is no longer than its busy hour.
    pub(super) is_whole: bool,
    /// The busy hour's pages.
    pub(super) hour: Trace,
    /// The seconds that their codewords take.
    pub(super) airtime: f64,
    /// What became of them, at `scale` times their load.
    pub(super) outcome: Outcome,
    pub(super) scale: f64,
    /// `outcome` is what a controller did, and not a replay.
    pub(super) is_real: bool,
    pub(super) daily: DailyLoad,
    /// A quieter hour may have a sharper burst.
    pub(super) elsewhere: Backlog,
    /// Why the load looks lighter than it was.
    pub(super) weakness: Option<String>,
    pub(super) limits: Vec<Capacity>,
    /// The largest gain comes first.
    pub(super) gains: Vec<Gain>,
}

impl Assessment {
    /// Finds the busy hour and replays it. `None` unless the pages have times of their own that differ.
    pub(crate) fn new(
        experiment: &Experiment,
        target: DelayTarget,
        call_rate: Option<f64>,
    ) -> Result<Option<Self>, RunError> {
        let Traffic::Recorded(trace) = experiment.traffic else {
            return Ok(None);
        };
        let trace = trace.without_holds()?;
        let Some(watched) = trace.period().filter(|period| !period.is_empty()) else {
            return Ok(None);
        };
        let usual = experiment.station.speed;
        let period = busy_hour::find(&trace, watched.clone(), usual)?;
        let is_whole = period == watched;
        let hour = match is_whole {
            true => trace.clone(),
            false => trace.during(period.clone())?,
        };
        let airtimes = hour
            .pages()
            .map(|page| page.map(|page| page.airtime(usual).as_secs_f64()));
        let airtime = airtimes.sum::<Result<f64, _>>()?;
        let replay = Experiment {
            traffic: Traffic::Recorded(&hour),
            deadline: Some(target.deadline()),
            ..experiment.clone()
        };
        (experiment.progress).begin("Replaying the busy hour", Some(replay.pages()));
        let outcome = replay.pooled()?.outcome();
        Ok(Some(Self {
            station: experiment.station.clone(),
            target,
            call_rate,
            daily: DailyLoad::of(&trace, &watched, period.start, usual)?,
            elsewhere: busy_hour::longest_backlog_outside(&trace, &period, usual)?,
            weakness: trace.weakness().or_else(|| hour.weakness()),
            clock: trace.clock,
            period,
            is_whole,
            hour,
            airtime,
            outcome,
            scale: experiment.scale,
            is_real: false,
            limits: Vec::new(),
            gains: Vec::new(),
        }))
    }

    /// The busy hour by the clock, if the trace has dates and is longer.
    pub(crate) fn timestamps(&self) -> Option<Range<jiff::Timestamp>> {
        let [start, end] = [self.period.start, self.period.end].map(|at| self.clock.timestamp(at));
        Some(start?..end?).filter(|_| !self.is_whole)
    }

    /// Takes what a controller did in the busy hour, in place of the replay.
    pub(crate) fn set_real(&mut self, outcome: Outcome) {
        (self.outcome, self.is_real) = (outcome, true);
    }

    pub(crate) fn has_enough_pages(&self) -> bool {
        self.hour.page_count() >= TELLING_PAGES
    }

    /// The share of the busy hour that its codewords take. It ranks channels.
    pub(crate) fn load(&self) -> f64 {
        self.airtime / self.hour.seconds()
    }

    pub(super) fn per_hour(&self) -> f64 {
        self.hour.page_count() as f64 * HOUR_SECONDS / self.hour.seconds()
    }

    /// The subscribers that the busy hour's pages stand for.
    pub(super) fn subscribers(&self) -> Option<f64> {
        self.call_rate.map(|rate| (self.per_hour() / rate).floor())
    }

    pub(super) fn experiment<'a>(&'a self, progress: &'a dyn Progress) -> Experiment<'a> {
        Experiment::replay(self.station.clone(), &self.hour, progress)
    }

    /// The limit with the station's own packer, once it has been searched for.
    pub(super) fn limit(&self) -> Option<&Capacity> {
        let own = self.station.settings.packer;
        self.limits.iter().find(|limit| limit.packer == own)
    }

    /// Finds the limit with each of `packers`, among which is the station's, and after each change.
    /// The `other_packers` are searched only as changes, which is quicker.
    pub(crate) fn search(
        &mut self,
        packers: &[Packer],
        other_packers: &[Packer],
        progress: &dyn Progress,
    ) -> Result<(), RunError> {
        let (experiment, target) = (self.experiment(progress), self.target);
        let ceiling = experiment.ceiling();
        self.limits = search::capacities(&experiment, packers, target, self.call_rate)?;
        let (own, before) = (
            self.station.settings.packer,
            self.limit().and_then(|own| own.scale),
        );
        if !self.has_enough_pages() {
            return Ok(());
        }
        let guess = self.limit().map_or(0.0, |own| own.pages_per_hour / ceiling);
        let others = self.limits.iter().filter(|limit| limit.packer != own);
        let mut scales: Vec<_> = others
            .map(|limit| (Change::Packer(limit.packer), limit.scale))
            .collect();
        let other_packers = other_packers
            .iter()
            .filter(|other| !packers.contains(other));
        let changes = Change::worth_trying(&self.hour, &self.station).into_iter();
        for change in changes.chain(other_packers.copied().map(Change::Packer)) {
            progress.begin(&format!("Searching with {change}"), None);
            let mut station = self.station.clone();
            let trace = change.apply(&self.hour, &mut station)?;
            let size = |trace: &Trace| (trace.page_count(), trace.mean_words());
            let scale = if matches!(change, Change::Speed(_) | Change::Packer(_))
                || size(&trace) != size(&self.hour)
            {
                let experiment = Experiment::replay(station, &trace, progress);
                Some(search::rough_scale(&experiment, target, guess)?)
            } else {
                before
            };
            scales.push((change, scale));
        }
        let gain = |(change, scale): (Change, Option<f64>)| {
            let scale = scale.unwrap_or_default();
            Gain {
                change,
                key: change.key(),
                scale,
                gain: before
                    .filter(|&before| before > 0.0)
                    .map(|before| scale / before - 1.0),
            }
        };
        self.gains = scales.into_iter().map(gain).collect();
        self.gains.sort_by(|a, b| b.scale.total_cmp(&a.scale));
        Ok(())
    }

    /// Searches as far as a report on a run needs, which has a table of limits only with its plots.
    pub(crate) fn search_for_report(
        &mut self,
        has_plots: bool,
        progress: &dyn Progress,
    ) -> Result<(), RunError> {
        let packers = self.station.packers().to_vec();
        match (self.has_enough_pages(), has_plots) {
            (false, _) => Ok(()),
            (true, true) => self.search(&packers, &[], progress),
            (true, false) => self.search(&[self.station.settings.packer], &packers, progress),
        }
    }

    /// The field `busy_hour`.
    pub(crate) fn busy_hour_json(&self) -> Value {
        json!({
            "start": self.clock.exact(self.period.start),
            "end": self.clock.exact(self.period.end),
            "seconds": self.hour.seconds(),
            "pages": self.hour.page_count(),
            "airtime": self.airtime,
            "occupancy": self.outcome.occupancy,
            "utilisation": self.outcome.figures.utilisation,
            "share_within": self.outcome.share_within,
            "delay": self.outcome.figures.delay.all,
            "subscribers": self.subscribers(),
            "time_consistent": self.daily.time_consistent,
        })
    }

    /// The fields `packers` and `changes`.
    pub(crate) fn limits_json(&self) -> Value {
        json!({"packers": self.limits, "changes": self.gains})
    }

    pub(crate) fn is_upper_bound(&self) -> bool {
        self.weakness.is_some()
    }
}
