//! A trace's times as people write them: in reports, and in `--since` and `--until`.

use jiff::{
    SignedDuration, Timestamp,
    civil::{self, Date},
    tz::{Offset, TimeZone},
};
use serde_json::Value;

use super::{Basis, DAY, SECOND, TimeReader, yearless::YEAR};
use crate::{engine::schedule::Time, lab::traces::TraceOptions};

/// Turns a trace's times into days and times of day, and back.
#[derive(Debug, Clone)]
pub(crate) struct Clock {
    basis: Basis,
    /// The trace's time zero, in nanoseconds from the start of the basis.
    zero: i64,
    /// `None` if neither the log nor the user gives one. Times then stay as they are written.
    zone: Option<TimeZone>,
}

/// A day, counted from the start of the clock's basis, and a time on it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct LocalTime {
    pub(crate) day: i64,
    pub(crate) second: u32,
}

impl LocalTime {
    pub(crate) fn hours_and_minutes(self) -> String {
        format!("{:02}:{:02}", self.second / 3600, self.second / 60 % 60)
    }

    pub(crate) fn with_seconds(self) -> String {
        format!("{}:{:02}", self.hours_and_minutes(), self.second % 60)
    }
}

impl Clock {
    pub(in crate::lab::traces) fn new(basis: Basis, zero: i64, zone: Option<TimeZone>) -> Self {
        let zone = zone.filter(|_| matches!(basis, Basis::Epoch | Basis::NewYear));
        Self { basis, zero, zone }
    }

    /// Counts from the start of a run.
    pub(crate) fn elapsed() -> Self {
        Self::new(Basis::Start, 0, None)
    }

    pub(crate) fn starting(start: Timestamp, zone: Option<TimeZone>) -> Self {
        let zero = Time::from_nanos(start.as_nanosecond()).nanos() as i64;
        Self::new(Basis::Epoch, zero, zone.or(Some(TimeZone::UTC)))
    }

    /// The same clock, for a trace whose time zero is `at`.
    pub(crate) fn from(&self, at: Time) -> Self {
        Self::new(self.basis, self.nanos(at), self.zone.clone())
    }

    pub(crate) fn is_elapsed(&self) -> bool {
        self.basis == Basis::Start
    }

    fn nanos(&self, at: Time) -> i64 {
        self.zero.saturating_add(at.nanos() as i64)
    }

    pub(crate) fn timestamp(&self, at: Time) -> Option<Timestamp> {
        let timestamp = Timestamp::from_nanosecond(self.nanos(at).into());
        timestamp.ok().filter(|_| self.basis == Basis::Epoch)
    }

    fn offset(&self, at: Time) -> Offset {
        let moment = Timestamp::from_second(self.nanos(at).div_euclid(SECOND)).unwrap_or_default();
        (self.zone.as_ref()).map_or(Offset::UTC, |zone| zone.to_offset(moment))
    }

    fn local_nanos(&self, at: Time) -> i64 {
        let offset = i64::from(self.offset(at).seconds());
        self.nanos(at).saturating_add(offset * SECOND)
    }

    pub(crate) fn local(&self, at: Time) -> LocalTime {
        let nanos = self.local_nanos(at);
        LocalTime {
            day: nanos.div_euclid(DAY),
            second: (nanos.rem_euclid(DAY) / SECOND) as u32,
        }
    }

    fn date(&self, day: i64) -> Option<Date> {
        let (first, day) = match self.basis {
            Basis::Epoch => (civil::date(1970, 1, 1), day),
            Basis::NewYear => (civil::date(2000, 1, 1), day.rem_euclid(YEAR / DAY)),
            Basis::Start | Basis::FirstMidnight => return None,
        };
        first.checked_add(SignedDuration::from_hours(24 * day)).ok()
    }

    /// `Mon 2 Mar 2026`, or as much of that as the log gives.
    pub(crate) fn day_name(&self, day: i64) -> String {
        match (self.date(day), self.basis) {
            (Some(date), Basis::Epoch) => date.strftime("%a %-d %b %Y").to_string(),
            (Some(date), _) => date.strftime("%-d %b").to_string(),
            (None, _) => format!("day {}", day + 1),
        }
    }

    /// `2 Mar`, for an axis.
    pub(crate) fn short_day_name(&self, day: i64) -> String {
        let short = |date: Date| date.strftime("%-d %b").to_string();
        self.date(day).map_or_else(|| self.day_name(day), short)
    }

    /// `09:04 to 10:04 on Mon 2 Mar 2026`. A short period has its seconds too, and one in which the
    /// clocks change has its offsets.
    pub(crate) fn period(&self, from: Time, to: Time) -> String {
        let (first, last) = (self.local(from), self.local(to));
        let is_short = to.since(from).as_secs() < 1800;
        let [start, end] = [from, to].map(|at| {
            let time = match is_short {
                true => self.local(at).with_seconds(),
                false => self.local(at).hours_and_minutes(),
            };
            match self.offset(from) == self.offset(to) {
                true => time,
                false => format!("{time} (UTC{})", self.offset(at)),
            }
        });
        let [first_day, last_day] = [first, last].map(|time| self.day_name(time.day));
        match (first.day == last.day, self.basis) {
            _ if from == to => format!("all at {}", self.moment(from)),
            (true, Basis::Start) if first.day == 0 => format!("{start} to {end} from the start"),
            (true, _) => format!("{start} to {end} on {first_day}"),
            (false, _) => format!("{start} on {first_day} to {end} on {last_day}"),
        }
    }

    /// `Mon 2 Mar 2026 09:04:12.5`, to the millisecond.
    pub(crate) fn moment(&self, at: Time) -> String {
        let at = at + std::time::Duration::from_micros(500);
        let (local, time) = (self.local(at), self.time_of_day(at, 3));
        match (self.basis, local.day) {
            (Basis::Start, 0) => time,
            (_, day) => format!("{} {time}", self.day_name(day)),
        }
    }

    fn time_of_day(&self, at: Time, decimals: usize) -> String {
        let fraction = format!(".{:09}", self.local_nanos(at).rem_euclid(SECOND));
        let fraction = fraction[..=decimals]
            .trim_end_matches('0')
            .trim_end_matches('.');
        self.local(at).with_seconds() + fraction
    }

    /// A sentence that says what the times are.
    pub(crate) fn explanation(&self) -> String {
        match (&self.zone, self.basis) {
            (Some(zone), _) => {
                let offset = zone.to_offset(Timestamp::UNIX_EPOCH);
                let name = zone
                    .iana_name()
                    .map_or_else(|| format!("UTC{offset}"), str::to_owned);
                format!("Times are in {name}.")
            }
            (None, Basis::Start) => "Times count from its start, as it has no clock.".into(),
            (None, _) => "Times are as the log writes them.".into(),
        }
    }

    /// `at`, exactly, in a form that [`Self::parse`] reads.
    pub(crate) fn exact(&self, at: Time) -> Value {
        let (local, time) = (self.local(at), self.time_of_day(at, 9));
        match (self.timestamp(at), self.basis) {
            (Some(timestamp), _) => timestamp.to_string().into(),
            (None, Basis::Start) => (self.nanos(at) as f64 / 1e9).into(),
            (None, _) => format!("{} {time}", self.short_day_name(local.day)).into(),
        }
    }

    /// The time that `text` means, in a trace that lasts from `first` to `last`.
    pub(in crate::lab::traces) fn parse(
        &self,
        text: &str,
        first: Time,
        last: Time,
    ) -> Result<Time, &'static str> {
        let usage = match self.basis {
            Basis::Epoch => "write a date and a time, as in 2026-01-30T14:00",
            Basis::NewYear => "the log has no years, so write a time such as \"30 Jan 14:00\"",
            Basis::FirstMidnight => "the log has no dates, so write a time such as \"day 2 14:00\"",
            Basis::Start => "the log has no clock, so write seconds from its start",
        };
        let numbered = text
            .strip_prefix("day ")
            .and_then(|rest| rest.split_once(' '));
        let (day, text) = match numbered.filter(|_| self.date(0).is_none()) {
            Some((day, time)) => (Some(day.parse::<i16>().map_err(|_| usage)?), time),
            None => (None, text),
        };
        let options = TraceOptions {
            time_zone: self.zone.clone(),
            ..TraceOptions::default()
        };
        let read = |text: &str| {
            let mut reader = TimeReader::new(&options);
            let stamp = reader.read(text, None).or_else(|| {
                // A date with no year is read only with a time.
                let midnight = reader.read(&format!("{text} 0:00"), None);
                midnight.filter(|stamp| stamp.basis == Basis::NewYear)
            });
            let stamp = stamp.filter(|stamp| stamp.is_certain()).ok_or(usage)?;
            Ok::<_, &str>((stamp, stamp.readings[0].ok_or(usage)?))
        };
        let (stamp, nanos) = read(text)?;
        let [first_day, last_day] = [first, last].map(|at| self.local(at).day);
        let nanos = match (stamp.basis, self.basis) {
            (Basis::Start, Basis::Start) | (Basis::Epoch, Basis::Epoch) => nanos,
            (Basis::FirstMidnight, _) if day.is_none() && first_day != last_day => {
                return Err(usage);
            }
            (Basis::FirstMidnight, _) => {
                self.on_day(day.map_or(first_day, |day| i64::from(day) - 1), nanos)
            }
            (Basis::NewYear, Basis::NewYear) => {
                // Of the years that the log passes, take the one that is nearest to its middle.
                let middle = self.nanos(first).midpoint(self.nanos(last));
                let nanos = nanos + (middle - nanos + YEAR / 2).div_euclid(YEAR) * YEAR;
                stamp
                    .offset
                    .map_or_else(|| self.on_day(0, nanos), |_| nanos)
            }
            _ => return Err(usage),
        };
        Ok(Time::from_nanos(i128::from(nanos) - i128::from(self.zero)))
    }

    /// The moment at which the local clock is `nanos` past that day's midnight.
    fn on_day(&self, day: i64, nanos: i64) -> i64 {
        let local = day.saturating_mul(DAY).saturating_add(nanos);
        let zoned = self.zone.as_ref().and_then(|zone| {
            let shown = Offset::UTC.to_datetime(Timestamp::from_nanosecond(local.into()).ok()?);
            Some(zone.to_timestamp(shown).ok()?.as_nanosecond() as i64)
        });
        zoned.unwrap_or(local)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_clock_reads_back_the_times_that_it_writes() {
        let ahead = Some(TimeZone::fixed(Offset::constant(2)));
        let (first, last) = (Time::ZERO, Time::from_seconds(9e5));
        for clock in [
            Clock::elapsed(),
            Clock::new(Basis::FirstMidnight, 23 * 3600 * SECOND, None),
            Clock::new(Basis::NewYear, 364 * DAY, None),
            Clock::new(Basis::NewYear, 70 * DAY, ahead.clone()),
            Clock::new(Basis::Epoch, 20_000 * DAY, ahead),
        ] {
            for at in [0.0, 32_652.125, 400_000.000_001].map(Time::from_seconds) {
                let text = clock.exact(at).to_string().replace('"', "");
                assert_eq!(clock.parse(&text, first, last), Ok(at), "{text}");
            }
            assert!(clock.parse("09:00", first, last).is_err());
            let nine = clock.parse("23:30", first, first).unwrap();
            assert_eq!(clock.local(nine).with_seconds(), "23:30:00");
        }
    }
}
