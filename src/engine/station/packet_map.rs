//! The layout of the packet on the air, for the console.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::{
    air::{
        page::{Address, Priority, as_field},
        protocol::{Protocol, Speed},
    },
    engine::schedule::Step,
};

/// A packet as far as it has been chosen. Slots that no page holds are idle.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct PacketMap {
    pub(crate) id: u64,
    pub(crate) aired_at: Timestamp,
    #[serde(default)]
    pub(crate) protocol: Protocol,
    #[serde(default)]
    pub(crate) baud: u32,
    /// The slots in each batch. In FLEX a batch is a frame, with 88 for each phase.
    #[serde(default)]
    pub(crate) batch_slots: u32,
    #[serde(default)]
    pub(crate) preamble_bits: u32,
    pub(crate) slots: u32,
    pub(crate) pages: Vec<MappedPage>,
}

impl PacketMap {
    pub(super) fn new(id: u64, aired_at: Timestamp, speed: Speed, preamble_bits: u32) -> Self {
        Self {
            id,
            aired_at,
            protocol: speed.protocol(),
            baud: speed.bit_rate(),
            batch_slots: speed.batch_words(),
            preamble_bits,
            slots: 0,
            pages: Vec::new(),
        }
    }

    pub(super) fn add(&mut self, step: &Step) {
        match *step {
            Step::Idle(count) => self.slots += count,
            Step::Frame(_) => self.slots = (self.slots + 1).next_multiple_of(self.batch_slots),
            Step::Page { job, slot, .. } => {
                self.pages.push(MappedPage {
                    id: job.id,
                    address: job.address,
                    priority: job.priority,
                    slot,
                    codewords: job.words(),
                });
                // A frame's pages come before the step that adds its slots.
                self.slots = match self.protocol {
                    Protocol::Pocsag => slot + job.words(),
                    Protocol::Flex => self.slots,
                };
            }
            _ => {}
        }
    }
}

/// A page's place in a [`PacketMap`].
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(crate) struct MappedPage {
    pub(crate) id: u64,
    #[serde(flatten, with = "as_field")]
    pub(crate) address: Address,
    pub(crate) priority: Priority,
    pub(crate) slot: u32,
    pub(crate) codewords: u32,
}
