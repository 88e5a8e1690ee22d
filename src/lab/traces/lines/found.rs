//! A line that is about a page.

use crate::lab::traces::{
    ChannelLabel,
    channels::hertz_with_unit,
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
        let labels = self
            .prefix
            .split(':')
            .filter(|label| label.ends_with(['z', 'Z']));
        let hertz = labels.filter_map(hertz_with_unit).next();
        entry.channel = entry.channel.or(hertz.map(ChannelLabel::Hertz));
        // multimon-ng's `--label` starts the line.
        let first = self.prefix.split_once(':').and_then(|(first, rest)| {
            (rest.starts_with(' ') && hertz.is_none() && is_label(first)).then_some(first)
        });
        entry.receiver = entry.receiver.or(first.map(str::to_owned));
        Ok(entry)
    }
}

/// One word that is no log level, time or process.
fn is_label(text: &str) -> bool {
    const LEVELS: [&str; 5] = ["debug", "info", "notice", "warning", "error"];
    let is_plain = |c: char| c.is_alphanumeric() || "-_.".contains(c);
    let is_word = text.starts_with(char::is_alphabetic) && text.chars().all(is_plain);
    let is_word = is_word || matches!(text.parse(), Ok(25.0..3000.0) if text.contains('.'));
    is_word && !LEVELS.iter().any(|level| level.eq_ignore_ascii_case(text))
}
