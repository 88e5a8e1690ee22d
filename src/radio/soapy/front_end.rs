//! A transmitter's analogue side: tuned once, and muted except during a burst.

use soapysdr::{Device, Direction::Tx};

use super::device::{self, CHANNEL, Claim, failed};
use crate::{
    air::keying::RadioError,
    radio::{Family, Settings},
};

/// Half of what POCSAG allows the bit clock.
const RATE_TOLERANCE: f64 = 5e-6;
const TUNING_TOLERANCE_HZ: f64 = 100.0;
/// The narrowest band for which a LimeSDR calibrates.
const LIME_CALIBRATION_HZ: f64 = 2.5e6;

/// All that is needed to open the device again.
pub(super) struct Setup {
    pub(super) arguments: String,
    pub(super) settings: Settings,
    pub(super) sample_rate: u32,
    pub(super) tuned_hz: f64,
    pub(super) offset_hz: f64,
}

/// One gain stage, with its values for keyed and for muted.
struct Gain {
    name: String,
    keyed: f64,
    muted: f64,
}

/// The antenna ports to select when keyed and when muted.
struct Ports {
    keyed: String,
    muted: &'static str,
}

/// An open device's tuning, filter and gains.
pub(super) struct FrontEnd {
    pub(super) device: Device,
    _claim: Claim,
    family: Family,
    sample_rate: f64,
    tuned_hz: f64,
    bandwidth_hz: Option<f64>,
    gains: Vec<Gain>,
    /// Only for a LimeSDR, which is muted by its choice of port too.
    ports: Option<Ports>,
    calibrated: bool,
}

impl FrontEnd {
    pub(super) fn open(setup: &Setup) -> Result<Self, RadioError> {
        let (arguments, settings) = (&setup.arguments, &setup.settings);
        let ((device, claim), family) = (device::connect(arguments, Tx)?, Family::of(arguments));
        if device
            .num_channels(Tx)
            .map_err(failed("count its channels"))?
            == 0
        {
            return Err(RadioError::Settings(format!(
                "radio.device {arguments:?} cannot transmit"
            )));
        }
        let mut front = Self {
            gains: gains(&device, family, settings)?,
            device,
            _claim: claim,
            family,
            sample_rate: setup.sample_rate.into(),
            tuned_hz: setup.tuned_hz,
            bandwidth_hz: None,
            ports: None,
            calibrated: false,
        };
        front.set_gains(|gain| gain.muted)?;
        front.set_rate()?;
        front.set_filter(setup.offset_hz.abs() + 25e3)?;
        front.tune()?;
        if let Some(antenna) = &settings.antenna {
            device::set_antenna(&front.device, Tx, "radio.antenna", antenna)?;
        }
        if family.is_lime() {
            front.ports = Some(lime_ports(&front.device, family)?);
        }
        front.mute()?;
        Ok(front)
    }

    fn set_rate(&self) -> Result<(), RadioError> {
        let rate = self.sample_rate;
        let actual = device::set_rate(&self.device, Tx, self.family, "radio.sample_rate", rate)?;
        if (actual / rate - 1.0).abs() <= RATE_TOLERANCE {
            return Ok(());
        }
        Err(RadioError::Settings(format!(
            "radio.sample_rate: this device cannot make {rate}; the nearest is {actual:.0}"
        )))
    }

    /// Chooses the narrowest filter that is flat up to `edge_hz` from the centre.
    fn set_filter(&mut self, edge_hz: f64) -> Result<(), RadioError> {
        let needed = 2.5 * edge_hz;
        let ranges = self
            .device
            .bandwidth_range(Tx, CHANNEL)
            .map_err(failed("list its filters"))?;
        let wide_enough = ranges.iter().filter(|range| range.maximum >= needed);
        self.bandwidth_hz = wide_enough
            .map(|range| range.minimum.max(needed))
            .min_by(f64::total_cmp);
        self.apply_filter()
    }

    fn apply_filter(&self) -> Result<(), RadioError> {
        self.bandwidth_hz
            .map_or(Ok(()), |hertz| {
                self.device.set_bandwidth(Tx, CHANNEL, hertz)
            })
            .map_err(failed("set its filter"))
    }

    fn tune(&self) -> Result<(), RadioError> {
        let ranges = self
            .device
            .frequency_range(Tx, CHANNEL)
            .map_err(failed("give its tuning range"))?;
        device::check_range(
            "channel.frequency_hz less radio.offset_hz",
            self.tuned_hz,
            &ranges,
        )?;
        self.device
            .set_frequency(Tx, CHANNEL, self.tuned_hz, ())
            .map_err(failed("tune"))?;
        self.check_tuning()
    }

    fn check_tuning(&self) -> Result<(), RadioError> {
        let actual = self
            .device
            .frequency(Tx, CHANNEL)
            .map_err(failed("give its frequency"))?;
        if (actual - self.tuned_hz).abs() <= TUNING_TOLERANCE_HZ {
            return Ok(());
        }
        Err(RadioError::Fault(format!(
            "the radio is tuned to {actual:.0} Hz instead of {:.0} Hz",
            self.tuned_hz
        )))
    }

    /// Asks the device something that only a live one can answer.
    pub(super) fn check_present(&self) -> Result<(), RadioError> {
        match self.family {
            // Its driver answers questions from memory, and crashes while logging a failure to set
            // the filter, the frequency or a gain. The rate is the one safe thing to try.
            Family::HackRf => self.set_rate(),
            _ => self.check_tuning(),
        }
    }

    pub(super) fn unmute(&mut self) -> Result<(), RadioError> {
        if self.family == Family::HackRf {
            // Setting the rate has reset it.
            self.apply_filter()?;
        }
        self.select_port(|ports| &ports.keyed)?;
        self.raise_gains()?;
        // Calibration makes a signal, so it waits for the first burst.
        if self.family.is_lime() && !std::mem::replace(&mut self.calibrated, true) {
            let band = self.bandwidth_hz.unwrap_or(LIME_CALIBRATION_HZ).to_string();
            if let Err(error) = self.device.write_setting("CALIBRATE_TX", &band) {
                tracing::warn!(
                    error = error.message,
                    "calibration failed, so the carrier leak and the image will be stronger"
                );
            }
        }
        Ok(())
    }

    pub(super) fn raise_gains(&self) -> Result<(), RadioError> {
        self.set_gains(|gain| gain.keyed)
    }

    /// A carrier leaks from most devices even when they have no samples.
    pub(super) fn mute(&self) -> Result<(), RadioError> {
        // Stopping has powered a HackRF down, and a gain must not be set on one that may be gone.
        if self.family == Family::HackRf {
            return Ok(());
        }
        let gains = self.set_gains(|gain| gain.muted);
        self.select_port(|ports| ports.muted).and(gains)
    }

    fn select_port(&self, port: impl Fn(&Ports) -> &str) -> Result<(), RadioError> {
        self.ports
            .iter()
            .try_for_each(|ports| self.device.set_antenna(Tx, CHANNEL, port(ports)))
            .map_err(failed("select the antenna"))
    }

    fn set_gains(&self, level: impl Fn(&Gain) -> f64) -> Result<(), RadioError> {
        self.gains
            .iter()
            .try_for_each(|gain| {
                self.device
                    .set_gain_element(Tx, CHANNEL, gain.name.as_str(), level(gain))
            })
            .map_err(failed("set a gain"))
    }
}

fn lime_ports(device: &Device, family: Family) -> Result<Ports, RadioError> {
    // Tuning may have chosen the port.
    let keyed = device
        .antenna(Tx, CHANNEL)
        .map_err(failed("name its antenna"))?;
    let muted = if family == Family::Lime {
        "NONE"
    } else {
        "None"
    };
    if keyed == muted {
        return Err(RadioError::Settings(
            "radio.antenna must be BAND1 or BAND2 on this device".into(),
        ));
    }
    Ok(Ports { keyed, muted })
}

/// A gain that the settings leave out keeps the driver's default.
fn gains(device: &Device, family: Family, settings: &Settings) -> Result<Vec<Gain>, RadioError> {
    let chosen = device::checked_gains(device, Tx, "radio.gains", &settings.gains)?;
    // Any other device may remember a muted gain, and later give it as its default.
    let is_reset_on_opening = family == Family::HackRf || family.is_lime();
    let is_ours = |name: &String| is_reset_on_opening || chosen.contains_key(name);
    let read = |name: String| {
        let keyed = match chosen.get(&name) {
            Some(gain) => *gain,
            None => device.gain_element(Tx, CHANNEL, name.as_str())?,
        };
        let muted = match name.as_str() {
            // It comes before the mixer, so it has no hold on the leak.
            "IAMP" if family.is_lime() => keyed,
            _ => {
                device
                    .gain_element_range(Tx, CHANNEL, name.as_str())?
                    .minimum
            }
        };
        Ok(Gain { name, keyed, muted })
    };
    device
        .list_gains(Tx, CHANNEL)
        .and_then(|names| names.into_iter().filter(is_ours).map(read).collect())
        .map_err(failed("give its gains"))
}
