//! What passes between the station and a radio: the parts of a keying, and the radio's needs and
//! errors.

use std::{sync::Arc, time::Duration};

use super::{
    dsp::{Level, Modulator, Trim},
    pocsag::Codeword,
    protocol::Speed,
};

/// How one transmission's bits become a signal.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Modulation {
    pub(crate) speed: Speed,
    pub(crate) deviation_hz: f64,
    /// Swaps the higher tones for the lower.
    pub(crate) invert: bool,
}

/// The next stretch of a keying. The carrier ramps up after silence, and down before it.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Segment {
    /// Begins a transmission, and takes no time. Send it only while the carrier is off.
    Modulation(Modulation),
    /// Follows `Modulation` in a test, and lasts until the next. It takes no time.
    Trim(Trim),
    /// Codewords to send. For a radio that takes whole batches, they are a preamble or a batch.
    Words(Vec<Codeword>),
    /// FLEX symbols to send.
    Levels(Vec<Level>),
    /// Follows `Modulation` if the transmission has a fixed time, here since the Unix epoch. It takes
    /// no time. With it a file, which has no clock, can keep transmissions their true distance apart.
    StartsAt(Duration),
    /// Announces Morse of this `length`, for a radio that makes its own. It takes no time.
    Callsign {
        text: Arc<str>,
        length: Duration,
    },
    /// The carrier, with the Morse tone on it or not.
    Morse {
        tone: bool,
        length: Duration,
    },
    Silence(Duration),
}

impl Segment {
    /// The airtime, rounded up so that a sum of these never falls short of the caller's own count.
    pub(crate) fn length(&self, symbol_rate: f64) -> Duration {
        let airtime =
            |symbols| Duration::from_nanos((symbols as f64 * 1e9 / symbol_rate).ceil() as u64);
        match self {
            Self::Modulation(_) | Self::Trim(_) | Self::StartsAt(_) | Self::Callsign { .. } => {
                Duration::ZERO
            }
            Self::Words(words) => airtime(words.len() * Codeword::BITS as usize),
            Self::Levels(levels) => airtime(levels.len()),
            Self::Morse { length, .. } | Self::Silence(length) => *length,
        }
    }

    pub(crate) fn push_to(&self, modulator: &mut Modulator) -> Result<(), RadioError> {
        match *self {
            Self::Modulation(signal) => modulator
                .set_signal(
                    signal.speed.symbol_rate(),
                    signal.deviation_hz,
                    signal.invert,
                )
                .map_err(|error| RadioError::Settings(error.to_string()))?,
            Self::Trim(trim) => modulator.set_trim(trim),
            Self::Words(ref words) => {
                modulator.push_bits(words.iter().flat_map(|word| word.bits()))
            }
            Self::Levels(ref levels) => modulator.push_levels(levels.iter().copied()),
            Self::StartsAt(_) | Self::Callsign { .. } => {}
            Self::Morse { tone, length } => modulator.push_morse(tone, length),
            Self::Silence(length) => modulator.push_silence(length),
        }
        Ok(())
    }
}

/// What the station must allow for in a radio: mostly, what its buffers cost in time.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct RadioNeeds {
    /// The time from being keyed until the first segment can air.
    pub(crate) key_up: Duration,
    /// How long keying may take, for which a time slot must leave room.
    pub(crate) keying: Duration,
    /// How much silence beyond the lead a keying must open with, if its signal is to air on time.
    pub(crate) settling: Duration,
    /// How far segments must be sent ahead of their air time.
    pub(crate) min_lead: Duration,
    /// How long after a segment's air time the radio may take to report it as sent.
    pub(crate) tail: Duration,
    /// The radio takes a preamble or a batch at a time, as a modem does, and only at the channel's
    /// baud.
    pub(crate) whole_batches: bool,
    /// Set if its carrier is on for this much longer than the signal, as under a PTT. It then
    /// takes one transmission in each keying.
    pub(crate) extra_carrier: Option<Duration>,
    /// Set if the radio makes its own Morse from the callsign.
    pub(crate) own_morse: Option<MorseStyle>,
}

/// How a radio that makes its own Morse sends a callsign.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct MorseStyle {
    pub(crate) wpm: u32,
    /// Bare carrier, beyond what pagerd's own Morse has.
    pub(crate) extra_dots: u32,
    pub(crate) max_dots: u32,
}

impl MorseStyle {
    pub(crate) fn dot(self) -> Duration {
        Duration::from_millis(1200) / self.wpm
    }
}

/// Why a radio cannot send or receive.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub(crate) enum RadioError {
    /// The settings are wrong, and trying again will not help.
    #[error("{0}")]
    Settings(String),
    /// The device ran out of samples, so all that it has not reported as sent is suspect.
    #[error("the radio ran out of samples (underflow)")]
    Underflow,
    /// The station's watchdog found the radio stalled; the radio itself reported nothing.
    #[error("the radio takes samples but does not send them")]
    Stalled,
    /// The device or file is missing or broken. Keying tries to open it again.
    #[error("{0}")]
    Fault(String),
    /// Only a new process can open the device.
    #[error(
        "the radio is back at another USB address, which its driver finds only after a restart"
    )]
    Moved,
    /// The transmitter could not be unkeyed. Each probe tries again.
    #[error("THE TRANSMITTER MAY STILL BE KEYED, so switch it off: {0}")]
    StillKeyed(String),
}
