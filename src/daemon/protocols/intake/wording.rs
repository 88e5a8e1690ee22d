//! Makes a page's text and key out of a message that was written for something else.

use crc::{CRC_64_XZ, Crc};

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

/// The text on one line, with single spaces and no control characters.
pub(crate) fn one_line(text: &str) -> String {
    let words = text.split(|c: char| c.is_whitespace() || c.is_control());
    let words: Vec<_> = words.filter(|word| !word.is_empty()).collect();
    words.join(" ")
}

/// Whether the text begins with the title's words, so that the title need not air too.
pub(crate) fn repeats(text: &str, title: &str) -> bool {
    let rest = text.strip_prefix(title);
    rest.is_some_and(|rest| rest.is_empty() || rest.starts_with(char::is_whitespace))
}
