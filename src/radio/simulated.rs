//! The virtual radio, which needs no hardware and has no clock.

use std::time::Duration;

use num_complex::Complex32;

use super::Transmitter;
use crate::air::{
    dsp::Modulator,
    keying::{RadioError, RadioNeeds, Segment},
};

/// The virtual radio's samples a second. Its channel has no offset.
pub(crate) const VIRTUAL_RATE: u32 = 48_000;

/// Gets the virtual radio's samples on the radio's thread, silence within bursts included.
pub(crate) type SampleTap = Box<dyn FnMut(&[Complex32]) + Send>;

pub(super) struct VirtualRadio {
    modulator: Modulator,
    tap: Option<SampleTap>,
    sent: Duration,
}

impl VirtualRadio {
    pub(super) fn new(modulator: Modulator, tap: Option<SampleTap>) -> Self {
        Self {
            modulator,
            tap,
            sent: Duration::ZERO,
        }
    }
}

impl Transmitter for VirtualRadio {
    fn describe(&self) -> String {
        "virtual radio".into()
    }

    fn needs(&self) -> RadioNeeds {
        RadioNeeds::default()
    }

    fn key(&mut self) -> Result<(), RadioError> {
        self.sent = Duration::ZERO;
        Ok(())
    }

    fn send(&mut self, segment: &Segment) -> Result<(), RadioError> {
        self.sent += segment.length(self.modulator.symbol_rate());
        if let Some(tap) = &mut self.tap {
            segment.push_to(&mut self.modulator)?;
            let mut block = [Complex32::ZERO; 2048];
            while let count @ 1.. = self.modulator.read(&mut block) {
                tap(&block[..count]);
            }
        } else if let Segment::Modulation(_) | Segment::Trim(_) = segment {
            segment.push_to(&mut self.modulator)?;
        }
        Ok(())
    }

    fn sent(&mut self) -> Result<Duration, RadioError> {
        Ok(self.sent)
    }

    fn unkey(&mut self) -> Result<(), RadioError> {
        // A receiver needs to hear the carrier go before it can close the last page.
        self.send(&Segment::Silence(super::GAP))
    }

    fn probe(&mut self) -> Result<(), RadioError> {
        Ok(())
    }
}
