//! Logs with a page to a line. The page is found within the line, and its time in what stands before.

pub(super) mod boswatch;
mod dapnet;
mod envelope;
mod found;
mod multimon;
pub(super) mod multimon_flex;
mod page;
mod pagermon_reader;
mod pdw;
mod pdw_cells;
mod pdw_flex;

use found::Found;
use page::OpenPage;

use super::{
    TraceError, TraceFormat, TraceOptions,
    entry::{LogEntry, Skip},
    json,
    loader::Loader,
    time,
};
use crate::support::text::{Line, Lines};

/// What multimon-ng, rtl_fm and systemd print beside the pages.
const BANNERS: [&str; 21] = [
    "multimon-ng 1.",
    "multimod",
    "(C) ",
    " demodulators:",
    "Found ",
    "Realtek",
    "Using device",
    "Detached kernel driver",
    "Tuner ",
    "Tuned to ",
    "Oversampling ",
    "Buffer size",
    "sample rate is",
    "Sampling at ",
    "Output at ",
    "Allocating ",
    "PLL not locked",
    "systemd[",
    "-- Logs begin",
    "-- Journal begins",
    "-- Boot ",
];

/// What multimon-ng's `-v` adds: its closing statistics, and what its FLEX decoder is doing.
const VERBOSE: [&str; 11] = [
    " stats===",
    "Words BCH checked: ",
    "Corrected errors: ",
    "bit errors: ",
    "Invalid word or ",
    "Total bits processed: ",
    "Bits processed while ",
    "Successfully decoded: ",
    "FLEX: ",
    "FLEX_NEXT: ",
    "FLEX Group message output",
];

/// A logger's time lies within so many bytes of the start of a line.
const TIME_BYTES: usize = 32;

/// The most repeats of one line that are taken from syslog's summary of them.
const MAX_REPEATS: u64 = 1000;

/// The format whose pages look like `line`.
pub(super) fn format_of(line: &str, options: &TraceOptions) -> Option<TraceFormat> {
    let line = &*envelope::open(line);
    let is = |format, found: Option<Found>| found.map(|_| format);
    json::format_of(line)
        .or_else(|| is(TraceFormat::Dapnet, dapnet::parse(line)))
        .or_else(|| is(TraceFormat::Multimon, from_multimon(line, options)))
        .or_else(|| is(TraceFormat::Boswatch, boswatch::parse(line, options)))
        .or_else(|| json::format_of(prefixed_object(line)?.1))
        .or_else(|| is(TraceFormat::PagerMon, pagermon_reader::parse(line, options)))
        .or_else(|| json::is_short_form(line).then_some(TraceFormat::Pagerd))
        .or_else(|| is(TraceFormat::Pdw, pdw::parse(line, options)))
}

/// A text may quote a line of the other protocol, so the first in the line counts.
fn from_multimon<'a>(line: &'a str, options: &TraceOptions) -> Option<Found<'a>> {
    match multimon::parse(line, options) {
        Some(pocsag) if !pocsag.prefix.contains('X') => Some(pocsag),
        pocsag => (pocsag
            .into_iter()
            .chain(multimon_flex::parse(line, options)))
        .min_by_key(|found| found.prefix.len()),
    }
}

fn prefixed_object(line: &str) -> Option<(&str, &str)> {
    let (prefix, object) = line.split_at(line.find("{\"")?);
    let is_page = json::has_address(object) && object.trim_end().ends_with('}');
    (is_page && !json::is_short_form(prefix)).then_some((prefix, object))
}

fn parse<'a>(line: &'a str, format: TraceFormat, options: &TraceOptions) -> Option<Found<'a>> {
    let from_json = |(prefix, object)| Found {
        prefix,
        entry: json::parse(object, options),
    };
    let found = match format {
        TraceFormat::Pdw => return pdw::parse(line, options),
        TraceFormat::Dapnet => return dapnet::parse(line),
        _ if json::is_object(line) => return Some(from_json(("", line))),
        TraceFormat::Multimon => from_multimon(line, options),
        TraceFormat::Boswatch => boswatch::parse(line, options),
        TraceFormat::PagerMon => {
            from_multimon(line, options).or_else(|| pagermon_reader::parse(line, options))
        }
        _ => json::is_short_form(line).then(|| from_json(("", line))),
    };
    found.or_else(|| prefixed_object(line).map(from_json))
}

/// Why a line that is not about a page is skipped.
fn other_line(line: &str, format: TraceFormat) -> Skip {
    let own = match format {
        TraceFormat::Boswatch => boswatch::other_line(line),
        TraceFormat::Dapnet => dapnet::other_line(line),
        _ => None,
    };
    let has = |marks: &[&str]| marks.iter().any(|mark| line.contains(mark));
    own.unwrap_or_else(|| match () {
        _ if has(&BANNERS) || has(&VERBOSE) || line.starts_with('#') || is_only_a_time(line) => {
            Skip::harmless(Skip::NOT_A_PAGE)
        }
        _ => Skip::not_a_page(),
    })
}

/// What a logger makes of an empty line.
fn is_only_a_time(line: &str) -> bool {
    let is_bare = line.trim_end().ends_with(':') || !line.contains(char::is_alphabetic);
    is_bare && !time::times_in(line).is_empty()
}

/// Hands entries to the loader, each only once no later line can add to it.
pub(super) struct Assembler<'a, 'o> {
    loader: &'a mut Loader<'o>,
    format: TraceFormat,
    open: Option<(u64, Result<OpenPage, Skip>)>,
}

impl<'a, 'o> Assembler<'a, 'o> {
    pub(super) fn new(loader: &'a mut Loader<'o>, format: TraceFormat) -> Self {
        Self {
            loader,
            format,
            open: None,
        }
    }

    pub(super) fn loader(&mut self) -> &mut Loader<'o> {
        self.loader
    }

    pub(super) fn read(mut self, lines: Lines) -> Result<(), TraceError> {
        for line in lines {
            let Line {
                number,
                text,
                legacy,
            } = line?;
            let Some(text) = text else {
                self.loader.skip(number, Skip::too_long());
                continue;
            };
            if legacy {
                self.loader.doubts.legacy_text(number, &text);
            }
            let text = envelope::open(&text);
            match envelope::repeated(&text).filter(|(_, prefix, _)| !self.is_in_page(prefix)) {
                Some((count @ ..=MAX_REPEATS, prefix, inner)) => {
                    let text = [prefix, inner].concat();
                    (0..count).try_for_each(|_| self.line(number, &text))?
                }
                Some((count, ..)) => self
                    .loader
                    .skip(number, Skip::new("repeated over 1,000 times", count)),
                None if text.trim().is_empty() => {}
                None => self.line(number, &text)?,
            }
        }
        self.close()
    }

    /// Whether what follows `start` on its line is a page's own text.
    fn is_in_page(&self, start: &str) -> bool {
        parse(start, self.format, self.loader.options).is_some()
            || (self.format == TraceFormat::Pdw && pdw::continuation(start).is_some())
    }

    fn line(&mut self, number: u64, line: &str) -> Result<(), TraceError> {
        if let Some(found) = parse(line, self.format, self.loader.options) {
            return self.add(number, found.timed());
        }
        let is_pdw = self.format == TraceFormat::Pdw;
        match (&mut self.open, pdw::continuation(line).filter(|_| is_pdw)) {
            (Some((_, Ok(page))), Some(continuation)) => page.append(continuation),
            // It goes with the page that was skipped.
            (Some((_, Err(_))), Some(_)) => {}
            (open, _) => {
                let skip = other_line(line, self.format);
                // A line with a time of its own is some program's.
                if let Some((_, Ok(page))) = open
                    && !skip.harmless
                    && !line.contains("FLEX")
                    && time::times_in(line.get(..TIME_BYTES).unwrap_or(line)).is_empty()
                    && page.runs_on(line)
                {
                    return Ok(());
                }
                self.close()?;
                self.loader.skip(number, skip);
            }
        }
        Ok(())
    }

    pub(super) fn add(
        &mut self,
        line: u64,
        entry: Result<LogEntry, Skip>,
    ) -> Result<(), TraceError> {
        match (&mut self.open, entry) {
            (Some((_, Ok(page))), Ok(entry)) if page.is_reading(&entry, self.format) => {
                page.keep_likelier(entry);
                self.loader.skip(line, Skip::same_page());
            }
            (_, entry) => {
                self.close()?;
                let page = entry.and_then(|entry| match entry.request.ric {
                    None if entry.reading.is_some() => Err(Skip::partial()),
                    _ => Ok(OpenPage::new(entry)),
                });
                self.open = Some((line, page));
            }
        }
        Ok(())
    }

    pub(super) fn close(&mut self) -> Result<(), TraceError> {
        match self.open.take() {
            Some((line, page)) => self.loader.add(line, page.map(|page| page.entry)),
            None => Ok(()),
        }
    }
}
