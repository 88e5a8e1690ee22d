//! The directory as a spreadsheet saves it.

use std::{fmt::Display, io::Read, str::FromStr};

use super::{Directory, Pager};
use crate::{
    page::Charsets,
    text::{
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
            let note = legacy_note(row.line);
            tracing::warn!("directory.file: {note}; directory.encoding names another code page");
        }
        columns
            .add(&row, directory, charsets)
            .map_err(|problem| format!("line {}: {problem}", row.line))?;
    }
    Ok(())
}

/// Other columns, such as notes, are the operator's own.
struct Columns {
    name: Option<usize>,
    id: Option<usize>,
    ric: Option<usize>,
    kind: Option<usize>,
    function: Option<usize>,
    charset: Option<usize>,
    priority: Option<usize>,
    groups: Option<usize>,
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
            ric: parsed(row, self.ric)?.ok_or("the RIC is missing")?,
            kind: parsed(row, self.kind)?,
            function: parsed(row, self.function)?,
            charset: row.value(self.charset).map(str::to_owned),
            priority: parsed(row, self.priority)?,
        };
        let index = directory.add(pager, charsets)?;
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
