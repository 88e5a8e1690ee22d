//! A page as a trace keeps it on disk.

use std::time::Duration;

use super::RelativeLifetime;
use crate::{
    air::{
        flex::{FRAME, Mode},
        page::{Address, Baud, Kind, Priority},
        pocsag::{BATCH_BITS, BATCH_SLOTS},
        protocol::{Protocol, Speed},
    },
    engine::schedule::Time,
};

/// The numbers in a page's record.
pub(super) const FIELDS: usize = 10;

/// All that a simulation needs of a page. Its text lies in another file.
#[derive(Debug, Clone, Copy)]
pub(crate) struct StoredPage {
    pub(crate) at: Time,
    /// Sorts pages of the same time.
    pub(super) order: i64,
    /// An index into the log's channels.
    pub(super) channel: u16,
    pub(crate) address: Address,
    pub(super) priority: Priority,
    /// As the log names it. A POCSAG page keeps its own, and a FLEX channel has one for all.
    pub(super) speed: Option<Speed>,
    pub(crate) kind: Kind,
    pub(super) damaged: bool,
    pub(crate) message_words: u32,
    /// From these its words in another protocol follow.
    pub(super) characters: u32,
    pub(crate) life: RelativeLifetime,
    /// Equal for equal texts. `None` for no text, or for filler.
    pub(crate) text_digest: Option<u64>,
    /// Where its request starts in the file of texts.
    pub(super) request_offset: u64,
}

impl StoredPage {
    /// The time that its codewords and its repeats' take, with their share of the sync words.
    pub(crate) fn airtime(&self, usual: Speed) -> Duration {
        let words = self.message_words.saturating_add(1);
        let once = match usual.unless_named(self.baud()) {
            Speed::Pocsag(baud) => baud.airtime(words.saturating_mul(BATCH_BITS / BATCH_SLOTS)),
            flex @ Speed::Flex(_) => FRAME * words / flex.batch_words(),
        };
        once * (self.life.repeats + 1)
    }

    pub(super) fn baud(&self) -> Option<Baud> {
        self.speed.and_then(Speed::baud)
    }

    /// Records sort in order of arrival.
    pub(super) fn to_record(self) -> [i64; FIELDS] {
        let nanos = |span: Duration| (Time::ZERO + span).nanos() as i64;
        let pair = |high: u32, low: u32| i64::from(high) << 32 | i64::from(low);
        let [low, high] = self.channel.to_le_bytes();
        let speed = self.speed.map_or(u8::MAX, |speed| match speed {
            Speed::Pocsag(baud) => baud.index() as u8,
            Speed::Flex(mode) => mode as u8,
        });
        let (protocol, number) = (self.address.protocol() as u8, self.address.number());
        let (priority, kind) = (self.priority as u8, self.kind as u8);
        [
            self.at.nanos() as i64,
            self.order,
            i64::from_le_bytes([
                low,
                high,
                priority,
                speed,
                kind,
                self.damaged.into(),
                protocol,
                (number >> 32) as u8,
            ]),
            pair(number as u32, self.message_words),
            pair(self.characters, self.life.repeats),
            nanos(self.life.hold),
            self.life.ttl.map_or(-1, nanos),
            nanos(self.life.spacing),
            self.text_digest.map_or(0, |digest| digest as i64 | 1),
            self.request_offset as i64,
        ]
    }

    pub(super) fn from_record(record: [i64; FIELDS]) -> Self {
        let [
            at,
            order,
            bytes,
            pair,
            counts,
            hold,
            ttl,
            spacing,
            digest,
            offset,
        ] = record;
        let [low, high, priority, speed, kind, damaged, protocol, top] = bytes.to_le_bytes();
        let (protocol, speed) = (Protocol::ALL[usize::from(protocol)], usize::from(speed));
        let number = u64::from(top) << 32 | pair as u64 >> 32;
        let span = |nanos: i64| Duration::from_nanos(nanos as u64);
        Self {
            at: Time::from_nanos(at.into()),
            order,
            channel: u16::from_le_bytes([low, high]),
            address: Address::new(protocol, number).expect("it was an address when it was stored"),
            priority: Priority::ALL[usize::from(priority)],
            speed: match protocol {
                Protocol::Pocsag => Baud::ALL.get(speed).copied().map(Speed::Pocsag),
                Protocol::Flex => Mode::ALL.get(speed).copied().map(Speed::Flex),
            },
            kind: Kind::ALL[usize::from(kind)],
            damaged: damaged != 0,
            message_words: pair as u32,
            characters: (counts >> 32) as u32,
            life: RelativeLifetime {
                hold: span(hold),
                ttl: (ttl >= 0).then(|| span(ttl)),
                repeats: counts as u32,
                spacing: span(spacing),
            },
            text_digest: (digest != 0).then_some(digest as u64),
            request_offset: offset as u64,
        }
    }
}

/// Sums over the pages of a trace.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Totals {
    pub(super) pages: u64,
    pub(super) damaged: u64,
    pub(super) held: u64,
    /// The codewords at each baud, and last those of the pages that name none.
    pub(super) words: [u64; Baud::ALL.len() + 1],
    pub(super) flex_pages: u64,
    /// The words of the pages that name each FLEX mode.
    pub(super) flex_words: [u64; Mode::ALL.len()],
}

impl Totals {
    pub(super) fn add(&mut self, page: &StoredPage) {
        self.pages += 1;
        self.damaged += u64::from(page.damaged);
        self.held += u64::from(!page.life.hold.is_zero());
        let index = page.baud().map_or(Baud::ALL.len(), Baud::index);
        self.words[index] += 1 + u64::from(page.message_words);
        self.flex_pages += u64::from(page.address.protocol() == Protocol::Flex);
        if let Some(Speed::Flex(mode)) = page.speed {
            self.flex_words[mode as usize] += 1 + u64::from(page.message_words);
        }
    }
}
