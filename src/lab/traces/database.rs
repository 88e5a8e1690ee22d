//! A period of a controller's database.

use std::{ops::Range, path::Path};

use jiff::Timestamp;

use super::offer::{filler, message_words};
use crate::{
    air::page::{Content, MAIN_CHANNEL, Request},
    daemon::store::{Reader, StoreError},
    engine::station::{PacketRecord, PageRecord},
};

/// A period of a controller's database. It is opened for reading only, so a controller may be using
/// it.
pub(crate) struct Database {
    reader: Reader,
    pub(crate) period: Range<Timestamp>,
    /// Replace each text by filler of its length.
    pub(crate) redact: bool,
    /// Only this channel's pages and packets count.
    pub(crate) channel: Option<String>,
}

impl Database {
    /// Only pages that arrived within `period` count, and packets that began within it.
    pub(crate) fn open(path: &Path, period: Range<Timestamp>) -> Result<Self, StoreError> {
        let reader = Reader::open(path)?;
        Ok(Self {
            reader,
            period,
            redact: false,
            channel: None,
        })
    }

    fn leaves_out(&self, channel: &str) -> bool {
        (self.channel.as_ref()).is_some_and(|wanted| !wanted.eq_ignore_ascii_case(channel))
    }

    pub(crate) fn pages(&self) -> impl Iterator<Item = Result<PageRecord, StoreError>> {
        let is_outside = |page: &PageRecord| {
            !self.period.contains(&page.arrived_at) || self.leaves_out(&page.channel)
        };
        self.reader
            .pages()
            .filter(move |page| !page.as_ref().is_ok_and(is_outside))
            .map(|page| {
                let mut page = page?;
                if let Some(text) = page.text.as_mut().filter(|_| self.redact) {
                    *text = filler(page.kind, text.chars().count());
                }
                Ok(page)
            })
    }

    /// An erased text is replaced by filler that takes as many codewords.
    pub(crate) fn request(page: &PageRecord) -> Request {
        let fits = |&characters: &usize| {
            message_words(page.address, page.kind, characters) < page.codewords
        };
        // No word has more than six digits, and a tone page has none.
        let most = 6 * page.codewords as usize * page.kind.bits_per_symbol().min(1);
        let longest = || (0..=most.min(Content::MAX_CHARACTERS)).rfind(fits);
        let filler = || filler(page.kind, longest().unwrap_or(0));
        Request {
            kind: Some(page.kind),
            function: page.function,
            priority: Some(page.priority),
            text: Some(page.text.clone().unwrap_or_else(filler)),
            ttl_seconds: page.ttl_seconds,
            baud: page.pocsag_baud(),
            channel: (&*page.channel != MAIN_CHANNEL).then(|| page.channel.to_string()),
            ..Request::default().with_address(Some(page.address))
        }
    }

    /// The packets that began from `start` until the period's end.
    pub(crate) fn packets_from(
        &self,
        start: Timestamp,
    ) -> impl Iterator<Item = Result<PacketRecord, StoreError>> {
        let period = start..self.period.end;
        let is_outside = move |packet: &PacketRecord| {
            !period.contains(&packet.aired_at) || self.leaves_out(&packet.channel)
        };
        self.reader
            .packets()
            .filter(move |packet| !packet.as_ref().is_ok_and(&is_outside))
    }
}
