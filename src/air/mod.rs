//! From a page to samples and back, with no I/O.

pub mod dsp;
pub(crate) mod keying;
pub(crate) mod morse;
pub mod page;
pub mod pocsag;
