//! Groups of pagers: their nesting, and the pages that a request to one makes.

use std::collections::{BTreeMap, HashSet};

use serde::{Deserialize, Deserializer, de};

use super::{Directory, MAX_RECIPIENTS, Named, Pager, Remarks, key};
use crate::air::{
    flex::Capcode,
    page::{Address, Function, Kind, Lifetime, Priority, SubRic},
};

/// Groups may hold groups so many levels deep.
const MAX_DEPTH: usize = 16;

/// A `[directory.groups.NAME]` table, or a plain list of members.
#[derive(Debug, Clone, Default, Deserialize)]
#[serde(remote = "Self", default, deny_unknown_fields)]
pub(super) struct GroupTable {
    members: Vec<String>,
    id: Option<String>,
    priority: Option<Priority>,
    ttl_seconds: Option<f64>,
    ric: Option<SubRic>,
    capcode: Option<Capcode>,
}

/// An address that a group's members share, and the function that goes with it.
type SharedAddress = (Address, Option<Function>);

impl GroupTable {
    fn shared_address(&self) -> Option<SharedAddress> {
        let ric = self.ric.map(|it| (it.ric.into(), it.function));
        ric.or(self
            .capcode
            .map(|capcode| (Address::Capcode(capcode), None)))
    }
}

impl<'de> Deserialize<'de> for GroupTable {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Visitor;

        impl<'de> de::Visitor<'de> for Visitor {
            type Value = GroupTable;

            fn expecting(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.write_str("a list of members, or a table")
            }

            fn visit_seq<A: de::SeqAccess<'de>>(self, list: A) -> Result<GroupTable, A::Error> {
                Ok(GroupTable {
                    members: Vec::deserialize(de::value::SeqAccessDeserializer::new(list))?,
                    ..GroupTable::default()
                })
            }

            fn visit_map<A: de::MapAccess<'de>>(self, table: A) -> Result<GroupTable, A::Error> {
                GroupTable::deserialize(de::value::MapAccessDeserializer::new(table))
            }
        }

        deserializer.deserialize_any(Visitor)
    }
}

#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Group {
    pub(crate) name: String,
    pub(crate) id: Option<String>,
    pub(crate) priority: Option<Priority>,
    pub(crate) ttl_seconds: Option<f64>,
    /// Indices into [`Directory::pagers`], with those of its groups.
    pub(crate) members: Vec<usize>,
    /// What gets a page each: pagers, and groups that have a shared RIC.
    targets: Vec<Named>,
    pub(super) shared: Option<SharedRic>,
}

/// A RIC that several pagers answer to, beside their own.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct SharedRic {
    /// Stands for them all, under the group's name.
    pub(super) pager: Pager,
    /// The members that can read a page for `pager`.
    pub(super) readers: Vec<usize>,
}

impl Group {
    pub(crate) fn shared_address(&self) -> Option<SharedAddress> {
        let pager = &self.shared.as_ref()?.pager;
        Some((pager.address(), pager.function))
    }
}

/// The groups that each group holds, until they have been replaced by their members.
type Nesting = BTreeMap<usize, Vec<usize>>;

impl Directory {
    /// Makes the group if it is new.
    fn group_named(&mut self, name: &str) -> Result<usize, String> {
        if let Some(&Named::Group(index)) = self.names.get(&key(name)) {
            return Ok(index);
        }
        self.name(name, Named::Group(self.groups.len()))?;
        self.groups.push(Group {
            name: name.to_owned(),
            ..Group::default()
        });
        Ok(self.groups.len() - 1)
    }

    pub(super) fn join(&mut self, group: &str, pager: usize) -> Result<(), String> {
        let index = self.group_named(group)?;
        self.groups[index].members.push(pager);
        Ok(())
    }

    /// Call it once every pager is there.
    pub(super) fn add_groups(
        &mut self,
        tables: &BTreeMap<String, GroupTable>,
        remarks: &mut Remarks,
    ) {
        let mut nesting = Nesting::new();
        let mut fault =
            |name: &str, problem| remarks.error(format!("directory.groups.{name:?}: {problem}"));
        // Every name first, as a group may hold one that comes later.
        let mut declared = Vec::new();
        for (name, table) in tables {
            match self.declare(name, table) {
                Ok(index) => declared.push((index, name, table)),
                Err(problem) => fault(name, problem),
            }
        }
        for &(index, name, table) in &declared {
            for member in &table.members {
                match self.names.get(&key(member)) {
                    Some(&Named::Pager(pager)) => self.groups[index].members.push(pager),
                    Some(&Named::Group(inner)) => nesting.entry(index).or_default().push(inner),
                    None => fault(
                        name,
                        format!("no pager or group has the name or id {member:?}"),
                    ),
                }
            }
            if table.ric.is_some() && table.capcode.is_some() {
                fault(name, "give ric or capcode, not both".into());
            }
            if table.members.is_empty() && self.groups[index].members.is_empty() {
                fault(name, "the group has no members".into());
            }
        }
        let rics = declared
            .iter()
            .filter_map(|(index, _, table)| Some((*index, table.shared_address()?)));
        let (rics, mut done) = (rics.collect(), vec![false; self.groups.len()]);
        for index in 0..self.groups.len() {
            if let Err(problem) = self.flatten(&mut vec![index], &nesting, &rics, &mut done) {
                fault(&self.groups[index].name, problem);
            }
        }
    }

    fn declare(&mut self, name: &str, table: &GroupTable) -> Result<usize, String> {
        let index = self.group_named(name)?;
        if let Some(id) = &table.id {
            self.name(id, Named::Group(index))?;
        }
        table.ttl_seconds.map(Lifetime::ttl_of).transpose()?;
        let group = &mut self.groups[index];
        (group.id, group.priority, group.ttl_seconds) =
            (table.id.clone(), table.priority, table.ttl_seconds);
        Ok(index)
    }

    /// Gives the last group of `path`, which the others hold, its members and its targets.
    fn flatten(
        &mut self,
        path: &mut Vec<usize>,
        nesting: &Nesting,
        rics: &BTreeMap<usize, SharedAddress>,
        done: &mut [bool],
    ) -> Result<(), String> {
        let index = path[path.len() - 1];
        if path[..path.len() - 1].contains(&index) {
            let names: Vec<_> = path.iter().map(|&it| &*self.groups[it].name).collect();
            return Err(format!(
                "a group cannot hold itself: {}",
                names.join(" holds ")
            ));
        } else if path.len() > MAX_DEPTH {
            return Err(format!("its groups are nested more than {MAX_DEPTH} deep"));
        } else if std::mem::replace(&mut done[index], true) {
            return Ok(());
        }
        let mut members = self.groups[index].members.clone();
        let mut shared = Vec::new();
        for &inner in nesting.get(&index).into_iter().flatten() {
            path.push(inner);
            self.flatten(path, nesting, rics, done)?;
            path.pop();
            members.extend(&self.groups[inner].members);
            shared.extend(
                self.groups[inner]
                    .targets
                    .iter()
                    .filter_map(|target| match target {
                        Named::Group(group) => Some(*group),
                        Named::Pager(_) => None,
                    }),
            );
        }
        let mut seen = HashSet::new();
        members.retain(|&member| seen.insert(member));
        if members.len() > MAX_RECIPIENTS {
            return Err(format!("it has more than {MAX_RECIPIENTS} members"));
        }
        if let Some(&(address, function)) = rics.get(&index) {
            self.groups[index].shared = Some(self.share(index, (address, function), &members)?);
            self.addresses.insert((address, Named::Group(index)));
            shared.insert(0, index);
        }
        let (mut targets, mut reached) = (Vec::new(), HashSet::new());
        for group in shared {
            let readers = self.groups[group].shared.iter().flat_map(|it| &it.readers);
            if readers.filter(|&&reader| reached.insert(reader)).count() > 0 {
                targets.push(Named::Group(group));
            }
        }
        let others = members.iter().filter(|member| !reached.contains(member));
        targets.extend(others.map(|&member| Named::Pager(member)));
        (self.groups[index].members, self.groups[index].targets) = (members, targets);
        Ok(())
    }

    /// One page suits the members that are like the first that shows text.
    fn share(
        &self,
        group: usize,
        (address, function): SharedAddress,
        members: &[usize],
    ) -> Result<SharedRic, String> {
        let kind = |pager: &Pager| pager.kind.unwrap_or(Kind::Alpha);
        let pagers = || members.iter().map(|&member| &self.pagers[member]);
        let alike = pagers().filter(|pager| pager.address().protocol() == address.protocol());
        let first = alike.min_by_key(|pager| Kind::ALL.iter().position(|it| *it == kind(pager)));
        if first.is_none() && !members.is_empty() {
            let protocol = address.protocol();
            return Err(format!(
                "it has a {}, but no member on a {} channel",
                protocol.address_field(),
                protocol.title()
            ));
        }
        let mut shared = Pager {
            name: self.groups[group].name.clone(),
            id: None,
            function,
            is_unlisted: false,
            ..first.map_or(Pager::unlisted(address), |first| {
                first.listening_on(address)
            })
        };
        let mut readers = Vec::new();
        for (&member, pager) in members.iter().zip(pagers()) {
            let shows_alike = (kind(pager), &pager.charset) == (kind(&shared), &shared.charset);
            if pager.listens_with(&shared) && (shows_alike || kind(pager) == Kind::Tone) {
                shared.meet_needs_of(pager);
                readers.push(member);
            }
        }
        Ok(SharedRic {
            pager: shared,
            readers,
        })
    }

    /// For a station with one channel, whose pagers' `channel` is not that.
    pub(crate) fn forget_shared_channels(&mut self) {
        let shared = self.groups.iter_mut().flat_map(|group| &mut group.shared);
        shared.for_each(|shared| shared.pager.channel = None);
    }

    /// The pagers that get a page each, of which one may stand for a shared RIC.
    pub(crate) fn targets<'a>(&'a self, group: &'a Group) -> impl Iterator<Item = &'a Pager> {
        (group.targets.iter()).filter_map(|&target| self.pager_of(target))
    }

    /// The group whose shared RIC `pager` stands for, and the members that it reaches.
    pub(crate) fn sharers(&self, pager: &Pager) -> Option<(&Group, impl Iterator<Item = &Pager>)> {
        let group = self.group(&pager.name).filter(|_| !pager.is_unlisted)?;
        let readers = group.shared.as_ref()?.readers.iter();
        Some((group, readers.map(|&reader| &self.pagers[reader])))
    }
}
