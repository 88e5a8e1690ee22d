//! Reads files in UTF-8, UTF-16 or a code page, with any line ending, as lines of text.

use std::io::{self, BufRead, BufReader, Cursor, Read};

use encoding_rs::{UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;

use super::Encoding;

/// One line, without its ending.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Line {
    /// The line's number, from 1.
    pub(crate) number: u64,
    /// `None` for a line of more than [`Lines::MAX_BYTES`].
    pub(crate) text: Option<String>,
    /// The line was not UTF-8, so it was read as Windows-1252.
    pub(crate) legacy: bool,
}

/// Another code page looks the same, so whoever saved the file is told of the guess.
pub(crate) fn legacy_note(first_line: u64) -> String {
    format!("line {first_line} is not UTF-8, and such lines are read as Windows-1252")
}

/// Streams a file's lines in bounded memory.
pub(crate) struct Lines<'a> {
    reader: Box<dyn BufRead + 'a>,
    number: u64,
    after_carriage_return: bool,
    stated: Option<Encoding>,
}

impl<'a> Lines<'a> {
    pub(crate) const MAX_BYTES: usize = 64 * 1024;

    pub(crate) fn new(reader: impl Read + 'a) -> io::Result<Self> {
        Self::in_encoding(reader, None)
    }

    /// A line that is not valid in the `stated` encoding is an error.
    pub(crate) fn in_encoding(
        reader: impl Read + 'a,
        stated: Option<Encoding>,
    ) -> io::Result<Self> {
        Ok(Self {
            reader: Box::new(BufReader::new(to_utf8(reader, stated)?)),
            stated,
            number: 0,
            after_carriage_return: false,
        })
    }

    /// The next line's bytes, cut one past the limit.
    fn read_bytes(&mut self) -> io::Result<Option<Vec<u8>>> {
        let mut bytes = Vec::new();
        loop {
            let buffer = self.reader.fill_buf()?;
            let Some(&first) = buffer.first() else {
                // DOS programs end a file with Ctrl-Z.
                return Ok((!matches!(bytes[..], [] | [0x1A])).then_some(bytes));
            };
            if std::mem::take(&mut self.after_carriage_return) && first == b'\n' {
                self.reader.consume(1);
                continue;
            }
            let end = buffer
                .iter()
                .position(|&byte| byte == b'\n' || byte == b'\r');
            let length = end.unwrap_or(buffer.len());
            bytes.extend(&buffer[..length.min(Self::MAX_BYTES + 1 - bytes.len())]);
            self.after_carriage_return = end.is_some_and(|end| buffer[end] == b'\r');
            self.reader.consume(length + usize::from(end.is_some()));
            if end.is_some() {
                return Ok(Some(bytes));
            }
        }
    }
}

impl Iterator for Lines<'_> {
    type Item = io::Result<Line>;

    fn next(&mut self) -> Option<Self::Item> {
        let bytes = match self.read_bytes() {
            Ok(bytes) => bytes?,
            Err(error) => return Some(Err(error)),
        };
        self.number += 1;
        let too_long = bytes.len() > Self::MAX_BYTES;
        let (mut text, legacy) = utf8_or_legacy(bytes);
        if let Some(stated) = self
            .stated
            .filter(|_| text.contains(char::REPLACEMENT_CHARACTER))
        {
            let number = self.number;
            return Some(Err(io::Error::other(format!(
                "line {number} is not valid {stated}"
            ))));
        }
        // Joined files have a mark at each seam.
        if text.starts_with('\u{feff}') {
            text.remove(0);
        }
        Some(Ok(Line {
            number: self.number,
            text: (!too_long).then_some(text),
            legacy,
        }))
    }
}

/// The text, and whether it had to be read as Windows-1252.
pub(crate) fn utf8_or_legacy(bytes: Vec<u8>) -> (String, bool) {
    match String::from_utf8(bytes) {
        Ok(text) => (text, false),
        Err(error) => {
            let (text, _) = WINDOWS_1252.decode_without_bom_handling(error.as_bytes());
            (text.into_owned(), true)
        }
    }
}

/// Whether a file that starts with `head` is text rather than samples.
pub(crate) fn is_text(head: &[u8]) -> bool {
    let is_plain = |byte: &&u8| matches!(byte, b' '..=b'~' | b'\t' | b'\r' | b'\n');
    // Quiet unsigned samples are printable too, but they have no spaces or digits.
    let is_usual = |byte: &&u8| matches!(byte, b' ' | b',' | b'0'..=b'9');
    10 * head.iter().filter(is_plain).count() > 9 * head.len()
        && 20 * head.iter().filter(is_usual).count() > head.len()
}

/// Recodes UTF-16 or the `stated` encoding, and drops a byte-order mark. Other bytes pass as they
/// are.
pub(crate) fn to_utf8(mut reader: impl Read, stated: Option<Encoding>) -> io::Result<impl Read> {
    let mut head = Vec::new();
    reader.by_ref().take(3).read_to_end(&mut head)?;
    let unmarked = match head[..] {
        // A mark is surer than the user.
        _ if encoding_rs::Encoding::for_bom(&head).is_some() => None,
        _ if stated.is_some() => stated.map(|stated| stated.0),
        // UTF-16 shows in the zero half of its first character.
        [1..=255, 0, ..] => Some(UTF_16LE),
        [0, 1..=255, ..] => Some(UTF_16BE),
        _ => None,
    };
    let utf8 = DecodeReaderBytesBuilder::new()
        .encoding(unmarked)
        .utf8_passthru(true)
        .strip_bom(true)
        .build(Cursor::new(head).chain(reader));
    Ok(utf8)
}

/// A whole file of at most `max_bytes` as UTF-8, with its lines ending in LF.
pub(crate) fn read_to_string(reader: impl Read, max_bytes: usize) -> io::Result<String> {
    let mut bytes = Vec::new();
    reader.take(max_bytes as u64 + 1).read_to_end(&mut bytes)?;
    if bytes.len() > max_bytes {
        return Err(io::Error::other(format!(
            "the file is larger than {max_bytes} bytes"
        )));
    }
    let mut whole = String::new();
    for line in Lines::new(&bytes[..])? {
        let Line { number, text, .. } = line?;
        let too_long = || {
            io::Error::other(format!(
                "line {number} is longer than {} bytes",
                Lines::MAX_BYTES
            ))
        };
        whole += &text.ok_or_else(too_long)?;
        whole.push('\n');
    }
    Ok(whole)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
        text.encode_utf16().flat_map(bytes).collect()
    }

    #[test]
    fn every_encoding_and_ending_gives_the_same_text() {
        for bytes in [
            b"8:Gr\xc3\xbc\xc3\x9fe\n\nb".to_vec(),
            b"\xef\xbb\xbf8:Gr\xc3\xbc\xc3\x9fe\r\n\r\nb\r\n\x1a".to_vec(),
            b"8:Gr\xfc\xdfe\r\rb\r".to_vec(),
            utf16("\u{feff}8:Grüße\r\n\r\nb\r\n", u16::to_le_bytes),
            utf16("\u{feff}8:Grüße\n\nb", u16::to_be_bytes),
            utf16("8:Grüße\n\nb", u16::to_le_bytes),
        ] {
            assert_eq!(
                read_to_string(&bytes[..], 100).unwrap(),
                "8:Grüße\n\nb\n",
                "{bytes:x?}"
            );
        }
    }

    #[test]
    fn an_endless_line_is_flagged_and_the_next_is_read() {
        let file = format!("{}\nnext", "x".repeat(3 * Lines::MAX_BYTES));
        let lines: Vec<_> = Lines::new(file.as_bytes())
            .unwrap()
            .map(|line| line.unwrap().text)
            .collect();
        assert_eq!(lines, [None, Some("next".into())]);
    }
}
