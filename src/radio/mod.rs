//! SoapySDR devices, MMDVM modems, sound cards, sample files and the virtual radio.

mod audio;
mod awaited;
mod family;
mod file;
mod format;
mod mmdvm;
pub(crate) mod priority;
pub(crate) mod ptt;
mod settings;
mod simulated;
#[cfg(feature = "soapysdr")]
pub(crate) mod soapy;
#[cfg(feature = "alsa")]
mod sound_card;
pub(crate) mod source;
mod transmitter;

use std::time::Duration;

pub(crate) use family::{Family, check_arguments};
pub(crate) use format::Format;
pub(crate) use settings::{Plan, Settings, Target, sample_rate};
pub(crate) use simulated::{SampleTap, VIRTUAL_RATE};
pub(crate) use transmitter::{Channel, Latency, OwnMorse, RadioError, Segment, Transmitter};

use crate::dsp::Modulator;

/// The silence after each transmission in a file, and after each burst of the virtual radio.
const GAP: Duration = Duration::from_millis(100);

/// Opens the radio, and keys nothing. The caller will send segments `lead` ahead of their air time.
/// Only the virtual radio uses `tap`.
pub(crate) fn open(
    settings: &Settings,
    channel: &Channel,
    lead: Duration,
    tap: Option<SampleTap>,
) -> Result<Box<dyn Transmitter>, RadioError> {
    let plan = settings.plan(channel)?;
    let modulator = match plan.target {
        Target::File(_, format) if format.is_audio() => Modulator::for_audio(plan.fsk),
        Target::Audio(_) | Target::Mmdvm(_) => Modulator::for_audio(plan.fsk),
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
        Target::Mmdvm(path) => Box::new(mmdvm::MmdvmRadio::open(path, settings, channel, lead)?),
        #[cfg(feature = "alsa")]
        Target::Audio(name) => Box::new(audio::AudioRadio::open(
            name,
            settings,
            plan.sample_rate,
            modulator,
            lead,
        )?),
        #[cfg(not(feature = "alsa"))]
        Target::Audio(name) => {
            return Err(RadioError::Settings(format!(
                "radio.audio {name:?} needs a pagerd that was built with the alsa feature"
            )));
        }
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

/// As [`open`], but a device that is missing is opened by a later `probe`.
pub(crate) fn open_or_await(
    settings: &Settings,
    channel: &Channel,
    lead: Duration,
) -> Result<Box<dyn Transmitter>, RadioError> {
    let name = match settings.plan(channel)?.target {
        Target::Device(arguments) => format!("{arguments:?}"),
        Target::Mmdvm(path) => format!("MMDVM modem {path:?}"),
        Target::Audio(name) => format!("sound card {name:?}"),
        Target::File(..) | Target::Virtual => return open(settings, channel, lead, None),
    };
    let (latency, settings, channel) = (known_latency(settings, lead), settings.clone(), *channel);
    let open = move || open(&settings, &channel, lead, None);
    match open() {
        Err(fault @ RadioError::Fault(_)) => Ok(Box::new(awaited::Awaited {
            name,
            latency,
            open: Box::new(open),
            radio: Err(fault),
            was_reported: false,
        })),
        opened => opened,
    }
}

/// What the settings alone tell. An SDR's latency depends on its driver's buffers.
pub(crate) fn known_latency(settings: &Settings, lead: Duration) -> Latency {
    if settings.mmdvm.is_some() {
        mmdvm::latency(settings, lead)
    } else if settings.audio.is_some() {
        audio::latency(settings, lead)
    } else {
        Latency::default()
    }
}
