//! Puts the preamble and the sync words around a packet's slots.

use super::{BATCH_SLOTS, Codeword, PREAMBLE_BITS};

/// Follows one packet as its slots are filled, in order.
#[derive(Debug, Default)]
pub(crate) struct Framer {
    slots: u32,
}

impl Framer {
    /// Starts a packet with its preamble.
    pub(crate) fn begin(&mut self, air: &mut impl Extend<Codeword>) {
        self.begin_with(PREAMBLE_BITS, air);
    }

    /// Starts a packet with a preamble of this length, in whole codewords.
    pub(crate) fn begin_with(&mut self, preamble_bits: u32, air: &mut impl Extend<Codeword>) {
        self.slots = 0;
        air.extend(std::iter::repeat_n(
            Codeword::PREAMBLE,
            (preamble_bits / Codeword::BITS) as usize,
        ));
    }

    /// Fills the next slots, with a sync word before each batch.
    pub(crate) fn fill(
        &mut self,
        words: impl IntoIterator<Item = Codeword>,
        air: &mut impl Extend<Codeword>,
    ) {
        for word in words {
            let sync = self
                .slots
                .is_multiple_of(BATCH_SLOTS)
                .then_some(Codeword::SYNC);
            air.extend(sync.into_iter().chain([word]));
            self.slots += 1;
        }
    }

    /// Bits from the start of the standard preamble to the start of `slot`.
    pub(crate) fn bits_before(slot: u32) -> u32 {
        PREAMBLE_BITS + (slot + slot / BATCH_SLOTS + 1) * Codeword::BITS
    }
}
