//! The `radio.ptt` table.

use std::{fmt, path::PathBuf};

use serde::Deserialize;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum SerialLine {
    #[default]
    #[serde(alias = "RTS")]
    Rts,
    #[serde(alias = "DTR")]
    Dtr,
}

/// How a transceiver is keyed. `invert` makes the low level key it.
#[derive(Debug, Clone, PartialEq, Eq, Deserialize)]
#[serde(try_from = "Table")]
pub(crate) enum Method {
    Rigctld {
        address: String,
        /// Keys the data input, on a rig that tells it from the microphone's.
        data: bool,
        /// The rig is asked whether it is still keyed.
        check: bool,
    },
    Serial {
        path: PathBuf,
        line: SerialLine,
        invert: bool,
    },
    Gpio {
        path: PathBuf,
        pin: u32,
        invert: bool,
    },
    Cm108 {
        path: PathBuf,
        pin: u32,
        invert: bool,
    },
}

/// `radio.ptt` as it is written, before it is checked and becomes a [`Method`].
#[derive(Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Table {
    rigctld: Option<String>,
    serial: Option<PathBuf>,
    gpio: Option<PathBuf>,
    cm108: Option<PathBuf>,
    line: Option<SerialLine>,
    pin: Option<u32>,
    invert: Option<bool>,
    data: Option<bool>,
    check: Option<bool>,
}

impl TryFrom<Table> for Method {
    type Error = &'static str;

    fn try_from(mut table: Table) -> Result<Self, Self::Error> {
        let (method, takes) = if let Some(address) = table.rigctld.take() {
            let port = address
                .rsplit_once(':')
                .map(|(_, port)| port.parse::<u16>());
            if !matches!(port, Some(Ok(1..))) {
                return Err("rigctld must be a host and a port, such as \"127.0.0.1:4532\"");
            }
            let method = Self::Rigctld {
                address,
                data: table.data.take().unwrap_or(false),
                check: table.check.take().unwrap_or(true),
            };
            (method, "beside rigctld there may be only data and check")
        } else if let Some(path) = table.serial.take() {
            let line = table.line.take().unwrap_or_default();
            let invert = table.invert.take().unwrap_or(false);
            let method = Self::Serial { path, line, invert };
            (method, "beside serial there may be only line and invert")
        } else if let Some(path) = table.gpio.take() {
            let pin = table.pin.take();
            let pin = pin.ok_or("gpio needs pin, the line's number on that chip")?;
            let invert = table.invert.take().unwrap_or(false);
            let method = Self::Gpio { path, pin, invert };
            (method, "beside gpio there may be only pin and invert")
        } else if let Some(path) = table.cm108.take() {
            let pin = table.pin.take().unwrap_or(3);
            if !(1..=8).contains(&pin) {
                return Err("a CM108's pin must be from 1 to 8");
            }
            let invert = table.invert.take().unwrap_or(false);
            let method = Self::Cm108 { path, pin, invert };
            (method, "beside cm108 there may be only pin and invert")
        } else {
            return Err("name the device as rigctld, serial, gpio or cm108");
        };
        (table == Table::default()).then_some(method).ok_or(takes)
    }
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Rigctld { address, .. } => write!(f, "rigctld at {}", address.escape_debug()),
            Self::Serial { path, line, .. } => match line {
                SerialLine::Rts => write!(f, "RTS of {path:?}"),
                SerialLine::Dtr => write!(f, "DTR of {path:?}"),
            },
            Self::Gpio { path, pin, .. } => write!(f, "pin {pin} of {path:?}"),
            Self::Cm108 { path, pin, .. } => write!(f, "pin {pin} of the CM108 {path:?}"),
        }
    }
}
