//! A log that has been read and sorted, and its playing.

use std::ops::ControlFlow;

use jiff::Timestamp;
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use serde::Serialize;

use super::{
    HOUR_SECONDS, OfferedPage, TraceError, TraceSummary, error::MAX_YEARS, poisson_gap,
    spool::Spool,
};
use crate::{air::page::Request, engine::schedule::Time};

const MAX_SECONDS: f64 = MAX_YEARS * 365.25 * 86_400.0;

/// When the pages of a trace arrive.
#[derive(Debug, Clone, Copy)]
pub(super) enum Pace {
    Recorded { first: Time, last: Time },
    Poisson { per_hour: f64 },
}

/// A log's pages, sorted and ready to be played at any load.
pub(crate) struct Trace {
    pub(crate) summary: TraceSummary,
    pub(super) spool: Spool,
    pub(super) pace: Pace,
    pub(super) words: u64,
    /// The codewords at each baud, in the order of the bauds.
    pub(crate) words_by_baud: [u64; 3],
}

/// A page as it was understood.
#[derive(Debug, Serialize)]
pub(crate) struct ShownPage {
    /// Seconds from the start.
    pub(crate) at: f64,
    pub(crate) time: Option<Timestamp>,
    #[serde(flatten)]
    pub(crate) page: Request,
}

impl Trace {
    pub(crate) fn first_pages(
        &self,
        count: usize,
        seed: u64,
    ) -> Result<Vec<ShownPage>, TraceError> {
        let mut pages = Vec::new();
        let _ = self.play(1.0, seed, |offer| {
            let since = offer.at.since(Time::ZERO);
            pages.push(ShownPage {
                at: offer.at.seconds(),
                time: self
                    .summary
                    .start
                    .and_then(|start| start.checked_add(since).ok()),
                page: offer.request(),
            });
            match pages.len() < count {
                true => ControlFlow::Continue(()),
                false => ControlFlow::Break(()),
            }
        })?;
        Ok(pages)
    }

    pub(crate) fn mean_words(&self) -> f64 {
        self.words as f64 / self.summary.pages as f64
    }

    pub(crate) fn per_hour(&self) -> Option<f64> {
        match self.pace {
            Pace::Poisson { per_hour } => Some(per_hour),
            Pace::Recorded { first, last } => (last > first).then(|| {
                self.summary.pages as f64 * HOUR_SECONDS / last.since(first).as_secs_f64()
            }),
        }
    }

    /// The mean load, if it is the log's own.
    pub(crate) fn recorded_per_hour(&self) -> Option<f64> {
        let is_recorded = matches!(self.pace, Pace::Recorded { .. });
        self.per_hour().filter(|_| is_recorded)
    }

    /// The least scale at which it can be played.
    pub(crate) fn min_scale(&self) -> f64 {
        let seconds = match self.pace {
            Pace::Recorded { last, .. } => last.seconds(),
            Pace::Poisson { per_hour } => self.summary.pages as f64 * HOUR_SECONDS / per_hour,
        };
        seconds / MAX_SECONDS
    }

    pub(crate) fn unix_start(&self) -> Time {
        Time::from_nanos(self.summary.start.map_or(0, Timestamp::as_nanosecond))
    }

    /// Gives `take` each page in order of arrival, at `scale` times the load.
    pub(crate) fn play<B>(
        &self,
        scale: f64,
        seed: u64,
        mut take: impl FnMut(OfferedPage) -> ControlFlow<B>,
    ) -> Result<ControlFlow<B>, TraceError> {
        if scale < self.min_scale() {
            return Err(TraceError::TooLong);
        }
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let mut seconds = 0.0;
        Ok(self.spool.play(|mut offer| {
            seconds = match self.pace {
                Pace::Recorded { .. } => offer.at.seconds(),
                Pace::Poisson { per_hour } => seconds + poisson_gap(per_hour, &mut rng),
            };
            offer.at = Time::from_seconds(seconds / scale);
            take(offer)
        })?)
    }
}
