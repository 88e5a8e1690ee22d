//! Times as logs and spreadsheets spell them.

use jiff::{
    SignedDuration,
    civil::{self, Date},
    tz::{Offset, TimeZone},
};

use super::{DateOrder, NumberUnit, TraceOptions};

const SECOND: i64 = 1_000_000_000;
const HOUR: i64 = 3600 * SECOND;
const DAY: i64 = 24 * HOUR;
/// A number from here up is Unix time (from 1973), and not seconds from the start.
const LEAST_UNIX: f64 = 1e8;
/// 1 January 1970 as a spreadsheet's day number.
const UNIX_DAY: f64 = 25_569.0;
const MONTHS: [&str; 12] = [
    "jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec",
];

/// What a time counts from. The times of one log must agree in this.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Basis {
    Start,
    Epoch,
    FirstMidnight,
}

/// A time in nanoseconds, by each [`DateOrder`] that can read it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Stamp {
    pub(super) basis: Basis,
    pub(super) readings: [Option<i64>; 3],
}

impl Stamp {
    fn certain(basis: Basis, nanos: i64) -> Self {
        let readings = [Some(nanos); 3];
        Self { basis, readings }
    }

    pub(super) fn is_certain(&self) -> bool {
        self.readings.iter().all(|&other| other == self.readings[0])
    }
}

/// Reads the times of one log, in the order of its lines.
pub(super) struct TimeReader<'a> {
    options: &'a TraceOptions,
    zone: TimeZone,
    last_without_date: Option<i64>,
}

impl<'a> TimeReader<'a> {
    pub(super) fn new(options: &'a TraceOptions) -> Self {
        Self {
            options,
            zone: options.time_zone.clone().unwrap_or(TimeZone::UTC),
            last_without_date: None,
        }
    }

    pub(super) fn read(&mut self, text: &str) -> Option<Stamp> {
        let text = text.trim().to_ascii_lowercase();
        let text = expand_compact(&text).unwrap_or(text);
        if let Ok(number) = text.replace(',', ".").parse() {
            return self.number(number);
        }
        let parts = Parts::split(&text)?;
        if parts.date.is_empty() {
            let since_midnight = parts.time?.duration_since(civil::Time::midnight());
            return Some(self.without_date(since_midnight.as_nanos() as i64));
        }
        let zone = parts.offset.map(TimeZone::fixed);
        let zone = zone.as_ref().unwrap_or(&self.zone);
        let readings = DateOrder::ALL.map(|order| {
            let date = parts.date(self.options.date_order, order)?;
            unix_nanos(date.to_datetime(parts.time.unwrap_or_default()), zone)
        });
        let basis = Basis::Epoch;
        (readings != [None; 3]).then_some(Stamp { basis, readings })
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
        if (0.0..LEAST_UNIX).contains(&number) {
            return Some(Stamp::certain(Basis::Start, (number * 1e9).round() as i64));
        }
        // Seconds, milliseconds, microseconds or nanoseconds: only one gives a year before 2223.
        let is_likely = |seconds: &f64| (LEAST_UNIX..8e9).contains(seconds);
        let mut units = [1.0, 1e3, 1e6, 1e9].into_iter();
        let seconds = units.find_map(|unit| Some(number / unit).filter(is_likely))?;
        let nanos = (seconds * 1e6).round() as i64 * 1000;
        Some(Stamp::certain(Basis::Epoch, nanos))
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

/// A written time taken apart. Weekdays and the names of zones are passed over.
#[derive(Default)]
struct Parts<'a> {
    /// The date's figures.
    date: Vec<&'a str>,
    named_month: Option<i8>,
    /// As in `30.01.26`, which nobody writes month first.
    dotted: bool,
    time: Option<civil::Time>,
    offset: Option<Offset>,
}

impl<'a> Parts<'a> {
    fn split(text: &'a str) -> Option<Self> {
        let (before, time, after) = match text.find(':') {
            Some(colon) => {
                let before = text[..colon].trim_end_matches(|c: char| c.is_ascii_digit());
                let rest = &text[before.len()..];
                let after =
                    rest.trim_start_matches(|c: char| c.is_ascii_digit() || ":.,".contains(c));
                (before, Some(&rest[..rest.len() - after.len()]), after)
            }
            None => (text, None, ""),
        };
        let mut parts = Self::default();
        let mut afternoon = None;
        parts.add_date(before);
        for word in after.split_whitespace() {
            match word.trim_start_matches("utc").trim_start_matches("gmt") {
                "am" | "a.m." => afternoon = Some(false),
                "pm" | "p.m." => afternoon = Some(true),
                "" | "z" => parts.offset = Some(Offset::UTC),
                word if word.starts_with(['+', '-']) => parts.offset = Some(offset(word)?),
                word => parts.add_date(word),
            }
        }
        if let Some(time) = time {
            parts.time = Some(time_of_day(time, afternoon)?);
        }
        Some(parts)
    }

    fn add_date(&mut self, text: &'a str) {
        self.dotted |= text.contains('.');
        let figures = text.split(|c: char| !c.is_ascii_digit());
        self.date.extend(figures.filter(|part| !part.is_empty()));
        let month = (1..).zip(MONTHS).find(|(_, name)| text.contains(name));
        self.named_month = self.named_month.or(month.map(|(number, _)| number));
    }

    /// The date in the order that was stated, that its form shows, or else that is `supposed`.
    fn date(&self, stated: Option<DateOrder>, supposed: DateOrder) -> Option<Date> {
        let named;
        let [year, month, day] = match (&self.date[..], self.named_month) {
            (&[a, b], Some(month)) => {
                named = month.to_string();
                let (year, day) = if a.len() == 4 { (a, b) } else { (b, a) };
                [year, &named, day]
            }
            (&[all], None) if all.len() == 8 => [&all[..4], &all[4..6], &all[6..]],
            (&[year, month, day], None) if year.len() == 4 => [year, month, day],
            (&[a, b, c], None) => {
                let shown = self.dotted.then_some(DateOrder::Dmy);
                match stated.or(shown).unwrap_or(supposed) {
                    DateOrder::Dmy => [c, b, a],
                    DateOrder::Mdy => [c, a, b],
                    DateOrder::Ymd => [a, b, c],
                }
            }
            _ => return None,
        };
        let year = match (year.len(), year.parse().ok()?) {
            (2, year @ ..70) => 2000 + year,
            (2, year) => 1900 + year,
            (4, year) => year,
            _ => return None,
        };
        Date::new(year, month.parse().ok()?, day.parse().ok()?).ok()
    }
}

fn time_of_day(text: &str, afternoon: Option<bool>) -> Option<civil::Time> {
    let (hour, rest) = text.trim_end_matches([':', ',']).split_once(':')?;
    let hour = match (hour.parse::<u8>().ok()?, afternoon) {
        (hour @ 1..=12, Some(afternoon)) => hour % 12 + 12 * u8::from(afternoon),
        (hour, _) => hour,
    };
    format!("{hour:02}:{rest}").parse().ok()
}

/// `+01:00`, `-0500` or `+1`, perhaps with a zone's name in brackets after it.
fn offset(text: &str) -> Option<Offset> {
    let (sign, rest) = text.split_at(1);
    let digits = rest.split('[').next()?.replace(':', "");
    let number = i32::from(digits.parse::<u16>().ok()?);
    let minutes = match digits.len() {
        ..=2 => number * 60,
        _ => number / 100 * 60 + number % 100,
    };
    Offset::from_seconds(if sign == "-" { -60 } else { 60 } * minutes).ok()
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
            "20260130T140327Z",
            "20260130140327",
            "1769781807",
            "1769781807000",
            "1769781807,0",
        ] {
            let readings = TimeReader::new(&options).read(text).expect(text).readings;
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
            assert_eq!(TimeReader::new(&options).read(text), None, "{text}");
        }
    }

    #[test]
    fn times_without_a_date_cross_midnight_both_ways() {
        let options = TraceOptions::default();
        let mut time_reader = TimeReader::new(&options);
        let hours = ["08:00", "23:00", "1:00", "23:00", "02:00"]
            .map(|text| time_reader.read(text).unwrap().readings[0].unwrap() / HOUR);
        assert_eq!(hours, [8, 23, 25, 23, 26]);
    }
}
