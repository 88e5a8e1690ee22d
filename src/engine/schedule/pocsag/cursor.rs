//! The rules for placing a page in a packet.

use crate::{air::pocsag::BATCH_SLOTS, engine::schedule::Job};

/// A page's frame and length, which are all that its placement depends on.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct PageShape {
    pub(super) frame: u32,
    /// The page's length in codewords, including the address.
    pub(super) words: u32,
}

impl PageShape {
    pub(super) fn of(job: &Job) -> Self {
        Self {
            frame: job.address.queue() as u32,
            words: job.words(),
        }
    }

    fn has_message(self) -> bool {
        self.words > 1
    }
}

/// The end of a partly filled packet. Slots count from the packet's start, without sync words.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Cursor {
    /// The first free slot.
    pub(super) slot: u32,
    /// The slot after the last page, if there is one.
    pages_end: u32,
    /// The first slot that leaves the separator after the last message (M.584, 1.2).
    next_message: u32,
    separator: u32,
    /// Slots in the longest packet allowed. The last is always idle, or receivers lose a message.
    pub(super) capacity: u32,
}

impl Cursor {
    pub(super) fn new(batches: u32, separator: u32) -> Self {
        Self {
            slot: 0,
            pages_end: 0,
            next_message: 0,
            separator,
            capacity: batches * BATCH_SLOTS,
        }
    }

    pub(super) fn frame_of(slot: u32) -> usize {
        (slot % BATCH_SLOTS / 2) as usize
    }

    pub(super) fn first_message_slot(&self) -> u32 {
        self.slot.max(self.next_message)
    }

    /// The first slot that can hold the page's address.
    pub(super) fn next_start(&self, shape: PageShape) -> u32 {
        // An address alone may serve as the separator.
        let from = if shape.has_message() {
            self.first_message_slot()
        } else {
            self.slot
        };
        let until_frame = (2 * shape.frame).wrapping_sub(from) % BATCH_SLOTS;
        if until_frame == BATCH_SLOTS - 1 {
            from
        } else {
            from + until_frame
        }
    }

    /// The first slot that can hold the page's address, if the page then fits.
    pub(super) fn earliest(&self, shape: PageShape) -> Option<u32> {
        let slot = self.next_start(shape);
        (slot.saturating_add(shape.words) < self.capacity).then_some(slot)
    }

    /// The cursor after a page whose address is in `slot`.
    pub(super) fn after(mut self, shape: PageShape, slot: u32) -> Self {
        self.slot = slot + shape.words;
        self.pages_end = self.slot;
        if shape.has_message() {
            self.next_message = self.slot + self.separator;
        }
        self
    }

    /// The cursor after a page placed as early as can be.
    pub(super) fn place(self, shape: PageShape) -> Option<Self> {
        Some(self.after(shape, self.earliest(shape)?))
    }

    /// The slots that one page may have to wait for its frame.
    pub(super) fn lap(&self) -> std::ops::Range<u32> {
        self.slot..(self.first_message_slot() + BATCH_SLOTS).min(self.capacity)
    }

    /// Idles since the last page.
    pub(super) fn idles(&self) -> u32 {
        self.slot - self.pages_end
    }

    /// The packet's length in slots if no page follows: whole batches that end on an idle.
    pub(super) fn closed_length(&self) -> u32 {
        self.slot
            .max(self.pages_end + 1)
            .next_multiple_of(BATCH_SLOTS)
    }
}
