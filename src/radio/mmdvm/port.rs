//! Requests and replies on the modem's serial port.

use std::{
    io::{self, ErrorKind},
    path::Path,
    time::{Duration, Instant},
};

use rustix::fs::{FlockOperation, flock};
use serial2::{KeepSettings, SerialPort};

use super::frame::{self, Deframer, Frame};

const USUAL_SPEEDS: [u32; 2] = [115_200, 460_800];
const TIMEOUT: Duration = Duration::from_millis(500);
/// Some boards restart when the port is opened, which takes up to 2 s.
const MAX_VERSION_REQUESTS: usize = 6;
/// Completes a frame that an earlier host left half sent, and starts none.
const FILLER: [u8; 255] = [0x55; 255];

#[derive(Debug, thiserror::Error)]
pub(super) enum PortError {
    #[error("cannot be opened: {0}")]
    Unopened(io::Error),
    #[error("is in use by another program, such as a running pagerd")]
    Locked,
    #[error("failed ({0}): was it unplugged?")]
    Broken(#[from] io::Error),
    #[error(
        "does not answer: check the cable and radio.serial_baud, and that MMDVMHost is stopped"
    )]
    Silent,
    #[error("refused {} ({})", request_name(*.request), refusal_name(*.reason))]
    Refused { request: u8, reason: u8 },
}

fn request_name(kind: u8) -> &'static str {
    match kind {
        frame::CONFIG => "its configuration",
        frame::MODE => "a change of mode",
        frame::FREQUENCY => "the frequency",
        frame::MORSE => "the Morse identification",
        frame::BATCH => "a batch",
        _ => "a request",
    }
}

fn refusal_name(reason: u8) -> String {
    let meaning = match reason {
        1 => "unknown to its firmware",
        2 => "POCSAG is off, or another mode is active",
        4 => "a bad length or value",
        5 => "full or busy",
        _ => "no known meaning",
    };
    format!("NAK {reason}: {meaning}")
}

pub(super) struct Port {
    serial: SerialPort,
    deframer: Deframer,
}

impl Port {
    /// Opens the port, and also returns the modem's reply to a request for its version.
    pub(super) fn open(path: &Path, speed: Option<u32>) -> Result<(Self, Frame), PortError> {
        // Nothing is changed until it is certain that nobody else has the port.
        let mut serial = SerialPort::open(path, KeepSettings).map_err(PortError::Unopened)?;
        flock(&serial, FlockOperation::NonBlockingLockExclusive).map_err(|_| PortError::Locked)?;
        serial.set_write_timeout(TIMEOUT)?;
        // A port with no such line works without it.
        let _ = serial.set_rts(true);
        let mut port = Self {
            serial,
            deframer: Deframer::default(),
        };
        let speeds = speed.map_or(USUAL_SPEEDS, |speed| [speed; 2]);
        for (attempt, speed) in speeds
            .into_iter()
            .cycle()
            .take(MAX_VERSION_REQUESTS)
            .enumerate()
        {
            port.start_afresh(speed)?;
            if attempt > 0 {
                port.serial.write_all(&FILLER)?;
            }
            match port.ask(&Frame::new(frame::VERSION, &[]), frame::VERSION) {
                Err(PortError::Silent | PortError::Refused { .. }) => {}
                reply => return Ok((port, reply?)),
            }
        }
        Err(PortError::Silent)
    }

    fn start_afresh(&mut self, speed: u32) -> io::Result<()> {
        let mut settings = self.serial.get_configuration()?;
        settings.set_raw();
        settings.set_baud_rate(speed)?;
        self.serial.set_configuration(&settings)?;
        self.deframer = Deframer::default();
        self.serial.discard_buffers()
    }

    /// For a request that has no reply unless it is refused, which the next `ask` reports.
    pub(super) fn tell(&mut self, request: &Frame) -> Result<(), PortError> {
        Ok(self.serial.write_all(request.bytes())?)
    }

    /// Waits for a reply of the given kind, and skips others, such as debugging text.
    pub(super) fn ask(&mut self, request: &Frame, kind: u8) -> Result<Frame, PortError> {
        self.tell(request)?;
        let deadline = Instant::now() + TIMEOUT;
        let (mut bytes, mut is_late) = ([0; 512], false);
        loop {
            while let Some(reply) = self.deframer.next_frame() {
                if reply.kind() == kind {
                    return Ok(reply);
                }
                if reply.kind() == frame::NAK {
                    let (request, reason) = (reply.byte(3), reply.byte(4));
                    return Err(PortError::Refused { request, reason });
                }
            }
            if is_late {
                return Err(PortError::Silent);
            }
            // One more look after the deadline, in case it was this process that stood still.
            let left = deadline.saturating_duration_since(Instant::now());
            is_late = left.is_zero();
            self.serial.set_read_timeout(left)?;
            match self.serial.read(&mut bytes) {
                Ok(0) => return Err(io::Error::from(ErrorKind::UnexpectedEof).into()),
                Ok(count) => self.deframer.push(&bytes[..count]),
                Err(error) => match error.kind() {
                    ErrorKind::TimedOut | ErrorKind::Interrupted | ErrorKind::WouldBlock => {}
                    _ => return Err(error.into()),
                },
            }
        }
    }
}
