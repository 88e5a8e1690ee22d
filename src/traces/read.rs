//! Tells the formats apart, and hands a file to its reader.

use std::{
    io::{Cursor, Read},
    time::Duration,
};

use super::{
    Database, Progress, Trace, TraceError, TraceFormat, TraceOptions, dapnet,
    entry::{LogEntry, Skip},
    json,
    loader::Loader,
    multimon, objects, pdw, sheet,
};
use crate::{
    page::Lifetime,
    store::Reader,
    text::{self, Line, Lines},
};

/// How much of a file is searched for a page.
const HEAD_BYTES: u64 = 1 << 20;

impl Trace {
    /// Reads any format but the database.
    pub(crate) fn read(
        reader: impl Read,
        options: &TraceOptions,
        progress: &dyn Progress,
    ) -> Result<Self, TraceError> {
        let mut loader = Loader::new(options, progress)?;
        let format = read_log(reader, options.format, &mut loader)?;
        loader.finish(format)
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
                ..LogEntry::default()
            };
            let lifetime = Lifetime {
                ttl: page.ttl_seconds.map(Duration::from_secs_f64),
                not_before: page.not_before,
                ..Lifetime::default()
            };
            loader.insert(page.id, &entry, page.codewords.saturating_sub(1), &lifetime)?;
        }
        loader.finish(TraceFormat::Database)
    }
}

fn read_log(
    reader: impl Read,
    stated: Option<TraceFormat>,
    loader: &mut Loader,
) -> Result<TraceFormat, TraceError> {
    let mut reader = text::to_utf8(reader)?;
    let mut head = Vec::new();
    reader.by_ref().take(HEAD_BYTES).read_to_end(&mut head)?;
    if head.starts_with(Reader::MAGIC) || stated == Some(TraceFormat::Database) {
        return Err(TraceError::PipedDatabase);
    }
    let lines = Lines::new(&head[..])?.collect::<Result<Vec<_>, _>>()?;
    let document = objects::format_of(&head);
    let format = stated.or(document).or_else(|| detect(&lines));
    let format = format.ok_or(TraceError::UnknownFormat)?;
    let whole = Cursor::new(head).chain(reader);
    match format {
        TraceFormat::Csv => sheet::read(Lines::new(whole)?, loader)?,
        _ if document.is_some() => objects::read(whole, loader)?,
        _ => read_lines(Lines::new(whole)?, format, loader)?,
    }
    Ok(format)
}

/// The format that most lines have, unless a CSV header comes before the first of them.
fn detect(lines: &[Line]) -> Option<TraceFormat> {
    let recognise = |line: &Line| Some((line.number, format_of_line(line.text.as_ref()?)?));
    let recognised: Vec<_> = lines.iter().filter_map(recognise).collect();
    let votes = |format: &TraceFormat| recognised.iter().filter(|(_, own)| own == format).count();
    let format = TraceFormat::ALL.into_iter().max_by_key(votes)?;
    let first = recognised.iter().find(|(_, own)| *own == format);
    match (sheet::header_line(lines), first) {
        (Some(header), Some(&(line, _))) if line <= header && votes(&format) > 1 => Some(format),
        (Some(header), Some(&(line, _))) if line == header => Some(format),
        (Some(_), _) => Some(TraceFormat::Csv),
        (None, first) => first.map(|_| format),
    }
}

fn format_of_line(line: &str) -> Option<TraceFormat> {
    let is = |format, recognises: fn(&str) -> bool| recognises(line).then_some(format);
    json::format_of(line)
        .or_else(|| is(TraceFormat::Dapnet, |line| dapnet::parse(line).is_some()))
        .or_else(|| is(TraceFormat::Pdw, |line| pdw::parse(line).is_some()))
        .or_else(|| {
            is(TraceFormat::Multimon, |line| {
                multimon::parse(line).is_some()
            })
        })
        .or_else(|| is(TraceFormat::Pagerd, json::is_short_form))
}

fn read_lines(lines: Lines, format: TraceFormat, loader: &mut Loader) -> Result<(), TraceError> {
    // The last page is held back, since the next line may belong to it.
    let mut last = None;
    for line in lines {
        let Line {
            number,
            text,
            legacy,
        } = line?;
        loader.note_encoding(number, legacy);
        let Some(text) = text else {
            loader.skip(number, Skip::too_long());
            continue;
        };
        if text.trim().is_empty() {
            continue;
        }
        let entry = match format {
            TraceFormat::Pdw => pdw::parse(&text),
            TraceFormat::Dapnet => dapnet::parse(&text),
            _ if json::is_object(&text) => Some(json::parse(&text)),
            TraceFormat::Multimon => multimon::parse(&text),
            _ => json::is_short_form(&text).then(|| json::parse(&text)),
        };
        match (&mut last, entry) {
            (Some((_, Ok(page))), None) if format == TraceFormat::Pdw && pdw::continues(&text) => {
                pdw::append(page, &text);
            }
            (Some((_, Ok(page))), Some(Ok(next)))
                if format == TraceFormat::Multimon && multimon::is_same_page(page, &next) =>
            {
                multimon::keep_likelier(page, next);
                loader.skip(number, Skip::same_page());
            }
            (_, entry) => {
                let entry = entry.unwrap_or_else(|| Err(Skip::not_a_page()));
                if let Some((number, entry)) = last.replace((number, entry)) {
                    loader.add(number, entry)?;
                }
            }
        }
    }
    last.map_or(Ok(()), |(number, entry)| loader.add(number, entry))
}
