//! Finds the times in whatever stands before a page: host names, process ids, levels and labels.
//!
//! A time of day is unmistakable, so the search starts from that. Its date and its zone are
//! then sought right beside it.

use jiff::civil::Date;

use super::names;

/// What may stand between a date and its time.
const JOINTS: [char; 9] = [' ', '\t', '_', '-', ',', ':', '|', '[', ']'];
const WEEKDAYS: [&str; 7] = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"];

/// A time, spelled for [`super::TimeReader`].
struct Found<'a> {
    text: String,
    /// It could be something else, so it counts only if there is no other.
    is_weak: bool,
    rest: &'a str,
}

/// From left to right.
pub(in crate::traces) fn times_in(prefix: &str) -> Vec<String> {
    let prefix = prefix.to_ascii_lowercase();
    let (mut strong, mut weak) = (Vec::new(), Vec::new());
    let (mut unclaimed, mut from) = (prefix.as_str(), 0);
    while let Some(skipped) = unclaimed[from..].find(|c: char| c.is_ascii_digit()) {
        let (before, rest) = unclaimed.split_at(from + skipped);
        match clock_at(before, rest).or_else(|| number_at(before, rest)) {
            Some(found) => {
                (unclaimed, from) = (found.rest, 0);
                if found.is_weak {
                    &mut weak
                } else {
                    &mut strong
                }
                .push(found.text);
            }
            None => from = before.len() + digits(rest).0.len(),
        }
    }
    if strong.is_empty() { weak } else { strong }
}

fn digits(text: &str) -> (&str, &str) {
    text.split_at(text.bytes().take_while(u8::is_ascii_digit).count())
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
    let text = text.strip_prefix(' ').unwrap_or(text);
    text.split_at(
        text.find(|c: char| !c.is_alphanumeric())
            .unwrap_or(text.len()),
    )
}

/// A time of day at the start of `text`, with its date and zone.
fn clock_at<'a>(before: &str, text: &'a str) -> Option<Found<'a>> {
    let (hour, rest) = digits(text);
    let mark = rest.chars().next().filter(|c| ":-.".contains(*c))?;
    let is_joined = before.ends_with(|c: char| c == '.' || (c.is_alphabetic() && c != 't'));
    if hour.len() > 2 || hour.parse::<u8>().ok()? > 23 || is_joined {
        return None;
    }
    let (minute, rest) = pair_after(rest, mark)?;
    let (second, rest) = pair_after(rest, mark).unwrap_or(("", rest));
    let (fraction, rest) = if second.is_empty() {
        ("", rest)
    } else {
        fraction(rest)
    };
    let mut date = date_before(before);
    // File names have no colons, as in `2026-03-02_09-00-00`.
    if mark != ':' && (second.is_empty() || date.as_ref().is_none_or(|date| date.len() < 10)) {
        return None;
    }
    let (zone, mut rest) = zone_at(rest);
    let (year, after_year) = next_word(rest);
    match &mut date {
        Some(date) if is_its_year(before, date, year) => {
            date.extend([" ", year]);
            rest = after_year;
        }
        Some(_) => {}
        None => {
            let after = rest.trim_start_matches([' ', ',']);
            let after_date = after.trim_start_matches(is_in_date);
            let figures = &after[..after.len() - after_date.len()];
            if is_whole_date(figures) {
                (date, rest) = (Some(figures.to_owned()), after_date);
            } else {
                date = distant_date(before);
            }
        }
    }
    let is_weak = second.is_empty() && date.is_none();
    let (date, second) = (
        date.unwrap_or_default(),
        if second.is_empty() { "00" } else { second },
    );
    let text = [&date, " ", hour, ":", minute, ":", second, fraction, zone].concat();
    Some(Found {
        text,
        is_weak,
        rest,
    })
}

/// `pm`, `z`, `+0100` or `cet`, as far as they start `text`.
fn zone_at(text: &str) -> (&str, &str) {
    let mut rest = text;
    if let ("am" | "pm", after) = next_word(rest) {
        rest = after;
    }
    let (word, after) = next_word(rest);
    if (word == "z" && !rest.starts_with(' ')) || names::zone_hours(word).is_some() {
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

/// As in `mon mar  2 09:00:00 2026`. The weekday must agree, since a process id may stand there too.
fn is_its_year(before: &str, date: &str, year: &str) -> bool {
    let weekday = || {
        let (month, day) = date.split_once(' ')?;
        let date = Date::new(year.parse().ok()?, names::month(month)?, day.parse().ok()?).ok()?;
        Some(WEEKDAYS[date.weekday().to_monday_zero_offset() as usize])
    };
    let is_named = |weekday| {
        words_backwards(before)
            .nth(2)
            .is_some_and(|w| w.starts_with(weekday))
    };
    year.len() == 4 && year.starts_with("20") && weekday().is_some_and(is_named)
}

fn words_backwards(text: &str) -> impl Iterator<Item = &str> {
    let words = text.rsplit(|c: char| !c.is_alphanumeric());
    words.filter(|word| !word.is_empty())
}

fn is_in_date(character: char) -> bool {
    character.is_ascii_digit() || "-/.".contains(character)
}

fn part_lengths(figures: &str) -> [usize; 4] {
    let mut parts = figures.split(['-', '/', '.']);
    [(); 4].map(|()| parts.next().map_or(0, str::len))
}

fn is_whole_date(figures: &str) -> bool {
    matches!(
        part_lengths(figures),
        [4, 1 | 2, 1 | 2, 0] | [1 | 2, 1 | 2, 2 | 4, 0]
    )
}

/// The date with which `text` ends.
fn date_before(text: &str) -> Option<String> {
    let text = text.trim_end_matches(JOINTS);
    let is_after_digit = |text: &&str| text.ends_with(|c: char| c.is_ascii_digit());
    let text = text
        .strip_suffix('t')
        .filter(is_after_digit)
        .unwrap_or(text);
    let lead = text.trim_end_matches(is_in_date);
    let figures = text[lead.len()..].trim_start_matches(['-', '/', '.']);
    let is_compact =
        figures.len() == 8 && figures.starts_with("20") && digits(figures).1.is_empty();
    if is_whole_date(figures) || is_compact || part_lengths(figures) == [2, 2, 0, 0] {
        return Some(figures.to_owned());
    }
    let mut words = words_backwards(text);
    let [last, second, third] =
        [(); 3].map(|()| match words.next().map(|word| (word, digits(word))) {
            Some((_, (day, "st" | "nd" | "rd" | "th"))) => day,
            word => word.map_or("", |(word, _)| word),
        });
    let is_number =
        |word: &str, lengths: &[usize]| lengths.contains(&word.len()) && digits(word).1.is_empty();
    let is_day = |word| is_number(word, &[1, 2]);
    let is_month = |word| names::month(word).is_some();
    // Only a hyphen or a slash tells `02-mar-26` from a process id before `mar 02`.
    let is_hyphenated = text
        .trim_end_matches(|c: char| c.is_ascii_digit())
        .ends_with(['-', '/']);
    let has_year = is_number(last, &[4]) && last.starts_with("20");
    if (has_year && is_day(second) && is_month(third))
        || (has_year && is_day(third) && is_month(second))
        || (is_hyphenated && is_day(last) && is_number(third, &[1, 2, 4]) && is_month(second))
    {
        Some([third, second, last].join(" "))
    } else if is_day(last) && is_month(second) {
        Some([second, last].join(" "))
    } else if is_day(second) && is_month(last) {
        Some([last, second].join(" "))
    } else {
        glog_date(last)
    }
}

/// A date that other words part from its time. Only a year in full tells it from a version.
fn distant_date(text: &str) -> Option<String> {
    let mut figures = text.rsplit(|c| !is_in_date(c));
    let date = figures.find(|figures| is_whole_date(figures) && part_lengths(figures).contains(&4));
    date.map(str::to_owned)
}

/// glog's level, month and day: `i0302`.
fn glog_date(word: &str) -> Option<String> {
    let figures = word
        .strip_prefix(['i', 'w', 'e'])
        .filter(|rest| rest.len() == 4)?;
    let number: i16 = digits(figures).0.parse().ok()?;
    let date = Date::new(2000, (number / 100) as i8, (number % 100) as i8).ok()?;
    Some(date.strftime("%b %d").to_string())
}

/// Unix time, `20260302t090000`, or the seconds since the machine started: `[  612.345678]`.
fn number_at<'a>(before: &str, text: &'a str) -> Option<Found<'a>> {
    let (number, after) = digits(text);
    let time = after.strip_prefix(['t', '_', '-', ' ']).map(digits);
    let time = time.filter(|(time, _)| number.len() == 8 && time.len() == 6);
    let (fraction, rest) = fraction(time.map_or(after, |(_, rest)| rest));
    let is_compact = number.starts_with("20") && (time.is_some() || number.len() == 14);
    let is_unix = [10, 13, 16, 19].contains(&number.len()) && number.starts_with(['1', '2']);
    let is_uptime = fraction.len() == 7 && rest.starts_with(']');
    let rest = if is_compact { zone_at(rest).1 } else { rest };
    let is_alone =
        !before.ends_with(char::is_alphanumeric) && !rest.starts_with(char::is_alphanumeric);
    (is_alone && (is_compact || is_unix || is_uptime)).then(|| Found {
        text: text[..text.len() - rest.len()].to_owned(),
        is_weak: !is_compact && !is_unix,
        rest,
    })
}
