//! A file for samples that were made elsewhere.

use std::path::Path;

use num_complex::Complex32;

use super::{recording::Destination, writer::Writer};
use crate::{air::keying::RadioError, radio::Format};

pub(crate) struct SampleFile {
    writer: Writer,
    format: Format,
}

impl SampleFile {
    pub(crate) fn open(path: &Path, format: Format, sample_rate: u32) -> Result<Self, RadioError> {
        let destination = Destination {
            path: path.to_owned(),
            format,
            sample_rate,
        };
        let writer = Writer::open(destination, true)?;
        Ok(Self { writer, format })
    }

    /// Full scale is 1.
    pub(crate) fn write_iq(&mut self, samples: &[Complex32]) -> Result<(), RadioError> {
        let values: &[f32] = bytemuck::cast_slice(samples);
        let scaled = |full: f32| values.iter().map(move |value| (value * full).round());
        match self.format {
            Format::Cs8 => self.write(&Vec::from_iter(scaled(127.0).map(|value| value as i8))),
            Format::Cs16 => self.write(&Vec::from_iter(scaled(32_767.0).map(|value| value as i16))),
            _ => self.write(values),
        }
    }

    /// The values must be of the file's own type.
    pub(crate) fn write<T: bytemuck::Pod>(&mut self, values: &[T]) -> Result<(), RadioError> {
        self.writer.write(bytemuck::cast_slice(values))
    }
}
