//! The directory as a spreadsheet saves it.

use std::{fmt::Display, str::FromStr};

use super::{
    Directory, Pager, Remarks, Settings,
    columns::{Columns, Field},
};
use crate::{
    air::{
        page::{Baud, Charsets, Content, SubRic, whole_number},
        protocol::Protocol,
    },
    support::{
        range::within,
        text::{
            Lines, legacy_note,
            table::{Row, Sheet, SheetError},
        },
    },
};

/// A column of job titles under "Function" must not crowd out the other errors.
const MAX_ERRORS_OF_A_COLUMN: usize = 5;

/// Adds the file's pagers, and gives what each column was taken for. The error is one that stops
/// the reading.
pub(super) fn read(
    file: &[u8],
    (settings, guesses): (&Settings, bool),
    directory: &mut Directory,
    charsets: &Charsets,
    remarks: &mut Remarks,
) -> Result<String, String> {
    let lines = Lines::in_encoding(file, settings.encoding).map_err(|error| error.to_string())?;
    let has_flex = directory.protocols.has(Protocol::Flex);
    let sheet = Sheet::open(lines, |header| {
        Columns::of(header, &settings.columns, guesses, has_flex).are_enough()
    });
    let sheet = sheet.map_err(|error| match error {
        SheetError::NoHeader => format!(
            "{error}: it needs the columns \"ric\" and \"name\" or \"id\", or others that [directory.columns] maps to those"
        ),
        _ => error.to_string(),
    })?;
    let header = sheet.header.clone();
    let columns = Columns::of(&header, &settings.columns, guesses, has_flex);
    let (mut is_filled, mut is_guessing, mut of_rows) =
        (vec![false; header.titles.len()], false, Vec::new());
    let mut faults = [0; Field::ALL.len()];
    for row in sheet {
        let row = row.map_err(|error| error.to_string())?;
        if row.legacy && !std::mem::replace(&mut is_guessing, true) {
            let note = legacy_note(row.line);
            remarks.warn(format!(
                "{note}; directory.encoding names another code page"
            ));
        }
        for (index, is_filled) in is_filled.iter_mut().enumerate() {
            *is_filled |= row.value(Some(index)).is_some();
        }
        let mut cells = Cells {
            row: &row,
            columns: &columns,
            remarks,
            skipped: &mut of_rows,
            faults: &mut faults,
        };
        cells.add(directory, charsets);
    }
    for (field, count) in Field::ALL.into_iter().zip(faults) {
        if let Some(column) = columns
            .get(field)
            .filter(|_| count > MAX_ERRORS_OF_A_COLUMN)
        {
            let (more, title) = (count - MAX_ERRORS_OF_A_COLUMN, &column.title);
            remarks.error(format!("{more} more cells under {title:?} cannot be read"));
        }
    }
    if columns.get(Field::Id).is_some_and(|it| it.is_guessed) {
        let mut ids = (directory.pagers.iter()).filter_map(|it| Some((it, it.id.as_ref()?)));
        let hiding = ids.find_map(|(pager, id)| {
            let other = directory
                .find_address(directory.number(id, None).ok()?, None, None)
                .ok()?;
            (!other.is_unlisted && other.address() != pager.address()).then(|| {
                format!(
                    "{id} is taken for the id of {:?}, and no longer pages the RIC of {:?}",
                    pager.name, other.name
                )
            })
        });
        hiding.into_iter().for_each(|warning| remarks.warn(warning));
    }
    columns.check(&header, &settings.columns, &is_filled, remarks);
    for Skipped { first, more, .. } in of_rows {
        remarks.warn(match more {
            0 => first,
            _ => format!("{first}; so are {more} more cells of that column"),
        });
    }
    Ok(columns.summary())
}

/// The cells of one column that were left out.
struct Skipped {
    field: Field,
    first: String,
    more: usize,
}

/// One row, as it is read.
struct Cells<'a> {
    row: &'a Row,
    columns: &'a Columns,
    remarks: &'a mut Remarks,
    skipped: &'a mut Vec<Skipped>,
    /// For each field that may be mistaken for another, how many cells could not be read.
    faults: &'a mut [usize; Field::ALL.len()],
}

impl<'a> Cells<'a> {
    fn text(&self, field: Field) -> Option<&'a str> {
        self.row.value(self.columns.get(field).map(|it| it.index))
    }

    fn error(&mut self, problem: impl Display) {
        (self.remarks).error(format!("line {}: {problem}", self.row.line));
    }

    fn skip(&mut self, field: Field, problem: impl Display) {
        match self.skipped.iter_mut().find(|it| it.field == field) {
            Some(skipped) => skipped.more += 1,
            None => {
                let (line, title) = (self.row.line, self.title(field));
                let advice = match (field, self.text(field)) {
                    (Field::Function, Some("4")) => {
                        " (if the file counts from 1, every function is read one too high: write A to D)"
                    }
                    _ => "",
                };
                let first = format!(
                    "line {line}: {problem}{advice}, so its cell under {title:?} is not used"
                );
                self.skipped.push(Skipped {
                    field,
                    first,
                    more: 0,
                });
            }
        }
    }

    fn title(&self, field: Field) -> &'a str {
        self.columns.get(field).map_or("", |it| &it.title)
    }

    fn fault(&mut self, field: Field, problem: impl Display) {
        match self.columns.get(field) {
            Some(column) if column.is_guessed && !matches!(field, Field::Ric | Field::Capcode) => {
                self.skip(field, problem)
            }
            _ if matches!(field, Field::Function | Field::Kind | Field::Priority) => {
                let (title, count) = (self.title(field), &mut self.faults[field as usize]);
                *count += 1;
                if *count > MAX_ERRORS_OF_A_COLUMN {
                    return;
                }
                self.error(format_args!(
                    "{problem} (if the column holds something else, set {title:?} = \"ignore\" in [directory.columns])"
                ));
            }
            _ => self.error(problem),
        }
    }

    fn read<T, E: Display>(
        &mut self,
        field: Field,
        parse: impl FnOnce(&str) -> Result<T, E>,
    ) -> Option<T> {
        let value = parse(self.text(field)?);
        value.map_err(|problem| self.fault(field, problem)).ok()
    }

    /// Many locales save a decimal comma.
    fn number<T: FromStr>(&mut self, field: Field) -> Option<T> {
        self.read(field, |text| {
            let number = whole_number(&text.replace(',', ".")).parse();
            number.map_err(|_| format!("{field} is {text:?}, which is not a number that it can be"))
        })
    }

    fn max_characters(&mut self) -> Option<u16> {
        let count: u16 = self.number(Field::MaxCharacters)?;
        self.read(Field::MaxCharacters, |_| {
            within(
                "max_characters",
                usize::from(count),
                1..=Content::MAX_CHARACTERS,
            )
            .map(|_| count)
        })
    }

    /// The column may be one of the user's own, with notes in it.
    fn baud(&mut self) -> Option<Baud> {
        let cell = self.text(Field::Baud)?;
        let number = cell.trim_end_matches(|c: char| c.is_alphabetic() || " /".contains(c));
        if number.parse::<f64>().is_err() {
            self.skip(Field::Baud, format_args!("{cell:?} is no baud"));
            return None;
        }
        self.read(Field::Baud, |_| number.parse())
    }

    /// A name or an id that no other pager or group has.
    fn name(&mut self, field: Field, directory: &Directory) -> Option<String> {
        self.read(field, |name| {
            directory.check_name(name, None).map(|()| name.to_owned())
        })
    }

    /// Some programs' files have lines such as `# a note`. A pager's name may begin so too.
    fn is_comment(&mut self) -> bool {
        if !self.row.text(Some(0)).trim_start().starts_with('#') {
            return false;
        }
        let is_number =
            |ric: &&str| ric.contains(|c: char| c.is_ascii_digit()) && !ric.starts_with('#');
        let Some(ric) = (self.text(Field::Ric).or(self.text(Field::Capcode))).filter(is_number)
        else {
            return true;
        };
        let is_comment = ric.contains(' ') && ric.parse::<SubRic>().is_err();
        let reading = ["a pager, since it has a RIC", "a comment"][usize::from(is_comment)];
        let line = self.row.line;
        (self.remarks).warn(format!(
            "line {line} begins with #, and is taken for {reading}"
        ));
        is_comment
    }

    fn add(&mut self, directory: &mut Directory, charsets: &Charsets) {
        if self.is_comment() {
            return;
        } else if self.row.overflows {
            return self.error("the row has more cells than the header: put quotes around a cell that holds the separator");
        }
        let [name, id] = [Field::Name, Field::Id].map(|field| self.name(field, directory));
        let protocol = directory.protocols.of(self.text(Field::Channel));
        let is_flex = protocol == Protocol::Flex;
        let has_own_column = is_flex && self.columns.get(Field::Capcode).is_some();
        let field = if has_own_column {
            Field::Capcode
        } else {
            Field::Ric
        };
        let (address, capcode): (Option<SubRic>, _) = match is_flex {
            true => (None, self.read(field, str::parse)),
            false => (self.read(field, str::parse), None),
        };
        let letter = address.and_then(|address| address.function);
        let function = self.read(Field::Function, |text| match address {
            Some(address) => address.function_or(Some(text.parse()?)),
            None => text.parse().map(Some),
        });
        let sites = self.text(Field::Sites).map(|cell| {
            let names = cell
                .split([',', ';', '|', ' ', '\n'])
                .filter(|name| !name.is_empty());
            names.map(str::to_owned).collect()
        });
        let known_charset = |name: &str| charsets.get(Some(name)).map(|_| name.to_owned());
        let pager = Pager {
            name: name.or(id.clone()).unwrap_or_default(),
            id,
            ric: address.map(|it| SubRic {
                function: None,
                ..it
            }),
            capcode,
            frame: self.number(Field::Frame),
            phase: self.read(Field::Phase, str::parse),
            collapse: self.read(Field::Collapse, str::parse),
            kind: self.read(Field::Kind, str::parse),
            function: function.flatten().or(letter),
            charset: self.read(Field::Charset, known_charset),
            priority: self.read(Field::Priority, str::parse),
            baud: self.baud(),
            channel: self.text(Field::Channel).map(str::to_owned),
            sites,
            gap_seconds: self.number(Field::GapSeconds),
            max_characters: self.max_characters(),
            too_long: self.read(Field::TooLong, str::parse),
            terminator: self.read(Field::Terminator, str::parse),
            is_unlisted: false,
        };
        // A row with a bad address keeps its name, so that its groups have no errors of their own.
        if self.text(field).is_none() {
            let has_other = [Field::Ric, Field::Capcode]
                .into_iter()
                .any(|it| self.text(it).is_some());
            let advice = [
                "",
                ": for the other kind of address, name the pager's channel",
            ][usize::from(has_other)];
            self.error(format_args!(
                "the {} is missing{advice}",
                protocol.address_name()
            ));
        }
        if pager.name.is_empty() {
            let is_sure = |field| self.columns.get(field).is_some_and(|it| !it.is_guessed);
            let was_reported = [Field::Name, Field::Id]
                .into_iter()
                .any(|it| is_sure(it) && self.text(it).is_some());
            if !was_reported {
                self.error("the pager has neither a name nor an id of its own");
            }
            return;
        }
        let index = match directory.add(pager, charsets) {
            Ok(index) => index,
            Err(problem) => return self.error(problem),
        };
        let groups = self
            .text(Field::Groups)
            .unwrap_or_default()
            .split([',', ';', '|', '\n']);
        for group in groups.map(str::trim).filter(|group| !group.is_empty()) {
            if let Err(problem) = directory.join(group, index) {
                self.fault(Field::Groups, problem);
            }
        }
    }
}
