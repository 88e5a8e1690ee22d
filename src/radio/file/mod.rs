//! The file radio: transmissions only, each followed by a fixed gap. It has no clock.

mod recording;
#[cfg(test)]
mod tests;
mod wav;
mod writer;

use std::{path::Path, time::Duration};

use num_complex::{Complex, Complex32};
use recording::Destination;
use writer::Writer;

use super::{Format, GAP, Latency, RadioError, Segment, Transmitter};
use crate::dsp::{Modulator, Sample};

const BLOCK_BYTES: usize = 1 << 18;
/// While the carrier is on, the modulator holds back less than this.
const HELD_BACK: Duration = Duration::from_millis(2);

pub(super) struct FileRadio {
    destination: Destination,
    writer: Writer,
    modulator: Modulator,
    /// Floats, so that it is aligned for every sample type.
    block: Vec<f32>,
    carrier_on: bool,
    written: Duration,
}

impl FileRadio {
    /// A `patient` radio waits for a pipe's reader for as long as it takes.
    pub(super) fn open(
        path: &Path,
        format: Format,
        sample_rate: u32,
        modulator: Modulator,
        patient: bool,
    ) -> Result<Self, RadioError> {
        let destination = Destination {
            path: path.to_owned(),
            format,
            sample_rate,
        };
        Ok(Self {
            writer: Writer::open(destination.clone(), patient)?,
            destination,
            modulator,
            block: vec![0.0; BLOCK_BYTES / size_of::<f32>()],
            carrier_on: false,
            written: Duration::ZERO,
        })
    }

    fn write_out(&mut self) -> Result<(), RadioError> {
        fn read<S: Sample>(modulator: &mut Modulator, block: &mut [f32]) -> usize {
            modulator.read::<S>(bytemuck::cast_slice_mut(block))
        }
        let (format, modulator, block) = (
            self.destination.format,
            &mut self.modulator,
            &mut self.block,
        );
        loop {
            let samples = match format {
                Format::Cs8 => read::<Complex<i8>>(modulator, block),
                Format::Cs16 => read::<Complex<i16>>(modulator, block),
                Format::Cf32 => read::<Complex32>(modulator, block),
                Format::Raw | Format::Wav => modulator.read_audio(bytemuck::cast_slice_mut(block)),
            };
            if samples == 0 {
                return Ok(());
            }
            let bytes = &bytemuck::cast_slice(block)[..samples * format.sample_bytes()];
            if let Err(error) = self.writer.write(bytes) {
                modulator.reset();
                (self.carrier_on, self.written) = (false, Duration::ZERO);
                return Err(error);
            }
        }
    }

    fn end_transmission(&mut self) -> Result<(), RadioError> {
        if std::mem::take(&mut self.carrier_on) {
            // The ramps come out of the silence, and the gap should be whole.
            self.modulator.push_silence(GAP + 2 * Modulator::RAMP);
        }
        self.write_out()
    }
}

impl Transmitter for FileRadio {
    fn describe(&self) -> String {
        let Destination {
            format,
            sample_rate,
            ..
        } = self.destination;
        format!("{} ({format}, {sample_rate} samples/s)", self.destination)
    }

    fn latency(&self) -> Latency {
        Latency::default()
    }

    fn key(&mut self) -> Result<(), RadioError> {
        self.written = Duration::ZERO;
        self.writer.ready()
    }

    fn send(&mut self, segment: Segment<'_>) -> Result<(), RadioError> {
        let length = segment.length(self.modulator.baud());
        if let Segment::Silence(_) = segment {
            self.end_transmission()?;
        } else if let Segment::Modulation { .. } = segment {
            segment.push_to(&mut self.modulator)?;
        } else if !length.is_zero() {
            self.carrier_on = true;
            segment.push_to(&mut self.modulator)?;
            self.write_out()?;
        }
        self.written += length;
        Ok(())
    }

    fn sent(&mut self) -> Result<Duration, RadioError> {
        Ok(self
            .written
            .saturating_sub(HELD_BACK * u32::from(self.carrier_on)))
    }

    fn unkey(&mut self) -> Result<(), RadioError> {
        self.end_transmission()
    }

    fn probe(&mut self) -> Result<(), RadioError> {
        self.writer.ready()
    }
}

impl Drop for FileRadio {
    fn drop(&mut self) {
        // A caller that cares about the error has called `unkey`.
        let _ = self.end_transmission();
    }
}
