//! What the reader of each file format provides.

use std::io;

use num_complex::Complex32;

/// A reader of the samples in one file format.
pub(super) trait Decode: Send {
    /// Appends some samples, or returns false at the end.
    fn decode(&mut self, block: &mut Vec<Complex32>) -> io::Result<bool>;

    /// What was wrong with the file, but did not stop its reading.
    fn warning(&self) -> Option<&'static str> {
        None
    }
}

pub(super) struct OpenedFile {
    pub(super) samples: Box<dyn Decode>,
    pub(super) sample_rate: u32,
    pub(super) channels: u32,
}

pub(super) fn invalid(why: impl Into<String>) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, why.into())
}
