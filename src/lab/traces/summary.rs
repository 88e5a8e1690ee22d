//! What was found in a log, and what was passed over.

use std::fmt;

use jiff::Timestamp;
use serde::Serialize;

use super::{TraceFormat, entry::Skip};
use crate::support::text::printable;

#[derive(Debug, Clone, Serialize)]
pub(crate) struct TraceSummary {
    pub(crate) format: TraceFormat,
    pub(crate) pages: u64,
    /// The clock at time zero, if it is known.
    pub(crate) start: Option<Timestamp>,
    /// The bit rates that the log names.
    pub(crate) bauds: Vec<u32>,
    pub(crate) skipped: Skips,
    /// Lines that were understood, and add no page.
    pub(crate) understood: Skips,
    /// Pages that were read, but are on another channel or protocol, or outside the period.
    pub(crate) left_out: u64,
    /// Some of the pages that count were read as FLEX.
    #[serde(skip)]
    pub(super) has_flex: bool,
    /// What had to be assumed.
    pub(crate) notes: Vec<String>,
}

impl TraceSummary {
    pub(super) fn pages_read(&self) -> u64 {
        self.pages + self.left_out
    }

    /// Sentences for people.
    pub(crate) fn lines(&self) -> Vec<String> {
        let read = format!(
            "Read {} as {}; skipped {}.",
            counted(self.pages_read(), "page"),
            self.format,
            counted(self.skipped.lines(), "line")
        );
        let skips = self
            .skipped
            .0
            .iter()
            .map(|group| format!("Skipped {group}"));
        let understood = self.understood.0.iter();
        let understood = understood.map(|group| format!("Understood {group}"));
        let lines = std::iter::once(read).chain(skips).chain(understood);
        let lines = lines.chain(self.notes.iter().cloned());
        lines.map(|line| printable(&line)).collect()
    }
}

pub(super) fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// The lines skipped for one reason.
#[derive(Debug, Clone, Serialize)]
struct SkippedLines {
    reason: &'static str,
    lines: u64,
    first_line: u64,
    /// More about the first line that was skipped.
    detail: String,
}

impl fmt::Display for SkippedLines {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let lines = counted(self.lines, "line");
        write!(
            f,
            "{lines}: {}, first at line {}",
            self.reason, self.first_line
        )?;
        match self.detail.as_str() {
            "" => Ok(()),
            detail => write!(f, " ({})", printable(detail)),
        }
    }
}

/// All skipped lines, grouped by reason.
#[derive(Debug, Clone, Default, Serialize)]
pub(crate) struct Skips(Vec<SkippedLines>);

impl Skips {
    const MAX_DETAIL: usize = 200;

    pub(super) fn add(&mut self, skip: Skip, first_line: u64, lines: u64) {
        match self.0.iter_mut().find(|group| group.reason == skip.reason) {
            Some(group) => group.lines += lines,
            None if lines == 0 => {}
            None => self.0.push(SkippedLines {
                reason: skip.reason,
                lines,
                first_line,
                detail: skip.detail.chars().take(Self::MAX_DETAIL).collect(),
            }),
        }
    }

    pub(crate) fn lines(&self) -> u64 {
        self.0.iter().map(|group| group.lines).sum()
    }

    pub(super) fn first_line(&self, reason: &str) -> Option<u64> {
        let group = self.0.iter().find(|group| group.reason == reason);
        group.map(|group| group.first_line)
    }

    /// Each reason, with its count of lines.
    pub(super) fn losses(&self) -> impl Iterator<Item = (&'static str, u64)> {
        self.0.iter().map(|group| (group.reason, group.lines))
    }

    /// The lines that were surely pages. Those of FLEX count only if `has_flex`.
    pub(super) fn lost_pages(&self, has_flex: bool) -> u64 {
        let others = [Skip::NOT_A_PAGE, Skip::NOT_POCSAG, Skip::TITLE];
        let flex = [Skip::UNREAD, Skip::BAD_CAPCODE, Skip::LONG_ADDRESS];
        let lost = self
            .losses()
            .filter(|(reason, _)| !others.contains(reason) && (has_flex || !flex.contains(reason)));
        lost.map(|(_, lines)| lines).sum()
    }

    /// The skipped lines as clauses that can follow a sentence.
    pub(super) fn clauses(&self) -> String {
        let clauses = self.0.iter().map(|group| format!("; skipped {group}"));
        clauses.collect()
    }
}
