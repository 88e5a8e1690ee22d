//! Pagers and groups by name, from the configuration and from a spreadsheet.

mod former;
mod pager;
mod sheet;
#[cfg(test)]
mod tests;

use std::{
    collections::{BTreeMap, BTreeSet, HashMap},
    fs::File,
    io::Read,
    path::PathBuf,
};

use serde::Deserialize;
use unicode_normalization::UnicodeNormalization;

pub(crate) use self::pager::Pager;
use crate::{
    air::page::{Charsets, Function, MAIN_CHANNEL, Ric, whole_number},
    daemon::rejection::{Cause, Rejection},
    support::{checksum::checksum_of_set, text::Encoding},
};

const MAX_PAGERS: usize = 200_000;
const MAX_FILE_MIB: usize = 128;
const MAX_NAME_CHARACTERS: usize = 64;
/// Pages in one request, and so the members of a group.
pub(crate) const MAX_RECIPIENTS: usize = 1000;

/// The `[directory]` table.
#[derive(Debug, Clone, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Settings {
    file: Option<PathBuf>,
    /// The file's code page.
    encoding: Option<Encoding>,
    /// Whether a number that is not listed is taken as a RIC.
    allow_unlisted: bool,
    pagers: BTreeMap<String, Pager>,
    groups: BTreeMap<String, Vec<String>>,
}

impl Settings {
    /// How many pagers come before those of the file.
    pub(crate) fn listed_pagers(&self) -> usize {
        self.pagers.len()
    }

    pub(crate) fn has_file(&self) -> bool {
        self.file.is_some()
    }

    /// How an error names the file.
    pub(crate) fn place_of_file(&self) -> String {
        let path = self.file.clone().unwrap_or_default();
        format!("directory.file {}", path.display())
    }

    /// The file's bytes, or none if there is no file.
    pub(crate) fn read_file(&self) -> Result<Vec<u8>, String> {
        let (mut bytes, limit) = (Vec::new(), MAX_FILE_MIB << 20);
        let Some(path) = &self.file else {
            return Ok(bytes);
        };
        let read =
            File::open(path).and_then(|it| it.take(limit as u64 + 1).read_to_end(&mut bytes));
        let problem = match read {
            Ok(length) if length <= limit => return Ok(bytes),
            Ok(_) => format!("the file is larger than {MAX_FILE_MIB} MiB"),
            Err(error) => error.to_string(),
        };
        Err(format!("{}: {problem}", self.place_of_file()))
    }
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            file: None,
            encoding: None,
            allow_unlisted: true,
            pagers: BTreeMap::new(),
            groups: BTreeMap::new(),
        }
    }
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Group {
    pub(crate) name: String,
    /// Indices into [`Directory::pagers`].
    pub(crate) members: Vec<usize>,
}

/// What a name stands for: the index of a pager or of a group.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Named {
    Pager(usize),
    Group(usize),
}

#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Directory {
    pub(crate) pagers: Vec<Pager>,
    pub(crate) groups: Vec<Group>,
    names: HashMap<String, Named>,
    /// The pagers with each RIC, in their order.
    rics: BTreeSet<(Ric, usize)>,
    /// The keys of names and ids that are no longer listed, and that read as a RIC.
    former: BTreeSet<String>,
    pub(crate) listed_only: bool,
}

impl Directory {
    pub(crate) fn checksum(&self) -> u32 {
        let groups = self.groups.iter().map(|group| {
            let members = group.members.iter().map(|&index| &self.pagers[index].name);
            (&group.name, checksum_of_set(members))
        });
        checksum_of_set(&self.pagers) ^ checksum_of_set(groups)
    }

    #[cfg(any(test, fuzzing))]
    pub(crate) fn load(settings: &Settings, charsets: &Charsets) -> Result<Self, String> {
        Self::build(settings, &settings.read_file()?, charsets)
    }

    /// `sheet` is the contents of its file. The error names the table, or the file and line.
    pub(crate) fn build(
        settings: &Settings,
        sheet: &[u8],
        charsets: &Charsets,
    ) -> Result<Self, String> {
        let mut directory = Self {
            listed_only: !settings.allow_unlisted,
            ..Self::default()
        };
        for (name, pager) in &settings.pagers {
            let pager = Pager {
                name: name.clone(),
                ..pager.clone()
            };
            directory
                .add(pager, charsets)
                .map_err(|problem| format!("directory.pagers.{name:?}: {problem}"))?;
        }
        if settings.has_file() {
            sheet::read(sheet, settings.encoding, &mut directory, charsets)
                .map_err(|problem| format!("{}: {problem}", settings.place_of_file()))?;
        }
        for (group, members) in &settings.groups {
            let fault = |problem| format!("directory.groups.{group:?}: {problem}");
            if members.is_empty() {
                return Err(fault("the group has no members".into()));
            }
            for member in members {
                let Some(&Named::Pager(index)) = directory.names.get(&key(member)) else {
                    return Err(fault(format!("no pager has the name or id {member:?}")));
                };
                directory.join(group, index).map_err(fault)?;
            }
        }
        Ok(directory)
    }

    fn add(&mut self, pager: Pager, charsets: &Charsets) -> Result<usize, String> {
        let index = self.pagers.len();
        if index == MAX_PAGERS {
            return Err(format!("there are more than {MAX_PAGERS} pagers"));
        }
        pager.check(charsets)?;
        for name in [&pager.name].into_iter().chain(&pager.id) {
            self.name(name, Named::Pager(index))?;
        }
        self.rics.insert((pager.ric(), index));
        self.pagers.push(pager);
        Ok(index)
    }

    fn join(&mut self, group: &str, pager: usize) -> Result<(), String> {
        let index = match self.names.get(&key(group)) {
            Some(&Named::Group(index)) => index,
            _ => {
                self.name(group, Named::Group(self.groups.len()))?;
                self.groups.push(Group {
                    name: group.to_owned(),
                    members: Vec::new(),
                });
                self.groups.len() - 1
            }
        };
        let members = &mut self.groups[index].members;
        if !members.contains(&pager) {
            members.push(pager);
        }
        if members.len() > MAX_RECIPIENTS {
            return Err(format!(
                "the group {group:?} has more than {MAX_RECIPIENTS} members"
            ));
        }
        Ok(())
    }

    fn name(&mut self, name: &str, named: Named) -> Result<(), String> {
        let length = name.trim().chars().count();
        if !(1..=MAX_NAME_CHARACTERS).contains(&length)
            || name.contains(|c: char| c == ':' || c.is_control())
        {
            return Err(format!(
                "the name {name:?} must have 1 to {MAX_NAME_CHARACTERS} characters, and no colon"
            ));
        }
        match self.names.insert(key(name), named) {
            Some(other) if other != named => Err(format!(
                "the name {name:?} is already that of another pager or group"
            )),
            _ => Ok(()),
        }
    }

    /// Whether a pager or group has this name or short id.
    pub(crate) fn has_name(&self, address: &str) -> bool {
        self.names.contains_key(&key(address))
    }

    pub(crate) fn is_group(&self, address: &str) -> bool {
        self.group_key(address).is_some()
    }

    /// `None` if `address` names no group.
    pub(crate) fn members(&self, address: &str) -> Option<impl Iterator<Item = &Pager>> {
        let &Named::Group(index) = self.names.get(&key(self.without_letter(address).0))? else {
            return None;
        };
        Some((self.groups[index].members.iter()).map(|&member| &self.pagers[member]))
    }

    /// A key that is equal for every spelling of one group's name.
    pub(crate) fn group_key(&self, address: &str) -> Option<String> {
        let key = key(self.without_letter(address).0);
        matches!(self.names.get(&key), Some(Named::Group(_))).then_some(key)
    }

    /// The number and the function in an address such as `120008A`, unless that is a name.
    pub(crate) fn without_letter<'a>(&self, address: &'a str) -> (&'a str, Option<Function>) {
        match Function::split_off(address) {
            Some((digits, function))
                if !digits.is_empty() && !self.names.contains_key(&key(address)) =>
            {
                (digits, Some(function))
            }
            _ => (address, None),
        }
    }

    /// The pagers that a name, a short id or a RIC stands for, in that order of precedence.
    pub(crate) fn find(&self, address: &str) -> Result<Vec<Pager>, Rejection> {
        self.find_on(address, None, None)
    }

    /// As [`Self::find`], for a page that names its function or its channel.
    pub(crate) fn find_on(
        &self,
        address: &str,
        function: Option<Function>,
        channel: Option<&str>,
    ) -> Result<Vec<Pager>, Rejection> {
        self.refuse_former(address)?;
        let (address, letter) = self.without_letter(address);
        let mut pagers = match self.names.get(&key(address)) {
            Some(&Named::Pager(index)) => vec![self.pagers[index].clone()],
            Some(&Named::Group(index)) => (self.groups[index].members.iter())
                .map(|&member| self.pagers[member].clone())
                .collect(),
            None if Ric::is_number(address) => {
                self.refuse_former(address)?;
                vec![self.find_ric(address.parse()?, letter.or(function), channel)?]
            }
            None => {
                let message = format_args!(
                    "{:?} is not a RIC, and no pager or group has that name",
                    address.trim()
                );
                return Err(Rejection::new(Cause::UnknownPager, message));
            }
        };
        for pager in &mut pagers {
            pager.function = letter.or(pager.function);
        }
        Ok(pagers)
    }

    /// Checks an address as `find` does, without the cost of listing a group.
    pub(crate) fn check(&self, address: &str) -> Result<(), Rejection> {
        if self.is_group(address) {
            Ok(())
        } else {
            self.find(address).map(drop)
        }
    }

    /// The first pager with this RIC, of those on `channel` if a page names one. The same RIC on
    /// another channel is another pager, and so is an entry for another function.
    pub(crate) fn find_ric(
        &self,
        ric: Ric,
        function: Option<Function>,
        channel: Option<&str>,
    ) -> Result<Pager, Rejection> {
        let listed =
            (self.rics.range((ric, 0)..=(ric, usize::MAX))).map(|&(_, index)| &self.pagers[index]);
        let misfit = |pager: &&Pager| match (function, pager.function) {
            (Some(_), None) => 1,
            (Some(wanted), Some(own)) if wanted != own => 2,
            _ => 0,
        };
        let is_on_it = |pager: &&Pager| {
            let own = pager.channel.as_deref().unwrap_or(MAIN_CHANNEL);
            channel.is_none_or(|channel| own.trim().eq_ignore_ascii_case(channel.trim()))
        };
        match listed.filter(is_on_it).min_by_key(misfit) {
            Some(pager) => Ok(pager.clone()),
            None if self.listed_only => {
                let place =
                    channel.map_or(String::new(), |name| format!(" for the channel {name:?}"));
                let message = format_args!("RIC {ric} is not in the directory{place}");
                Err(Rejection::new(Cause::UnknownPager, message))
            }
            None => Ok(Pager::unlisted(ric)),
        }
    }
}

/// A name's lookup key. Case and spacing do not count, and nor do the leading zeros that
/// spreadsheets drop and gateways add.
fn key(name: &str) -> String {
    let key = name.split_whitespace().collect::<Vec<_>>().join(" ");
    whole_number(&key).parse::<u64>().map_or_else(
        |_| key.nfc().flat_map(char::to_lowercase).collect(),
        |number| number.to_string(),
    )
}

/// Panics unless `bytes` are refused, or every pager in them is found by its name.
#[cfg(any(test, fuzzing))]
pub(crate) fn check_sheet(bytes: &[u8]) {
    let mut directory = Directory::default();
    if sheet::read(bytes, None, &mut directory, &Charsets::default()).is_ok() {
        for pager in &directory.pagers {
            assert_eq!(directory.find(&pager.name), Ok(vec![pager.clone()]));
        }
    }
}
