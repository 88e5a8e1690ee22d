//! A log that has been read and sorted, and its playing.

use std::ops::{ControlFlow, Range};

use jiff::Timestamp;
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use serde::Serialize;

use super::{
    ChannelLabel, Clock, HOUR_SECONDS, OfferedPage, PageText, StoredPage, TraceError, TraceSummary,
    error::MAX_YEARS, poisson_gap, spool::SortedPages,
};
use crate::{
    air::page::{Baud, Request},
    engine::schedule::Time,
};

const MAX_SECONDS: f64 = MAX_YEARS * 365.25 * 86_400.0;
/// More than an hour of usual pages at 2400 baud.
const ENOUGH_PAGES: u64 = 20_000;
/// With fewer pages damaged or lost than this share, the figures are as good as the search.
const WEAK_SHARE: f64 = 0.01;

/// When the pages of a trace arrive.
#[derive(Debug, Clone, Copy)]
pub(super) enum Pace {
    /// At their own times. The channel was watched from `first` to `last`.
    Recorded {
        first: Time,
        last: Time,
    },
    Poisson {
        per_hour: f64,
    },
}

/// A log's pages, sorted and ready to be played at any load. A clone shares their files.
#[derive(Clone)]
pub(crate) struct Trace {
    /// What was found in the log that the pages are from.
    pub(crate) summary: TraceSummary,
    pub(crate) clock: Clock,
    pub(super) pages: SortedPages,
    pub(super) pace: Pace,
    /// The channels that its pages may be on, each with its index.
    pub(super) channels: Vec<(u16, ChannelLabel)>,
}

/// How a trace is played.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Playing {
    /// Multiplies the load, by dividing the times of arrival.
    pub(crate) scale: f64,
    pub(crate) seed: u64,
    /// How many times the pages are played, one after the other.
    pub(crate) rounds: u64,
    /// Without texts, pages have only their lengths. That is much quicker.
    pub(crate) with_texts: bool,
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
            pages.push(ShownPage {
                at: offer.at.seconds(),
                time: self.clock.timestamp(offer.at),
                page: offer.request(),
            });
            match pages.len() < count {
                true => ControlFlow::Continue(()),
                false => ControlFlow::Break(()),
            }
        })?;
        Ok(pages)
    }

    pub(crate) fn page_count(&self) -> u64 {
        self.pages.totals.pages
    }

    pub(crate) fn pages(&self) -> impl Iterator<Item = Result<StoredPage, TraceError>> {
        (self.pages.iter()).map(|page| page.map_err(TraceError::Spool))
    }

    pub(crate) fn mean_words(&self) -> f64 {
        self.pages.totals.words.iter().sum::<u64>() as f64 / self.page_count() as f64
    }

    /// The codewords at each baud. Pages that name none count at the `usual` one.
    pub(crate) fn words_by_baud(&self, usual: Baud) -> [f64; Baud::ALL.len()] {
        let [mut named @ .., unnamed] = self.pages.totals.words;
        named[usual.index()] += unnamed;
        named.map(|words| words as f64)
    }

    /// If the receiver missed enough to make the load look lighter than it was: what it missed.
    pub(crate) fn weakness(&self) -> Option<String> {
        let (pages, damaged) = (self.page_count(), self.pages.totals.damaged);
        let lost = (self.summary.skipped).lost_pages(self.summary.has_flex);
        let read = self.summary.pages_read();
        if damaged as f64 >= WEAK_SHARE * pages as f64 {
            Some(format!("{damaged} of {pages} pages were damaged"))
        } else {
            let is_weak = lost as f64 >= WEAK_SHARE * read as f64;
            is_weak.then(|| format!("{lost} of {} pages could not be read", read + lost))
        }
    }

    /// The time for which the channel was watched, if the pages arrive at their own times.
    pub(crate) fn period(&self) -> Option<Range<Time>> {
        match self.pace {
            Pace::Recorded { first, last } => Some(first..last),
            Pace::Poisson { .. } => None,
        }
    }

    /// How long one round of its pages lasts, at its own load.
    pub(crate) fn seconds(&self) -> f64 {
        match self.pace {
            Pace::Recorded { first, last } => last.since(first).as_secs_f64(),
            Pace::Poisson { per_hour } => self.page_count() as f64 * HOUR_SECONDS / per_hour,
        }
    }

    pub(crate) fn per_hour(&self) -> Option<f64> {
        match self.pace {
            Pace::Poisson { per_hour } => Some(per_hour),
            Pace::Recorded { first, last } => {
                (last > first).then(|| self.page_count() as f64 * HOUR_SECONDS / self.seconds())
            }
        }
    }

    /// The mean load, if it is the log's own.
    pub(crate) fn recorded_per_hour(&self) -> Option<f64> {
        self.period().and(self.per_hour())
    }

    /// How many rounds at `scale` last an hour, or have pages enough to show a backlog.
    pub(crate) fn rounds_in_an_hour(&self, scale: f64) -> u64 {
        match self.seconds() {
            0.0 => 1,
            seconds => ((HOUR_SECONDS * scale / seconds).ceil() as u64)
                .clamp(1, ENOUGH_PAGES.div_ceil(self.page_count())),
        }
    }

    /// The least scale at which it can be played.
    pub(crate) fn min_scale(&self) -> f64 {
        let last = self.period().map(|period| period.end.seconds());
        last.unwrap_or(self.seconds()) / MAX_SECONDS
    }

    pub(crate) fn unix_start(&self) -> Time {
        let start = self.clock.timestamp(Time::ZERO);
        Time::from_nanos(start.map_or(0, Timestamp::as_nanosecond))
    }

    /// Gives `take` each page once, with its text, in order of arrival at `scale` times the load.
    pub(crate) fn play<B>(
        &self,
        scale: f64,
        seed: u64,
        take: impl FnMut(OfferedPage) -> ControlFlow<B>,
    ) -> Result<ControlFlow<B>, TraceError> {
        let playing = Playing {
            scale,
            seed,
            rounds: 1,
            with_texts: true,
        };
        self.play_as(playing, take)
    }

    pub(crate) fn play_as<B>(
        &self,
        playing: Playing,
        mut take: impl FnMut(OfferedPage) -> ControlFlow<B>,
    ) -> Result<ControlFlow<B>, TraceError> {
        if playing.scale < self.min_scale() {
            return Err(TraceError::TooLong);
        }
        let mut rng = ChaCha8Rng::seed_from_u64(playing.seed);
        let mut seconds = 0.0;
        for round in 0..playing.rounds {
            let before = round as f64 * self.seconds();
            for page in self.pages() {
                let page = page?;
                seconds = match self.pace {
                    Pace::Recorded { .. } => f64::max(seconds, before + page.at.seconds()),
                    Pace::Poisson { per_hour } => seconds + poisson_gap(per_hour, &mut rng),
                };
                let body = match playing.with_texts {
                    true => PageText::Recorded(
                        (self.pages.request(&page).map_err(TraceError::Spool)?).into(),
                    ),
                    false => PageText::Filler {
                        kind: page.kind,
                        characters: 0,
                    },
                };
                let flow = take(OfferedPage {
                    at: Time::from_seconds(seconds / playing.scale),
                    address: page.address,
                    priority: page.priority,
                    baud: page.baud(),
                    message_words: page.message_words,
                    body,
                    life: page.life,
                });
                if flow.is_break() {
                    return Ok(flow);
                }
            }
        }
        Ok(ControlFlow::Continue(()))
    }
}
