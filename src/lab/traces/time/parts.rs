//! A written time, taken apart.

use jiff::{
    civil::{self, Date},
    tz::Offset,
};

use super::names;
use crate::lab::traces::DateOrder;

/// A written time, taken apart. Weekdays and unknown words are passed over.
#[derive(Default)]
pub(super) struct Parts<'a> {
    /// The date's figures.
    date: Vec<&'a str>,
    named_month: Option<i8>,
    /// As in `30.01.26`, which nobody writes month first.
    dotted: bool,
    pub(super) time: Option<civil::Time>,
    pub(super) offset: Option<Offset>,
    /// The offset of a name such as `cest`, which several zones may share.
    pub(super) named_offset: Option<Offset>,
}

impl<'a> Parts<'a> {
    /// `text` is in lower case.
    pub(super) fn split(text: &'a str) -> Option<Self> {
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
        let (mut afternoon, after) = match names::half_day_after(after) {
            Some((afternoon, rest)) => (Some(afternoon), rest),
            None => (names::half_day_before(before).map(|half| half.0), after),
        };
        parts.add_date(before);
        for word in after.split_whitespace() {
            match word.trim_start_matches("utc").trim_start_matches("gmt") {
                "am" | "a.m." => afternoon = Some(false),
                "pm" | "p.m." => afternoon = Some(true),
                "" | "z" => parts.offset = Some(Offset::UTC),
                word if word.starts_with(['+', '-']) => parts.offset = Some(offset(word)?),
                word => match names::zone_hours(word) {
                    Some(hours) => parts.named_offset = Offset::from_hours(hours).ok(),
                    None => parts.add_date(word),
                },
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
        // The last, since a weekday may be spelled like a month.
        let month = text
            .rsplit(|c: char| !c.is_alphabetic())
            .find_map(names::month);
        self.named_month = self.named_month.or(month);
    }

    pub(super) fn has_date(&self) -> bool {
        !self.date.is_empty()
    }

    /// Whether some order makes a date with a year of it.
    pub(super) fn is_whole_date(&self) -> bool {
        let mut orders = DateOrder::ALL.into_iter();
        orders.any(|order| self.date(None, order).is_some())
    }

    /// Whether some order makes `day` of it.
    pub(super) fn may_be_on(&self, day: Date) -> bool {
        DateOrder::ALL.into_iter().any(|order| {
            self.date(None, order) == Some(day)
                || self.month_and_day(None, order) == Some((day.month(), day.day()))
        })
    }

    /// Whether it reads the same in any order.
    pub(super) fn shows_order(&self) -> bool {
        let starts_with_year = self.date.first().is_some_and(|first| first.len() >= 4);
        self.named_month.is_some() || self.dotted || starts_with_year
    }

    /// The month and day of a date that has a time but no year.
    pub(super) fn month_and_day(
        &self,
        stated: Option<DateOrder>,
        supposed: DateOrder,
    ) -> Option<(i8, i8)> {
        self.time?;
        match (&self.date[..], self.named_month) {
            (&[day], Some(month)) => Some((month, day.parse().ok()?)),
            (&[a, b], None) => {
                let (a, b) = (a.parse().ok()?, b.parse().ok()?);
                let is_day_first = self.order(stated, supposed) == DateOrder::Dmy;
                Some(if is_day_first { (b, a) } else { (a, b) })
            }
            _ => None,
        }
    }

    /// The order that was stated, that the date's form shows, or else that is `supposed`.
    fn order(&self, stated: Option<DateOrder>, supposed: DateOrder) -> DateOrder {
        let shown = self.dotted.then_some(DateOrder::Dmy);
        stated.or(shown).unwrap_or(supposed)
    }

    pub(super) fn date(&self, stated: Option<DateOrder>, supposed: DateOrder) -> Option<Date> {
        let named;
        let [year, month, day] = match (&self.date[..], self.named_month) {
            (&[a, b], Some(month)) => {
                named = month.to_string();
                let (year, day) = if a.len() == 4 { (a, b) } else { (b, a) };
                [year, &named, day]
            }
            (&[all], None) if all.len() == 8 => [&all[..4], &all[4..6], &all[6..]],
            (&[year, month, day], None) if year.len() == 4 => [year, month, day],
            (&[a, b, c], None) => match self.order(stated, supposed) {
                DateOrder::Dmy => [c, b, a],
                DateOrder::Mdy => [c, a, b],
                DateOrder::Ymd => [a, b, c],
            },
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
