//! A message as it arrives, held in little memory.

use std::sync::Arc;

use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use super::{
    body::WORDLESS,
    headers::{begins_with, is_empty},
};

pub(super) const MAX_BYTES: usize = 32 << 20;
/// Attachments are dropped as they come, and do not count.
pub(super) const MAX_KEPT_BYTES: usize = 256 << 10;
/// A message may always keep one step. Further ones come from the port's pool.
const STEP_BYTES: usize = 8 << 10;
pub(super) const POOL_STEPS: usize = 1024;
/// The attachments of any further multipart are kept.
const MAX_BOUNDARIES: usize = 32;
/// The standard allows 70.
const MAX_BOUNDARY_BYTES: usize = 100;
/// A longer header stays folded.
const MAX_UNFOLDED_BYTES: usize = 1000;

/// The position within a line, for finding the dot that ends the message.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum ParserState {
    LineStart,
    AfterDot,
    AfterDotCr,
    Within,
    AfterCr,
}

/// Which part of a MIME message is arriving.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Section {
    Kept,
    /// A part's headers, after a boundary.
    PartHeaders {
        is_attachment: bool,
    },
    Attachment,
}

/// The message that follows `DATA`, without its attachments.
#[derive(Debug)]
pub(super) struct Data {
    pub(super) kept: Vec<u8>,
    pub(super) length: usize,
    pub(super) is_cut: bool,
    /// A part was too large to keep, and was dropped like an attachment.
    pub(super) has_dropped_a_part: bool,
    section: Section,
    /// Where the current part's body starts in `kept`.
    part_start: Option<usize>,
    /// Where the line before the current one starts, if it is a MIME header.
    header_start: Option<usize>,
    /// A boundary was folded, so it is known without its spaces.
    has_joined_boundary: bool,
    /// The bytes are those of a picture that HTML holds in a `data:` address.
    is_in_picture: bool,
    /// Where the current line starts in `kept`.
    line_start: usize,
    /// How the MIME boundaries begin. Other lines that begin with `--` are text.
    boundaries: Vec<Vec<u8>>,
    place: ParserState,
    /// Only a client that ends its commands so may end its message so. For any other, `LF . LF` is
    /// text, or a relayed message could smuggle commands.
    takes_bare_lf: bool,
    pool: Arc<Semaphore>,
    steps: Vec<OwnedSemaphorePermit>,
}

impl Data {
    pub(super) fn new(pool: Arc<Semaphore>, takes_bare_lf: bool) -> Self {
        Self {
            kept: Vec::new(),
            length: 0,
            is_cut: false,
            has_dropped_a_part: false,
            section: Section::Kept,
            part_start: None,
            header_start: None,
            has_joined_boundary: false,
            is_in_picture: false,
            line_start: 0,
            boundaries: Vec::new(),
            place: ParserState::LineStart,
            takes_bare_lf,
            pool,
            steps: Vec::new(),
        }
    }

    /// Whether this byte ends the message.
    pub(super) fn push(&mut self, byte: u8) -> bool {
        match (self.place, byte) {
            (ParserState::AfterDotCr, b'\n') => return true,
            (ParserState::AfterDot, b'\n') if self.takes_bare_lf => return true,
            (ParserState::LineStart, b'.') => {
                self.place = ParserState::AfterDot;
                return false;
            }
            (ParserState::AfterDot, b'\r') => {
                self.place = ParserState::AfterDotCr;
                return false;
            }
            (ParserState::AfterDot, b'.') => {}
            // Not every client doubles a leading dot, and ".5 mg" must keep its own.
            (ParserState::AfterDot | ParserState::AfterDotCr, _) => self.keep(b'.'),
            _ => {}
        }
        self.keep(byte);
        self.place = match byte {
            b'\r' => ParserState::AfterCr,
            b'\n' if self.place == ParserState::AfterCr || self.takes_bare_lf => {
                ParserState::LineStart
            }
            _ => ParserState::Within,
        };
        false
    }

    fn keep(&mut self, byte: u8) {
        self.length = self.length.saturating_add(1);
        self.is_in_picture &= byte.is_ascii_alphanumeric() || b"+/=\r\n".contains(&byte);
        if self.is_in_picture {
            return;
        }
        self.is_in_picture = byte == b',' && begins_a_picture(&self.kept);
        // Of an attachment's lines, only enough is kept to know the next boundary.
        let line = &self.kept[self.line_start..];
        let is_dropped =
            self.section == Section::Attachment && line.len() >= 2 && !line.starts_with(b"--");
        if self.is_cut || is_dropped && byte != b'\n' {
            return;
        }
        if self.kept.len() >= (1 + self.steps.len()) * STEP_BYTES && !self.grow() {
            let Some(start) = self
                .part_start
                .take()
                .filter(|_| self.kept.len() >= MAX_KEPT_BYTES)
            else {
                self.is_cut = true;
                return;
            };
            self.kept.truncate(start);
            (self.line_start, self.header_start) = (start, None);
            (self.section, self.has_dropped_a_part) = (Section::Attachment, true);
        }
        self.kept.push(byte);
        if byte == b'\n' {
            self.end_line();
        }
    }

    /// Joins a folded MIME header's lines. The parser cannot follow a fold in a boundary.
    fn unfold(&mut self) {
        let (before, line) = self.kept.split_at(self.line_start);
        let is_folded = matches!(line, [b' ' | b'\t', ..]) && !line.trim_ascii().is_empty();
        let Some(start) = (self.header_start)
            .filter(|start| is_folded && self.kept.len() - start < MAX_UNFOLDED_BYTES)
        else {
            return;
        };
        let mut header = [
            before[start..].trim_ascii_end(),
            b" ",
            line.trim_ascii_start(),
        ]
        .concat();
        let fold = before[start..].trim_ascii_end().len();
        let is_boundary = |&at: &usize| begins_with(&header[at..], "boundary");
        if let Some(name) = (0..fold).find(is_boundary)
            && !header[name..fold].contains(&b';')
        {
            let value = header.split_off(name);
            header.extend(without_spaces(&value));
            self.has_joined_boundary = true;
        }
        self.kept.splice(start.., header);
        self.line_start = start;
    }

    fn end_line(&mut self) {
        self.unfold();
        if self.has_joined_boundary && self.kept[self.line_start..].starts_with(b"--") {
            let joined = without_spaces(&self.kept[self.line_start..]);
            let name = joined[2..].trim_ascii_end();
            let is_named =
                |own: &Vec<u8>| own == name || Some(&own[..]) == name.strip_suffix(b"--");
            if self.boundaries.iter().any(is_named) {
                self.kept.splice(self.line_start.., joined);
            }
        }
        let line = &self.kept[self.line_start..];
        let is_boundary = (line.strip_prefix(b"--"))
            .is_some_and(|rest| self.boundaries.iter().any(|own| rest.starts_with(own)));
        let is_kept = self.section != Section::Attachment;
        if is_kept && self.boundaries.len() < MAX_BOUNDARIES {
            self.boundaries
                .extend(boundary_named_in(line).map(<[u8]>::to_vec));
        }
        let is_mime_header =
            begins_with(line, "content-type:") || begins_with(line, "content-disposition:");
        self.header_start = (is_kept && is_mime_header).then_some(self.line_start);
        match self.section {
            _ if is_boundary => {
                self.part_start = None;
                self.section = Section::PartHeaders {
                    is_attachment: false,
                }
            }
            Section::PartHeaders { is_attachment } if is_empty(line) => {
                self.part_start = (!is_attachment).then_some(self.kept.len());
                self.section = if is_attachment {
                    Section::Attachment
                } else {
                    Section::Kept
                };
            }
            Section::PartHeaders { .. } if marks_an_attachment(line) => {
                self.section = Section::PartHeaders {
                    is_attachment: true,
                };
            }
            Section::Attachment => self.kept.truncate(self.line_start),
            _ => {}
        }
        self.line_start = self.kept.len();
    }

    fn grow(&mut self) -> bool {
        let step = self.pool.clone().try_acquire_owned().ok();
        let Some(step) = step.filter(|_| self.kept.len() < MAX_KEPT_BYTES) else {
            return false;
        };
        self.steps.push(step);
        self.kept.reserve_exact(STEP_BYTES);
        true
    }
}

/// Whether the bytes end as `src="data:image/png;base64` does.
fn begins_a_picture(kept: &[u8]) -> bool {
    let last = &kept[kept.len().saturating_sub(40)..];
    last.ends_with(b";base64")
        && (0..last.len()).any(|at| begins_with(&last[at..], "\"data:image/"))
}

fn without_spaces(line: &[u8]) -> Vec<u8> {
    line.iter()
        .copied()
        .filter(|byte| !b" \t".contains(byte))
        .collect()
}

/// How the boundary begins that a header line names. That is empty, and so matches any boundary, for one
/// that is encoded or in pieces (RFC 2231).
fn boundary_named_in(line: &[u8]) -> Option<&[u8]> {
    const NAME: &str = "boundary";
    let after_name = (0..line.len()).find(|&at| begins_with(&line[at..], NAME))? + NAME.len();
    let value = match line[after_name..].trim_ascii_start() {
        [b'*', ..] => return Some(&[]),
        [b'=', value @ ..] => value.trim_ascii_start(),
        _ => return None,
    };
    let value = value.strip_prefix(b"\"").unwrap_or(value);
    // Its first word is enough to know it by.
    let length = value
        .iter()
        .position(|byte| b"\";( \t\r\n".contains(byte))?;
    Some(&value[..length.min(MAX_BOUNDARY_BYTES)])
}

fn marks_an_attachment(header: &[u8]) -> bool {
    let value = |name: &str| begins_with(header, name).then(|| header[name.len()..].trim_ascii());
    // With no name, this may be a body whose mailer did not know its character set.
    if value("content-type:").is_some_and(|kind| begins_with(kind, "application/octet-stream")) {
        return (0..header.len()).any(|at| begins_with(&header[at..], "name"));
    }
    value("content-disposition:").is_some_and(|way| begins_with(way, "attachment"))
        || value("content-type:")
            .is_some_and(|kind| WORDLESS.iter().any(|wordless| begins_with(kind, wordless)))
}
