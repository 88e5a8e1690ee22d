//! Finds the date that belongs to a time of day in a prefix. All text is in lower case.

use jiff::civil::Date;

use super::{digits, names, parts::Parts};

/// What may stand between a date and its time.
const JOINTS: [char; 11] = [
    ' ', '\u{202f}', '\u{2009}', '\t', '_', '-', ',', ':', '|', '[', ']',
];
const WEEKDAYS: [&str; 7] = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"];

/// As in `mon mar  2 09:00:00 2026`. The weekday must agree, since a process id may stand there too.
pub(super) fn is_its_year(before: &str, date: &str, year: &str) -> bool {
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

pub(super) fn words_backwards(text: &str) -> impl Iterator<Item = &str> {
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
pub(super) fn date_before(text: &str) -> Option<String> {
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
    // `17 mar 26`, but not a count before `mar 02`: no decoder's log is from 2002.
    let has_short_year = || {
        let lead = || {
            let to_month = text.strip_suffix(last)?.trim_end_matches([' ', '.', ',']);
            let to_day = to_month.strip_suffix(second)?.strip_suffix(' ')?;
            to_day.trim_end_matches('.').strip_suffix(third)
        };
        // A host's name or address may end in figures too.
        let is_apart = |lead: &str| !lead.ends_with(['.', '-', '_', '/']);
        is_number(last, &[2])
            && last >= "10"
            && third.parse().is_ok_and(|day: u8| (1..=31).contains(&day))
            && lead().is_some_and(is_apart)
    };
    if (has_year && is_day(second) && is_month(third))
        || (is_day(third) && is_month(second) && (has_year || has_short_year()))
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

/// The date that starts `text`, and the rest.
pub(super) fn date_after(text: &str) -> Option<(String, &str)> {
    let text = text.trim_start_matches([' ', ',']);
    let rest = text.trim_start_matches(is_in_date);
    let figures = &text[..text.len() - rest.len()];
    if is_whole_date(figures) {
        return Some((figures.to_owned(), rest));
    }
    let text = text.trim_start_matches([' ', '[', ']', '|']);
    let (words, rest) = text.split_at(text.find([':', ']', '|']).unwrap_or(text.len()));
    let is_of_date = |word: &str| {
        !digits(word).0.is_empty()
            || ["on", "date"].contains(&word)
            || names::month(word).is_some()
            || WEEKDAYS.iter().any(|day| word.starts_with(day))
    };
    let is_date = words_backwards(words).last().is_some_and(is_of_date) && is_date(words);
    is_date.then(|| (words.to_owned(), rest))
}

/// A date in `text` that other words part from the time, or that is spelled in words of its own.
pub(super) fn distant_date(text: &str) -> Option<String> {
    let mut figures = text.rsplit(|c| !is_in_date(c));
    if let Some(date) = figures.find(|figures| is_no_version(figures)) {
        return Some(date.to_owned());
    }
    let field = text.rsplit(':').next().unwrap_or(text);
    if is_date(field) {
        return Some(field.to_owned());
    }
    // As in `17 march at`.
    let words = field.trim_end_matches(|c: char| !c.is_alphanumeric());
    let named = date_before(words.trim_end_matches(char::is_alphabetic));
    let named = named.filter(|date| date.contains(' '));
    named.or_else(|| east_asian_date(field))
}

/// `1.2.10` is a version, and `01.02.10` a date.
fn is_no_version(figures: &str) -> bool {
    let lengths = part_lengths(figures);
    let is_plain = || lengths == [2, 2, 2, 0] || !figures.contains('.');
    is_whole_date(figures) && (lengths.contains(&4) || (is_plain() && is_date(figures)))
}

/// Whether all the figures in `text` make one date. Any three small numbers would not do.
pub(in crate::lab::traces) fn is_date(text: &str) -> bool {
    let mut figures = text.split(|c: char| !c.is_ascii_digit());
    let is_marked = figures
        .any(|year| [4, 8].contains(&year.len()) && ("1970".."2200").contains(&year))
        || text.split_whitespace().any(is_whole_date)
        || (text.split(|c: char| !c.is_alphabetic())).any(|word| names::month(word).is_some());
    is_marked && Parts::split(text).is_some_and(|parts| parts.is_whole_date())
}

/// `3月 17`, as syslog's month comes out in Chinese, Japanese and Korean.
fn east_asian_date(text: &str) -> Option<String> {
    let (month, day) = text.rsplit_once(['月', '월'])?;
    let month = month.rsplit(|c: char| !c.is_ascii_digit()).next()?;
    let day = digits(day.trim_start()).0;
    let date = Date::new(2000, month.parse().ok()?, day.parse().ok()?).ok()?;
    Some(date.strftime("%b %d").to_string())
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
