//! Turns samples into pages, as a pager would.

mod band;
mod coverage;
mod diagnosis;
#[cfg(test)]
mod flex_tests;
mod flex_track;
mod ghosts;
mod monitor;
mod playback;
mod reach;
mod receiver;
mod track;
mod usage;

use jiff::Timestamp;
pub(crate) use monitor::{Monitor, MonitorReport};
pub(crate) use playback::Playback;
pub(crate) use reach::{AnyReceiver, Reach};
pub(crate) use receiver::Receiver;
pub(crate) use usage::{AirUse, Transmission};

use crate::air::{
    dsp::demodulate::{ClockReading, ToneReading, Tuning},
    measured::Measured,
    protocol::Speed,
    received::AnyReceived,
};
pub(crate) use crate::radio::source::Settings;

/// A page, and how it was heard.
#[derive(Debug, Clone)]
pub(crate) struct Heard {
    pub(crate) page: AnyReceived,
    pub(crate) signal: Signal,
    /// The clock at its address, for a live radio or a recording that gives its start.
    pub(crate) time: Option<Timestamp>,
    /// All but the tuning. That is the signal's, which a band's receiver moves to its own channel.
    measured: Measured,
}

impl Heard {
    pub(crate) fn measured(&self) -> Measured {
        let tuning = self.signal.tuning;
        Measured {
            frequency_error_hz: tuning.map(|tuning| tuning.error_hz.round() as i32),
            deviation_hz: tuning.map(|tuning| tuning.deviation_hz.round() as i32),
            ..self.measured
        }
    }
}

/// The signal at a page's address.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Signal {
    /// Seconds of samples before the address codeword, or the FLEX block that holds it.
    pub(crate) at: f64,
    /// Seconds of samples before the page's transmission, as far as that was heard, or its FLEX frame.
    pub(crate) began: f64,
    pub(crate) speed: Speed,
    /// A 1 was the wrong tone for the protocol.
    pub(crate) inverted: bool,
    /// `None` for audio, since only IQ shows the tuning.
    pub(crate) tuning: Option<Tuning>,
    /// The signal's distance from the centre of the samples, if it was searched for.
    pub(crate) offset_hz: Option<f64>,
    /// The power of all that the channel held, on no fixed scale.
    power: f32,
}

impl Signal {
    /// All but the tuning.
    fn measured(&self, tones: Option<ToneReading>, clock: Option<ClockReading>) -> Measured {
        let tenths = |decibels: f64| (10.0 * decibels).round() / 10.0 + 0.0;
        Measured {
            baud: self.speed.bit_rate(),
            inverted: self.inverted,
            level_db: tones.map(|tones| tenths(tones.level_db)),
            ebn0_db: tones.map(|tones| tenths(tones.ebn0_db)),
            baud_error_ppm: clock.map(|clock| clock.error_ppm.round() as i32),
            uncertainty_hz: tones.map(|tones| tones.uncertainty_hz.ceil() as i32),
            uncertainty_ppm: clock.map(|clock| clock.uncertainty_ppm.ceil() as i32),
            ..Measured::default()
        }
    }
}

/// The speeds to listen for, which may be given as POCSAG's bauds.
fn to_speeds(speeds: &[impl Into<Speed> + Copy]) -> Vec<Speed> {
    speeds.iter().map(|&speed| speed.into()).collect()
}
