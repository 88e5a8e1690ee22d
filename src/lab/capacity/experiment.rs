//! Some traffic, at some load, on some station.

use std::{
    ops::{ControlFlow, Range},
    time::Duration,
};

use super::{Generator, Outcomes, Recorder, RunError, StationModel, Theory, engine::Engine};
use crate::{
    air::protocol::Protocol,
    engine::schedule::{Packer, Time},
    lab::traces::{HOUR_SECONDS, OfferedPage, Playing, Progress, Trace},
};

/// Pages between two reports of progress.
const STRIDE: u64 = 1024;

#[derive(Clone, Copy)]
pub(crate) enum Traffic<'a> {
    Generated(Generator),
    Recorded(&'a Trace),
}

impl Traffic<'_> {
    /// The mean load. A trace whose pages all come at once has none.
    pub(crate) fn per_hour(&self) -> Option<f64> {
        match self {
            Self::Generated(generator) => Some(generator.law.per_hour()),
            Self::Recorded(trace) => trace.per_hour(),
        }
    }

    fn mean_words(&self, protocol: Protocol) -> f64 {
        match self {
            Self::Generated(generator) => generator.mix.mean_words(protocol),
            Self::Recorded(trace) => trace.mean_words(),
        }
    }
}

#[derive(Debug, Clone, Copy)]
pub(crate) enum RunLength {
    /// The run stops then, whatever still waits.
    Hours(f64),
    /// At most so many arrive, and the run goes on until all have aired.
    Pages(u64),
    /// A trace is played over and over until it fills an hour, and then all airs.
    FullHour,
}

/// A station, its traffic and its load, to be run with one or more seeds.
#[derive(Clone)]
pub(crate) struct Experiment<'a> {
    pub(crate) station: StationModel,
    pub(crate) traffic: Traffic<'a>,
    /// Multiplies the load, by dividing the times of arrival.
    pub(crate) scale: f64,
    pub(crate) length: RunLength,
    /// The seed of the first run. Each further run takes the next.
    pub(crate) seed: u64,
    pub(crate) runs: u32,
    /// The longest delay that is in time, if there is a target.
    pub(crate) deadline: Option<Duration>,
    pub(crate) progress: &'a dyn Progress,
}

impl<'a> Experiment<'a> {
    /// A trace once through, at its own load.
    pub(crate) fn replay(
        station: StationModel,
        trace: &'a Trace,
        progress: &'a dyn Progress,
    ) -> Self {
        Self {
            station,
            traffic: Traffic::Recorded(trace),
            scale: 1.0,
            length: RunLength::Pages(u64::MAX),
            seed: 1,
            runs: 1,
            deadline: None,
            progress,
        }
    }

    pub(super) fn with_packer(&self, packer: Packer) -> Self {
        let mut experiment = self.clone();
        experiment.station.settings.packer = packer;
        experiment
    }

    pub(crate) fn per_hour(&self) -> Option<f64> {
        self.traffic.per_hour().map(|own| own * self.scale)
    }

    /// About how many pages all its runs offer.
    pub(crate) fn pages(&self) -> u64 {
        let in_a_run = match (self.length, self.traffic) {
            (RunLength::Hours(hours), _) => (hours * self.per_hour().unwrap_or_default()) as u64,
            (RunLength::Pages(most), Traffic::Recorded(trace)) => most.min(trace.page_count()),
            (RunLength::Pages(pages), Traffic::Generated(_)) => pages,
            (RunLength::FullHour, Traffic::Recorded(trace)) => trace.page_count() * self.rounds(),
            (RunLength::FullHour, Traffic::Generated(_)) => self.per_hour().unwrap_or(0.0) as u64,
        };
        in_a_run.saturating_mul(self.runs.into())
    }

    /// How many times a trace is played in a run.
    pub(super) fn rounds(&self) -> u64 {
        match (self.length, self.traffic) {
            (RunLength::FullHour, Traffic::Recorded(trace)) => trace.rounds_in_an_hour(self.scale),
            _ => 1,
        }
    }

    pub(crate) fn theory(&self, utilisation: f64, call_rate: Option<f64>) -> Theory {
        let words = self.traffic.mean_words(self.station.speed.protocol());
        Theory::new(&self.station, words, utilisation, call_rate)
    }

    /// Runs the first seed into `recorder`, and the others for their figures alone.
    pub(crate) fn run_all(&self, recorder: &mut Recorder) -> Result<Outcomes, RunError> {
        self.run(0, recorder)?;
        let mut outcomes = vec![recorder.outcome()];
        for run in 1..self.runs {
            let mut recorder = Recorder::default();
            self.run(run, &mut recorder)?;
            outcomes.push(recorder.outcome());
        }
        Ok(Outcomes(outcomes))
    }

    pub(super) fn run(&self, run: u32, recorder: &mut Recorder) -> Result<(), RunError> {
        let (end, most) = match self.length {
            RunLength::Hours(hours) => (Time::from_seconds(hours * HOUR_SECONDS), u64::MAX),
            RunLength::Pages(pages) => (Time::from_nanos(i128::MAX), pages),
            RunLength::FullHour => (Time::from_nanos(i128::MAX), self.pages()),
        };
        let unix_start = match self.traffic {
            Traffic::Generated(_) => Time::ZERO,
            Traffic::Recorded(trace) => trace.unix_start(),
        };
        recorder.deadline = self.deadline;
        let with_texts = recorder.logs_pages();
        let mut engine = Engine::new(&self.station, unix_start, self.watched(), end, recorder)?;
        let mut offered = 0;
        let mut take = |offer: OfferedPage| {
            if offer.at >= end || offered == most {
                return ControlFlow::Break(Ok(()));
            }
            offered += 1;
            if offered % STRIDE == 0 {
                self.progress.advance(STRIDE);
            }
            match engine.offer(offer) {
                Ok(()) => ControlFlow::Continue(()),
                failure => ControlFlow::Break(failure),
            }
        };
        let seed = self.seed.wrapping_add(run.into());
        let flow = match self.traffic {
            Traffic::Generated(generator) => generator
                .offers(self.station.speed.protocol(), self.scale, seed)
                .try_for_each(take),
            Traffic::Recorded(trace) => {
                let playing = Playing {
                    scale: self.scale,
                    seed,
                    rounds: self.rounds(),
                    with_texts,
                };
                trace.play_as(playing, &mut take)?
            }
        };
        flow.break_value().transpose()?;
        self.progress.advance(offered % STRIDE);
        engine.finish()?;
        recorder.end_run(self.watched());
        Ok(recorder.close_log()?)
    }

    /// The seconds of a run for which pages may arrive, as far as that is known beforehand.
    fn watched(&self) -> Range<f64> {
        match (self.length, self.traffic) {
            (RunLength::Hours(hours), _) => 0.0..hours * HOUR_SECONDS,
            (_, Traffic::Recorded(trace)) => trace.period().map_or(0.0..0.0, |period| {
                let start = period.start.seconds();
                start / self.scale..(start + self.rounds() as f64 * trace.seconds()) / self.scale
            }),
            (_, Traffic::Generated(_)) => 0.0..0.0,
        }
    }
}
