//! Times as logs and spreadsheets spell them.

use jiff::{
    SignedDuration,
    civil::{self, Date},
    tz::{Offset, TimeZone},
};

use super::{DAY, HOUR, SECOND, SettledTimes, parts::Parts, plain_time, yearless::Years};
use crate::lab::traces::{DateOrder, NumberUnit, TraceError, TraceOptions};

/// A number from here up is Unix time (from 1973), and not seconds from the start.
const MIN_UNIX: f64 = 1e8;
/// 1 January 1970 as a spreadsheet's day number.
const UNIX_DAY: f64 = 25_569.0;

/// What a time counts from. The times of one log must agree in this.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(in crate::lab::traces) enum Basis {
    Start,
    Epoch,
    FirstMidnight,
    /// The start of the first line's year, which is not known.
    NewYear,
}

/// A time in nanoseconds, by each [`DateOrder`] that can read it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(in crate::lab::traces) struct Stamp {
    pub(in crate::lab::traces) basis: Basis,
    pub(in crate::lab::traces) readings: [Option<i64>; 3],
    pub(in crate::lab::traces) lacks_time_of_day: bool,
    /// The zone that the time itself gives.
    pub(in crate::lab::traces) offset: Option<Offset>,
}

impl Stamp {
    fn certain(basis: Basis, nanos: i64) -> Self {
        Self {
            basis,
            readings: [Some(nanos); 3],
            lacks_time_of_day: false,
            offset: None,
        }
    }

    pub(in crate::lab::traces) fn is_certain(&self) -> bool {
        self.readings.iter().all(|&other| other == self.readings[0])
    }
}

/// Reads the times of one log, in the order of its lines.
pub(in crate::lab::traces) struct TimeReader<'a> {
    options: &'a TraceOptions,
    zone: TimeZone,
    last_without_date: Option<i64>,
    /// The year's progress under each date order.
    years: [Years; 3],
}

impl<'a> TimeReader<'a> {
    pub(in crate::lab::traces) fn new(options: &'a TraceOptions) -> Self {
        Self {
            options,
            zone: options.time_zone.clone().unwrap_or(TimeZone::UTC),
            last_without_date: None,
            years: Default::default(),
        }
    }

    /// A time of day takes its date from `outer`, a second time in the line.
    pub(in crate::lab::traces) fn read(
        &mut self,
        text: &str,
        outer: Option<&str>,
    ) -> Option<Stamp> {
        if let Some(time) = plain_time(text) {
            return Some(Stamp::certain(Basis::Epoch, unix_nanos(time, &self.zone)?));
        }
        let text = in_usual_form(text);
        if !text.contains(':')
            && let Ok(number) = text.replace(',', ".").parse()
        {
            return self.number(number);
        }
        let parts = Parts::split(&text)?;
        if parts.has_date() {
            return self.with_date(&parts);
        }
        let time = since_midnight(parts.time?);
        let dated = outer.and_then(|outer| self.nearest_to(outer, time));
        Some(dated.unwrap_or_else(|| self.without_date(time)))
    }

    /// Fails if the gaps depend on a year that the log does not give.
    pub(in crate::lab::traces) fn check_year(
        &self,
        times: &SettledTimes,
    ) -> Result<(), TraceError> {
        let (years, span) = (&self.years[times.order as usize], &times.reading);
        match times.basis {
            Basis::NewYear if self.options.time_zone.is_some() => Err(TraceError::NoYear(
                "--time-zone needs one to know when the clocks change",
            )),
            Basis::NewYear if years.may_lack_leap_day(span.earliest, span.latest) => Err(
                TraceError::NoYear("they pass the end of February, which may have 28 days or 29"),
            ),
            _ => Ok(()),
        }
    }

    fn with_date(&mut self, parts: &Parts) -> Option<Stamp> {
        let named = parts
            .named_offset
            .filter(|_| self.options.time_zone.is_none());
        let offset = parts.offset.or(named);
        let zone = offset.map_or_else(|| self.zone.clone(), TimeZone::fixed);
        let (stated, time) = (self.options.date_order, parts.time.unwrap_or_default());
        let mut basis = Basis::Epoch;
        let mut read = |order: DateOrder| {
            let Some((month, day)) = parts.month_and_day(stated, order) else {
                return unix_nanos(parts.date(stated, order)?.to_datetime(time), &zone);
            };
            let (years, midnight) = self.years[order as usize].place(month, day)?;
            let Some(first_year) = self.options.year else {
                basis = Basis::NewYear;
                let ahead = offset.map_or(0, |offset| i64::from(offset.seconds()) * SECOND);
                return Some(midnight + since_midnight(time) - ahead);
            };
            let date = Date::new(first_year + years, month, day).ok()?;
            unix_nanos(date.to_datetime(time), &zone)
        };
        let readings = match parts.shows_order() {
            true => [read(DateOrder::ALL[0]); 3],
            false => DateOrder::ALL.map(read),
        };
        (readings != [None; 3]).then_some(Stamp {
            basis,
            readings,
            lacks_time_of_day: parts.time.is_none(),
            offset,
        })
    }

    /// The moment nearest to `outer` at which the clock shows `time`.
    fn nearest_to(&mut self, outer: &str, time: i64) -> Option<Stamp> {
        let written = Parts::split(&in_usual_form(outer)).and_then(|parts| parts.time);
        let mut stamp = self.read(outer, None)?;
        if !matches!(stamp.basis, Basis::Epoch | Basis::NewYear) {
            return None;
        }
        for nanos in stamp.readings.iter_mut().flatten() {
            let shown = written.map_or(nanos.rem_euclid(DAY), since_midnight);
            *nanos = nanos.saturating_add((time - shown + DAY / 2).rem_euclid(DAY) - DAY / 2);
        }
        Some(stamp)
    }

    fn number(&self, number: f64) -> Option<Stamp> {
        if self.options.numbers == Some(NumberUnit::Days) {
            let milliseconds = ((number - UNIX_DAY) * 86_400e3).round();
            let since = SignedDuration::try_from_secs_f64(milliseconds / 1e3).ok()?;
            let local = civil::date(1970, 1, 1)
                .at(0, 0, 0, 0)
                .checked_add(since)
                .ok()?;
            let nanos = unix_nanos(local, &self.zone)?;
            return Some(Stamp::certain(Basis::Epoch, nanos));
        }
        if (0.0..MIN_UNIX).contains(&number) {
            return Some(Stamp::certain(Basis::Start, (number * 1e9).round() as i64));
        }
        // Seconds, milliseconds, microseconds or nanoseconds: only one gives a year before 2223.
        let is_likely = |seconds: &f64| (MIN_UNIX..8e9).contains(seconds);
        let mut units = [1.0, 1e3, 1e6, 1e9].into_iter();
        let seconds = units.find_map(|unit| Some(number / unit).filter(is_likely))?;
        let nanos = (seconds * 1e6).round() as i64 * 1000;
        Some(Stamp {
            offset: Some(Offset::UTC),
            ..Stamp::certain(Basis::Epoch, nanos)
        })
    }

    /// Takes the day that puts it from 12 hours before the last time to 18 hours after.
    fn without_date(&mut self, since_midnight: i64) -> Stamp {
        let last = self.last_without_date.unwrap_or(since_midnight);
        let step = match since_midnight - last.rem_euclid(DAY) {
            step if step < -12 * HOUR => step + DAY,
            step if step > 18 * HOUR => step - DAY,
            step => step,
        };
        let nanos = last.saturating_add(step);
        self.last_without_date = Some(nanos);
        Stamp::certain(Basis::FirstMidnight, nanos)
    }
}

fn in_usual_form(text: &str) -> String {
    let text = text.trim().to_ascii_lowercase();
    expand_compact(&text).unwrap_or(text)
}

fn since_midnight(time: civil::Time) -> i64 {
    time.duration_since(civil::Time::midnight()).as_nanos() as i64
}

fn unix_nanos(local: civil::DateTime, zone: &TimeZone) -> Option<i64> {
    let nanos = zone.to_timestamp(local).ok()?.as_nanosecond();
    i64::try_from(nanos).ok().filter(|&nanos| nanos >= -DAY)
}

/// `20260130140327` or `20260130t140327z`, with the usual punctuation.
fn expand_compact(text: &str) -> Option<String> {
    let (date, time) = text.split_at_checked(8)?;
    let (time, rest) = time
        .trim_start_matches(['t', ' ', '_', '-'])
        .split_at_checked(6)?;
    let all_digits = date.bytes().chain(time.bytes()).all(|b| b.is_ascii_digit());
    let is_compact = all_digits && !rest.starts_with(|c: char| c.is_ascii_digit());
    is_compact.then(|| format!("{date} {}:{}:{}{rest}", &time[..2], &time[2..4], &time[4..]))
}

/// Whether two lines were written at once. A logger's clock may tick between them.
pub(in crate::lab::traces) fn is_same_moment(first: Option<&str>, second: Option<&str>) -> bool {
    let are_near = || {
        let options = TraceOptions::default();
        let mut reader = TimeReader::new(&options);
        let [first, second] = [first?, second?].map(|text| reader.read(text, None));
        let mut pairs = first?.readings.into_iter().zip(second?.readings);
        Some(pairs.any(|(a, b)| {
            a.zip(b)
                .is_some_and(|(a, b)| a.abs_diff(b) <= SECOND as u64)
        }))
    };
    first == second || are_near().unwrap_or(false)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_gives_the_same_time() {
        let options = TraceOptions::default();
        for text in [
            "2026-01-30T14:03:27Z",
            "2026-01-30T15:03:27.000+01:00",
            "2026-01-30 09:03:27 -0500",
            "2026/01/30 14:03:27,0 UTC",
            "30.01.2026 14:03:27",
            "30.1.26, 14:03:27",
            "1/30/2026 2:03:27 PM",
            "14:03:27 30-01-2026",
            "Fri, 30 Jan 2026 14:03:27 GMT",
            "Fri Jan 30 14:03:27 2026",
            "30-Jan-26 14:03:27",
            "Fri Jan 30 15:03:27 CET 2026",
            "ven. janv. 30 2026 14:03:27",
            "20260130T140327Z",
            "20260130140327",
            "1769781807",
            "1769781807000",
            "1769781807,0",
        ] {
            let readings = TimeReader::new(&options)
                .read(text, None)
                .expect(text)
                .readings;
            let right = |&nanos: &i64| nanos == 1_769_781_807 * SECOND;
            assert!(readings.iter().flatten().all(right), "{text}");
        }
        for text in [
            "",
            "noon",
            "-1",
            "nan",
            "1e99",
            "25:00",
            "30.02.2026",
            "é:é",
            "1:00 +é",
        ] {
            assert_eq!(TimeReader::new(&options).read(text, None), None, "{text}");
        }
    }

    #[test]
    fn times_without_a_date_cross_midnight_both_ways() {
        let options = TraceOptions::default();
        let mut time_reader = TimeReader::new(&options);
        let hours = ["08:00", "23:00", "1:00", "23:00", "02:00"]
            .map(|text| time_reader.read(text, None).unwrap().readings[0].unwrap() / HOUR);
        assert_eq!(hours, [8, 23, 25, 23, 26]);
    }
}
