//! The layout of the packet on the air, for the console.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::air::{
    page::{Priority, Ric},
    pocsag::Baud,
};

/// A packet as far as it has been chosen. Slots that no page holds are idle.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct PacketMap {
    pub(crate) id: u64,
    pub(crate) aired_at: Timestamp,
    #[serde(default)]
    pub(crate) baud: Baud,
    #[serde(default)]
    pub(crate) preamble_bits: u32,
    pub(crate) slots: u32,
    pub(crate) pages: Vec<MappedPage>,
}

/// A page's place in a [`PacketMap`].
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(crate) struct MappedPage {
    pub(crate) id: u64,
    pub(crate) ric: Ric,
    pub(crate) priority: Priority,
    pub(crate) slot: u32,
    pub(crate) codewords: u32,
}
