//! PDW's FLEX lines: `1234567 14:03:27 20-12-26 FLEX-A  ALPHA  1600  Test page`.

use super::pdw_cells::{Cells, Column, first_word};
use crate::{
    air::{page::Kind, protocol::Speed},
    lab::traces::{
        entry::{LogEntry, Skip},
        flex::{FlexLine, Part},
    },
};

/// The types that POCSAG lacks.
const TYPES: [&str; 7] = [
    "StNUM", "SfNUM", "NuNUM", "SH/TONE", "INSTR", "SECURE", "BINARY",
];

/// The columns that only FLEX has, which [`Cells`] leaves at the start of the text.
pub(super) struct FlexCells<'a> {
    kind: Option<&'a str>,
    /// In a later fragment, its last digit is the fragment's number.
    bit_rate: Option<u32>,
    pub(super) text: &'a str,
}

impl<'a> FlexCells<'a> {
    /// `None` for a POCSAG line.
    pub(super) fn of(cells: &Cells<'a>) -> Option<Self> {
        let (mut kind, mut text) = (cells.get(Column::Type), cells.text);
        let (word, after) = first_word(text);
        if kind.is_none() && TYPES.contains(&word) {
            (kind, text) = (Some(word), after);
        }
        let (word, after) = first_word(text);
        let is_rate = |rate: &u32| matches!(rate, 1600..=1603 | 3200..=3203 | 6400..=6403);
        let (bit_rate, is_set_apart) = (word.parse().ok().filter(is_rate), after.starts_with("  "));
        let is_flex = match cells.get(Column::Mode) {
            Some(mode) => mode.starts_with("FLEX"),
            None => cells.get(Column::Baud).is_none() && bit_rate.is_some() && is_set_apart,
        };
        // The last word is rather the text of a numeric page.
        let bit_rate = bit_rate.filter(|_| !after.is_empty() || kind == Some("SH/TONE"));
        is_flex.then(|| Self {
            kind,
            bit_rate,
            text: bit_rate.map_or(text, |_| after).trim_start(),
        })
    }

    pub(super) fn entry(&self, address: &str, text: &str) -> Result<LogEntry, Skip> {
        let (kind, text) = match self.kind {
            Some(kind @ ("INSTR" | "SECURE" | "BINARY")) => return Err(Skip::unread(kind)),
            Some("SH/TONE") | None if text == "TONE-ONLY" => (Kind::Tone, ""),
            Some("SH/TONE") => (Kind::Tone, text),
            Some("ALPHA" | "GROUP") | None => (Kind::Alpha, text),
            Some(_) => (Kind::Numeric, text),
        };
        let flex = FlexLine {
            is_member: self.kind == Some("GROUP"),
            part: match self.bit_rate.map(|rate| rate % 10) {
                _ if kind != Kind::Alpha => Part::Whole,
                Some(1..) => Part::Later,
                _ => Part::Opening,
            },
            ..FlexLine::to(address)?
        };
        let speed = (self.bit_rate).and_then(|rate| Speed::with_bit_rate(rate / 10 * 10));
        let mut entry = flex.entry(speed.and_then(Speed::flex_mode), kind, text);
        // So a log whose message column is off is not taken for one of tone pages.
        if self.kind == Some("ALPHA") {
            entry.request.kind = Some(Kind::Alpha);
        }
        if self.kind.is_none() {
            let note = "PDW's type column is off, so each FLEX text counts as alpha.";
            entry.assumptions.push(note);
        }
        if self.bit_rate.is_none() {
            let note = "PDW's bit rate column is off, so each FLEX fragment counts as a page.";
            entry.assumptions.push(note);
        }
        Ok(entry)
    }
}
