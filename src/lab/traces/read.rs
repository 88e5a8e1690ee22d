//! Makes a trace from a log, a database or the pages of a recording.

use std::{
    io::{Cursor, Read},
    path::Path,
    time::Duration,
};

use jiff::Timestamp;

use super::{
    ChannelLabel, Database, Progress, Trace, TraceError, TraceFormat, TraceOptions,
    detect::{Layout, detect},
    entry::{LogEntry, Skip},
    flex::FlexLine,
    lines::Assembler,
    loader::{Length, Loader},
    objects, pagermon, sheet,
};
use crate::{
    air::{
        page::{Function, Kind, Lifetime},
        protocol::Speed,
        received::AnyReceived,
    },
    support::{text, text::Lines},
};

/// How much of a file is searched for a page.
const HEAD_BYTES: u64 = 1 << 20;

/// A page that was heard in a recording.
#[derive(Debug, Clone)]
pub(crate) struct AiredPage {
    /// Seconds from the start of the recording.
    pub(crate) at: f64,
    pub(crate) page: AnyReceived,
    pub(crate) kind: Kind,
    pub(crate) text: String,
    pub(crate) speed: Speed,
    /// Where it was heard, if a whole band was read.
    pub(crate) channel: Option<ChannelLabel>,
}

impl Trace {
    /// Reads any log but a database.
    pub(crate) fn read(
        reader: impl Read,
        options: &TraceOptions,
        progress: &dyn Progress,
    ) -> Result<Self, TraceError> {
        let mut reader = text::to_utf8(reader, options.encoding)?;
        let mut head = Vec::new();
        reader.by_ref().take(HEAD_BYTES).read_to_end(&mut head)?;
        let (format, layout) = detect(&head, options)?;
        let whole = Cursor::new(head).chain(reader);
        let mut loader = Loader::new(options, progress)?;
        match layout {
            Layout::Sheet => sheet::read(Lines::new(whole)?, format, &mut loader)?,
            Layout::JsonArray => objects::read(whole, Assembler::new(&mut loader, format))?,
            Layout::Lines => Assembler::new(&mut loader, format).read(Lines::new(whole)?)?,
        }
        loader.finish(format)
    }

    /// Reads a controller's database, or PagerMon's.
    pub(crate) fn read_database(
        path: &Path,
        options: &TraceOptions,
        progress: &dyn Progress,
    ) -> Result<Self, TraceError> {
        let Some(database) = pagermon::open_database(path) else {
            let database = Database::open(path, Timestamp::MIN..Timestamp::MAX)?;
            return Self::from_database(&database, options, progress);
        };
        let mut loader = Loader::new(options, progress)?;
        pagermon::read_database(&database, &mut loader)?;
        loader.finish(TraceFormat::PagerMon)
    }

    /// Every page that the controller accepted. Its repeats are pages of their own there.
    pub(crate) fn from_database(
        database: &Database,
        options: &TraceOptions,
        progress: &dyn Progress,
    ) -> Result<Self, TraceError> {
        let mut loader = Loader::new(options, progress)?;
        for page in database.pages() {
            let page = page?;
            let entry = LogEntry {
                time: Some(page.arrived_at.to_string()),
                request: Database::request(&page),
                flex_mode: (page.baud.and_then(Speed::with_bit_rate)).and_then(Speed::flex_mode),
                ..LogEntry::default()
            };
            let lifetime = Lifetime {
                ttl: page.ttl_seconds.map(Duration::from_secs_f64),
                not_before: page.not_before,
                ..Lifetime::default()
            };
            let length = Length {
                message_words: page.codewords.saturating_sub(1),
                characters: entry.text().chars().count(),
            };
            loader.insert(page.id, entry, length, &lifetime)?;
        }
        loader.finish(TraceFormat::Database)
    }

    /// A page's number stands for its line.
    pub(crate) fn from_air<E: From<TraceError>>(
        pages: impl Iterator<Item = Result<AiredPage, E>>,
        options: &TraceOptions,
        progress: &dyn Progress,
    ) -> Result<Self, E> {
        let mut loader = Loader::new(options, progress)?;
        for (number, page) in (1..).zip(pages) {
            loader.add(number, page?.entry())?;
        }
        Ok(loader.finish(TraceFormat::Recording)?)
    }
}

impl AiredPage {
    fn entry(&self) -> Result<LogEntry, Skip> {
        let entry = match &self.page {
            AnyReceived::Pocsag(page) => {
                let function = Some(Function::new(page.function)?);
                LogEntry::aired(&page.ric.to_string(), function, self.kind, &self.text)?
            }
            AnyReceived::Flex(page) => {
                if let Some(format) = page.unread {
                    return Err(Skip::unread(format.name()));
                }
                let flex = FlexLine {
                    members: page.members.clone(),
                    ..FlexLine::to(&page.capcode.to_string())?
                };
                flex.entry(Some(page.mode), self.kind, &self.text)
            }
        };
        Ok(LogEntry {
            time: Some(format!("{:.3}", self.at.max(0.0))),
            baud: self.speed.baud().map(|baud| baud.get()),
            damaged: self.page.is_damaged(),
            channel: self.channel.clone(),
            ..entry
        })
    }
}
