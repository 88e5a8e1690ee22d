//! A modem that has been found and set up for POCSAG.

use std::{
    path::Path,
    thread,
    time::{Duration, Instant},
};

use super::{
    firmware::{Firmware, Status},
    frame::{self, Frame},
    port::{Port, PortError},
};
use crate::{
    air::keying::RadioError,
    radio::{Channel, Settings},
};

pub(super) const POLL: Duration = Duration::from_millis(20);
/// The time allowed for the modem to send what an earlier run left in it.
const LEFT_OVER: Duration = Duration::from_secs(2);

#[derive(Debug, Clone, Copy)]
pub(super) enum Mode {
    Idle = 0,
    Pocsag = 6,
}

pub(super) struct Modem {
    name: String,
    port: Port,
    pub(super) firmware: Firmware,
    /// Its space when it holds nothing.
    pub(super) capacity: u8,
}

fn fault(name: &str, error: &PortError) -> RadioError {
    RadioError::Fault(format!("the modem {name} {error}"))
}

impl Modem {
    pub(super) fn open(
        path: &Path,
        settings: &Settings,
        channel: &Channel,
    ) -> Result<Self, RadioError> {
        let name = format!("{path:?}");
        let (port, version) =
            Port::open(path, settings.serial_baud).map_err(|error| fault(&name, &error))?;
        let firmware = Firmware::from_version(&version)?;
        firmware.check(settings, channel)?;
        let mut modem = Self {
            name,
            port,
            firmware,
            capacity: 0,
        };
        if modem.status()?.transmitting {
            modem.cut_morse();
            if !modem.falls_silent_by(Instant::now() + LEFT_OVER)? {
                return Err(modem.stuck());
            }
        }
        modem.set_up(settings, channel)?;
        Ok(modem)
    }

    fn set_up(&mut self, settings: &Settings, channel: &Channel) -> Result<(), RadioError> {
        let requests = [
            self.firmware.frequency(settings, channel),
            self.firmware.config(settings, channel),
            // Firmware without POCSAG refuses only this request.
            Frame::new(frame::MODE, &[Mode::Pocsag as u8]),
        ];
        for request in requests {
            match self.port.ask(&request, frame::ACK) {
                Ok(_) => {}
                Err(PortError::Refused {
                    request: frame::MODE,
                    ..
                }) => return Err(self.firmware.lacks_pocsag()),
                Err(
                    error @ PortError::Refused {
                        request: frame::FREQUENCY | frame::CONFIG,
                        ..
                    },
                ) => return Err(RadioError::Settings(fault(&self.name, &error).to_string())),
                Err(error) => return Err(fault(&self.name, &error)),
            }
        }
        self.capacity = self.status()?.space;
        if self.capacity == 0 {
            return Err(self.firmware.lacks_pocsag());
        }
        self.set_mode(Mode::Idle)
    }

    pub(super) fn fault(&self, what: &str) -> RadioError {
        RadioError::Fault(format!("the modem {} {what}", self.name))
    }

    pub(super) fn stuck(&self) -> RadioError {
        RadioError::StillKeyed(
            self.fault("goes on transmitting with nothing to send")
                .to_string(),
        )
    }

    /// The firmware drops its Morse at a change of mode.
    pub(super) fn cut_morse(&mut self) {
        // Its status tells next whether that has worked.
        let _ = self.set_mode(Mode::Pocsag);
    }

    pub(super) fn status(&mut self) -> Result<Status, RadioError> {
        let reply = self.ask(&Frame::new(frame::STATUS, &[]), frame::STATUS)?;
        Ok(self.firmware.status(&reply))
    }

    pub(super) fn set_mode(&mut self, mode: Mode) -> Result<(), RadioError> {
        self.ask(&Frame::new(frame::MODE, &[mode as u8]), frame::ACK)
            .map(drop)
    }

    pub(super) fn give(&mut self, signal: &Frame) -> Result<(), RadioError> {
        (self.port.tell(signal)).map_err(|error| fault(&self.name, &error))
    }

    pub(super) fn falls_silent_by(&mut self, deadline: Instant) -> Result<bool, RadioError> {
        loop {
            let is_late = Instant::now() > deadline;
            if !self.status()?.transmitting {
                return Ok(true);
            }
            if is_late {
                return Ok(false);
            }
            thread::sleep(POLL);
        }
    }

    fn ask(&mut self, request: &Frame, kind: u8) -> Result<Frame, RadioError> {
        (self.port.ask(request, kind)).map_err(|error| fault(&self.name, &error))
    }
}
