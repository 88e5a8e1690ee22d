//! A radio that was missing at the start.

use std::time::Duration;

use super::{Latency, RadioError, Segment, Transmitter};

type Opener = Box<dyn FnMut() -> Result<Box<dyn Transmitter>, RadioError> + Send>;

/// Fails until a probe has opened the radio, and is that radio from then on.
pub(super) struct Awaited {
    pub(super) name: String,
    /// As far as it can be known without the device.
    pub(super) latency: Latency,
    pub(super) open: Opener,
    /// Or why it is not there.
    pub(super) radio: Result<Box<dyn Transmitter>, RadioError>,
    /// The first probe reports the first failure, since another attempt may take seconds.
    pub(super) was_reported: bool,
}

impl Awaited {
    fn radio(&mut self) -> Result<&mut Box<dyn Transmitter>, RadioError> {
        self.radio.as_mut().map_err(|error| error.clone())
    }
}

impl Transmitter for Awaited {
    fn describe(&self) -> String {
        match &self.radio {
            Ok(radio) => radio.describe(),
            Err(_) => format!("{}, not found yet", self.name),
        }
    }

    fn latency(&self) -> Latency {
        (self.radio.as_ref()).map_or(self.latency, |radio| radio.latency())
    }

    fn key(&mut self) -> Result<(), RadioError> {
        self.radio()?.key()
    }

    fn send(&mut self, segment: Segment<'_>) -> Result<(), RadioError> {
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
