//! Delay, utilisation and the measured signal over time, for the console's charts.

use std::collections::BTreeMap;

use jiff::{SignedDuration, Timestamp};
use serde::Serialize;

use super::{Reader, StoreError};

/// What aired in one step of time.
#[derive(Debug, Clone, Serialize)]
pub(crate) struct TrendPoint {
    /// The start of the step.
    time: Timestamp,
    /// The delay by priority, for the priorities at which a page aired.
    delay: BTreeMap<String, TrendDelay>,
    /// The utilisation of the packets that began in the step.
    utilisation: Option<f64>,
    /// By channel, for those whose receiver read a page.
    measured: BTreeMap<String, TrendSignal>,
}

/// The means of what a receiver measured in one step.
#[derive(Debug, Clone, Copy, Serialize)]
struct TrendSignal {
    level_db: Option<f64>,
    ebn0_db: Option<f64>,
    frequency_error_hz: Option<f64>,
    deviation_hz: Option<f64>,
    baud_error_ppm: Option<f64>,
}

/// The delays of the pages in one step, in seconds.
#[derive(Debug, Clone, Copy, Serialize)]
struct TrendDelay {
    count: u32,
    mean: f64,
    max: f64,
}

impl Reader {
    /// `count` steps, of which the last holds `now`. They start on whole multiples of their length,
    /// so that a past step keeps its figures from one call to the next.
    pub(crate) fn trend(
        &self,
        now: Timestamp,
        step_seconds: u32,
        count: u32,
    ) -> Result<Vec<TrendPoint>, StoreError> {
        let step = i64::from(step_seconds) * 1_000_000;
        let start = (now.as_microsecond() / step + 1 - i64::from(count)) * step;
        let mut points: Vec<_> = (0..i64::from(count))
            .map(|index| TrendPoint {
                time: Timestamp::UNIX_EPOCH + SignedDuration::from_micros(start + index * step),
                delay: BTreeMap::new(),
                utilisation: None,
                measured: BTreeMap::new(),
            })
            .collect();
        let mut delays = self.connection.prepare_cached(
            "SELECT (aired_at - ?1) / ?2, priority, count(*), avg(delay) / 1e6, max(delay) / 1e6
             FROM pages WHERE ended_at >= ?1 AND aired_at >= ?1 GROUP BY 1, 2",
        )?;
        let mut rows = delays.query([start, step])?;
        while let Some(row) = rows.next()? {
            if let Some(point) = points.get_mut(row.get::<_, i64>(0)? as usize) {
                let (count, mean, max) = (row.get(2)?, row.get(3)?, row.get(4)?);
                point
                    .delay
                    .insert(row.get(1)?, TrendDelay { count, mean, max });
            }
        }
        let mut signals = self.connection.prepare_cached(
            "SELECT (aired_at - ?1) / ?2, channel, avg(measured ->> 'level_db'), avg(measured ->> 'ebn0_db'),
                    avg(measured ->> 'frequency_error_hz'), avg(measured ->> 'deviation_hz'),
                    avg(measured ->> 'baud_error_ppm')
             FROM pages WHERE ended_at >= ?1 AND aired_at >= ?1 AND measured NOT NULL GROUP BY 1, 2",
        )?;
        let mut rows = signals.query([start, step])?;
        while let Some(row) = rows.next()? {
            if let Some(point) = points.get_mut(row.get::<_, i64>(0)? as usize) {
                let signal = TrendSignal {
                    level_db: row.get(2)?,
                    ebn0_db: row.get(3)?,
                    frequency_error_hz: row.get(4)?,
                    deviation_hz: row.get(5)?,
                    baud_error_ppm: row.get(6)?,
                };
                point.measured.insert(row.get(1)?, signal);
            }
        }
        // A batch has 16 codewords beside its sync word, and a FLEX frame 88 for every 1600 bit/s.
        let mut packets = self.connection.prepare_cached(
            "SELECT (aired_at - ?1) / ?2, total(words) / total(batches * iif(baud % 1600 = 0, baud / 1600 * 88, 16))
             FROM packets WHERE aired_at >= ?1 GROUP BY 1",
        )?;
        let mut rows = packets.query([start, step])?;
        while let Some(row) = rows.next()? {
            if let Some(point) = points.get_mut(row.get::<_, i64>(0)? as usize) {
                point.utilisation = row.get(1)?;
            }
        }
        Ok(points)
    }
}
