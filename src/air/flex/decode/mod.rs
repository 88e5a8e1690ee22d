//! Soft bits to pages, and the judgement of which pages to trust.
//!
//! A [`HeardFrame`] corrects a frame's words as its blocks come. When it has ended, an [`Assembler`]
//! reads its phases, joins fragments and resolves temporary groups.

mod assemble;
mod correct;
mod frame;
mod phase;
mod received;
#[cfg(test)]
mod tests;

pub(crate) use assemble::Assembler;
pub(crate) use frame::{HeardFrame, sync_pattern};
pub(crate) use received::{Format, Received};
