//! The four things that can key a transceiver.

use std::{
    fs::{File, OpenOptions},
    io::{self, ErrorKind, Write},
    os::unix::fs::{MetadataExt, OpenOptionsExt},
    path::Path,
};

use gpiocdev_uapi::v2::{self as gpio, LineFlags, LineRequest, LineValues};
use rustix::{
    fs::OFlags,
    termios::{ControlModes, OptionalActions, tcgetattr, tcsetattr},
};
use serial2::{KeepSettings, SerialPort};

use super::{
    rigctld::Rigctld,
    settings::{Method, SerialLine},
};

/// An open device that keys the transceiver, and its polarity.
pub(super) struct Switch {
    device: Device,
    invert: bool,
}

enum Device {
    Rigctld {
        rig: Rigctld,
        data: bool,
        check: bool,
    },
    Serial(SerialPort, SerialLine),
    /// The kernel's line request. The line is held for as long as this is open.
    Gpio(File),
    Cm108 {
        file: File,
        mask: u8,
    },
}

impl Switch {
    pub(super) fn open(method: &Method) -> io::Result<Self> {
        let (device, invert) = match *method {
            Method::Rigctld {
                ref address,
                data,
                check,
            } => {
                let rig = Rigctld::connect(address)?;
                (Device::Rigctld { rig, data, check }, false)
            }
            Method::Serial {
                ref path,
                line,
                invert,
            } => (Device::Serial(open_serial(path, invert)?, line), invert),
            Method::Gpio {
                ref path,
                pin,
                invert,
            } => (Device::Gpio(request_line(path, pin, invert)?), invert),
            Method::Cm108 {
                ref path,
                pin,
                invert,
            } => {
                let mut options = OpenOptions::new();
                options.append(true);
                options.custom_flags(OFlags::NONBLOCK.bits() as i32);
                let (file, mask) = (options.open(path)?, 1 << (pin - 1));
                (Device::Cm108 { file, mask }, invert)
            }
        };
        Ok(Self { device, invert })
    }

    pub(super) fn set(&mut self, keyed: bool) -> io::Result<()> {
        let high = keyed != self.invert;
        match &mut self.device {
            Device::Rigctld { rig, data, .. } => rig.set_ptt(keyed, *data),
            Device::Serial(port, SerialLine::Rts) => port.set_rts(high),
            Device::Serial(port, SerialLine::Dtr) => port.set_dtr(high),
            Device::Gpio(request) => {
                gpio::set_line_values(request, &LineValues::from_slice(&[high]))
                    .map_err(io::Error::other)
            }
            Device::Cm108 { file, mask } => {
                file.write_all(&[0, 0, if high { *mask } else { 0 }, *mask, 0])
            }
        }
    }

    /// Fails if the device has gone. `None` if it is there, and cannot tell.
    pub(super) fn is_keyed(&mut self, is_sending: bool) -> io::Result<Option<bool>> {
        match &mut self.device {
            Device::Rigctld { rig, check, .. } if *check || !is_sending => rig.ptt(),
            Device::Rigctld { .. } => Ok(None),
            Device::Serial(port, _) => Ok(tcgetattr(port).map(|_| None)?),
            Device::Gpio(file) | Device::Cm108 { file, .. } => match file.metadata()?.nlink() {
                0 => Err(io::Error::new(ErrorKind::NotFound, "it was unplugged")),
                _ => Ok(None),
            },
        }
    }
}

fn open_serial(path: &Path, invert: bool) -> io::Result<SerialPort> {
    let port = SerialPort::open(path, KeepSettings)?;
    // Opening has raised both lines.
    if !invert {
        port.set_rts(false)?;
        port.set_dtr(false)?;
    }
    // With HUPCL the kernel lowers them when pagerd dies, which would key inverted wiring.
    let mut termios = tcgetattr(&port)?;
    termios.control_modes.set(ControlModes::HUPCL, !invert);
    termios.control_modes.remove(ControlModes::CRTSCTS);
    termios.control_modes.insert(ControlModes::CLOCAL);
    tcsetattr(&port, OptionalActions::Now, &termios)?;
    Ok(port)
}

fn request_line(chip: &Path, pin: u32, high: bool) -> io::Result<File> {
    let mut request = LineRequest {
        consumer: "pagerd".into(),
        num_lines: 1,
        ..LineRequest::default()
    };
    request.offsets.set(0, pin);
    request.config.flags = LineFlags::OUTPUT;
    request.config.add_values(&LineValues::from_slice(&[high]));
    gpio::get_line(&File::open(chip)?, request).map_err(io::Error::other)
}
