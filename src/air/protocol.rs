//! The air protocols, and the little that the rest of pagerd needs to know of each.

use std::{fmt, sync::Arc, time::Duration};

use super::{
    flex,
    page::{Address, AnyPage, Baud},
    pocsag::{self, Codeword},
};

named_enum! {
    /// How a channel's pages are coded. A channel has one.
    #[derive(Default, PartialOrd, Ord)]
    pub(crate) enum Protocol as "protocol" {
        #[default]
        Pocsag = "pocsag",
        Flex = "flex",
    }
}

impl Protocol {
    /// As it is written in a sentence.
    pub(crate) fn title(self) -> &'static str {
        match self {
            Self::Pocsag => "POCSAG",
            Self::Flex => "FLEX",
        }
    }

    /// What its addresses are called in a sentence.
    pub(crate) fn address_name(self) -> &'static str {
        match self {
            Self::Pocsag => "RIC",
            Self::Flex => "capcode",
        }
    }

    /// The field or key that holds one of its addresses.
    pub(crate) fn address_field(self) -> &'static str {
        match self {
            Self::Pocsag => "ric",
            Self::Flex => "capcode",
        }
    }

    pub(crate) fn speeds(self) -> Vec<Speed> {
        match self {
            Self::Pocsag => Baud::ALL.map(Speed::Pocsag).into(),
            Self::Flex => flex::Mode::ALL.map(Speed::Flex).into(),
        }
    }

    /// The outer tones' usual distance from the channel's centre.
    pub(crate) fn usual_deviation_hz(self) -> f64 {
        match self {
            Self::Pocsag => 4500.0,
            Self::Flex => 4800.0,
        }
    }
}

/// A protocol at one of its speeds.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Speed {
    Pocsag(Baud),
    Flex(flex::Mode),
}

impl Speed {
    pub(crate) fn protocol(self) -> Protocol {
        match self {
            Self::Pocsag(_) => Protocol::Pocsag,
            Self::Flex(_) => Protocol::Flex,
        }
    }

    /// What records call the baud.
    pub(crate) fn bit_rate(self) -> u32 {
        match self {
            Self::Pocsag(baud) => baud.get(),
            Self::Flex(mode) => mode.bit_rate(),
        }
    }

    pub(crate) fn symbol_rate(self) -> u32 {
        match self {
            Self::Pocsag(baud) => baud.get(),
            Self::Flex(mode) => mode.symbol_rate(),
        }
    }

    /// How long `bits` take on the air.
    pub(crate) fn airtime(self, bits: u32) -> Duration {
        Duration::from_nanos(u64::from(bits) * 1_000_000_000 / u64::from(self.bit_rate()))
    }

    /// Its POCSAG baud.
    pub(crate) fn baud(self) -> Option<Baud> {
        match self {
            Self::Pocsag(baud) => Some(baud),
            Self::Flex(_) => None,
        }
    }

    pub(crate) fn flex_mode(self) -> Option<flex::Mode> {
        match self {
            Self::Pocsag(_) => None,
            Self::Flex(mode) => Some(mode),
        }
    }

    /// The speed of a page that may name a baud of its own. Only a POCSAG page can.
    pub(crate) fn unless_named(self, baud: Option<Baud>) -> Self {
        baud.map_or(self, Self::Pocsag)
    }

    /// The words that a POCSAG batch or a FLEX frame has room for.
    pub(crate) fn batch_words(self) -> u32 {
        match self {
            Self::Pocsag(_) => pocsag::BATCH_SLOTS,
            Self::Flex(mode) => flex::PHASE_WORDS * mode.phases().len() as u32,
        }
    }

    /// A speed with this bit rate. A record keeps no more, and FLEX's two at 3200 carry the same.
    pub(crate) fn with_bit_rate(bit_rate: u32) -> Option<Self> {
        let pocsag = Baud::ALL.map(Self::Pocsag).into_iter();
        (pocsag.chain(flex::Mode::ALL.map(Self::Flex))).find(|it| it.bit_rate() == bit_rate)
    }
}

impl Default for Speed {
    fn default() -> Self {
        Baud::default().into()
    }
}

impl From<Baud> for Speed {
    fn from(baud: Baud) -> Self {
        Self::Pocsag(baud)
    }
}

impl fmt::Display for Speed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Pocsag(baud) => write!(f, "{baud} baud"),
            Self::Flex(mode) => write!(f, "FLEX {mode}"),
        }
    }
}

/// What a page puts on the air, as far as that does not depend on its place in a transmission.
/// A receiver that has read the page whole gives an equal one.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Encoded {
    /// The address and the message.
    Pocsag(Arc<[Codeword]>),
    Flex(Arc<flex::Message>),
}

impl Encoded {
    pub(crate) fn of(page: &AnyPage) -> Self {
        let content = &page.content;
        match page.address {
            Address::Ric(ric) => {
                Self::Pocsag(pocsag::codewords(ric, page.function, content).into())
            }
            Address::Capcode(_) => {
                Self::Flex(flex::Message::new(content.kind(), content.symbols()).into())
            }
        }
    }
}
