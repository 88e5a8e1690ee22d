//! A message as it arrives, held in little memory.

use std::{ops::Range, sync::Arc};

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
    section: Section,
    /// Where the current line starts in `kept`.
    line_start: usize,
    /// Where the MIME boundaries are in `kept`. Other lines that begin with `--` are text.
    boundaries: Vec<Range<usize>>,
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
            section: Section::Kept,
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
        // Of an attachment's lines, only enough is kept to know the next boundary.
        let line = &self.kept[self.line_start..];
        let is_dropped =
            self.section == Section::Attachment && line.len() >= 2 && !line.starts_with(b"--");
        if self.is_cut || is_dropped && byte != b'\n' {
            return;
        }
        if self.kept.len() == (1 + self.steps.len()) * STEP_BYTES && !self.grow() {
            self.is_cut = true;
            return;
        }
        self.kept.push(byte);
        if byte == b'\n' {
            self.end_line();
        }
    }

    fn end_line(&mut self) {
        let line = &self.kept[self.line_start..];
        let is_boundary = line.strip_prefix(b"--").is_some_and(|rest| {
            (self.boundaries.iter()).any(|place| rest.starts_with(&self.kept[place.clone()]))
        });
        if self.section != Section::Attachment && self.boundaries.len() < MAX_BOUNDARIES {
            let named = boundary_named_in(line)
                .map(|it| it.start + self.line_start..it.end + self.line_start);
            self.boundaries.extend(named);
        }
        match self.section {
            _ if is_boundary => {
                self.section = Section::PartHeaders {
                    is_attachment: false,
                }
            }
            Section::PartHeaders { is_attachment } if is_empty(line) => {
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

/// Where a header line names a boundary. The range is empty, and so matches any boundary, for one
/// that is encoded or in pieces (RFC 2231).
fn boundary_named_in(line: &[u8]) -> Option<Range<usize>> {
    const NAME: &str = "boundary";
    let after_name = (0..line.len()).find(|&at| begins_with(&line[at..], NAME))? + NAME.len();
    let value = match line[after_name..].trim_ascii_start() {
        [b'*', ..] => return Some(0..0),
        [b'=', value @ ..] => value.trim_ascii_start(),
        _ => return None,
    };
    let value = value.strip_prefix(b"\"").unwrap_or(value);
    let start = line.len() - value.len();
    // Its first word is enough to know it by.
    let length = value
        .iter()
        .position(|byte| b"\";( \t\r\n".contains(byte))?;
    Some(start..start + length)
}

fn marks_an_attachment(header: &[u8]) -> bool {
    let value = |name: &str| begins_with(header, name).then(|| header[name.len()..].trim_ascii());
    value("content-disposition:").is_some_and(|way| begins_with(way, "attachment"))
        || value("content-type:")
            .is_some_and(|kind| WORDLESS.iter().any(|wordless| begins_with(kind, wordless)))
}
