//! A signal's spectrum, held against the emission masks.

mod analysers;
mod emissions;
mod test_burst;

pub(crate) use analysers::{Analysers, Spectra};
pub(crate) use emissions::Emissions;
pub(crate) use test_burst::TestBurst;
