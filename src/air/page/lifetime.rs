//! When, how often and for how long a page is offered to the air.

use std::{ops::RangeInclusive, time::Duration};

use jiff::Timestamp;

use super::{PageError, Request};
use crate::support::range::within;

const DAY_SECONDS: f64 = 86_400.0;
const TTL_SECONDS: RangeInclusive<f64> = 0.001..=366.0 * DAY_SECONDS;
const SPACING_SECONDS: RangeInclusive<f64> = 0.0..=DAY_SECONDS;
const DEFAULT_SPACING_SECONDS: f64 = 30.0;
const MAX_REPEATS: u32 = 100;
const MAX_KEY_BYTES: usize = 200;

/// A page's hold, time limit, repeats and resend key.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct Lifetime {
    /// The longest wait, counted from arrival or from `not_before`, whichever is later.
    pub(crate) ttl: Option<Duration>,
    pub(crate) not_before: Option<Timestamp>,
    /// Airings after the first.
    pub(crate) repeats: u32,
    /// The time from the end of one airing until the next joins the queue.
    pub(crate) spacing: Duration,
    /// A sender's second page with this key is answered with the first one's id.
    pub(crate) key: Option<String>,
}

impl Lifetime {
    pub(crate) fn ttl_of(seconds: f64) -> Result<Duration, String> {
        within("ttl_seconds", seconds, TTL_SECONDS).map(Duration::from_secs_f64)
    }

    pub(super) fn of(request: &Request) -> Result<Self, PageError> {
        let repeats = request.repeats.unwrap_or(0);
        within("repeats", repeats, 0..=MAX_REPEATS).map_err(PageError::Invalid)?;
        let key = request.key.clone();
        if key
            .as_ref()
            .is_some_and(|key| !(1..=MAX_KEY_BYTES).contains(&key.len()))
        {
            let message = format!("key must be from 1 to {MAX_KEY_BYTES} bytes long");
            return Err(PageError::Invalid(message));
        }
        let ttl = request.ttl_seconds.map(Self::ttl_of).transpose();
        let spacing = request.repeat_seconds.unwrap_or(DEFAULT_SPACING_SECONDS);
        let spacing = within("repeat_seconds", spacing, SPACING_SECONDS);
        Ok(Self {
            ttl: ttl.map_err(PageError::Invalid)?,
            not_before: request.not_before,
            repeats,
            spacing: Duration::from_secs_f64(spacing.map_err(PageError::Invalid)?),
            key,
        })
    }
}
