//! The directory as a spreadsheet saves it.

use std::{fmt::Display, fs::File, io::Read, str::FromStr};

use super::{Directory, Pager, Settings};
use crate::{
    air::page::{Baud, Charsets, whole_number},
    support::text::{
        Encoding, Lines, legacy_note,
        table::{Header, Row, Sheet, SheetError},
    },
};

const RIC: &[&str] = &["ric", "capcode", "address"];
const NAME: &[&str] = &["name", "pager", "pager name"];
const ID: &[&str] = &["id", "short id", "pager id", "pin"];

pub(super) fn read(
    file: impl Read,
    encoding: Option<Encoding>,
    directory: &mut Directory,
    charsets: &Charsets,
) -> Result<(), String> {
    let lines = Lines::in_encoding(file, encoding).map_err(|error| error.to_string())?;
    let is_header = |header: &Header| {
        header.find(RIC).is_some() && header.find(NAME).or(header.find(ID)).is_some()
    };
    let sheet = Sheet::open(lines, is_header).map_err(|error| match error {
        SheetError::NoHeader => {
            format!("{error}: it needs the columns \"ric\" and \"name\" or \"id\"")
        }
        _ => error.to_string(),
    })?;
    let columns = Columns::of(&sheet.header);
    let mut noted = false;
    for row in sheet {
        let row = row.map_err(|error| error.to_string())?;
        if row.legacy && !std::mem::replace(&mut noted, true) {
            tracing::warn!("{}", guessed_encoding(row.line));
        }
        columns
            .add(&row, directory, charsets)
            .map_err(|problem| format!("line {}: {problem}", row.line))?;
    }
    Ok(())
}

fn guessed_encoding(line: u64) -> String {
    let note = legacy_note(line);
    format!("directory.file: {note}; directory.encoding names another code page")
}

impl Settings {
    /// What is logged when the file's code page has to be guessed.
    pub(crate) fn encoding_warning(&self) -> Option<String> {
        let file = File::open(self.file.as_ref()?).ok()?;
        let mut lines = Lines::in_encoding(file, self.encoding)
            .ok()?
            .map_while(Result::ok);
        Some(guessed_encoding(lines.find(|line| line.legacy)?.number))
    }
}

/// The index of each known column. Other columns, such as notes, are the operator's own.
struct Columns {
    name: Option<usize>,
    id: Option<usize>,
    ric: Option<usize>,
    kind: Option<usize>,
    function: Option<usize>,
    charset: Option<usize>,
    priority: Option<usize>,
    groups: Option<usize>,
    baud: Option<usize>,
    channel: Option<usize>,
    sites: Option<usize>,
    gap_seconds: Option<usize>,
    max_characters: Option<usize>,
    too_long: Option<usize>,
    terminator: Option<usize>,
}

impl Columns {
    fn of(header: &Header) -> Self {
        Self {
            name: header.find(NAME),
            id: header.find(ID),
            ric: header.find(RIC),
            kind: header.find(&["type"]),
            function: header.find(&["function"]),
            charset: header.find(&["charset", "character set"]),
            priority: header.find(&["priority", "default priority"]),
            groups: header.find(&["groups", "group"]),
            baud: header.find(&["baud", "baud rate"]),
            channel: header.find(&["channel"]),
            // Not "sites", which older sheets may have for their own ends.
            sites: header.find(&["network sites"]),
            gap_seconds: header.find(&["gap seconds"]),
            max_characters: header.find(&["max characters"]),
            too_long: header.find(&["too long"]),
            terminator: header.find(&["terminator"]),
        }
    }

    fn add(&self, row: &Row, directory: &mut Directory, charsets: &Charsets) -> Result<(), String> {
        if row.overflows {
            let advice = "put quotes around a cell that holds the separator";
            return Err(format!("the row has more cells than the header: {advice}"));
        }
        let id = row.value(self.id);
        let pager = Pager {
            name: row
                .value(self.name)
                .or(id)
                .ok_or("the pager has neither a name nor an id")?
                .to_owned(),
            id: id.map(str::to_owned),
            address: parsed(row, self.ric)?.ok_or("the RIC is missing")?,
            kind: parsed(row, self.kind)?,
            function: parsed(row, self.function)?,
            charset: row.value(self.charset).map(str::to_owned),
            priority: parsed(row, self.priority)?,
            baud: baud(row, self.baud)?,
            channel: row.value(self.channel).map(str::to_owned),
            sites: row.value(self.sites).map(|cell| {
                let names = cell
                    .split([',', ';', '|', ' ', '\n'])
                    .filter(|name| !name.is_empty());
                names.map(str::to_owned).collect()
            }),
            gap_seconds: number(row, self.gap_seconds, "gap_seconds")?,
            max_characters: number(row, self.max_characters, "max_characters")?,
            too_long: parsed(row, self.too_long)?,
            terminator: parsed(row, self.terminator)?,
        };
        let index = directory.add(pager.with_its_letter()?, charsets)?;
        let groups = row
            .text(self.groups)
            .split([',', ';', '|', '\n'])
            .map(str::trim);
        groups
            .filter(|group| !group.is_empty())
            .try_for_each(|group| directory.join(group, index))
    }
}

fn parsed<T: FromStr<Err: Display>>(row: &Row, column: Option<usize>) -> Result<Option<T>, String> {
    row.value(column)
        .map(str::parse)
        .transpose()
        .map_err(|error: T::Err| error.to_string())
}

/// The column may be one of the user's own, with notes in it.
fn baud(row: &Row, column: Option<usize>) -> Result<Option<Baud>, String> {
    let Some(cell) = row.value(column) else {
        return Ok(None);
    };
    let number = cell.trim_end_matches(|c: char| c.is_alphabetic() || " /".contains(c));
    if number.parse::<f64>().is_err() {
        tracing::warn!(
            "directory.file: line {}: {cell:?} is no baud, so the channel's is used",
            row.line
        );
        return Ok(None);
    }
    number.parse().map(Some).map_err(|error| format!("{error}"))
}

/// Many locales save a decimal comma.
fn number<T: FromStr>(row: &Row, column: Option<usize>, name: &str) -> Result<Option<T>, String> {
    let parse = |text: &str| {
        let number = whole_number(&text.replace(',', ".")).parse();
        number.map_err(|_| format!("{name} is {text:?}, which is not a number that it can be"))
    };
    row.value(column).map(parse).transpose()
}
