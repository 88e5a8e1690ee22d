//! Checks each entry of a log, and makes a trace of those that pass.

use std::collections::BTreeSet;

use jiff::Timestamp;

use super::{
    Progress, Trace, TraceError, TraceFormat, TraceOptions, TraceSummary,
    entry::{LogEntry, Mention, Skip},
    spool::{Matches, Row, Spool},
    summary::Skips,
    time_reader::{Basis, TimeReader},
    time_survey::{SettledTimes, TimeSurvey},
    trace::Pace,
};
use crate::{
    page::{Kind, Lifetime, Request},
    pocsag::{self, Baud},
    schedule::Time,
};

pub(super) struct Loader<'a> {
    options: &'a TraceOptions,
    progress: &'a dyn Progress,
    time_reader: TimeReader<'a>,
    time_survey: TimeSurvey,
    spool: Spool,
    pages: u64,
    bauds: BTreeSet<u32>,
    has_legacy_text: bool,
    skipped: Skips,
    notes: Vec<String>,
}

impl<'a> Loader<'a> {
    pub(super) fn new(
        options: &'a TraceOptions,
        progress: &'a dyn Progress,
    ) -> Result<Self, TraceError> {
        Ok(Self {
            options,
            progress,
            time_reader: TimeReader::new(options),
            time_survey: TimeSurvey::default(),
            spool: Spool::new()?,
            pages: 0,
            bauds: BTreeSet::new(),
            has_legacy_text: false,
            skipped: Skips::default(),
            notes: Vec::new(),
        })
    }

    pub(super) fn note(&mut self, note: String) {
        self.notes.push(note);
    }

    /// Another code page would give other characters, and so other lengths.
    pub(super) fn note_encoding(&mut self, line: u64, is_legacy: bool) {
        if is_legacy && !std::mem::replace(&mut self.has_legacy_text, true) {
            self.note(format!(
                "Text that is not UTF-8 was read as Windows-1252, first at line {line}."
            ));
        }
    }

    pub(super) fn skip(&mut self, line: u64, skip: Skip) {
        self.skipped.add(skip, line, 1);
    }

    pub(super) fn add(
        &mut self,
        line: u64,
        entry: Result<LogEntry, Skip>,
    ) -> Result<(), TraceError> {
        match entry.and_then(|entry| self.check(entry)) {
            Ok((entry, words, lifetime)) => self.insert(line, &entry, words, &lifetime),
            Err(skip) => {
                self.skip(line, skip);
                Ok(())
            }
        }
    }

    /// Spells out the defaults, and counts the message codewords.
    fn check(&self, mut entry: LogEntry) -> Result<(LogEntry, u32, Lifetime), Skip> {
        let request = &mut entry.request;
        request.at = None;
        if entry.as_aired {
            let kind = request.kind.unwrap_or(Kind::Alpha);
            request.function.get_or_insert(kind.default_function());
            let characters = request.text.iter().flat_map(|text| text.chars()).count();
            return Ok((
                entry,
                pocsag::words_for(kind, characters),
                Lifetime::default(),
            ));
        }
        let valid = request.validate(&self.options.charsets)?;
        entry.mention = request.key.is_some().then_some(Mention::Keyed);
        entry.request = Request {
            kind: Some(valid.page.content.kind()),
            function: Some(valid.page.function),
            not_before: None,
            ..entry.request
        };
        Ok((
            entry,
            pocsag::message_words(&valid.page.content),
            valid.lifetime,
        ))
    }

    pub(super) fn insert(
        &mut self,
        line: u64,
        entry: &LogEntry,
        message_words: u32,
        lifetime: &Lifetime,
    ) -> Result<(), TraceError> {
        let time = entry
            .time
            .as_deref()
            .filter(|_| self.options.rate.is_none());
        let stamp = time.and_then(|time| self.time_reader.read(time));
        match (time, &stamp) {
            (Some(time), Some(stamp)) => self.time_survey.add(line, time, stamp),
            (Some(time), None) => {
                self.skip(line, Skip::new("a time that cannot be read", time));
                return Ok(());
            }
            (None, _) => {}
        }
        self.pages += 1;
        self.progress.advance(1);
        self.bauds
            .extend(entry.baud.filter(|&baud| Baud::try_from(baud).is_ok()));
        Ok(self.spool.insert(&Row {
            line,
            stamp,
            mention: entry.mention,
            request: &entry.request,
            message_words,
            lifetime,
        })?)
    }

    pub(super) fn finish(mut self, format: TraceFormat) -> Result<Trace, TraceError> {
        if self.pages == 0 {
            return Err(TraceError::Empty(self.skipped.clauses()));
        }
        let (timing, pace) = self.settle_times(format)?;
        let duplicates = self.spool.remove_duplicates(timing.as_ref())?;
        self.skip_all(Skip::same_page(), duplicates);

        let by_the_clock = timing.filter(|timing| timing.basis == Basis::Epoch);
        let start = by_the_clock.and_then(|t| Timestamp::from_nanosecond(t.origin().into()).ok());
        if start.is_some() && self.options.start.is_some() {
            self.note("The log has clock times of its own, so --start is not used.".into());
        }
        let start = start.or(self.options.start);
        let held = self.spool.held()?;
        if held.count > 0 && start.is_none() && format != TraceFormat::Database {
            return Err(TraceError::NoStart(held.first_line));
        }
        let unix_start = Time::from_nanos(start.map_or(0, Timestamp::as_nanosecond));
        let (pages, words) = self
            .spool
            .sort(timing.as_ref(), start.map(|_| unix_start.nanos() as i64))?;
        Ok(Trace {
            summary: TraceSummary {
                format,
                pages,
                start,
                bauds: self.bauds.into_iter().collect(),
                skipped: self.skipped,
                notes: self.notes,
            },
            spool: self.spool,
            pace,
            words,
        })
    }

    fn settle_times(
        &mut self,
        format: TraceFormat,
    ) -> Result<(Option<SettledTimes>, Pace), TraceError> {
        let untimed = self.pages - self.time_survey.timed;
        if untimed > self.time_survey.timed {
            let per_hour = self.options.rate.or(self.options.rate_if_untimed);
            let per_hour = per_hour.ok_or(TraceError::Untimed(untimed, self.pages))?;
            return Ok((None, Pace::Poisson { per_hour }));
        }
        let timing = self
            .time_survey
            .settle(format, self.options, &mut self.notes)?;
        let untimed = self.spool.remove_untimed()?;
        self.skip_all(Skip::new("no time", ""), untimed);
        let unlike = self.spool.remove_unlike(&timing)?;
        self.skip_all(Skip::new("a time written unlike the others", ""), unlike);
        let [first, last] = [timing.reading.earliest, timing.reading.latest]
            .map(|nanos| Time::from_nanos(i128::from(nanos) - i128::from(timing.origin())));
        Ok((Some(timing), Pace::Recorded { first, last }))
    }

    fn skip_all(&mut self, skip: Skip, lines: Matches) {
        self.skipped.add(skip, lines.first_line, lines.count);
    }
}
