//! What the controller asks of every radio.

use std::time::Duration;

use bitvec::prelude::*;

use crate::air::dsp::{Modulator, Trim};

/// The signal that a station sends or receives.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Channel {
    /// A real radio cannot be opened without it.
    pub(crate) frequency_hz: Option<u64>,
    pub(crate) baud: u32,
    pub(crate) deviation_hz: f64,
    /// Makes a 1 the higher tone.
    pub(crate) invert: bool,
    /// Only a radio that makes the preamble itself needs this.
    pub(crate) preamble_bits: u32,
}

/// The next stretch of a burst. The carrier ramps up after silence, and down before it.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Segment<'a> {
    /// Applies to what follows, and takes no time. Send it only while the carrier is off.
    Modulation {
        baud: u32,
        deviation_hz: f64,
        invert: bool,
    },
    /// Follows `Modulation`, and lasts until the next. It takes no time.
    Trim(Trim),
    Bits(&'a BitSlice<u32, Msb0>),
    /// Announces Morse of this `length`, for a radio that makes its own. It takes no time.
    Callsign {
        text: &'a str,
        length: Duration,
    },
    /// The carrier, with the Morse tone on it or not.
    Morse {
        tone: bool,
        length: Duration,
    },
    Silence(Duration),
}

impl Segment<'_> {
    /// Rounded up, so that a sum of these never falls short of the caller's own count.
    pub(super) fn length(self, bit_rate: f64) -> Duration {
        match self {
            Self::Modulation { .. } | Self::Trim(_) | Self::Callsign { .. } => Duration::ZERO,
            Self::Bits(bits) => {
                Duration::from_nanos((bits.len() as f64 * 1e9 / bit_rate).ceil() as u64)
            }
            Self::Morse { length, .. } | Self::Silence(length) => length,
        }
    }

    pub(super) fn push_to(self, modulator: &mut Modulator) -> Result<(), RadioError> {
        match self {
            Self::Modulation {
                baud,
                deviation_hz,
                invert,
            } => modulator
                .set_signal(baud, deviation_hz, invert)
                .map_err(|error| RadioError::Settings(error.to_string()))?,
            Self::Trim(trim) => modulator.set_trim(trim),
            Self::Bits(bits) => modulator.push_bits(bits.iter().by_vals()),
            Self::Callsign { .. } => {}
            Self::Morse { tone, length } => modulator.push_morse(tone, length),
            Self::Silence(length) => modulator.push_silence(length),
        }
        Ok(())
    }
}

/// What a radio's buffers cost in time.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Latency {
    /// From the return of `key` until the first segment can air.
    pub(crate) key_up: Duration,
    /// How long `key` may take, for which a time slot must leave room.
    pub(crate) keying: Duration,
    /// How far segments must be sent ahead of their air time.
    pub(crate) least_lead: Duration,
    /// How long after a sample's air time `sent` may take to count it.
    pub(crate) tail: Duration,
    /// It takes a preamble or a batch at a time, as a modem does, and never a part of one.
    pub(crate) whole_batches: bool,
    /// Set if its carrier is on for this much longer than the signal, as under a PTT. It then
    /// takes one transmission in each burst.
    pub(crate) extra_carrier: Option<Duration>,
    pub(crate) own_morse: Option<OwnMorse>,
}

/// The Morse of a radio that makes it from the callsign.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct OwnMorse {
    pub(crate) wpm: u32,
    /// Bare carrier, beyond what pagerd's own Morse has.
    pub(crate) extra_dots: u32,
    pub(crate) most_dots: u32,
}

impl OwnMorse {
    pub(super) fn dot(self) -> Duration {
        Duration::from_millis(1200) / self.wpm
    }
}

#[derive(Debug, Clone, thiserror::Error)]
pub(crate) enum RadioError {
    /// The settings are wrong, and trying again will not help.
    #[error("{0}")]
    Settings(String),
    /// The device ran out of samples, so all that `sent` had not yet counted is suspect.
    #[error("the radio ran out of samples (underflow)")]
    Underflow,
    /// The device or file is missing, stalled or broken. `key` tries to open it again.
    #[error("{0}")]
    Fault(String),
    /// It could not be unkeyed. Each `probe` tries again.
    #[error("THE TRANSMITTER MAY STILL BE KEYED, so switch it off: {0}")]
    StillKeyed(String),
}

/// A radio, driven from one thread.
///
/// The caller keeps time: it sends each segment about one lead ahead of its air time. It drains by
/// sending silence until `sent` has passed the last bit, and only then unkeys. After any error it
/// unkeys. A radio that is dropped unkeys too.
pub(crate) trait Transmitter: Send {
    /// Names the radio in logs and in the console.
    fn describe(&self) -> String;

    fn latency(&self) -> Latency;

    /// Starts a burst, which may hold several transmissions.
    fn key(&mut self) -> Result<(), RadioError>;

    /// Blocks only while the device's buffer is full, and never without a deadline.
    fn send(&mut self, segment: Segment<'_>) -> Result<(), RadioError>;

    /// How much of this burst's segments is sure to have left the device unharmed.
    fn sent(&mut self) -> Result<Duration, RadioError>;

    /// Ends the burst at once, and discards whatever has not left.
    fn unkey(&mut self) -> Result<(), RadioError>;

    /// Checks between bursts, without transmitting, that the radio is there, and reopens it if not.
    fn probe(&mut self) -> Result<(), RadioError>;
}
