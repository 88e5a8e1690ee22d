//! What the controller asks of every radio.

use std::time::Duration;

use crate::air::{
    keying::{RadioError, RadioNeeds, Segment},
    protocol::Speed,
};

/// The signal that a station sends or receives.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Channel {
    /// A real radio cannot be opened without a frequency.
    pub(crate) frequency_hz: Option<u64>,
    pub(crate) speed: Speed,
    pub(crate) deviation_hz: f64,
    /// Swaps the higher tones for the lower.
    pub(crate) invert: bool,
    /// Only a radio that makes the preamble itself needs this.
    pub(crate) preamble_bits: u32,
}

/// A radio, driven from one thread.
///
/// The caller keeps time: it sends each segment about one lead ahead of its air time. It drains by
/// sending silence until `sent` has passed the last bit, and only then unkeys. After any error it
/// unkeys. A radio that is dropped unkeys too.
pub(crate) trait Transmitter: Send {
    /// Names the radio in logs and in the console.
    fn describe(&self) -> String;

    fn needs(&self) -> RadioNeeds;

    /// Starts a burst, which may hold several transmissions.
    fn key(&mut self) -> Result<(), RadioError>;

    /// Blocks only while the device's buffer is full, and never without a deadline.
    fn send(&mut self, segment: &Segment) -> Result<(), RadioError>;

    /// How much of this burst's segments is sure to have left the device unharmed.
    fn sent(&mut self) -> Result<Duration, RadioError>;

    /// Ends the burst at once, and discards whatever has not left.
    fn unkey(&mut self) -> Result<(), RadioError>;

    /// Checks between bursts, without transmitting, that the radio is there, and reopens it if not.
    fn probe(&mut self) -> Result<(), RadioError>;
}
