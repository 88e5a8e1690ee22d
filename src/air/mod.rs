//! From a page to samples and back, with no I/O.

pub mod dsp;
pub(crate) mod keying;
pub mod page;
pub mod pocsag;
