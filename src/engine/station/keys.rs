//! Tells a resend from a new page, by the key that its sender gave it.

use std::{collections::HashMap, ops::RangeInclusive, sync::Arc, time::Duration};

use crc::{CRC_32_ISCSI, Crc};
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::{MAIN_CHANNEL, NewPage, RequestError, Submission};
use crate::air::{
    page::{Address, Function, Kind, Validated},
    pocsag::Baud,
};

/// Asks for the pages under a key that wait, aired or were cancelled. One that could not air
/// does not count, so that a resend gets its chance.
#[derive(Debug, Clone)]
pub(crate) struct KeyQuery {
    pub(crate) sender: Option<Arc<str>>,
    pub(crate) key: String,
    pub(crate) address: Address,
    pub(crate) function: Function,
    /// A page of the same request counts whatever its function.
    pub(crate) request: Option<u32>,
    /// When the key was given or last renewed.
    pub(crate) used: RangeInclusive<Timestamp>,
}

/// An earlier page that has the key in question.
#[derive(Debug, Clone)]
pub(crate) struct KeyedPage {
    pub(crate) id: u64,
    pub(crate) fingerprint: PageFingerprint,
    /// The checksum of its request, which stays when the page goes to another pager.
    pub(crate) request: Option<u32>,
    /// When its key was given or last renewed.
    pub(crate) used_at: Timestamp,
}

/// All that must agree for two pages to be the same: what they say, and when and where they air.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct PageFingerprint {
    /// A checksum of the function, the priority and the text, which may be erased.
    pub(crate) digest: u32,
    pub(crate) kind: Kind,
    pub(crate) channel: Arc<str>,
    pub(crate) named_baud: Option<Baud>,
    pub(crate) not_before: Option<Timestamp>,
    pub(crate) ttl: Option<Duration>,
    pub(crate) repeats: u32,
    pub(crate) spacing: Duration,
}

impl PageFingerprint {
    pub(crate) fn of(
        Validated {
            page,
            lifetime,
            route,
            ..
        }: &Validated,
    ) -> Self {
        static CRC: Crc<u32> = Crc::<u32>::new(&CRC_32_ISCSI);
        // Stored digests were made in this way, so it cannot change.
        let mut digest = CRC.digest();
        digest.update(&[page.function.get()]);
        digest.update(page.priority.name().as_bytes());
        digest.update(page.content.symbols());
        // The store keeps microseconds.
        let stored = |span: Duration| Duration::from_micros(span.as_micros() as u64);
        let stored_time =
            |time: Timestamp| Timestamp::from_microsecond(time.as_microsecond()).unwrap_or(time);
        Self {
            digest: digest.finalize(),
            kind: page.content.kind(),
            channel: route.channel.clone().unwrap_or_else(|| MAIN_CHANNEL.into()),
            named_baud: route.baud,
            not_before: lifetime.not_before.map(stored_time),
            ttl: lifetime.ttl.map(stored),
            repeats: lifetime.repeats,
            spacing: stored(lifetime.spacing),
        }
    }
}

impl Submission {
    pub(super) fn keyed_pages(&self) -> usize {
        self.pages
            .iter()
            .filter(|valid| valid.lifetime.key.is_some())
            .count()
    }

    fn key_address(&self, index: usize) -> (Address, Function) {
        let page = &self.pages[index].page;
        let addressee = self.addressees.get(index);
        addressee.map_or((page.address, page.function), |it| {
            it.key_address(page.address, page.function)
        })
    }

    pub(super) fn request_checksum(&self, index: usize) -> Option<u32> {
        self.addressees.get(index)?.request_checksum()
    }

    /// The times at which a key must have been used to count now. One from the future was given
    /// before the clock was set back.
    pub(super) fn key_span(&self, now: Timestamp) -> RangeInclusive<Timestamp> {
        let earliest = now.checked_sub(self.keys.memory).unwrap_or(Timestamp::MIN);
        earliest..=now.checked_add(self.keys.memory).unwrap_or(Timestamp::MAX)
    }

    /// A query for each page that has a key. `any_age` is for when the store has not had all
    /// renewals.
    pub(super) fn key_queries(
        &self,
        now: Timestamp,
        any_age: bool,
    ) -> impl Iterator<Item = KeyQuery> {
        let used = if any_age {
            Timestamp::MIN..=Timestamp::MAX
        } else {
            self.key_span(now)
        };
        self.pages
            .iter()
            .enumerate()
            .filter_map(move |(index, valid)| {
                let (address, function) = self.key_address(index);
                Some(KeyQuery {
                    key: valid.lifetime.key.clone()?,
                    sender: self.sender.clone(),
                    address,
                    function,
                    request: self.request_checksum(index),
                    used: used.clone(),
                })
            })
    }

    /// The page among `earlier`, which have its key, of which page `index` is a resend.
    pub(super) fn original_of<'a>(
        &self,
        index: usize,
        fingerprint: &PageFingerprint,
        mut earlier: impl Iterator<Item = &'a KeyedPage> + Clone,
    ) -> Result<Option<&'a KeyedPage>, RequestError> {
        let is_same = |other: &&KeyedPage| {
            other.fingerprint == *fingerprint
                || other.request.is_some() && other.request == self.request_checksum(index)
                || self.keys.name_events && other.fingerprint.channel == fingerprint.channel
        };
        if let Some(original) = earlier.clone().find(is_same) {
            return Ok(Some(original));
        }
        // Members of a group may share a RIC, and yet each get the text in its own form.
        let is_for_a_member = |other: &KeyedPage| {
            (0..self.pages.len()).any(|member| {
                self.requests[member] == self.requests[index]
                    && self.key_address(member).0 == self.key_address(index).0
                    && (PageFingerprint::of(&self.pages[member]) == other.fingerprint
                        || other.request.is_some()
                            && other.request == self.request_checksum(member))
            })
        };
        match earlier.find(|other| !is_for_a_member(other)) {
            Some(other) => Err(RequestError::KeyReused(other.id)),
            None => Ok(None),
        }
    }
}

type KeyName = (Option<Arc<str>>, String, Address, Function);

/// The keys of pages that are not on disk yet.
#[derive(Debug, Default)]
pub(super) struct FreshKeys(HashMap<KeyName, Vec<KeyedPage>>);

impl FreshKeys {
    pub(super) fn name(submission: &Submission, index: usize) -> Option<KeyName> {
        let key = submission.pages[index].lifetime.key.clone()?;
        let (address, function) = submission.key_address(index);
        Some((submission.sender.clone(), key, address, function))
    }

    pub(super) fn get(&self, name: &KeyName) -> &[KeyedPage] {
        self.0.get(name).map_or(&[], Vec::as_slice)
    }

    pub(super) fn add(&mut self, name: KeyName, page: KeyedPage) {
        self.0.entry(name).or_default().push(page);
    }

    pub(super) fn add_page(&mut self, page: &NewPage) {
        if let Some(key) = page.key.clone() {
            let keyed = KeyedPage {
                id: page.id,
                fingerprint: page.fingerprint.clone(),
                request: page.addressee.request_checksum(),
                used_at: page.arrived_at,
            };
            let (address, function) = page.addressee.key_address(page.address, page.function);
            self.add((page.sender.clone(), key, address, function), keyed);
        }
    }

    pub(super) fn absorb(&mut self, other: Self) {
        for (name, pages) in other.0 {
            self.0.entry(name).or_default().extend(pages);
        }
    }
}
