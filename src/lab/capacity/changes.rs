//! What an operator could change to make room, each applied to the recorded pages.

use std::{
    collections::{HashMap, HashSet},
    fmt,
    time::Duration,
};

use super::StationModel;
use crate::{
    air::{
        flex::Mode,
        page::{Address, Baud, Kind},
        protocol::{Protocol, Speed},
    },
    engine::schedule::{Packer, Time},
    lab::traces::{StoredPage, Trace, TraceError, message_words},
};

/// A receiver hears a group's pages one after the other, so they may be this far from the first.
const GROUP_SPAN: Duration = Duration::from_secs(30);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Change {
    /// Every page at this speed.
    Speed(Speed),
    Packer(Packer),
    /// Every alpha text takes a quarter fewer codewords.
    ShorterTexts,
    /// One page in place of each group of identical texts to different pagers.
    SharedAddress(Protocol),
}

impl Change {
    /// The changes to the traffic and the baud that could help.
    pub(super) fn worth_trying(trace: &Trace, station: &StationModel) -> Vec<Self> {
        let to_traffic = [
            Self::ShorterTexts,
            Self::SharedAddress(station.speed.protocol()),
        ];
        let Some(usual) = station.speed.baud() else {
            // The two modes of 3200 bits a second carry the same.
            let modes = [Mode::Two3200, Mode::Four6400].map(Speed::Flex).into_iter();
            let faster = modes.filter(|mode| mode.bit_rate() > station.speed.bit_rate());
            return faster.map(Self::Speed).chain(to_traffic).collect();
        };
        let words = trace.words_by_baud(usual);
        let is_faster = |baud: &Baud| words[..baud.index()].iter().any(|&words| words > 0.0);
        let has_faster_pages = |baud: &Baud| words[baud.index() + 1..].iter().any(|&n| n > 0.0);
        let bauds = (Baud::ALL.into_iter()).filter(|baud| {
            is_faster(baud) && !has_faster_pages(baud) && station.settings.check(*baud).is_ok()
        });
        bauds
            .map(|baud| Self::Speed(baud.into()))
            .chain(to_traffic)
            .collect()
    }

    /// Its name in JSON.
    pub(super) fn key(self) -> String {
        match self {
            Self::Speed(Speed::Pocsag(baud)) => format!("baud-{baud}"),
            Self::Speed(Speed::Flex(mode)) => format!("flex-mode-{mode}"),
            Self::Packer(packer) => format!("packer-{packer}"),
            Self::ShorterTexts => "shorter-texts".into(),
            Self::SharedAddress(protocol) => format!("shared-{}", protocol.address_field()),
        }
    }

    pub(super) fn apply(
        self,
        trace: &Trace,
        station: &mut StationModel,
    ) -> Result<Trace, TraceError> {
        match self {
            Self::Speed(speed) => {
                (station.speed, station.baud_shares) = (speed, None);
                trace.without_bauds()
            }
            Self::Packer(packer) => {
                station.settings.packer = packer;
                Ok(trace.clone())
            }
            Self::ShorterTexts => trace.changed(|mut page| {
                if page.kind == Kind::Alpha {
                    let fixed = message_words(page.address, Kind::Alpha, 0);
                    page.message_words -= page.message_words.saturating_sub(fixed) / 4;
                }
                Some(page)
            }),
            Self::SharedAddress(_) => {
                let mut groups = Groups::default();
                trace.changed(|page| groups.is_first(&page).then_some(page))
            }
        }
    }
}

impl fmt::Display for Change {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Speed(speed) => write!(f, "{speed} for all pagers"),
            Self::Packer(packer) => write!(f, "the {packer} packer"),
            Self::ShorterTexts => f.write_str("texts a quarter shorter"),
            Self::SharedAddress(protocol) => write!(
                f,
                "a shared {} for identical texts",
                protocol.address_name()
            ),
        }
    }
}

/// For each recent text, when it first came and the pagers that it went to.
#[derive(Default)]
struct Groups {
    by_text: HashMap<u64, (Time, HashSet<Address>)>,
    next_purge: Time,
}

impl Groups {
    /// The same text to the same pager again is a new call, and starts a new group.
    fn is_first(&mut self, page: &StoredPage) -> bool {
        let Some(text) = page.text_digest else {
            return true;
        };
        let is_open = |first: Time| page.at <= first + GROUP_SPAN;
        if page.at >= self.next_purge {
            self.by_text.retain(|_, (first, _)| is_open(*first));
            self.next_purge = page.at + GROUP_SPAN;
        }
        let joins = (self.by_text.get_mut(&text))
            .is_some_and(|(first, pagers)| is_open(*first) && pagers.insert(page.address));
        if !joins {
            self.by_text.insert(text, (page.at, [page.address].into()));
        }
        !joins
    }
}
