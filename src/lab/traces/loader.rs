//! Checks each entry of a log, and makes a trace of those that pass.

use std::collections::BTreeSet;

use super::{
    ChannelLabel, Clock, Progress, RelativeLifetime, StoredPage, Trace, TraceError, TraceFormat,
    TraceOptions, TraceSummary,
    channels::Channels,
    doubts::{self, Doubts, Matches},
    entry::{LogEntry, Mention, Skip},
    filler,
    flex::Messages,
    message_words,
    spool::{Row, Spool, digest},
    summary::Skips,
    time::{SettledTimes, TimeReader, TimeSurvey},
    trace::Pace,
};
use crate::{
    air::{
        page::{Kind, Lifetime, Request},
        pocsag::Baud,
        protocol::Speed,
    },
    engine::schedule::Time,
};

/// Pages between two reports of progress, once there have been so many.
const STRIDE: u64 = 1024;

/// How long a page is.
pub(super) struct Length {
    /// On the air, less one for the address.
    pub(super) message_words: u32,
    pub(super) characters: usize,
}

/// Checks a log's entries, and builds a trace of those that pass.
pub(super) struct Loader<'a> {
    pub(super) options: &'a TraceOptions,
    pub(super) doubts: Doubts,
    progress: &'a dyn Progress,
    time_reader: TimeReader<'a>,
    time_survey: TimeSurvey,
    spool: Spool,
    flex: Messages,
    pages: u64,
    /// Pages with a `not_before`.
    held: Matches,
    bauds: BTreeSet<u32>,
    channels: Channels,
    skipped: Skips,
    understood: Skips,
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
            spool: Spool::new().map_err(TraceError::Spool)?,
            flex: Messages::default(),
            pages: 0,
            held: Matches::default(),
            bauds: BTreeSet::new(),
            channels: Channels::default(),
            skipped: Skips::default(),
            understood: Skips::default(),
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
        match skip.harmless {
            true => self.understood.add(skip, line, 1),
            false => self.skipped.add(skip, line, 1),
        }
    }

    pub(super) fn add(
        &mut self,
        line: u64,
        entry: Result<LogEntry, Skip>,
    ) -> Result<(), TraceError> {
        match entry {
            Ok(entry) if self.flex.wants(&entry) => {
                let understood = |line, skip| self.understood.add(skip, line, 1);
                self.flex.push(line, entry, understood);
                self.add_messages(false)
            }
            entry => self.add_page(line, entry),
        }
    }

    fn add_messages(&mut self, is_at_end: bool) -> Result<(), TraceError> {
        while let Some((line, entry)) = self.flex.next_complete(is_at_end) {
            self.add_page(line, Ok(entry))?;
        }
        Ok(())
    }

    fn add_page(&mut self, line: u64, entry: Result<LogEntry, Skip>) -> Result<(), TraceError> {
        match entry.and_then(|entry| self.check(entry)) {
            Ok((entry, length, lifetime)) => self.insert(line, entry, length, &lifetime),
            Err(skip) => {
                self.skip(line, skip);
                Ok(())
            }
        }
    }

    /// Spells out the defaults, and counts the message codewords.
    fn check(&self, mut entry: LogEntry) -> Result<(LogEntry, Length, Lifetime), Skip> {
        let request = &mut entry.request;
        request.at = None;
        if entry.as_aired {
            let kind = request.kind.unwrap_or(Kind::Alpha);
            request.function.get_or_insert(kind.default_function());
            let characters = request.text.iter().flat_map(|text| text.chars()).count();
            let words = |address| message_words(address, kind, characters);
            let length = Length {
                message_words: request.address().map_or(0, words),
                characters,
            };
            return Ok((entry, length, Lifetime::default()));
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
        let length = Length {
            message_words: valid.page.words() - 1,
            characters: valid.page.content.symbols().len(),
        };
        Ok((entry, length, valid.lifetime))
    }

    pub(super) fn insert(
        &mut self,
        line: u64,
        mut entry: LogEntry,
        length: Length,
        lifetime: &Lifetime,
    ) -> Result<(), TraceError> {
        let Some(address) = entry.request.address() else {
            self.skip(line, Skip::new("no RIC", ""));
            return Ok(());
        };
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
        let label = self.channel_of(&mut entry);
        let channel = self.channels.add(label.as_ref())?;
        self.doubts.page(line, &entry);
        if lifetime.not_before.is_some() {
            self.held.add(line);
        }
        let identity = entry.mention.map(|_| identity(&entry.request, channel));
        let kind = entry.request.kind.unwrap_or(Kind::Alpha);
        let is_filler = |fill| entry.text().bytes().all(|byte| byte == fill);
        let text_digest = (!is_filler(b'x') && !is_filler(b'1')).then(|| digest(entry.text()));
        if self.options.redact {
            entry.request.text = Some(filler(kind, entry.text().chars().count()));
            // Senders make keys of their texts. The identity has what it needs of this one.
            entry.request.key = None;
        }
        let logged = entry.baud.and_then(|baud| Baud::try_from(baud).ok());
        let baud = entry.request.baud.take().or(logged);
        self.bauds.extend(baud.map(Baud::get));
        let page = StoredPage {
            at: Time::ZERO,
            order: self.pages as i64,
            channel,
            address,
            priority: entry.request.priority.unwrap_or_default(),
            speed: baud.map(Speed::Pocsag).or(entry.flex_mode.map(Speed::Flex)),
            kind,
            damaged: entry.damaged,
            message_words: length.message_words,
            characters: length.characters as u32,
            life: RelativeLifetime {
                ttl: lifetime.ttl,
                repeats: lifetime.repeats,
                spacing: lifetime.spacing,
                ..RelativeLifetime::default()
            },
            text_digest,
            request_offset: 0,
        };
        let row = Row {
            line,
            stamp,
            mention: entry.mention.zip(identity),
            not_before: lifetime.not_before,
            request: Some(&entry.request).filter(|_| !self.options.drops_texts),
            page,
        };
        self.spool.insert(&row).map_err(TraceError::Spool)
    }

    /// A receiver counts as a channel only if it is asked for by name.
    fn channel_of(&self, entry: &mut LogEntry) -> Option<ChannelLabel> {
        let wanted = self.options.channel.as_deref();
        let receiver = wanted.and_then(|_| entry.receiver.take());
        let receiver = receiver.filter(|name| wanted.is_some_and(|w| w.eq_ignore_ascii_case(name)));
        let name = receiver.or_else(|| entry.request.channel.clone());
        name.map(ChannelLabel::Name).or(entry.channel.take())
    }

    pub(super) fn finish(mut self, format: TraceFormat) -> Result<Trace, TraceError> {
        self.add_messages(true)?;
        self.notes.extend(self.flex.notes());
        self.doubts.check(format, &self.skipped)?;
        self.notes.extend(self.doubts.notes());
        if self.pages == 0 {
            return Err(TraceError::Empty(self.skipped.clauses()));
        }
        let (timing, pace) = self.settle_times(format)?;
        let clock = self.clock(timing.as_ref());
        let start = clock.timestamp(Time::ZERO);
        if self.held.count > 0 && start.is_none() && format != TraceFormat::Database {
            return Err(TraceError::NoStart(self.held.first_line));
        }
        let sorted = self.spool.sort(timing.as_ref(), start);
        let (pages, left_out) = sorted.map_err(TraceError::Spool)?;
        for (reason, lines) in [
            ("no time", left_out.untimed),
            ("a time written unlike the others", left_out.unlike),
        ] {
            (self.skipped).add(Skip::new(reason, ""), lines.first_line, lines.count);
        }
        let Matches { count, first_line } = left_out.duplicates;
        self.understood.add(Skip::same_page(), first_line, count);
        doubts::check_skips(pages.totals.pages + count, &self.skipped, self.options)?;
        Ok(Trace {
            summary: TraceSummary {
                format,
                pages: pages.totals.pages,
                start,
                bauds: self.bauds.into_iter().collect(),
                skipped: self.skipped,
                understood: self.understood,
                left_out: 0,
                has_flex: pages.totals.flex_pages > 0,
                notes: self.notes,
            },
            clock,
            pages,
            pace,
            channels: self.channels.into_labels(),
        })
    }

    fn clock(&mut self, timing: Option<&SettledTimes>) -> Clock {
        let own = timing.map_or_else(Clock::elapsed, |timing| timing.clock(self.options));
        match self.options.start {
            Some(start) if own.timestamp(Time::ZERO).is_none() => {
                return Clock::starting(start, self.options.time_zone.clone());
            }
            Some(_) => {
                self.note("The log has clock times of its own, so --start is not used.".into());
            }
            None => {}
        }
        own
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
        let [first, last] = [timing.reading.earliest, timing.reading.latest]
            .map(|nanos| Time::from_nanos(i128::from(nanos) - i128::from(timing.origin())));
        Ok((Some(timing), Pace::Recorded { first, last }))
    }
}

/// A digest of what two lines about the same page have in common.
fn identity(request: &Request, channel: u16) -> [u64; 2] {
    let content = (request.key.is_none()).then(|| {
        let function = request.function.map(|function| function.get());
        (function, request.kind.map(Kind::name), &request.text)
    });
    let common = (channel, request.address(), &request.key, content);
    [0, 1].map(|half| digest((half, &common)))
}
