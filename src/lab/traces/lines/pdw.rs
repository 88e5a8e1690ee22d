//! PDW's log: `1234567 14:03:27 20-12-26 POCSAG-4  ALPHA  1200  Test page`.
//!
//! Each column can be switched off, but they keep their order. One space follows each, and the text
//! has one more in front. A line break in a page, and a filter's `- label -`, start indented lines.

use super::{
    found::Found,
    pdw_cells::{Cells, Column, first_word},
    pdw_flex::FlexCells,
};
use crate::{
    air::{
        page::{Content, Kind},
        pocsag,
    },
    lab::traces::{
        TraceOptions,
        entry::{Alphabet, LogEntry, Reading, Skip, function_from_one},
    },
    support::text::Lines,
};

/// What PDW writes for a line break within a page: byte 0xBB.
const LINE_BREAK: char = '»';
/// The least indent of a further line: an address, its space, and the text's.
const INDENT: &str = "         ";
const TONE: &str = "TONE ONLY";

impl Cells<'_> {
    fn entry(&self, address: &str, options: &TraceOptions) -> Result<LogEntry, Skip> {
        if address.contains('?') {
            return Err(Skip::partial());
        }
        let flex = FlexCells::of(self);
        let text = flex.as_ref().map_or(self.text, |flex| flex.text);
        let labelled = (text.strip_suffix(" -")).and_then(|text| text.rsplit_once(" - "));
        let labelled = labelled.filter(|_| !options.keep_labels);
        let text = labelled.map_or(text, |(text, _label)| text);
        let mut entry = match flex {
            Some(flex) => flex.entry(address, &text.replace(LINE_BREAK, "\n"))?,
            None => self.pocsag_entry(address, text)?,
        };
        entry.assumptions.extend(labelled.map(|_| {
            "A last \"- words -\" on a page's own line was taken for a filter's label; \
             --keep-labels keeps it as text."
        }));
        entry.time = (self.get(Column::Time)).map(|time| match self.get(Column::Date) {
            Some(date) => format!("{date} {time}"),
            None => time.to_owned(),
        });
        Ok(entry)
    }

    fn pocsag_entry(&self, address: &str, text: &str) -> Result<LogEntry, Skip> {
        let mode = self.get(Column::Mode);
        let function = mode.map(|mode| function_from_one(mode.trim_start_matches("POCSAG-")));
        let function = function.transpose()?;
        let mut entry = LogEntry::aired(address, function, Kind::Tone, "")?;
        entry.baud = self.get(Column::Baud).and_then(|baud| baud.parse().ok());
        if function.is_none() {
            let note = "PDW's mode column is off, so each page has its type's usual function.";
            entry.assumptions.push(note);
        }
        self.set_text(&mut entry, text);
        Ok(entry)
    }

    fn set_text(&self, entry: &mut LogEntry, text: &str) {
        if text == TONE && !self.is_alpha() {
            return;
        }
        let is_numeric = match self.get(Column::Type) {
            Some(kind) => kind == "NUMERIC",
            None => {
                let note = "PDW's type column is off, so a text of only digits counts as numeric.";
                entry.assumptions.push(note);
                Content::numeric(text).is_ok()
            }
        };
        let alphabet = match is_numeric {
            true => Alphabet::Numeric,
            false => Alphabet::Alpha,
        };
        entry.set_text(alphabet.kind(), &text.replace(LINE_BREAK, "\n"));
        let words = pocsag::words_for(alphabet.kind(), text.chars().count());
        entry.reading = Some(Reading { alphabet, words });
    }
}

/// `None` for a line that does not start a page.
pub(super) fn parse<'a>(line: &'a str, options: &TraceOptions) -> Option<Found<'a>> {
    let mut rest = line;
    while !rest.starts_with(INDENT) {
        let (word, after) = first_word(rest);
        if word.is_empty() {
            break;
        }
        // `grep` puts the file's name and a colon in front.
        let before = word.trim_end_matches(|c: char| c.is_ascii_digit() || c == '?');
        let address = &word[before.len()..];
        let prefix = &line[..line.len() - after.len() - address.len()];
        let is_address = match before {
            "" => matches!(address.len(), 7 | 9) || prefix.is_empty(),
            _ => address.len() == 7 && before.ends_with(':'),
        };
        if is_address {
            // A shorter number may as well start a prefix.
            let cells = Cells::split(after, address.len() >= 7);
            let is_named = cells
                .get(Column::Mode)
                .or(cells.get(Column::Type))
                .is_some();
            let has_columns = cells.has_columns();
            let is_bare = after.starts_with("  ") && !prefix.ends_with("Address: ");
            if is_named || (address.len() == 7 && !after.contains('\t') && (has_columns || is_bare))
            {
                let entry = cells.entry(address, options);
                return Some(Found { prefix, entry });
            }
        }
        if Column::of(word) == Some(Column::Mode) {
            let entry = Err(Skip::new("no RIC", "PDW's address column must be on"));
            return Some(Found { prefix, entry });
        }
        rest = after;
    }
    None
}

/// What an indented line holds. Where pages have a prefix, such lines have it too.
pub(super) fn continuation(line: &str) -> Option<&str> {
    let indented = line.strip_prefix([' ', '\t']);
    (line.split_once(INDENT).map(|(_, text)| text).or(indented)).map(str::trim)
}

pub(super) fn is_label(continuation: &str) -> bool {
    continuation.starts_with("- ") && continuation.ends_with(" -")
}

pub(super) fn append(page: &mut LogEntry, continuation: &str) {
    let text = page.request.text.get_or_insert_default();
    // Past this it is refused as too long anyway.
    if text.len() < Lines::MAX_BYTES {
        text.push('\n');
        text.push_str(&continuation.replace(LINE_BREAK, "\n"));
        // Digits have no line breaks.
        page.request.kind = Some(Kind::Alpha);
        if let Some(reading) = &mut page.reading {
            let words = pocsag::words_for(Kind::Alpha, text.chars().count());
            (reading.alphabet, reading.words) = (Alphabet::Alpha, words);
        }
    }
}
