//! Puts a trace's pages into one protocol, since a channel has only one.

use std::collections::{HashMap, HashSet};

use super::{
    StoredPage, Trace, TraceError, TraceFormat,
    offer::{kind_in, message_words},
    summary::counted,
    trace::Pace,
};
use crate::{
    air::{
        flex::{Capcode, Mode},
        page::{Address, Ric},
        protocol::{Protocol, Speed},
    },
    engine::schedule::Time,
};

/// A short address of `protocol` for each pager. Any number of the first ones lie evenly in its
/// frames and phases, where the old numbers might crowd into a few.
fn new_addresses(protocol: Protocol) -> impl Iterator<Item = Address> {
    let (first, step, last) = match protocol {
        Protocol::Pocsag => (8, 1, Ric::MAX.into()),
        Protocol::Flex => (20, 20, *Capcode::SHORT.end()),
    };
    let numbers = (first..first + step).flat_map(move |from| (from..=last).step_by(step as usize));
    numbers.filter_map(move |number| Address::new(protocol, number).ok())
}

impl Trace {
    /// The speed of most of its FLEX words, if most of its pages are FLEX.
    pub(crate) fn flex_speed(&self) -> Option<Speed> {
        let totals = &self.pages.totals;
        let modes = Mode::ALL.into_iter().rev();
        let mode = modes.max_by_key(|&mode| totals.flex_words[mode as usize]);
        (mode.map(Speed::Flex)).filter(|_| 2 * totals.flex_pages > totals.pages)
    }

    /// The FLEX modes that the log names for its pages.
    pub(crate) fn flex_modes(&self) -> impl Iterator<Item = Mode> {
        let words = self.pages.totals.flex_words;
        (Mode::ALL.into_iter()).filter(move |&mode| words[mode as usize] > 0)
    }

    /// Leaves out the lesser protocol of each channel that has both, or its FLEX if `keeps_pocsag`.
    pub(crate) fn without_second_protocols(self, keeps_pocsag: bool) -> Result<Self, TraceError> {
        let totals = self.pages.totals;
        if totals.flex_pages == 0 || totals.flex_pages == totals.pages {
            return Ok(self);
        }
        let mut counts = HashMap::<u16, [u64; Protocol::ALL.len()]>::new();
        for page in self.pages() {
            let page = page?;
            counts.entry(page.channel).or_default()[page.address.protocol() as usize] += 1;
        }
        let (mut left_out, mut times) = ([0; Protocol::ALL.len()], None);
        let mut part = self.changed(|page| {
            let ([pocsag, flex], own) = (counts[&page.channel], page.address.protocol());
            let is_flex = flex > pocsag && (pocsag == 0 || !keeps_pocsag);
            if is_flex != (own == Protocol::Flex) {
                left_out[own as usize] += 1;
                return None;
            }
            times.get_or_insert((page.at, page.at)).1 = page.at;
            Some(page)
        })?;
        let is_cut = part.page_count() < totals.pages && part.period().is_some();
        // A log is known to have watched only from its first page to its last.
        if let Some((first, last)) = times.filter(|_| is_cut)
            && part.summary.format != TraceFormat::Recording
        {
            let zero = Some(first).filter(|_| !part.clock.is_elapsed());
            let zero = zero.unwrap_or(Time::ZERO);
            part = part.during(zero..Time::from_nanos(i128::MAX))?;
            let [first, last] = [first, last].map(|at| Time::ZERO + at.since(zero));
            part.pace = Pace::Recorded { first, last };
            part.summary.start = part.clock.timestamp(Time::ZERO);
        }
        part.summary.pages = part.page_count();
        part.summary.has_flex = part.pages.totals.flex_pages > 0;
        for (protocol, count) in Protocol::ALL.into_iter().zip(left_out) {
            part.summary.left_out += count;
            part.summary.notes.extend((count > 0).then(|| {
                format!(
                    "A channel has one protocol. Left out: {}. Counted: {}. \
                     --protocol pocsag or --protocol flex counts all.",
                    counted(count, &format!("{} page", protocol.title())),
                    counted(part.summary.pages, "other page"),
                )
            }));
        }
        Ok(part)
    }

    /// The same pages, as `protocol` would carry them, and a note if any had to change.
    pub(crate) fn in_protocol(
        self,
        protocol: Protocol,
    ) -> Result<(Self, Option<String>), TraceError> {
        let totals = self.pages.totals;
        let (count, old, numbers) = match protocol {
            Protocol::Pocsag => (totals.flex_pages, Protocol::Flex, "8, 9, 10"),
            Protocol::Flex => (
                totals.pages - totals.flex_pages,
                Protocol::Pocsag,
                "20, 40, 60",
            ),
        };
        if count == 0 {
            return Ok((self, None));
        }
        let addresses = self.pages().map(|page| page.map(|page| page.address));
        let own = addresses.filter(|address| !matches!(address, Ok(it) if it.protocol() == old));
        let taken = own.collect::<Result<HashSet<_>, _>>()?;
        let mut free = new_addresses(protocol).filter(|address| !taken.contains(address));
        let (mut given, mut retyped) = (HashMap::new(), 0);
        let trace = self.changed(|page| {
            if page.address.protocol() == protocol {
                return Some(page);
            }
            let address = (*given.entry(page.address).or_insert_with(|| free.next()))?;
            let kind = kind_in(protocol, page.kind, page.characters as usize);
            retyped += u64::from(kind != page.kind);
            Some(StoredPage {
                address,
                speed: None,
                kind,
                message_words: message_words(address, kind, page.characters as usize),
                ..page
            })
        })?;
        if trace.page_count() < totals.pages {
            return Err(TraceError::TooManyPagers(protocol.title()));
        }
        let mut note = format!(
            "{} carries {} here, with lengths worked out anew. In order of its first page, each \
             pager gets a {}: {numbers} and so on.",
            protocol.title(),
            counted(count, &format!("{} page", old.title())),
            protocol.address_name(),
        );
        note.extend((retyped > 0).then(|| {
            let pages = counted(retyped, "page");
            format!(" Alpha takes the place of numeric in {pages} with too many digits for FLEX.")
        }));
        Ok((trace, Some(note)))
    }
}
