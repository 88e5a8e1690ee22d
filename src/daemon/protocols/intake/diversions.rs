//! An operator's diversions.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::Intake;
use crate::{
    daemon::{
        access::Sender,
        directory::{Directory, Pager},
        rejection::{Cause, Rejection},
    },
    engine::station::{Diversion, EventKind},
    support::text::joined,
};

/// A request to send one pager's pages to another.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Divert {
    pub(crate) name: String,
    pub(crate) to: String,
    pub(crate) until: Option<Timestamp>,
}

/// The diversions that are in force. It serialises to the fields of a reply.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct DiversionList {
    pub(crate) diversions: Vec<Diversion>,
    /// How many waiting pages followed the change that this answers.
    pub(crate) moved: usize,
    pub(crate) warning: Option<String>,
}

/// The one listed pager that has this name, id or RIC.
fn listed(directory: &Directory, address: &str) -> Result<Pager, Rejection> {
    let address = address.trim();
    let found = directory.find(address)?.into_iter().next();
    match found.filter(|it| !directory.is_group(address) && directory.sharers(it).is_none()) {
        Some(pager) if !pager.is_unlisted => Ok(pager),
        Some(_) => Err(Rejection::new(
            Cause::UnknownPager,
            format!("{address:?} is not in the directory"),
        )),
        None => Err(Rejection::new(
            Cause::Invalid,
            format!("{address:?} is a group, and only a pager can be diverted or be a cover"),
        )),
    }
}

impl Intake {
    pub(crate) fn diversions(&self) -> DiversionList {
        let all = self.controller.diversions();
        DiversionList {
            diversions: all.in_force(self.controller.now().wall).cloned().collect(),
            moved: 0,
            warning: None,
        }
    }

    pub(crate) async fn divert(
        &self,
        sender: &Sender,
        divert: Divert,
    ) -> Result<DiversionList, Rejection> {
        let change = async {
            sender.require_operator()?;
            let directory = self.rules.directory();
            let (from, to) = (
                listed(&directory, &divert.name)?,
                listed(&directory, &divert.to)?,
            );
            self.change_diversion(sender, from.name, Some(to.name), divert.until)
                .await
        };
        change
            .await
            .inspect_err(|it| self.log_failure(EventKind::Diverted, sender, it))
    }

    pub(crate) async fn lift(
        &self,
        sender: &Sender,
        name: &str,
    ) -> Result<DiversionList, Rejection> {
        let change = async {
            sender.require_operator()?;
            // A pager that has left the directory may still have its diversion.
            let name =
                listed(&self.rules.directory(), name).map_or(name.trim().into(), |it| it.name);
            self.change_diversion(sender, name, None, None).await
        };
        change
            .await
            .inspect_err(|it| self.log_failure(EventKind::Lifted, sender, it))
    }

    async fn change_diversion(
        &self,
        sender: &Sender,
        name: String,
        to: Option<String>,
        until: Option<Timestamp>,
    ) -> Result<DiversionList, Rejection> {
        let (is_lift, by, at) = (
            to.is_none(),
            sender.name.clone(),
            self.controller.now().wall,
        );
        let change = Diversion {
            at,
            name: name.clone(),
            to,
            until,
            by,
        };
        // Held from before the change, so that the pages that it moves are counted here.
        let turn = self.following.lock().await;
        self.controller.divert(change).await?;
        let followed = self.follow_in(turn, None).await?;
        let directory = self.rules.directory();
        let has_it = |group: &str| {
            (directory.members(group)).is_some_and(|mut all| all.any(|it| it.name == name))
        };
        let shared = (followed.shared.iter()).find(|(_, group)| !is_lift && has_it(group));
        let shared = shared.map(|(id, group)| {
            format!("page {id} already waits for the shared RIC of {group:?}, and does not go to the cover too")
        });
        let is_alias = |other: &&Pager| {
            let own = directory
                .pager(&name)
                .filter(|it| !is_lift && it.name != other.name);
            own.is_some_and(|own| {
                (own.address(), own.function, &own.channel)
                    == (other.address(), other.function, &other.channel)
            })
        };
        let alias = directory.pagers.iter().find(is_alias).map(|other| {
            format!("{:?} has the same RIC and function, and pages to that name or to the RIC may still air there", other.name)
        });
        let stuck = (followed.warned > 0).then(|| {
            format!(
                "{} waiting pages keep their RIC: their records say why",
                followed.warned
            )
        });
        let unreached = self.controller.stations_without_diversions().await;
        let unreached =
            unreached.map(|names| format!("the change is stored, but has not reached {names}"));
        Ok(DiversionList {
            moved: followed.moved,
            warning: joined([unreached, stuck, shared, alias].into_iter().flatten()),
            ..self.diversions()
        })
    }
}
