//! Values as spreadsheets spell them.

use std::str::FromStr;

use crate::{
    air::{
        page::{Function, Kind},
        protocol::Speed,
    },
    lab::traces::entry::{Skip, function_from_one},
};

/// Digits, perhaps with a function's letter.
pub(super) fn is_like_ric(text: &str) -> bool {
    let digits = text.strip_suffix(['a', 'b', 'c', 'd']).unwrap_or(text);
    digits.parse::<u64>().is_ok()
}

pub(super) fn parse<T: FromStr<Err: ToString>>(text: &str) -> Result<T, Skip> {
    text.parse().map_err(Skip::invalid)
}

/// `30.5` or `30,5`, or with the thousands marked: `3.600,5`. `3,600` alone could be either.
pub(super) fn seconds(text: &str) -> Result<f64, Skip> {
    let (whole, fraction) = text.rsplit_once([',', '.']).unwrap_or((text, ""));
    let is_comma = text[whole.len()..].starts_with(',');
    if is_comma && fraction.len() == 3 && matches!(whole.parse(), Ok(1..1000)) {
        return Err(Skip::invalid(format!(
            "the comma in {text:?} may mark thousands or decimals: write {whole}{fraction} or {whole}.{fraction}"
        )));
    }
    let number = format!("{}.{fraction}", whole_number(whole)).parse();
    number.map_err(|_| Skip::invalid(format!("{text:?} is not a number of seconds")))
}

/// `1200`, `1.200`, `1200 baud` or `POCSAG1200`. A cell with no rate in it leaves the station's.
pub(super) fn speed(text: &str) -> Result<Option<Speed>, Skip> {
    let figures = whole_number(text.trim_matches(|c: char| !c.is_ascii_digit()));
    match figures.parse().ok().and_then(Speed::with_bit_rate) {
        _ if figures.is_empty() || figures == "0" => Ok(None),
        Some(speed) => Ok(Some(speed)),
        _ => Err(Skip::invalid(format!(
            "baud {text:?} is not 512, 1200 or 2400, or FLEX's 1600, 3200 or 6400"
        ))),
    }
}

pub(super) fn kind(text: &str) -> Result<Kind, Skip> {
    match text.to_ascii_lowercase().as_str() {
        "alphanumeric" => Ok(Kind::Alpha),
        "tone only" | "tone-only" => Ok(Kind::Tone),
        _ => parse(text),
    }
}

/// Pagers' manuals call the functions A to D. `first` is the number of A, if that is known.
pub(super) fn function(text: &str, first: Option<u8>) -> Result<Function, Skip> {
    let number = whole_number(text);
    match (text.to_ascii_uppercase().as_bytes(), first) {
        (&[letter @ b'A'..=b'D'], _) => Ok(Function::new(letter - b'A')?),
        (_, Some(1)) => function_from_one(&number),
        (_, None) if number == "4" => Err(Skip::new(Skip::FUNCTION_FOUR, "it must be 0 to 3")),
        _ => Ok(number.parse()?),
    }
}

/// Undoes a spreadsheet's number formats: `1,234,567`, `1234567.0` and `'0001234`.
pub(super) fn whole_number(text: &str) -> String {
    let text = text.trim_start_matches('\'');
    let mut decimals = [".0", ",0", ".00", ",00"].into_iter();
    let text = decimals
        .find_map(|end| text.strip_suffix(end))
        .unwrap_or(text);
    let groups: Vec<_> = text
        .split([',', '.', '\'', '’', ' ', '\u{a0}', '\u{202f}'])
        .collect();
    if groups[0].len() <= 3 && groups[1..].iter().all(|group| group.len() == 3) {
        groups.concat()
    } else {
        text.to_owned()
    }
}
