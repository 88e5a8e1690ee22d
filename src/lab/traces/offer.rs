//! A page as a simulated sender offers it.

use std::{rc::Rc, time::Duration};

use crate::{
    air::{
        flex::Message,
        page::{Address, Baud, Kind, Priority, Request},
        pocsag,
        protocol::Protocol,
    },
    engine::schedule::Time,
};

#[derive(Debug, Clone)]
pub(crate) struct OfferedPage {
    pub(crate) at: Time,
    pub(crate) address: Address,
    pub(crate) priority: Priority,
    /// `None` means the station's baud.
    pub(crate) baud: Option<Baud>,
    pub(crate) message_words: u32,
    pub(crate) body: PageText,
    pub(crate) life: RelativeLifetime,
}

/// What the page says, which matters only when it is written out or sent on.
#[derive(Debug, Clone)]
pub(crate) enum PageText {
    Filler {
        kind: Kind,
        characters: usize,
    },
    /// A [`Request`] as JSON.
    Recorded(Rc<str>),
}

/// A page's hold, time to live and repeats, counted from its arrival and not by the clock.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct RelativeLifetime {
    /// The time from the page's arrival until it may air.
    pub(crate) hold: Duration,
    pub(crate) ttl: Option<Duration>,
    pub(crate) repeats: u32,
    pub(crate) spacing: Duration,
}

impl OfferedPage {
    /// How long after its arrival the sender wants it held.
    pub(crate) fn hold(&self) -> Duration {
        self.life.hold
    }

    /// When it may first air. Its delay counts from here.
    pub(crate) fn ready(&self) -> Time {
        self.at + self.life.hold
    }

    /// The page as a sender would write it, with its type and function spelled out.
    pub(crate) fn request(&self) -> Request {
        let content = match &self.body {
            PageText::Recorded(json) => Request::from_json(json).unwrap_or_default(),
            &PageText::Filler { kind, characters } => Request {
                kind: Some(kind),
                text: Some(filler(kind, characters)),
                ..Request::default()
            },
        };
        let characters = content.text.as_ref().map_or(0, |text| text.chars().count());
        let kind = (content.kind).map(|kind| kind_in(self.address.protocol(), kind, characters));
        let function = content.function.or(kind.map(Kind::default_function));
        Request {
            kind,
            function: function.and_then(|function| self.address.shown(function)),
            priority: Some(self.priority),
            baud: self.baud,
            ..content.with_address(Some(self.address))
        }
    }
}

/// The words of such a page on the air, less one for the address.
pub(crate) fn message_words(address: Address, kind: Kind, characters: usize) -> u32 {
    match address {
        Address::Ric(_) => pocsag::words_for(kind, characters),
        Address::Capcode(capcode) => (Message::overhead(capcode, kind) - 1)
            .saturating_add(Message::text_words(kind, characters)),
    }
}

/// Digits that are too many for one of FLEX's numeric pages go as alpha.
pub(super) fn kind_in(protocol: Protocol, kind: Kind, characters: usize) -> Kind {
    match (protocol, kind) {
        (Protocol::Flex, Kind::Numeric) if characters > Message::MAX_DIGITS => Kind::Alpha,
        _ => kind,
    }
}

/// A text that has only its length to show.
pub(crate) fn filler(kind: Kind, characters: usize) -> String {
    if kind == Kind::Numeric { "1" } else { "x" }.repeat(characters)
}
