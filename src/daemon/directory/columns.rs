//! Which column of a spreadsheet holds what.

use std::collections::BTreeMap;

use super::Remarks;
use crate::support::text::table::Header;

named_enum! {
    /// What a column holds, as `[directory.columns]` spells it.
    pub(super) enum Field as "meaning" {
        Name = "name",
        Id = "id",
        Ric = "ric",
        Capcode = "capcode",
        Frame = "frame",
        Phase = "phase",
        Collapse = "collapse",
        Kind = "type",
        Function = "function",
        Charset = "charset",
        Priority = "priority",
        Groups = "groups",
        Baud = "baud",
        Channel = "channel",
        Sites = "sites",
        GapSeconds = "gap_seconds",
        MaxCharacters = "max_characters",
        TooLong = "too_long",
        Terminator = "terminator",
        Ignore = "ignore",
    }
}

impl Field {
    /// The titles that surely mean it, and those that usually do. A column with one of the latter
    /// may be the user's own, so what cannot be read in it is only warned of.
    fn titles(self) -> (&'static [&'static str], &'static [&'static str]) {
        match self {
            Self::Name => (
                &["name", "pager", "pager name"],
                &[
                    "alias",
                    "display name",
                    "full name",
                    "bezeichnung",
                    "naam",
                    "nom",
                    "namn",
                    "navn",
                ],
            ),
            Self::Id => (
                &["id", "short id", "pager id", "pin"],
                &["short code", "kurzwahl"],
            ),
            Self::Ric => (
                &["ric", "capcode", "address"],
                &["ric code", "pager address", "adresse"],
            ),
            Self::Capcode => (&["capcode"], &[]),
            Self::Frame => (&["frame", "base frame"], &[]),
            Self::Phase => (&["phase"], &[]),
            Self::Collapse => (&["collapse"], &[]),
            Self::Kind => (&["type"], &["pager type", "message type", "typ"]),
            Self::Function => (
                &["function"],
                &[
                    "sub ric",
                    "sub address",
                    "subadresse",
                    "unteradresse",
                    "function code",
                    "function bits",
                    "func",
                    "funktion",
                    "functie",
                    "fonction",
                ],
            ),
            Self::Charset => (&["charset", "character set"], &["zeichensatz"]),
            Self::Priority => (
                &["priority", "default priority"],
                &["prio", "priorität", "prioritaet", "prioriteit", "priorité"],
            ),
            Self::Groups => (
                &["groups", "group"],
                &["gruppen", "gruppe", "groep", "groupe"],
            ),
            Self::Baud => (&["baud", "baud rate"], &["bit rate", "bps", "speed"]),
            Self::Channel => (&["channel"], &[]),
            // Not "sites", which older sheets may have for their own ends.
            Self::Sites => (&["network sites"], &[]),
            Self::GapSeconds => (&["gap seconds"], &[]),
            Self::MaxCharacters => (&["max characters"], &["max chars", "max length"]),
            Self::TooLong => (&["too long"], &[]),
            Self::Terminator => (&["terminator"], &[]),
            Self::Ignore => (&[], &[]),
        }
    }
}

/// A column, and how its meaning is known.
#[derive(Debug, Clone)]
pub(super) struct Column {
    pub(super) index: usize,
    pub(super) title: String,
    /// Its title only usually has that meaning.
    pub(super) is_guessed: bool,
}

/// The column of each field that the file has.
#[derive(Debug)]
pub(super) struct Columns([Option<Column>; Field::ALL.len()]);

impl Columns {
    /// `mapped` is `[directory.columns]`. Without a FLEX channel, a column with the title of one of
    /// its fields is the user's own.
    pub(super) fn of(
        header: &Header,
        mapped: &BTreeMap<String, Field>,
        guesses: bool,
        has_flex: bool,
    ) -> Self {
        let found = mapped
            .iter()
            .filter_map(|(title, &field)| Some((header.find(&[title])?, field)));
        let found: BTreeMap<_, _> = found.collect();
        let free = |titles: &[&str]| {
            let mut each = titles.iter().filter_map(|title| header.find(&[title]));
            each.find(|index| !found.contains_key(index))
        };
        let column = |index: usize, is_guessed| Column {
            index,
            title: header.titles[index].trim().to_owned(),
            is_guessed,
        };
        let mut columns = Self(Field::ALL.map(|field| {
            let is_flex = matches!(
                field,
                Field::Capcode | Field::Frame | Field::Phase | Field::Collapse
            );
            let (sure, usual) = if is_flex && !has_flex {
                Field::Ignore
            } else {
                field
            }
            .titles();
            let own = found.iter().find(|(_, it)| **it == field).map(|it| *it.0);
            let guess = || Some(column(free(usual).filter(|_| guesses)?, true));
            (own.or_else(|| free(sure)).map(|index| column(index, false))).or_else(guess)
        }));
        if columns
            .get(Field::Name)
            .or(columns.get(Field::Id))
            .is_none()
        {
            let index = free(&["description", "beschreibung"]);
            columns.0[Field::Name as usize] = index.map(|index| column(index, false));
        }
        columns
    }

    pub(super) fn get(&self, field: Field) -> Option<&Column> {
        self.0[field as usize].as_ref()
    }

    pub(super) fn are_enough(&self) -> bool {
        self.get(Field::Ric).or(self.get(Field::Capcode)).is_some()
            && self.get(Field::Name).or(self.get(Field::Id)).is_some()
    }

    /// What was taken for what, as in `"Sub-RIC" as function`.
    pub(super) fn summary(&self) -> String {
        let used = Field::ALL
            .into_iter()
            .filter(|&field| field != Field::Ignore);
        let each = used.filter_map(|field| {
            let title = &self.get(field)?.title;
            Some(match title.eq_ignore_ascii_case(field.name()) {
                true => field.to_string(),
                false => format!("{title:?} as {field}"),
            })
        });
        Vec::from_iter(each).join(", ")
    }

    /// Names each column that has something in it and is not used, and each mapping that is not.
    pub(super) fn check(
        &self,
        header: &Header,
        mapped: &BTreeMap<String, Field>,
        is_filled: &[bool],
        remarks: &mut Remarks,
    ) {
        let is_used = |index| self.0.iter().flatten().any(|column| column.index == index);
        let mut known = Vec::new();
        for (title, &field) in mapped {
            let index = header.find(&[title]);
            known.extend(index);
            match index {
                _ if field == Field::Ignore => {}
                None => remarks.error(format!(
                    "directory.columns names {title:?}, and there is no such column"
                )),
                Some(index) if !is_used(index) => {
                    remarks.error(format!("directory.columns gives {field} two columns"))
                }
                Some(_) => {}
            }
        }
        for (index, title) in header.titles.iter().enumerate() {
            let (title, is_filled) = (title.trim(), is_filled[index]);
            match title {
                _ if is_used(index) || known.contains(&index) => {}
                "" if is_filled => remarks.warn(format!("column {} has no title, and is not used", index + 1)),
                "" => {}
                _ => remarks.warn(format!(
                    "the column {title:?} is not used: say what it holds in [directory.columns], or set it to \"ignore\" there"
                )),
            }
        }
    }
}
