//! Bits to samples and back, and the spectrum of the result.

pub(crate) mod demodulate;
mod modulate;
pub(crate) mod spectrum;

pub use modulate::{Fsk, FskError, Modulator, Sample};
pub(crate) use modulate::{Level, Mixer, Signal, Trim};
pub use num_complex::{Complex, Complex32};
