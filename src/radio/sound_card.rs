//! Opens an ALSA device for 16-bit samples, for the transmitter and the receiver alike.

use std::{fmt::Display, time::Duration};

use alsa::{
    Direction, Output, PCM, ValueOr,
    pcm::{Access, Format, HwParams},
};
use rustix::io::Errno;

use crate::{air::keying::RadioError, support::text::printable};

const PERIOD_MICROSECONDS: u32 = 20_000;

/// An open ALSA device. It never blocks in a read or a write.
pub(super) struct SoundCard {
    name: String,
    pub(super) pcm: PCM,
    /// One, unless the card takes only more.
    pub(super) channels: usize,
    pub(super) buffer_frames: u64,
}

/// What an error of a running stream means.
#[derive(Debug, PartialEq, Eq)]
pub(super) enum Trouble {
    NotReady,
    /// An underrun or an overrun, or the machine was suspended.
    Gap,
    Broken,
}

impl Trouble {
    pub(super) fn of(error: &alsa::Error) -> Self {
        match Errno::from_raw_os_error(error.errno().abs()) {
            Errno::AGAIN | Errno::INTR => Self::NotReady,
            Errno::PIPE | Errno::STRPIPE => Self::Gap,
            _ => Self::Broken,
        }
    }
}

fn cause(error: &alsa::Error) -> std::io::Error {
    std::io::Error::from_raw_os_error(error.errno().abs())
}

impl SoundCard {
    pub(super) fn open(
        name: &str,
        direction: Direction,
        rate: u32,
        buffer: Duration,
    ) -> Result<Self, RadioError> {
        // The library would print its complaints into the log's stream.
        let complaints = Output::local_error_handler().ok();
        let pcm = PCM::new(name, direction, true).map_err(|error| {
            let said = complaints.map(|output| output.borrow().to_string());
            let said = said.as_deref().and_then(|said| said.lines().next_back());
            let lister = match direction {
                Direction::Playback => "aplay",
                Direction::Capture => "arecord",
            };
            RadioError::Fault(format!(
                "cannot open the sound card {name:?}: {}{}. `{lister} -L` lists the names",
                cause(&error),
                said.map_or(String::new(), |said| format!(" [{}]", printable(said))),
            ))
        })?;
        let (channels, buffer_frames) = configure(&pcm, rate, buffer).map_err(|error| {
            let message = format!(
                "the sound card {name:?} cannot do 16 bits at {rate} samples a second: {}. \
                 A name that starts with plughw: converts them",
                cause(&error)
            );
            match Errno::from_raw_os_error(error.errno().abs()) {
                Errno::INVAL => RadioError::Settings(message),
                _ => RadioError::Fault(message),
            }
        })?;
        Ok(Self {
            name: name.to_owned(),
            pcm,
            channels,
            buffer_frames,
        })
    }

    pub(super) fn fault(&self, what: impl Display) -> RadioError {
        RadioError::Fault(format!("the sound card {:?} {what}", self.name))
    }

    pub(super) fn failed(&self, error: &alsa::Error) -> RadioError {
        self.fault(format_args!("failed ({}): was it unplugged?", cause(error)))
    }
}

fn configure(pcm: &PCM, rate: u32, buffer: Duration) -> alsa::Result<(usize, u64)> {
    let wanted = HwParams::any(pcm)?;
    wanted.set_access(Access::RWInterleaved)?;
    wanted.set_format(Format::s16())?;
    let channels = wanted.set_channels_near(1)?;
    wanted.set_rate(rate, ValueOr::Nearest)?;
    wanted.set_period_time_near(PERIOD_MICROSECONDS, ValueOr::Nearest)?;
    wanted.set_buffer_time_near(buffer.as_micros() as u32, ValueOr::Nearest)?;
    pcm.hw_params(&wanted)?;
    Ok((channels as usize, pcm.get_params()?.0))
}
