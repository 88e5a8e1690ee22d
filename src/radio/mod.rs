//! SoapySDR devices, sample files and the virtual radio.

mod family;
mod file;
mod format;
pub(crate) mod priority;
mod settings;
mod simulated;
#[cfg(feature = "soapysdr")]
pub(crate) mod soapy;
pub(crate) mod source;
mod transmitter;

use std::time::Duration;

pub(crate) use family::{Family, check_arguments};
pub(crate) use format::Format;
pub(crate) use settings::{Plan, Settings, Target, sample_rate};
pub(crate) use simulated::{SampleTap, VIRTUAL_RATE};
pub(crate) use transmitter::{Channel, Latency, RadioError, Segment, Transmitter};

use crate::dsp::Modulator;

/// The silence after each transmission in a file, and after each burst of the virtual radio.
const GAP: Duration = Duration::from_millis(100);

/// Opens the radio, and keys nothing. The caller will send segments `lead` ahead of their air time.
/// Only the virtual radio uses `tap`.
pub(crate) fn open(
    settings: &Settings,
    channel: &Channel,
    #[cfg_attr(not(feature = "soapysdr"), expect(unused_variables))] lead: Duration,
    tap: Option<SampleTap>,
) -> Result<Box<dyn Transmitter>, RadioError> {
    let plan = settings.plan(channel)?;
    let modulator = match plan.target {
        Target::File(_, format) if format.is_audio() => Modulator::for_audio(plan.fsk),
        _ => Modulator::new(plan.fsk),
    }
    .map_err(|error| RadioError::Settings(error.to_string()))?;
    Ok(match plan.target {
        Target::Virtual => Box::new(simulated::VirtualRadio::new(modulator, tap)),
        Target::File(path, format) => Box::new(file::FileRadio::open(
            path,
            format,
            plan.sample_rate,
            modulator,
            settings.from_flags,
        )?),
        #[cfg(feature = "soapysdr")]
        Target::Device(arguments) => Box::new(soapy::SoapyRadio::open(
            arguments, settings, &plan, modulator, lead,
        )?),
        #[cfg(not(feature = "soapysdr"))]
        Target::Device(arguments) => {
            return Err(RadioError::Settings(format!(
                "radio.device {arguments:?} needs a pagerd that was built with the soapysdr feature"
            )));
        }
    })
}
