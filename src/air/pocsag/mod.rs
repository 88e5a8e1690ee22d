//! The air format of ITU-R M.584: pages to codewords and bits, and back.

mod codeword;
pub(crate) mod decode;
mod framer;
mod guess;
mod message;

pub use crate::air::page::{Baud, UnknownBaud};
pub use codeword::Codeword;
pub(crate) use framer::Framer;
pub(crate) use guess::{bits_saved, likelier_kind};
pub use message::encode;
pub(crate) use message::{codewords, message_words, words_for};

/// Bits of `1010...` before the first batch.
pub(crate) const PREAMBLE_BITS: u32 = 576;
/// Codewords in a batch, beside its sync word. Each frame has two.
pub(crate) const BATCH_SLOTS: u32 = 16;
pub(crate) const BATCH_BITS: u32 = (1 + BATCH_SLOTS) * Codeword::BITS;
pub(crate) const FRAMES: usize = 8;
