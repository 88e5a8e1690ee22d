//! A sound card into an FM transceiver's flat input, with a PTT to key it.

#[cfg(feature = "alsa")]
mod level;
#[cfg(feature = "alsa")]
mod playback;
#[cfg(feature = "alsa")]
mod transmitter;

use std::time::Duration;

#[cfg(feature = "alsa")]
pub(super) use transmitter::AudioRadio;

use super::Settings;
use crate::air::keying::RadioNeeds;

pub(super) const USUAL_RATE: u32 = 48_000;
const USUAL_KEY_UP_SECONDS: f64 = 0.25;
const USUAL_TAIL_SECONDS: f64 = 0.1;
const MIN_LEAD: Duration = Duration::from_millis(100);
/// Time for a rig to obey its PTT both ways, and for the card's own delay.
const SLACK: Duration = Duration::from_millis(300);

/// Over a slow serial link a rig is first asked whether it is keyed, and then keyed.
const KEYING: Duration = Duration::from_millis(500);

fn tail(settings: &Settings) -> Duration {
    Duration::from_secs_f64(settings.tail_seconds.unwrap_or(USUAL_TAIL_SECONDS))
}

/// The rig is keyed a whole lead before the preamble is due, and that time is its key-up delay.
pub(super) fn needs(settings: &Settings, lead: Duration) -> RadioNeeds {
    let key_up = Duration::from_secs_f64(settings.key_up_seconds.unwrap_or(USUAL_KEY_UP_SECONDS));
    let lead = lead.max(key_up).max(MIN_LEAD);
    RadioNeeds {
        keying: KEYING,
        min_lead: lead,
        tail: tail(settings) + SLACK,
        extra_carrier: Some(lead + tail(settings) + SLACK),
        ..RadioNeeds::default()
    }
}
