//! Streams the objects of a JSON array, such as PagerMon's `{"messages": [...]}`.
//!
//! Such a file is often one endless line. Cutting it into objects first bounds the memory, and lets
//! a damaged object or one in a Windows code page cost no more than a bad line does.

use std::io::{self, BufReader, Read};

use super::{TraceError, TraceFormat, entry::Skip, json, lines::Assembler};
use crate::support::{text, text::Lines};

/// The format of a file that starts with `head`, if that is an array of pages or holds one.
pub(super) fn format_of(head: &[u8]) -> Option<TraceFormat> {
    let is_document = matches!(head.trim_ascii_start(), [b'{' | b'[', ..]);
    let (_, first) = Objects::new(head).next().filter(|_| is_document)?.ok()?;
    let first = decoded(&first.ok()?).ok()?;
    json::format_of(&first).filter(|_| json::has_address(&first))
}

pub(super) fn read(reader: impl Read, mut assembler: Assembler) -> Result<(), TraceError> {
    for object in Objects::new(reader) {
        let (line, bytes) = object?;
        let loader = assembler.loader();
        let entry = bytes.and_then(|bytes| {
            let text = decoded(&bytes)?;
            if str::from_utf8(&bytes).is_err() {
                loader.doubts.legacy_text(line, &text);
            }
            json::parse(&text, loader.options)
        });
        assembler.add(line, entry)?;
    }
    assembler.close()
}

fn decoded(object: &[u8]) -> Result<String, Skip> {
    text::read_to_string(object, Lines::MAX_BYTES).map_err(|_| Skip::too_long())
}

/// An iterator over the objects of a JSON array, as bytes.
struct Objects<R> {
    bytes: io::Bytes<BufReader<R>>,
    line: u64,
    depth: u64,
    /// The depth just inside the array, while it is open.
    array: Option<u64>,
    in_string: bool,
    escaped: bool,
}

impl<R: Read> Objects<R> {
    fn new(reader: R) -> Self {
        Self {
            bytes: BufReader::new(reader).bytes(),
            line: 1,
            depth: 0,
            array: None,
            in_string: false,
            escaped: false,
        }
    }

    fn follow(&mut self, byte: u8) {
        self.line += u64::from(byte == b'\n');
        match byte {
            _ if self.escaped => self.escaped = false,
            b'\\' => self.escaped = self.in_string,
            b'"' => self.in_string = !self.in_string,
            _ if self.in_string => {}
            b'[' | b'{' => {
                self.depth += 1;
                if byte == b'[' && self.array.is_none() && self.depth <= 2 {
                    self.array = Some(self.depth);
                }
            }
            b']' | b'}' => {
                self.depth = self.depth.saturating_sub(1);
                self.array = self.array.filter(|&array| array <= self.depth);
            }
            _ => {}
        }
    }

    fn is_in_element(&self) -> bool {
        self.array.is_some_and(|array| self.depth > array)
    }
}

impl<R: Read> Iterator for Objects<R> {
    /// An object's first line, and its bytes, cut one past the limit.
    type Item = io::Result<(u64, Result<Vec<u8>, Skip>)>;

    fn next(&mut self) -> Option<Self::Item> {
        let (mut object, mut line) = (Vec::new(), self.line);
        while let Some(byte) = self.bytes.next() {
            let byte = match byte {
                Ok(byte) => byte,
                Err(error) => return Some(Err(error)),
            };
            self.follow(byte);
            if object.is_empty() && !self.is_in_element() {
                line = self.line;
                continue;
            }
            if object.len() <= Lines::MAX_BYTES {
                object.push(byte);
            }
            if !self.is_in_element() {
                return Some(Ok((line, Ok(object))));
            }
        }
        let cut_short = std::mem::take(&mut self.depth) > 0;
        cut_short.then(|| Ok((line, Err(Skip::new("cut short by the end of the file", "")))))
    }
}
