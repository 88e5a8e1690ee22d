//! A page as it came off the air, in any protocol.

use super::{
    flex::{self, Capcode},
    page::{Address, Charset, Kind, Ric},
    pocsag,
    protocol::Encoded,
};

/// A page as it was decoded, perhaps with damage.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum AnyReceived {
    Pocsag(pocsag::decode::Received),
    Flex(Box<flex::decode::Received>),
}

impl AnyReceived {
    /// The RIC or capcode, even if it is one that pagerd would not send to.
    pub(crate) fn number(&self) -> u64 {
        match self {
            Self::Pocsag(page) => page.ric.into(),
            Self::Flex(page) => page.capcode,
        }
    }

    /// `None` for a reserved address, such as that of a temporary group.
    pub(crate) fn address(&self) -> Option<Address> {
        match self {
            Self::Pocsag(page) => Ric::new(page.ric).ok().map(Address::Ric),
            Self::Flex(page) => Capcode::new(page.capcode).ok().map(Address::Capcode),
        }
    }

    /// If it is, its address and text are best guesses.
    pub(crate) fn is_damaged(&self) -> bool {
        match self {
            Self::Pocsag(page) => page.damaged,
            Self::Flex(page) => page.damaged,
        }
    }

    /// Equal to [`Encoded::of`] the page that was sent, unless this is damaged. `None` for a kind of
    /// message that pagerd does not read.
    pub(crate) fn encoded(&self) -> Option<Encoded> {
        match self {
            Self::Pocsag(page) => Some(Encoded::Pocsag(page.codewords().collect())),
            Self::Flex(page) => {
                (page.unread.is_none()).then(|| Encoded::Flex(page.message.clone().into()))
            }
        }
    }

    /// FLEX says how a text is coded. For POCSAG this is the usual way for the page's function.
    pub(crate) fn kind(&self) -> Kind {
        match self {
            Self::Pocsag(page) => page.usual_kind(),
            Self::Flex(page) => page.message.kind,
        }
    }

    /// What a pager shows, if it takes the text for [`Self::kind`].
    pub(crate) fn text(&self, charset: &Charset) -> String {
        match self {
            Self::Pocsag(page) => page.text(page.usual_kind(), charset),
            Self::Flex(page) => page.text(charset),
        }
    }

    pub(crate) fn corrected_bits(&self) -> u32 {
        match self {
            Self::Pocsag(page) => page.corrected_bits(),
            Self::Flex(page) => page.corrected_bits,
        }
    }

    pub(crate) fn pocsag(&self) -> Option<&pocsag::decode::Received> {
        match self {
            Self::Pocsag(page) => Some(page),
            Self::Flex(_) => None,
        }
    }

    pub(crate) fn flex(&self) -> Option<&flex::decode::Received> {
        match self {
            Self::Pocsag(_) => None,
            Self::Flex(page) => Some(page),
        }
    }
}
