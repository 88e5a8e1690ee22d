//! A page and its address in any protocol. The public `Page` and `Ric` are POCSAG's alone.

use std::fmt;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de::Error as _, ser::SerializeMap};

use super::{Content, Function, Kind, Page, PageError, Priority, Ric, address::from_value};
use crate::air::{
    flex::{self, Capcode},
    pocsag,
    protocol::Protocol,
};

/// A pager's address, which also tells its protocol.
///
/// As JSON a RIC is a number, and a capcode is `{"capcode": 8}`. Release 0.2 cannot read the
/// second, so it can never take a capcode for a RIC.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Address {
    Ric(Ric),
    Capcode(Capcode),
}

impl Address {
    pub(crate) fn parse(protocol: Protocol, text: &str) -> Result<Self, PageError> {
        match protocol {
            Protocol::Pocsag => text.parse().map(Self::Ric),
            Protocol::Flex => text.parse().map(Self::Capcode),
        }
    }

    /// Of two fields that are each other's alternative.
    pub(crate) fn either(ric: Option<Ric>, capcode: Option<Capcode>) -> Option<Self> {
        ric.map(Self::Ric).or(capcode.map(Self::Capcode))
    }

    pub(crate) fn new(protocol: Protocol, number: u64) -> Result<Self, PageError> {
        match protocol {
            Protocol::Pocsag => {
                let too_long = |_| PageError::RicOutOfRange(number.to_string());
                Ric::new(number.try_into().map_err(too_long)?).map(Self::Ric)
            }
            Protocol::Flex => Capcode::new(number).map(Self::Capcode),
        }
    }

    pub(crate) fn protocol(self) -> Protocol {
        match self {
            Self::Ric(_) => Protocol::Pocsag,
            Self::Capcode(_) => Protocol::Flex,
        }
    }

    pub(crate) fn number(self) -> u64 {
        match self {
            Self::Ric(ric) => ric.get().into(),
            Self::Capcode(capcode) => capcode.get(),
        }
    }

    /// Which of a priority's eight queues its pages wait in. FLEX needs only one.
    pub(crate) fn queue(self) -> usize {
        match self {
            Self::Ric(ric) => ric.frame(),
            Self::Capcode(_) => 0,
        }
    }

    /// Its number, if it is an address of `protocol`.
    pub(crate) fn number_in(self, protocol: Protocol) -> Option<u64> {
        (self.protocol() == protocol).then_some(self.number())
    }

    /// The function that a page to it shows, which FLEX does not have.
    pub(crate) fn shown(self, function: Function) -> Option<Function> {
        (self.protocol() == Protocol::Pocsag).then_some(function)
    }

    /// As in "RIC 8" or "capcode 8".
    pub(crate) fn in_words(self) -> String {
        format!("{} {self}", self.protocol().address_name())
    }
}

impl From<Ric> for Address {
    fn from(ric: Ric) -> Self {
        Self::Ric(ric)
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.number().fmt(f)
    }
}

impl Serialize for Address {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Ric(ric) => ric.serialize(serializer),
            Self::Capcode(_) => as_field::serialize(self, serializer),
        }
    }
}

impl<'de> Deserialize<'de> for Address {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let value = serde_json::Value::deserialize(deserializer)?;
        let address = match value.get("capcode") {
            Some(capcode) => from_value(capcode).map(Self::Capcode),
            None => from_value(&value).map(Self::Ric),
        };
        address.map_err(D::Error::custom)
    }
}

/// For `#[serde(flatten, with)]`: an address as the field `ric` or `capcode`, as users see it.
pub(crate) mod as_field {
    use super::*;

    pub(crate) fn serialize<S: Serializer>(
        address: &Address,
        serializer: S,
    ) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(Some(1))?;
        map.serialize_entry(address.protocol().address_field(), &address.number())?;
        map.end()
    }

    /// With the field `protocol` before it.
    pub(crate) fn with_protocol<S: Serializer>(
        address: &Address,
        serializer: S,
    ) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(Some(2))?;
        map.serialize_entry("protocol", &address.protocol())?;
        map.serialize_entry(address.protocol().address_field(), &address.number())?;
        map.end()
    }

    pub(crate) fn deserialize<'de, D: Deserializer<'de>>(
        deserializer: D,
    ) -> Result<Address, D::Error> {
        #[derive(Deserialize)]
        struct Fields {
            ric: Option<Ric>,
            capcode: Option<Capcode>,
        }
        let Fields { ric, capcode } = Fields::deserialize(deserializer)?;
        Address::either(ric, capcode).ok_or_else(|| D::Error::missing_field("ric"))
    }
}

/// A page that can go on the air of a channel with its protocol.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct AnyPage {
    pub(crate) address: Address,
    /// FLEX has none, so there it is always the usual one for the kind of content.
    pub(crate) function: Function,
    pub(crate) priority: Priority,
    pub(crate) content: Content,
}

impl AnyPage {
    /// A page of normal priority, with the usual function for its kind of content.
    pub(crate) fn new(address: impl Into<Address>, content: Content) -> Self {
        Self {
            address: address.into(),
            function: content.kind().default_function(),
            priority: Priority::Normal,
            content,
        }
    }

    /// Its words on the air, with the address. A FLEX page that airs in fragments takes more.
    pub(crate) fn words(&self) -> u32 {
        match self.address {
            Address::Ric(_) => pocsag::message_words(&self.content).saturating_add(1),
            Address::Capcode(capcode) => flex::Message::words(capcode, &self.content),
        }
    }

    /// Refuses content that its protocol cannot carry.
    pub(crate) fn check(&self) -> Result<(), PageError> {
        let (protocol, digits) = (self.address.protocol(), self.content.symbols().len());
        let is_flex_numeric = (protocol, self.content.kind()) == (Protocol::Flex, Kind::Numeric);
        if is_flex_numeric && digits > flex::Message::MAX_DIGITS {
            return Err(PageError::TooManyDigits(digits));
        }
        Ok(())
    }
}

impl From<Page> for AnyPage {
    fn from(page: Page) -> Self {
        Self {
            address: page.ric.into(),
            function: page.function,
            priority: page.priority,
            content: page.content,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Release 0.2 reads a page from etcd with `Ric`'s own deserializer.
    #[test]
    fn a_capcode_in_json_can_never_be_read_as_a_ric() {
        for protocol in Protocol::ALL {
            let address = Address::new(protocol, 8).unwrap();
            let json = serde_json::to_string(&address).unwrap();
            assert_eq!(serde_json::from_str::<Address>(&json).unwrap(), address);
            let is_ric = serde_json::from_str::<Ric>(&json).is_ok();
            assert_eq!(is_ric, protocol == Protocol::Pocsag);
        }
    }
}
