//! What every source gives.

use num_complex::Complex32;

use crate::air::keying::RadioError;

/// What a source's complex samples hold.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Layout {
    Iq,
    /// Discriminator audio in the real part.
    Mono,
    /// Discriminator audio, left in the real part and right in the imaginary.
    Stereo,
}

/// The layout, rate and tuning of a source's samples.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Stream {
    pub(crate) layout: Layout,
    pub(crate) sample_rate: f64,
    /// The channel's distance from the centre of the samples.
    pub(crate) offset_hz: f64,
}

/// The result of one read from a [`Source`].
#[derive(Debug)]
pub(crate) enum Block<'a> {
    /// All are finite. There may be none, if a live source had nothing for a moment.
    Samples(&'a [Complex32]),
    /// Samples were lost here.
    Gap,
    End,
}

/// A file, pipe or device that gives samples to the receiver.
pub(crate) trait Source: Send {
    fn stream(&self) -> Stream;

    fn read(&mut self) -> Result<Block<'_>, RadioError>;
}

/// Keeps NaN and overflow, which would never leave a filter's state, out of the receiver.
pub(super) fn bounded_or_zero(value: f32) -> f32 {
    if value.abs() <= 1e10 { value } else { 0.0 }
}
