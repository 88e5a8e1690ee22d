//! Finds the times in whatever stands before a page: host names, process ids, levels and labels.
//!
//! A time of day is unmistakable, so the search starts from that. Its date and its zone are
//! then sought right beside it.

use std::net::Ipv6Addr;

use jiff::{Timestamp, tz::Offset};

use super::{dates, digits, names, parts::Parts, plain_time};

/// What stands before a span of time that is written like a time of day.
const SPAN_LABELS: [&str; 10] = [
    "up", "uptime", "day", "days", "elapsed", "took", "duration", "runtime", "after", "for",
];
/// The characters of an IPv6 address, and a colon on each side.
const MAX_ADDRESS: usize = 41;

/// How a time in a prefix is written, which says how far to trust it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Form {
    Dated,
    TimeOfDay,
    /// Unix time in whole units, which an id looks just like.
    Number,
    /// It could be something else, so it counts only if there is no other.
    Weak,
}

/// A time, spelled for [`super::TimeReader`].
struct Found<'a> {
    text: String,
    form: Form,
    before: &'a str,
    rest: &'a str,
}

impl Found<'_> {
    /// Whether this number is an id, given the time that stands further out.
    fn is_id_after(&self, outer: &Self) -> bool {
        let label = self.before.trim_end_matches([' ', '=', '#']);
        if label.ends_with(char::is_alphabetic) {
            return true;
        }
        match outer.form {
            Form::Number => label.ends_with(['[', '(']) && outer.text[..5] != self.text[..5],
            _ => self.is_near(&outer.text) != Some(true),
        }
    }

    /// Within a day, since the zone of the `written` time is not known.
    fn is_near(&self, written: &str) -> Option<bool> {
        let time = Timestamp::from_second(self.text.get(..10)?.parse().ok()?).ok()?;
        let (day, parts) = (Offset::UTC.to_datetime(time).date(), Parts::split(written)?);
        let days = [day.yesterday().ok()?, day, day.tomorrow().ok()?];
        Some(days.into_iter().any(|day| parts.may_be_on(day)))
    }
}

/// The times in `prefix`, from left to right.
pub(in crate::lab::traces) fn times_in(prefix: &str) -> Vec<String> {
    if let Some(time) = prefix
        .strip_suffix(": ")
        .filter(|time| plain_time(time).is_some())
    {
        return vec![time.to_owned()];
    }
    let prefix = prefix.to_ascii_lowercase();
    let (mut strong, mut weak) = (Vec::<Found>::new(), Vec::new());
    let (mut unclaimed, mut from) = (prefix.as_str(), 0);
    while let Some(skipped) = unclaimed[from..].find(|c: char| c.is_ascii_digit()) {
        let (before, rest) = unclaimed.split_at(from + skipped);
        let Some(found) = clock_at(before, rest).or_else(|| number_at(before, rest)) else {
            from = before.len() + digits(rest).0.len();
            continue;
        };
        (unclaimed, from) = (found.rest, 0);
        match (found.form, strong.last()) {
            (Form::Weak, _) => weak.push(found),
            (Form::Number, Some(outer)) if found.is_id_after(outer) => {}
            // Only a logger's number, which starts the line, may lend its date.
            (Form::TimeOfDay, Some(outer))
                if outer.form == Form::Number && !outer.before.is_empty() =>
            {
                strong.pop();
                strong.push(found);
            }
            _ => strong.push(found),
        }
    }
    let times = if strong.is_empty() { weak } else { strong };
    times.into_iter().map(|found| found.text).collect()
}

/// Two digits after `mark`, and the rest.
fn pair_after(text: &str, mark: char) -> Option<(&str, &str)> {
    Some(digits(text.strip_prefix(mark)?)).filter(|(pair, _)| pair.len() == 2)
}

/// A decimal fraction with its mark, if one starts `text`.
fn fraction(text: &str) -> (&str, &str) {
    let length = text
        .strip_prefix(['.', ','])
        .map(|rest| digits(rest).0.len());
    text.split_at(length.filter(|n| (1..=9).contains(n)).map_or(0, |n| n + 1))
}

fn next_word(text: &str) -> (&str, &str) {
    let text = text.trim_start();
    text.split_at(
        text.find(|c: char| !c.is_alphanumeric())
            .unwrap_or(text.len()),
    )
}

/// A time of day at the start of `text`, with its date and zone.
fn clock_at<'a>(before: &'a str, text: &'a str) -> Option<Found<'a>> {
    let (hour, rest) = digits(text);
    let mark = rest.chars().next().filter(|c| ":-.".contains(*c))?;
    let (afternoon, before) = match names::half_day_before(before) {
        Some((afternoon, before)) => (Some(afternoon), before),
        None => (None, before),
    };
    let is_joined = afternoon.is_none()
        && before.ends_with(|c: char| c == '.' || (c.is_alphabetic() && !"t日일".contains(c)));
    if hour.len() > 2 || hour.parse::<u8>().ok()? > 23 || is_joined || is_in_address(before, text) {
        return None;
    }
    let (minute, rest) = pair_after(rest, mark)?;
    let (second, rest) = pair_after(rest, mark).unwrap_or(("", rest));
    let (fraction, rest) = if second.is_empty() {
        ("", rest)
    } else {
        fraction(rest)
    };
    let mut date = dates::date_before(before);
    // File names have no colons, as in `2026-03-02_09-00-00`.
    if mark != ':' && (second.is_empty() || date.as_ref().is_none_or(|date| date.len() < 10)) {
        return None;
    }
    let (afternoon, rest) = match names::half_day_after(rest) {
        Some((afternoon, rest)) => (Some(afternoon), rest),
        None => (afternoon, rest),
    };
    let half = afternoon.map_or("", |afternoon| if afternoon { " pm " } else { " am " });
    let (zone, mut rest) = zone_at(rest);
    let (year, after_year) = next_word(rest);
    match &mut date {
        Some(date) if dates::is_its_year(before, date, year) => {
            date.extend([" ", year]);
            rest = after_year;
        }
        Some(_) => {}
        None => match dates::date_after(rest) {
            Some((own, after)) => (date, rest) = (Some(own), after),
            None => date = dates::distant_date(before),
        },
    }
    let form = match date {
        Some(_) => Form::Dated,
        None if second.is_empty() || is_span(before) => Form::Weak,
        None => Form::TimeOfDay,
    };
    let (date, second) = (
        date.unwrap_or_default(),
        if second.is_empty() { "00" } else { second },
    );
    let text = [
        &date, " ", hour, ":", minute, ":", second, fraction, half, zone,
    ]
    .concat();
    Some(Found {
        text,
        form,
        before,
        rest,
    })
}

/// Whether the figures that start `text` are part of a MAC or IPv6 address.
fn is_in_address(before: &str, text: &str) -> bool {
    let is_part = |byte: &u8| byte.is_ascii_alphanumeric() || *byte == b':';
    let back = before.bytes().rev().take(MAX_ADDRESS).take_while(is_part);
    let on = text.bytes().take(MAX_ADDRESS).take_while(is_part);
    let (lead, tail) = (&before[before.len() - back.count()..], &text[..on.count()]);
    let colons = |text: &str| text.matches(':').count();
    if colons(lead) + colons(tail.trim_end_matches(':')) < 3 {
        return false;
    }
    let word = [lead, tail].concat();
    let is_byte = |group: &&str| group.len() == 2 && u8::from_str_radix(group, 16).is_ok();
    word.split(':').filter(is_byte).count() >= 6
        || word.trim_matches(':').parse::<Ipv6Addr>().is_ok()
}

/// As in `up 0:00:05`, `(0:00:05)` and `+00:00:05`.
fn is_span(before: &str) -> bool {
    let label = dates::words_backwards(before).next();
    before.ends_with(['+', '(']) || label.is_some_and(|label| SPAN_LABELS.contains(&label))
}

/// `z`, `+0100` or `cet`, as far as they start `text`.
fn zone_at(text: &str) -> (&str, &str) {
    let mut rest = text;
    let (word, after) = next_word(rest);
    if (word == "z" && !rest.starts_with(char::is_whitespace)) || names::zone_hours(word).is_some()
    {
        rest = after;
    }
    let spaced = rest.strip_prefix(' ');
    if let Some(signed) = spaced.unwrap_or(rest).strip_prefix(['+', '-']) {
        let (figures, after) = digits(signed);
        let (minutes, after) = match figures.len() {
            4 => (&figures[2..], after),
            2 => pair_after(after, ':').unwrap_or((spaced.map_or("00", |_| ""), after)),
            _ => ("", after),
        };
        if ["00", "30", "45"].contains(&minutes) && &figures[..2] <= "14" {
            rest = after;
        }
    }
    text.split_at(text.len() - rest.len())
}

/// Unix time, `20260302t090000`, or the seconds since the machine started: `[  612.345678]`.
fn number_at<'a>(before: &'a str, text: &'a str) -> Option<Found<'a>> {
    let (number, after) = digits(text);
    let time = after.strip_prefix(['t', '_', '-', ' ']).map(digits);
    let time = time.filter(|(time, _)| number.len() == 8 && time.len() == 6);
    let (fraction, rest) = fraction(time.map_or(after, |(_, rest)| rest));
    let is_compact = number.starts_with("20") && (time.is_some() || number.len() == 14);
    let is_unix = [10, 13, 16, 19].contains(&number.len()) && number.starts_with(['1', '2']);
    let is_uptime = fraction.len() == 7 && rest.starts_with(']');
    let rest = if is_compact { zone_at(rest).1 } else { rest };
    // As in `rx-1612345678`.
    let is_in_name = |name: &str| name.ends_with(char::is_alphanumeric);
    let is_unix = is_unix && !before.strip_suffix(['-', '_']).is_some_and(is_in_name);
    let form = match (is_compact, is_unix) {
        (false, false) => Form::Weak,
        (false, true) if fraction.is_empty() => Form::Number,
        _ => Form::Dated,
    };
    let is_alone =
        !before.ends_with(char::is_alphanumeric) && !rest.starts_with(char::is_alphanumeric);
    (is_alone && (is_compact || is_unix || is_uptime)).then(|| Found {
        text: text[..text.len() - rest.len()].to_owned(),
        form,
        before,
        rest,
    })
}
