//! What the models accept, and why they refuse the rest.

use std::ops::RangeInclusive;

pub(super) const MAX_CHANNELS: u32 = 1_000_000;
pub(super) const MAX_ERLANGS: f64 = 1e9;
pub(super) const SECONDS: RangeInclusive<f64> = 0.001..=86_400.0;

/// Why a model gave no answer.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An input is outside its range, or is not a number.
    #[error("{what} must be from {} to {}, not {}", brief(*.least), brief(*.most), brief(*.given))]
    #[non_exhaustive]
    OutOfRange {
        /// The input's name.
        what: &'static str,
        /// Its value.
        given: f64,
        /// The least allowed.
        least: f64,
        /// The most allowed.
        most: f64,
    },
    /// Erlang C has no steady state.
    #[error("the queue grows without end unless there are more channels than erlangs")]
    Unstable,
    /// No value within the limits meets the grade of service.
    #[error("no {0} within the limits meets that grade of service")]
    Unreachable(&'static str),
    /// The Markov chain would take too much time and memory.
    #[error(
        "the model has {states} {kind}, and the limit is {limit}: use fewer channels or shorter queues"
    )]
    #[non_exhaustive]
    TooLarge {
        /// Which states were counted.
        kind: &'static str,
        /// How many there are.
        states: u64,
        /// The most allowed.
        limit: u64,
    },
    /// The solver ran out of memory or precision.
    #[error("the Markov chain could not be solved: {0}")]
    Unsolved(String),
}

fn brief(value: f64) -> String {
    if value == 0.0 || (1e-6..1e12).contains(&value.abs()) {
        value.to_string()
    } else {
        format!("{value:e}")
    }
}

pub(super) fn within(
    what: &'static str,
    given: impl Into<f64>,
    range: RangeInclusive<f64>,
) -> Result<(), Error> {
    let given = given.into();
    if range.contains(&given) {
        return Ok(());
    }
    let (least, most) = range.into_inner();
    Err(Error::OutOfRange {
        what,
        given,
        least,
        most,
    })
}

pub(super) fn channels(given: u32) -> Result<(), Error> {
    within("the number of channels", given, 1.0..=MAX_CHANNELS.into())
}

pub(super) fn hold(given: f64) -> Result<(), Error> {
    within("the hold time in seconds", given, SECONDS)
}

pub(super) fn queue(given: u32) -> Result<(), Error> {
    within("a queue's length", given, 0.0..=10_000.0)
}

pub(super) fn grade(given: f64) -> Result<(), Error> {
    within("the grade of service (0.02 is 2%)", given, 1e-12..=0.999)
}
