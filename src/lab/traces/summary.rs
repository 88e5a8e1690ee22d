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
    /// What had to be assumed.
    pub(crate) notes: Vec<String>,
}

impl TraceSummary {
    /// Sentences for people.
    pub(crate) fn lines(&self) -> Vec<String> {
        let read = format!(
            "Read {} as {}; skipped {}.",
            counted(self.pages, "page"),
            self.format,
            counted(self.skipped.lines(), "line")
        );
        let skips = self
            .skipped
            .0
            .iter()
            .map(|group| format!("Skipped {group}"));
        let lines = std::iter::once(read).chain(skips);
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
    /// How many of the skipped lines may have held a page.
    #[serde(skip)]
    lost: u64,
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
        let lost = if skip.harmless { 0 } else { lines };
        match self.0.iter_mut().find(|group| group.reason == skip.reason) {
            Some(group) => (group.lines, group.lost) = (group.lines + lines, group.lost + lost),
            None if lines == 0 => {}
            None => self.0.push(SkippedLines {
                reason: skip.reason,
                lines,
                first_line,
                lost,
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

    /// For each reason, the lines that may have held a page.
    pub(super) fn losses(&self) -> impl Iterator<Item = (&'static str, u64)> {
        self.0.iter().map(|group| (group.reason, group.lost))
    }

    /// The skipped lines as clauses that can follow a sentence.
    pub(super) fn clauses(&self) -> String {
        let clauses = self.0.iter().map(|group| format!("; skipped {group}"));
        clauses.collect()
    }
}
