//! A text as multimon-ng prints it, and as the programs behind it pass it on: `Hi<LF>you<EOT><NUL>`.

use super::entry::{Alphabet, LogEntry, Reading};
use crate::air::{page::Charset, pocsag};

/// The names of the control characters, in order of their codes. The last is 127.
const CONTROLS: [&str; 33] = [
    "NUL", "SOH", "STX", "ETX", "EOT", "ENQ", "ACK", "BEL", "BS", "HT", "LF", "VT", "FF", "CR",
    "SO", "SI", "DLE", "DC1", "DC2", "DC3", "DC4", "NAK", "SYN", "ETB", "CAN", "EM", "SUB", "ESC",
    "FS", "GS", "RS", "US", "DEL",
];

/// Gives `entry` the text, without its padding and with its controls as characters.
pub(super) fn set_text(
    entry: &mut LogEntry,
    alphabet: Alphabet,
    printed: &str,
    charset: &Charset,
) -> Reading {
    // Spaces after the padding are an editor's.
    let trimmed = Some(printed.trim_end()).filter(|text| text.ends_with('>'));
    let padded = with_controls(trimmed.unwrap_or(printed), charset);
    let text = match alphabet {
        Alphabet::Numeric => padded.trim_end(),
        _ => padded.trim_end_matches(Charset::is_padding),
    };
    entry.set_text(alphabet.kind(), text);
    let words = pocsag::words_for(alphabet.kind(), padded.chars().count());
    Reading { alphabet, words }
}

fn with_controls(printed: &str, charset: &Charset) -> String {
    let mut pieces = printed.split('<');
    let mut text = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        let control = piece.split_once('>').and_then(|(name, rest)| {
            let code = CONTROLS.iter().position(|&known| known == name)?;
            let code = if code == 32 { 127 } else { code as u8 };
            Some((charset.character(code), rest))
        });
        let (first, rest) = control.unwrap_or(('<', piece));
        text.push(first);
        text.push_str(rest);
    }
    text
}
