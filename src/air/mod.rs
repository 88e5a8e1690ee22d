//! From a page to samples and back, with no I/O.

mod bch;
pub mod dsp;
pub(crate) mod flex;
pub(crate) mod keying;
pub(crate) mod limits;
pub(crate) mod measured;
pub(crate) mod morse;
pub(crate) mod outbox;
pub mod page;
pub mod pocsag;
pub(crate) mod protocol;
pub(crate) mod received;
