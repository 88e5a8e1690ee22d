//! Tells from the start of a file which program wrote it, and how it is laid out.

use super::{TraceError, TraceFormat, TraceOptions, lines, objects, sheet};
use crate::{
    daemon::store::Reader,
    support::text::{Line, Lines},
};

/// How each kind of compressed file starts, and the command that unpacks it to standard output.
const COMPRESSED: [(&[u8], &str); 5] = [
    (b"\x1f\x8b", "zcat"),
    (b"PK\x03\x04", "unzip -p"),
    (b"\xfd7zXZ", "xzcat"),
    (b"\x28\xb5\x2f\xfd", "zstdcat"),
    (b"BZh9", "bzcat"),
];
/// So many lines with a page settle the format.
const ENOUGH_VOTES: usize = 2000;

/// How a log's pages are arranged in the file.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Layout {
    Lines,
    JsonArray,
    Sheet,
}

pub(super) fn detect(
    head: &[u8],
    options: &TraceOptions,
) -> Result<(TraceFormat, Layout), TraceError> {
    let stated = options.format;
    if head.starts_with(Reader::MAGIC) || stated == Some(TraceFormat::Database) {
        return Err(TraceError::PipedDatabase);
    }
    if let Some((_, command)) = COMPRESSED.iter().find(|(mark, _)| head.starts_with(mark)) {
        return Err(TraceError::Compressed(command));
    }
    let header = sheet::find_header(Lines::new(head)?, options);
    let is_sheet = matches!(stated, Some(TraceFormat::Csv | TraceFormat::Sdrangel));
    if is_sheet || !options.columns.is_empty() {
        let format = stated.or(header.map(|(_, format)| format));
        return Ok((format.unwrap_or(TraceFormat::Csv), Layout::Sheet));
    }
    if let Some(format) = objects::format_of(head) {
        return Ok((stated.unwrap_or(format), Layout::JsonArray));
    }
    let winner = most_lines(Lines::new(head)?.flatten(), options);
    let (format, layout) = match (header, winner) {
        (Some((header, _)), Some(winner))
            if winner.first_line == header || (winner.first_line < header && winner.lines > 1) =>
        {
            (Some(winner.format), Layout::Lines)
        }
        (Some((_, format)), _) => (Some(format), Layout::Sheet),
        (None, winner) => (winner.map(|winner| winner.format), Layout::Lines),
    };
    match stated {
        Some(format @ (TraceFormat::Boswatch | TraceFormat::PagerMon)) => Ok((format, layout)),
        Some(format) => Ok((format, Layout::Lines)),
        None => Ok((format.ok_or(TraceError::UnknownFormat)?, layout)),
    }
}

/// How many lines look like one format, and the first of them.
#[derive(Debug, Clone, Copy)]
struct Votes {
    format: TraceFormat,
    lines: u64,
    first_line: u64,
}

fn most_lines(lines: impl Iterator<Item = Line>, options: &TraceOptions) -> Option<Votes> {
    let recognise = |line: Line| Some((line.number, lines::format_of(&line.text?, options)?));
    let mut votes: Vec<Votes> = Vec::new();
    for (first_line, format) in lines.filter_map(recognise).take(ENOUGH_VOTES) {
        match votes.iter_mut().find(|votes| votes.format == format) {
            Some(votes) => votes.lines += 1,
            None => votes.push(Votes {
                format,
                lines: 1,
                first_line,
            }),
        }
    }
    let of = |format| votes.iter().copied().find(|votes| votes.format == format);
    let winner = votes.iter().copied().max_by_key(|votes| votes.lines)?;
    // PagerMon's reader passes some of multimon-ng's lines on.
    let reader = of(TraceFormat::PagerMon).filter(|_| winner.format == TraceFormat::Multimon);
    reader.or(Some(winner))
}
