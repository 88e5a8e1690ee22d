//! The names of months, zones and the halves of the day, in lower case.

/// The months in English, German, French, Spanish, Italian, Dutch and the Nordic languages, where
/// they differ.
const MONTHS: [&str; 12] = [
    "january januari janvier enero gennaio jänner",
    "february februari février febrero febbraio",
    "march märz mrz mars marzo maart mrt marts",
    "april avril abril aprile",
    "mai mayo maggio mei maj",
    "june juni juin junio giugno",
    "july juli juillet julio luglio",
    "augustus augusti août agosto",
    "september septembre septiembre settembre",
    "october oktober octobre octubre ottobre",
    "november novembre noviembre",
    "december dezember décembre diciembre dicembre desember",
];

/// Zones that change their clocks, with the hours by which each is ahead of UTC.
const ZONES: [(&str, i8); 23] = [
    ("utc", 0),
    ("gmt", 0),
    ("bst", 1),
    ("wet", 0),
    ("west", 1),
    ("cet", 1),
    ("cest", 2),
    ("mez", 1),
    ("mesz", 2),
    ("eet", 2),
    ("eest", 3),
    ("aest", 10),
    ("aedt", 11),
    ("nzst", 12),
    ("nzdt", 13),
    ("est", -5),
    ("edt", -4),
    ("cst", -6),
    ("cdt", -5),
    ("mst", -7),
    ("mdt", -6),
    ("pst", -8),
    ("pdt", -7),
];

/// The month's number, from 1. A name may be cut to three letters or more.
pub(super) fn month(word: &str) -> Option<i8> {
    if word.len() < 3 || !word.starts_with(char::is_alphabetic) {
        return None;
    }
    let has = |names: &str| names.split(' ').any(|name| name.starts_with(word));
    (1..)
        .zip(MONTHS)
        .find_map(|(n, names)| has(names).then_some(n))
}

pub(super) fn zone_hours(word: &str) -> Option<i8> {
    let mut zones = ZONES.into_iter();
    zones.find_map(|(name, hours)| (name == word).then_some(hours))
}

/// Whether the `pm`, `a.m.` or `p. m.` that starts `text` means the afternoon, and the rest.
pub(super) fn half_day_after(text: &str) -> Option<(bool, &str)> {
    let text = text.trim_start().trim_start_matches('_');
    let rest = text.strip_prefix(['a', 'p'])?;
    let rest = match rest.strip_prefix('.') {
        Some(rest) => rest.trim_start().strip_prefix('m')?,
        None => rest.strip_prefix('m')?,
    };
    // As in the host names `pm2` and `am-rx`.
    let is_name = rest.starts_with(char::is_alphanumeric)
        || (rest.strip_prefix(['-', '_', '.'])).is_some_and(|r| r.starts_with(char::is_alphabetic));
    (!is_name).then(|| {
        (
            text.starts_with('p'),
            rest.strip_prefix('.').unwrap_or(rest),
        )
    })
}

/// Whether the word that ends `text` means the afternoon, and the rest. Chinese, Japanese and
/// Korean put that word before the time.
pub(super) fn half_day_before(text: &str) -> Option<(bool, &str)> {
    let strip = |words: [&str; 3]| words.iter().find_map(|w| text.trim_end().strip_suffix(w));
    // Only after a date, since it may also be a host's name.
    let latin = |word: &str| {
        let rest = text.trim_end().strip_suffix(word);
        rest.filter(|rest| rest.ends_with(|c: char| c.is_ascii_digit()))
    };
    let morning = strip(["上午", "午前", "오전"])
        .or_else(|| latin(" am"))
        .map(|rest| (false, rest));
    morning.or_else(|| {
        strip(["下午", "午後", "오후"])
            .or_else(|| latin(" pm"))
            .map(|rest| (true, rest))
    })
}
