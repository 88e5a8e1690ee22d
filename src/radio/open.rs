//! From settings to an open radio. Nothing here keys one.

use std::time::Duration;

use super::{
    Channel, Plan, SampleTap, Settings, Target, Transmitter, audio, awaited::AwaitedRadio,
    file::FileRadio, mmdvm, mmdvm::MmdvmRadio, shared, shared::SampleRadio,
    simulated::VirtualRadio,
};
use crate::air::{
    dsp::{Fsk, Modulator},
    keying::{RadioError, RadioNeeds},
};

/// Opens the radio. The caller will send segments `lead` ahead of their air time. Only the virtual
/// radio uses `tap`.
pub(crate) fn open(
    settings: &Settings,
    channel: &Channel,
    lead: Duration,
    tap: Option<SampleTap>,
) -> Result<Box<dyn Transmitter>, RadioError> {
    let mut radio = make(settings, channel, lead, tap)?;
    if settings.audio.is_some() {
        radio.probe()?;
    }
    Ok(radio)
}

/// As [`open`], but a sound card and its PTT are left for a `probe` to open.
fn make(
    settings: &Settings,
    channel: &Channel,
    lead: Duration,
    tap: Option<SampleTap>,
) -> Result<Box<dyn Transmitter>, RadioError> {
    let plan = settings.plan(channel)?;
    Ok(match plan.target {
        Target::Virtual => Box::new(VirtualRadio::new(modulator(plan.fsk)?, tap)),
        Target::File(..) | Target::Device(_) => open_for_samples(settings, &plan, lead)?,
        Target::Mmdvm(path) => Box::new(MmdvmRadio::open(path, settings, channel)?),
        #[cfg(feature = "alsa")]
        Target::Audio(name) => {
            let (rate, modulator) = (plan.sample_rate, modulator(plan.fsk)?);
            Box::new(audio::AudioRadio::new(
                name,
                settings,
                rate,
                modulator,
                (lead, channel.speed),
            )?)
        }
        #[cfg(not(feature = "alsa"))]
        Target::Audio(name) => {
            return Err(RadioError::Settings(format!(
                "radio.audio {name:?} needs a pagerd that was built with the alsa feature"
            )));
        }
    })
}

/// The plan has made the checks that audio is spared.
fn modulator(fsk: Fsk) -> Result<Modulator, RadioError> {
    Modulator::for_audio(fsk).map_err(|error| RadioError::Settings(error.to_string()))
}

fn open_for_samples(
    settings: &Settings,
    plan: &Plan<'_>,
    #[cfg_attr(not(feature = "soapysdr"), expect(unused_variables))] lead: Duration,
) -> Result<Box<dyn SampleRadio>, RadioError> {
    let modulator = modulator(plan.fsk)?;
    match plan.target {
        Target::File(path, format) => {
            let (rate, is_offline) = (plan.sample_rate, settings.from_flags);
            Ok(Box::new(FileRadio::open(
                path, format, rate, modulator, is_offline,
            )?))
        }
        #[cfg(feature = "soapysdr")]
        Target::Device(arguments) => Ok(Box::new(super::soapy::SoapyRadio::open(
            arguments, settings, plan, modulator, lead,
        )?)),
        _ => Err(RadioError::Settings(format!(
            "radio.device {:?} needs a pagerd that was built with the soapysdr feature",
            settings.device.as_deref().unwrap_or_default()
        ))),
    }
}

/// As [`open`], but a device that is missing is opened by a later `probe`.
pub(crate) fn open_or_await(
    settings: &Settings,
    channel: &Channel,
    lead: Duration,
) -> Result<Box<dyn Transmitter>, RadioError> {
    let (name, needs) = (device_name(settings), known_needs(settings, channel, lead));
    let (settings, channel) = (settings.clone(), *channel);
    Ok(AwaitedRadio::new(name, needs, move || {
        let mut radio = make(&settings, &channel, lead, None)?;
        // A missing sound card must not cost the PTT, as opening a serial port again keys the rig.
        match settings.audio.is_some().then(|| radio.probe()) {
            Some(Err(wrong @ RadioError::Settings(_))) => Err(wrong),
            _ => Ok(radio),
        }
    })?)
}

/// One radio for all the `channels`, of which the first is the one that `radio.offset_hz` places.
pub(crate) fn open_shared(
    settings: &Settings,
    channels: &[Channel],
    lead: Duration,
    may_wait: bool,
) -> Result<Vec<Box<dyn Transmitter>>, RadioError> {
    let (plan, signals) = settings.plan_shared(channels)?;
    let radio: Box<dyn SampleRadio> = if may_wait {
        let (name, settings, channels) =
            (device_name(settings), settings.clone(), channels.to_vec());
        AwaitedRadio::new(name, RadioNeeds::default(), move || {
            open_for_samples(&settings, &settings.plan_shared(&channels)?.0, lead)
        })?
    } else {
        open_for_samples(settings, &plan, lead)?
    };
    let named = |(channel, fsk): (&Channel, Fsk)| {
        let megahertz = channel.frequency_hz.unwrap_or_default() as f64 / 1e6;
        Ok(shared::Voice {
            name: format!("{megahertz} MHz"),
            modulator: modulator(fsk)?,
            keeps_time: channel.speed.baud().is_none(),
        })
    };
    let voices = channels
        .iter()
        .zip(signals)
        .map(named)
        .collect::<Result<_, RadioError>>()?;
    Ok(shared::share(radio, voices, plan.fsk.sample_rate, lead))
}

fn device_name(settings: &Settings) -> String {
    match (&settings.mmdvm, &settings.audio) {
        (Some(path), _) => format!("MMDVM modem {path:?}"),
        (_, Some(name)) => format!("sound card {name:?}"),
        _ => format!("{:?}", settings.device.as_deref().unwrap_or_default()),
    }
}

/// The needs that the settings alone tell. An SDR's needs depend on its driver's buffers.
pub(crate) fn known_needs(settings: &Settings, channel: &Channel, lead: Duration) -> RadioNeeds {
    if settings.mmdvm.is_some() {
        mmdvm::needs(settings, channel)
    } else if settings.audio.is_some() {
        audio::needs(settings, lead)
    } else {
        RadioNeeds::default()
    }
}
