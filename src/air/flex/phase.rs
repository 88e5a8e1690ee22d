//! Lays out one phase: block information, then addresses, their vectors, and the bodies.

use std::sync::Arc;

use jiff::civil::{Date, DateTime};

use super::{Capcode, Collapse, Fragment, Message, Word};
use crate::air::page::Kind;

pub(crate) const PHASE_WORDS: u32 = 88;
/// The block information counts priority address words in four bits.
const MAX_PRIORITY_WORDS: usize = 15;
/// The years that the date word's five bits can name.
const YEARS: std::ops::RangeInclusive<i16> = 1994..=2025;
/// Five digits that are all spaces.
const SPACES: u32 = 0xC_CCCC;

/// One page, or a fragment of one, in a phase.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Entry {
    pub(crate) capcode: Capcode,
    pub(crate) message: Arc<Message>,
    pub(crate) fragment: Fragment,
    /// By this a pager joins fragments, and can tell a resend from a new page.
    pub(crate) number: u8,
    /// Its address goes among the first.
    pub(crate) has_priority: bool,
}

impl Entry {
    /// The vector's bits beside the body's place, and the body.
    fn vector_and_body(&self) -> (u32, Vec<Word>) {
        match self.message.kind {
            Kind::Alpha => {
                let body = self.message.alpha_body(&self.fragment, self.number);
                (5 << 4 | (body.len() as u32) << 14, body)
            }
            Kind::Numeric => {
                let (body, checksum) = self.message.numeric_body();
                (
                    3 << 4 | (body.len() as u32 - 1) << 14 | checksum << 17,
                    body,
                )
            }
            // A short message of blank digits, as more decoders show that than a tone's source.
            Kind::Tone => {
                let more_digits = self.capcode.is_long().then_some(Word::new(SPACES));
                (2 << 4 | (SPACES & 0xFFF) << 9, Vec::from_iter(more_digits))
            }
        }
    }
}

/// What one phase of a frame carries. The entries must fit beside one word of block information.
#[derive(Debug, Clone, PartialEq, Default)]
pub(crate) struct PhaseContents {
    pub(crate) entries: Vec<Entry>,
}

impl PhaseContents {
    /// The words before the idle ones. `time` is sent only if there is room for it.
    pub(crate) fn words(&self, collapse: Collapse, time: Option<DateTime>) -> Vec<Word> {
        let mut entries: Vec<_> = self.entries.iter().collect();
        entries.sort_by_key(|entry| !entry.has_priority);
        let (mut addresses, mut priority_words, mut parts) = (Vec::new(), 0, Vec::new());
        for entry in entries {
            addresses.extend(entry.capcode.words());
            if entry.has_priority && addresses.len() <= MAX_PRIORITY_WORDS {
                priority_words = addresses.len() as u32;
            }
            parts.push((entry, entry.vector_and_body()));
        }
        let after_addresses: usize = parts.iter().map(|(_, (_, body))| 1 + body.len()).sum();
        let spare = (PHASE_WORDS as usize).saturating_sub(1 + addresses.len() + after_addresses);
        let clock = time.map(time_words).filter(|words| words.len() <= spare);
        let clock = Vec::from_iter(clock.into_iter().flatten());

        let first_vector = (1 + clock.len() + addresses.len()) as u32;
        let first_body = first_vector + addresses.len() as u32;
        let (mut vectors, mut bodies) = (Vec::new(), Vec::new());
        for (entry, (vector, body)) in parts {
            let place = match entry.message.kind {
                Kind::Tone => 0,
                Kind::Alpha | Kind::Numeric => first_body + bodies.len() as u32,
            };
            vectors.push(Word::with_checksum(vector | place << 7));
            // A long address has two places among the vectors, and its body starts in the second.
            let (first, rest) = body.split_at(entry.capcode.is_long().into());
            vectors.extend(first);
            bodies.extend(rest);
        }
        let information = priority_words << 4
            | (clock.len() as u32) << 8
            | first_vector << 10
            | collapse.get() << 18;
        let information = vec![Word::with_checksum(information)];
        [information, clock, addresses, vectors, bodies].concat()
    }
}

/// The block information words of the date and of the time of day.
fn time_words(time: DateTime) -> [Word; 2] {
    let [year, month, day, hour, minute, second] = [
        same_calendar(time.date()) - YEARS.start(),
        time.month().into(),
        time.day().into(),
        time.hour().into(),
        time.minute().into(),
        time.second().into(),
    ]
    .map(|field| u32::from(field.unsigned_abs()));
    let date = 1 << 4 | year << 7 | day << 12 | month << 17;
    let time = 2 << 4 | hour << 7 | minute << 12 | (second * 8 / 60) << 18;
    [date, time].map(Word::with_checksum)
}

/// The last year that can be sent whose dates fall on the same days of the week as this one's.
fn same_calendar(date: Date) -> i16 {
    let calendar = |date: Date| (date.first_of_year().weekday(), date.in_leap_year());
    let is_alike = |&year: &i16| calendar(jiff::civil::date(year, 1, 1)) == calendar(date);
    let own = Some(date.year()).filter(|year| YEARS.contains(year));
    (own.or_else(|| YEARS.rev().find(is_alike))).unwrap_or(*YEARS.end())
}
