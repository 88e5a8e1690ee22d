//! The `[espa]` table, and a serial port's own.

use std::{collections::BTreeMap, time::Duration};

use serde::Deserialize;

use crate::{
    air::page::Function,
    daemon::protocols::links::{Silence, Supervision},
    support::range::within,
};

named_enum! {
    /// The end that polls.
    pub(super) enum ControlStation as "control station" {
        Panel = "panel",
        Pagerd = "pagerd",
    }
}

#[derive(Debug, Clone, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Settings {
    pub(super) control_station: ControlStation,
    pub(super) address: Digit,
    pub(super) panel_address: Digit,
    poll_seconds: f64,
    /// How often a status block that is not acknowledged is sent again.
    pub(super) resends: u8,
    pub(super) report_status: bool,
    pub(super) reset_ignores_text: bool,
    pub(super) address_record: Digit,
    pub(super) text_record: Digit,
    pub(super) beep_codes: BTreeMap<String, Function>,
    silence_seconds: Option<Silence>,
    alert: Option<String>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            control_station: ControlStation::Panel,
            address: Digit(b'2'),
            panel_address: Digit(b'1'),
            poll_seconds: 0.5,
            resends: 2,
            report_status: false,
            reset_ignores_text: false,
            address_record: Digit(b'1'),
            text_record: Digit(b'2'),
            beep_codes: BTreeMap::new(),
            silence_seconds: None,
            alert: None,
        }
    }
}

impl Settings {
    /// The error begins with the key.
    pub(crate) fn check(&self) -> Result<(), String> {
        within("poll_seconds", self.poll_seconds, 0.05..=60.0)?;
        if self.address == self.panel_address {
            return Err("address must differ from panel_address".into());
        }
        if self.address_record == self.text_record {
            return Err("address_record must differ from text_record".into());
        }
        match (self.beep_codes.keys()).find(|code| !matches!(code.as_bytes(), [b'1'..=b'9'])) {
            Some(code) => Err(format!(
                "beep_codes has the key {code:?}, but the codes are 1 to 9"
            )),
            None => Ok(()),
        }
    }

    pub(crate) fn supervision(&self) -> Supervision {
        Supervision {
            silence: self.silence_seconds,
            alert: self.alert.clone(),
        }
    }

    pub(super) fn poll_pause(&self) -> Duration {
        Duration::from_secs_f64(self.poll_seconds)
    }
}

/// A decimal digit, held as its ASCII code.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(try_from = "i64")]
pub(super) struct Digit(pub(super) u8);

impl TryFrom<i64> for Digit {
    type Error = &'static str;

    fn try_from(number: i64) -> Result<Self, Self::Error> {
        match number {
            0..=9 => Ok(Self(b'0' + number as u8)),
            _ => Err("must be from 0 to 9"),
        }
    }
}
