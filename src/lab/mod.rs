//! Measures capacity, from recorded or generated traffic and from queueing models.

pub(crate) mod capacity;
pub mod teletraffic;
pub(crate) mod traces;
