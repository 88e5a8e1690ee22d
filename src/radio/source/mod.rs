//! Where received samples come from: files, pipes, sound cards and SoapySDR devices.

mod decode;
mod description;
#[cfg(feature = "soapysdr")]
mod device;
mod file;
mod flac;
mod foreign;
mod format_guess;
mod input_format;
mod limits;
mod pcm;
mod settings;
mod side_files;
pub(crate) mod sigmf;
#[cfg(feature = "alsa")]
mod sound_card;
mod stream;
mod wav;

#[cfg(any(test, fuzzing))]
pub(crate) use file::open_sigmf;
pub(crate) use file::{FileOptions, FileSource, is_recording, open_file, open_pipe};
pub(crate) use format_guess::FormatGuess;
pub(crate) use input_format::InputFormat;
pub(crate) use settings::Settings;
pub(crate) use stream::{Block, Layout, Source, Stream};

use crate::air::keying::RadioError;

/// Tunes a receiver to hear `frequency_hz`, and starts it.
pub(crate) fn open_device(
    settings: &Settings,
    frequency_hz: Option<u64>,
) -> Result<Box<dyn Source>, RadioError> {
    settings.check()?;
    if let Some(name) = &settings.audio {
        #[cfg(feature = "alsa")]
        return Ok(Box::new(sound_card::SoundCardSource::open(
            name,
            (settings.sample_rate).map_or(super::audio::USUAL_RATE, |rate| rate as u32),
            settings.ppm,
        )?));
        #[cfg(not(feature = "alsa"))]
        return Err(RadioError::Settings(format!(
            "cannot listen to {name:?}: this build has no ALSA support"
        )));
    }
    let frequency_hz = frequency_hz
        .ok_or_else(|| RadioError::Settings("the receiver needs channel.frequency_hz".into()))?;
    #[cfg(feature = "soapysdr")]
    return Ok(Box::new(device::DeviceSource::open(
        settings,
        frequency_hz as f64,
    )?));
    #[cfg(not(feature = "soapysdr"))]
    Err(RadioError::Settings(format!(
        "cannot receive on {frequency_hz} Hz: this build has no SoapySDR support"
    )))
}
