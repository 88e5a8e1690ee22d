//! Pagers and groups by name, from the configuration and from a spreadsheet.

mod columns;
mod former;
mod group;
mod pager;
mod protocols;
mod reach;
mod remarks;
mod settings;
mod sheet;
#[cfg(test)]
mod tests;

use std::collections::{BTreeSet, HashMap};

use unicode_normalization::UnicodeNormalization;

use self::remarks::Remarks;
pub(crate) use self::{group::Group, pager::Pager, protocols::Protocols, settings::Settings};
use crate::{
    air::{
        page::{Address, Charsets, Function, Kind, MAIN_CHANNEL, PageError, Ric, whole_number},
        protocol::Protocol,
    },
    daemon::rejection::{Cause, Rejection},
    support::checksum::checksum_of_set,
};

const MAX_PAGERS: usize = 200_000;
const MAX_NAME_CHARACTERS: usize = 64;
/// Pages in one request, and so the members of a group.
pub(crate) const MAX_RECIPIENTS: usize = 1000;
pub(crate) const NO_SUCH_NAME: &str = "is not a RIC, and no pager or group has that name";

/// What a name stands for: the index of a pager or of a group.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Named {
    Pager(usize),
    Group(usize),
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Directory {
    pub(crate) pagers: Vec<Pager>,
    pub(crate) groups: Vec<Group>,
    names: HashMap<String, Named>,
    /// The pagers with each address in their order, and then the groups that share it.
    addresses: BTreeSet<(Address, Named)>,
    protocols: Protocols,
    /// The keys of names and ids that are no longer listed, and that read as a RIC.
    former: BTreeSet<String>,
    pub(crate) listed_only: bool,
    /// What the file's columns were taken for.
    columns: Option<String>,
    /// What was left out or guessed when it was read.
    pub(crate) warnings: Vec<String>,
}

impl Directory {
    pub(crate) fn checksum(&self) -> u32 {
        let groups = self.groups.iter().map(|group| {
            let members = group.members.iter().map(|&index| &self.pagers[index].name);
            let ric = group.shared.as_ref().map(|shared| &shared.pager);
            let settings = (&group.id, group.priority, group.ttl_seconds, ric);
            (&group.name, settings, checksum_of_set(members))
        });
        checksum_of_set(&self.pagers) ^ checksum_of_set(groups)
    }

    #[cfg(any(test, fuzzing))]
    pub(crate) fn load(settings: &Settings, charsets: &Charsets) -> Result<Self, String> {
        Self::build(
            settings,
            &settings.read_file()?,
            charsets,
            &Protocols::default(),
        )
    }

    /// `sheet` is the contents of its file. Each line of the error names a table, or the file and
    /// its line.
    pub(crate) fn build(
        settings: &Settings,
        sheet: &[u8],
        charsets: &Charsets,
        protocols: &Protocols,
    ) -> Result<Self, String> {
        // A guess at a column's meaning must not cost a file that is good without it.
        Self::read(settings, sheet, charsets, protocols, true).or_else(|errors| {
            let mut plain = Self::read(settings, sheet, charsets, protocols, false)
                .map_err(|_| errors.clone())?;
            let first = errors.lines().next().unwrap_or_default();
            plain.warnings.push(format!(
                "columns with unusual titles are left out, because with them: {first}"
            ));
            Ok(plain)
        })
    }

    fn read(
        settings: &Settings,
        sheet: &[u8],
        charsets: &Charsets,
        protocols: &Protocols,
        guesses: bool,
    ) -> Result<Self, String> {
        let mut remarks = Remarks::default();
        let mut directory = Self {
            listed_only: !settings.allow_unlisted,
            protocols: protocols.clone(),
            ..Self::default()
        };
        for (name, pager) in &settings.pagers {
            let pager = Pager {
                name: name.clone(),
                ..pager.clone()
            };
            if let Err(problem) = directory.add(pager, charsets) {
                remarks.error(format!("directory.pagers.{name:?}: {problem}"));
            }
        }
        if settings.has_file() {
            remarks.place = format!("{}: ", settings.place_of_file());
            let columns = sheet::read(
                sheet,
                (settings, guesses),
                &mut directory,
                charsets,
                &mut remarks,
            );
            directory.columns = columns.map_err(|problem| remarks.error(problem)).ok();
            remarks.place.clear();
        }
        // Without the whole file, the groups' members would all seem to be missing.
        if directory.columns.is_some() == settings.has_file() {
            directory.add_groups(&settings.groups, &mut remarks);
        }
        directory.warnings = remarks.verdict()?;
        Ok(directory)
    }

    /// What it holds, for whoever checks an import.
    pub(crate) fn summary(&self) -> String {
        let of_kind = |kind| {
            self.pagers
                .iter()
                .filter(|it| it.kind == Some(kind))
                .count()
        };
        let (numeric, tone) = (of_kind(Kind::Numeric), of_kind(Kind::Tone));
        let (pagers, groups) = (self.pagers.len(), self.groups.len());
        let unlisted = if self.listed_only {
            "refused"
        } else {
            "paged with a warning"
        };
        let columns =
            (self.columns.as_ref()).map_or(String::new(), |it| format!("\ncolumns: {it}"));
        format!(
            "pagers: {pagers} ({numeric} numeric, {tone} tone); groups: {groups}; an unlisted RIC is {unlisted}{columns}"
        )
    }

    fn add(&mut self, pager: Pager, charsets: &Charsets) -> Result<usize, String> {
        let index = self.pagers.len();
        if index == MAX_PAGERS {
            return Err(format!("there are more than {MAX_PAGERS} pagers"));
        }
        pager.check(charsets, self.protocols.of(pager.channel.as_deref()))?;
        // Pages to one address count as one pager's, as in keys and groups.
        let channel = Some(pager.channel.as_deref().unwrap_or(MAIN_CHANNEL));
        let same_pager = self.listed_on(pager.address(), channel).next();
        if let Some(other) = same_pager.filter(|other| other.wake() != pager.wake()) {
            return Err(format!(
                "{:?} has the same capcode with another frame, phase or collapse: make them agree",
                other.name
            ));
        }
        let names = || [&pager.name].into_iter().chain(&pager.id);
        names().try_for_each(|name| self.check_name(name, None))?;
        for name in names() {
            self.name(name, Named::Pager(index))?;
        }
        self.addresses
            .insert((pager.address(), Named::Pager(index)));
        self.pagers.push(pager);
        Ok(index)
    }

    fn name(&mut self, name: &str, named: Named) -> Result<(), String> {
        self.check_name(name, Some(named))?;
        self.names.insert(key(name), named);
        Ok(())
    }

    /// Whether `owner`, or else a new pager, may have this name.
    fn check_name(&self, name: &str, owner: Option<Named>) -> Result<(), String> {
        let length = name.trim().chars().count();
        if !(1..=MAX_NAME_CHARACTERS).contains(&length)
            || name.contains(|c: char| c == ':' || c.is_control())
        {
            return Err(format!(
                "the name {name:?} must have 1 to {MAX_NAME_CHARACTERS} characters, and no colon"
            ));
        }
        match self.names.get(&key(name)) {
            Some(&other) if Some(other) != owner => Err(format!(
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
        self.group(address).is_some()
    }

    pub(crate) fn group(&self, address: &str) -> Option<&Group> {
        match self.names.get(&key(self.without_letter(address).0))? {
            Named::Group(index) => Some(&self.groups[*index]),
            Named::Pager(_) => None,
        }
    }

    /// The pager with this name or id, or the one that stands for this group's shared RIC.
    pub(crate) fn pager(&self, name: &str) -> Option<&Pager> {
        self.pager_of(*self.names.get(&key(name))?)
    }

    fn pager_of(&self, named: Named) -> Option<&Pager> {
        match named {
            Named::Pager(index) => Some(&self.pagers[index]),
            Named::Group(index) => Some(&self.groups[index].shared.as_ref()?.pager),
        }
    }

    /// `None` if `address` names no group.
    pub(crate) fn members(&self, address: &str) -> Option<impl Iterator<Item = &Pager>> {
        Some((self.group(address)?.members.iter()).map(|&member| &self.pagers[member]))
    }

    /// A key that is equal for a group's id and every spelling of its name.
    pub(crate) fn group_key(&self, address: &str) -> Option<String> {
        self.group(address).map(|group| key(&group.name))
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

    /// What gets a page each for a name, a short id or a RIC, in that order of precedence.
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
            Some(&Named::Group(index)) => self.targets(&self.groups[index]).cloned().collect(),
            None if Ric::is_number(address) => {
                self.refuse_former(address)?;
                vec![self.find_address(
                    self.number(address, channel)?,
                    letter.or(function),
                    channel,
                )?]
            }
            None => {
                let message = format_args!("{:?} {NO_SUCH_NAME}", address.trim());
                return Err(Rejection::new(Cause::UnknownPager, message));
            }
        };
        for pager in &mut pagers {
            // A function that belongs to another entry on the RIC reaches that pager.
            if let Some(wanted) = letter.or(function).filter(|&it| pager.function != Some(it))
                && let Ok(other) =
                    self.find_address(pager.address(), Some(wanted), pager.channel.as_deref())
                && (other.function, &other.channel) == (Some(wanted), &pager.channel)
            {
                *pager = other;
            }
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

    /// What a number stands for: an address in the protocol of its channel, or of the main one if
    /// it names none. But a pager that is listed under it may be on any channel.
    pub(crate) fn number(&self, text: &str, channel: Option<&str>) -> Result<Address, PageError> {
        let own = self.protocols.of(channel);
        let others = Protocol::ALL.into_iter().filter(|_| channel.is_none());
        let mut readings =
            ([own].into_iter().chain(others)).flat_map(|it| Address::parse(it, text));
        let listed = readings.find(|&address| self.listed(address).next().is_some());
        listed.map_or_else(|| Address::parse(own, text), Ok)
    }

    fn listed(&self, address: Address) -> impl Iterator<Item = &Pager> + Clone {
        let all = (address, Named::Pager(0))..=(address, Named::Group(usize::MAX));
        (self.addresses.range(all)).filter_map(|&(_, named)| self.pager_of(named))
    }

    fn listed_on(
        &self,
        address: Address,
        channel: Option<&str>,
    ) -> impl Iterator<Item = &Pager> + Clone {
        self.listed(address).filter(move |pager| {
            let own = pager.channel.as_deref().unwrap_or(MAIN_CHANNEL);
            channel.is_none_or(|channel| own.trim().eq_ignore_ascii_case(channel.trim()))
        })
    }

    /// The first pager with this address, of those on `channel` if a page names one. The same address
    /// on another channel is another pager, and so is an entry for another function.
    pub(crate) fn find_address(
        &self,
        address: Address,
        function: Option<Function>,
        channel: Option<&str>,
    ) -> Result<Pager, Rejection> {
        let misfit = |pager: &&Pager| match (function, pager.function) {
            (Some(_), None) => 1,
            (Some(wanted), Some(own)) if wanted != own => 2,
            _ => 0,
        };
        let listed = self.listed_on(address, channel);
        match listed.clone().min_by_key(misfit) {
            // Of several names on one RIC, none has this function.
            Some(pager) if misfit(&pager) == 2 && listed.count() > 1 => Ok(Pager {
                name: address.to_string(),
                is_unlisted: true,
                ..pager.clone()
            }),
            Some(pager) => Ok(pager.clone()),
            None if self.listed_only => {
                let place =
                    channel.map_or(String::new(), |name| format!(" for the channel {name:?}"));
                let message = format!("{} is not in the directory{place}", address.in_words());
                Err(Rejection::new(Cause::UnknownPager, message))
            }
            None => Ok(Pager::unlisted(address)),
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
    let settings = toml::from_str("file = 'pagers.csv'").unwrap();
    if let Ok(directory) = Directory::build(
        &settings,
        bytes,
        &Charsets::default(),
        &Protocols::default(),
    ) {
        for pager in &directory.pagers {
            assert_eq!(directory.find(&pager.name), Ok(vec![pager.clone()]));
        }
    }
}
