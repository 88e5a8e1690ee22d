//! The sliding 60 minutes with the most airtime, and how the load lies over the days.

use std::{ops::Range, time::Duration};

use serde::Serialize;

use crate::{
    air::protocol::Speed,
    engine::schedule::Time,
    lab::traces::{HOUR_SECONDS, LocalTime, Trace, TraceError},
};

const HOUR: Duration = Duration::from_secs(3600);
const QUARTER_SECONDS: u32 = 900;
const QUARTERS: usize = 96;
/// A heat map of more days could not be read.
const MAX_DAYS: i64 = 31;
/// In a shorter log, most times of day come only once.
const MIN_SECONDS_FOR_A_MEAN_DAY: f64 = 36.0 * HOUR_SECONDS;

/// The earliest hour in which the pages that arrive need the most airtime. It starts with a page.
/// A trace of an hour or less is its own busy hour.
pub(super) fn find(
    trace: &Trace,
    watched: Range<Time>,
    usual: Speed,
) -> Result<Range<Time>, TraceError> {
    if watched.end <= watched.start + HOUR {
        return Ok(watched);
    }
    let mut ahead = trace.pages();
    let mut next = ahead.next().transpose()?;
    let (mut airtime, mut best) = (0, (0, watched.start));
    for first in trace.pages() {
        let first = first?;
        while let Some(page) = next.filter(|page| page.at < first.at + HOUR) {
            airtime += page.airtime(usual).as_nanos();
            next = ahead.next().transpose()?;
        }
        if airtime > best.0 {
            best = (airtime, first.at);
        }
        airtime -= first.airtime(usual).as_nanos();
    }
    Ok(best.1..best.1 + HOUR)
}

/// A page, and the seconds of codewords that would be waiting when it came.
#[derive(Debug, Clone, Copy)]
pub(super) struct Backlog {
    pub(super) at: Time,
    pub(super) seconds: f64,
}

/// The longest backlog of the pages outside `hour`, even with no preamble and no idle codeword.
pub(super) fn longest_backlog_outside(
    trace: &Trace,
    hour: &Range<Time>,
    usual: Speed,
) -> Result<Backlog, TraceError> {
    let mut free = None;
    let mut longest = Backlog {
        at: hour.start,
        seconds: 0.0,
    };
    for page in trace.pages() {
        let page = page?;
        if hour.contains(&page.at) {
            continue;
        }
        let start = page.at.max(free.unwrap_or(page.at));
        let seconds = start.since(page.at).as_secs_f64();
        if seconds > longest.seconds {
            longest = Backlog {
                at: page.at,
                seconds,
            };
        }
        free = Some(start + page.airtime(usual));
    }
    Ok(longest)
}

/// ITU-T E.500's time-consistent busy hour: the four quarter-hours in a row that have the most
/// airtime on the mean day.
#[derive(Debug, Clone, Serialize)]
pub(super) struct TimeConsistent {
    /// Times of day, as in `09:15`.
    pub(super) start: String,
    pub(super) end: String,
    /// The days that have pages. The others are taken to be missing from the log.
    pub(super) days: u32,
    /// Means over those days.
    pub(super) pages: f64,
    pub(super) airtime: f64,
}

/// The pages in each hour of the days around the busy hour.
#[derive(Debug, Clone)]
pub(super) struct DailyLoad {
    pub(super) first_day: i64,
    /// `None` for an hour in which the channel was not watched.
    pub(super) days: Vec<[Option<u64>; 24]>,
    /// The trace has more days than these.
    pub(super) is_cut: bool,
    pub(super) time_consistent: Option<TimeConsistent>,
}

impl DailyLoad {
    pub(super) fn of(
        trace: &Trace,
        watched: &Range<Time>,
        busy_hour: Time,
        usual: Speed,
    ) -> Result<Self, TraceError> {
        let end = watched.end - Duration::from_nanos(1);
        let [first, last, busy] = [watched.start, end, busy_hour].map(|at| trace.clock.local(at));
        let first_day = ((busy.day - MAX_DAYS / 2).min(last.day + 1 - MAX_DAYS)).max(first.day);
        let hour_of = |time: LocalTime| (time.day, time.second as usize / 3600);
        let hours = hour_of(first)..=hour_of(last);
        let row = |day| std::array::from_fn(|hour| hours.contains(&(day, hour)).then_some(0));
        let mut days: Vec<_> = (first_day..=last.day)
            .take(MAX_DAYS as usize)
            .map(row)
            .collect();

        let mut mean_day = MeanDay::new(first, last);
        for page in trace.pages() {
            let page = page?;
            let time = trace.clock.local(page.at);
            mean_day.add(time, page.airtime(usual));
            let (day, hour) = hour_of(time);
            let row = usize::try_from(day - first_day).ok();
            if let Some(row) = row.and_then(|row| days.get_mut(row)) {
                *row[hour].get_or_insert(0) += 1;
            }
        }
        let is_long = trace.seconds() >= MIN_SECONDS_FOR_A_MEAN_DAY && mean_day.days > 1;
        Ok(Self {
            first_day,
            is_cut: last.day - first.day >= MAX_DAYS,
            days,
            time_consistent: is_long.then(|| mean_day.busy_hour()),
        })
    }
}

/// Sums for each quarter-hour of the day.
struct MeanDay {
    watched: [LocalTime; 2],
    last_day: i64,
    days: u32,
    quarters: [Quarter; QUARTERS],
}

#[derive(Clone, Copy, Default)]
struct Quarter {
    /// The days on which it was watched, which leaves out parts of the first and the last.
    days: u32,
    pages: u64,
    airtime: f64,
}

impl MeanDay {
    fn new(first: LocalTime, last: LocalTime) -> Self {
        Self {
            watched: [first, last],
            last_day: i64::MIN,
            days: 0,
            quarters: [Quarter::default(); QUARTERS],
        }
    }

    fn add(&mut self, time: LocalTime, airtime: Duration) {
        let place = |time: LocalTime| (time.day, (time.second / QUARTER_SECONDS) as usize);
        if time.day > self.last_day {
            (self.last_day, self.days) = (time.day, self.days + 1);
            let [first, last] = self.watched.map(place);
            for (index, quarter) in self.quarters.iter_mut().enumerate() {
                quarter.days += u32::from((first..=last).contains(&(time.day, index)));
            }
        }
        let quarter = &mut self.quarters[place(time).1];
        quarter.pages += 1;
        quarter.airtime += airtime.as_secs_f64();
    }

    fn busy_hour(&self) -> TimeConsistent {
        let mean = |start: usize, of: fn(&Quarter) -> f64| {
            let hour = self.quarters.iter().cycle().skip(start).take(4);
            hour.map(|quarter| of(quarter) / f64::from(quarter.days.max(1)))
                .sum::<f64>()
        };
        let airtime = |start| mean(start, |quarter| quarter.airtime);
        let starts = (0..QUARTERS).rev();
        let start = starts
            .max_by(|&a, &b| airtime(a).total_cmp(&airtime(b)))
            .unwrap_or(0);
        let clock = |quarter: usize| {
            let second = (quarter % QUARTERS) as u32 * QUARTER_SECONDS;
            LocalTime { day: 0, second }.hours_and_minutes()
        };
        TimeConsistent {
            start: clock(start),
            end: clock(start + 4),
            days: self.days,
            pages: mean(start, |quarter| quarter.pages as f64),
            airtime: airtime(start),
        }
    }
}
