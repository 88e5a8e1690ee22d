//! A radio that was missing at the start.

use std::time::Duration;

use super::{Transmitter, shared::SampleRadio};
use crate::air::{
    dsp::Mixer,
    keying::{RadioError, RadioNeeds, Segment},
};

type Opened<T> = Result<Box<T>, RadioError>;

/// A stand-in for a missing radio. It fails until a probe has opened the radio, and is that radio
/// from then on.
pub(super) struct AwaitedRadio<T: ?Sized> {
    name: String,
    /// The radio's needs, as far as they can be known without the device.
    needs: RadioNeeds,
    open: Box<dyn FnMut() -> Opened<T> + Send>,
    /// The radio, or why it is not there.
    radio: Opened<T>,
    /// The first probe reports the first failure, since another attempt may take seconds.
    was_reported: bool,
}

impl<T: ?Sized> AwaitedRadio<T> {
    /// Tries to open it now. Only wrong settings are an error.
    pub(super) fn new(
        name: String,
        needs: RadioNeeds,
        mut open: impl FnMut() -> Opened<T> + Send + 'static,
    ) -> Result<Box<Self>, RadioError> {
        match open() {
            Err(wrong @ RadioError::Settings(_)) => Err(wrong),
            radio => Ok(Box::new(Self {
                name,
                needs,
                open: Box::new(open),
                radio,
                was_reported: false,
            })),
        }
    }

    fn radio(&mut self) -> Result<&mut Box<T>, RadioError> {
        self.radio.as_mut().map_err(|error| error.clone())
    }
}

impl SampleRadio for AwaitedRadio<dyn SampleRadio> {
    fn feed(&mut self, mixer: &mut Mixer) -> Result<(), RadioError> {
        self.radio()?.feed(mixer)
    }

    fn samples_sent(&mut self, written: u64) -> Result<u64, RadioError> {
        self.radio()?.samples_sent(written)
    }
}

impl<T: Transmitter + ?Sized> Transmitter for AwaitedRadio<T> {
    fn describe(&self) -> String {
        match &self.radio {
            Ok(radio) => radio.describe(),
            Err(_) => format!("{}, not found yet", self.name),
        }
    }

    fn needs(&self) -> RadioNeeds {
        (self.radio.as_ref()).map_or(self.needs, |radio| radio.needs())
    }

    fn key(&mut self) -> Result<(), RadioError> {
        self.radio()?.key()
    }

    fn send(&mut self, segment: &Segment) -> Result<(), RadioError> {
        self.radio()?.send(segment)
    }

    fn sent(&mut self) -> Result<Duration, RadioError> {
        self.radio()?.sent()
    }

    fn unkey(&mut self) -> Result<(), RadioError> {
        self.radio.as_mut().map_or(Ok(()), |radio| radio.unkey())
    }

    fn probe(&mut self) -> Result<(), RadioError> {
        if self.radio.is_err() && std::mem::replace(&mut self.was_reported, true) {
            self.radio = (self.open)();
        }
        self.radio()?.probe()
    }
}
