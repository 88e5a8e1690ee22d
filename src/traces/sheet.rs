//! CSV with a header such as `time,ric,text`.

use std::str::FromStr;

use super::{
    TraceError,
    entry::{LogEntry, Skip},
    loader::Loader,
};
use crate::{
    page::{Function, Kind, Request},
    text::{
        Line, Lines,
        table::{Header, Row, Sheet},
    },
};

const RIC: &[&str] = &["ric", "capcode", "address", "pager id", "pager"];
const TIME: &[&str] = &[
    "time",
    "at",
    "timestamp",
    "date time",
    "arrival",
    "received",
    "seconds",
];
const TEXT: &[&str] = &[
    "text",
    "message",
    "msg",
    "body",
    "content",
    "page text",
    "message text",
];

/// A title that happens to say "RIC" has no second known column.
fn is_header(header: &Header) -> bool {
    let columns = Columns::of(header);
    let others = [
        columns.time,
        columns.date,
        columns.text,
        columns.kind,
        columns.priority,
    ];
    columns.ric.is_some() && (header.names.len() == 1 || others.iter().any(Option::is_some))
}

pub(super) fn header_line(lines: &[Line]) -> Option<u64> {
    let header = Header::search(lines.iter().cloned().map(Ok), is_header);
    header.ok().map(|header| header.line)
}

pub(super) fn read(lines: Lines, loader: &mut Loader) -> Result<(), TraceError> {
    let sheet = Sheet::open(lines, is_header)?;
    let columns = Columns::of(&sheet.header);
    if columns.text.is_none() {
        loader.note("No column is named text or message, so every page is a tone page.".into());
    }
    for row in sheet {
        let row = row?;
        loader.note_encoding(row.line, row.legacy);
        loader.add(row.line, columns.entry(&row))?;
    }
    Ok(())
}

struct Columns {
    ric: Option<usize>,
    date: Option<usize>,
    time: Option<usize>,
    text: Option<usize>,
    kind: Option<usize>,
    function: Option<usize>,
    priority: Option<usize>,
    ttl: Option<usize>,
}

impl Columns {
    fn of(header: &Header) -> Self {
        // As in `Time (UTC)`.
        let starting = |start| header.names.iter().position(|name| name.starts_with(start));
        let time = header.find(TIME).or_else(|| starting("time"));
        Self {
            ric: header.find(RIC),
            date: starting("date").filter(|&date| Some(date) != time),
            time,
            text: header.find(TEXT),
            kind: header.find(&["type", "kind"]),
            function: header.find(&["function", "func"]),
            priority: header.find(&["priority", "prio"]),
            ttl: header.find(&["ttl_seconds"]),
        }
    }

    fn entry(&self, row: &Row) -> Result<LogEntry, Skip> {
        if row.overflows {
            let advice = "a text that holds the separator must be in quotes";
            return Err(Skip::new("more cells than the header", advice));
        }
        let ric = row.value(self.ric).ok_or_else(|| Skip::new("no RIC", ""))?;
        let time = match (row.value(self.date), row.value(self.time)) {
            (Some(date), Some(time)) if is_time_alone(time) => Some(format!("{date} {time}")),
            (date, time) => time.or(date).map(str::to_owned),
        };
        // A text's outer spaces air, unless the file pads all its cells.
        let is_padded = [self.ric, self.time]
            .iter()
            .any(|&column| row.text(column).starts_with(' '));
        let text = row.value(self.text).map(|trimmed| {
            if is_padded {
                trimmed
            } else {
                row.text(self.text)
            }
        });
        let request = Request {
            ric: Some(whole_number(ric).parse()?),
            text: text.map(str::to_owned),
            kind: row.value(self.kind).map(kind).transpose()?,
            function: row.value(self.function).map(function).transpose()?,
            priority: row.value(self.priority).map(parse).transpose()?,
            ttl_seconds: row.value(self.ttl).map(parse).transpose()?,
            ..Request::default()
        };
        Ok(LogEntry {
            time,
            request,
            ..LogEntry::default()
        })
    }
}

fn is_time_alone(text: &str) -> bool {
    text.find(':').is_some_and(|colon| colon <= 2)
}

fn parse<T: FromStr<Err: ToString>>(text: &str) -> Result<T, Skip> {
    text.parse().map_err(Skip::invalid)
}

fn kind(text: &str) -> Result<Kind, Skip> {
    match text.to_ascii_lowercase().as_str() {
        "alphanumeric" => Ok(Kind::Alpha),
        "tone only" | "tone-only" => Ok(Kind::Tone),
        _ => parse(text),
    }
}

/// Pagers' manuals call the functions A to D.
fn function(text: &str) -> Result<Function, Skip> {
    match text.to_ascii_uppercase().as_bytes() {
        &[letter @ b'A'..=b'D'] => Ok(Function::new(letter - b'A')?),
        _ => Ok(whole_number(text).parse()?),
    }
}

/// Undoes a spreadsheet's number formats: `1,234,567`, `1234567.0` and `'0001234`.
fn whole_number(text: &str) -> String {
    let text = text.trim_start_matches('\'');
    let mut decimals = [".0", ",0", ".00", ",00"].into_iter();
    let text = decimals
        .find_map(|end| text.strip_suffix(end))
        .unwrap_or(text);
    let groups: Vec<_> = text
        .split([',', '.', '\'', '’', ' ', '\u{a0}', '\u{202f}'])
        .collect();
    if groups[0].len() <= 3 && groups[1..].iter().all(|group| group.len() == 3) {
        groups.concat()
    } else {
        text.to_owned()
    }
}
