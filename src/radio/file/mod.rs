//! The file radio: transmissions only, each followed by a fixed gap. It has no clock, but keeps
//! those that have fixed times their true distance apart.

mod recording;
mod samples;
#[cfg(test)]
mod tests;
mod wav;
mod writer;

use std::{path::Path, time::Duration};

use num_complex::{Complex, Complex32};
use recording::Destination;
pub(crate) use samples::SampleFile;
use writer::Writer;

use super::{Format, GAP, Transmitter, shared::SampleRadio};
use crate::air::{
    dsp::{Mixer, Modulator, Sample, Signal},
    keying::{RadioError, RadioNeeds, Segment},
};

const BLOCK_BYTES: usize = 1 << 18;
/// While the carrier is on, the modulator holds back less than this.
const HELD_BACK: Duration = Duration::from_millis(2);

/// A live station's file has no longer silence than this, or an idle one would fill the disk.
const MAX_LIVE_SILENCE: Duration = Duration::from_secs(30);

pub(super) struct FileRadio {
    destination: Destination,
    writer: Writer,
    modulator: Modulator,
    /// Floats, so that it is aligned for every sample type.
    block: Vec<f32>,
    carrier_on: bool,
    written: Duration,
    max_silence: Duration,
    /// The time that the end of the file stands for, once a transmission has had a fixed one.
    clock: Option<Duration>,
}

impl FileRadio {
    /// With `is_offline` nothing waits for it, so it waits for a pipe's reader for as long as that
    /// takes, and writes silences of any length.
    pub(super) fn open(
        path: &Path,
        format: Format,
        sample_rate: u32,
        modulator: Modulator,
        is_offline: bool,
    ) -> Result<Self, RadioError> {
        let destination = Destination {
            path: path.to_owned(),
            format,
            sample_rate,
        };
        Ok(Self {
            writer: Writer::open(destination.clone(), is_offline)?,
            destination,
            modulator,
            block: vec![0.0; BLOCK_BYTES / size_of::<f32>()],
            carrier_on: false,
            written: Duration::ZERO,
            max_silence: if is_offline {
                Duration::MAX
            } else {
                MAX_LIVE_SILENCE
            },
            clock: None,
        })
    }

    fn write_out(&mut self) -> Result<(), RadioError> {
        self.write_from(None)
    }

    /// Writes the mixer's samples or, with no mixer, its own modulator's.
    fn write_from(&mut self, mixer: Option<&mut Mixer>) -> Result<(), RadioError> {
        fn read<S: Sample>(signal: &mut Signal<'_>, block: &mut [f32]) -> usize {
            signal.read::<S>(bytemuck::cast_slice_mut(block))
        }
        let (format, block) = (self.destination.format, &mut self.block);
        let mut signal = mixer.map_or(Signal::One(&mut self.modulator), Signal::Sum);
        loop {
            let samples = match (format, &mut signal) {
                (Format::Cs8, signal) => read::<Complex<i8>>(signal, block),
                (Format::Cs16, signal) => read::<Complex<i16>>(signal, block),
                (Format::Raw | Format::Wav, Signal::One(modulator)) => {
                    modulator.read_audio(bytemuck::cast_slice_mut(block))
                }
                // Audio is never shared.
                (_, signal) => read::<Complex32>(signal, block),
            };
            if samples == 0 {
                return Ok(());
            }
            let bytes = &bytemuck::cast_slice(block)[..samples * format.sample_bytes()];
            if let Err(error) = self.writer.write(bytes) {
                self.modulator.reset();
                (self.carrier_on, self.written, self.clock) = (false, Duration::ZERO, None);
                return Err(error);
            }
        }
    }

    fn push_silence(&mut self, length: Duration) {
        self.modulator.push_silence(length);
        self.clock = self.clock.map(|clock| clock + length);
    }

    fn end_transmission(&mut self) -> Result<(), RadioError> {
        if std::mem::take(&mut self.carrier_on) {
            // The ramps come out of the silence, and the gap should be whole.
            self.push_silence(GAP + 2 * Modulator::RAMP);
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

    fn needs(&self) -> RadioNeeds {
        RadioNeeds::default()
    }

    fn key(&mut self) -> Result<(), RadioError> {
        self.written = Duration::ZERO;
        self.writer.ready()
    }

    fn send(&mut self, segment: &Segment) -> Result<(), RadioError> {
        let length = segment.length(self.modulator.symbol_rate());
        if let Segment::Silence(_) = segment {
            self.end_transmission()?;
        } else if let Segment::Modulation(_) | Segment::Trim(_) = segment {
            segment.push_to(&mut self.modulator)?;
        } else if let &Segment::StartsAt(time) = segment {
            let silence = self.clock.map(|clock| time.saturating_sub(clock));
            self.push_silence(
                silence
                    .filter(|&it| it <= self.max_silence)
                    .unwrap_or_default(),
            );
            self.clock = Some(time);
        } else if !length.is_zero() {
            self.clock = self.clock.map(|clock| clock + length);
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

impl SampleRadio for FileRadio {
    fn feed(&mut self, mixer: &mut Mixer) -> Result<(), RadioError> {
        self.carrier_on = true;
        let before = mixer.position();
        self.write_from(Some(mixer))?;
        let seconds = (mixer.position() - before) as f64 / f64::from(self.destination.sample_rate);
        self.clock = (self.clock).map(|clock| clock + Duration::from_secs_f64(seconds));
        Ok(())
    }

    fn begin_at(&mut self, time: Duration) -> Result<(), RadioError> {
        self.send(&Segment::StartsAt(time))?;
        self.write_out()
    }

    fn samples_sent(&mut self, written: u64) -> Result<u64, RadioError> {
        Ok(written)
    }
}

impl Drop for FileRadio {
    fn drop(&mut self) {
        // A caller that cares about the error has called `unkey`.
        let _ = self.end_transmission();
    }
}
