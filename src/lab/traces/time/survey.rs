//! Settles how a log's times are meant, from all of them together.

use jiff::tz::{Offset, TimeZone};

use super::{Basis, Clock, DAY, HOUR, Stamp};
use crate::lab::traces::{DateOrder, TraceError, TraceFormat, TraceOptions};

/// Seconds that would be a day of the years 2009 to 2063, if they were a spreadsheet's day numbers.
const DAY_NUMBERS: std::ops::Range<i64> = 40_000_000_000_000..60_000_000_000_000;

/// The times of one basis, as one date order reads them.
#[derive(Debug, Clone, Copy, Default)]
pub(in crate::lab::traces) struct Reading {
    pub(in crate::lab::traces) count: u64,
    pub(in crate::lab::traces) earliest: i64,
    pub(in crate::lab::traces) latest: i64,
    previous: i64,
    longest_step: u64,
    /// Steps forwards less steps backwards, from line to line.
    direction: i64,
    /// A digest of every time's distance from the first, to tell if two readings give the same
    /// gaps.
    fingerprint: i64,
    first: i64,
    finer_than_minutes: bool,
    finer_than_seconds: bool,
}

impl Reading {
    fn add(&mut self, nanos: i64) {
        if self.count == 0 {
            (self.first, self.previous, self.earliest, self.latest) = (nanos, nanos, nanos, nanos);
        }
        self.count += 1;
        self.earliest = self.earliest.min(nanos);
        self.latest = self.latest.max(nanos);
        self.direction += nanos.cmp(&self.previous) as i64;
        self.longest_step = self.longest_step.max(nanos.abs_diff(self.previous));
        self.previous = nanos;
        let distance = nanos.wrapping_sub(self.first);
        self.fingerprint = self.fingerprint.wrapping_mul(31).wrapping_add(distance);
        self.finer_than_minutes |= nanos % 60_000_000_000 != 0;
        self.finer_than_seconds |= nanos % 1_000_000_000 != 0;
    }

    fn span(&self) -> i64 {
        self.latest.saturating_sub(self.earliest)
    }
}

/// How the times are to be taken.
#[derive(Debug, Clone, Copy)]
pub(in crate::lab::traces) struct SettledTimes {
    pub(in crate::lab::traces) basis: Basis,
    pub(in crate::lab::traces) order: DateOrder,
    pub(in crate::lab::traces) reading: Reading,
    /// The newest page comes first, so pages of the same time are in reverse too.
    pub(in crate::lab::traces) reversed: bool,
    offset: Option<Offset>,
}

impl SettledTimes {
    /// Times are shown in the user's zone, or else in the first that the log gives.
    pub(in crate::lab::traces) fn clock(&self, options: &TraceOptions) -> Clock {
        let zone = (options.time_zone.clone()).or(self.offset.map(TimeZone::fixed));
        Clock::new(self.basis, self.origin(), zone)
    }

    /// The time that becomes zero.
    pub(in crate::lab::traces) fn origin(&self) -> i64 {
        match self.basis {
            Basis::Start => 0,
            _ => self.reading.earliest,
        }
    }
}

#[derive(Debug, Default)]
pub(in crate::lab::traces) struct TimeSurvey {
    /// Indexed by basis, then by date order.
    readings: [[Reading; 3]; 4],
    first_uncertain: Option<(u64, String)>,
    pub(in crate::lab::traces) timed: u64,
    has_time_of_day: bool,
    first_offset: Option<Offset>,
}

impl TimeSurvey {
    pub(in crate::lab::traces) fn add(&mut self, line: u64, text: &str, stamp: &Stamp) {
        self.timed += 1;
        self.first_offset = self.first_offset.or(stamp.offset);
        self.has_time_of_day |= !stamp.lacks_time_of_day;
        let readings = &mut self.readings[stamp.basis as usize];
        for (reading, nanos) in readings.iter_mut().zip(stamp.readings) {
            nanos.into_iter().for_each(|nanos| reading.add(nanos));
        }
        if self.first_uncertain.is_none() && !stamp.is_certain() {
            self.first_uncertain = Some((line, text.to_owned()));
        }
    }

    pub(in crate::lab::traces) fn settle(
        &self,
        format: TraceFormat,
        options: &TraceOptions,
        notes: &mut Vec<String>,
    ) -> Result<SettledTimes, TraceError> {
        if !self.has_time_of_day && self.timed > 1 {
            return Err(TraceError::DatesOnly);
        }
        let most_read = |basis: &Basis| {
            self.readings[*basis as usize]
                .map(|r| r.count)
                .into_iter()
                .max()
        };
        let bases = [
            Basis::Start,
            Basis::FirstMidnight,
            Basis::NewYear,
            Basis::Epoch,
        ];
        let basis = bases
            .into_iter()
            .max_by_key(most_read)
            .unwrap_or(Basis::Epoch);
        let order = self.date_order(basis, format, options, notes)?;
        let reading = self.readings[basis as usize][order as usize];

        let like_days = [reading.earliest, reading.latest]
            .iter()
            .all(|t| DAY_NUMBERS.contains(t));
        let may_be_days =
            format.may_be_sheet() && basis == Basis::Start && options.numbers.is_none();
        if may_be_days && like_days && reading.finer_than_seconds {
            return Err(TraceError::NumberUnit);
        }
        if basis != Basis::Start && !reading.finer_than_minutes && reading.count > 10 {
            notes.push("The times have no seconds, so each minute's pages arrive at once.".into());
        }
        if basis == Basis::FirstMidnight {
            notes.push("The times have no dates, so no gap is taken to be over 18 hours.".into());
        }
        let newest_first = format == TraceFormat::PagerMon && reading.direction == 0;
        Ok(SettledTimes {
            basis,
            order,
            reading,
            reversed: reading.direction < 0 || newest_first,
            offset: self.first_offset,
        })
    }

    fn date_order(
        &self,
        basis: Basis,
        format: TraceFormat,
        options: &TraceOptions,
        notes: &mut Vec<String>,
    ) -> Result<DateOrder, TraceError> {
        let reading = |order: &DateOrder| &self.readings[basis as usize][*order as usize];
        let mut orders = DateOrder::ALL.to_vec();
        let most = orders.iter().map(|order| reading(order).count).max();
        orders.retain(|order| Some(reading(order).count) == most);
        // Taking the day for the year makes a year pass at each midnight.
        let shortest = orders.iter().map(|order| reading(order).span()).min();
        orders.retain(|order| reading(order).span() - shortest.unwrap_or(0) < 350 * DAY);

        // PDW logs day and night, so if one order makes a night of a gap, no month passed there.
        let is_unbroken = |order: &DateOrder| reading(order).longest_step < 12 * HOUR as u64;
        let is_likeliest = format == TraceFormat::Pdw
            && orders.iter().any(is_unbroken)
            && !orders.iter().all(is_unbroken);
        if is_likeliest {
            orders.retain(is_unbroken);
        }

        let chosen = orders[0];
        let agree = |on: fn(&Reading) -> i64| {
            let mut others = orders.iter().map(reading);
            others.all(|other| on(other) == on(reading(&chosen)))
        };
        let same_gaps = agree(|reading| reading.fingerprint);
        let Some((line, mut date)) = self.first_uncertain.clone() else {
            return Ok(chosen);
        };
        // Words beside a time are passed over, and may be someone's text.
        if options.redact {
            date = date.replace(char::is_alphabetic, "x");
        }
        if !same_gaps {
            let choices: Vec<_> = orders.iter().map(|order| order.name()).collect();
            let choices = choices.join(" or ");
            return Err(TraceError::DateOrder {
                line,
                date,
                choices,
            });
        }
        // PDW has a default order, which is the first.
        let is_usual = format == TraceFormat::Pdw && chosen == DateOrder::Dmy;
        if is_likeliest || !(is_usual || agree(|reading| reading.first)) {
            let effect = match is_likeliest {
                true => "alone leaves no gap of weeks at midnight",
                false => "makes no difference to the gaps",
            };
            notes.push(format!(
                "The order of day and month in {date:?} is not certain. It was read as {chosen}, \
                 which {effect}; --date-order settles it."
            ));
        }
        Ok(chosen)
    }
}
