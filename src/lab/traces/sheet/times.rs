//! A row's time, from its cells of time and date.

use crate::{
    lab::traces::{NumberUnit, TraceError},
    support::text::table::Row,
};

const DAY_SECONDS: f64 = 86_400.0;
/// From here up a number is Unix time, which has its date.
const MIN_UNIX: f64 = 1e8;

pub(super) fn of(
    date: Option<&str>,
    time: Option<&str>,
    unit: Option<NumberUnit>,
) -> Option<String> {
    let joined = date
        .zip(time)
        .and_then(|(date, time)| join(date, time, unit));
    joined.or_else(|| time.or(date).map(str::to_owned))
}

/// `None` unless `time` is surely a time of day.
fn join(date: &str, time: &str, unit: Option<NumberUnit>) -> Option<String> {
    // A spreadsheet may save a date with its midnight.
    let date = date.split_once(':').map_or(date, |(date, _)| {
        date.trim_end_matches(|c: char| c.is_ascii_digit())
            .trim_end_matches([' ', 'T'])
    });
    if has_colons(time) {
        return Some(format!("{date} {time}"));
    }
    let seconds = match (unit, number(time)) {
        (Some(NumberUnit::Days), Some(days @ ..1.0)) => match number(date) {
            Some(day) => return Some((day + days).to_string()),
            None => days * DAY_SECONDS,
        },
        (Some(NumberUnit::Seconds), Some(seconds)) => seconds,
        (Some(_), Some(_)) => return None,
        _ => return Some(format!("{date} {}", with_colons(time)?)),
    };
    (0.0..DAY_SECONDS).contains(&seconds).then(|| {
        let all = ((seconds * 1e3).round() as u32).min(86_399_999);
        let (hour, minute, second) = (all / 3_600_000, all / 60_000 % 60, all / 1000 % 60);
        format!("{date} {hour}:{minute:02}:{second:02}.{:03}", all % 1000)
    })
}

fn number(text: &str) -> Option<f64> {
    text.replace(',', ".").parse().ok()
}

fn has_colons(time: &str) -> bool {
    let hour = time.split_once(':').map(|(hour, _)| hour);
    hour.is_some_and(|hour| hour.bytes().filter(u8::is_ascii_digit).count() <= 2)
}

/// `090000` or `09.00.00` as `09:00:00`.
fn with_colons(time: &str) -> Option<String> {
    let [hour, minute, second] = match time.split(['.', '-']).collect::<Vec<_>>()[..] {
        [hour, minute, second] => [hour, minute, second],
        [all] if all.len() == 6 => [all.get(..2)?, all.get(2..4)?, all.get(4..)?],
        _ => return None,
    };
    let is_under = |text: &str, limit| text.len() <= 2 && text.parse().is_ok_and(|n: u8| n < limit);
    (is_under(hour, 24) && is_under(minute, 60) && is_under(second, 60))
        .then(|| format!("{hour}:{minute}:{second}"))
}

/// Whether `time` may be a time of day, even as a part of a day or as `900`, `9.00` or `90000`.
fn may_be_time_of_day(time: &str) -> bool {
    let figures = time.replace('.', "");
    let padded = match figures.len() {
        3 | 4 => format!("{figures:0>4}00"),
        5 | 6 => format!("{figures:0>6}"),
        _ => String::new(),
    };
    with_colons(&padded).is_some() || number(time).is_some_and(|days| days > 0.0 && days < 1.0)
}

/// Watches for times that would be read without their dates.
#[derive(Default)]
pub(super) struct LostDates {
    /// The line and the date of the first number that could not be joined to its date.
    first_apart: Option<(u64, String)>,
    /// The dates would change the gaps.
    dates_matter: bool,
    has_time_of_day: bool,
    has_bare_number: bool,
    has_other_time: bool,
}

impl LostDates {
    pub(super) fn watch(
        &mut self,
        row: &Row,
        [date, time]: [Option<usize>; 2],
        unit: Option<NumberUnit>,
    ) {
        let Some(time) = row.value(time) else { return };
        let is_plain = has_colons(time);
        if is_plain || (!time.contains(':') && may_be_time_of_day(time)) {
            self.has_time_of_day = true;
            self.has_bare_number |= !is_plain;
        } else {
            self.has_other_time |= number(time) != Some(0.0);
        }
        let Some(date) = row.value(date).filter(|_| !is_plain) else {
            return;
        };
        let limit = if unit == Some(NumberUnit::Days) {
            1.0
        } else {
            MIN_UNIX
        };
        if join(date, time, unit).is_some() {
            self.dates_matter = true;
        } else if number(time).is_some_and(|number| (0.0..limit).contains(&number)) {
            let (_, first) = self
                .first_apart
                .get_or_insert_with(|| (row.line, date.to_owned()));
            self.dates_matter |= first != date;
        }
    }

    /// `unread` is a column of dates that was not read, and whether they differ.
    pub(super) fn check(&self, unread: Option<(&str, bool)>) -> Result<(), TraceError> {
        let are_times_of_day = self.has_time_of_day && !self.has_other_time;
        match (&self.first_apart, unread) {
            (Some((line, _)), _) if self.dates_matter || are_times_of_day => {
                Err(TraceError::NumberBesideDate(*line))
            }
            (_, Some((column, differ))) if are_times_of_day && (differ || self.has_bare_number) => {
                Err(TraceError::UnusedDate(column.to_owned()))
            }
            _ => Ok(()),
        }
    }
}
