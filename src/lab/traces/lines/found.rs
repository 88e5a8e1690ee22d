//! A line that is about a page.

use crate::lab::traces::{
    entry::{LogEntry, Skip},
    time,
};

/// A line that is about a page: its prefix, and its entry or why it is skipped.
pub(super) struct Found<'a> {
    pub(super) prefix: &'a str,
    pub(super) entry: Result<LogEntry, Skip>,
}

impl Found<'_> {
    /// Of several times, the one nearest the page counts.
    pub(super) fn timed(self) -> Result<LogEntry, Skip> {
        let mut entry = self.entry?;
        let mut times = time::times_in(self.prefix);
        entry.time = entry.time.or_else(|| times.pop());
        entry.outer_time = times.pop();
        Ok(entry)
    }
}
