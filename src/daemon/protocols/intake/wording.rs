//! Makes a page's text and key out of a message that was written for something else.

use crc::{CRC_64_XZ, Crc};

use crate::air::page::Request;

/// The least that a text may be cut to.
pub(crate) const MIN_TEXT: usize = 20;

pub(crate) fn checksum(bytes: &[u8]) -> u64 {
    static CRC: Crc<u64> = Crc::<u64>::new(&CRC_64_XZ);
    CRC.checksum(bytes)
}

/// Three dots show the reader that there was more.
pub(crate) fn shorten(text: &str, most: usize) -> String {
    if text.chars().nth(most).is_none() {
        return text.to_owned();
    }
    let kept = text.chars().take(most.saturating_sub(3));
    kept.chain("...".chars()).collect()
}

/// Cuts the request's text to `most` characters, and warns that `setting` did so.
pub(crate) fn cut(request: &mut Request, most: Option<usize>, setting: &str) {
    if let Some((text, most)) = request.text.as_mut().zip(most)
        && text.chars().nth(most).is_some()
    {
        *text = shorten(text, most);
        request
            .warnings
            .push(format!("the text was cut to {setting}"));
    }
}

/// The warning that names the fields of which a page says nothing, if there are any.
pub(crate) fn left_out(names: impl IntoIterator<Item = String>) -> Option<String> {
    const MAX_NAMED: usize = 12;
    let mut named = Vec::new();
    for name in names {
        let name = match &*name {
            "" => "one with no name".to_owned(),
            name => format!("{:?}", shorten(name, 60)),
        };
        if named.contains(&name) {
            continue;
        } else if named.len() == MAX_NAMED {
            named.push("and more".into());
            break;
        }
        named.push(name);
    }
    (!named.is_empty()).then(|| format!("these fields were left out: {}", named.join(", ")))
}

/// The bytes without the sequences that steer a terminal or a printer: ANSI, ESC/P and PCL.
pub(crate) fn without_escapes(mut bytes: &[u8]) -> Vec<u8> {
    const ESC: u8 = 0x1b;
    let mut kept = Vec::with_capacity(bytes.len());
    while let Some(start) = bytes.iter().position(|&byte| byte == ESC) {
        kept.extend(&bytes[..start]);
        let rest = &bytes[start + 1..];
        let through = |skip: usize, is_within: fn(&u8) -> bool| {
            skip + rest[skip..]
                .iter()
                .take_while(|byte| is_within(byte))
                .count()
                + 1
        };
        let length = match rest {
            [b'[', ..] => through(1, |byte| (b'0'..=b'?').contains(byte)),
            // PCL's commands end in a capital.
            [b'&' | b'(' | b')' | b'*', b'a'..=b'z', ..]
            | [b'(' | b')', b'0'..=b'9', b'A'..=b'Z', ..] => through(
                1,
                |byte| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'.' | b'+' | b'-'),
            ),
            [command, ..] if b"!#()-3ACJNQRSUWadklprtwx".contains(command) => 2,
            [b'!'..=b'~', ..] => 1,
            _ => 0,
        };
        bytes = rest.get(length..).unwrap_or_default();
    }
    kept.extend(bytes);
    kept
}

/// The text on one line, with single spaces, and no control characters or escape sequences.
pub(crate) fn one_line(text: &str) -> String {
    let plain = without_escapes(text.as_bytes());
    let text = String::from_utf8_lossy(&plain);
    let words = text.split(|c: char| c.is_whitespace() || c.is_control());
    let words: Vec<_> = words.filter(|word| !word.is_empty()).collect();
    words.join(" ")
}

/// Whether the text begins with the title's words, so that the title need not air too.
pub(crate) fn repeats(text: &str, title: &str) -> bool {
    let rest = text.strip_prefix(title);
    rest.is_some_and(|rest| rest.is_empty() || rest.starts_with(char::is_whitespace))
}

/// Whether the text holds the part's words in a row, whatever their case and the punctuation around
/// them. Signs within a word count, so `-5` does not say `5`, nor `/var/log` `/var`.
pub(crate) fn says(text: &str, part: &str) -> bool {
    let spaced = |text: &str| {
        let words = (text.split_whitespace())
            .filter(|word| word.contains(char::is_alphanumeric))
            .map(|word| word.trim_start_matches(|c| "([{\"'“‘*_`".contains(c)))
            .map(|word| word.trim_end_matches(|c| ")]}\"'”’*_`.,:;!?".contains(c)));
        words.fold(" ".to_owned(), |all, word| all + &word.to_lowercase() + " ")
    };
    let words = spaced(part);
    match words.trim() {
        "" => text.contains(part.trim()),
        _ => spaced(text).contains(&words),
    }
}

/// Whether the text says this name. A bare number in it may be another one, such as a reading.
pub(crate) fn names(text: &str, name: &str) -> bool {
    name.contains(char::is_alphabetic) && says(text, name)
}
