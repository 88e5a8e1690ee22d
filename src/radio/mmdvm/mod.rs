//! An MMDVM hotspot or board on a serial port. It takes whole batches, and makes the signal itself.

mod firmware;
mod frame;
mod keying;
mod modem;
mod port;
mod progress;

use std::{
    path::{Path, PathBuf},
    thread,
    time::{Duration, Instant},
};

use self::{
    keying::{Keying, LATEST_START, Pacing},
    modem::{Mode, Modem},
};
use super::{Channel, Settings, Transmitter};
use crate::air::keying::{MorseStyle, RadioError, RadioNeeds, Segment};

pub(super) const BAUD: u32 = 1200;
/// The modem's Morse, fixed in its firmware. A hotspot has room for 295 dots before the last five.
pub(super) const MORSE: MorseStyle = MorseStyle {
    wpm: 24,
    extra_dots: 11,
    max_dots: 299,
};
/// Allows for the time between two looks at the modem, and for its reply.
const SLACK: Duration = Duration::from_millis(60);
/// A modem that is still on the air this long after its last bit is stuck.
const OVERRUN: Duration = Duration::from_millis(1500);

pub(super) struct MmdvmRadio {
    path: PathBuf,
    settings: Settings,
    channel: Channel,
    pacing: Pacing,
    firmware: String,
    /// None after a fault, so that the modem is set up anew.
    modem: Option<Modem>,
    keying: Option<Keying>,
    /// It was last seen transmitting when it should not have been.
    is_stuck: bool,
}

fn pacing(settings: &Settings, channel: &Channel) -> Pacing {
    let preamble = firmware::preamble(settings, channel);
    let callers = Duration::from_secs(channel.preamble_bits.into()) / BAUD;
    Pacing {
        preamble,
        extra_preamble: preamble.saturating_sub(callers),
    }
}

pub(super) fn needs(settings: &Settings, channel: &Channel) -> RadioNeeds {
    needs_at(pacing(settings, channel))
}

fn needs_at(pacing: Pacing) -> RadioNeeds {
    RadioNeeds {
        // The modem needs the first batch before it starts on the preamble.
        min_lead: pacing.preamble,
        tail: LATEST_START + SLACK,
        whole_batches: true,
        extra_carrier: Some(pacing.extra_preamble + SLACK),
        own_morse: Some(MORSE),
        ..RadioNeeds::default()
    }
}

impl MmdvmRadio {
    pub(super) fn open(
        path: &Path,
        settings: &Settings,
        channel: &Channel,
    ) -> Result<Self, RadioError> {
        let modem = Modem::open(path, settings, channel)?;
        Ok(Self {
            path: path.to_owned(),
            settings: settings.clone(),
            channel: *channel,
            pacing: pacing(settings, channel),
            firmware: modem.firmware.name.clone(),
            modem: Some(modem),
            keying: None,
            is_stuck: false,
        })
    }

    /// Leaves a modem that is open, set up and off the air, or else none.
    fn check_idle(&mut self) -> Result<(), RadioError> {
        let mut modem = match self.modem.take() {
            Some(modem) => modem,
            None => Modem::open(&self.path, &self.settings, &self.channel)?,
        };
        let status = modem.status()?;
        if status.transmitting {
            return Err(modem.stuck());
        }
        if status.space != modem.capacity {
            return Err(modem.fault("has been reset"));
        }
        self.firmware.clone_from(&modem.firmware.name);
        (self.modem, self.is_stuck) = (Some(modem), false);
        Ok(())
    }

    /// Nothing takes back what a modem holds, so this waits until it has been sent.
    fn wait_for_silence(&mut self, mut modem: Modem, keying: &Keying) -> Result<(), RadioError> {
        let silent_at = keying.silent_at().unwrap_or_else(Instant::now);
        if keying.is_morse && !keying.has_ended() {
            modem.cut_morse();
        }
        match modem.falls_silent_by(silent_at + OVERRUN) {
            Ok(true) => {}
            Ok(false) => return Err(modem.stuck()),
            Err(error) => {
                // It may be only the cable that has gone.
                thread::sleep(silent_at.saturating_duration_since(Instant::now()));
                return Err(error);
            }
        }
        modem.set_mode(Mode::Idle)?;
        // A cut may have been a reset, which not every firmware's status shows.
        self.modem = keying.has_ended().then_some(modem);
        Ok(())
    }

    /// A modem that was stuck and no longer answers may be stuck still.
    fn louder_if_stuck(&mut self, error: RadioError) -> RadioError {
        match error {
            RadioError::StillKeyed(_) => self.is_stuck = true,
            _ if self.is_stuck => return RadioError::StillKeyed(error.to_string()),
            _ => {}
        }
        error
    }
}

fn not_keyed() -> RadioError {
    RadioError::Fault("the modem is not keyed".into())
}

impl Transmitter for MmdvmRadio {
    fn describe(&self) -> String {
        format!("MMDVM modem {:?} ({})", self.path, self.firmware)
    }

    fn needs(&self) -> RadioNeeds {
        needs_at(self.pacing)
    }

    fn key(&mut self) -> Result<(), RadioError> {
        self.probe()?;
        self.keying = Some(Keying::new(self.pacing));
        Ok(())
    }

    fn send(&mut self, segment: &Segment) -> Result<(), RadioError> {
        let keying = self.keying.as_mut().ok_or_else(not_keyed)?;
        keying.take(segment, self.settings.invert)
    }

    fn sent(&mut self) -> Result<Duration, RadioError> {
        let both = self.keying.as_mut().zip(self.modem.as_mut());
        let (keying, modem) = both.ok_or_else(not_keyed)?;
        keying.advance(modem)
    }

    fn unkey(&mut self) -> Result<(), RadioError> {
        let Some(keying) = self.keying.take() else {
            return Ok(());
        };
        let Some(modem) = self.modem.take() else {
            return Ok(());
        };
        let silence = self.wait_for_silence(modem, &keying);
        silence.map_err(|error| self.louder_if_stuck(error))
    }

    fn probe(&mut self) -> Result<(), RadioError> {
        let checked = self.check_idle();
        checked.map_err(|error| self.louder_if_stuck(error))
    }
}
