//! The FLEX air format: pages to words, words to frames, frames to symbols, and back.
//!
//! A frame lasts 1.875 s and keeps to the clock. After its sync it carries one, two or four phases
//! of 88 words. A pager reads one phase of some of the frames, and sleeps through the rest.

mod capcode;
mod clock;
pub(crate) mod decode;
mod frame;
mod message;
mod mode;
mod phase;
#[cfg(test)]
mod tests;
mod wake;
mod word;

pub(crate) use capcode::Capcode;
pub(crate) use clock::{FRAME, FrameIndex};
pub(crate) use frame::{Frame, resync_burst};
pub(crate) use message::{Fragment, Message};
pub(crate) use mode::Mode;
pub(crate) use phase::{Entry, PHASE_WORDS, PhaseContents};
pub(crate) use wake::{Collapse, Phase, Wake, WakeFrames};
pub(crate) use word::Word;
