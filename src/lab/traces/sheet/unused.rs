//! Watches the columns that are not read, in case one of them holds the texts or the dates.

use super::columns::{Columns, Field};
use crate::{
    lab::traces::{TraceError, time},
    support::text::table::{Header, Row},
};

/// Columns that say nothing of what airs: those of pagerd's own CSV, and of the programs it reads.
const KNOWN: [&str; 21] = [
    "id",
    "state",
    "onair",
    "delay",
    "packet",
    "batch",
    "slot",
    "source",
    "aliasid",
    "description",
    "functionchar",
    "funktionchar",
    "subrictext",
    "evenparityerrors",
    "bchparityerrors",
    "evenpe",
    "bchpe",
    "protocol",
    "flexmode",
    "frame",
    "frequency",
];

/// What has been seen in one column that is not read.
struct Unused {
    index: usize,
    /// The column's name as `--columns` would take it.
    name: String,
    is_description: bool,
    is_known: bool,
    is_named_like_text: bool,
    /// Characters in cells that are not just a copy of the text.
    characters: usize,
    dates: Dates,
}

/// What a column's filled cells have been so far.
enum Dates {
    NoneYet,
    One(String),
    Several,
    /// A cell that is no date came first.
    Not,
}

impl Dates {
    fn watch(&mut self, cell: &str) {
        let is_date = || time::is_date(&cell.to_ascii_lowercase());
        match self {
            Self::NoneYet if is_date() => *self = Self::One(cell.to_owned()),
            Self::NoneYet => *self = Self::Not,
            Self::One(first) if first != cell && is_date() => *self = Self::Several,
            _ => {}
        }
    }
}

pub(super) struct UnusedColumns {
    unused: Vec<Unused>,
    texts: [Option<usize>; 2],
    has_text: bool,
    has_type: bool,
}

impl UnusedColumns {
    /// With `redact` columns go by number, since what passes for the header may be a page.
    pub(super) fn new(header: &Header, columns: &Columns, redact: bool) -> Self {
        let is_text = |index| {
            let mut names = Field::Text.headers().iter();
            names.any(|name| header.find(&[name]) == Some(index))
        };
        let names = header.names.iter().enumerate();
        let unused = names.filter(|&(index, _)| !columns.is_used(index));
        let unused = unused.map(|(index, name)| Unused {
            index,
            name: match redact || name.parse::<u64>().is_ok() || name.is_empty() {
                true => (index + 1).to_string(),
                false => name.chars().take(64).collect(),
            },
            is_description: name == "description",
            is_known: KNOWN.contains(&name.as_str()),
            is_named_like_text: is_text(index),
            characters: 0,
            dates: Dates::NoneYet,
        });
        Self {
            unused: unused.collect(),
            texts: [columns[Field::Text], columns[Field::Numeric]],
            has_text: false,
            has_type: columns[Field::Kind].is_some(),
        }
    }

    pub(super) fn watch(&mut self, row: &Row) {
        let texts = self.texts.map(|column| row.value(column));
        self.has_text |= texts != [None; 2];
        for column in &mut self.unused {
            let value = row.value(Some(column.index));
            value.into_iter().for_each(|cell| column.dates.watch(cell));
            if !texts.contains(&value) {
                column.characters += value.map_or(0, str::len);
            }
        }
    }

    fn filled(&self) -> impl Iterator<Item = &Unused> {
        self.unused.iter().filter(|column| column.characters > 0)
    }

    /// Fails if the texts may well be in a column that was not read.
    pub(super) fn check(&self) -> Result<(), TraceError> {
        let has_no_text_column = self.texts == [None; 2];
        let may_be_text = |column: &&Unused| match () {
            _ if self.has_text => column.is_named_like_text,
            _ if column.is_description => has_no_text_column,
            // Empty texts beside a type column are tone pages, and meant so.
            _ => !column.is_known && (has_no_text_column || !self.has_type),
        };
        let candidates = self.filled().filter(may_be_text);
        match candidates.max_by_key(|column| column.characters) {
            Some(column) if self.has_text => Err(TraceError::TwoTexts(column.name.clone())),
            Some(column) => Err(TraceError::UnusedText(column.name.clone())),
            None => Ok(()),
        }
    }

    /// A column of dates, and whether they differ.
    pub(super) fn dates(&self) -> Option<(&str, bool)> {
        let dated = self.unused.iter().filter_map(|column| match column.dates {
            Dates::One(_) => Some((column.name.as_str(), false)),
            Dates::Several => Some((column.name.as_str(), true)),
            Dates::NoneYet | Dates::Not => None,
        });
        dated.max_by_key(|&(_, differ)| differ)
    }

    pub(super) fn note(&self) -> Option<String> {
        let unknown = self.filled().filter(|column| !column.is_known);
        let names: Vec<_> = unknown.map(|column| column.name.as_str()).collect();
        let listed = names[..names.len().min(20)].join(", ");
        let more = if names.len() > 20 { " and more" } else { "" };
        (!names.is_empty()).then(|| format!("Columns not read: {listed}{more}; see --columns."))
    }
}
