//! An open serial port, as a stream.

use std::{
    io,
    pin::Pin,
    sync::Arc,
    task::{Context, Poll, ready},
};

use rustix::{
    fs::{FlockOperation, flock},
    termios::{ControlModes, InputModes},
};
use serial2_tokio::{KeepSettings, SerialPort};
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};

use super::{Protocol, Settings, settings::EighthBit};
use crate::daemon::protocols::{links::Link, panel::lines::DAMAGED};

const MAX_SIGNS_OF_PARITY: u8 = 16;

pub(super) struct Port {
    serial: SerialPort,
    /// A second handle that holds the lock, since `serial` does not lend its descriptor.
    _lock: serial2::SerialPort,
    eighth_bit: EighthBit,
    has_warned_of_parity: bool,
    /// The protocol has no checksum of its own.
    marks_damage: bool,
    /// Rises with each parity bit that is rightly set, and falls with each that is missing. At 0 the
    /// panel is really set to eight bits, and its plain text is still good.
    signs_of_parity: u8,
    /// A link that takes any byte for a sign of life.
    pub(super) listener: Option<Arc<Link>>,
}

impl Port {
    pub(super) fn open(settings: &Settings) -> io::Result<Self> {
        // Nothing is changed until it is certain that nobody else has the port.
        let lock = serial2::SerialPort::open(&settings.device, KeepSettings)?;
        flock(&lock, FlockOperation::NonBlockingLockExclusive)
            .map_err(|_| io::Error::other("it is in use by another program, or another table"))?;
        let mut serial = SerialPort::open(&settings.device, KeepSettings)?;
        let mut line = serial.get_configuration()?;
        line.set_raw();
        line.set_baud_rate(settings.baud)?;
        line.set_parity(settings.framing.parity);
        line.set_stop_bits(settings.framing.stop_bits);
        line.set_flow_control(settings.flow_control());
        let termios = line.as_termios_mut();
        // A panel's cable has three wires, and so no carrier.
        termios.c_cflag |= (ControlModes::CLOCAL | ControlModes::CREAD).bits();
        if settings.framing.eighth_bit != EighthBit::Data
            && settings.flow_control() == serial2::FlowControl::XonXoff
        {
            // Strip bit 7, or the driver would not know XOFF with its parity bit.
            termios.c_iflag |= InputModes::ISTRIP.bits();
        }
        serial.set_configuration(&line)?;
        Ok(Self {
            serial,
            _lock: lock,
            eighth_bit: settings.framing.eighth_bit,
            has_warned_of_parity: settings.flow_control() == serial2::FlowControl::XonXoff,
            marks_damage: !matches!(settings.protocol, Protocol::Espa | Protocol::Tap),
            signs_of_parity: 0,
            listener: None,
        })
    }

    fn strip_parity(&mut self, bytes: &mut [u8]) {
        if self.eighth_bit == EighthBit::Data {
            return;
        }
        if !self.has_warned_of_parity
            && bytes
                .iter()
                .any(|&byte| self.eighth_bit.put_on(byte) != byte)
        {
            self.has_warned_of_parity = true;
            tracing::warn!(
                "a serial port receives wrong parity bits: check its baud, framing and cable"
            );
        }
        for byte in bytes {
            let is_right = self.eighth_bit.put_on(*byte) == *byte;
            let is_damaged = !is_right && self.signs_of_parity > 0;
            self.signs_of_parity = match (is_right, *byte > 0x7f) {
                (true, true) => (self.signs_of_parity + 1).min(MAX_SIGNS_OF_PARITY),
                (false, false) => self.signs_of_parity.saturating_sub(1),
                _ => self.signs_of_parity,
            };
            *byte = if is_damaged && self.marks_damage {
                DAMAGED
            } else {
                *byte & 0x7f
            };
        }
    }
}

impl Drop for Port {
    /// Closing waits for half a minute for output that flow control holds back.
    fn drop(&mut self) {
        let serial = &self.serial;
        let flow = serial
            .get_configuration()
            .and_then(|line| line.get_flow_control());
        if flow.is_ok_and(|flow| flow != serial2::FlowControl::None) {
            let _ = serial.discard_output_buffer();
        }
    }
}

impl AsyncRead for Port {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        let start = buffer.filled().len();
        ready!(Pin::new(&mut self.serial).poll_read(context, buffer))?;
        let count = buffer.filled().len() - start;
        self.strip_parity(&mut buffer.filled_mut()[start..]);
        if let Some(link) = self.listener.as_ref().filter(|_| count > 0) {
            link.note_life();
        }
        Poll::Ready(Ok(()))
    }
}

impl AsyncWrite for Port {
    fn poll_write(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        let bytes: Vec<_> = bytes
            .iter()
            .map(|&byte| self.eighth_bit.put_on(byte))
            .collect();
        Pin::new(&mut self.get_mut().serial).poll_write(context, &bytes)
    }

    fn poll_flush(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }

    fn poll_shutdown(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }
}
