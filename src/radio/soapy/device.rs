//! Opens and sets up a device, for either direction. Drivers often accept a bad value in silence,
//! so each is checked against the device's own ranges first. `key` names the setting in errors.

use std::collections::BTreeMap;

use soapysdr::{Device, Direction, Range};

pub(crate) use super::claim::Claim;
use super::driver_log;
use crate::{
    air::keying::RadioError,
    radio::{Family, family, priority},
};

/// Every device is used on its first channel.
pub(crate) const CHANNEL: usize = 0;

/// The arguments must have passed `check_arguments`.
pub(crate) fn connect(
    arguments: &str,
    direction: Direction,
) -> Result<(Device, Claim), RadioError> {
    Claim::open(arguments, direction, || open(arguments))
}

fn open(arguments: &str) -> Result<Device, RadioError> {
    driver_log::capture();
    // The threads that a driver starts now are those that feed the USB bus.
    let opened = priority::with_real_time(|| Device::new(arguments))
        .map_err(|error| RadioError::Fault(format!("cannot open {arguments:?}: {error}")))?;
    opened.map_err(|error| {
        let source = match family::driver(arguments).unwrap_or_default() {
            "lime" => "on Debian, soapysdr-module-lms7".into(),
            "limesuiteng" => "it comes with LimeSuiteNG".into(),
            "plutosdr" => "SoapyPlutoSDR, which Debian 12 does not package".into(),
            name @ ("hackrf" | "rtlsdr" | "airspy" | "bladerf" | "uhd" | "xtrx") => {
                format!("on Debian, soapysdr-module-{name}")
            }
            _ => "`SoapySDRUtil --info` lists those that are".into(),
        };
        RadioError::Fault(format!(
            "cannot open {arguments:?} ({}): check that it is plugged in and free, that its driver is \
             installed ({source}) and that its udev rule lets you use it",
            error.message
        ))
    })
}

/// For `map_err`: says what the driver was asked to do.
pub(crate) fn failed(action: &'static str) -> impl Fn(soapysdr::Error) -> RadioError {
    move |error| {
        RadioError::Fault(match error.message.as_str() {
            "" => format!("the radio failed to {action}: {:?}", error.code),
            message => format!("the radio failed to {action}: {message}"),
        })
    }
}

/// Returns the rate that the device chose.
pub(crate) fn set_rate(
    device: &Device,
    direction: Direction,
    family: Family,
    key: &str,
    rate: f64,
) -> Result<f64, RadioError> {
    let ranges = match family {
        // Its driver lists whole megahertz only, but any rate between them works.
        Family::HackRf => vec![Range {
            minimum: 1e6,
            maximum: 20e6,
            step: 0.0,
        }],
        _ => device
            .get_sample_rate_range(direction, CHANNEL)
            .map_err(failed("list its sample rates"))?,
    };
    check_range(key, rate, &ranges)?;
    device
        .set_sample_rate(direction, CHANNEL, rate)
        .and_then(|()| device.sample_rate(direction, CHANNEL))
        .map_err(failed("set the sample rate"))
}

/// Sets the gains that `gains` names, in any case.
pub(crate) fn set_gains(
    device: &Device,
    direction: Direction,
    key: &str,
    gains: &BTreeMap<String, f64>,
) -> Result<(), RadioError> {
    checked_gains(device, direction, key, gains)?
        .into_iter()
        .try_for_each(|(name, gain)| device.set_gain_element(direction, CHANNEL, name, gain))
        .map_err(failed("set a gain"))
}

/// Checks `gains`, and returns them under the driver's own spelling.
pub(super) fn checked_gains(
    device: &Device,
    direction: Direction,
    key: &str,
    gains: &BTreeMap<String, f64>,
) -> Result<BTreeMap<String, f64>, RadioError> {
    let known = device
        .list_gains(direction, CHANNEL)
        .map_err(failed("list its gains"))?;
    let mut checked = BTreeMap::new();
    for (name, &gain) in gains {
        let name = choose(key, name, &known)?;
        let range = device
            .gain_element_range(direction, CHANNEL, name)
            .map_err(failed("give a gain's range"))?;
        let switch = [range.minimum, range.maximum].map(|end| Range {
            minimum: end,
            maximum: end,
            step: 0.0,
        });
        let is_switch = name == "AMP" && device.driver_key().is_ok_and(|driver| driver == "HackRF");
        let allowed: &[Range] = if is_switch { &switch } else { &[range] };
        check_range(&format!("{key}.{name}"), gain, allowed)?;
        if checked.insert(name.to_owned(), gain).is_some() {
            return Err(RadioError::Settings(format!("{key} names {name} twice")));
        }
    }
    Ok(checked)
}

pub(crate) fn set_antenna(
    device: &Device,
    direction: Direction,
    key: &str,
    antenna: &str,
) -> Result<(), RadioError> {
    let known = device
        .antennas(direction, CHANNEL)
        .map_err(failed("list its antennas"))?;
    device
        .set_antenna(direction, CHANNEL, choose(key, antenna, &known)?)
        .map_err(failed("select the antenna"))
}

fn choose<'a>(key: &str, name: &str, known: &'a [String]) -> Result<&'a str, RadioError> {
    let found = known.iter().find(|known| known.eq_ignore_ascii_case(name));
    found.map(String::as_str).ok_or_else(|| {
        let known = if known.is_empty() {
            "none".into()
        } else {
            known.join(", ")
        };
        RadioError::Settings(format!(
            "{key}: this device has no {name:?}; it has {known}"
        ))
    })
}

/// A device that lists no range is taken at its word later.
pub(crate) fn check_range(key: &str, value: f64, ranges: &[Range]) -> Result<(), RadioError> {
    if ranges.is_empty()
        || ranges
            .iter()
            .any(|range| (range.minimum..=range.maximum).contains(&value))
    {
        return Ok(());
    }
    let spell = |range: &Range| {
        if range.minimum == range.maximum {
            range.minimum.to_string()
        } else {
            format!("from {} to {}", range.minimum, range.maximum)
        }
    };
    let allowed: Vec<_> = ranges.iter().map(spell).collect();
    Err(RadioError::Settings(format!(
        "{key} must be {} on this device, not {value}",
        allowed.join(" or ")
    )))
}

/// The labels of the devices that a driver finds. Nothing is opened for longer than that takes.
pub(crate) fn find(driver: &str) -> Vec<String> {
    let found = soapysdr::enumerate(format!("driver={driver}").as_str()).unwrap_or_default();
    let label = |arguments: &soapysdr::Args| arguments.get("label").unwrap_or(driver).to_owned();
    found.iter().map(label).collect()
}

/// The description of the device that SoapySDR would open for these arguments.
pub(crate) fn first_found(arguments: &str) -> Option<String> {
    Some(soapysdr::enumerate(arguments).ok()?.first()?.to_string())
}

/// The model, what it says of itself, such as its firmware, and the settings that it offers.
pub(crate) fn survey(device: &Device, direction: Direction) -> Result<String, soapysdr::Error> {
    let mut facts = vec![device.hardware_key()?];
    facts.extend(
        device
            .hardware_info()?
            .iter()
            .map(|(key, value)| format!("{key} {value}")),
    );
    for name in device.list_gains(direction, CHANNEL)? {
        let range = device.gain_element_range(direction, CHANNEL, name.as_str())?;
        facts.push(format!(
            "gain {name} {} to {}",
            range.minimum, range.maximum
        ));
    }
    facts.push(format!(
        "antennas {}",
        device.antennas(direction, CHANNEL)?.join(" ")
    ));
    Ok(facts.join(", "))
}
