//! A received page as one line of output.

use std::fmt;

use jiff::{SignedDuration, Timestamp, Unit};
use serde::Serialize;

use crate::{
    air::{
        flex::{FrameIndex, Mode, Phase, decode::Format},
        measured::Measured,
        page::{Charset, Kind},
        protocol::Protocol,
        received::AnyReceived,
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

/// The fields that only one protocol has.
#[derive(Debug, Serialize)]
#[serde(untagged)]
enum Own {
    Pocsag {
        ric: u32,
        function: u8,
    },
    Flex {
        capcode: u64,
        #[serde(skip_serializing_if = "Vec::is_empty")]
        members: Vec<u64>,
        flex_mode: Mode,
        cycle: Option<u32>,
        frame: Option<u32>,
        phase: Phase,
        wrong_signature: bool,
        #[serde(skip_serializing_if = "Option::is_none")]
        tone_source: Option<u8>,
    },
}

/// A kind of text, or of a FLEX message whose content is not read.
#[derive(Debug, Clone, Copy, Serialize)]
#[serde(untagged)]
enum Type {
    Read(Kind),
    Unread(Format),
}

#[derive(Debug, Serialize)]
pub(super) struct Line {
    #[serde(flatten)]
    own: Own,
    protocol: Protocol,
    #[serde(rename = "type")]
    kind: Type,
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
    /// `kind` overrides the guess from the function, for POCSAG pages that have a text.
    pub(super) fn new(heard: &Heard, kind: Option<TextKind>, charset: &Charset) -> Self {
        let Heard {
            page, signal, time, ..
        } = heard;
        let (own, kind, text) = match page {
            AnyReceived::Pocsag(page) => {
                let kind = match (page.usual_kind(), kind) {
                    (usual @ Kind::Tone, _) | (usual, None) => usual,
                    (_, Some(TextKind::Alpha)) => Kind::Alpha,
                    (_, Some(TextKind::Numeric)) => Kind::Numeric,
                    (_, Some(TextKind::Auto)) => page.likeliest_kind(charset),
                };
                let (ric, function) = (page.ric, page.function);
                (
                    Own::Pocsag { ric, function },
                    Type::Read(kind),
                    page.text(kind, charset),
                )
            }
            AnyReceived::Flex(flex) => {
                let own = Own::Flex {
                    capcode: flex.capcode,
                    members: flex.members.clone(),
                    flex_mode: flex.mode,
                    cycle: flex.index.map(FrameIndex::cycle),
                    frame: flex.index.map(FrameIndex::number),
                    phase: flex.phase,
                    wrong_signature: flex.wrong_signature,
                    tone_source: flex.tone_source,
                };
                let kind = flex.unread.map_or(Type::Read(page.kind()), Type::Unread);
                (own, kind, page.text(charset))
            }
        };
        Self {
            own,
            protocol: signal.speed.protocol(),
            kind,
            text,
            damaged: page.is_damaged(),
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
        if let Type::Read(kind) = self.kind {
            self.text = filler(kind, self.text.chars().count());
        }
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
        match &self.own {
            Own::Pocsag { ric, function } => {
                let baud = self.measured.baud;
                write!(f, "POCSAG{baud}: Address: {ric:7}  Function: {function} ")?;
                f.write_str(match self.kind {
                    Type::Read(Kind::Alpha) => " Alpha:   ",
                    Type::Read(Kind::Numeric) => " Numeric: ",
                    _ => "",
                })?;
            }
            Own::Flex {
                capcode,
                members,
                flex_mode: mode,
                cycle,
                frame,
                phase,
                ..
            } => {
                let time = self.time.unwrap_or_default().strftime("%F %T");
                let (rate, levels) = (mode.symbol_rate(), 1 << mode.bits_per_symbol());
                write!(
                    f,
                    "FLEX|{time}|{rate}/{levels}/K/{}|",
                    phase.name().to_uppercase()
                )?;
                match cycle.zip(*frame) {
                    Some((cycle, frame)) => write!(f, "{cycle:02}.{frame:03}|{capcode:09}")?,
                    None => write!(f, "??.???|{capcode:09}")?,
                }
                (members.iter()).try_for_each(|member| write!(f, " {member:09}"))?;
                f.write_str(match self.kind {
                    Type::Read(Kind::Alpha) => "|ALN|",
                    Type::Read(Kind::Numeric) => "|NUM|",
                    Type::Read(Kind::Tone) => "|TON|",
                    Type::Unread(_) => "|UNK|",
                })?;
            }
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
