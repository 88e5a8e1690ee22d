//! Erlang's formulas for Poisson traffic, and their inverses.

use serde::Serialize;

use super::{
    Error, Run,
    limits::{self, MAX_CHANNELS, MAX_ERLANGS},
    search::largest,
    simulation::{Class, Simulation},
    threshold::ThresholdScheme,
};

/// What becomes of a call that finds every channel busy.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Erlang {
    /// It is lost.
    B,
    /// It waits its turn, however long.
    C,
}

/// How a group of channels copes with its load.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Congestion {
    /// The share of calls that find every channel busy.
    pub blocking: f64,
    /// The mean share of the channels in use.
    pub utilisation: f64,
    /// The mean wait of all calls, as a multiple of the mean hold time.
    pub wait_in_holds: f64,
}

impl Erlang {
    /// The formula's answer for `erlangs` offered to `channels`.
    pub fn solve(self, channels: u32, erlangs: f64) -> Result<Congestion, Error> {
        self.check(channels, erlangs)?;
        let blocking = self.blocking(channels, erlangs);
        let channels = f64::from(channels);
        let (carried, wait_in_holds) = match self {
            Self::B => (erlangs * (1.0 - blocking), 0.0),
            Self::C => (erlangs, blocking / (channels - erlangs)),
        };
        Ok(Congestion {
            blocking,
            utilisation: (carried / channels).min(1.0),
            wait_in_holds,
        })
    }

    /// The fewest channels that keep blocking at or under `grade`.
    pub fn channels_for(self, erlangs: f64, grade: f64) -> Result<u32, Error> {
        check_load(erlangs)?;
        limits::grade(grade)?;
        self.by_channels(erlangs)
            .find(|&(_, blocking)| blocking <= grade)
            .map(|(channels, _)| channels)
            .ok_or(Error::Unreachable("number of channels"))
    }

    /// The highest load that keeps blocking at or under `grade`.
    pub fn erlangs_for(self, channels: u32, grade: f64) -> Result<f64, Error> {
        limits::channels(channels)?;
        limits::grade(grade)?;
        Ok(largest(0.0..=MAX_ERLANGS, |erlangs| {
            self.blocking(channels, erlangs) <= grade
        }))
    }

    /// The figures of [`solve`](Self::solve), measured.
    pub fn simulate(self, channels: u32, erlangs: f64, run: Run) -> Result<Congestion, Error> {
        self.check(channels, erlangs)?;
        let mut scheme = ThresholdScheme::without_queues(0);
        if self == Self::C {
            scheme.queues = [u32::MAX; 2];
        }
        let tally = Simulation::new(channels, 1.0, run)
            .offer(Class::Originating, erlangs)
            .run(&mut scheme)?;
        let calls = tally.sum(|_| true);
        Ok(Congestion {
            blocking: calls.blocking(),
            utilisation: tally.public_occupancy(),
            wait_in_holds: calls.mean_wait().unwrap_or(0.0),
        })
    }

    fn check(self, channels: u32, erlangs: f64) -> Result<(), Error> {
        limits::channels(channels)?;
        check_load(erlangs)?;
        if self == Self::C && erlangs >= f64::from(channels) {
            return Err(Error::Unstable);
        }
        Ok(())
    }

    pub(super) fn blocking(self, channels: u32, erlangs: f64) -> f64 {
        let last = self.by_channels(erlangs).take(channels as usize).last();
        last.map_or(1.0, |(_, blocking)| blocking)
    }

    /// Blocking on 1, 2, 3... channels, by a recurrence whose terms stay within 0 to 1.
    fn by_channels(self, erlangs: f64) -> impl Iterator<Item = (u32, f64)> {
        (1..=MAX_CHANNELS).scan(1.0, move |lost: &mut f64, channels| {
            let count = f64::from(channels);
            *lost = erlangs * *lost / (count + erlangs * *lost);
            let blocking = match self {
                Self::B => *lost,
                Self::C if erlangs >= count => 1.0,
                Self::C => count * *lost / (count - erlangs + erlangs * *lost),
            };
            Some((channels, blocking))
        })
    }
}

fn check_load(erlangs: f64) -> Result<(), Error> {
    limits::within("the load in erlangs", erlangs, 0.0..=MAX_ERLANGS)
}
