//! The layout of the packet on the air, for the console.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::{
    air::{
        page::{Address, Priority, as_field},
        protocol::{Protocol, Speed},
    },
    engine::schedule::{FramePlan, Step},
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
    #[serde(skip)]
    frames: u32,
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
            frames: 0,
        }
    }

    pub(super) fn add(&mut self, step: &Step) {
        match *step {
            Step::Idle(count) => self.slots += count,
            Step::Frame(ref plan) => self.add_frame(plan),
            Step::Page { job, slot, .. } => {
                self.pages.push(MappedPage {
                    id: job.id,
                    address: job.address,
                    priority: job.priority,
                    slot,
                    codewords: job.words(),
                });
                self.slots = slot + job.words();
            }
            _ => {}
        }
    }

    /// A frame's new pages have been added before it. Each later fragment gets an entry of its own.
    fn add_frame(&mut self, plan: &FramePlan) {
        let first = self.frames * self.batch_slots;
        for (id, slots) in plan.slots() {
            let Some(page) = self.pages.iter_mut().rfind(|page| page.id == id) else {
                continue;
            };
            let (slot, codewords) = (first + slots.start, slots.end - slots.start);
            let piece = MappedPage {
                slot,
                codewords,
                ..*page
            };
            match page.slot < first {
                true => self.pages.push(piece),
                false => *page = piece,
            }
        }
        self.frames += 1;
        self.slots = first + self.batch_slots;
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
