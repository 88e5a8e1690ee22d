//! Checks each entry of a log, and makes a trace of those that pass.

use std::collections::BTreeSet;

use jiff::Timestamp;

use super::{
    Progress, Trace, TraceError, TraceFormat, TraceOptions, TraceSummary,
    doubts::{self, Doubts, Matches},
    entry::{LogEntry, Mention, Skip},
    filler,
    spool::{Row, Spool},
    summary::Skips,
    time::{Basis, SettledTimes, TimeReader, TimeSurvey},
    trace::Pace,
};
use crate::{
    air::{
        page::{Kind, Lifetime, MAIN_CHANNEL, Request, Ric},
        pocsag,
        pocsag::Baud,
    },
    engine::schedule::Time,
};

/// Pages between two reports of progress, once there have been so many.
const STRIDE: u64 = 1024;

/// Checks a log's entries, and builds a trace of those that pass.
pub(super) struct Loader<'a> {
    pub(super) options: &'a TraceOptions,
    pub(super) doubts: Doubts,
    progress: &'a dyn Progress,
    time_reader: TimeReader<'a>,
    time_survey: TimeSurvey,
    spool: Spool,
    pages: u64,
    /// Pages with a `not_before`.
    held: Matches,
    may_have_duplicates: bool,
    bauds: BTreeSet<u32>,
    words_by_baud: [u64; Baud::ALL.len()],
    /// The channel of the first page.
    channel: Option<String>,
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
            doubts: Doubts::default(),
            progress,
            time_reader: TimeReader::new(options),
            time_survey: TimeSurvey::default(),
            spool: Spool::new()?,
            pages: 0,
            held: Matches::default(),
            may_have_duplicates: false,
            bauds: BTreeSet::new(),
            words_by_baud: Default::default(),
            channel: None,
            skipped: Skips::default(),
            notes: Vec::new(),
        })
    }

    pub(super) fn note(&mut self, note: String) {
        self.notes.push(note);
    }

    pub(super) fn skip(&mut self, line: u64, mut skip: Skip) {
        // A cell in the wrong column may be someone's text.
        if self.options.redact {
            skip.detail.clear();
        }
        self.skipped.add(skip, line, 1);
    }

    pub(super) fn add(
        &mut self,
        line: u64,
        entry: Result<LogEntry, Skip>,
    ) -> Result<(), TraceError> {
        match entry.and_then(|entry| self.check(entry)) {
            Ok((entry, words, lifetime)) => self.insert(line, entry, words, &lifetime),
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
        if self.options.redact {
            // The length that counts is that on the air.
            request.text = Some(valid.page.content.text().to_owned());
        }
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
        mut entry: LogEntry,
        message_words: u32,
        lifetime: &Lifetime,
    ) -> Result<(), TraceError> {
        if !self.is_on_the_channel(&entry.request)? {
            self.skip(line, Skip::harmless("for another channel"));
            return Ok(());
        }
        let time = entry
            .time
            .as_deref()
            .filter(|_| self.options.rate.is_none());
        let outer = entry.outer_time.as_deref();
        let stamp = time.and_then(|time| self.time_reader.read(time, outer));
        match (time, &stamp) {
            (Some(time), Some(stamp)) => self.time_survey.add(line, time, stamp),
            (Some(time), None) => {
                self.skip(line, Skip::new("a time that cannot be read", time));
                return Ok(());
            }
            (None, _) => {}
        }
        self.pages += 1;
        if self.pages <= STRIDE {
            self.progress.advance(1);
        } else if self.pages.is_multiple_of(STRIDE) {
            self.progress.advance(STRIDE);
        }
        self.doubts.page(line, &entry);
        if lifetime.not_before.is_some() {
            self.held.add(line);
        }
        let identity = entry.mention.map(|_| identity(&entry.request));
        self.may_have_duplicates |= identity.is_some();
        if self.options.redact {
            let kind = entry.request.kind.unwrap_or(Kind::Alpha);
            entry.request.text = Some(filler(kind, entry.text().chars().count()));
            // Senders make keys of their texts. The identity has what it needs of this one.
            entry.request.key = None;
        }
        let logged = entry.baud.and_then(|baud| Baud::try_from(baud).ok());
        let logged = entry.request.baud.take().or(logged);
        self.bauds.extend(logged.map(Baud::get));
        let baud = logged.filter(|_| !self.options.ignore_bauds);
        self.words_by_baud[baud.unwrap_or(self.options.usual_baud).index()] +=
            1 + u64::from(message_words);
        Ok(self.spool.insert(&Row {
            line,
            stamp,
            mention: entry.mention.zip(identity.as_deref()),
            request: &entry.request,
            baud,
            message_words,
            lifetime,
        })?)
    }

    /// Several channels' pages would pass for one channel's load.
    fn is_on_the_channel(&mut self, request: &Request) -> Result<bool, TraceError> {
        let own = request.channel.as_deref().unwrap_or(MAIN_CHANNEL);
        if let Some(wanted) = &self.options.channel {
            return Ok(wanted.eq_ignore_ascii_case(own));
        }
        match self.channel.get_or_insert_with(|| own.to_owned()) {
            first if first.eq_ignore_ascii_case(own) => Ok(true),
            first => Err(TraceError::SeveralChannels(first.clone(), own.to_owned())),
        }
    }

    pub(super) fn finish(mut self, format: TraceFormat) -> Result<Trace, TraceError> {
        self.doubts.check(format, &self.skipped)?;
        self.notes.extend(self.doubts.notes());
        if self.pages == 0 {
            return Err(TraceError::Empty(self.skipped.clauses()));
        }
        let (timing, pace) = self.settle_times(format)?;
        let timed = timing.map_or(self.pages, |timing| timing.reading.count);
        doubts::check_skips(timed, &self.skipped, self.options)?;
        if self.may_have_duplicates {
            let duplicates = self.spool.remove_duplicates(timing.as_ref())?;
            self.skip_all(Skip::same_page(), duplicates);
        }

        let by_the_clock = timing.filter(|timing| timing.basis == Basis::Epoch);
        let start = by_the_clock.and_then(|t| Timestamp::from_nanosecond(t.origin().into()).ok());
        if start.is_some() && self.options.start.is_some() {
            self.note("The log has clock times of its own, so --start is not used.".into());
        }
        let start = start.or(self.options.start);
        let held = self.held;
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
            words_by_baud: self.words_by_baud,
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
        self.time_reader.check_year(&timing)?;
        if timing.reading.count < self.pages {
            let untimed = self.spool.remove_untimed()?;
            self.skip_all(Skip::new("no time", ""), untimed);
            let unlike = self.spool.remove_unlike(&timing)?;
            self.skip_all(Skip::new("a time written unlike the others", ""), unlike);
        }
        let [first, last] = [timing.reading.earliest, timing.reading.latest]
            .map(|nanos| Time::from_nanos(i128::from(nanos) - i128::from(timing.origin())));
        Ok((Some(timing), Pace::Recorded { first, last }))
    }

    fn skip_all(&mut self, skip: Skip, lines: Matches) {
        self.skipped.add(skip, lines.first_line, lines.count);
    }
}

/// What two lines about the same page have in common.
fn identity(request: &Request) -> String {
    let Request {
        ric,
        kind,
        function,
        text,
        key,
        ..
    } = request;
    let ric = ric.map(Ric::get);
    match key {
        Some(key) => format!("{ric:?} key {key}"),
        None => format!(
            "{ric:?} {function:?} {kind:?} {}",
            text.as_deref().unwrap_or_default()
        ),
    }
}
