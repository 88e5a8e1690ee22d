//! SoapySDR devices, MMDVM modems, sound cards, sample files and the virtual radio.

mod audio;
mod awaited;
mod family;
mod file;
mod format;
mod mmdvm;
mod open;
mod passband;
pub(crate) mod priority;
pub(crate) mod ptt;
pub(crate) mod receive;
mod settings;
mod shared;
mod simulated;
#[cfg(feature = "soapysdr")]
pub(crate) mod soapy;
#[cfg(feature = "alsa")]
mod sound_card;
pub(crate) mod source;
mod transmitter;

use std::time::Duration;

pub(crate) use family::{Family, check_arguments};
pub(crate) use file::SampleFile;
pub(crate) use format::Format;
pub(crate) use open::{known_needs, open, open_or_await, open_shared};
pub(crate) use settings::{Plan, Settings, Target, sample_rate};
pub(crate) use simulated::{SampleTap, VIRTUAL_RATE};
pub(crate) use transmitter::{Channel, Transmitter};

/// The silence after each transmission in a file, and after each burst of the virtual radio.
pub(crate) const GAP: Duration = Duration::from_millis(100);
