//! Which pagers' pages go to another pager.
//!
//! Each pager's latest change is kept, a lifting too, and the later of two wins. So the stations of
//! a network may exchange their lists in any order.

use std::{collections::BTreeMap, sync::Arc, time::Duration};

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::{Change, EventKind, EventRecord, RequestError, Station, Ticket, group_commit::Request};
use crate::support::checksum::checksum_of_set;

const MAX_IN_FORCE: usize = 1000;
/// Past this, the changes that ended longest ago are forgotten.
const MAX_KEPT: usize = 2 * MAX_IN_FORCE;

/// The latest change to one pager's diversion.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Diversion {
    /// When it was made. It comes first, as it decides which of two is the later.
    pub(crate) at: Timestamp,
    pub(crate) name: String,
    /// `None` once it is lifted.
    pub(crate) to: Option<String>,
    pub(crate) until: Option<Timestamp>,
    pub(crate) by: Option<Arc<str>>,
}

impl Diversion {
    fn end(&self) -> Timestamp {
        match self.to {
            Some(_) => self.until.unwrap_or(Timestamp::MAX),
            None => self.at,
        }
    }

    fn cover_at(&self, time: Timestamp) -> Option<&str> {
        self.to.as_deref().filter(|_| time < self.end())
    }

    fn event(&self) -> EventRecord {
        let name = &self.name;
        let until = (self.until).map_or(String::new(), |until| format!(" until {until}"));
        let (kind, detail) = match &self.to {
            Some(to) => (EventKind::Diverted, format!("{name} to {to}{until}")),
            None => (EventKind::Lifted, format!("the diversion of {name}")),
        };
        EventRecord::new(kind, self.by.clone(), detail, self.at)
    }
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(from = "Vec<Diversion>", into = "Vec<Diversion>")]
pub(crate) struct Diversions {
    /// By the pager's name in lower case.
    latest: BTreeMap<String, Diversion>,
    checksum: u32,
}

impl From<Vec<Diversion>> for Diversions {
    fn from(mut changes: Vec<Diversion>) -> Self {
        changes.sort();
        let keyed = changes.into_iter().map(|it| (it.name.to_lowercase(), it));
        let mut latest = Vec::from_iter(BTreeMap::from_iter(keyed));
        latest.sort_by_key(|(_, it)| it.end());
        let latest = BTreeMap::from_iter(latest.into_iter().rev().take(MAX_KEPT));
        Self {
            checksum: checksum_of_set(latest.values()),
            latest,
        }
    }
}

impl From<Diversions> for Vec<Diversion> {
    fn from(diversions: Diversions) -> Self {
        diversions.latest.into_values().collect()
    }
}

impl Diversions {
    /// Two stations with the same checksum have the same list.
    pub(crate) fn checksum(&self) -> u32 {
        self.checksum
    }

    pub(crate) fn merged_with(&self, other: &Self) -> Self {
        let both = self.latest.values().chain(other.latest.values());
        Vec::from_iter(both.cloned()).into()
    }

    pub(crate) fn in_force(&self, time: Timestamp) -> impl Iterator<Item = &Diversion> {
        (self.latest.values()).filter(move |it| it.cover_at(time).is_some())
    }

    /// The pager's cover, that one's cover, and so on. A circle ends with the name that closes it.
    pub(crate) fn chain(&self, name: &str, time: Timestamp) -> Vec<&str> {
        if self.latest.is_empty() {
            return Vec::new();
        }
        let (mut chain, mut seen, mut key) = (Vec::new(), Vec::new(), name.to_lowercase());
        while !seen.contains(&key)
            && let Some(cover) = self.latest.get(&key).and_then(|it| it.cover_at(time))
        {
            seen.push(std::mem::replace(&mut key, cover.to_lowercase()));
            chain.push(cover);
        }
        chain
    }

    /// The list after `change`, which is dated after any that it replaces.
    fn after(&self, mut change: Diversion) -> Result<Self, String> {
        let (name, now) = (change.name.clone(), change.at);
        let earlier = self.latest.get(&name.to_lowercase());
        if change.to.is_none() && earlier.is_none_or(|it| it.cover_at(now).is_none()) {
            return Err(format!("{name:?} is not diverted"));
        } else if change.until.is_some_and(|until| until <= now) {
            return Err(format!("until must be after the station's time, {now:.0}"));
        }
        let next = earlier.and_then(|it| it.at.checked_add(Duration::from_micros(1)).ok());
        change.at = now.max(next.unwrap_or(now));
        let after = self.merged_with(&vec![change].into());
        let chain = after.chain(&name, now);
        if (chain.iter()).any(|cover| cover.to_lowercase() == name.to_lowercase()) {
            let circle = chain.join(" to ");
            return Err(format!("that would make a circle: {name} to {circle}"));
        } else if after.in_force(now).count() > MAX_IN_FORCE.max(self.in_force(now).count()) {
            return Err(format!("at most {MAX_IN_FORCE} pagers may be diverted"));
        }
        Ok(after)
    }
}

impl Station {
    pub(crate) fn diversions(&self) -> Arc<Diversions> {
        self.context.diversions.clone()
    }

    /// It is in force at once, and answered when it is stored.
    pub(super) fn divert(&mut self, ticket: Ticket, change: Diversion) {
        match self.context.diversions.after(change) {
            Ok(after) => {
                self.merge_diversions(&after);
                self.request(ticket, Request::Decision);
            }
            Err(why) => self.reply(ticket, Err(RequestError::BadDiversion(why))),
        }
    }

    pub(super) fn merge_diversions(&mut self, other: &Diversions) {
        let before = self.diversions();
        let after = Arc::new(before.merged_with(other));
        if after == before {
            return;
        }
        self.context.record(Change::Diversions(after.clone()));
        for (key, change) in &after.latest {
            if before.latest.get(key) != Some(change) {
                self.context.record(Change::Event(change.event().into()));
            }
        }
        self.context.diversions = after;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn change(second: i64, name: &str, to: Option<&str>, until: Option<i64>) -> Diversion {
        Diversion {
            at: time(second),
            name: name.into(),
            to: to.map(Into::into),
            until: until.map(time),
            by: None,
        }
    }

    fn time(second: i64) -> Timestamp {
        Timestamp::from_second(second).unwrap()
    }

    #[test]
    fn a_chain_is_followed_while_it_lasts_and_a_circle_is_refused() {
        let list = Diversions::from(vec![
            change(1, "A", Some("B"), None),
            change(2, "B", Some("C"), Some(10)),
        ]);
        assert_eq!(list.chain("a", time(9)), ["B", "C"]);
        assert_eq!(list.chain("a", time(10)), ["B"]);
        let error = list.after(change(3, "C", Some("A"), None)).unwrap_err();
        assert_eq!(error, "that would make a circle: C to A to B to C");
        assert!(list.after(change(3, "C", Some("C"), None)).is_err());
        assert!(list.after(change(10, "C", Some("A"), None)).is_ok());
    }

    #[test]
    fn a_lifting_wins_at_every_station_even_if_its_clock_is_behind() {
        let diverted = Diversions::from(vec![change(100, "A", Some("B"), None)]);
        let lifted = diverted.after(change(50, "A", None, None)).unwrap();
        assert_eq!(diverted.merged_with(&lifted), lifted);
        assert_eq!(lifted.merged_with(&diverted), lifted);
        assert_eq!(lifted.in_force(time(50)).count(), 0);
    }
}
