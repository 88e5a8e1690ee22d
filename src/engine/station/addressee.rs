//! Whom a page is for, by name.

use serde::{Deserialize, Serialize, Serializer};

use crate::air::page::{Address, Baud, Function, Kind};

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
    /// `None` for an unlisted RIC.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) origin: Option<Box<Origin>>,
}

/// The entry of the directory that a page was meant for. From this, the page's right address can
/// always be worked out afresh.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Origin {
    /// A pager's name, or that of a group with a shared RIC.
    pub(crate) entry: String,
    /// It was asked for by a name, an id or a group, and not by its RIC.
    pub(crate) is_by_name: bool,
    /// Where the page goes if it is not diverted.
    #[serde(rename = "ric")]
    pub(crate) address: Address,
    pub(crate) function: Function,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) baud: Option<Baud>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) channel: Option<String>,
    pub(crate) options: PageOptions,
    /// For a page with a key: a checksum of its entry's name and its request, less the address.
    pub(crate) request: Option<u32>,
}

/// What a sender named in place of its pager's own settings.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct PageOptions {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) function: Option<Function>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) kind: Option<Kind>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) baud: Option<Baud>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) channel: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) charset: Option<String>,
}

/// The pager that gets a page. It can change while the page waits.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Recipient {
    #[serde(rename = "ric")]
    pub(crate) address: Address,
    pub(crate) function: Function,
    pub(crate) name: Option<String>,
    pub(crate) diverted_from: Option<String>,
}

impl Addressee {
    /// For a page's record, which shows only the names.
    pub(super) fn serialize_names<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let names = Self {
            origin: None,
            ..self.clone()
        };
        names.serialize(serializer)
    }

    /// The address under which the key of a page to `address` and `function` counts, wherever it goes.
    pub(crate) fn key_address(&self, address: Address, function: Function) -> (Address, Function) {
        (self.origin.as_ref()).map_or((address, function), |origin| {
            (origin.address, origin.function)
        })
    }

    pub(crate) fn request_checksum(&self) -> Option<u32> {
        self.origin.as_ref()?.request
    }

    pub(crate) fn recipient(&self, address: Address, function: Function) -> Recipient {
        Recipient {
            address,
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
