//! What the scheduler knows of a page.

use std::time::Duration;

use super::Time;
use crate::air::{
    flex::Wake,
    page::{Address, AnyPage, Baud, Priority},
};

/// A sender's number. Senders have their own limits, and take turns. Those with no name share the
/// default.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct SenderId(pub(crate) u16);

/// A page without its text, which the caller keeps under `id`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Job {
    pub(crate) id: u64,
    pub(crate) address: Address,
    pub(crate) priority: Priority,
    /// Its words on the air, less one for the address.
    pub(crate) message_words: u32,
    /// Delay counts from here. A job whose arrival is still to come is held until then.
    pub(crate) arrival: Time,
    /// The latest time at which its address may air.
    pub(crate) expires: Option<Time>,
    pub(crate) sender: SenderId,
    /// A repeat will follow, for which a place among the held pages is kept.
    pub(crate) has_repeats: bool,
    /// `None` is the scheduler's own baud.
    pub(crate) baud: Option<Baud>,
    /// When its pager listens, if it is a FLEX one.
    pub(crate) wake: Wake,
    /// The pager's gap. In these units it costs a job no memory.
    pub(super) gap_centiseconds: u16,
    /// Its place among all jobs, and among those of its priority, in order of joining a queue.
    pub(super) order: u64,
    pub(super) rank: u64,
}

impl Job {
    /// The order of the first job that comes due. Lower ones are for promoted jobs.
    pub(super) const FIRST_ORDER: u64 = 1 << 48;

    pub(crate) fn new(
        id: u64,
        address: impl Into<Address>,
        priority: Priority,
        message_words: u32,
        arrival: Time,
    ) -> Self {
        Self {
            id,
            address: address.into(),
            priority,
            message_words,
            arrival,
            expires: None,
            sender: SenderId::default(),
            has_repeats: false,
            baud: None,
            wake: Wake::default(),
            gap_centiseconds: 0,
            order: 0,
            rank: 0,
        }
    }

    pub(crate) fn for_page(id: u64, page: &AnyPage, arrival: Time) -> Self {
        Self::new(id, page.address, page.priority, page.words() - 1, arrival)
    }

    /// How long its pager must be left alone after it.
    pub(crate) fn gap(&self) -> Duration {
        Duration::from_millis(10 * u64::from(self.gap_centiseconds))
    }

    pub(crate) fn set_gap(&mut self, gap: Duration) {
        self.gap_centiseconds = (gap.as_millis().div_ceil(10).try_into()).unwrap_or(u16::MAX);
    }

    /// Whether this queued job was put ahead of all others.
    pub(super) fn is_promoted(&self) -> bool {
        self.order < Self::FIRST_ORDER
    }

    /// Codewords on the air, including the address.
    pub(crate) fn words(&self) -> u32 {
        self.message_words.saturating_add(1)
    }
}

/// Why a page cannot join a queue.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Refusal {
    /// No transmission could hold it.
    #[error(
        "the page is too long: it needs {words} message codewords, and {limit} allows {most} \
         ({} alpha or {} numeric characters)", most * 20 / 7, most * 5
    )]
    #[non_exhaustive]
    TooLong {
        /// Message codewords in the page.
        words: u32,
        /// The most that a page to this RIC may have.
        most: u32,
        /// The setting that binds.
        limit: &'static str,
    },
    /// No FLEX transmission could hold it.
    #[error("the page is too long: {limit} allows {characters} characters")]
    #[non_exhaustive]
    TooManyCharacters {
        /// The most that an alpha page to this capcode may have.
        characters: u32,
        /// The setting that binds.
        limit: &'static str,
    },
    /// Its address is one of another protocol than its channel's.
    #[error("the page is for another protocol than its channel has")]
    OtherProtocol,
    /// Too many pages wait already.
    #[error("the {priority} queue is full ({limit} pages): retry in {} s", retry_after.as_secs())]
    #[non_exhaustive]
    Full {
        /// The priority of the full queue.
        priority: Priority,
        /// How many pages it holds.
        limit: usize,
        /// When there should be room, in whole seconds.
        retry_after: Duration,
    },
    /// Too many pages are held for later, or have repeats to come.
    #[error("too many {priority} pages are held or have repeats to come: the limit is {limit}")]
    #[non_exhaustive]
    TooManyHeld {
        /// The priority of those pages.
        priority: Priority,
        /// How many there may be.
        limit: usize,
    },
}
