//! Stand-ins for characters that a pager lacks.

use unicode_normalization::UnicodeNormalization;

use super::{Charset, emoji::Emoji};

/// Text wholly within `charset` to show for `character`, which follows `previous`.
pub(super) fn stand_in(
    character: char,
    previous: Option<char>,
    emoji: &Emoji,
    charset: &Charset,
) -> Option<String> {
    if let Some(same_letter) = other_case(character, charset) {
        return Some(same_letter.into());
    }
    let within_set = |c: char| match charset.code(c) {
        Some(_) => Some(c.into()),
        None => other_case(c, charset)
            .map(String::from)
            .or_else(|| displaced_ascii(c).map(String::from))
            .or_else(|| in_cyrillic(c))
            .filter(|text| text.chars().all(|c| charset.code(c).is_some()))
            .or_else(|| charset.code('?').map(|_| "?".into())),
    };
    let ascii = emoji.stand_in(character).map(String::from);
    let ascii = ascii.unwrap_or_else(|| to_ascii(character, previous));
    ascii.chars().map(within_set).collect()
}

fn other_case(character: char, charset: &Charset) -> Option<char> {
    let single = |mut cased: std::str::Chars<'_>| cased.next().filter(|_| cased.next().is_none());
    [
        character.to_uppercase().to_string(),
        character.to_lowercase().to_string(),
    ]
    .iter()
    .filter_map(|cased| single(cased.chars()))
    .find(|&c| charset.code(c).is_some())
}

/// The general tables would change a dose: `μg` to `mg`, `1½` to `11/2`, `10³` to `103`.
fn to_ascii(character: char, previous: Option<char>) -> String {
    let after_digit = previous.is_some_and(|c| c.is_ascii_digit());
    let spelled_out = || -> String {
        let parts = std::iter::once(character).nfkc();
        parts.map(plain_ascii).collect()
    };
    match character {
        '¼'..='¾' | '⅐'..='⅞' if after_digit => format!(" {}", spelled_out()),
        '¹' | '²' | '³' | '⁰' | '⁴'..='⁹' | '⁻' if after_digit => {
            format!("^{}", spelled_out())
        }
        // Unit signs such as `㎍`.
        '\u{3380}'..='\u{33df}' => spelled_out(),
        _ => plain_ascii(character),
    }
}

fn plain_ascii(character: char) -> String {
    let text = match character {
        'µ' | 'μ' => "u",
        '·' => ".",
        '±' => "+/-",
        '≠' => "!=",
        '≤' => "<=",
        '≥' => ">=",
        '→' | '➡' => "->",
        '←' | '⬅' => "<-",
        '↑' | '⬆' | '🔺' => "(up)",
        '↓' | '⬇' | '🔻' => "(down)",
        // Zero is the padding, at which many pagers stop reading.
        '\0' => " ",
        _ if character.is_ascii() => return character.into(),
        _ => deunicode::deunicode_char(character).unwrap_or("?"),
    };
    text.into()
}

/// National sets reuse these positions for letters.
fn displaced_ascii(character: char) -> Option<&'static str> {
    Some(match character {
        '[' | '{' => "(",
        ']' | '}' => ")",
        '\\' | '|' => "/",
        // A hyphen would be a minus sign in `~5 ml`.
        '~' => "ca.",
        '`' => "'",
        '@' => "(at)",
        _ => return None,
    })
}

/// A Latin letter in Cyrillic, by its sound, for a pager that has no Latin letters.
fn in_cyrillic(latin: char) -> Option<String> {
    const SOUNDS: &str = "а б ц д е ф г х и й к л м н о п к р с т у в в кс ы з";
    let place = ('a'..='z').position(|letter| letter == latin.to_ascii_lowercase())?;
    let sound = SOUNDS.split(' ').nth(place)?;
    Some(if latin.is_uppercase() {
        sound.to_uppercase()
    } else {
        sound.to_owned()
    })
}
