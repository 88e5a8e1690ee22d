//! A page that later lines may add to: with more text, a label, or another reading of its codewords.

use super::pdw;
use crate::{
    air::{
        page::{Function, Kind},
        pocsag,
    },
    lab::traces::{
        TraceFormat,
        entry::{Alphabet, LogEntry, Reading},
        time,
    },
    support::text::Lines,
};

/// A page that later lines may still add to.
pub(super) struct OpenPage {
    /// The page in its likeliest reading so far.
    pub(super) entry: LogEntry,
    readings: Vec<Alphabet>,
    /// PDW's label, which is text after all if another line follows it.
    label: Option<String>,
}

impl OpenPage {
    pub(super) fn new(entry: LogEntry) -> Self {
        Self {
            readings: entry.reading.iter().map(|r| r.alphabet).collect(),
            entry,
            label: None,
        }
    }

    pub(super) fn append(&mut self, continuation: &str) {
        if let Some(label) = self.label.take() {
            pdw::append(&mut self.entry, &label);
        }
        if pdw::is_label(continuation) {
            self.label = Some(continuation.to_owned());
        } else {
            pdw::append(&mut self.entry, continuation);
        }
    }

    /// Takes `line` as more of its text, if its decoder prints line breaks as they are.
    pub(super) fn runs_on(&mut self, line: &str) -> bool {
        let entry = &mut self.entry;
        let may_run_on = entry.flex.as_ref().is_some_and(|flex| flex.may_run_on);
        if !may_run_on || entry.text().len() >= Lines::MAX_BYTES {
            return false;
        }
        entry.set_text(Kind::Alpha, &format!("{}\n{line}", entry.text()));
        entry.assumptions =
            vec!["A line of plain text after a FLEX page was taken for more of its text."];
        true
    }

    /// Whether `other` is the same transmission in an alphabet that has not been seen yet.
    pub(super) fn is_reading(&self, other: &LogEntry, format: TraceFormat) -> bool {
        let is_new = |reading: &Reading| !self.readings.contains(&reading.alphabet);
        let Some(reading) = other.reading.filter(is_new) else {
            return false;
        };
        if other.request.ric.is_none() {
            return self.entry.flex.is_none();
        }
        let own = &self.entry;
        let pager = |entry: &LogEntry| (entry.request.ric, entry.request.function, entry.baud);
        let is_noise = |entry: &LogEntry| {
            let kind = entry.request.kind.unwrap_or(Kind::Tone);
            pocsag::bits_saved(kind, entry.text()) < 0.0
        };
        let is_as_long = |first: Reading| match format {
            // PDW drops the padding, which may have been a whole codeword. So rough a match
            // counts only within one second.
            TraceFormat::Pdw => first.words.abs_diff(reading.words) <= 1 && own.time == other.time,
            _ => first.words == reading.words,
        };
        pager(own) == pager(other)
            && (&own.channel, &own.receiver) == (&other.channel, &other.receiver)
            && own
                .reading
                .is_some_and(|first| is_as_long(first) || is_noise(own) || is_noise(other))
            && time::is_same_moment(own.time.as_deref(), other.time.as_deref())
    }

    pub(super) fn keep_likelier(&mut self, other: LogEntry) {
        let Some(Reading { alphabet, .. }) = other.reading else {
            return;
        };
        let own = &mut self.entry;
        let function = own.request.function.map_or(1, Function::get);
        let is_numeric =
            |digits, text| pocsag::likelier_kind(function, digits, text) == Kind::Numeric;
        let is_likelier = match (own.reading.map(|reading| reading.alphabet), alphabet) {
            (None, _) => true,
            // It is as long as the alpha reading, which has the codes that aired.
            (_, Alphabet::Skyper) if self.readings.contains(&Alphabet::Alpha) => false,
            (Some(Alphabet::Numeric), _) => !is_numeric(own.text(), other.text()),
            (_, Alphabet::Numeric) => is_numeric(other.text(), own.text()),
            _ => true,
        };
        self.readings.push(alphabet);
        if is_likelier {
            own.set_text(alphabet.kind(), other.text());
            own.reading = other.reading;
        }
    }
}
