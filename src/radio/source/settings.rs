//! The `[receiver]` table.

use std::collections::BTreeMap;

use serde::Deserialize;

use super::limits;
use crate::{air::keying::RadioError, radio};

const MAX_PPM: f64 = 200.0;

#[derive(Debug, Clone, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Settings {
    /// SoapySDR's device arguments.
    pub(crate) device: String,
    /// An ALSA name, in place of `device`.
    pub(crate) audio: Option<String>,
    /// A float, so that `2.048e6` is read too.
    pub(crate) sample_rate: Option<f64>,
    /// The channel's distance from the tuned centre.
    pub(crate) offset_hz: Option<f64>,
    /// In dB, by the driver's names. With none, the gain is automatic.
    pub(crate) gains: BTreeMap<String, f64>,
    pub(crate) antenna: Option<String>,
    /// How fast the receiver's clock runs.
    pub(crate) ppm: f64,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            device: "driver=rtlsdr".into(),
            audio: None,
            sample_rate: None,
            offset_hz: None,
            gains: BTreeMap::new(),
            antenna: None,
            ppm: 0.0,
        }
    }
}

impl Settings {
    /// Every check that needs no device.
    pub(crate) fn check(&self) -> Result<(), RadioError> {
        radio::check_arguments(&self.device).map_err(key_error("device"))?;
        if let Some(name) = &self.audio {
            let is_for_an_sdr = self.device != Self::default().device
                || self.offset_hz.is_some()
                || self.antenna.is_some()
                || !self.gains.is_empty();
            if is_for_an_sdr {
                let why = "cannot be set together with device, offset_hz, gains or antenna";
                return Err(key_error("audio")(why.into()));
            }
            if name.is_empty() || name.contains(char::is_control) {
                let why = format!("must be an ALSA name, such as \"plughw:1\", not {name:?}");
                return Err(key_error("audio")(why));
            }
        }
        let rate = match self.sample_rate {
            Some(rate) => radio::sample_rate(rate).map_err(key_error("sample_rate:"))?,
            None => *limits::SAMPLE_RATES.end(),
        };
        limits::check_rate(rate).map_err(key_error("sample_rate"))?;
        limits::check_offset(self.offset_hz.unwrap_or(0.0), rate.into())
            .map_err(key_error("offset_hz"))?;
        if !(-MAX_PPM..=MAX_PPM).contains(&self.ppm) {
            return Err(key_error("ppm")(format!(
                "must be within ±{MAX_PPM}, not {}",
                self.ppm
            )));
        }
        Ok(())
    }
}

/// Makes an error from words that read on from the name of `key`.
pub(super) fn key_error(key: &str) -> impl Fn(String) -> RadioError {
    move |why| RadioError::Settings(format!("receiver.{key} {why}"))
}
