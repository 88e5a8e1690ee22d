//! What differs between hotspots and boards, and between protocols 1 and 2.

use std::{ops::Range, time::Duration};

use super::frame::{CONFIG, FREQUENCY, Frame};
use crate::{
    air::keying::RadioError,
    radio::{Channel, Settings},
    support::text::printable,
};

const HOTSPOT_BANDS: [Range<u64>; 6] = [
    144_000_000..145_800_000,
    146_000_001..148_000_000,
    219_000_000..225_000_000,
    420_000_000..435_000_000,
    438_000_001..475_000_000,
    842_000_000..950_000_000,
];
/// A hotspot's deviation at the middle level.
const HOTSPOT_DEVIATION_HZ: f64 = 4_500.0;
/// The middle level, which is also added to offsets when they are stored.
const MIDDLE: u8 = 128;
const STANDARD_PREAMBLE_BITS: u32 = 576;
const USUAL_KEY_UP_SECONDS: f64 = 0.1;

const INVERT_TX: u8 = 0x02;
const INVERT_PTT: u8 = 0x04;
const SIMPLEX: u8 = 0x80;
/// POCSAG's bit among protocol 1's modes.
const POCSAG: u8 = 0x20;
const VOICE_MODES: u8 = 0x1F;

/// The kind of modem, and the protocol that it speaks.
#[derive(Debug, Clone)]
pub(super) struct Firmware {
    pub(super) name: String,
    is_protocol_2: bool,
    /// It has its own transmitter chip. A board drives an FM transceiver.
    is_hotspot: bool,
}

/// A modem's reply to a status request.
#[derive(Debug, Clone, Copy)]
pub(super) struct Status {
    pub(super) transmitting: bool,
    /// Batches for which it has room; 0 unless it is set up for POCSAG alone.
    pub(super) space: u8,
}

/// The key-up time in the firmware's steps of 10 ms, each of which adds a byte and a half to the
/// standard preamble.
fn key_up_steps(settings: &Settings, channel: &Channel) -> u8 {
    let asked = (settings.key_up_seconds.unwrap_or(USUAL_KEY_UP_SECONDS) * 100.0).round() as u8;
    let needed = channel
        .preamble_bits
        .saturating_sub(STANDARD_PREAMBLE_BITS)
        .div_ceil(12);
    asked.max(needed as u8)
}

/// How long the modem's preamble is.
pub(super) fn preamble(settings: &Settings, channel: &Channel) -> Duration {
    let bits = STANDARD_PREAMBLE_BITS + u32::from(key_up_steps(settings, channel)) * 3 / 2 * 8;
    Duration::from_secs(bits.into()) / super::BAUD
}

fn share_of_255(share: f64) -> u8 {
    (share * 255.0).round() as u8
}

impl Firmware {
    pub(super) fn from_version(reply: &Frame) -> Result<Self, RadioError> {
        let (is_protocol_2, text_from) = match reply.byte(3) {
            1 => (false, 4),
            2 => (true, 23),
            other => {
                return Err(RadioError::Settings(format!(
                    "the modem speaks protocol {other}, and pagerd knows only 1 and 2"
                )));
            }
        };
        let text = reply.bytes().iter().skip(text_from);
        let text: Vec<u8> = text.copied().take_while(|&byte| byte != 0).collect();
        let name = printable(String::from_utf8_lossy(&text).trim()).to_string();
        let firmware = Self {
            is_hotspot: ["ADF7021", "_HS", "spot", "SPOT"]
                .iter()
                .any(|mark| name.contains(mark)),
            name,
            is_protocol_2,
        };
        if is_protocol_2 && reply.byte(5) & 0x01 == 0 {
            return Err(firmware.lacks_pocsag());
        }
        Ok(firmware)
    }

    pub(super) fn lacks_pocsag(&self) -> RadioError {
        RadioError::Settings(format!(
            "the modem's firmware ({}) has no POCSAG: install one that has, which on a hotspot is 1.4.0 or later",
            self.name
        ))
    }

    /// Refuses what this kind of modem cannot do.
    pub(super) fn check(&self, settings: &Settings, channel: &Channel) -> Result<(), RadioError> {
        let hertz = channel.frequency_hz.unwrap_or(0);
        let problem = if !self.is_hotspot {
            (settings.power.is_some())
                .then(|| "radio.power is for hotspots: set a board's on its transceiver".into())
        } else if !HOTSPOT_BANDS.iter().any(|band| band.contains(&hertz)) {
            Some(format!(
                "channel.frequency_hz is {hertz}, but a hotspot sends only on 144-148, 219-225, \
                 420-475 and 842-950 MHz, less 145.8-146 and 435-438 MHz"
            ))
        } else if settings.level.is_some() || settings.invert_ptt {
            Some(
                "radio.level and radio.invert_ptt are for boards: \
                 a hotspot's level follows channel.deviation_hz"
                    .into(),
            )
        } else {
            (Self::hotspot_level(channel) > 255.0)
                .then(|| "channel.deviation_hz can be 8900 at most on a hotspot".into())
        };
        problem.map_or(Ok(()), |problem| Err(RadioError::Settings(problem)))
    }

    fn hotspot_level(channel: &Channel) -> f64 {
        (channel.deviation_hz / HOTSPOT_DEVIATION_HZ * f64::from(MIDDLE)).round()
    }

    /// Morse goes out on the second of its three frequencies, so all are the same.
    pub(super) fn frequency(&self, settings: &Settings, channel: &Channel) -> Frame {
        let hertz = channel.frequency_hz.unwrap_or(0) as f64 / (1.0 + settings.ppm * 1e-6);
        let hertz = (hertz.round() as u32).to_le_bytes();
        Frame::blank(FREQUENCY, 17)
            .with(4, &hertz)
            .with(8, &hertz)
            .with(12, &[share_of_255(settings.power.unwrap_or(1.0))])
            .with(13, &hertz)
    }

    /// Enables POCSAG alone, or a hotspot would retune to a voice mode after each transmission.
    pub(super) fn config(&self, settings: &Settings, channel: &Channel) -> Frame {
        let (level, options) = if self.is_hotspot {
            (Self::hotspot_level(channel) as u8, SIMPLEX)
        } else {
            // Inverted, a board makes the higher tone positive, as a sound card does.
            let ptt = if settings.invert_ptt { INVERT_PTT } else { 0 };
            let level = settings.level.map_or(MIDDLE, share_of_255);
            (level, SIMPLEX | INVERT_TX | ptt)
        };
        let (delay, morse_level) = (key_up_steps(settings, channel), level.min(MIDDLE));
        if self.is_protocol_2 {
            Frame::blank(CONFIG, 40)
                .with(3, &[options, 0, 0x01, delay, 0])
                .with(8, &[MIDDLE, MIDDLE, MIDDLE, morse_level])
                .with(18, &[level])
                .with(31, &[MIDDLE])
        } else {
            Frame::blank(CONFIG, 26)
                .with(3, &[options, POCSAG, delay, 0, MIDDLE, morse_level])
                .with(11, &[MIDDLE])
                .with(16, &[MIDDLE, MIDDLE])
                .with(20, &[level])
        }
    }

    /// The signal that can have left its buffer and not yet aired, beyond the batch that it is at.
    pub(super) fn output_stage(&self) -> Duration {
        Duration::from_secs(if self.is_hotspot { 1024 } else { 25 }) / super::BAUD
    }

    pub(super) fn status(&self, reply: &Frame) -> Status {
        let (flags, space) = if self.is_protocol_2 {
            // Firmware from before November 2022 has the space in the second place.
            (reply.byte(4), reply.byte(14).max(reply.byte(16)))
        } else {
            let is_set_up = reply.byte(3) & (POCSAG | VOICE_MODES) == POCSAG;
            (reply.byte(5), if is_set_up { reply.byte(12) } else { 0 })
        };
        Status {
            transmitting: flags & 0x01 != 0,
            space,
        }
    }
}
