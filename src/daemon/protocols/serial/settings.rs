//! A `[serial.NAME]` table.

use std::path::PathBuf;

use serde::Deserialize;
use serial2::{FlowControl, Parity, StopBits};

use crate::{
    daemon::{
        access::{Format, SenderEncoding},
        protocols::{
            links::{Silence, Supervision},
            panel::espa,
        },
    },
    support::range::within,
};

named_enum! {
    pub(crate) enum Protocol as "protocol" {
        Espa = "espa",
        Tap = "tap",
        Comp1 = "comp1",
        Comp2 = "comp2",
        Scope = "scope",
    }
}

named_enum! {
    pub(super) enum Flow as "flow control" {
        None = "none",
        XonXoff = "xon-xoff",
        RtsCts = "rts-cts",
    }
}

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Settings {
    pub(crate) device: PathBuf,
    pub(crate) protocol: Protocol,
    #[serde(default = "usual_baud", alias = "speed")]
    pub(super) baud: u32,
    #[serde(default)]
    pub(super) framing: Framing,
    flow_control: Option<Flow>,
    /// The `[senders]` table whose limits apply, if not the one with the port's name.
    pub(crate) sender: Option<String>,
    /// Where COMP1's pages go.
    pub(crate) to: Option<String>,
    encoding: Option<SenderEncoding>,
    #[serde(default)]
    extended_ids: bool,
    silence_seconds: Option<Silence>,
    alert: Option<String>,
    pub(super) espa: Option<espa::Settings>,
}

fn usual_baud() -> u32 {
    9600
}

impl Settings {
    /// The error begins with the key.
    pub(crate) fn check(&self) -> Result<(), String> {
        within("baud", self.baud, 50..=921_600)?;
        let problem = match (self.protocol, &self.to, &self.espa) {
            (Protocol::Comp1, None, _) => {
                "to is missing: COMP1 carries no address, so name a pager or group"
            }
            (Protocol::Espa, ..) if self.flow_control == Some(Flow::XonXoff) => {
                "flow_control cannot be xon-xoff with ESPA, whose check character may be either"
            }
            (protocol, Some(_), _) if protocol != Protocol::Comp1 => "to is only for COMP1",
            (Protocol::Espa | Protocol::Comp1 | Protocol::Scope, ..) if self.extended_ids => {
                "extended_ids is only for TAP and COMP2"
            }
            (Protocol::Espa, _, Some(espa)) => {
                return espa.check().map_err(|error| format!("espa.{error}"));
            }
            (_, _, Some(_)) => "espa is only for the protocol \"espa\"",
            _ => return Ok(()),
        };
        Err(problem.into())
    }

    pub(crate) fn supervision(&self) -> Supervision {
        let of_espa = (self.espa.as_ref().map(espa::Settings::supervision)).unwrap_or_default();
        Supervision {
            silence: self.silence_seconds.or(of_espa.silence),
            alert: self.alert.clone().or(of_espa.alert),
        }
    }

    pub(super) fn format(&self) -> Format {
        Format {
            encoding: self.encoding.clone(),
            extended_ids: self.extended_ids,
        }
    }

    pub(super) fn flow_control(&self) -> FlowControl {
        match self.flow_control {
            None | Some(Flow::None) => FlowControl::None,
            Some(Flow::XonXoff) => FlowControl::XonXoff,
            Some(Flow::RtsCts) => FlowControl::RtsCts,
        }
    }
}

/// A port's data bits, parity and stop bits, such as 7E1.
///
/// Seven bits with parity are made in software, on a port set to eight without. That is the same
/// signal, and works on adapters and pseudo-terminals that refuse the real setting.
#[derive(Debug, Clone, Copy, Deserialize)]
#[serde(try_from = "String")]
pub(super) struct Framing {
    pub(super) eighth_bit: EighthBit,
    pub(super) parity: Parity,
    pub(super) stop_bits: StopBits,
}

/// What the eighth bit of each character carries.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum EighthBit {
    Data,
    EvenParity,
    OddParity,
    Stop,
}

impl EighthBit {
    pub(super) fn put_on(self, byte: u8) -> u8 {
        let (code, is_odd) = (byte & 0x7f, (byte & 0x7f).count_ones() % 2 == 1);
        match self {
            Self::Data => byte,
            Self::EvenParity => code | u8::from(is_odd) << 7,
            Self::OddParity => code | u8::from(!is_odd) << 7,
            Self::Stop => code | 0x80,
        }
    }
}

impl Default for Framing {
    fn default() -> Self {
        Self {
            eighth_bit: EighthBit::Data,
            parity: Parity::None,
            stop_bits: StopBits::One,
        }
    }
}

impl TryFrom<String> for Framing {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let unknown =
            || format!("{text:?} is not 7E1, 7E2, 7O1, 7O2, 7N2, or 8 with N, E or O and 1 or 2");
        let spelling = text.to_ascii_uppercase().replace(['-', ',', ' '], "");
        let &[bits, parity, stops @ (b'1' | b'2')] = spelling.as_bytes() else {
            return Err(unknown());
        };
        let (eighth_bit, parity) = match (bits, parity) {
            (b'7', b'E') => (EighthBit::EvenParity, Parity::None),
            (b'7', b'O') => (EighthBit::OddParity, Parity::None),
            (b'7', b'N') if stops == b'2' => (EighthBit::Stop, Parity::None),
            (b'8', b'N') => (EighthBit::Data, Parity::None),
            (b'8', b'E') => (EighthBit::Data, Parity::Even),
            (b'8', b'O') => (EighthBit::Data, Parity::Odd),
            _ => return Err(unknown()),
        };
        let has_two = stops == b'2' && eighth_bit != EighthBit::Stop;
        Ok(Self {
            eighth_bit,
            parity,
            stop_bits: if has_two {
                StopBits::Two
            } else {
                StopBits::One
            },
        })
    }
}
