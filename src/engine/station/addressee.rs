//! Whom a page is for, by name.

use serde::{Deserialize, Serialize};

use crate::air::page::{Function, Ric};

/// The names that a page was sent under. No later change of the directory alters an ended page's.
/// A page from before format 3 has none.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Addressee {
    /// The address as it was asked for.
    pub(crate) to: Option<String>,
    /// The pager that gets the page. `None` for an unlisted RIC, or a group's shared one.
    pub(crate) name: Option<String>,
    pub(crate) group: Option<String>,
    /// The first page that its request made for that group.
    pub(crate) group_send: Option<u64>,
    /// The pager that it was meant for, if that is diverted.
    pub(crate) diverted_from: Option<String>,
}

/// The pager that gets a page. It can change while the page waits.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Recipient {
    pub(crate) ric: Ric,
    pub(crate) function: Function,
    pub(crate) name: Option<String>,
    pub(crate) diverted_from: Option<String>,
}

impl Addressee {
    pub(crate) fn recipient(&self, ric: Ric, function: Function) -> Recipient {
        Recipient {
            ric,
            function,
            name: self.name.clone(),
            diverted_from: self.diverted_from.clone(),
        }
    }

    pub(crate) fn given_to(&self, recipient: &Recipient) -> Self {
        Self {
            name: recipient.name.clone(),
            diverted_from: recipient.diverted_from.clone(),
            ..self.clone()
        }
    }
}
