//! A received page as one line of output.

use std::fmt;

use jiff::{SignedDuration, Timestamp, Unit};
use serde::Serialize;

use crate::{
    air::{
        measured::Measured,
        page::{Charset, Kind},
    },
    lab::traces::filler,
    radio::receive::{Heard, Signal},
    support::text,
};

const CONTROLS: [&str; 32] = [
    "NUL", "SOH", "STX", "ETX", "EOT", "ENQ", "ACK", "BEL", "BS", "HT", "LF", "VT", "FF", "CR",
    "SO", "SI", "DLE", "DC1", "DC2", "DC3", "DC4", "NAK", "SYN", "ETB", "CAN", "EM", "SUB", "ESC",
    "FS", "GS", "RS", "US",
];

named_enum! {
    /// How to show a page that has a text.
    pub(super) enum TextKind as "type" {
        Alpha = "alpha",
        Numeric = "numeric",
        Auto = "auto",
    }
}

#[derive(Debug, Serialize)]
pub(super) struct Line {
    ric: u32,
    function: u8,
    #[serde(rename = "type")]
    kind: Kind,
    text: String,
    damaged: bool,
    at: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) time: Option<Timestamp>,
    corrected_bits: u32,
    #[serde(flatten)]
    measured: Measured,
    #[serde(skip_serializing_if = "Option::is_none")]
    offset_hz: Option<i64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    frequency_hz: Option<i64>,
}

impl Line {
    /// `kind` overrides the guess from the function, for pages that have a text.
    pub(super) fn new(heard: &Heard, kind: Option<TextKind>, charset: &Charset) -> Self {
        let Heard {
            page, signal, time, ..
        } = heard;
        let kind = match (page.usual_kind(), kind) {
            (usual @ Kind::Tone, _) | (usual, None) => usual,
            (_, Some(TextKind::Alpha)) => Kind::Alpha,
            (_, Some(TextKind::Numeric)) => Kind::Numeric,
            (_, Some(TextKind::Auto)) => page.likeliest_kind(charset),
        };
        Self {
            ric: page.ric,
            function: page.function,
            kind,
            text: page.text(kind, charset),
            damaged: page.damaged,
            at: (signal.at * 1e3).round() / 1e3,
            time: time.and_then(to_milliseconds),
            corrected_bits: page.corrected_bits(),
            measured: heard.measured(),
            offset_hz: None,
            frequency_hz: None,
        }
    }

    /// Says where the signal was, in place of how far it was from the channel on `channel_hz`.
    pub(super) fn locate(&mut self, signal: &Signal, channel_hz: Option<u64>) {
        let error_hz = self.measured.frequency_error_hz.take();
        self.offset_hz = signal.offset_hz.map(|hertz| hertz.round() as i64);
        self.frequency_hz =
            (channel_hz.zip(error_hz)).map(|(channel, error)| channel as i64 + i64::from(error));
    }

    pub(super) fn redact(&mut self) {
        self.text = filler(self.kind, self.text.chars().count());
    }

    /// Unless it has a time, gives it its own from `start`, or else the present.
    pub(super) fn stamp(&mut self, start: Option<Timestamp>) {
        let since = SignedDuration::try_from_secs_f64(self.at).ok();
        let own = start
            .zip(since)
            .and_then(|(start, since)| start.checked_add(since).ok());
        self.time = self
            .time
            .or_else(|| to_milliseconds(own.unwrap_or_else(Timestamp::now)));
    }
}

fn to_milliseconds(time: Timestamp) -> Option<Timestamp> {
    time.round(Unit::Millisecond).ok()
}

/// As multimon-ng prints it, which many programs read.
impl fmt::Display for Line {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.frequency_hz, self.offset_hz) {
            (Some(hertz), _) => write!(f, "{:.4} MHz: ", hertz as f64 / 1e6)?,
            (None, Some(hertz)) => write!(f, "{:+.1} kHz: ", hertz as f64 / 1e3)?,
            (None, None) => {}
        }
        let (baud, ric, function) = (self.measured.baud, self.ric, self.function);
        write!(f, "POCSAG{baud}: Address: {ric:7}  Function: {function} ")?;
        match self.kind {
            Kind::Alpha => f.write_str(" Alpha:   ")?,
            Kind::Numeric => f.write_str(" Numeric: ")?,
            Kind::Tone => {}
        }
        for character in self.text.chars() {
            match CONTROLS.get(character as usize) {
                Some(name) => write!(f, "<{name}>")?,
                None if character == '\x7F' => f.write_str("<DEL>")?,
                None => f.write_str(&text::printable(character.encode_utf8(&mut [0; 4])))?,
            }
        }
        if self.damaged {
            f.write_str("<DAMAGED>")?;
        }
        Ok(())
    }
}
