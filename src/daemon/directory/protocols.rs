//! Which protocol each channel has, by which a number is a RIC or a capcode.

use std::sync::Arc;

use crate::air::{page::Address, protocol::Protocol};

/// Each channel's name and protocol, the main channel first. With none, all is POCSAG.
#[derive(Debug, Clone, Default)]
pub(crate) struct Protocols(pub(crate) Vec<(Arc<str>, Protocol)>);

impl Protocols {
    /// That of the main channel, unless a known one is named.
    pub(super) fn of(&self, channel: Option<&str>) -> Protocol {
        let is_named = |it: &&(Arc<str>, _)| {
            channel.is_some_and(|name| it.0.eq_ignore_ascii_case(name.trim()))
        };
        let found = self.0.iter().find(is_named).or(self.0.first());
        found.map(|it| it.1).unwrap_or_default()
    }

    pub(super) fn has(&self, protocol: Protocol) -> bool {
        self.of(None) == protocol || self.0.iter().any(|it| it.1 == protocol)
    }

    /// Every address that this number can be on some channel.
    pub(super) fn readings(&self, number: &str) -> impl Iterator<Item = Address> {
        let used = Protocol::ALL
            .into_iter()
            .filter(|&protocol| self.has(protocol));
        used.flat_map(move |protocol| Address::parse(protocol, number))
    }
}
