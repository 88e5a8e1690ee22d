//! Which column holds what: by the header's names, or as the user says.

use std::{ops::Index, str::FromStr};

use crate::{
    lab::traces::{TraceError, TraceFormat},
    support::text::table::Header,
};

/// SDRangel's count of the codewords that could not be corrected.
pub(super) const ERRORS: [&str; 2] = ["BCH parity errors", "BCH PE"];

named_enum! {
    /// What a column can hold.
    pub(super) enum Field as "field" {
        Ric = "ric",
        Capcode = "capcode",
        Time = "time",
        Date = "date",
        Text = "text",
        Numeric = "numeric",
        Kind = "type",
        Function = "function",
        Priority = "priority",
        Baud = "baud",
        Ttl = "ttl_seconds",
        Channel = "channel",
    }
}

impl Field {
    /// The names that its column goes by, the surest first.
    pub(super) fn headers(self) -> &'static [&'static str] {
        match self {
            Self::Ric => &["ric", "capcode", "address", "pager id", "pager"],
            Self::Capcode => &["capcode"],
            Self::Time => &[
                "time",
                "at",
                "timestamp",
                "date time",
                "arrival",
                "arrived_at",
                "received",
                "seconds",
            ],
            Self::Date => &["date"],
            Self::Text => &[
                "text",
                "message",
                "msg",
                "body",
                "content",
                "page text",
                "message text",
                "alpha",
            ],
            Self::Numeric => &["numeric"],
            Self::Kind => &["type", "kind"],
            Self::Function => &["function", "func", "function bits", "funktion", "subric"],
            Self::Priority => &["priority", "prio"],
            Self::Baud => &["baud", "bitrate"],
            Self::Ttl => &["ttl_seconds"],
            Self::Channel => &["channel", "frequency_hz", "frequency", "offset_hz", "freq"],
        }
    }
}

/// One item of `--columns`, such as `text=Nachricht`, `ric=2` or `type=none`.
#[derive(Debug, Clone)]
pub(crate) struct NamedColumn {
    field: Field,
    place: ColumnRef,
}

/// The column that the user gives for a field: by name, by number, or none.
#[derive(Debug, Clone, PartialEq, Eq)]
enum ColumnRef {
    Name(String),
    /// A column's number, counted from 0.
    Index(usize),
    Nowhere,
}

impl FromStr for NamedColumn {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let usage = "give a field, and its column's name or number from 1: text=Nachricht or ric=2";
        let (field, column) = text.split_once('=').ok_or(usage)?;
        let place = match (column.trim(), column.trim().parse::<usize>()) {
            ("" | "none", _) => ColumnRef::Nowhere,
            (_, Ok(number)) => ColumnRef::Index(number.checked_sub(1).ok_or(usage)?),
            (name, Err(_)) => ColumnRef::Name(name.to_owned()),
        };
        let field = field.parse().map_err(|unknown| format!("{unknown}"))?;
        Ok(Self { field, place })
    }
}

/// The RIC's column, if the user has numbered all columns, so that no header is needed.
pub(super) fn numbered_ric(named: &[NamedColumn]) -> Option<usize> {
    let has_names = named.iter().any(|c| matches!(c.place, ColumnRef::Name(_)));
    named.iter().find_map(|column| match column.place {
        ColumnRef::Index(index)
            if matches!(column.field, Field::Ric | Field::Capcode) && !has_names =>
        {
            Some(index)
        }
        _ => None,
    })
}

pub(super) fn is_named(named: &[NamedColumn], field: Field) -> bool {
    named.iter().any(|column| column.field == field)
}

fn has_all(header: &Header, names: &[&str]) -> bool {
    names.iter().all(|name| header.find(&[name]).is_some())
}

fn has_field(header: &Header, field: Field) -> bool {
    header.find(field.headers()).is_some()
}

/// It says what senders asked for, which no receiver knows.
fn is_of_requests(header: &Header) -> bool {
    let mut fields = [Field::Kind, Field::Priority, Field::Ttl].into_iter();
    fields.any(|field| has_field(header, field))
}

fn has_boswatchs_letter(header: &Header) -> bool {
    header
        .find(&["functionChar", "funktionChar", "subricText"])
        .is_some()
}

/// The program whose table has this header.
pub(super) fn format_of(header: &Header) -> TraceFormat {
    let has = |names: &[&str]| has_all(header, names);
    let is_plain = is_of_requests(header);
    // A newer SDRangel has a type of its own.
    let counts_errors = header.find(&ERRORS).is_some();
    if has(&["address", "alpha", "numeric"]) && (counts_errors || !is_plain) {
        TraceFormat::Sdrangel
    } else if is_plain {
        TraceFormat::Csv
    } else if has_boswatchs_letter(header) {
        TraceFormat::Boswatch
    } else if has(&["address", "message", "timestamp"])
        && (has(&["source"]) || has(&["alias_id"]))
        && !has_field(header, Field::Function)
    {
        TraceFormat::PagerMon
    } else {
        TraceFormat::Csv
    }
}

/// Whether a plain table may have been made from BOSWatch's, which counts functions from 1.
pub(super) fn resembles_boswatch(header: &Header) -> bool {
    let shared: [&[&str]; 3] = [
        &["subric", "bitrate"],
        &["funktion", "msg", "bitrate"],
        &["ric", "msg", "bitrate", "description"],
    ];
    has_boswatchs_letter(header)
        || (!is_of_requests(header) && shared.iter().any(|names| has_all(header, names)))
}

/// The index of each field's column, indexed by [`Field`].
pub(super) struct Columns([Option<usize>; Field::ALL.len()]);

impl Columns {
    pub(super) fn of(header: &Header, named: &[NamedColumn]) -> Result<Self, TraceError> {
        // As in `Time (UTC)`.
        let starting = |start| header.names.iter().position(|name| name.starts_with(start));
        let time = header.find(Field::Time.headers()).or(starting("time"));
        let mut columns = Field::ALL.map(|field| match field {
            Field::Time => time,
            // Many call a RIC a capcode, so the name means FLEX only beside a column `ric`.
            Field::Capcode if header.find(&["ric"]).is_none() => None,
            Field::Date => header
                .find(&["date"])
                .or(starting("date"))
                .filter(|&date| Some(date) != time && !header.names[date].contains("birth")),
            // SDRangel's table also has a message, which is one of its two readings.
            Field::Text if format_of(header) == TraceFormat::Sdrangel => header.find(&["alpha"]),
            // Beside a plain text, it may as well be a yes or a no.
            Field::Numeric
                if header.find(Field::Text.headers()) != header.find(&["alpha"])
                    && format_of(header) != TraceFormat::Sdrangel =>
            {
                None
            }
            _ => header.find(field.headers()),
        });
        for NamedColumn { field, place } in named {
            let missing = |column: String| TraceError::NoColumn {
                line: header.line,
                column,
            };
            let column = match place {
                ColumnRef::Nowhere => None,
                ColumnRef::Index(index) if *index < header.names.len() => Some(*index),
                ColumnRef::Index(index) => return Err(missing((index + 1).to_string())),
                ColumnRef::Name(name) => Some(
                    header
                        .find(&[name])
                        .ok_or_else(|| missing(format!("{name:?}")))?,
                ),
            };
            // A column has one meaning, whatever its name suggests.
            let others = columns.iter_mut().filter(|other| **other == column);
            others.for_each(|other| *other = None);
            columns[*field as usize] = column;
        }
        Ok(Self(columns))
    }

    pub(super) fn is_used(&self, column: usize) -> bool {
        self.0.contains(&Some(column))
    }

    /// A title that happens to say "RIC" has no second known column.
    pub(super) fn are_enough(&self, header: &Header) -> bool {
        let found = self.0.iter().flatten().count();
        self[Field::Ric].or(self[Field::Capcode]).is_some()
            && (header.names.len() == 1 || found > 1)
    }
}

impl Index<Field> for Columns {
    type Output = Option<usize>;

    fn index(&self, field: Field) -> &Option<usize> {
        &self.0[field as usize]
    }
}
